"""Bases that must not tip over."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.constraints.bases import OnTheGround, check_cables, check_structures
from xacta.errors import InputError
from xacta.mechanics.kinematics import in_space
from xacta.options import option, optional, parameter, recent
from xacta.problem import Cone


class NoTipping(OnTheGround):
    """Keep each base's centre of pressure within its footprint, a circle or a polygon. The margins are in N:

        n − ‖n c‖ / radius > 0,   or for each edge   n − e · n c / d > 0
        n = Σ n_j,   n c = Σ (o_j n_j − h_j f_j)

    The sums run over what the ground must resist: u_i τ_i at each cable's exit, and mass (acceleration − gravity) at
    `height` above the footprint's centre. n_j and f_j are such a force's parts at right angles to the ground and along
    it, and h_j and o_j are those of its point. An edge lies d from the centre, in the direction e.
    Source: the balance of moments about the centre of the footprint.

    A result names the margins `no_tipping_1`, `no_tipping_2` and so on: one a base for a circle, and one an edge for a
    polygon.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed. Also, when a solver is built, if a
            base names a cable that does not exist, or `exits` or `gravity` does not fit the robot.
    """

    structures: Sequence[Sequence[int]] = option(doc="the cables of each base, counted from 0")
    mass: float = parameter(doc="mass of each base, kg", per="structures", above=0)
    radius: float | None = optional(parameter(doc="radius of each footprint, m", per="structures", above=0))
    exits: Array = parameter(doc="one row a cable: from the footprint's centre to its anchor, m")
    footprint: Sequence[Any] | None = recent(
        option(None, "in place of `radius`: corners, m, from the point below the centre of mass; or one list a base")
    )
    height: float | None = recent(
        optional(
            parameter(
                doc="of each base's centre of mass, m; needed on a slope or in motion", per="structures", at_least=0
            )
        )
    )

    def margin(self, tension: Expression, W: Expression) -> list[Expression]:
        structures, axes = check_structures(self, self.structures), len(self.gravity_for(W))
        exits, polygons = ca.SX(self.exits), self._polygons(W)
        if exits.shape != (W.shape[1], axes):
            raise InputError(
                f"{self.label}: exits must have shape {W.shape[1], axes}, one row a cable, got {exits.shape}"
            )
        margins = []
        for k, given in enumerate(structures):
            cables, mass = check_cables(self, given, W), ca.SX(self.mass)[k]
            up, level, pressing, dragging = self._ground(W, k, structures)
            normal = mass * pressing
            moment = 0 if self._ours("height") is None else -ca.SX(self._ours("height"))[k] * mass * dragging
            for i in cables:
                force, point = W[:axes, i] * tension[i], exits[i, :].T
                normal += ca.dot(up, force)
                moment += level @ (point * ca.dot(up, force) - ca.dot(up, point) * force)
            if polygons:
                margins += [normal - ca.dot(foot, moment) / ca.sumsqr(foot) for foot in _feet(polygons[k], level)]
            else:
                margins.append(Cone(normal, moment / ca.SX(self.radius)[k]))
        return margins

    def twin(self, tension: Expression, W: Array) -> list[Expression]:
        axes, polygons, margins = len(self.gravity_for(W)), self._polygons(W), []
        exits, pulls = in_space(self.exits), in_space(-W[:axes].T)
        for k, held in enumerate(map(list, self.structures)):
            down, gravity = map(in_space, self._ground_in_numbers(W, k, self.structures))
            weight = np.ravel(self.mass)[k] * gravity
            height = 0 if self._ours("height") is None else np.ravel(self._ours("height"))[k]
            load = weight @ down + (pulls[held] @ down) @ tension[held]
            torque = np.cross(-height * down, weight) + np.cross(exits, pulls)[held].T @ tension[held]
            if not polygons:
                margins.append(Cone(load, (np.eye(3) - np.outer(down, down)) @ torque / np.asarray(self.radius)[k]))
                continue
            corners = in_space(polygons[k]) @ (np.eye(3) - np.outer(down, down))
            hinges = np.roll(corners, -1, axis=0) - corners if axes == 3 else np.tile([0, 0, 1], (2, 1))
            for corner, hinge in zip(corners, hinges, strict=True):  # the moment about the edge, over the load's arm
                margins.append(load - hinge @ torque / (hinge @ np.cross(corner, down)))
        return margins

    def _polygons(self, W: Expression) -> list[Array]:
        if (self.radius is None) == (self._ours("footprint") is None):
            raise InputError(f"{self.label} needs the argument 'radius' or 'footprint', and not both")
        if self._ours("height") is None and not self._is_level_and_still:
            raise InputError(f"{self.label}: on a slope or in motion, give the height of the bases' centres of mass")
        if self._ours("footprint") is None:
            return []
        return _footprints(self.label, self._ours("footprint"), self.gravity_for(W), len(self.structures))


def _feet(corners: Array, level: Expression) -> list[Expression]:
    """The point of each edge that is nearest to the centre. In a plane, the edges are the two ends."""
    points = [level @ ca.DM(corner) for corner in corners]
    if corners.shape[1] == 2:
        return points
    edges = zip(points, [*points[1:], points[0]], strict=True)
    return [start - (end - start) * ca.dot(end - start, start) / ca.sumsqr(end - start) for start, end in edges]


def _footprints(label: str, given: Any, gravity: Array, bases: int) -> list[Array]:
    """Each base's corners, in order around their convex hull. `given` is one list of corners, or one a base."""
    try:
        is_shared = np.ndim(given[0]) < 2
    except (TypeError, LookupError, ValueError):
        is_shared = True
    if not is_shared and len(given) != bases:
        raise InputError(f"{label}: footprint must be one list of corners, or {bases} (one a base), got {len(given)}")
    return [_hull(f"{label}: footprint", corners, gravity) for corners in ([given] * bases if is_shared else given)]


def _hull(label: str, given: Any, gravity: Array) -> Array:
    from scipy.spatial import ConvexHull, QhullError

    corners, level = as_finite(label, given, (None, None)), np.linalg.svd(gravity[None])[2][1:]
    if corners.shape[1] == len(gravity) - 1 and not gravity[:-1].any():  # the height may be left out
        corners = np.pad(corners, [(0, 0), (0, 1)])
    flat = as_finite(label, corners, (None, len(gravity))) @ level.T
    if len(gravity) == 2:
        order, surrounds = np.array([flat.argmin(), flat.argmax()]), flat.min() < 0 < flat.max()
    else:
        try:
            hull = ConvexHull(flat)
            order, surrounds = hull.vertices, (hull.equations[:, -1] < -1e-9 * np.abs(flat).max()).all()
        except (QhullError, ValueError):
            surrounds = False
    if not surrounds:
        raise InputError(
            f"{label} must surround the point below the base's centre of mass, got {np.asarray(given).tolist()}"
        )
    return np.asarray(corners[order])

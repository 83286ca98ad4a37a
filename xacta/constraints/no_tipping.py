"""Bases that must not tip over."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.constraints.bases import OnTheGround, check_cables, check_structures, ground_frame
from xacta.errors import InputError
from xacta.options import option, parameter
from xacta.problem import Cone


class NoTipping(OnTheGround):
    """Keep each base's centre of pressure within `radius` of the centre of its footprint. One margin a base, in N:

        n − ‖Σ (o_i n_i − h_i f_i)‖ / radius > 0,   n = mass ‖gravity‖ + Σ n_i

    n_i and f_i are the upward and level parts of u_i τ_i; h_i and o_i are those of the cable's exit point.
    The base's weight acts at the centre. For a polygonal footprint, give the radius of the inscribed circle.
    Source: the balance of moments about the centre of the footprint.

    A result names the margins `no_tipping_1`, `no_tipping_2` and so on.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed. Also, when a solver is built, if a
            base names a cable that does not exist, or `exits` or `gravity` does not fit the robot.
    """

    structures: Sequence[Sequence[int]] = option(doc="the cables of each base, counted from 0")
    mass: float = parameter(doc="mass of each base, kg", per="structures", above=0)
    radius: float = parameter(doc="radius of each footprint, m", per="structures", above=0)
    exits: Array = parameter(doc="one row a cable: from the footprint's centre to its anchor, m")

    def margin(self, tension: Expression, W: Expression) -> list[Cone]:
        strength, up, level = ground_frame(self.gravity_for(W))
        exits, shape = ca.SX(self.exits), (W.shape[1], up.numel())
        if exits.shape != shape:
            raise InputError(f"{self.label}: exits must have shape {shape}, one row a cable, got {exits.shape}")
        cones = []
        for k, cables in enumerate(check_structures(self, self.structures)):
            normal, moment = ca.SX(self.mass)[k] * strength, 0
            for i in check_cables(self, cables, W):
                force, point = W[: up.numel(), i] * tension[i], exits[i, :].T
                normal += ca.dot(up, force)
                moment += level @ (point * ca.dot(up, force) - ca.dot(up, point) * force)
            cones.append(Cone(normal, moment / ca.SX(self.radius)[k]))
        return cones

    def twin(self, tension: Expression, W: Array) -> list[Cone]:
        size = len(self.gravity_for(W))
        gravity, exits, pulls = (
            np.pad(x, [(0, 0), (0, 3 - size)]) for x in ([self.gravity_for(W)], self.exits, -W[:size].T)
        )
        down = gravity[0] / np.linalg.norm(gravity)
        tilts = np.cross(down, np.cross(exits, pulls))
        return [
            Cone(
                mass * (gravity[0] @ down) + (pulls[held] @ down) @ tension[held],
                tilts[held].T @ tension[held] / radius,
            )
            for held, mass, radius in zip(
                map(list, self.structures), np.ravel(self.mass), np.ravel(self.radius), strict=True
            )
        ]

"""Poses over the whole workspace, most of them on either side of its edge."""

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.engine.engine import Engine
from xacta.engine.feasibility import outside_workspace, probe
from xacta.engine.series import Failures, Inputs, Series, inputs_from
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import spread_poses

SEED, CANDIDATES, RAYS, SCATTERED = 0, 4096, 40, 100
# How far along a ray its poses lie. The ray starts at 0, inside the workspace, and crosses the edge at 1.
STOPS = np.array([0, 0.5, 0.9, 0.99, 0.999, 0.99999, 1.00001, 1.001, 1.01, 1.1])
HALVINGS = 28


class PoseSeries(Series):
    """The robot at rest: first along rays that cross the workspace's edge, then scattered inside and outside.

    `along` is each pose's stop on its ray, or 0, and `t` only counts them.
    """

    has_times = False

    def __init__(self, specification: Specification, fail: Failures | None) -> None:
        assert specification.robot is not None
        robot = self.robot = specification.robot
        super().__init__(specification, f"{robot.name} over its workspace", np.array([np.inf]), fail)
        if ((self.lost_from > 0) & (self.lost_from < np.inf)).any():
            raise InputError("with no trajectory, a cable is lost at every pose, so it must fail at the time 0")
        centre = probe(specification.replace(active=1.0 * (self.lost_from > 0)))
        candidates = np.random.default_rng(SEED).permutation(spread_poses(robot, CANDIDATES))
        is_outside = self._outside(centre, candidates)
        inside, outside = candidates[~is_outside], candidates[is_outside]
        self.has_inside = len(inside) > 0
        rays, scattered = np.empty((0, len(STOPS), robot.dof)), candidates[: RAYS * len(STOPS) + SCATTERED]
        if len(inside) and len(outside):
            rays = self._rays(centre, *(np.resize(each, (RAYS, robot.dof)) for each in (inside, outside)))
            scattered = np.vstack([inside[RAYS:][: SCATTERED * 4 // 5], outside[RAYS:][: SCATTERED // 5]])
        self.poses = np.vstack([*rays, scattered])
        self.along = np.concatenate([np.tile(STOPS, len(rays)), np.zeros(len(scattered))])
        self.t = np.arange(len(self.poses), dtype=float)

    def inputs_at(self, specification: Specification, poses: Array) -> Inputs:
        return inputs_from(specification, Motion.at_rest(self.robot, poses))

    def _samples(self, specification: Specification, rows: Rows) -> Inputs:
        return self.inputs_at(specification, self.poses[rows])

    def _outside(self, centre: Engine, poses: Array) -> NDArray[np.bool_]:
        return outside_workspace(centre, self.inputs_at(centre.specification, poses))

    def _rays(self, centre: Engine, starts: Array, ends: Array) -> Array:
        """Bisection finds the edge between each start and its end."""
        inner, outer = starts, ends
        for _ in range(HALVINGS):
            middle = (inner + outer) / 2
            is_outside = self._outside(centre, middle)[:, None]
            inner, outer = np.where(is_outside, inner, middle), np.where(is_outside, middle, outer)
        return np.asarray(starts[:, None] + STOPS[:, None] * (inner - starts)[:, None])

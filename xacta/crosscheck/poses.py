"""Poses over the whole workspace, most of them on either side of its edge."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.errors import InputError
from xacta.mechanics import Robot
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import spread_poses
from xacta.method import Method
from xacta.methods import AC
from xacta.problem import Problem
from xacta.runs.feasibility import outside_workspace
from xacta.runs.series import ALL, Failures, Inputs, Series, inputs_from, loss_times

SEED, CANDIDATES, RAYS, SCATTERED = 0, 4096, 40, 100
# How far along a ray its poses lie. The ray starts at 0, inside the workspace, and crosses the edge at 1.
STOPS = np.array([0, 0.5, 0.9, 0.99, 0.999, 0.99999, 1.00001, 1.001, 1.01, 1.1])
HALVINGS = 28


class PoseSeries(Series):
    """The robot at rest: first along rays that cross the workspace's edge, then scattered inside and outside.

    `along` is each pose's stop on its ray, or 0, and `t` only counts them.
    Parameters in `held` keep their own values.
    """

    def __init__(
        self,
        robot: Robot,
        problem: Problem,
        fail: Failures | None,
        held: Collection[str] = (),
        working: NDArray[np.bool_] | bool = True,
    ) -> None:
        lost_from = loss_times(fail, robot.cable_names, np.array([np.inf]))
        if ((lost_from > 0) & (lost_from < np.inf)).any():
            raise InputError("with no trajectory, a cable is lost at every pose, so it must fail at the time 0")
        self.robot, self._held, self._working = robot, held, working & (lost_from == np.inf)
        self.title, self.cable_names = f"{robot.name} over its workspace", robot.cable_names
        candidates = np.random.default_rng(SEED).permutation(spread_poses(robot, CANDIDATES))
        is_outside = self._outside(problem, candidates)
        inside, outside = candidates[~is_outside], candidates[is_outside]
        self.has_inside = len(inside) > 0
        rays, scattered = np.empty((0, len(STOPS), robot.dof)), candidates[: RAYS * len(STOPS) + SCATTERED]
        if len(inside) and len(outside):
            rays = self._rays(problem, *(np.resize(each, (RAYS, robot.dof)) for each in (inside, outside)))
            scattered = np.vstack([inside[RAYS:][: SCATTERED * 4 // 5], outside[RAYS:][: SCATTERED // 5]])
        self.poses = np.vstack([*rays, scattered])
        self.along = np.concatenate([np.tile(STOPS, len(rays)), np.zeros(len(scattered))])
        self.t = np.arange(len(self.poses), dtype=float)

    def inputs(self, problem: Problem, method: Method, rows: Rows = ALL) -> Inputs:
        return self.inputs_at(problem, method, self.poses[rows])

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        return np.broadcast_to(self._working, (len(self.poses), len(self._working)))[rows]

    def inputs_at(self, problem: Problem, method: Method, poses: Array) -> Inputs:
        W, w, parameters = inputs_from(Motion.at_rest(self.robot, poses), self.robot, problem, method, self._held)
        if not self._working.all():
            parameters["active"] = np.tile(self._working.astype(float), (len(poses), 1))
        return Inputs(W, w, parameters)

    def _outside(self, problem: Problem, poses: Array) -> NDArray[np.bool_]:
        return outside_workspace(problem, *self.inputs_at(problem, AC(), poses))

    def _rays(self, problem: Problem, starts: Array, ends: Array) -> Array:
        """Bisection finds the edge between each start and its end."""
        inner, outer = starts, ends
        for _ in range(HALVINGS):
            middle = (inner + outer) / 2
            is_outside = self._outside(problem, middle)[:, None]
            inner, outer = np.where(is_outside, inner, middle), np.where(is_outside, middle, outer)
        return np.asarray(starts[:, None] + STOPS[:, None] * (inner - starts)[:, None])

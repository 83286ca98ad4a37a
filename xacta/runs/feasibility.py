"""Which samples lie outside the wrench-feasible workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.mechanics.motion import ROWS_AT_A_TIME
from xacta.methods import AC
from xacta.newton import MAX_CABLES, MAX_DOF
from xacta.problem import Problem
from xacta.result import Status
from xacta.runs.series import Series
from xacta.solver import Solver


def outside_workspace(problem: Problem, W: Array, w: Array, parameters: Mapping[str, Any]) -> NDArray[np.bool_]:
    """True where no tensions within the limits and constraints meet the wrench, as the analytic centre proves."""
    return _infeasible(_centre(problem), W, w, parameters)


def outside_along(problem: Problem, series: Series, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The same for some samples of a series, in little memory."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    solver, parts = _centre(problem), np.split(rows, range(ROWS_AT_A_TIME, len(rows), ROWS_AT_A_TIME))
    return np.concatenate([_infeasible(solver, *series.inputs(problem, solver.method, part)) for part in parts])


def _centre(problem: Problem) -> Solver:
    solver = Solver(problem, AC(), "newton" if problem.cables <= MAX_CABLES and problem.dof <= MAX_DOF else "ipopt")
    solver._unfed.clear()  # the solver whose samples these are has said so
    return solver


def _infeasible(solver: Solver, W: Array, w: Array, parameters: Mapping[str, Any]) -> NDArray[np.bool_]:
    return np.asarray(solver.solve_many(W, w, parameters, warm_start=True).status == Status.INFEASIBLE)

"""Which samples lie outside the wrench-feasible workspace, and by how much."""

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.margin import limit_margin
from xacta.engine.series import Inputs, Series
from xacta.engine.specification import Specification
from xacta.mechanics.motion import ROWS_AT_A_TIME
from xacta.method import Method
from xacta.methods import AC
from xacta.newton import MAX_CABLES, MAX_DOF
from xacta.result import Status

WORTH_COMPILING = 200_000  # samples, whose mechanics take CasADi as long as the compiler takes for the robot


def probe(specification: Specification, method: Method | None = None, compile_mechanics: bool = False) -> Engine:
    """An engine for the bare problem, on any back end that takes its size. By default it finds the analytic centre."""
    problem, bare = specification.problem, specification.with_method(method or AC()).with_priority(None).unguarded()
    return Engine(
        bare.replace(backend="newton" if problem.cables <= MAX_CABLES and problem.dof <= MAX_DOF else "ipopt"),
        compile_mechanics,
    )


def outside_workspace(centre: Engine, inputs: Inputs) -> NDArray[np.bool_]:
    """True where no tensions within the limits and constraints meet the wrench, as the analytic `centre` proves."""
    return np.asarray(centre.solve_many(inputs).status == Status.INFEASIBLE)


def reserve_along(specification: Specification, series: Series, rows: NDArray[np.int64]) -> Array:
    """The `limit_margin` of some samples of a series, each with its own limits and working cables."""
    W, w, given = series.inputs(specification, rows)
    limits = (
        np.broadcast_to(given.get(name, specification.values[name]), W[:, 0].shape) for name in ("lower", "upper")
    )
    kinds, kind_of = np.unique(np.stack([*limits, series.active(rows)], axis=1), axis=0, return_inverse=True)
    reserve = np.empty(len(W))
    for kind, (lower, upper, active) in enumerate(kinds):
        alike, on = kind_of.ravel() == kind, active != 0
        reserve[alike] = limit_margin(W[alike][:, :, on], w[alike], lower[on], upper[on]) if on.any() else -np.inf
    return reserve


def outside_along(specification: Specification, series: Series, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The same for some samples of a series, in little memory."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    centre = probe(specification, compile_mechanics=len(rows) > WORTH_COMPILING)
    parts = np.split(rows, range(ROWS_AT_A_TIME, len(rows), ROWS_AT_A_TIME))
    return np.concatenate([centre.run(series, None, part)[0][:, 0] == Status.INFEASIBLE for part in parts])

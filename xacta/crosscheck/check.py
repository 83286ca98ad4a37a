"""The cross-check: solve with every back end that applies, and compare the answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array, as_finite
from xacta.crosscheck.comparison import TABLE, compare_sources
from xacta.crosscheck.references import reference_solvers
from xacta.crosscheck.report import Report
from xacta.crosscheck.saved_sample import Case, read_sample
from xacta.errors import FileError, InputError
from xacta.method import Method
from xacta.problem import Problem
from xacta.result import Results, Status
from xacta.solver import Solver
from xacta.symbolic.parameters import Parameters


def check(
    problem: Problem,
    method: Method,
    W: ArrayLike,
    w: ArrayLike,
    *,
    tensions: ArrayLike | Results | None = None,
    parameters: Parameters | None = None,
    backends: Sequence[str] | None = None,
    tolerance: float | None = None,
    max_iterations: int | Mapping[str, int] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Cross-check N samples, `W` (N, n, m) and `w` (N, n), or a single one.

    Under test are `tensions` (N, m) if they are given, and otherwise the first back end. A row of NaN claims
    that the method has no solution there. `parameters` are as in `Solver.solve_many`. `backends` are by
    default all that apply. `tolerance` is in N: by default 1e-5 of the smallest tension range, and at most
    0.005 N. `max_iterations` caps the first back end, or each that it names. `progress` is told (done, N).
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an xacta.Problem, such as robot.problem(), got {problem!r}")
    if not isinstance(method, Method) or not method.backends:
        raise InputError(f"method must be an instance such as xacta.EAC(), got {method!r}")
    W, w = _samples(problem, W, w)
    table = None if tensions is None else _table(tensions, len(W), problem.cables)
    if tolerance is not None and (tolerance := float(as_finite("tolerance", tolerance, ()))) <= 0:
        raise InputError(f"tolerance must be above 0 N, got {tolerance:g}")
    names = _backends(backends)
    if not isinstance(max_iterations, Mapping):
        max_iterations = {} if max_iterations is None else {(names or method.backends)[0]: max_iterations}
    solvers, notes = reference_solvers(problem, method, names, max_iterations)
    rows = _per_sample(next(iter(solvers.values())), parameters, len(W))
    case = Case(problem, method, W, w, rows, table, names, tolerance, dict(max_iterations))
    return compare_sources(case, solvers, notes, progress)


def replay(path: str | PathLike[str]) -> Report:
    """Check a sample that `Report.save_worst` wrote, from a cold start. Its classes must be defined."""
    arguments, found = read_sample(path)
    try:
        report = check(**arguments)
        subject, now = next(iter(report.tensions.items()))
        if subject == TABLE or not isinstance(found, dict) or subject not in found:
            return report
        change = np.abs(as_array(f"found.{subject}", found[subject], now[0].shape) - now[0]).max()
    except InputError as error:
        raise FileError(f"{path}: {error}") from None
    if not change > report.tolerance:
        return report
    note = f"{subject} now answers {change:.3g} N from what was saved: it changed, or its warm start misled it"
    return replace(report, notes=[*report.notes, note])


def _samples(problem: Problem, W: ArrayLike, w: ArrayLike) -> tuple[Array, Array]:
    W, w = as_array("W", W), as_array("w", w)
    if W.ndim == 2:
        W, w = as_array("W", W, (problem.dof, problem.cables))[None], as_array("w", w, (problem.dof,))[None]
    W = as_array("W", W, (None, problem.dof, problem.cables))
    if not len(W):
        raise InputError("there are no samples to check")
    return W.copy(), as_array("w", w, (len(W), problem.dof)).copy()


def _table(tensions: ArrayLike | Results, count: int, cables: int) -> tuple[Array, NDArray[np.int64]]:
    if isinstance(tensions, Results):
        return as_array("tensions", tensions.tension, (count, cables)).copy(), tensions.status
    rows = as_array("tensions", tensions)
    rows = as_array("tensions", rows[None] if rows.ndim == 1 else rows, (count, cables))
    statuses = np.where(np.isfinite(rows).all(axis=1), Status.APPROXIMATE, Status.NUMERICAL_ERROR)
    return rows.copy(), np.where(np.isnan(rows).all(axis=1), Status.INFEASIBLE, statuses)


def _backends(backends: Sequence[str] | None) -> tuple[str, ...] | None:
    if backends is None:
        return None
    listed = isinstance(backends, list | tuple) and all(isinstance(name, str) for name in backends)
    if not listed or not backends or len(set(backends)) < len(backends):
        raise InputError(f"backends must list different names, such as ['newton', 'ipopt'], got {backends!r}")
    return tuple(backends)


def _per_sample(solver: Solver, parameters: Parameters | None, count: int) -> dict[str, Array]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to numbers, got {parameters!r}")
    shapes = {name: value.shape for name, value in solver.parameters.items()}
    given = solver._checked(parameters or {}, samples=count)
    return {name: np.broadcast_to(value, (count, *shapes[name])).copy() for name, value in given.items()}

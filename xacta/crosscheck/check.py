"""The cross-check: solve with every back end that applies, and compare the answers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arguments import Subject, series_of, setup_of, split_trajectory
from xacta.arrays import Array, as_array, as_count, as_finite
from xacta.crosscheck.comparison import TABLE, compare_sources, with_rate_limit
from xacta.crosscheck.references import reference_solvers
from xacta.crosscheck.report import Report
from xacta.crosscheck.saved_sample import Case, read_sample
from xacta.errors import FileError, InputError
from xacta.io.progress import Progress
from xacta.mechanics import Trajectory
from xacta.method import Method, check_method
from xacta.problem import Problem
from xacta.result import Results, Status
from xacta.runs.series import Failures
from xacta.solver import Solver
from xacta.symbolic.parameters import Parameters


def check(
    problem: Subject,
    method: Method | Trajectory | None = None,
    W: ArrayLike | Trajectory | None = None,
    w: ArrayLike | None = None,
    *,
    trajectory: Trajectory | None = None,
    fail: Failures | None = None,
    tensions: ArrayLike | Results | None = None,
    parameters: Parameters | None = None,
    backends: Sequence[str] | None = None,
    tolerance: float | None = None,
    max_iterations: int | Mapping[str, int] | None = None,
    max_rate: ArrayLike | None = None,
    max_step: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    max_error: float | None = None,
    every: int = 1,
    progress: Progress | None = None,
) -> Report:
    """Solve the same samples with independent solvers, and say whether they agree.

    Call it as `check(robot, method, trajectory)` or `check(distributor, trajectory)`, or with arrays as
    `check(problem, method, W, w)`. Under test are `tensions` if they are given, and otherwise the first back end.

    Args:
        problem: A `Robot`; a `Distributor`, whose method, constraints and safeguards then apply; or a `Problem`.
        method: The method. By default the distributor's, or `EAC()`.
        W: The wrench matrices, (N, n, m), or a single one. With a robot, the trajectory may stand here.
        w: The wrenches, (N, n), or a single one, in N and N·m.
        trajectory: The robot's motion.
        fail: Cables of the robot to lose, as in `Distributor.run`.
        tensions: Tensions in N from anywhere else, (N, m). A row of NaN claims that the method has no solution.
        parameters: With arrays, as in `Solver.solve_many`.
        backends: The back ends to use. By default all that apply.
        tolerance: In N. By default 1e-5 of the smallest tension range, and at most 0.005 N.
        max_iterations: A cap for the first back end, or for each that it names.
        max_rate: With a robot, the rate limit in N/s.
        max_step: With arrays, the rate limit in N a sample: one number, one a cable, or one row a sample.
        initial: With a rate limit, the tensions in N before the first sample. Without them, that sample is free.
        max_error: The largest wrench error that may be reported as ok.
        every: Check only every so many samples.
        progress: A function that is told `(done, total)`.

    Returns:
        The report. It prints as a summary, and is true only if every sample passed.

    Raises:
        InputError: An argument is not valid.
        UnsupportedError: A back end that was asked for does not apply.
    """
    chosen, matrices, trajectory = split_trajectory(method, W, trajectory)
    setup = setup_of(problem, method=chosen, max_rate=max_rate, max_error=max_error)
    check_method(setup.method)
    if isinstance(problem, Problem) and trajectory is None and fail is None:
        if max_rate is not None:
            raise InputError("max_rate needs the times of a trajectory; with arrays, give max_step in N a sample")
        matrices, wrenches = _samples(problem, matrices, w)
    else:
        series = series_of(problem, trajectory, fail, (matrices, w, None), parameters)
        matrices, wrenches, parameters = series.inputs(setup.problem, setup.method)
        max_step = setup.max_steps(series) if max_step is None else max_step
    count, cables, every = len(matrices), setup.problem.cables, as_count("every", every)
    table = None if tensions is None else _table(tensions, count, cables)
    if tolerance is not None and (tolerance := float(as_finite("tolerance", tolerance, ()))) <= 0:
        raise InputError(f"tolerance must be above 0 N, got {tolerance:g}")
    names = _backends(backends)
    if not isinstance(max_iterations, Mapping):
        max_iterations = {} if max_iterations is None else {(names or setup.method.backends)[0]: max_iterations}
    setup = replace(setup, max_rate=None if max_step is None else np.inf)
    solvers, notes = reference_solvers(setup, names, max_iterations)
    rows = _per_sample(next(iter(solvers.values())), parameters, count)
    case = Case(setup.problem, setup.method, matrices, wrenches, rows, table, names, tolerance, dict(max_iterations))
    case = replace(case, max_error=setup.max_error)
    if max_step is None:
        return compare_sources(case.thinned(every), solvers, notes, progress)
    case, outputs = with_rate_limit(case, next(iter(solvers.values())), max_step, initial)
    return compare_sources(case.thinned(every), solvers, notes, progress, outputs and outputs[::every])


def replay(path: str | PathLike[str]) -> Report:
    """Check a sample that `Report.save_worst` wrote, from a cold start. Its classes must be defined.

    Args:
        path: The saved sample.

    Raises:
        FileError: The file cannot be read, or names a class that is not defined.
    """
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


def _samples(problem: Problem, W: ArrayLike | None, w: ArrayLike | None) -> tuple[Array, Array]:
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
    shapes = {name: value.shape for name, value in solver._values().items()}
    given = solver._checked(parameters or {}, samples=count)
    return {name: np.broadcast_to(value, (count, *shapes[name])).copy() for name, value in given.items()}

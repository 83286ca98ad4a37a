"""The ways of asking for a cross-check: with a robot, with arrays, or with a saved sample."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from xacta.arguments import Subject, series_of, specification_of, split_trajectory
from xacta.arrays import Array, as_array
from xacta.crosscheck.case import ANY
from xacta.crosscheck.outputs import Function, Tensions
from xacta.crosscheck.poses import PoseSeries
from xacta.crosscheck.procedure import Request, check_series
from xacta.crosscheck.report import Report
from xacta.crosscheck.saved_sample import read_sample
from xacta.engine.series import Failures, MatrixSeries
from xacta.engine.specification import Specification
from xacta.errors import FileError, InputError
from xacta.mechanics import Trajectory
from xacta.method import Method
from xacta.priority import Priority
from xacta.problem import Problem
from xacta.progress import Progress
from xacta.runs.run import Run, losses_of
from xacta.symbolic.parameters import Parameters


def check(
    problem: Subject,
    method: Method | Literal["any"] | Trajectory | None = None,
    W: ArrayLike | Trajectory | None = None,
    w: ArrayLike | None = None,
    *,
    trajectory: Trajectory | None = None,
    t: ArrayLike | None = None,
    fail: Failures | None = None,
    solver: Function | None = None,
    tensions: Tensions | None = None,
    parameters: Parameters | None = None,
    backends: Sequence[str] | None = None,
    tolerance: float | None = None,
    max_iterations: int | Mapping[str, int] | None = None,
    max_rate: ArrayLike | None = None,
    max_step: ArrayLike | None = None,
    initial: ArrayLike | None = None,
    max_error: float | None = None,
    settling_time: float | None = None,
    priority: Priority | None = None,
    every: int = 1,
    progress: Progress | None = None,
) -> Report:
    """Solve the same samples with independent solvers, and say whether they agree.

    Call it as `check(robot, method, trajectory)` or `check(distributor, trajectory)`, or with arrays as
    `check(problem, method, W, w)`. A robot or a distributor with no trajectory is checked over its whole workspace.
    Under test is `solver` or `tensions` if one is given, and otherwise the first back end.

    Args:
        problem: A `Robot`; a `Distributor`, which is then checked as it runs, with its back end, its cap, its
            safeguards and its present parameters; or a `Problem`.
        method: The method. By default the distributor's, or `EAC()`. With `"any"`, the objective is not known, and
            only the limits, the constraints, the wrench and jumps are judged.
        W: The wrench matrices, (N, n, m), or a single one. With a robot, the trajectory may stand here.
        w: The wrenches, (N, n), or a single one, in N and N·m.
        trajectory: The robot's motion.
        t: With arrays, the times of the samples in s.
        fail: Cables of the robot to lose, as in `Distributor.run`. With no trajectory, each time must be 0.
        solver: A function of `(W, w)` that gives the tensions in N, or `None` where it has none. It is called for
            every sample in order. After a failed check, it is called on some changed samples to find the cause.
        tensions: Tensions in N from anywhere else: an array (N, m), a `Results` or the path of a table. In an array,
            a row of NaN claims that the method has no solution.
        parameters: With arrays, as in `Solver.solve_many`.
        backends: The back ends to use. By default all that apply.
        tolerance: In N. By default 1e-5 of the smallest tension range, and at most 0.005 N.
        max_iterations: A cap for the first back end, or for each that it names.
        max_rate: The rate limit in N/s. It needs a trajectory or `t`.
        max_step: With arrays, the rate limit in N a sample: one number, one a cable, or one row a sample.
        initial: With a rate limit or settling, the tensions in N before the first sample. By default those of a
            distributor's last `reset`. Without them, that sample is free.
        max_error: The largest wrench error that may be reported as ok.
        settling_time: The settling time in s. It needs a trajectory or `t`.
        priority: What gives way outside the workspace. By default the distributor's.
        every: Compare only every so many samples with the references. Between those, the tensions under test must
            still have converged, be finite, and keep the limits, the rate limit and `max_error`.
        progress: A function that is told `(done, total)`.

    Returns:
        The report. It prints as a summary, and is true only if every sample passed.

    Raises:
        InputError: An argument is not valid.
        FileError: The table cannot be read, or holds other samples.
        UnsupportedError: A back end that was asked for does not apply.
    """
    chosen, matrices, trajectory = split_trajectory(method, W, trajectory)
    is_any = isinstance(chosen, str) and chosen == ANY
    safeguards = {"max_rate": max_rate, "max_error": max_error, "settling_time": settling_time}
    specification = specification_of(problem, None if is_any else chosen, priority, **safeguards)
    if initial is not None:
        specification = specification.starting_from(initial, "initial")
    if fail is None and trajectory is not None and isinstance(tensions, Run):
        fail = losses_of(tensions)
    request = Request(is_any, solver, tensions, backends, tolerance, max_iterations, max_step, every, progress)
    if isinstance(problem, Problem) and trajectory is None and fail is None:
        if max_rate is not None and t is None:
            raise InputError("max_rate needs the times of a trajectory, or t; or else give max_step in N a sample")
        if settling_time is not None and t is None:
            raise InputError("settling_time needs the times of a trajectory, or t")
        return _check_arrays(specification, matrices, w, t, parameters, request)
    if isinstance(problem, Problem) or any(each is not None for each in (trajectory, matrices, w, t, parameters)):
        series = series_of(specification, trajectory, fail, (matrices, w, t), parameters)
        return check_series(specification, series, request)
    refuse_rate_limit(max_rate, max_step, initial)
    return check_series(specification, PoseSeries(specification, fail), request)


def refuse_rate_limit(*given: object) -> None:
    if any(each is not None for each in given):
        raise InputError("a rate limit needs a trajectory: poses over the workspace do not follow each other in time")


def replay(path: str | PathLike[str], solver: Function | None = None) -> Report:
    """Check a sample that `Report.save_worst` wrote, from a cold start. Its classes must be defined.

    Args:
        path: The saved sample.
        solver: A function to check on that sample, as in `check`, in place of the tensions that were saved.

    Returns:
        The report on that one sample.

    Raises:
        FileError: The file cannot be read, or names a class that is not defined.
    """
    given, recorded, found = read_sample(path)
    is_any, tensions = given["method"] == ANY, None if solver else given["tensions"]
    options: dict[str, Any] = {name: given[name] for name in ("backends", "tolerance", "max_iterations", "max_step")}
    request = Request(is_any, solver, tensions, **options, recorded=recorded)
    try:
        if isinstance(tensions, str):
            raise InputError(f"tensions must be numbers, got {tensions!r}")
        safeguards = {name: given[name] for name in ("max_error", "fallback", "settling_time", "period")}
        plain = specification_of(given["problem"], None if is_any else given["method"], given["priority"], **safeguards)
        specification = plain.starting_from(given["initial"], "initial")
        report = _check_arrays(specification, given["W"], given["w"], None, given["parameters"], request, str(path))
        subject, now = next(iter(report.tensions.items()))
        if tensions is not None or not isinstance(found, dict) or subject not in found:
            return report
        change = np.abs(as_array(f"found.{subject}", found[subject], now[0].shape) - now[0]).max()
    except InputError as error:
        raise FileError(f"{path}: {error}") from None
    if not change > report.tolerance:
        return report
    note = f"{subject} now answers {change:.3g} N from what was saved: it changed, or its warm start misled it"
    return replace(report, notes=[*report.notes, note])


def _check_arrays(
    specification: Specification,
    W: ArrayLike | None,
    w: ArrayLike | None,
    t: ArrayLike | None,
    parameters: Parameters | None,
    request: Request,
    title: str = "samples",
) -> Report:
    """Samples with no times count as 1 s apart, so that only a large and isolated step is a jump."""
    W, w = _samples(specification.problem, W, w)
    series = MatrixSeries(specification, (W, w, t), parameters)
    series.title = title
    series.cable_names = (request.recorded and request.recorded.cable_names) or series.cable_names
    return check_series(specification, series, request)


def _samples(problem: Problem, W: ArrayLike | None, w: ArrayLike | None) -> tuple[Array, Array]:
    W, w = as_array("W", W), as_array("w", w)
    if W.ndim == 2:
        W, w = as_array("W", W, (problem.dof, problem.cables))[None], as_array("w", w, (problem.dof,))[None]
    W = as_array("W", W, (None, problem.dof, problem.cables))
    if not len(W):
        raise InputError("there are no samples to check")
    return W.copy(), as_array("w", w, (len(W), problem.dof)).copy()

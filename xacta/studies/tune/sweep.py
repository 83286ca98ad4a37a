"""Sweep a method's parameters along a trajectory."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from itertools import product
from random import Random

from numpy.typing import ArrayLike

from xacta.errors import InputError
from xacta.method import Method
from xacta.problem import Problem
from xacta.solver import Solver
from xacta.studies.metrics.measure import Metrics, measure
from xacta.studies.metrics.workload import Course, Progress, check_method, check_problem
from xacta.studies.tune.ranges import checked_sweep, default_sweep
from xacta.studies.tune.tuning import Tuning
from xacta.symbolic.parameters import Parameters

MAX_TASKS = 32  # each task carries a copy of the samples to its worker
Setting = dict[str, float]


def tune(
    problem: Problem,
    method: Method,
    W: ArrayLike,
    w: ArrayLike,
    t: ArrayLike,
    *,
    sweep: Mapping[str, ArrayLike] | None = None,
    parameters: Parameters | None = None,
    cutoff: float = 10.0,
    runs: int = 3,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Measure every combination of the values in `sweep`, on `W` (N, n, m) and `w` (N, n) at the times `t`.

    `sweep` maps the method's run-time parameters to their values; by default, ranges scaled to the robot.
    The solver is compiled once, and `executor` shares out the work. The rest is as in `compare`.
    """
    check_problem(problem)
    check_method(method)
    course = Course.of(problem, W, w, t, parameters, method.options, cutoff, runs)
    axes = checked_sweep(method, default_sweep(problem, method, course.parameters) if sweep is None else sweep)
    for name in axes.keys() & course.parameters.keys():
        raise InputError(f"{name} is both in sweep and in parameters")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, got {executor!r}")

    solver = Solver(problem, method)
    _, as_given = measure(solver, course)
    settings = [dict(zip(axes, values, strict=True)) for values in product(*(v.tolist() for v in axes.values()))]
    measured: dict[int, Metrics] = {}
    for part in _parts(solver, course, settings, executor):
        measured |= part
        if progress:
            progress(len(measured), len(settings))
    metrics = [measured[index] for index in range(len(settings))]
    return Tuning(problem, method, axes, settings, metrics, as_given, course.outside, course.cutoff)


def _parts(
    solver: Solver, course: Course, settings: Sequence[Setting], executor: Executor | None
) -> Iterator[dict[int, Metrics]]:
    """The settings' metrics by index, as they become ready."""
    numbered = list(enumerate(settings))
    Random(0).shuffle(numbered)  # so that a change in the machine's load draws no pattern in the times
    if executor is None:
        yield from (_measure_all(solver, course, [each]) for each in numbered)
        return
    tasks = min(MAX_TASKS, len(numbered))
    futures = [executor.submit(_measure_all, copy.copy(solver), course, numbered[k::tasks]) for k in range(tasks)]
    try:
        yield from (future.result() for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _measure_all(solver: Solver, course: Course, settings: Sequence[tuple[int, Setting]]) -> dict[int, Metrics]:
    measured = {}
    for index, setting in settings:
        solver.set(**setting)
        _, measured[index] = measure(solver, course)
    return measured

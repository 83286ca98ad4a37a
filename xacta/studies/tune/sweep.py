"""Sweep a method's parameters along a trajectory."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import replace
from itertools import product
from random import Random

from numpy.typing import ArrayLike

from xacta.arguments import Subject, series_of, specification_of, split_trajectory
from xacta.engine.engine import Engine
from xacta.engine.series import Failures, Inputs, Series
from xacta.engine.specification import Specification
from xacta.errors import InputError, warn
from xacta.mechanics import Trajectory
from xacta.method import Method
from xacta.priority import Priority
from xacta.progress import Progress
from xacta.studies.metrics.measure import Metrics, measure
from xacta.studies.metrics.workload import Workload
from xacta.studies.tune.edge import nears_the_edge
from xacta.studies.tune.ranges import checked_sweep, default_sweep, settling_times
from xacta.studies.tune.tuning import Tuning
from xacta.symbolic.parameters import Parameters

MAX_TASKS = 32  # each task carries a copy of the samples to its worker
Setting = dict[str, float]


def tune(
    problem: Subject,
    method: Method | Trajectory | None = None,
    W: ArrayLike | Trajectory | None = None,
    w: ArrayLike | None = None,
    t: ArrayLike | None = None,
    *,
    trajectory: Trajectory | None = None,
    fail: Failures | None = None,
    sweep: Mapping[str, ArrayLike] | None = None,
    parameters: Parameters | None = None,
    max_rate: ArrayLike | None = None,
    max_error: float | None = None,
    settling_time: float | None = None,
    priority: Priority | None = None,
    cutoff: float = 10.0,
    runs: int = 3,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Measure every combination of some parameters' values over the same samples.

    Call it as `tune(robot, method, trajectory)`, or with arrays as `tune(problem, method, W, w, t)`.

    Args:
        problem: A `Robot`; a `Distributor`, whose method, constraints, safeguards, back end and cap then apply;
            or a `Problem`.
        method: The method to tune. By default the distributor's, or `EAC()`.
        W: The wrench matrices, (N, n, m). With a robot, the trajectory may stand here.
        w: The wrenches, (N, n), in N and N·m.
        t: The samples' times in s.
        trajectory: The robot's motion.
        fail: Cables of the robot to lose, as in `Distributor.run`.
        sweep: The values of each run-time parameter to vary. By default, ranges that are scaled to the robot, for
            the tuning numbers that `method` leaves at their defaults. If it leaves none, as from `EAC.tuned_for`,
            the sweep goes around its numbers. The sweep is repeated for each `"settling_time"` that it names. The
            default one tries 0.03, 0.1 and 0.3 s, unless the controller has a settling time.
        parameters: With arrays, as in `Solver.solve_many`.
        max_rate: A rate limit for every setting, in N/s.
        max_error: The largest wrench error that is ok. A setting that exceeds it is never recommended.
        settling_time: A settling time in s. It needs a barrier method.
        priority: What gives way outside the workspace. By default the distributor's.
        cutoff: The frequency in Hz at which high frequencies begin.
        runs: A sample's time is its median over this many runs.
        executor: Shares out the work among threads, processes or a cluster.
        progress: A function that is told `(done, total)`.

    Returns:
        Each setting's metrics. It prints as a table, and has `recommend`, `write` and `plot`.

    Raises:
        InputError: An argument is not valid, or there is nothing to tune.

    Warns:
        XactaWarning: Before the sweep, if the move never nears the edge of the workspace.
    """
    chosen, matrices, trajectory = split_trajectory(method, W, trajectory)
    specification = specification_of(
        problem, chosen, priority, max_rate=max_rate, max_error=max_error, settling_time=settling_time
    )
    series = series_of(specification, trajectory, fail, (matrices, w, t), parameters)
    return run_sweep(specification, series, sweep, cutoff, runs, executor, progress)


def run_sweep(
    specification: Specification,
    series: Series,
    sweep: Mapping[str, ArrayLike] | None,
    cutoff: float,
    runs: int,
    executor: Executor | None,
    progress: Progress | None,
    held: Collection[str] = (),
    is_tuned: bool = False,
) -> Tuning:
    """`held` and `is_tuned` shape the default sweep. It is repeated for each settling time that is to be weighed."""
    problem, method, times = specification.problem, specification.method, settling_times(specification, sweep)
    engines = [Engine(specification.with_safeguards(settling_time=time)) for time in (None, *times)]
    series.check(specification)
    workload, given = Workload.of(specification, series, cutoff, runs), series.inputs(specification).parameters
    if isinstance(sweep, Mapping) and "settling_time" in sweep.keys() - method.options.keys():
        sweep = {name: values for name, values in sweep.items() if name != "settling_time"} or None
    axes = checked_sweep(method, default_sweep(problem, method, {*held, *given}, is_tuned) if sweep is None else sweep)
    for name in axes.keys() & given.keys():
        raise InputError(f"{name} is both in sweep and in parameters")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, got {executor!r}")
    if not workload.outside.any() and not nears_the_edge(specification, series):
        warn(
            "this move never nears the edge of the workspace, which is where a method's settings matter most."
            " Tune on a move that leaves the workspace, or lose a cable (--fail, or fail in Python)."
        )
    settings = [dict(zip(axes, values, strict=True)) for values in product(*(v.tolist() for v in axes.values()))]
    tunings: list[Tuning] = []
    for engine in engines:
        inputs, measured = series.inputs(engine.specification), dict[int, Metrics]()
        _, as_given = measure(engine, inputs, workload)
        for part in _parts(engine, inputs, workload, settings, executor):
            measured |= part
            if progress:
                progress(len(tunings) * len(settings) + len(measured), len(engines) * len(settings))
        metrics = [measured[index] for index in range(len(settings))]
        time = engine.specification.safeguards.settling_time
        title = f"{workload.title}: {method!r}" + f", settling in {time:g} s" * bool(time)
        common = workload.outside, workload.cutoff, specification.safeguards.max_error, title
        tunings.append(Tuning(problem, method, axes, settings, metrics, as_given, *common))
    return replace(tunings[0], settled=dict(zip(times, tunings[1:], strict=True)))


def _parts(
    engine: Engine, inputs: Inputs, workload: Workload, settings: Sequence[Setting], executor: Executor | None
) -> Iterator[dict[int, Metrics]]:
    """The settings' metrics by index, as they become ready."""
    numbered = list(enumerate(settings))
    Random(0).shuffle(numbered)  # so that a change in the machine's load draws no pattern in the times
    if executor is None:
        yield from (_measure_all(engine, inputs, workload, [each]) for each in numbered)
        return
    tasks = min(MAX_TASKS, len(numbered))
    futures = [
        executor.submit(_measure_all, engine.fresh(), inputs, workload, numbered[k::tasks]) for k in range(tasks)
    ]
    try:
        yield from (future.result() for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _measure_all(
    engine: Engine, inputs: Inputs, workload: Workload, settings: Sequence[tuple[int, Setting]]
) -> dict[int, Metrics]:
    measured = {}
    for index, setting in settings:
        engine.set(setting)
        _, measured[index] = measure(engine, inputs, workload)
    return measured

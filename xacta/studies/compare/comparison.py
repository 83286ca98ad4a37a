"""Methods side by side on the same samples."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arguments import Subject, series_of, specification_of, split_trajectory
from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.schedule import InTime
from xacta.engine.series import Failures, Series
from xacta.engine.specification import Specification
from xacta.errors import InputError, UnsupportedError
from xacta.io.study_table import Column, Table
from xacta.mechanics import Trajectory
from xacta.method import Method, check_method
from xacta.methods import AC, EAC, NTNU, Laval, NearestCorner, Puncture
from xacta.priority import Priority
from xacta.problem import Problem
from xacta.progress import Progress
from xacta.result import Results, Status
from xacta.studies.metrics.measure import Metrics, columns, measure
from xacta.studies.metrics.workload import Workload
from xacta.symbolic.parameters import named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHODS: tuple[type[Method], ...] = (EAC, AC, NTNU, Laval, Puncture, NearestCorner)

_OWN_TITLE: str = type("Unset", (str,), {})()  # an empty text, as in version 0.1, but not the one that a caller gives


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` measured. It prints as a table with one row a method.

    Attributes:
        problem: The tension limits and the constraints.
        t: The samples' times in s.
        outside: Whether each sample lies outside the workspace.
        cutoff: The frequency in Hz at which high frequencies begin.
        metrics: What was measured with each method, by its label.
        results: Each method's tensions and statuses, by its label.
        left_out: Why a default method did not run, by its label.
        cable_names: One name a cable.
        title: The robot and the trajectory, in words.
    """

    problem: Problem
    t: Array
    outside: NDArray[np.bool_]
    cutoff: float
    metrics: dict[str, Metrics]
    results: dict[str, Results]
    left_out: dict[str, str]
    cable_names: tuple[str, ...] = ()
    title: str = ""

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV, one row a method.

        Args:
            path: The file to write.

        Raises:
            FileError: The file cannot be written.
        """
        self._table().write(path)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        title: str = _OWN_TITLE,
        cable_names: Sequence[str] | None = None,
    ) -> "Figure":
        """Draw each method's tensions, the wrench errors and the metrics.

        Like every figure, it grows and shrinks with matplotlib's `font.size`, where you have set that.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.
            title: The figure's title. By default the robot and the trajectory, and none for `""`.
            cable_names: One name a cable, for the legend. By default the robot's, or numbers from 1.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            InputError: `cable_names` does not hold one name a cable.
            FileError: The file cannot be written, or its name has another ending.
        """
        from xacta.plots.comparison import plot_comparison

        names = cable_names or self.cable_names or [str(cable + 1) for cable in range(self.problem.cables)]
        if len(names) != self.problem.cables:
            raise InputError(f"cable_names must hold {self.problem.cables} names, got {cable_names!r}")
        return plot_comparison(path, self, self.title if title is _OWN_TITLE else title, names)

    def __repr__(self) -> str:
        where = f"{len(self.t):,} samples, {self.outside.sum():,} of them outside the workspace"
        notes = [f"Left out: {reason}." for reason in self.left_out.values()]
        for label, results in self.results.items():
            if (excessive := results.status == Status.EXCESSIVE_ERROR).any():
                largest = results.error_norm[excessive].max()
                notes.append(
                    f"{label}: {excessive.sum():,} failed samples exceed max_error, with errors up to {largest:,.5g}."
                )
        return "\n".join([where, str(self._table()), *notes])

    def _table(self) -> Table:
        rows = [{"method": label, **asdict(metrics)} for label, metrics in self.metrics.items()]
        return Table([Column("method", "method"), *columns(self.cutoff)[1:]], rows)


def compare(
    problem: Subject,
    methods: Sequence[Method] | Mapping[str, Method] | Trajectory | None = None,
    W: ArrayLike | Trajectory | None = None,
    w: ArrayLike | None = None,
    t: ArrayLike | None = None,
    *,
    trajectory: Trajectory | None = None,
    fail: Failures | None = None,
    parameters: InTime | None = None,
    max_rate: ArrayLike | None = None,
    max_error: float | None = None,
    settling_time: float | None = None,
    priority: Priority | None = None,
    cutoff: float = 10.0,
    runs: int = 5,
    progress: Progress | None = None,
) -> Comparison:
    """Run several methods over the same samples, and measure their error, smoothness, failures and time.

    Call it as `compare(robot, methods, trajectory)`, or with arrays as `compare(problem, methods, W, w, t)`.

    Args:
        problem: A `Robot`; a `Distributor`, whose constraints, safeguards and cap then apply to every method, and
            whose back end to those that run on it; or a `Problem`.
        methods: A list, a mapping from labels, or `None` for those of the default six that fit the problem,
            after the distributor's own method.
        W: The wrench matrices, (N, n, m). With a robot, the trajectory may stand here.
        w: The wrenches, (N, n), in N and N·m.
        t: The samples' times in s.
        trajectory: The robot's motion.
        fail: Cables of the robot to lose, as in `Distributor.run`.
        parameters: As in `Distributor.run` or, with arrays, `Solver.solve_many`.
            One that names a method's option goes to those that have it.
        max_rate: A rate limit for every method, in N/s.
        max_error: The largest wrench error that is ok.
        settling_time: A settling time in s. It needs a barrier method.
        priority: What gives way outside the workspace. By default the distributor's.
        cutoff: The frequency in Hz at which high frequencies begin.
        runs: A sample's time is its median over this many runs.
        progress: A function that is told `(done, total)`.

    Returns:
        Each method's metrics and results. It prints as a table, and has `write` and `plot`.

    Raises:
        InputError: An argument is not valid.
        UnsupportedError: A method that was asked for cannot serve the problem.
    """
    listed, matrices, trajectory = split_trajectory(methods, W, trajectory)
    specification = specification_of(
        problem, None, priority, max_rate=max_rate, max_error=max_error, settling_time=settling_time
    )
    defaults = {repr(method): method for method in (specification.method, *(kind() for kind in DEFAULT_METHODS))}
    labelled = label_methods(list(defaults.values()) if listed is None else listed)
    options = {name for method in labelled.values() for name in method.options}
    own = {name: None for name in named(parameters) if name not in options}
    specification = specification.ready_for(own)
    series = series_of(specification, trajectory, fail, (matrices, w, t), parameters, options)
    controllers = {label: specification.with_method(method) for label, method in labelled.items()}
    return run_comparison(controllers, listed is None, series, cutoff, runs, progress)


def run_comparison(
    controllers: Mapping[str, Specification],
    optional: bool,
    series: Series,
    cutoff: float,
    runs: int,
    progress: Progress | None,
) -> Comparison:
    """They differ only in their methods. If those are `optional`, one that cannot serve is left out, and no error."""
    engines, left_out = {}, {}
    for label, specification in controllers.items():
        try:
            engines[label] = Engine(specification)
        except UnsupportedError as error:
            if not optional:
                raise
            left_out[label] = str(error).split("; ")[0]
        else:
            series.check(specification)
    if not engines:
        raise UnsupportedError(f"no default method can run: {next(iter(left_out.values()))}")
    workload, results, metrics = Workload.of(specification, series, cutoff, runs), {}, {}
    for label, engine in engines.items():
        results[label], metrics[label] = measure(engine, series.inputs(engine.specification), workload)
        if progress:
            progress(len(results) + len(left_out), len(controllers))
    common = specification.problem, series.t, workload.outside, workload.cutoff
    return Comparison(*common, metrics, results, left_out, series.cable_names, workload.title)


def label_methods(methods: Sequence[Method] | Mapping[str, Method]) -> dict[str, Method]:
    """A method of a list is labelled as it would be typed: `EAC`, or `EAC(gamma=10000.0)`."""
    if not isinstance(methods, Mapping | list | tuple) or not methods:
        raise InputError(f"methods must be a list such as [xacta.EAC(), xacta.NTNU()], got {methods!r}")
    pairs = methods.items() if isinstance(methods, Mapping) else ((repr(m).removesuffix("()"), m) for m in methods)
    labelled: dict[str, Method] = {}
    for label, method in pairs:
        check_method(method)
        if str(label) in labelled:
            raise InputError(f"methods lists {label} twice")
        labelled[str(label)] = method
    return labelled

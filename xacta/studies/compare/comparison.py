"""Methods side by side on the same samples."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array
from xacta.errors import InputError, UnsupportedError
from xacta.io.study_table import Column, Table
from xacta.method import Method
from xacta.methods import AC, EAC, NTNU, Laval, NearestCorner, Puncture
from xacta.problem import Problem
from xacta.result import Results
from xacta.solver import Solver
from xacta.studies.metrics.measure import Metrics, columns, measure
from xacta.studies.metrics.workload import Course, Progress, check_method, check_problem
from xacta.symbolic.parameters import Parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHODS: tuple[type[Method], ...] = (EAC, AC, NTNU, Laval, Puncture, NearestCorner)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`metrics` and `results` by label. `left_out` says why a default method did not run."""

    problem: Problem
    t: Array
    outside: NDArray[np.bool_]  # the samples outside the workspace
    cutoff: float
    metrics: dict[str, Metrics]
    results: dict[str, Results]
    left_out: dict[str, str]

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table as CSV, one row a method."""
        self._table().write(path)

    def plot(
        self, path: str | PathLike[str] | None = None, *, title: str = "", cable_names: Sequence[str] | None = None
    ) -> "Figure":
        """Draw each method's tensions, the wrench errors and the metrics.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.
            title: The figure's title.
            cable_names: One name a cable, for the legend. By default the cables are numbered from 1.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            InputError: `cable_names` does not hold one name a cable.
            FileError: The file cannot be written, or its name has another ending.
        """
        from xacta.plots.comparison import Compared, plot_comparison

        names = cable_names or [str(cable + 1) for cable in range(self.problem.cables)]
        if len(names) != self.problem.cables:
            raise InputError(f"cable_names must hold {self.problem.cables} names, got {cable_names!r}")
        metrics = {label: asdict(each) for label, each in self.metrics.items()}
        shown = Compared(self.problem, self.t, self.outside, self.cutoff, self.results, metrics)
        return plot_comparison(path, shown, title, names)

    def __repr__(self) -> str:
        where = f"{len(self.t):,} samples, {self.outside.sum():,} of them outside the workspace"
        notes = (f"Left out: {reason}." for reason in self.left_out.values())
        return "\n".join([where, str(self._table()), *notes])

    def _table(self) -> Table:
        rows = [{"method": label, **asdict(metrics)} for label, metrics in self.metrics.items()]
        return Table([Column("method", "method"), *columns(self.cutoff)[1:]], rows)


def compare(
    problem: Problem,
    methods: Sequence[Method] | Mapping[str, Method] | None,
    W: ArrayLike,
    w: ArrayLike,
    t: ArrayLike,
    *,
    parameters: Parameters | None = None,
    cutoff: float = 10.0,
    runs: int = 5,
    progress: Progress | None = None,
) -> Comparison:
    """Run each method over `W` (N, n, m) and `w` (N, n), sampled at the times `t` in s.

    `methods` is a list, a mapping from labels, or `None` for those of the default six that fit the problem.
    `parameters` are as in `Solver.solve_many`; one that names a method's option goes to the methods that have it.
    High frequencies lie above `cutoff` Hz. Times are medians over `runs`. `progress` is told (done, total).
    """
    check_problem(problem)
    labelled = label_methods([kind() for kind in DEFAULT_METHODS] if methods is None else methods)
    return run_comparison(problem, labelled, methods is None, W, w, t, parameters, cutoff, runs, progress)


def run_comparison(
    problem: Problem,
    methods: Mapping[str, Method],
    optional: bool,
    W: ArrayLike,
    w: ArrayLike,
    t: ArrayLike,
    parameters: Parameters | None,
    cutoff: float,
    runs: int,
    progress: Progress | None,
) -> Comparison:
    """If the methods are `optional`, one that cannot serve the problem is left out, and is no error."""
    options = {name for method in methods.values() for name in method.options}
    course = Course.of(problem, W, w, t, parameters, options, cutoff, runs)
    comparison = Comparison(problem, course.t, course.outside, course.cutoff, {}, {}, {})
    for done, (label, method) in enumerate(methods.items(), start=1):
        try:
            solver = Solver(problem, method)
        except UnsupportedError as error:
            if not optional:
                raise
            comparison.left_out[label] = str(error).split("; ")[0]
        else:
            foreign = options - method.options.keys()
            own = {name: value for name, value in course.parameters.items() if name not in foreign}
            comparison.results[label], comparison.metrics[label] = measure(solver, replace(course, parameters=own))
        if progress:
            progress(done, len(methods))
    if not comparison.results:
        raise UnsupportedError(f"no default method can run: {next(iter(comparison.left_out.values()))}")
    return comparison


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

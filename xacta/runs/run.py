"""Tensions over time, with their times and their motion."""

import time
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.errors import InputError, JumpWarning
from xacta.io.progress import Progress, progress_bar
from xacta.mechanics.motion import ROWS_AT_A_TIME, Motion
from xacta.result import Result, Results, Status
from xacta.runs import summary
from xacta.runs.feasibility import outside_along
from xacta.runs.jumps import WINDOW, Steps
from xacta.runs.series import MotionSeries, Series
from xacta.runs.setup import Setup
from xacta.solver import Solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROWS_IN_PYTHON = 32  # samples between two reports of progress, for a solver that is not compiled


class Run(Results):
    """What `Distributor.run` returns: the fields of `Results`, with their times and their motion.

    It prints as the summary of `xacta solve`. An index gives one `Result`, and a slice or a mask gives a `Run`.
    """

    _setup: Setup
    _series: Series
    _rows: NDArray[np.int64]  # of the series
    _solved_by: str
    _seconds: float  # a sample

    @classmethod
    def _of(
        cls,
        setup: Setup,
        series: Series,
        solver: Solver,
        progress: Progress | None,
        solve: Callable[[slice], tuple[Array, float]] | None = None,
    ) -> Self:
        """Solve the series a part at a time. `solve` gives a part's rows and its seconds; by default `solver` does."""
        count, size = len(series.t), ROWS_AT_A_TIME if solver.compiled else ROWS_IN_PYTHON
        data, seconds = np.empty((count, solver._layout.size)), 0.0
        with progress_bar("Solving", progress) as report:
            for start in range(0, count, size):
                part = slice(start, start + size)
                data[part], spent = solve(part) if solve else _solve_part(setup, series, solver, part)
                seconds += spent
                report(min(start + size, count), count)
        run = cls(data, solver._layout, partial(_conflicts, setup, series))
        run._setup, run._series, run._rows, run._seconds = setup, series, np.arange(count), seconds / count
        run._solved_by = solver.backend + " (compiled)" * solver.compiled
        if (run._steps.jumps & ~run._losses).any():
            warnings.warn(run._jump_warning, JumpWarning, stacklevel=3)
        return run

    @property
    def t(self) -> Array:
        """The samples' times in s."""
        return self._series.t[self._rows]

    @property
    def q(self) -> Array:
        """The poses in m and rad, one row a sample."""
        return self._by_parts(lambda rows: self._motion(rows).pose)

    @property
    def qd(self) -> Array:
        """The poses' first time derivatives."""
        return self._by_parts(lambda rows: self._motion(rows).velocity)

    @property
    def qdd(self) -> Array:
        """The poses' second time derivatives."""
        return self._by_parts(lambda rows: self._motion(rows).acceleration)

    @property
    def cable_length(self) -> Array:
        """The cables' lengths in m, one row a sample."""
        return self._by_parts(lambda rows: self._motion(rows).quantity(self._moving.robot.formulas, "cable_length"))

    @property
    def cable_speed(self) -> Array:
        """The rates of the lengths in m/s: positive while a winch pays out."""
        return self._by_parts(lambda rows: self._motion(rows).quantity(self._moving.robot.formulas, "cable_speed"))

    @cached_property
    def tension_rate(self) -> Array:
        """dτ/dt in N/s, one row a sample: the exact derivative of the method's answer, or NaN where it has none.

        Where the rate limit acted, it is the output's last step divided by its period. A derivative at the samples
        does not show a jump between two of them; the summary does.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        problem, method, series = self._setup.problem, self._setup.method, self._moving
        solver = Solver(problem, method)

        def rates(rows: NDArray[np.int64]) -> Array:
            (W, w, values), (dW, dw, changes) = (
                series.inputs(problem, method, rows),
                series.rates(problem, method, rows),
            )
            return solver.tension_rates(W, w, dW, dw, values, changes)

        found = self._by_parts(rates)
        found[self.limited] = np.nan
        stepped = np.flatnonzero(self.limited & self._follows)
        steps = (self.tension[stepped] - self.tension[stepped - 1]) * series.active(self._rows[stepped])
        found[stepped] = steps / series.periods[self._rows[stepped], None]
        return found

    @cached_property
    def outside(self) -> NDArray[np.bool_]:
        """Whether each sample is outside the workspace, where no allowed tensions meet its wrench."""
        outside, doubtful = np.zeros(len(self), dtype=bool), self.status != Status.EXACT
        outside[doubtful] = outside_along(self._setup.problem, self._series, self._rows[doubtful])
        return outside

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The table of `write`, as one array a column. `pandas.DataFrame(run.columns)` takes it."""
        from xacta.io.results import table_columns

        return table_columns(self.t, self, self._extra_columns())

    def write(self, path: str | PathLike[str], *, lengths: bool = False, rates: bool = False) -> None:
        """Write the table of `xacta solve`: time, tensions, wrench error, status, margins and any `limited`.

        Args:
            path: The CSV file. It is replaced only once the new one is complete.
            lengths: Add `cable_length` and `cable_speed`.
            rates: Add `tension_rate`.

        Raises:
            FileError: The file cannot be written.
        """
        from xacta.io.results import write_table

        extra = self._extra_columns()
        extra |= {"length": self.cable_length, "speed": self.cable_speed} if lengths else {}
        write_table(path, self.t, self, extra | ({"rate": self.tension_rate} if rates else {}))

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the tensions, the wrench error and the margins over time.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            InputError: The run has no samples.
            FileError: The file cannot be written.
        """
        from xacta.plots.tensions import plot_tensions

        if not len(self):
            raise InputError("a run with no samples has nothing to draw")
        run: Any = self if (np.diff(self._rows) > 0).all() else self[np.argsort(self._rows)]
        run, t, outside = run._with_gaps()
        title, limited = f"{self._series.title}: {self._setup.method!r}", run.limited if run.limited.any() else None
        names, problem = self._series.cable_names, self._setup.problem
        return plot_tensions(path, t, run, problem, outside=outside, cable_names=names, title=title, limited=limited)

    @overload
    def __getitem__(self, sample: int | np.integer[Any]) -> Result: ...
    @overload
    def __getitem__(self, sample: Rows) -> Self: ...
    def __getitem__(self, sample: int | np.integer[Any] | Rows) -> Result | Self:
        part = super().__getitem__(sample)
        if isinstance(part, Run):
            part._rows = self._rows[sample]
            for name in ("tension_rate", "outside", "_steps"):
                vars(part).pop(name, None)
        return part

    def __repr__(self) -> str:
        heading = f"{self._series.title}: {self._setup.method!r} on {self._solved_by}"
        if not len(self):
            return f"{heading}\n  no samples"
        series, rows = self._series, self._rows
        periods = series.periods[rows] if self._follows[1:].all() else None  # picked samples add up to no time
        lines = [
            *summary.extent(self, self.t, self.outside, periods),
            *summary.tensions(self, self.t, series.active(rows), self._steps, series.cable_names),
            *summary.rate_limit(self, self._setup, periods),
            *summary.margins_and_time(self, self._seconds),
            *summary.failures(self, self.t),
            *([("warning", self._jump_warning)] if self._steps.largest_jump else []),
        ]
        return "\n".join([heading, *(f"  {label:<15} {text}" for label, text in lines)])

    @property
    def _moving(self) -> MotionSeries:
        if not isinstance(self._series, MotionSeries):
            raise InputError(f"{self._series.title} holds W and w, and no motion")
        return self._series

    @property
    def _fail(self) -> dict[int, float]:
        """The cables that were lost along the way, and when."""
        times = self._series.lost_from if isinstance(self._series, MotionSeries) else ()
        return {cable: float(time) for cable, time in enumerate(times) if np.isfinite(time)}

    def _motion(self, rows: NDArray[np.int64]) -> Motion:
        return self._moving.motion(rows)

    def _by_parts(self, compute: Callable[[NDArray[np.int64]], Array]) -> Array:
        if not len(self):
            return compute(np.zeros(1, dtype=np.int64))[:0]
        return np.concatenate(
            [compute(rows) for rows in np.split(self._rows, range(ROWS_AT_A_TIME, len(self), ROWS_AT_A_TIME))]
        )

    def _with_gaps(self) -> tuple[Results, Array, NDArray[np.bool_]]:
        """The results, times and `outside`, with rows of NaN where samples were left out, which break the lines."""
        steps, t = np.diff(self._rows), self.t
        gaps = np.flatnonzero(steps > steps.min(initial=len(self._series.t))) + 1
        if not gaps.size:
            return self, t, self.outside
        blank, places = np.full(self._layout.size, np.nan), np.repeat(gaps, 2)
        blank[0], blank[-1] = Status.EXACT, 0 if self._layout.has_rate_limit else np.nan
        edges = np.column_stack([np.nextafter(t[gaps - 1], np.inf), np.nextafter(t[gaps], -np.inf)]).ravel()
        results = Results(np.insert(self._data, places, blank, axis=0), self._layout)
        return results, np.insert(t, places, edges), np.insert(self.outside, places, False)

    def _extra_columns(self) -> dict[str, Any]:
        margins: dict[str, Any] = {f"margin_{name}": values for name, values in self.margins.items()}
        return margins | ({"limited": self.limited} if self._layout.has_rate_limit else {})

    @property
    def _follows(self) -> NDArray[np.bool_]:
        """Whether each sample came straight after the one before it here."""
        return np.asarray(np.diff(self._rows, prepend=self._rows[:1]) == 1)

    @property
    def _losses(self) -> NDArray[np.bool_]:
        """The samples within a jump's time of a change in the cables that work."""
        t, active = self.t, self._series.active(self._rows)
        changes = t[1:][(active[1:] != active[:-1]).any(axis=1)]
        return np.asarray(np.searchsorted(changes, t, "right") > np.searchsorted(changes, t - 0.999 * WINDOW, "right"))

    @cached_property
    def _steps(self) -> Steps:
        setup = self._setup
        span, active = setup.problem.upper - setup.problem.lower, self._series.active(self._rows)
        return Steps.of(self.t, self.tension, active, self._follows, span, setup.max_rates)

    @property
    def _jump_warning(self) -> str:
        return summary.jump(self._steps, self.t, self._losses, self._setup, self._series.cable_names)


def _solve_part(setup: Setup, series: Series, solver: Solver, part: slice) -> tuple[Array, float]:
    inputs = setup.inputs(solver, series, part)
    began = time.perf_counter()
    return solver.solve_many(*inputs, warm_start=True)._data, time.perf_counter() - began


def _conflicts(setup: Setup, series: Series, sample: int) -> tuple[str, ...]:
    from xacta.backends.ipopt.conflicts import conflicting_margins
    from xacta.symbolic.declaration import Declaration

    declaration, (W, _, given) = (
        Declaration(setup.problem, setup.method),
        series.inputs(setup.problem, setup.method, [sample]),
    )
    return conflicting_margins(declaration, W[0], declaration.values | {name: rows[0] for name, rows in given.items()})

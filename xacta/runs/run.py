"""Tensions over time, with their times and their motion."""

from collections.abc import Callable
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.engine.diagnosis import diagnose_along, warn_of_tables
from xacta.engine.engine import Engine
from xacta.engine.feasibility import outside_along, reserve_along
from xacta.engine.series import MotionSeries, Series
from xacta.engine.slopes import rates_along
from xacta.engine.specification import Specification
from xacta.errors import InputError, JumpWarning, warn
from xacta.mechanics.motion import ROWS_AT_A_TIME, Motion
from xacta.outputs import WINCH_OUTPUTS, Layout
from xacta.progress import Progress, progress_bar
from xacta.result import Explain, Results, Status
from xacta.runs import summary
from xacta.runs.jumps import WINDOW, Steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Origin(NamedTuple):
    """What a run solved, on what, and in how many seconds a sample."""

    specification: Specification
    series: Series
    solved_by: str
    seconds: float


def run_along(engine: Engine, series: Series, progress: Progress | None = None) -> "Run":
    """What a fresh copy of the engine makes of a series, with a warning of any jump that was not asked for."""
    specification, count = engine.specification, len(series.t)
    series.check(specification)
    with progress_bar("Solving", progress) as report:
        data, seconds = engine.run(series, report)
    solved_by = specification.solved_by + " (compiled)" * engine.backend.compiled
    origin = Origin(specification, series, solved_by, seconds / count)
    run = Run(data, engine.layout, partial(diagnose_along, specification, series), origin, np.arange(count))
    run._warn_of_jumps()  # noqa: SLF001
    warn_of_tables(specification, series, run)
    return run


class Run(Results):
    """What `Distributor.run` returns: the fields of `Results`, with their times and their motion.

    It prints as the summary of `xacta solve`. An index gives one `Result`, and a slice or a mask gives a `Run`.
    """

    def __init__(
        self, data: Array, layout: Layout, explain: Explain = None, origin: Any = None, rows: Any = None
    ) -> None:
        """Only xacta has the `data`, `layout`, `explain` and `origin` to give, and the `rows` of the series."""
        super().__init__(data, layout, explain)
        self._origin: Origin = origin
        self._rows: NDArray[np.int64] = rows

    @property
    def t(self) -> Array:
        """The samples' times in s."""
        return self._origin.series.t[self._rows]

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

        With a settling time, and where the rate limit acted, it is the output's last step divided by its period.
        A derivative at the samples does not show a jump between two of them; the summary does.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        series = self._moving
        found = self._by_parts(partial(rates_along, Engine(self._origin.specification.unguarded()), series))
        specification = self._origin.specification
        name = specification.declaration.safeguards.get("settling_time", "")
        settling_time = series.stacks(specification, self._rows).get(name, specification.safeguards.settling_time)
        lags = self.limited | (self._rows > 0) & (settling_time > 0)
        found[lags] = np.nan
        stepped = np.flatnonzero(lags & self._follows)
        steps = (self.tension[stepped] - self.tension[stepped - 1]) * series.active(self._rows[stepped])
        found[stepped] = steps / series.periods[self._rows[stepped], None]
        return found

    @cached_property
    def outside(self) -> NDArray[np.bool_]:
        """Whether each sample is outside the workspace, where no allowed tensions meet its wrench."""
        outside, doubtful = np.zeros(len(self), dtype=bool), self.status != Status.EXACT
        outside[doubtful] = outside_along(self._origin.specification, self._origin.series, self._rows[doubtful])
        return outside

    @cached_property
    def reserve(self) -> Array:
        """How far the best tensions that meet each sample's wrench keep from their limits, in N.

        Below 0, it is how much wider the limits would have to be, or −inf where no width would do. It takes a linear
        programme a sample, and depends on neither the method nor the constraints.
        """
        return self._by_parts(partial(reserve_along, self._origin.specification, self._origin.series))

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The table of `write`, as one array a column. `pandas.DataFrame(run.columns)` takes it."""
        from xacta.io.results import table_columns

        return table_columns(self.t, self)

    def write(
        self,
        path: str | PathLike[str],
        *,
        lengths: bool = False,
        rates: bool = False,
        reserve: bool = False,
        winches: bool = False,
    ) -> None:
        """Write the table of `xacta solve`: time, tensions, wrench error, status, margins, any `limited` or `share`.

        Args:
            path: The CSV file. It is replaced only once the new one is complete.
            lengths: Add `cable_length` and `cable_speed`.
            rates: Add `tension_rate`.
            reserve: Add `reserve` and `at_limit`.
            winches: Add `unstretched_length`, `motor_angle`, `motor_speed` and `motor_torque`.

        Raises:
            InputError: `winches` is asked of a robot that has none.
            FileError: The file cannot be written.
        """
        from xacta.io.results import write_table

        extra: dict[str, Any] = {"length": self.cable_length, "speed": self.cable_speed} if lengths else {}
        extra |= {"reserve": self.reserve, "at_limit": self.at_limit} if reserve else {}
        extra |= {each.name: getattr(self, each.name) for each in WINCH_OUTPUTS if winches}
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
        run, t, outside = self._with_gaps()
        specification, series, *_ = self._origin
        title, limited = f"{series.title}: {specification.method!r}", run.limited if run.limited.any() else None
        title += f", {specification.priority!r}" * bool(specification.priority)
        names, problem = series.cable_names, specification.problem
        return plot_tensions(path, t, run, problem, outside=outside, cable_names=names, title=title, limited=limited)

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        fields = state[0] | state[1]
        if "_setup" in fields:  # of version 0.1, whose series had the robot and the held parameters
            setup, series, *timing = map(fields.pop, ("_setup", "_series", "_solved_by", "_seconds"))
            fields["_origin"] = Origin(setup.replace(robot=series.robot, held=series.held), series, *timing)
        fields.pop("_steps", None)
        for name, value in fields.items():
            setattr(self, name, value)

    def __repr__(self) -> str:
        heading = f"{self._origin.series.title}: {self._origin.specification.method!r} on {self._origin.solved_by}"
        if not len(self):
            return f"{heading}\n  no samples"
        series, rows = self._origin.series, self._rows
        periods = series.periods[rows] if self._follows[1:].all() else None  # picked samples add up to no time
        few = summary.too_few_cables(int(series.active(rows).sum(axis=1).min()), self._layout.dof)
        lines = [
            *summary.extent(self, self.t, self.outside, periods, self._origin.specification),
            *summary.priority(self, self.t, self._origin.specification),
            *summary.tensions(self, self.t, series.active(rows), self._steps, series.cable_names),
            *summary.chatter(self._steps, self.t, self._origin.specification, series.cable_names),
            *summary.rate_limit(self, self._origin.specification, periods),
            *summary.margins_and_time(self, self._origin.seconds),
            *summary.failures(self, self.t),
            *([("note", few)] if few else []),
            *([("warning", self._jump_warning)] if self._steps.largest_jump else []),
        ]
        return "\n".join([heading, *(f"  {label:<15} {text}" for label, text in lines)])

    @property
    def _moving(self) -> MotionSeries:
        if not isinstance(self._origin.series, MotionSeries):
            raise InputError(f"{self._origin.series.title} holds W and w, and no motion")
        return self._origin.series

    def _part(self, data: Array, explain: Explain, picked: Rows) -> Self:
        return type(self)(data, self._layout, explain, self._origin, self._rows[picked])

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
        order = np.argsort(self._rows)
        steps, t = np.diff(self._rows[order]), self.t[order]
        gaps = np.flatnonzero(steps > steps.min(initial=len(self._origin.series.t))) + 1
        blank, places = np.full(self._layout.size, np.nan), np.repeat(gaps, 2)
        blank[0], blank[self._layout.spans["limited"]] = Status.EXACT, 0
        edges = np.column_stack([np.nextafter(t[gaps - 1], np.inf), np.nextafter(t[gaps], -np.inf)]).ravel()
        results = Results(np.insert(self._data[order], places, blank, axis=0), self._layout)
        return results, np.insert(t, places, edges), np.insert(self.outside[order], places, False)

    def _warn_of_jumps(self) -> None:
        if self._steps.largest_jump and (self._steps.jumps & ~self._losses & ~self._changes).any():
            warn(self._jump_warning, JumpWarning)

    @property
    def _follows(self) -> NDArray[np.bool_]:
        """Whether each sample came straight after the one before it here."""
        return np.asarray(np.diff(self._rows, prepend=self._rows[:1]) == 1)

    @property
    def _losses(self) -> NDArray[np.bool_]:
        """The samples within a jump's time of a change in the cables that work."""
        active = self._origin.series.active(self._rows)
        return self._soon_after(self.t[1:][(active[1:] != active[:-1]).any(axis=1)])

    @property
    def _changes(self) -> NDArray[np.bool_]:
        """The same for a step in a parameter."""
        specification, series, *_ = self._origin
        return self._soon_after(series.t[series.steps(specification)])

    def _soon_after(self, changes: Array) -> NDArray[np.bool_]:
        t = self.t
        return np.asarray(np.searchsorted(changes, t, "right") > np.searchsorted(changes, t - 0.999 * WINDOW, "right"))

    @cached_property
    def _steps(self) -> Steps:
        problem, active = self._origin.specification.problem, self._origin.series.active(self._rows)
        return Steps.of(self.t, self.tension, active, self._follows, problem.upper - problem.lower, self._max_rates)

    @property
    def _max_rates(self) -> Array:
        """The most that the rate limit allows each cable at any sample, in N/s."""
        shortest = self._origin.series.periods.min(keepdims=True)
        return np.asarray(self._origin.specification.max_steps(shortest)[0] / shortest)

    @property
    def _jump_warning(self) -> str:
        is_limited, names = self._max_rates < np.inf, self._origin.series.cable_names
        causes = {"a cable is lost": self._losses, "a parameter changes": self._changes}
        return summary.jump(self._steps, self.t, causes, self._origin.specification, is_limited, names)


def losses_of(run: Run) -> dict[int, float]:
    """The cables that were lost along the way, and when."""
    times = run._origin.series.lost_from  # noqa: SLF001
    return {cable: float(time) for cable, time in enumerate(times) if np.isfinite(time)}


def parameters_of(run: Run) -> dict[str, Any] | None:
    """The parameters that it was given in time."""
    return dict(run._origin.series.parameters) or None  # noqa: SLF001

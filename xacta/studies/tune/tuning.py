"""The outcome of a sweep, and the settings that it recommends."""

from dataclasses import asdict, dataclass, fields
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.errors import InputError, unknown
from xacta.io.study_table import Column, Table
from xacta.mechanics.trajectory import positive
from xacta.method import Method
from xacta.problem import Problem
from xacta.studies.metrics.measure import Metrics, columns
from xacta.studies.tune.pareto import pareto_front
from xacta.studies.tune.ranges import tension_range

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDING = 1e-10  # share of the tension range below which a wrench error counts as 0
ALLOWANCE = 1e-4  # share of the tension range that the default budget adds
CLOSE = 1.02  # values within this factor of the least are as good as the least
FRONT_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """`settings` and `metrics` run side by side over the product of `sweep`. `as_given` is `method` untuned."""

    problem: Problem
    method: Method
    sweep: dict[str, Array]
    settings: list[dict[str, float]]
    metrics: list[Metrics]
    as_given: Metrics
    outside: NDArray[np.bool_]  # the samples outside the workspace
    cutoff: float

    def grid(self, metric: str) -> Array:
        """One field of the metrics, with an axis for each swept parameter. NaN where any sample failed."""
        if metric not in (names := [field.name for field in fields(Metrics)]):
            raise InputError(unknown("metric", str(metric), names))
        values = [np.nan if each.failures else getattr(each, metric) for each in self.metrics]
        return np.array(values, dtype=float).reshape([len(values) for values in self.sweep.values()])

    @property
    def front(self) -> list[int]:
        """The indices of the Pareto front of error and high-frequency share, by rising error."""
        return pareto_front(self._error, self._roughness)

    def recommend(self, budget: float | None = None, inside_budget: float | None = None) -> Method | None:
        """The smoothest setting whose wrench error stays within `budget`, or `None` if there is none.

        `inside_budget` also bounds the error inside the workspace. The default budget is the least error of the
        sweep, plus 2% and 1e-4 of the tension range; it is 0 if a setting is exact throughout.
        """
        index = Advice.of(self, budget, inside_budget).index
        return None if index is None else self.method.replace(**self.settings[index])

    def write(self, path: str | PathLike[str]) -> None:
        """Write every setting and its metrics as CSV. `on_front` is 1 on the Pareto front."""
        front = set(self.front)
        rows = [self._row(index) | {"on_front": int(index in front)} for index in range(len(self.settings))]
        swept = [Column(name, name) for name in self.sweep]
        Table([*swept, *columns(self.cutoff), Column("on_front", "")], rows).write(path)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        budget: float | None = None,
        inside_budget: float | None = None,
        *,
        title: str = "",
    ) -> "Figure":
        """Draw heat maps through the recommended setting, and the Pareto front.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.
            budget: The largest wrench error that the recommended setting may have, as in `recommend`.
            inside_budget: The largest wrench error that it may have inside the workspace.
            title: The figure's title.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            InputError: A budget is not a positive number.
            FileError: The file cannot be written, or its name has another ending.
        """
        from xacta.plots.tuning import plot_tuning

        return plot_tuning(path, Advice.of(self, budget, inside_budget), title)

    def __repr__(self) -> str:
        return str(Advice.of(self, None, None))

    @property
    def _rounding(self) -> float:
        return ROUNDING * tension_range(self.problem)

    @property
    def _error(self) -> Array:
        error = self.grid("error").ravel()
        return np.where(error <= self._rounding, 0.0, error)

    @property
    def _roughness(self) -> Array:
        """The high-frequency share or, if the sampling is too slow to give one, the largest tension rate."""
        slow = np.isnan(self.as_given.high_frequency_share)
        return self.grid("tension_rate" if slow else "high_frequency_share").ravel()

    def _row(self, index: int) -> dict[str, Any]:
        return {**self.settings[index], **asdict(self.metrics[index])}


@dataclass(frozen=True)
class Advice:
    """The setting that a tuning recommends for a budget, and the report that says so."""

    tuning: Tuning
    budget: float
    inside_budget: float | None
    index: int | None

    @classmethod
    def of(cls, tuning: Tuning, budget: float | None, inside_budget: float | None) -> "Advice":
        """Of the smoothest settings, and of those the most exact inside, take the nearest to the method as given."""
        error, allowed = tuning._error, ~np.isnan(tuning._error)
        if inside_budget is not None:
            inside = tuning.grid("error_inside").ravel()
            allowed &= ~(inside > positive("inside_budget", inside_budget))
        if budget is None:
            least = float(error[allowed].min()) if allowed.any() else np.nan
            budget = least and CLOSE * least + ALLOWANCE * tension_range(tuning.problem)
        else:
            budget = positive("budget", budget)
        allowed &= error <= budget
        if not allowed.any():
            return cls(tuning, budget, inside_budget, None)
        roughness = np.nan_to_num(tuning._roughness)
        allowed &= roughness <= CLOSE * roughness[allowed].min()
        inside = np.nan_to_num(tuning.grid("error_inside").ravel())
        allowed &= inside <= CLOSE * inside[allowed].min() + ALLOWANCE * tension_range(tuning.problem)
        ties = np.flatnonzero(allowed).tolist()
        return cls(tuning, budget, inside_budget, min(ties, key=lambda k: _distance(tuning, k)))

    def __str__(self) -> str:
        tuning, front = self.tuning, _distinct(self.tuning)
        failed = sum(each.failures > 0 for each in tuning.metrics)
        heading = (
            f"{len(tuning.settings):,} settings, {failed:,} with failed samples;"
            f" {len(tuning.outside):,} samples, {tuning.outside.sum():,} of them outside the workspace"
        )
        given = {name: _given(tuning.method, name) for name in tuning.sweep}
        rows = [{"": "as given", **given, **asdict(tuning.as_given)}]
        if self.index is not None:
            rows.append({"": "recommended", **tuning._row(self.index)})
        shown = np.unique(np.linspace(0, len(front) - 1, min(FRONT_ROWS, len(front))).round().astype(int))
        rows += [{"": "front", **tuning._row(front[k])} for k in shown]
        swept = [Column(name, name, "{:g}") for name in tuning.sweep]
        measured = [column for column in columns(tuning.cutoff) if column.name != "error_outside"]
        return "\n".join([heading, str(Table([Column("", ""), *swept, *measured], rows)), *self._verdict()])

    def _verdict(self) -> list[str]:
        tuning, error = self.tuning, self.tuning._error
        if np.isnan(error).all():
            return ["No recommendation: every setting has failed samples."]
        limits = [] if np.isnan(self.budget) else [f"{self.budget:.4g}"]
        limits += [] if self.inside_budget is None else [f"{self.inside_budget:.4g} inside the workspace"]
        within = f"the wrench error within {' and '.join(limits)}"
        if self.index is None:
            return [f"No setting keeps {within}. The least error is {np.nanmin(error):.4g}."]
        setting = tuning.settings[self.index]
        lines = [f"Smoothest with {within}: {tuning.method.replace(**setting)!r}"]
        if np.isnan(tuning.as_given.high_frequency_share):
            lines.append(f"The samples cannot show {tuning.cutoff:g} Hz, so the largest rate stands for the share.")
        if error[self.index] == 0 and not tuning.outside.any():
            lines.append("This move stays inside the workspace. Tune on one that leaves it or loses a cable too.")
        elif edges := [n for n, v in tuning.sweep.items() if len(v) > 2 and setting[n] in (v[0], v[-1])]:
            lines.append(f"That is at the edge of the sweep in {', '.join(edges)}; a wider one may do better.")
        return lines


def _distinct(tuning: Tuning) -> list[int]:
    """The front without the points that are hardly smoother than the one before."""
    roughness, front = tuning._roughness, tuning.front
    kept = front[:1]
    for index in front:
        if CLOSE * roughness[index] < roughness[kept[-1]]:
            kept.append(index)
    return kept


def _given(method: Method, name: str) -> float:
    """A parameter's value, or NaN if it is automatic or differs from cable to cable."""
    value = getattr(method, name)
    return value if isinstance(value, float) else np.nan


def _distance(tuning: Tuning, index: int) -> float:
    """How far a setting lies from the method as given, as a sum of logarithms of ratios."""
    pairs = ((value, _given(tuning.method, name)) for name, value in tuning.settings[index].items())
    return float(sum(abs(np.log(value / given)) for value, given in pairs if value > 0 and given > 0))

"""The outcome of a sweep."""

from dataclasses import asdict, fields
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, unknown
from xacta.io.study_table import Column, Table
from xacta.method import Method
from xacta.studies.metrics.measure import Metrics, columns
from xacta.studies.tune.advice import Advice
from xacta.studies.tune.measurements import RATE, Measurements, costs_of, rounding_of
from xacta.studies.tune.pareto import pareto_front, unbeaten
from xacta.studies.tune.report import report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tuning(Measurements):
    """What `tune` measured. It prints as a table of the best settings.

    Attributes:
        problem: The tension limits and the constraints.
        method: The method as it was given.
        sweep: The values of each parameter that was varied.
        settings: Every combination of those values. The last parameter varies fastest.
        metrics: What was measured with each of the `settings`.
        as_given: What was measured with `method` itself.
        outside: Whether each sample lies outside the workspace.
        cutoff: The frequency in Hz at which high frequencies begin.
        max_error: The wrench error above which a sample counted as failed, or `None`.
        title: The robot, the trajectory and the method, in words.
        settled: The same sweep with each other settling time that was tried, as a `Tuning` by that time in s.
    """

    def grid(self, metric: str) -> Array:
        """One metric of every setting.

        Args:
            metric: A field of `Metrics`, such as `"error"` or `"tension_rate"`.

        Returns:
            An array with one axis for each parameter of `sweep`. It is NaN where a setting has failed samples.

        Raises:
            InputError: There is no such metric.
        """
        if metric not in (names := [field.name for field in fields(Metrics)]):
            raise InputError(unknown("metric", str(metric), names))
        values = [np.nan if each.failures else getattr(each, metric) for each in self.metrics]
        return np.array(values, dtype=float).reshape([len(values) for values in self.sweep.values()])

    @property
    def unbeaten(self) -> list[int]:
        """The indices of the settings that none beats in error, error inside and largest rate, by rising error."""
        costs = costs_of(self)
        return sorted(np.flatnonzero(unbeaten(costs)[:-1]).tolist(), key=lambda index: costs[index].tolist())

    @property
    def front(self) -> list[int]:
        """The indices of the Pareto front of error and high-frequency share, by rising error.

        If the sampling is too slow to give a share, the largest rate stands for it.
        """
        error, slow = self.grid("error").ravel(), np.isnan(self.as_given.high_frequency_share)
        roughness = self.grid("tension_rate" if slow else "high_frequency_share").ravel()
        return pareto_front(np.where(error <= rounding_of(self), 0.0, error), roughness)

    def recommend(
        self, budget: float | None = None, inside_budget: float | None = None, rate_budget: float | None = None
    ) -> Method | None:
        """The method with a setting of low tension rate that keeps the budgets, at the settling time as given.

        No other setting, nor the method as given, beats it in error, error inside and largest rate. Where the
        budgets allow, none beats it in the rate and either one of the errors.

        Args:
            budget: The largest wrench error allowed. By default it is the least of the settings that keep the other
                budgets, plus 1e-4 of the tension range, plus 2% if there is no `rate_budget`. It is 0 if such a
                setting is exact throughout.
            inside_budget: The largest wrench error allowed inside the workspace.
            rate_budget: The largest rate of a tension allowed, in N/s.

        Returns:
            The method with that setting, or `None` if no setting of the sweep keeps the budgets.

        Raises:
            InputError: A budget is not a positive number.
        """
        return Advice.of(self, budget, inside_budget, rate_budget).method

    def recommend_settings(
        self, budget: float | None = None, inside_budget: float | None = None, rate_budget: float | None = None
    ) -> dict[str, float] | None:
        """What to pass to `Distributor.set`: the setting of `recommend`, or a better one with its `settling_time`.

        `budget`, `inside_budget` and `rate_budget` are as in `recommend`. A longer settling time wins only if it
        lowers the largest rate by a fifth. The result is `None` if no setting keeps the budgets.
        """
        time, best = Advice.of(self, budget, inside_budget, rate_budget).best
        return None if best.setting is None else best.setting | ({} if time is None else {"settling_time": time})

    def write(self, path: str | PathLike[str]) -> None:
        """Write every setting and its metrics as CSV. `on_front` and `unbeaten` are 1 in `front` and in `unbeaten`.

        Args:
            path: The file to write.

        Raises:
            FileError: The file cannot be written.
        """
        marks = {"on_front": set(self.front), "unbeaten": set(self.unbeaten)}
        rows = [
            setting | asdict(metrics) | {name: int(index in marked) for name, marked in marks.items()}
            for index, (setting, metrics) in enumerate(zip(self.settings, self.metrics, strict=True))
        ]
        swept, marked = ([Column(name, name) for name in names] for names in (self.sweep, marks))
        Table([*swept, *columns(self.cutoff), *marked], rows).write(path)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        budget: float | None = None,
        inside_budget: float | None = None,
        rate_budget: float | None = None,
        *,
        title: str = "",
    ) -> "Figure":
        """Draw maps of the errors and the smoothness through the recommended setting, and the rate against each error.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.
            budget: The largest wrench error that the recommended setting may have, as in `recommend`.
            inside_budget: The largest wrench error that it may have inside the workspace.
            rate_budget: The largest rate of a tension that it may have, in N/s.
            title: The figure's title. By default the robot, the trajectory and the method.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            InputError: A budget is not a positive number.
            FileError: The file cannot be written, or its name has another ending.
        """
        from xacta.plots.tuning import Swept, plot_tuning

        advice, costs = Advice.of(self, budget, inside_budget, rate_budget), costs_of(self)
        fronts = [pareto_front(error, costs[:, RATE]) for error in costs.T[:RATE]]
        share = self.grid("high_frequency_share")
        shown = Swept(self.sweep, costs, share, self.cutoff, fronts, advice.budgets, advice.index)
        return plot_tuning(path, shown, title or self.title)

    def __repr__(self) -> str:
        return report(Advice.of(self))

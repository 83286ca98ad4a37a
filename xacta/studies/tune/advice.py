"""The rule by which a sweep recommends a setting. docs/studies.md gives the reasons."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.mechanics.trajectory import positive
from xacta.method import Method
from xacta.studies.tune.measurements import ERROR, INSIDE, RATE, Measurements, costs_of, rounded
from xacta.studies.tune.pareto import unbeaten
from xacta.studies.tune.ranges import single_value, tension_range

PAIRS = [ERROR, RATE], [INSIDE, RATE]
ALLOWANCE = 1e-4  # share of the tension range that the default budget adds
CLOSE = 1.02  # values within this factor of the least are as good as the least
WORTH_SETTLING = 0.8  # a longer settling time must bring the rate down to this share


@dataclass(frozen=True, eq=False)
class Advice:
    """The row that a tuning recommends. The rows are the settings, and then the method as given."""

    tuning: Measurements
    costs: Array
    budgets: Array  # one a cost, or infinity
    within: NDArray[np.bool_]  # the rows that keep every budget
    index: int | None
    settled: "dict[float, Advice]" = field(default_factory=dict)  # with each other settling time

    @classmethod
    def of(
        cls,
        tuning: Measurements,
        budget: float | None = None,
        inside_budget: float | None = None,
        rate_budget: float | None = None,
    ) -> "Advice":
        given = {"budget": budget, "inside_budget": inside_budget, "rate_budget": rate_budget}
        budgets = rounded(np.array([np.inf if each is None else positive(name, each) for name, each in given.items()]))
        costs = costs_of(tuning)
        errors = costs[:-1, ERROR][(costs[:-1] <= budgets).all(axis=1)]
        if budget is None and errors.size:
            spare = CLOSE if rate_budget is None else 1  # a rate within its budget is worth no further error
            budgets[ERROR] = errors.min() and spare * errors.min() + ALLOWANCE * tension_range(tuning.problem)
        return cls._within(tuning, budgets)

    @classmethod
    def _within(cls, tuning: Measurements, budgets: Array) -> "Advice":
        costs, settled = (
            costs_of(tuning),
            {time: cls._within(each, budgets) for time, each in (tuning.settled or {}).items()},
        )
        within = np.asarray((costs <= budgets).all(axis=1))
        if not within[:-1].any():
            return cls(tuning, costs, budgets, within, None, settled)
        equals = np.flatnonzero((costs == _best(costs, within)).all(axis=1)).tolist()
        swept = [row for row in equals if row < len(tuning.settings)]
        nearest = min(swept, key=lambda row: _distance(tuning, row)) if swept else equals[0]
        return cls(tuning, costs, budgets, within, nearest, settled)

    @property
    def rate(self) -> float:
        """That of the recommended row, or infinity."""
        return np.inf if self.index is None else float(self.costs[self.index, RATE])

    @property
    def best(self) -> "tuple[float | None, Advice]":
        """The other settling time to recommend, if any is worth its lag, and the advice that goes with it."""
        best: tuple[float | None, Advice] = None, self
        for time, advice in self.settled.items():
            best = (time, advice) if advice.rate < WORTH_SETTLING * best[1].rate else best
        return best

    @property
    def setting(self) -> dict[str, float] | None:
        """The values to change. There are none if the method is best as it was given."""
        return None if self.index is None else [*self.tuning.settings, {}][self.index]

    @property
    def method(self) -> Method | None:
        return None if (setting := self.setting) is None else self.tuning.method.replace(**setting)


def on_both_fronts(costs: Array) -> NDArray[np.bool_]:
    """The rows that none beats in error and rate, and none in error inside and rate."""
    return unbeaten(costs[:, PAIRS[0]]) & unbeaten(costs[:, PAIRS[1]])


def _best(costs: Array, within: NDArray[np.bool_]) -> Array:
    """The costs of the row to recommend. Its rivals are the whole table if possible, or else the rows `within`."""
    for rivals in (costs, np.where(within[:, None], costs, np.nan)):
        if len(fit := costs[within & on_both_fronts(rivals)]):  # along these, both errors fall as the rate rises
            close = fit[fit[:, RATE] <= CLOSE * fit[:, RATE].min()]
            return np.asarray(close[close[:, RATE].argmax()])
    fit = costs[within]  # several share the least rate, as under a rate limit, and none is best in both errors
    return np.asarray(fit[np.lexsort(fit.T)[0]])


def _distance(tuning: Measurements, index: int) -> float:
    """How far a setting lies from the method as given, as a sum of logarithms of ratios."""
    pairs = ((value, single_value(tuning.method, name)) for name, value in tuning.settings[index].items())
    return float(sum(abs(np.log(value / given)) for value, given in pairs if value > 0 and given > 0))

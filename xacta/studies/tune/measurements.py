"""What a sweep measured, and the three costs by which its settings are judged."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.method import Method
from xacta.problem import Problem
from xacta.studies.metrics.measure import Metrics
from xacta.studies.tune.ranges import tension_range

ERROR, INSIDE, RATE = range(3)  # the columns of the costs
ROUNDING = 1e-10  # share of the tension range below which a cost counts as 0
DIGITS = 9  # costs that agree to so many digits are equal


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """The data of a `Tuning`, which explains each field."""

    problem: Problem
    method: Method
    sweep: dict[str, Array]
    settings: list[dict[str, float]]
    metrics: list[Metrics]
    as_given: Metrics
    outside: NDArray[np.bool_]
    cutoff: float
    max_error: float | None = None
    title: str = ""
    settled: "dict[float, Self] | None" = None


def rounding_of(tuning: Measurements) -> float:
    return ROUNDING * tension_range(tuning.problem)


def costs_of(tuning: Measurements) -> Array:
    """Error, error inside and largest rate of each setting, and last of the method as given. NaN if it fails."""
    rows = [*tuning.metrics, tuning.as_given]
    costs = np.array([[each.error, each.error_inside, each.tension_rate] for each in rows], dtype=float)
    costs[np.isnan(costs) | (costs <= rounding_of(tuning))] = 0
    costs[[each.failures > 0 for each in rows]] = np.nan
    return rounded(costs)


def rounded(values: Array) -> Array:
    return np.reshape([float(f"{value:.{DIGITS}g}") for value in values.ravel().tolist()], values.shape)

"""All that is solved for, apart from the samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, Rows
from xacta.method import Method
from xacta.options import AUTOMATIC
from xacta.problem import Problem
from xacta.runs.series import ALL, Inputs, Series
from xacta.solver import Solver
from xacta.symbolic.parameters import checked_safeguard


@dataclass(frozen=True, eq=False)
class Setup:
    """A problem, a method and the safeguards. `max_rate` is in N/s, with infinity for a cable that has no limit."""

    problem: Problem
    method: Method
    max_rate: ArrayLike | None = None
    max_error: float | None = None
    fallback: ArrayLike | None = None

    def solver(self, backend: str | None = None, max_iterations: int | None = None) -> Solver:
        """Its rate limit comes with each sample, from `inputs`."""
        safeguards: dict[str, Any] = {"max_error": self.max_error, "fallback": self.fallback}
        max_step = None if self.max_rate is None else np.inf
        return Solver(
            self.problem, self.method, backend, max_iterations=max_iterations, max_step=max_step, **safeguards
        )

    def inputs(self, solver: Solver, series: Series, rows: Rows = ALL) -> Inputs:
        """The arguments of `solver.solve_many` for those samples."""
        W, w, parameters = series.inputs(self.problem, self.method, rows)
        if self.max_rate is not None:
            parameters[solver._declaration.safeguards["max_step"]] = self.max_steps(series, rows)
        return Inputs(W, w, parameters)

    def max_steps(self, series: Series, rows: Rows = ALL) -> Array | None:
        """The rate limit in N, one row a sample."""
        return None if self.max_rate is None else self.max_rates * series.periods[rows][:, None]

    @property
    def max_rates(self) -> Array:
        """The rate limit of each cable in N/s, or infinity."""
        rates = checked_safeguard("max_rate", np.inf if self.max_rate is None else self.max_rate, self.problem.cables)
        return np.where(rates == AUTOMATIC, np.inf, rates)

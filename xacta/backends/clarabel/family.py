"""AC, RAC, EAC, NTNU and users' barrier methods, from their definitions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.backends.base import Attempt
from xacta.backends.clarabel.barriers import Logarithm, Relaxed
from xacta.backends.clarabel.costs import Cost, MethodTwin, Powers, SmoothAbsolute, Squares, TwinCost
from xacta.backends.clarabel.margins import Margins
from xacta.backends.clarabel.passes import deepest, minimise
from xacta.backends.clarabel.pieces import Programs
from xacta.mechanics.equilibrium import Equilibrium
from xacta.methods import EAC, NTNU, RAC
from xacta.methods.rate_limit import WRENCH_WEIGHT, NearestWithinReach
from xacta.result import Status, Unsolved

SATURATED = 20.0  # from here on, tanh rounds to 1


def least_singular_value(W: Array, forces: int | None, lever_arm: float) -> float:
    """A soft minimum. The first rows of W are `forces`, and the others are moments."""
    units = np.where(np.arange(len(W)) < (forces or len(W)), 1, lever_arm)
    values = np.linalg.svd(W / units[:, None], compute_uv=False)
    return float(1 / np.linalg.norm(1 / values)) if len(values) == len(W) else 0.0


class Sample:
    """One sample for a barrier method. `method` holds numbers, and W has zeros for cables that are off.

    `wrench` is W and w, and `weighed` gives the two as the cost of a wrench error takes them.
    """

    def __init__(
        self,
        programs: Programs,
        method: Any,
        twin: MethodTwin | None,
        margins: Margins,
        wrench: tuple[Array, Array],
        weighed: Callable[[], tuple[Array, Array]],
    ) -> None:
        self.programs, self.method, self.margins, self.weighed = programs, method, margins, weighed
        self.W, self.w = W, w = wrench
        self.middle = (margins.lower + margins.upper) / 2
        self.equilibrium = Equilibrium(W, w, margins.active)
        weights = np.concatenate([method.lower_weight, method.upper_weight, margins.constraint_weights])
        self.logarithm = Logarithm(weights)
        self.costs: list[Cost] = []
        self.clearance = 1.0  # from a singular pose, as a share of the band, and 1 beyond it
        W, w = wrench if isinstance(method, RAC) else weighed()
        if twin is not None:
            self.costs = [TwinCost(twin, W, w)]
        elif isinstance(method, NTNU):
            self.costs = self._ntnu_costs(W, w)
        elif isinstance(method, NearestWithinReach):
            rows, shares = np.vstack([W, np.eye(W.shape[1])]), [WRENCH_WEIGHT] * len(w) + [1] * W.shape[1]
            self.costs = [Squares(rows, np.append(w, method.reach_target), method.reach_weight * np.array(shares))]

    def settle(self, last: Array, time: float, period: float) -> None:
        """Pull towards the `last` output, with the barrier's curvature at mid-range, or half of that at rest."""
        method, span = self.method, self.margins.span
        share = method.lower_weight / (method.lower_weight + method.upper_weight)  # of the range, where it rests
        at_rest = method.lower_weight / (share * span) ** 2 + method.upper_weight / ((1 - share) * span) ** 2
        weight = np.maximum(4 / span**2, at_rest / 4) * self.margins.active * time / period
        if time > 0:
            self.costs.append(Squares(np.eye(len(last)), last, weight))

    def add_band(self, forces: int | None, lever_arm: float) -> None:
        if self.method.singular_band and self.equilibrium.full_rank:
            self.clearance = min(least_singular_value(self.W, forces, lever_arm) / self.method.singular_band, 1)

    def solve(self, slack: bool) -> Attempt:
        if isinstance(self.method, EAC):
            return self._extended()
        if isinstance(self.method, RAC):
            return Attempt(self._relaxed())
        if slack:
            return Attempt(self._with_slack(self.costs, self.middle), slack=True)
        return Attempt(self._strict(self.costs, self._on_wrench(), self.equilibrium.null_space))

    def _on_wrench(self) -> Array:
        if not self.equilibrium.reachable(self.middle):
            raise Unsolved(Status.INFEASIBLE)
        return self.equilibrium.nearest(self.middle)

    def _strict(self, costs: list[Cost], start: Array, directions: Array) -> Array:
        if not self.margins.least(start) > 0:
            start, ceiling = deepest(self.programs, self.margins, start, directions)
            if not self.margins.least(start) > 0:
                hopeless = ceiling <= 1e-10 * self.margins.span.max()
                raise Unsolved(Status.INFEASIBLE if hopeless else Status.NUMERICAL_ERROR)
        return minimise(self.programs, self.margins, self.logarithm, costs, start, directions)

    def _with_slack(self, costs: list[Cost], start: Array) -> Array:
        return self._strict(costs, start, np.eye(len(start)))

    def _relaxed(self, enough: float = np.inf) -> Array:
        """RAC's tensions, or any that meet the wrench if all fall short of the threshold by `enough`."""
        delta = self.method.delta * self.method.force_scale
        start, directions = self._on_wrench(), self.equilibrium.null_space
        if not self.margins.least(start) > delta:
            start, ceiling = deepest(self.programs, self.margins, start, directions)
            if delta - ceiling > enough:
                return start
        if self.margins.least(start) > delta:  # if the plain barrier keeps this distance, the two barriers agree
            start = minimise(self.programs, self.margins, self.logarithm, self.costs, start, directions)
            if self.margins.least(start) >= delta:
                return start
        barrier = Relaxed(self.logarithm.weights, delta, self.method.k2 + 1)
        return minimise(self.programs, self.margins, barrier, self.costs, start, directions)

    def _extended(self) -> Attempt:
        method, start, mu = self.method, self.middle, 1.0
        if self.equilibrium.full_rank and self.clearance > 1 / 8:
            relaxed = self._relaxed(enough=method.force_scale * SATURATED ** (1 / (method.k3 + 1)))
            margin = self.margins.at(relaxed)[self.margins.counted] / method.force_scale
            band = np.array([np.cbrt(30) * (1 - self.clearance), (4 - 8 * self.clearance) / (8 * self.clearance - 1)])
            short = np.clip(np.append(method.delta - margin, method.delta * band), 0, None)
            mu = float(np.tanh(np.sum(short ** (method.k3 + 1))))
            if mu == 0:
                return Attempt(relaxed)
            if margin.min() > 0:
                start = relaxed
        weight = (method.gamma + method.eta / np.square(mu)) * (method.wrench_weights / method.force_scale) ** 2
        rigid = (1e11 / self.margins.span.max()) ** 2  # a larger weight moves no digit of the tensions
        costs = [*self.costs, Squares(*self.weighed(), np.minimum(weight, rigid))]
        return Attempt(self._with_slack(costs, start), mu=mu, slack=True)

    def _ntnu_costs(self, W: Array, w: Array) -> list[Cost]:
        method, scale = self.method, 2 / self.margins.span
        preferred = np.where(method.preferred < 0, self.middle, method.preferred)
        costs: list[Cost] = [
            Squares(np.eye(len(scale)), preferred, scale**2) if method.p == 2 else Powers(scale, preferred, method.p)
        ]
        if method.slack:
            costs.append(Squares(W, w, np.ones(len(w))))
            for row, target, b, epsilon in zip(W, w, method.b, method.epsilon, strict=True):
                if b > 0:
                    costs.append(SmoothAbsolute(row, target, b, np.sqrt(epsilon)))
        return costs

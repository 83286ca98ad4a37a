"""The `ipopt` back end: a general solver on the same declaration as `newton`."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from xacta.arrays import Array
from xacta.backends.base import Attempt, PythonBackend
from xacta.backends.ipopt.barrier import STRATEGIES, RelaxedProgram, StrictProgram
from xacta.backends.ipopt.boxed import CostProgram, NormProgram
from xacta.backends.ipopt.interior import NONE, Interior
from xacta.backends.ipopt.nlp import Budget
from xacta.backends.optimality.barrier import BarrierConditions
from xacta.backends.optimality.boxed import CostConditions
from xacta.mechanics.equilibrium import Equilibrium, settle
from xacta.method import BarrierMethod, RelaxedMethod, TwoStageMethod
from xacta.methods.min_norm import MinNorm
from xacta.result import Status, Unsolved
from xacta.symbolic.declaration import Declaration

ACCURACY = 1e-7  # share of the tension range by which an answer may miss its optimality conditions
POLISH = 1e-4  # up to here the correction is applied: in a cost of 1e8, IPOPT's line search sees no less


class Ipopt(PythonBackend):
    """Solves every sample from a cold start. `max_iterations` caps the sum over all of its stages.

    IPOPT's own verdict depends on scaling, so an answer counts only once its residual in newtons is small.
    """

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self._budget = Budget(max_iterations)
        self._strict_programs: dict[int, StrictProgram] = {}

    def attempt(self, W: Array, w: Array) -> Attempt:
        self._budget.used, method = 0, self.declaration.method
        try:
            if isinstance(method, BarrierMethod):
                found = self._barrier(W, w)
            else:
                found = self._minimum_norm(W, w) if isinstance(method, MinNorm) else self._least_cost(W, w)
        except Unsolved as unsolved:
            found = Attempt(None, unsolved.status)
        return found._replace(iterations=self._budget.used)

    def _barrier(self, W: Array, w: Array) -> Attempt:
        method, equilibrium = self.declaration.method, Equilibrium(W, w, self.values["active"])
        everywhere = np.eye(len(self._middle))
        if isinstance(method, TwoStageMethod):
            start, mu = self._middle, 1.0
            if not self._conditions.is_singular(W, w, self.values):
                relaxed = self._relaxed(W, w, equilibrium)
                mu = self._conditions.switch(relaxed, W, w, self.values)
                if mu == 0:
                    return Attempt(relaxed)
                if (self._strict_program(0).factors(relaxed, W, w, self.values) > 0).all():
                    start = relaxed
            self.weighed(W, w)
            return Attempt(self._strict(W, w, start, everywhere, mu), mu=mu, slack=True)
        if isinstance(method, RelaxedMethod):
            return Attempt(self._relaxed(W, w, equilibrium))
        if self.declaration.slack_cost is not None:
            self.weighed(W, w)
            return Attempt(self._strict(W, w, self._middle, everywhere), slack=True)
        return Attempt(self._strict(W, w, self._on_wrench(equilibrium), equilibrium.null_space))

    def _relaxed(self, W: Array, w: Array, equilibrium: Equilibrium) -> Array:
        return self._verified(
            self._on_wrench(equilibrium),
            lambda start, _: self._relaxed_program.solve(W, w, self.values, start, equilibrium.null_space),
            lambda tension: self._conditions.optimum(tension, W, w, self.values, 0.0),
        )

    def _strict(self, W: Array, w: Array, start: Array, directions: Array, mu: float = 0.0) -> Array:
        if not (self._strict_program(0).factors(start, W, w, self.values) > 0).all():
            start, room = self._interior.find(W, self.values, start, directions)
            if room <= NONE:
                raise Unsolved(Status.INFEASIBLE)
        if directions.size == 0:
            return start
        root = np.sqrt(self._conditions.compliance(mu, self.values)) if mu else np.ones(len(w))
        return self._verified(
            start,
            lambda start, turn: self._strict_program(turn).solve(W, w, self.values, start, directions, root),
            lambda tension: self._conditions.optimum(tension, W, w, self.values, mu),
        )

    def _least_cost(self, W: Array, w: Array) -> Attempt:
        self.weighed(W, w)
        program, conditions = self._cost_program
        tension = self._verified(
            self._middle,
            lambda *_: program.solve(W, w, self.values),
            lambda tension: conditions.optimum(tension, W, w, self.values),
        )
        return Attempt(tension, slack=True)

    def _minimum_norm(self, W: Array, w: Array) -> Attempt:
        equilibrium = Equilibrium(W, w, self.values["active"])
        start, room = self._interior.find(W, self.values, self._on_wrench(equilibrium), equilibrium.null_space)
        if room < -NONE:
            raise Unsolved(Status.INFEASIBLE)
        tension, converged = self._norm_program.solve(W, w, self.values, start, equilibrium.null_space)
        if not converged:
            raise Unsolved(Status.NUMERICAL_ERROR)
        return Attempt(settle(equilibrium.W, w, tension, self.values["lower"], self.values["upper"]))

    def _verified(
        self, tension: Array, solve: Callable[[Array, int], Array], optimum: Callable[[Array], Array]
    ) -> Array:
        """IPOPT's tensions, restarted from their own correction until they lie next to the optimum."""
        span = self.values["upper"] - self.values["lower"]
        for turn in range(len(STRATEGIES)):
            tension = solve(tension, turn)
            corrected = optimum(tension)
            miss = (np.abs(corrected - tension) * self.values["active"] / span).max()
            if miss <= POLISH:
                return tension if miss <= ACCURACY else corrected
            if np.isfinite(miss):
                tension = corrected
        raise Unsolved(Status.NUMERICAL_ERROR)

    def _on_wrench(self, equilibrium: Equilibrium) -> Array:
        if not equilibrium.reachable(self._middle):
            raise Unsolved(Status.INFEASIBLE)
        return equilibrium.nearest(self._middle)

    @property
    def _middle(self) -> Array:
        return (self.values["lower"] + self.values["upper"]) / 2

    @cached_property
    def _conditions(self) -> BarrierConditions:
        return BarrierConditions(self.declaration)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self.declaration, self._budget)

    @cached_property
    def _relaxed_program(self) -> RelaxedProgram:
        return RelaxedProgram(self.declaration, self._budget)

    def _strict_program(self, turn: int) -> StrictProgram:
        if turn not in self._strict_programs:
            self._strict_programs[turn] = StrictProgram(self.declaration, self._budget, STRATEGIES[turn])
        return self._strict_programs[turn]

    @cached_property
    def _cost_program(self) -> tuple[CostProgram, CostConditions]:
        return CostProgram(self.declaration, self._budget), CostConditions(self.declaration)

    @cached_property
    def _norm_program(self) -> NormProgram:
        return NormProgram(self.declaration, self._budget)

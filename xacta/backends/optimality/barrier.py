"""The optimality conditions of the barrier methods."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.optimality.correction import Correction, Terms
from xacta.backends.optimality.evaluator import Evaluator
from xacta.mechanics.equilibrium import Equilibrium
from xacta.method import RelaxedMethod, TwoStageMethod
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.singularity import CORE


class BarrierConditions:
    """∇f − Σ z_k ∇g_k + Wᵀλ = 0,   z_k g_k = c_k,   W τ − w = C λ or λ = ∇slack_cost(W τ − w)."""

    def __init__(self, declaration: Declaration) -> None:
        self._declaration, formulas, factors = declaration, declaration.formulas, declaration.factors
        self._relaxes = isinstance(declaration.method, RelaxedMethod)
        rows = declaration.scalar_rows
        self._strict = Terms(
            declaration, declaration.cost, factors[rows], declaration.weights[rows], declaration.matrices
        )
        if self._relaxes:
            self._relaxed = Terms(declaration, declaration.relaxed_cost, ca.SX(0, 1), ca.SX(0, 1))
        if isinstance(declaration.method, TwoStageMethod):
            mu = ca.SX.sym("mu")
            self._switch = Evaluator(declaration, [formulas.switch(declaration.shortfall(factors))])
            band = declaration.singular_band
            self._in_core = Evaluator(
                declaration, [0 if band is None else declaration.least_singular_value < CORE * band]
            )
            compliance = formulas.compliance(mu) * ca.SX.ones(declaration.dof)
            self._compliance = ca.Function("compliance", [mu, declaration.parameters], [compliance])

    def is_singular(self, W: Array, w: Array, values: Mapping[str, Array]) -> bool:
        """Whether μ is 1 for want of rank, so that there is no first stage."""
        in_core = self._in_core(values["lower"], W, w, self._declaration.pack(values))[0][0]
        return bool(in_core) or not Equilibrium(W, w, values["active"]).full_rank

    def switch(self, relaxed: Array, W: Array, w: Array, values: Mapping[str, Array]) -> float:
        """μ, from the answer of the first stage."""
        return float(self._switch(relaxed, W, w, self._declaration.pack(values))[0][0])

    def compliance(self, mu: float, values: Mapping[str, Array]) -> Array:
        return np.asarray(self._compliance(mu, self._declaration.pack(values)).full().ravel())

    def optimum(self, tension: Array, W: Array, w: Array, values: Mapping[str, Array], mu: float) -> Array:
        """The tensions that meet the conditions, reached from `tension`; NaN if the steps do not settle."""
        terms = self._relaxed if self._relaxes and mu == 0 else self._strict
        compliance = self.compliance(mu, values) if mu else None
        start = np.where(values["active"], tension, (values["lower"] + values["upper"]) / 2)
        try:
            with np.errstate(all="ignore"):
                return Correction(terms, W, w, values, compliance).settle(start)
        except np.linalg.LinAlgError:
            return np.full(len(tension), np.nan)

"""The programs of the barrier methods. Each ranges over τ = start + basis · x."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.ipopt.cholesky import CholeskyLinks
from xacta.backends.ipopt.nlp import Budget, Nlp, moving_tension, padded
from xacta.method import TwoStageMethod
from xacta.symbolic.declaration import Declaration, weighed

# Where costs reach 1e12, rounding keeps the gradient above any tolerance: stop once the cost stands still.
STALLED: dict[str, Any] = {
    "acceptable_tol": 1e20,
    "acceptable_dual_inf_tol": 1e300,
    "acceptable_constr_viol_tol": 1e-12,
    "acceptable_compl_inf_tol": 1e-9,
    "acceptable_obj_change_tol": 1e-15,
}
# How IPOPT lowers its own barrier. Where one rule stalls, the next usually does not.
STRATEGIES: tuple[dict[str, Any], ...] = (
    {"mu_strategy": "adaptive", "mu_oracle": "loqo"},
    {"mu_strategy": "adaptive", "mu_oracle": "quality-function"},
    {"mu_strategy": "monotone", "mu_init": 100.0},
)


class RelaxedProgram:
    """minimise objective + Σ c_k β(g_k), which needs no constraint at all."""

    def __init__(self, declaration: Declaration, budget: Budget) -> None:
        self._declaration, cables = declaration, declaration.cables
        x, start, basis = moving_tension(cables)
        cost = ca.substitute(declaration.relaxed_cost, declaration.tension, start + basis @ x)
        self._program = Nlp(declaration, budget, [x], cost, [], [start, basis], **STALLED)

    def solve(self, W: Array, w: Array, values: Mapping[str, Array], start: Array, directions: Array) -> Array:
        if directions.size == 0:
            return start
        basis, free = padded(directions * (values["upper"] - values["lower"]).max())
        x, _ = self._program.solve([W, w, self._declaration.pack(values), start, basis], lbx=-free, ubx=free)
        return start + basis @ x


class StrictProgram:
    """minimise objective − Σ c_k log s_k + slack cost, subject to s = g(τ) and root · e = W τ − w.

    The margins s are variables, so that they keep their digits next to a limit of 1 MN. With e as a variable,
    EAC's slack cost is ‖e‖²/2 for root² = compliance, which stays regular as μ → 0.
    A matrix enters by its Cholesky factor L, with −log det = −2 Σ log L_jj.
    """

    def __init__(self, declaration: Declaration, budget: Budget, strategy: dict[str, Any]) -> None:
        self._declaration, cables, dof = declaration, declaration.cables, declaration.dof
        x, start, basis = moving_tension(cables)
        self._scalars, self._matrices = declaration.scalar_rows, CholeskyLinks(declaration)
        count = len(self._scalars)
        margin, size, root = ca.SX.sym("s", count), ca.SX.sym("size", count), ca.SX.sym("root", dof)
        cost = declaration.cost - ca.dot(declaration.weights[self._scalars], ca.log(margin)) + self._matrices.barrier
        variables = [x, margin, self._matrices.variables]
        links = ca.vertcat(declaration.factors[self._scalars] / size - margin, self._matrices.links())
        two_stage = isinstance(declaration.method, TwoStageMethod)
        self._errors = dof if two_stage or declaration.slack_cost is not None else 0
        if self._errors:
            error = declaration.error
            cost += ca.sumsqr(error) / 2 if two_stage else declaration.slack_cost
            gap = declaration.weighed(declaration.live_W @ declaration.tension - declaration.w) - root * error
            variables.append(error)
            links = ca.vertcat(links, gap / ca.mmax(declaration.upper - declaration.lower))
        cost, links = ca.substitute([cost, links], [declaration.tension], [start + basis @ x])
        self._program = Nlp(
            declaration,
            budget,
            variables,
            cost,
            [links],
            [start, basis, size, root, *self._matrices.scalings],
            **STALLED,
            **strategy,
        )
        self._factors = declaration.function("factors", [declaration.factors])

    def factors(self, tension: Array, W: Array, w: Array, values: Mapping[str, Array]) -> Array:
        return np.asarray(self._factors(tension, W.ravel(), w, self._declaration.pack(values)).full().ravel())

    def solve(
        self, W: Array, w: Array, values: Mapping[str, Array], start: Array, directions: Array, root: Array
    ) -> Array:
        span = (values["upper"] - values["lower"]).max()
        basis, free = padded(directions * span)
        margin = self.factors(start, W, w, values)[self._scalars]
        scalings, roots = self._matrices.start(start, W, values, 1e-3 * span)
        size = np.maximum(np.abs(margin), 1e-3 * span)
        error = weighed(values, (W * values["active"]) @ start - w) / root
        unbounded = np.full(self._errors, np.inf)
        x, _ = self._program.solve(
            [W, w, self._declaration.pack(values), start, basis, size, root, *scalings],
            x0=np.concatenate([np.zeros(len(start)), margin / size, roots, np.nan_to_num(error)[: self._errors]]),
            lbx=np.concatenate([-free, np.zeros(len(margin)), self._matrices.least, -unbounded]),
            ubx=np.concatenate([free, np.full(len(margin) + len(roots), np.inf), unbounded]),
            lbg=0,
            ubg=0,
        )
        return start + basis @ x[: len(start)]

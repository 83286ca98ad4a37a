"""The programs over the closed box of tensions: Laval and the minimum norms."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.ipopt.nlp import Budget, Nlp, moving_tension, padded
from xacta.symbolic.declaration import Declaration

# A tension at a limit with no multiplier converges as the root of the tolerance, so that must be tiny.
TIGHT: dict[str, Any] = {"tol": 1e-15, "acceptable_tol": 1e-12, "mu_strategy": "adaptive", "mu_min": 1e-20}


class CostProgram:
    """minimise the method's `cost` over lower ≤ τ ≤ upper."""

    def __init__(self, declaration: Declaration, budget: Budget) -> None:
        self._declaration = declaration
        x, span = ca.SX.sym("x", declaration.cables), declaration.upper - declaration.lower
        tension = (declaration.lower + span * x) * declaration.active
        error = declaration.weighed(declaration.W @ tension - declaration.w)
        cost = declaration.formulas.cost(tension, error, declaration.lower, declaration.upper)
        cost /= ca.mmax(span) ** 2
        self._program = Nlp(declaration, budget, [x], cost, [], [], **TIGHT)

    def solve(self, W: Array, w: Array, values: Mapping[str, Array]) -> Array:
        x, _ = self._program.solve([W, w, self._declaration.pack(values)], x0=0.5, lbx=0, ubx=1)
        return values["lower"] + (values["upper"] - values["lower"]) * x


class NormProgram:
    """minimise ‖τ‖ over τ = start + basis · x within the limits. Tensions are never negative."""

    def __init__(self, declaration: Declaration, budget: Budget) -> None:
        self._declaration, cables, order = declaration, declaration.cables, declaration.formulas.order
        x, start, basis = moving_tension(cables)
        peak, tension = ca.SX.sym("peak"), start + basis @ x
        live = tension * declaration.active
        cost = peak if order == np.inf else ca.sum1(live**order) + (peak - 2) ** 2  # parks an unused peak
        self._program = Nlp(declaration, budget, [x, peak], cost, [tension, peak - live], [start, basis], **TIGHT)

    def solve(
        self, W: Array, w: Array, values: Mapping[str, Array], start: Array, directions: Array
    ) -> tuple[Array, bool]:
        if directions.size == 0:
            return start, True
        scale, (basis, free) = values["upper"].max(), padded(directions)
        widening = 1e-12  # leaves an interior where the wrench pins a cable to its limit
        x, converged = self._program.solve(
            [W, w, self._declaration.pack(values), start / scale, basis],
            x0=np.append(np.zeros(len(start)), 2),
            lbx=np.append(-free, -np.inf),
            ubx=np.append(free, np.inf),
            lbg=np.concatenate([values["lower"] / scale - widening, np.zeros(len(start))]),
            ubg=np.concatenate([values["upper"] / scale + widening, np.full(len(start), np.inf)]),
        )
        return start + scale * basis @ x[:-1], converged

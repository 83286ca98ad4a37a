"""The correction that makes given tensions meet the optimality conditions of a barrier method.

A gradient's norm says nothing where a margin is 1e-8 N. Nor does one Newton step: a tension that is wrongly
stuck at a limit only doubles its margin. So steps are repeated until tensions and margins have both settled.
"""

from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.optimality.evaluator import Evaluator
from xacta.backends.optimality.matrices import MatrixPair
from xacta.mechanics.equilibrium import Equilibrium
from xacta.symbolic.declaration import Declaration, weighed
from xacta.symbolic.margins import MatrixMargin
from xacta.symbolic.spectrum import unpacked

MAX_STEPS = 200
HEAVY = 1e12  # a factor on the barrier that outweighs the costs
HUGE = 1e100  # a larger margin moves no tension, and its square might overflow


class Terms:
    """The derivatives of smooth(τ) − Σ weights log factors + slack_cost(error), and the `matrices` with theirs."""

    def __init__(
        self,
        declaration: Declaration,
        smooth: Expression,
        factors: Expression,
        weights: Expression,
        matrices: Sequence[MatrixMargin] = (),
    ) -> None:
        self.declaration, tension, error = declaration, declaration.tension, declaration.error
        self.has_slack_cost = declaration.slack_cost is not None and factors.numel() > 0
        slack = declaration.slack_cost if self.has_slack_cost else ca.SX(0)
        dual = ca.SX.sym("dual", factors.numel())
        self.first = Evaluator(declaration, [ca.gradient(smooth, tension), ca.gradient(slack, error)], error)
        factors = ca.if_else(factors > HUGE, HUGE, factors)
        self.margins = Evaluator(declaration, [factors, ca.jacobian(factors, tension), weights])
        flat = [(ca.vec(unpacked(each.bound)), each.weight) for each in matrices]
        self.matrices = [Evaluator(declaration, [each, ca.jacobian(each, tension).T, weight]) for each, weight in flat]
        hessians = [
            ca.hessian(smooth - ca.dot(dual, factors), tension)[0],
            ca.diag(ca.hessian(slack, error)[0]),
        ]
        self.second = Evaluator(declaration, hessians, error, dual)


class Correction:
    """Primal–dual Newton steps on the full KKT matrix, for one sample.

    Each margin is a variable beside its multiplier, its `dual`, so it keeps digits that τ − lower has lost.
    """

    def __init__(self, terms: Terms, W: Array, w: Array, values: Mapping[str, Array], compliance: Array | None) -> None:
        self.terms, self.data, self.compliance = terms, (W, w, terms.declaration.pack(values)), compliance
        self.W, self.w = weighed(values, W * values["active"]), weighed(values, w)
        self.span = values["upper"] - values["lower"]
        self.scale = float(self.span.max())
        exact = compliance is None and not terms.has_slack_cost
        self.equilibrium = Equilibrium(W, w, values["active"]) if exact else None
        self.directions = self.equilibrium.null_space if self.equilibrium else np.eye(len(self.span))

    def settle(self, tension: Array) -> Array:
        """The corrected tensions, or NaN if the steps do not settle."""
        settled = self._follow(tension, 1.0, 1e-16 * self.scale)
        if self.terms.matrices and np.isnan(settled).any():  # from beyond a curved boundary, steps can jam against it
            return self._follow(tension, HEAVY, 0.1 * self.scale)
        return settled

    def _follow(self, tension: Array, heaviness: float, floor: float) -> Array:
        """Start with no margin below `floor`, and with a factor `heaviness` on the barrier that falls to 1."""
        unsettled = np.full(len(tension), np.nan)
        if self.equilibrium:
            if not self.equilibrium.reachable(tension):
                return unsettled
            tension = self.equilibrium.nearest(tension)
        factors, _, own_weights = self.terms.margins(tension, *self.data)
        margin, weights = np.maximum(np.abs(factors), floor), heaviness * own_weights
        dual, multiplier = weights / margin, np.zeros(0 if self.equilibrium else len(self.w))
        pairs = [MatrixPair(each(tension, *self.data), floor, heaviness) for each in self.terms.matrices]
        for count in range(MAX_STEPS):
            factors, slopes, _ = self.terms.margins(tension, *self.data)
            loose = (factors > 1e-4 * self.scale) & (np.abs(dual * factors / weights - 1) < 0.1)
            margin, dual = np.where(loose, factors, margin), np.where(loose, weights / factors, dual)
            slopes, excess = slopes.reshape(-1, len(tension)), factors - weights / dual
            rows = [(slopes, excess, margin / dual, dual)]
            rows += [
                pair.rows(each(tension, *self.data)[0]) for pair, each in zip(pairs, self.terms.matrices, strict=True)
            ]
            stacked = (np.concatenate(column) for column in zip(*rows, strict=True))
            step, dual_steps, multiplier_step, bending = self._step(tension, multiplier, len(dual), *stacked)
            dual_step, *of_pairs = np.split(dual_steps, np.cumsum([len(each[1]) for each in rows])[:-1])
            if not np.isfinite(step).all():
                break
            margin_step = (weights - margin * (dual + dual_step)) / dual
            change = np.concatenate(
                [margin_step / margin, dual_step / dual, [0], *map(MatrixPair.aim, pairs, of_pairs)]
            )
            length = self._damped(tension, step, min(1.0, 0.99 / max(-change.min(), 0.5)), bending)
            tension, multiplier = tension + length * step, multiplier + length * multiplier_step
            margin, dual = margin + length * margin_step, dual + length * dual_step
            was_heavy, heaviness = heaviness > 1, max(1.0, heaviness * (0.2 if length > 0.5 else 1))
            weights = heaviness * own_weights
            for pair in pairs:
                pair.move(length, heaviness)
            noise = min(1e-11 * 1.3**count, 1e-8) * np.maximum(self.span, 1e-3 * np.abs(tension).max())
            if not was_heavy and (np.abs(step) <= noise).all() and np.abs(change).max() < 0.1:
                return tension
        return unsettled

    def _step(
        self, tension: Array, multiplier: Array, scalars: int, slopes: Array, excess: Array, give: Array, dual: Array
    ) -> tuple[Array, Array, Array, float]:
        """The changes in τ, z and λ, and the curvature of the whole cost along the first.

        `give` is each row's margin over its dual. The first `scalars` rows belong to no matrix.
        """
        error, directions = self.W @ tension - self.w, self.directions
        gradient, pull = self.terms.first(tension, *self.data, error)
        hessian, stiffness = self.terms.second(tension, *self.data, error, dual[:scalars])
        hessian = hessian.reshape(len(tension), -1)
        if self.equilibrium:
            rows, compliance, miss = self.W[:0], error[:0], error[:0]
        elif self.compliance is not None:
            rows, compliance = self.W, np.maximum(self.compliance, (1e-13 * self.scale) ** 2)
            miss = error - compliance * multiplier
        else:
            rows, compliance = self.W, 1 / np.maximum(stiffness, 1e-12 / self.scale**2)
            miss = compliance * (pull - multiplier)
        coupling, count = np.vstack([-slopes, rows]) @ directions, directions.shape[1]
        matrix = np.diag(np.concatenate([np.zeros(count), -give, -compliance]))
        matrix[:count, :count] = directions.T @ hessian @ directions
        matrix[count:, :count], matrix[:count, count:] = coupling, coupling.T
        balance = (gradient - dual @ slopes + multiplier @ rows) @ directions
        units = np.repeat([self.scale, 1 / self.scale], [count, len(coupling)])
        rest = np.concatenate([-balance, excess, -miss])
        solved = units * _solve(matrix * units * units[:, None], rest * units)
        step, last = directions @ solved[:count], count + len(dual)
        bending = step @ hessian @ step + stiffness @ (self.W @ step) ** 2 + (1 / give) @ (slopes @ step) ** 2
        return step, solved[count:last], solved[last:], float(bending)

    def _damped(self, tension: Array, step: Array, length: float, bending: float) -> float:
        """Halve the step while the costs bend much more along it than their Hessian foretold."""

        def slope(at: Array) -> float:
            gradient, pull = self.terms.first(at, *self.data, self.W @ at - self.w)
            return float((gradient + pull @ self.W) @ step)

        if (np.abs(step) <= 1e-11 * self.span).all():
            return length
        before = slope(tension)
        for _ in range(60):
            if slope(tension + length * step) - before <= 1.5 * abs(bending):
                break
            length /= 2
        return length


def _solve(matrix: Array, rest: Array) -> Array:
    """Refinement keeps a step of 1e-16 accurate beside a multiplier of 1e16."""
    solved = np.zeros(len(rest))
    for _ in range(3):
        solved += np.linalg.solve(matrix, rest - matrix @ solved)
    return solved

"""The Hessian of the Newton system, factored so that an active margin cannot drown the flat directions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.symbolic.algebra import clip


@dataclass(frozen=True)
class _RankOne:
    """The factor I + strictly_lower(direction · shareᵀ), on the entries in `support`."""

    support: list[int]
    direction: list[Expression]
    share: list[Expression]


class Hessian:
    """H = L diag(pivots) Lᵀ, for H = diag(diagonal) + curvature + Σ barrier_curvature · normal normalᵀ.

    The first two terms are factored by LDLᵀ, with the pivots kept above `diagonal`, where convexity puts them.
    Each rank-one term then adds a factor in product form, which only ever adds positive numbers and
    costs as much as the term has cables.
    """

    def __init__(self, diagonal: Expression, curvature: Expression) -> None:
        size = diagonal.numel()
        curvature = ca.sparsify(curvature)
        rest = {(i, j): curvature[i, j] for i, j in zip(*curvature.sparsity().get_triplet(), strict=True) if i >= j}
        self.pivots = ca.vertsplit(diagonal)
        self._lower: dict[tuple[int, int], Expression] = {}
        self._updates: list[_RankOne] = []
        for j in range(size):
            if (j, j) in rest:
                self.pivots[j] = self.pivots[j] + ca.fmax(rest[j, j], 0)
            below = [i for i in range(j + 1, size) if (i, j) in rest]
            for i in below:
                self._lower[i, j] = rest[i, j] * (1 / self.pivots[j])
                for k in (k for k in below if k <= i):
                    rest[i, k] = rest.get((i, k), 0) - self._lower[i, j] * rest[k, j]

    @property
    def is_diagonal(self) -> bool:
        return not self._lower and not self._updates

    def keep(self, kept: Callable[[Expression], Expression]) -> None:
        """Replace the entries of L by what `kept` makes of them."""

        def each(entries: Iterable[Expression]) -> list[Expression]:
            return list(map(ca.SX, kept(ca.vertcat(ca.SX(0, 1), *entries)).nonzeros()))

        self._lower = dict(zip(self._lower, each(self._lower.values()), strict=True))
        self._updates = [  # the first direction and the last share are never used
            _RankOne(old.support, [0, *each(old.direction[1:])], [*each(old.share[:-1]), 0]) for old in self._updates
        ]

    def add(self, barrier_curvature: Expression, normal: Expression) -> None:
        direction = ca.vertsplit(self.forward(normal))
        support = [i for i, entry in enumerate(direction) if not entry.is_zero()]
        share = []
        for i in support:
            pivot = self.pivots[i] + barrier_curvature * direction[i] ** 2
            scaled = barrier_curvature / pivot
            share.append(scaled * direction[i])
            barrier_curvature, self.pivots[i] = scaled * self.pivots[i], pivot
        if len(support) == 2 and not self._updates and all(j != support[1] for _, j in self._lower):
            j, i = support  # a pair of cables: the factor folds into one entry of L
            self._lower[i, j] = self._lower.get((i, j), 0) + direction[i] * share[0]
            self._lower = dict(sorted(self._lower.items()))
        elif len(support) > 1:
            self._updates.append(_RankOne(support, [direction[i] for i in support], share))

    def forward(self, columns: Expression) -> Expression:
        """L⁻¹ columns."""
        rows = ca.vertsplit(ca.densify(columns))
        for (i, j), entry in self._lower.items():
            rows[i] = rows[i] - entry * rows[j]
        for update in self._updates:
            carried: Expression = 0
            for i, direction, share in zip(update.support, update.direction, update.share, strict=True):
                rows[i] = rows[i] - direction * carried
                carried = carried + share * rows[i]
        return ca.vertcat(*rows)

    def backward(self, column: Expression) -> Expression:
        """L⁻ᵀ column."""
        rows = ca.vertsplit(column)
        for update in reversed(self._updates):
            carried: Expression = 0
            for i, direction, share in zip(
                update.support[::-1], update.direction[::-1], update.share[::-1], strict=True
            ):
                rows[i] = rows[i] - share * carried
                carried = carried + direction * rows[i]
        for (i, j), entry in reversed(self._lower.items()):
            rows[j] = rows[j] - entry * rows[i]
        return ca.vertcat(*rows)


def margin_curvature(iterate: Iterate, barrier_curvature: Expression) -> Expression:
    """−Σ c_k u_k ∇²g_k over the constraints. A matrix has none: its curvature lies in its pairs' rows.

    For a cone that is (z₋ − z₊) ∇²r, with z = c u and r the radius. Near the axis ∇²r grows like 1/r while
    z₋ − z₊ is still settling. At the answer, (z₋ − z₊) / 2r is a divided difference of the barrier's slope,
    so it is kept between the two factors' curvatures.
    """
    declaration = iterate.declaration
    tension, weighted_dual = declaration.tension, declaration.weights * iterate.dual
    curvature = ca.SX(declaration.cables, declaration.cables)
    k = 2 * declaration.cables
    for margin in declaration.margins:
        if margin.kind == "plain":
            curvature -= weighted_dual[k] * ca.hessian(margin.bound, tension)[0]
        elif margin.kind == "cone":
            jacobian, inverse = ca.jacobian(margin.vector, tension), 1 / margin.radius
            outward = jacobian.T @ (margin.vector * inverse)
            least, greatest = (
                ca.fmin(barrier_curvature[k], barrier_curvature[k + 1]),
                ca.fmax(barrier_curvature[k], barrier_curvature[k + 1]),
            )
            divided_difference = clip((weighted_dual[k] - weighted_dual[k + 1]) * inverse, 2 * least, 2 * greatest)
            curvature += divided_difference * (jacobian.T @ jacobian - outward @ outward.T)
        k += margin.count
    return iterate.at(curvature, iterate.tension)

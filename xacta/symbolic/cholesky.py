"""The normal equations and their factorisation L diag(pivots) Lᵀ, unrolled for generated code."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic.algebra import Projection, total

if TYPE_CHECKING:
    from xacta.symbolic.program import Block, Program


@dataclass(frozen=True)
class Cholesky:
    """A symmetric matrix with this `diagonal`, as L diag(pivots) Lᵀ. `lower[j, k]` is row k and column j of L."""

    diagonal: Expression
    inverse_pivots: Expression
    lower: dict[tuple[int, int], Expression]
    condition: Expression = (
        None  # the trace of the inverse once the diagonal is scaled to 1, which rounding scales with
    )

    def forward(self, matrix: Expression) -> Expression:
        """L⁻¹ matrix."""
        rows = ca.vertsplit(ca.densify(matrix))
        for j, k in sorted(self.lower):
            rows[k] = rows[k] - self.lower[j, k] * rows[j]
        return ca.vertcat(*rows)

    def backward(self, column: Expression) -> Expression:
        """L⁻ᵀ column."""
        rows = ca.vertsplit(column)
        for j, k in sorted(self.lower, reverse=True):
            rows[j] = rows[j] - self.lower[j, k] * rows[k]
        return ca.vertcat(*rows)

    def kept(self, program: "Program", block: "Block") -> "Cholesky":
        """Have `block` store it, and return it as later blocks read it."""
        count = self.diagonal.numel()
        scalars = ca.vertcat(self.diagonal, self.inverse_pivots, *self.lower.values(), self.condition)
        cells = program.scalars("cholesky", scalars.numel())
        block.set(cells, scalars)
        lower = {pair: cells[k] for k, pair in enumerate(self.lower, 2 * count)}
        return Cholesky(cells[:count], cells[count : 2 * count], lower, cells[-1])


def project_by_cholesky(
    A: Expression, scaling: Expression, rhs: Expression, target: Expression, compliance: Expression = None
) -> tuple[Projection, Cholesky]:
    """What `project` solves, by forming A D Aᵀ + C. No sum then waits for another, so this is the quicker way.

    The answer is exact for a target that is off by the rounding of (A D Aᵀ + C) y.
    """
    count = A.shape[0]
    rows = ca.horzsplit(ca.densify(A.T))
    weighted = [scaling * row for row in rows]
    rest = {(j, k): total(weighted[j] * rows[k]) for j in range(count) for k in range(j, count)}
    for j in range(count) if compliance is not None else ():
        rest[j, j] += compliance[j]
    diagonal, lower = ca.vertcat(*(rest[j, j] for j in range(count))), {}
    pivots, inverses = [], []
    for j in range(count):
        if j % 2 == 0:
            pivots.append(rest[j, j])
            inverses.append(1 / rest[j, j])
            if j + 1 < count:  # from their determinant, the next division need not wait for this one
                determinant = rest[j, j] * rest[j + 1, j + 1] - rest[j, j + 1] ** 2
                pivots.append(determinant * inverses[j])  # so rounding cannot give it another sign than its inverse
                inverses.append(rest[j, j] / determinant)
        for k in range(j + 1, count):
            lower[j, k] = rest[j, k] * inverses[j]
            for i in range(k, count):
                rest[k, i] -= lower[j, k] * rest[j, i]
    factor = Cholesky(diagonal, ca.vertcat(*inverses), lower)
    # The pivots alone can hide a small eigenvalue, if each row is close to the span of those before it.
    inverse = factor.forward(ca.SX.eye(count))
    factor = replace(factor, condition=total(factor.inverse_pivots * (inverse**2 @ diagonal)))
    excess = ca.vertcat(*(total(row * rhs) for row in weighted)) - target
    multiplier = factor.backward(factor.forward(excess) * factor.inverse_pivots)
    step = scaling * rhs
    for j in reversed(range(count)):  # in the order in which the multipliers become known
        step -= weighted[j] * multiplier[j]
    return Projection(step, multiplier, ca.vertcat(*pivots)), factor

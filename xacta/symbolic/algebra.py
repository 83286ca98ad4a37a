"""Small linear algebra on CasADi SX, unrolled for generated code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import casadi as ca

from xacta.arrays import Expression

if TYPE_CHECKING:
    from xacta.symbolic.program import Precision


def _fold(operation: Callable[[Expression, Expression], Expression], values: Expression) -> Expression:
    """Reduce a column in two interleaved chains, which a processor runs side by side."""
    cells = ca.densify(values).nonzeros()
    chains = [reduce(operation, map(ca.SX, chain)) for chain in (cells[::2], cells[1::2]) if chain]
    return reduce(operation, chains)


def total(values: Expression) -> Expression:
    if values.numel() < 4:
        return ca.sum1(values)
    return ca.sum1(values[::2]) + ca.sum1(values[1::2])


def largest(values: Expression) -> Expression:
    return _fold(ca.fmax, values)


def peak(values: Expression) -> Expression:
    """The largest of numbers that are not negative. It is 0 if all are NaN, which saves generated code a test."""
    return ca.fmax(0, largest(values))


def smallest(values: Expression) -> Expression:
    return _fold(ca.fmin, values)


def trough(values: Expression, ceiling: float = 1) -> Expression:
    """The smallest, or `ceiling` if that is less or all are NaN."""
    return ca.fmin(ceiling, smallest(values))


def clip(values: Expression, low: Expression, high: Expression) -> Expression:
    return ca.fmin(ca.fmax(values, low), high)


def both(*conditions: Expression) -> Expression:
    return reduce(ca.logic_and, conditions)


def first(conditions: Expression) -> Expression:
    """1 at the first entry that holds, and 0 everywhere else."""
    flags, seen = [], ca.SX(0)
    for condition in ca.vertsplit(conditions):
        flags.append(ca.logic_and(condition, ca.logic_not(seen)))
        seen = ca.logic_or(seen, condition)
    return ca.vertcat(*flags)


def finite(values: Expression, precision: "Precision") -> Expression:
    """Whether no entry is NaN or infinite. It rests on a sum, since min and max can hide a NaN."""
    return ca.fabs(total(values * 2.0**-20)) <= precision.largest


@dataclass(frozen=True)
class Projection:
    """The answer of `project`."""

    step: Expression
    multiplier: Expression
    pivots: Expression


def project(
    A: Expression,
    scaling: Expression,
    rhs: Expression,
    target: Expression,
    compliance: Expression = None,
    keep: Expression = 1,
    floor: Expression = None,
    refine: bool = False,
) -> Projection:
    """Solve x = D (rhs − Aᵀ y), A x − C y = target, with D = diag(scaling) and C = diag(compliance).

    Modified Gram–Schmidt on the rows of [A, I] in the inner product diag(D, C) factors A D Aᵀ + C without
    forming it. That costs about a third more than the normal equations, and tolerates the square of their
    condition number, which passes 1e15 on a large robot.
    A row whose `keep` is 0, or whose pivot is not above `floor`, is left out.
    With `refine`, a backward sweep meets the target to rounding even where y is huge.
    """
    count, columns = A.shape
    keep = ca.SX.ones(count) * keep
    rows, weights, rest = A.T, scaling, rhs
    if compliance is not None:
        rows = ca.vertcat(rows, ca.densify(ca.SX.eye(count)))
        weights, rest = ca.vertcat(scaling, compliance), ca.vertcat(rhs, ca.SX.zeros(count))
    rows, targets = ca.horzsplit(ca.densify(rows)), ca.vertsplit(ca.densify(target))
    pivots, amounts, overlaps, sweep = [], [], {}, []
    for j in range(count):
        weighted = weights * rows[j]
        pivots.append(total(weighted * rows[j]))
        used = keep[j] if floor is None else keep[j] * (pivots[j] > floor)
        inverse = used / (pivots[j] + (1 - used))
        for k in range(j + 1, count):
            overlaps[j, k] = total(weighted * rows[k]) * inverse
            rows[k] = rows[k] - overlaps[j, k] * rows[j]
            targets[k] = targets[k] - overlaps[j, k] * targets[j]
        amounts.append((total(weighted * rest) - targets[j]) * inverse)
        rest = rest - amounts[j] * rows[j]
        sweep.append((j, weighted, inverse))
    for j, weighted, inverse in reversed(sweep) if refine else ():
        correction = (total(weighted * rest) - targets[j]) * inverse
        amounts[j], rest = amounts[j] + correction, rest - correction * rows[j]
    for j, k in sorted(overlaps, reverse=True):
        amounts[j] = amounts[j] - overlaps[j, k] * amounts[k]
    return Projection(scaling * rest[:columns], ca.vertcat(*amounts), ca.vertcat(*pivots))


def graded(A: Expression) -> Expression:
    """O A for an orthogonal O, such that the rows fall in size as the singular values do.

    These are Householder's reflections, each on the longest column that is left.
    """
    rows, rest = [], ca.densify(A)
    while rest.shape[0] > 1:
        squares = ca.sum1(rest**2).T
        mirror = rest @ first(squares == largest(squares))
        length = ca.sqrt(largest(squares))
        scale = length * (length + ca.fabs(mirror[0]))
        mirror[0] += ca.if_else(mirror[0] < 0, -length, length)
        rest = rest - mirror @ ((mirror.T @ rest) * (1 / (scale + (scale == 0))))
        rows.append(rest[0, :])
        rest = rest[1:, :]
    return ca.vertcat(*rows, rest)


def meets(W: Expression, tension: Expression, w: Expression, rounding: float) -> Expression:
    """Whether W τ − w is no more than this share of its terms."""
    size = total(ca.sum1(ca.fabs(W)).T * ca.fabs(tension)) + total(ca.fabs(w))
    return total(ca.fabs(W @ tension - w)) <= rounding * size


def rank_floor(W: Expression, precision: "Precision") -> Expression:
    """The unweighted pivot of `project` at or below which a row of W depends on the rows before it."""
    return precision.rank**2 * total(ca.vec(W) ** 2)

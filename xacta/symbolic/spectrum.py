"""Eigenvalues of small symmetric matrices on CasADi SX, by Jacobi's rotations.

A matrix is `packed` into a column: its diagonal, then one entry for each of `pairs`. A `frame` is an orthogonal
matrix, one direction a column. Jacobi's method needs no branch, and does not mind eigenvalues that coincide.
"""

from functools import cache
from math import isqrt
from typing import Any

import casadi as ca

from xacta.arrays import Expression

TINY = 1e-37  # keeps a divisor above 0, and fits a float
MOST_SWEEPS = 10  # they converge quadratically, and a 6 × 6 matrix takes about 5


@cache
def pairs(size: int) -> list[tuple[int, int]]:
    """Every (i, j) with i < j, in rounds that share no index, so that a processor can overlap their rotations."""
    seats, found = list(range(size + size % 2)), []
    for _ in seats[1:]:
        found += [(i, j) for i, j in map(sorted, zip(seats[: len(seats) // 2], seats[::-1], strict=False)) if j < size]
        seats.insert(1, seats.pop())
    return found


def places(size: int) -> list[tuple[int, int]]:
    """The row and the column of each packed entry."""
    return [(j, j) for j in range(size)] + pairs(size)


def size_of(entries: Expression) -> int:
    return isqrt(2 * int(entries.shape[0]))


def packed(matrix: Expression) -> Expression:
    return ca.densify(ca.vertcat(*(matrix[i, j] for i, j in places(matrix.shape[0]))))


def unpacked(entries: Expression) -> Expression:
    size = size_of(entries)
    order = {place: k for k, (i, j) in enumerate(places(size)) for place in ((i, j), (j, i))}
    return ca.reshape(entries[[order[i, j] for i in range(size) for j in range(size)]], size, size)


def in_frame(entries: Expression, frame: Expression) -> Expression:
    """frameᵀ M frame, packed as M is."""
    return packed(frame.T @ (unpacked(entries) @ frame))


def orthonormal(frame: Expression) -> Expression:
    """Gram–Schmidt: it clears a frame of the rounding that many rotations have left in it."""
    columns: list[Expression] = []
    for column in ca.horzsplit(frame):
        for earlier in columns:
            column = column - ca.dot(earlier, column) * earlier
        columns.append(column * (1 / ca.sqrt(ca.sumsqr(column) + TINY)))
    return ca.horzcat(*columns)


@cache
def sweep(size: int) -> Any:
    """One rotation for each pair, as a function of (entries, frame, carried) that gives the same three.

    `carried` is one number a direction. Each rotation mixes it as it would the diagonal of another matrix.
    """
    given = ca.SX.sym("entries", len(places(size))), ca.SX.sym("frame", size, size), ca.SX.sym("carried", size)
    matrix, columns, carried = unpacked(given[0]), ca.horzsplit(given[1]), ca.vertsplit(given[2])
    for i, j in pairs(size):
        coupling, half_gap = matrix[i, j], (matrix[j, j] - matrix[i, i]) / 2
        unit = 1 / (ca.fabs(coupling) + ca.fabs(half_gap) + TINY)  # so that no square overflows
        rise, run = coupling * unit, half_gap * unit
        tangent = ca.if_else(run < 0, -rise, rise) / (ca.fabs(run) + ca.sqrt(rise**2 + run**2) + TINY)
        cosine = 1 / ca.sqrt(1 + tangent**2)
        sine = tangent * cosine
        first, second = cosine * matrix[:, i] - sine * matrix[:, j], sine * matrix[:, i] + cosine * matrix[:, j]
        first[i], second[j] = matrix[i, i] - tangent * coupling, matrix[j, j] + tangent * coupling
        first[j] = second[i] = 0
        matrix[:, i], matrix[:, j], matrix[i, :], matrix[j, :] = first, second, first.T, second.T
        columns[i], columns[j] = cosine * columns[i] - sine * columns[j], sine * columns[i] + cosine * columns[j]
        moved = sine**2 * (carried[j] - carried[i])
        carried[i], carried[j] = carried[i] + moved, carried[j] - moved
    return ca.Function("sweep", [*given], [packed(matrix), ca.horzcat(*columns), ca.vertcat(*carried)])


def is_diagonal(entries: Expression, epsilon: float) -> Expression:
    """Whether no rotation would move an eigenvalue by more than its rounding."""
    size = size_of(entries)
    first, second = of_pairs(entries[:size])
    coupling = ca.fabs(entries[size:])
    shift = coupling * (coupling / (coupling + ca.fabs(first - second) + TINY))
    return ca.mmax(shift - epsilon * ca.fmin(ca.fabs(first), ca.fabs(second))) <= 0


def is_definite(entries: Expression) -> Expression:
    """Whether every pivot of LDLᵀ is positive."""
    rest, holds = unpacked(entries), ca.SX(1)
    while rest.numel():
        holds = ca.logic_and(holds, rest[0, 0] > 0)
        multipliers = ca.if_else(holds, rest[1:, 0], 0) * (1 / ca.if_else(holds, rest[0, 0], 1))
        rest = rest[1:, 1:] - multipliers @ rest[0, 1:]
    return holds


def eigen(entries: Expression) -> tuple[Expression, Expression]:
    """The eigenvalues, in no order, and their frame, as one expression. Generated code loops over `sweep` instead."""
    size = size_of(entries)
    frame = ca.densify(ca.SX.eye(size))
    for _ in range(1 if size == 2 else MOST_SWEEPS):
        entries, frame, _ = sweep(size)(entries, frame, 0)
    return entries[:size], frame


def frozen(values: Expression) -> Expression:
    """The same numbers, with no derivative: CasADi gives `floor` none, and doubles this large are whole."""
    return ca.floor(values * 2.0**300) * 2.0**-300


def of_pairs(values: Expression) -> tuple[Expression, Expression]:
    """From one value a direction, that of the first and of the second direction of each pair."""
    first, second = zip(*pairs(values.numel()), strict=True)
    return values[list(first)], values[list(second)]


def divided_differences(points: Expression, values: Expression, slopes: Expression, epsilon: float) -> Expression:
    """(f(a) − f(b)) / (a − b) for each pair of `points`, and the mean slope where rounding would spoil that."""
    (a, b), (at_a, at_b) = of_pairs(points), of_pairs(values)
    apart = ca.fabs(a - b) > epsilon ** (1 / 3) * (ca.fabs(a) + ca.fabs(b))
    return ca.if_else(apart, (at_a - at_b) / ca.if_else(apart, a - b, 1), sum(of_pairs(slopes)) / 2)

"""Every margin of one sample, from the tension limits and the constraints' twins."""

from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.eigenvalues import Eigenvalues
from xacta.backends.clarabel.frame import Frame, Norm, expansion
from xacta.backends.clarabel.pieces import Piece, Written
from xacta.errors import InputError, XactaError
from xacta.problem import CONE_SMOOTHING, Cone, Constraint, PositiveDefinite, active_if_asked
from xacta.symbolic.margins import by_name

REMOTE = 1e7  # a margin that many times its swing moves the tensions by under 1e-7 of their range


class Twin:
    """One constraint's twin, flattened to a column: each plain margin, each cone's bound and vector, each matrix."""

    def __init__(self, constraint: Constraint, W: Array, scale: float = 1.0, active: Array | None = None) -> None:
        self.constraint, self.scale = constraint, scale
        self._keywords = active_if_asked(constraint.twin, np.ones(W.shape[1]) if active is None else active)
        self.orders: list[int] = []  # one a margin: 0, or the rows of the matrix
        self.sizes: list[int] = []  # one a margin: how many entries follow its first
        self.curved: list[bool] = []
        self.names: list[str] = []  # one a margin: what its name begins with
        for name, item in self.items(cp.Variable(W.shape[1]), W):
            parts, is_one = [cp.Constant(0) + part for part in _parts(item)], isinstance(item, Cone | PositiveDefinite)
            if not all(part.is_affine() if is_one else part.is_concave() for part in parts):
                raise InputError(
                    f"{constraint.label}: a twin's margins must be concave, and its cones affine, as must its matrices"
                )
            sizes = [sum(part.size for part in parts) - 1] if is_one else [0] * parts[0].size
            order = parts[0].shape[0] if isinstance(item, PositiveDefinite) and sizes[0] else 0
            if order and parts[0].shape != (order, order):
                raise InputError(f"{constraint.label}: a twin's matrix must be square, got shape {parts[0].shape}")
            self.sizes += sizes
            self.names += [name] * len(sizes)
            self.orders += [order] * len(sizes)
            self.curved += [not parts[0].is_affine()] * len(sizes)

    def items(self, tension: Expression, W: Array) -> list[tuple[str, Expression]]:
        try:
            returned = self.constraint.twin(tension, W, **self._keywords)
        except XactaError:
            raise
        except Exception as error:
            name = type(self.constraint).__name__
            raise InputError(f"{name}.twin failed: {type(error).__name__}: {error}") from error
        named = by_name(self.constraint.label, returned).items()
        items = [(name, item) for name, part in named for item in (part if type(part) in (list, tuple) else [part])]
        if any(item is None for _, item in items):
            raise InputError(f"{type(self.constraint).__name__}.twin must return its margins, got None")
        return items

    def column(self, tension: Expression, W: Array) -> list[Expression]:
        parts = [part for _, item in self.items(tension, W) for part in _parts(item)]
        return parts if self.scale == 1 else [self.scale * part for part in parts]

    def numbers(self, tension: Array, W: Array) -> Array:
        try:  # most twins work on plain arrays too, which is ten times as fast
            parts = self.column(tension, W)
        except InputError:
            parts = self.column(cp.Constant(tension), W)
        values = [part.value if isinstance(part, cp.Expression) else part for part in parts]
        return np.concatenate([np.ravel(value, order="F") for value in values]).astype(float)  # as CasADi counts


def _parts(item: Expression) -> list[Expression]:
    if isinstance(item, Cone):
        return [item.bound, cp.hstack(item.vector) if type(item.vector) in (list, tuple) else item.vector]
    if isinstance(item, PositiveDefinite):
        return [cp.bmat(item.matrix) if type(item.matrix) in (list, tuple) else item.matrix]
    return [item]


class Tangent(NamedTuple):
    """The margins near a centre: g = value + slope (τ − centre) + bend y, with one excess y ≥ 0 a column."""

    value: Array
    slope: Array
    bend: Array
    norms: dict[int, Norm]  # of the cones, by the row of g₋, and of curved margins that are expanded
    spectra: list[Eigenvalues]  # of the matrices


class Margins:
    """The margins in order: lower limits, upper limits, constraints, g₊ of each cone, further eigenvalues.

    A cone's pair is bound ± ρ with ρ ≥ sqrt(‖vector‖² + ε²). Any convex barrier of the pair grows with ρ,
    so ρ comes to rest on its bound. A margin that is `dropped` is a positive constant.
    """

    def __init__(
        self, W: Array, lower: Array, upper: Array, active: Array, twins: Sequence[Twin], dropped: ArrayLike = False
    ) -> None:
        self.lower, self.upper, self.active, self.span = lower, upper, active, upper - lower
        self._W, self._twins = W, twins
        self._sizes = [size for twin in twins for size in twin.sizes]
        self._starts = np.cumsum([0, *(1 + size for size in self._sizes)])[:-1]
        self._first = 2 * len(lower)
        curved = [flag for twin in twins for flag in twin.curved]
        self._dropped = np.broadcast_to(np.asarray(dropped, dtype=bool), len(self._sizes))
        orders = [order for twin in twins for order in twin.orders]
        self._cones = [k for k, size in enumerate(self._sizes) if size and not orders[k]]
        self._further = self._cones + [k for k, order in enumerate(orders) for _ in range(order - 1)]  # their margins
        beyond = self._first + len(orders) + np.arange(len(self._further))
        self._matrices = {  # the rows of each one's eigenvalues, from the least
            k: [self._first + k, *beyond[np.equal(self._further, k)].tolist()]
            for k, order in enumerate(orders)
            if order
        }
        self._curved = [k for k, flag in enumerate(curved) if flag and not self._dropped[k]]
        if self._curved:
            remote = self._remote()
            self._curved = [k for k in self._curved if not remote[self._starts[k]]]
        self.bent = [self._first + k for k in self._cones + self._curved]  # the row of each excess
        self.bent += [row for rows in self._matrices.values() for row in rows[:-1]]
        weights = [twin.constraint.weight for twin in twins for _ in twin.sizes]
        self.constraint_weights = np.array(weights + [weights[k] for k in self._further])
        self.counted = np.concatenate([active, active, ~self._dropped, ~self._dropped[self._further]]) > 0
        self._slope = None if self._curved else self._differences((lower + upper) / 2, self.span / 2)

    @property
    def is_curved(self) -> bool:
        """Whether a twin has a margin that is neither affine, a cone nor a matrix."""
        return bool(self._curved)

    def at(self, tension: Array) -> Array:
        return self.tangent(tension).value

    def least(self, tension: Array) -> float:
        """Of the margins that count."""
        return float(self.at(tension)[self.counted].min(initial=np.inf))

    def reported(self, tension: Array) -> Array:
        """One number a constraint's margin: g₋ for a cone, and the least eigenvalue for a matrix."""
        scales = [twin.scale for twin in self._twins for _ in twin.sizes]
        return np.where(self._dropped, np.inf, self.at(tension)[self._first : self._first + len(scales)] / scales)

    def tangent(self, centre: Array, expand: bool = False) -> Tangent:
        numbers = self._numbers(centre)
        slopes = self._differences(centre, 1e-6 * self.span) if self._slope is None else self._slope
        identity, starts = np.eye(len(centre)), self._starts[[*range(len(self._sizes)), *self._further]]
        value = np.concatenate([centre - self.lower, self.upper - centre, numbers[starts]])
        slope = np.vstack([identity, -identity, slopes[starts]])
        bend, norms = np.zeros((len(value), len(self.bent))), {}
        bend[self.bent, range(len(self.bent))] = -1
        for column, k in enumerate(self._cones):
            vector = slice(self._starts[k] + 1, self._starts[k] + 1 + self._sizes[k])
            norm = Norm(np.append(numbers[vector], CONE_SMOOTHING), np.vstack([slopes[vector], 0 * centre]))
            near, far = self._first + k, self._first + len(self._sizes) + column
            value[[near, far]] += -norm.length, norm.length
            slope[[near, far]] += -norm.along, norm.along
            bend[far, column], norms[near] = 1, norm
        if expand and self._curved:
            found = expansion(lambda tension: -self._numbers(tension)[self._starts[self._curved]], centre, self.span)
            for row, (gradient, root) in zip(self.bent[len(norms) :], found, strict=False):
                length = abs(value[row]) + np.abs(gradient) @ self.span  # a norm of any length has this Hessian
                norms[row] = Norm(length * np.eye(1 + len(root))[0], np.vstack([0 * centre, np.sqrt(length) * root]))
                slope[row] = -gradient
        spectra = []
        for k, rows in self._matrices.items():
            entries, excesses = self._entries(k), [self.bent.index(row) for row in rows[:-1]]
            spectra.append(Eigenvalues(numbers[entries], slopes[entries], rows, excesses))
            value[rows], slope[rows], bend[rows[1:], excesses] = spectra[-1].values, spectra[-1].along, 1
        return Tangent(value, slope, bend, norms, spectra)

    def in_frame(
        self, tangent: Tangent, frame: Frame, floor: Array, largest: Array
    ) -> tuple[Array, Array, list[Piece]]:
        """g = tangent.value + matrix x, the size of each g in this frame, and what binds the excesses.

        No size is below `floor`. The excesses are the last entries of x, in units of at most `largest`.
        """
        matrix = tangent.slope @ frame.basis
        size = np.maximum(np.maximum(np.abs(tangent.value), floor), np.abs(matrix).max(axis=1))
        first, pieces = matrix.shape[1] - len(self.bent), []
        units = np.minimum(size, largest)
        matrix[:, first:] = tangent.bend * units[self.bent]
        for column, (row, norm) in enumerate(tangent.norms.items(), start=first):
            pieces.append(norm.excess(frame, column, units[row]))
        for each in tangent.spectra:
            pieces += each.excesses(frame, first, units)
        if self._curved and self._first + self._curved[0] not in tangent.norms:
            rows = [self._first + k for k in self._curved]
            data = {"offset": tangent.value[rows], "slope": matrix[rows], "scale_weight": 1 / size[rows]}
            pieces.append(Piece(self._below_twins, data | {"centre": frame.centre, "basis": frame.basis}))
        return matrix, size, pieces

    def _below_twins(self, x: Expression, **data: Expression) -> Written:
        tension, margin = cp.Variable(len(self.lower)), cp.Variable(len(self._curved))
        live = cp.multiply(self.active * self.span, tension)
        parts = [part for twin in self._twins for part in twin.column(live, self._W)]
        entries = [cp.vec(part, order="F")[k] for part in parts for k in range(np.size(part))]
        constraints = [
            tension == cp.multiply(1 / self.span, data["centre"] + data["basis"] @ x),
            margin == data["offset"] + data["slope"] @ x,
        ]
        for j, k in enumerate(self._curved):
            constraints.append(data["scale_weight"][j] * (margin[j] - entries[self._starts[k]]) <= 0)
        return 0, constraints

    def _numbers(self, tension: Array) -> Array:
        numbers = np.concatenate([[], *(twin.numbers(tension * self.active, self._W) for twin in self._twins)])
        for k in np.flatnonzero(self._dropped).tolist():
            idle = np.eye(len(self._matrices[k])) if k in self._matrices else np.eye(1, 1 + self._sizes[k])
            numbers[self._entries(k)] = self.span.max() * idle.ravel()
        return numbers

    def _remote(self) -> Array:
        """Whether each entry so dwarfs its change over the box that any slope will do, and no excess would scale."""
        middle = (self.lower + self.upper) / 2
        value, steps = self._numbers(middle), np.vstack([np.diag(self.span), -np.diag(self.span)]) / 2
        return np.asarray(value > REMOTE * sum(np.abs(self._numbers(middle + step) - value) for step in steps))

    def _entries(self, k: int) -> slice:
        return slice(self._starts[k], self._starts[k] + 1 + self._sizes[k])

    def _differences(self, centre: Array, steps: Array) -> Array:
        """Exact for affine margins. For curved ones any slope will do, since the excess makes up for it."""
        if not self._twins:
            return np.empty((0, len(centre)))
        moved = np.array([self._numbers(centre + step) for step in np.diag(steps)])
        return np.asarray(np.nan_to_num((moved - self._numbers(centre)).T / steps))

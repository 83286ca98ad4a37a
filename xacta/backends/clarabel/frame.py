"""The change of variables in which one pass is solved, and the norm of an affine vector within it."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.pieces import Piece, Written


class Frame(NamedTuple):
    """τ = centre + basis x, with costs counted in `unit`. No choice of frame changes the minimiser.

    Columns of `basis` may be zero: those entries of x are auxiliary variables.
    """

    centre: Array
    basis: Array
    unit: float = 1.0


def whitened(directions: Array, roots: list[Array]) -> Array:
    """A basis of the span of `directions`, in which Σ RᵀR over `roots` is the identity."""
    rows = np.vstack(roots) @ directions
    if not np.isfinite(rows).all():
        raise OverflowError
    rows = rows[np.argsort(-np.abs(rows).max(axis=1))]  # heavy rows first keep QR accurate
    return np.asarray(directions @ np.linalg.inv(np.linalg.qr(rows, mode="r")))


def expansion(convex: Callable[[Array], Array], centre: Array, span: Array) -> list[tuple[Array, Array]]:
    """The gradient, and a root of the Hessian, of each entry. There are none at a kink or at the edge of the domain."""
    size, value, steps = 1e-4 * span, convex(centre), np.diag(1e-4 * span)
    up, down, far_up, far_down = (np.array([convex(centre + k * s) - value for s in steps]) for k in (1, -1, 2, -2))
    if not (np.abs(far_up + far_down - 4 * (up + down)) <= 1e-6 * np.abs(far_up).max(axis=0)).all():
        return []
    mixed = np.zeros((len(value), *steps.shape))
    for i, j in zip(*np.tril_indices(len(steps)), strict=True):
        mixed[:, i, j] = convex(centre + steps[i] + steps[j]) - value - up[i] - up[j]
    squares, axes = np.linalg.eigh(mixed)
    roots = np.sqrt(np.maximum(squares, 0))[..., None] * axes.swapaxes(1, 2) / size
    return list(zip((8 * (up - down) - far_up + far_down).T / (12 * size), roots, strict=True))


class Norm:
    """‖v‖ for v = value + slope (τ − centre), split into its tangent at the centre and an excess y:

        ‖v‖ ≤ t + y,  t = u · v,  u = value / ‖value‖    ⇔    y (y + 2 t) ≥ ‖v − t u‖²

    A cone in y keeps its digits where the excess is a tiny part of the norm.
    """

    def __init__(self, value: Array, slope: Array) -> None:
        self.length = float(np.hypot.reduce(value))
        direction = value / self.length
        self.along: Array = direction @ slope
        self.across: Array = slope - np.outer(direction, self.along)

    def excess(self, frame: Frame, column: int, scale: float) -> Piece:
        """Make `scale` times x[column] an upper bound of the excess."""
        along, across = self.along @ frame.basis, self.across @ frame.basis
        size = max(2 * self.length, float(np.abs(along).max()), scale)
        second = 2 * along / size
        second[column] += scale / size
        data = {"offset": 2 * self.length / size, "slope": second, "across": across / np.sqrt(size * scale)}
        return Piece(_rotated_cone, data, (column,))


def _rotated_cone(x: Expression, column: int, offset: Expression, slope: Expression, across: Expression) -> Written:
    first, second = x[column], offset + slope @ x
    return 0, [cp.SOC(first + second, cp.hstack([2 * (across @ x), first - second]))]

"""The eigenvalues of an affine matrix as margins, by semidefinite cones."""

from itertools import combinations

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.frame import Frame
from xacta.backends.clarabel.pieces import Piece, Written


class Eigenvalues:
    """M = matrix + slopes (τ − centre), written in its eigenvectors at the centre, from the least eigenvalue.

    Its margins, in `rows`, are g_k = M_kk − y_k + y_(k−1). The excess y_k is at least as much as the first k diagonal
    entries add up to more than the k least eigenvalues. Then a falling convex barrier of the g_k is least where
    they are the eigenvalues. For any number s, and with Z ⪰ 0 (Ky Fan; Ben-Tal and Nemirovski):

        P = M − s I + Z ⪰ 0,    y_k ≥ Σ_{j≤k} P_jj + Σ_{j>k} Z_jj
    """

    def __init__(self, matrix: Array, slopes: Array, rows: list[int], columns: list[int]) -> None:
        self._rows, self._columns, size = rows, columns, len(rows)
        matrix, slopes = matrix.reshape(size, size), slopes.T.reshape(-1, size, size)
        is_finite = np.isfinite(matrix).all()
        self.values: Array
        self.values, vectors = np.linalg.eigh((matrix + matrix.T) / 2) if is_finite else (matrix[0] * np.nan, matrix)
        self._slopes = (vectors.T @ (slopes + slopes.swapaxes(1, 2)) @ vectors).T / 2  # row, column, cable
        self.along: Array = self._slopes[range(size), range(size)]

    def across(self, dual: Array, curvature: Array) -> Array:
        """Rows R such that RᵀR is about the part of the barrier's Hessian that comes from turning eigenvectors."""
        dual, curvature, walls = dual[self._rows], curvature[self._rows], []
        for i, j in combinations(range(len(dual)), 2):
            greater = max(dual[i], dual[j])
            reach = self.values[j] - self.values[i] + greater / max(curvature[i], curvature[j])
            walls.append(np.sqrt(2 * greater / reach) * self._slopes[i, j])
        return np.array(walls)

    def excesses(self, frame: Frame, first: int, units: Array) -> list[Piece]:
        """Bind the excesses, which start at x[first]. Each is in the unit of its row."""
        slopes = self._slopes @ frame.basis
        return [
            self._excess(k, slopes, first + column, units[row])
            for k, (row, column) in enumerate(zip(self._rows, self._columns, strict=False), start=1)
        ]

    def _excess(self, k: int, slopes: Array, column: int, unit: float) -> Piece:
        """P and Z are each scaled to a diagonal of about 1. Their small parts are the variable, so none cancels."""
        size, gaps = len(self.values), self.values - (self.values[k - 1] + self.values[k]) / 2
        wide = np.maximum(np.maximum(np.abs(gaps), unit), np.abs(slopes).max(axis=2).diagonal())
        low = np.arange(size) < k
        scales = [np.sqrt(np.outer(each, each)) for each in (np.where(low, unit, wide), np.where(low, wide, unit))]
        in_p, small = scales[0] > scales[1], np.minimum(*scales)  # M − s I goes to whichever entry is larger
        in_p[range(size), range(size)] = ~low
        shift = max(unit, min(wide[k - 1], wide[k]))
        data: dict[str, Array] = {}
        for name, scale, share in (("p", scales[0], in_p / scales[0]), ("z", scales[1], -1.0 * ~in_p / scales[1])):
            data |= {
                f"{name}_offset": share * np.diag(gaps),
                f"{name}_slope": (share[..., None] * slopes).reshape(size**2, -1),
                f"{name}_shift": -shift * share.diagonal(),
                f"{name}_share": small / scale,
            }
        return Piece(_ky_fan, data, (column, size))


def _ky_fan(x: Expression, column: int, size: int, **data: Expression) -> Written:
    small, shift = cp.Variable((size, size), symmetric=True), cp.Variable()
    constraints = [x[column] >= cp.trace(small)]
    for name in "pz":
        change = cp.reshape(data[f"{name}_slope"] @ x, (size, size), order="C") + cp.diag(data[f"{name}_shift"] * shift)
        matrix = data[f"{name}_offset"] + change + cp.multiply(data[f"{name}_share"], small)
        constraints.append(matrix >> 0)
    return 0, constraints

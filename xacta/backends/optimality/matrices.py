"""A matrix inequality in the correction: S = M(τ) and S Z = c I, in the scaling of Nesterov and Todd."""

from math import isqrt

import numpy as np

from xacta.arrays import Array

ROUNDING = 4 * np.finfo(float).eps


class MatrixPair:
    """The slack S and the dual Z, as Rᵀ S R = R⁻¹ Z R⁻ᵀ = diag(shared). Never formed, they keep their digits.

    `terms` are M, flat, its derivative by each tension in turn, and the barrier's weight, on which `heaviness` is
    a factor. No slack starts below `floor`.
    """

    def __init__(self, terms: list[Array], floor: float, heaviness: float) -> None:
        matrix, slopes, weight = terms
        size = isqrt(len(matrix))
        self._slopes, self._own_weight = slopes.reshape(-1, size, size), float(weight[0])
        self._weight = heaviness * self._own_weight
        eigenvalues, frame = np.linalg.eigh(matrix.reshape(size, size))
        self._shared = np.full(size, np.sqrt(self._weight))
        slack = np.maximum(np.abs(eigenvalues), max(floor, ROUNDING * np.abs(eigenvalues).max()))
        self._scaling = frame * np.sqrt(self._shared / slack)
        self._upper = np.triu_indices(size)
        self._units, self._slack_step, self._dual_step = np.ones((3, size, size))

    def rows(self, matrix: Array) -> tuple[Array, Array, Array, Array]:
        """One row an entry of the upper triangle, like a scalar margin's: slopes, excess, margin over dual, dual."""
        scaling, identity = self._scaling, np.eye(len(self._shared))
        lengths = np.linalg.norm(scaling, axis=0)
        self._units = np.sqrt(2 - identity) / np.outer(lengths, lengths)  # which brings each row to the margin's unit
        slopes = (self._units * (scaling.T @ self._slopes @ scaling))[:, *self._upper].T
        excess = scaling.T @ matrix.reshape(scaling.shape) @ scaling - np.diag(self._weight / self._shared)
        others = self._units * excess, self._units**2 / (2 - identity), np.diag(self._shared * lengths**2)
        return slopes, others[0][self._upper], others[1][self._upper], others[2][self._upper]

    def aim(self, dual_step: Array) -> Array:
        """Take the step of the rows' duals. Returns the eigenvalues of the relative changes of S and Z."""
        triangle = np.zeros(self._scaling.shape)
        triangle[self._upper] = dual_step
        self._dual_step = (triangle + triangle.T) * self._units / 2
        self._slack_step = np.diag(self._weight / self._shared - self._shared) - self._dual_step
        relative = np.array([self._slack_step, self._dual_step]) / np.sqrt(np.outer(self._shared, self._shared))
        return np.linalg.eigvalsh(relative).ravel()

    def move(self, length: float, heaviness: float) -> None:
        self._weight = heaviness * self._own_weight
        slack, dual = np.linalg.cholesky(np.diag(self._shared) + length * np.array([self._slack_step, self._dual_step]))
        _, self._shared, right = np.linalg.svd(dual.T @ slack)
        self._scaling = self._scaling @ np.linalg.solve(slack.T, right.T) * np.sqrt(self._shared)

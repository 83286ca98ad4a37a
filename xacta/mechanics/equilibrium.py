"""The tensions that meet a wrench, W τ = w, whatever the rank of W."""

import numpy as np

from xacta.arrays import Array
from xacta.result import EXACT_TOLERANCE

RANK_TOLERANCE = 1e-10  # a singular value below this share of W's Frobenius norm counts as zero
WIDENING = 1e-13  # share of the tensions by which limits are widened, so that rounding cannot empty a thin feasible set


class Equilibrium:
    """The affine set {τ : W τ = w}, or that of least squares where no τ meets the wrench.

    Cables whose `active` is 0 pull nothing, and no direction of the set moves them.
    """

    def __init__(self, W: Array, w: Array, active: Array | None = None) -> None:
        on = np.ones(W.shape[1], dtype=bool) if active is None else active > 0
        self.W, self.w = W * on, w
        left, singular, right = np.linalg.svd(W[:, on])
        right = right @ np.eye(len(on))[on]
        self.rank = int((singular > RANK_TOLERANCE * np.hypot.reduce(singular)).sum())
        self.full_rank = self.rank == len(W)
        self.row_space: Array = right[: self.rank]
        self.null_space: Array = right[self.rank :].T
        self._whiten = (left[:, : self.rank] / singular[: self.rank]).T

    def offset(self, tension: Array) -> Array:
        """How far `tension` lies off the set, in N along each row of `row_space`."""
        return np.asarray(self._whiten @ (self.W @ tension - self.w))

    def nearest(self, tension: Array) -> Array:
        for _ in range(2):  # the second round removes the rounding error of the first
            tension = tension - self.offset(tension) @ self.row_space
        return tension

    def reachable(self, near: Array) -> bool:
        """Whether any tensions meet the wrench, limits aside. `near` gives the size of rounding errors."""
        return self.full_rank or meets(self.W, self.w, self.nearest(near))


def meets(W: Array, w: Array, tension: Array, tolerance: float = EXACT_TOLERANCE) -> bool:
    """Whether the wrench error is rounding noise."""
    size = (np.abs(W) @ np.abs(tension)).sum() + np.abs(w).sum()
    return bool(np.abs(W @ tension - w).sum() <= tolerance * size)


def settle(W: Array, w: Array, tension: Array, lower: Array, upper: Array) -> Array:
    """Remove what a solver's tolerances leave of wrench error and broken limits, and never more than that."""
    settled = tension
    for _ in range(len(tension)):
        settled = np.clip(settled, lower, upper)
        free = (lower < settled) & (settled < upper)
        settled[free] -= np.linalg.lstsq(W[:, free], W @ settled - w, rcond=RANK_TOLERANCE)[0]
        if ((lower <= settled) & (settled <= upper)).all():
            break
    return settled if np.abs(settled - tension).max() <= 1e-7 * (upper - lower).max() else tension

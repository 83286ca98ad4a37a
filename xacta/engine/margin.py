"""How far from their limits tensions can be kept: one linear programme a sample."""

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array

BATCH = 100  # programmes that go to the solver as one, to share its overhead
SINGULAR = 1e-10  # relative size of a singular value, or of a wrench beyond W's reach, that counts as 0


def limit_margin(W: Array, w: Array, lower: Array, upper: Array) -> Array:
    """For each sample, in N:   maximise d   subject to   W τ = w,   lower + d ≤ τ ≤ upper − d.

    Positive inside the wrench-feasible workspace; outside, −d is how much wider the limits would have to be.
    −inf where no τ at all gives w, and NaN where W or w is not finite. `W` is (N, n, m) and `w` is (N, n).
    """
    margin = np.full(len(W), np.nan)
    finite = np.flatnonzero(np.isfinite(W).all(axis=(1, 2)) & np.isfinite(w).all(axis=1))
    unit = (upper - lower).max()
    rows, targets, reachable = _orthonormal(W[finite], w[finite] / unit)
    margin[finite[~reachable]] = -np.inf
    solvable = np.flatnonzero(reachable)
    for start in range(0, len(solvable), BATCH):
        batch = solvable[start : start + BATCH]
        margin[finite[batch]] = unit * _solve(rows[batch], targets[batch], lower / unit, upper / unit)
    return margin


def _orthonormal(W: Array, w: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
    """W τ = w with orthonormal rows, dependent ones as 0 = 0, and whether it has a solution."""
    left, values, right = np.linalg.svd(W, full_matrices=False)
    kept = values > SINGULAR * values[:, :1]
    along = np.einsum("kij,ki->kj", left, w) * kept
    beyond = np.linalg.norm(w - np.einsum("kij,kj->ki", left, along), axis=1)
    reachable = beyond <= SINGULAR * np.linalg.norm(w, axis=1)
    return right * kept[..., None], along / np.where(kept, values, 1), reachable


def _solve(W: Array, w: Array, lower: Array, upper: Array) -> Array:
    """With τ = lower + d + x, the unknowns are x ≥ 0 and d, and the limits read x + 2 d ≤ upper − lower."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, _, cables = W.shape
    blocks = np.concatenate([W, W.sum(axis=2, keepdims=True)], axis=2)
    solved = linprog(
        np.tile([*[0.0] * cables, -1.0], count),
        A_ub=sparse.kron(sparse.eye(count), np.column_stack([np.eye(cables), np.full(cables, 2.0)]), "csr"),
        b_ub=np.tile(upper - lower, count),
        A_eq=sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))),
        b_eq=(w - W @ lower).ravel(),
        bounds=[*[(0, None)] * cables, (None, None)] * count,
        options={"presolve": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if solved.success:
        return np.asarray(solved.x[cables :: cables + 1])
    if count == 1:
        return np.array([np.nan])
    halves = slice(count // 2), slice(count // 2, count)  # so that one hard sample does not spoil the others
    return np.concatenate([_solve(W[half], w[half], lower, upper) for half in halves])

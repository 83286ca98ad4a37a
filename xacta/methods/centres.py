"""Analytic centres of many samples at once in NumPy, for a survey that cannot wait for a compiler."""

import numpy as np

from xacta.arrays import Array

ITERATIONS = 40
TO_BOUNDARY = 0.9  # the share of the way to a bound that one step may go
RIDGE = 1e-13  # share of its trace that keeps the normal matrix regular where W lacks full row rank
SETTLED = 1e-6  # a step that changes no margin by more than this share is the last
DIVERGED = 1e12  # duals that grow by this factor show that no tensions meet the wrench


def analytic_centres(W: Array, w: Array, lower: Array, upper: Array, weights: Array) -> Array:
    """Each sample's analytic centre between the tension limits, shaped (N, m), in N; NaN where none is found.

    A primal-dual Newton method from an infeasible start. `W` is (N, n, m), `w` is (N, n), and `weights` is
    (2, m): the barrier weights of the lower limits, and those of the upper limits.
    """
    sign = np.array([[1.0], [-1.0]])
    found = np.full((len(W), len(lower)), np.nan)
    left = np.flatnonzero(np.isfinite(W).all(axis=(1, 2)) & W.any(axis=(1, 2)))
    unloaded = (upper - lower) * weights / weights.sum(axis=0)
    slack = np.tile(unloaded, (len(left), 1, 1))
    dual = weights / slack
    for _ in range(ITERATIONS):
        rows = W[left]
        error = np.einsum("kij,kj->ki", rows, lower + slack[:, 0]) - w[left]
        softness = 1 / (dual / slack).sum(axis=1)
        free_step = softness * (sign * weights / slack).sum(axis=1)
        normal = (rows * softness[:, None]) @ rows.swapaxes(1, 2)
        normal += RIDGE * np.einsum("kii->k", normal)[:, None, None] * np.eye(W.shape[1])
        multiplier = np.linalg.solve(normal, error[..., None] + rows @ free_step[..., None])[..., 0]
        step = free_step - softness * np.einsum("kij,ki->kj", rows, multiplier)

        slack_change = sign * step[:, None] / slack
        dual_change = weights / (slack * dual) - 1 - slack_change
        slack, dual = _advanced(slack, slack_change), _advanced(dual, dual_change)
        settled = np.abs(slack_change).max(axis=(1, 2)) < SETTLED
        met = np.abs(error).max(axis=1) < SETTLED * (lower + slack[:, 0]).max(axis=1)
        found[left[settled & met]] = lower + slack[settled & met, 0]
        going = ~settled & ((dual * unloaded / weights).max(axis=(1, 2)) < DIVERGED)
        left, slack, dual = left[going], slack[going], dual[going]
    return found


def _advanced(values: Array, relative_change: Array) -> Array:
    """After the full step, or as much of it as keeps each sample's values positive."""
    fall = np.maximum(-relative_change.min(axis=(1, 2), keepdims=True), TO_BOUNDARY)
    return np.asarray(values * (1 + relative_change * TO_BOUNDARY / fall))

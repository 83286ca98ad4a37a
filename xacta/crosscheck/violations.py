"""What is wrong with one sample's tensions, whatever any other solver says.

`allowance` is the amount in N by which each tension may be off: the tolerance for others' tensions, 0 for ours.
"""

import numpy as np

from xacta.arrays import Array
from xacta.backends.rate_limit import NARROWEST
from xacta.crosscheck.case import Case
from xacta.crosscheck.verdict import Finding, Kind, failed


def beyond_limits(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    lower, upper, active = (rows[k] for rows in case.limits.values())
    beyond = np.abs(np.clip(tension, lower, upper) * active - tension)
    if not beyond.max() > allowance:
        return None
    reason = f"the tension of {case.places.cables([beyond.argmax()])} is {beyond.max():.3g} N outside its limits"
    return failed(Kind.LIMITS, f"{name} has an answer, but {reason}", np.flatnonzero(beyond > allowance), beyond.max())


def too_fast(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    """The rate limit holds whatever the status is."""
    if (start := case.start_of(k)) is None or case.max_step is None:
        return None
    lower, upper, active = (rows[k] for rows in case.limits.values())
    forced = np.maximum(lower - start, start - upper)  # limits that are out of reach win
    excess = (np.abs(tension - start) - np.maximum(case.max_step[k], forced + 2 * NARROWEST * upper)) * active
    if not excess.max() > 2 * allowance:
        return None
    reason = f"{case.places.cables([excess.argmax()])} steps by {excess.max():.3g} N more than the rate limit allows"
    cables = np.flatnonzero(excess > 2 * allowance)
    return failed(Kind.RATE_LIMIT, f"{name} has an answer, but {reason}", cables, excess.max())


def above_max_error(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    if case.max_error is None:
        return None
    error = float(np.linalg.norm(case.W[k] @ tension - case.w[k]))
    if not error > (1 + 1e-9) * case.max_error + allowance * np.linalg.norm(np.abs(case.W[k]).sum(axis=1)):
        return None
    reason = f"{name} has an answer, but its wrench error of {error:.3g} is above max_error"
    return failed(Kind.MAX_ERROR, reason, (), error)


def wrench_miss(W: Array, w: Array, tension: Array) -> Array:
    """The least amount in N by which some tension must be off, to explain the wrench error. It takes stacks too."""
    error = np.abs((W @ tension[..., None])[..., 0] - w)
    return np.asarray((error / np.maximum(np.abs(W).sum(axis=-1), 1e-9)).max(axis=-1))

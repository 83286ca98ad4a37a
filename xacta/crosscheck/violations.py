"""What is wrong with one sample's tensions, whatever any other solver says.

`allowance` is the amount in N by which each tension may be off: the tolerance for others' tensions, 0 for ours.
"""

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.backends.rate_limit import NARROWEST
from xacta.crosscheck.case import Case, Outputs
from xacta.crosscheck.verdict import Finding, Kind, failed
from xacta.result import Status


def beyond_limits(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    if not (beyond := _beyond(case, k, tension)).max() > allowance:
        return None
    reason = f"the tension of {case.places.cables([int(beyond.argmax())])} is {beyond.max():.3g} N outside its limits"
    return failed(Kind.LIMITS, f"{name} has an answer, but {reason}", np.flatnonzero(beyond > allowance), beyond.max())


def too_fast(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    """The rate limit holds whatever the status is."""
    if not (excess := _excess_step(case, k, tension)).max() > 2 * allowance:
        return None
    reason = (
        f"{case.places.cables([int(excess.argmax())])} steps by {excess.max():.3g} N more than the rate limit allows"
    )
    cables = np.flatnonzero(excess > 2 * allowance)
    return failed(Kind.RATE_LIMIT, f"{name} has an answer, but {reason}", cables, excess.max())


def above_max_error(case: Case, k: int, name: str, tension: Array, allowance: float) -> Finding | None:
    if case.max_error[k] == np.inf or not (error := float(_excessive_error(case, k, tension, allowance))):
        return None
    reason = f"{name} has an answer, but its wrench error of {error:.3g} is above max_error"
    return failed(Kind.MAX_ERROR, reason, (), error)


@np.errstate(all="ignore")
def suspects(case: Case, outputs: Outputs, allowance: float) -> NDArray[np.bool_]:
    """Those of all samples that break one of the rules above, have a finding, or did not converge."""
    tension, every = outputs.tension, slice(None)
    broken = (_beyond(case, every, tension).max(axis=1) > allowance) & case.method.enforces_limits
    broken |= _excessive_error(case, every, tension, allowance) > 0
    found = broken & (outputs.status <= Status.APPROXIMATE)
    found |= _excess_step(case, every, tension).max(axis=1) > 2 * allowance
    found |= np.isin(outputs.status, (Status.MAX_ITERATIONS, Status.NUMERICAL_ERROR))
    found[list(outputs.findings)] = True
    return np.asarray(found)


def _beyond(case: Case, k: int | slice, tension: Array) -> Array:
    lower, upper, active = (rows[k] for rows in case.limits.values())
    return np.asarray(np.abs(np.clip(tension, lower, upper) * active - tension))


def _excess_step(case: Case, k: int | slice, tension: Array) -> Array:
    """It is NaN for a sample that is free."""
    if case.previous is None or case.max_step is None:
        return np.full_like(tension, np.nan)
    start, (lower, upper, active) = case.previous[k], (rows[k] for rows in case.limits.values())
    forced = np.maximum(lower - start, start - upper)  # limits that are out of reach win
    excess = np.abs(tension - start) - np.maximum(case.max_step[k], forced + 2 * NARROWEST * upper)
    return np.where(active > 0, excess, 0 * start)


def _excessive_error(case: Case, k: int | slice, tension: Array, allowance: float) -> Array:
    """The wrench error where it is above `max_error`, and elsewhere 0."""
    error = np.linalg.norm((case.W[k] @ tension[..., None])[..., 0] - case.w[k], axis=-1)
    spare = allowance * np.linalg.norm(np.abs(case.W[k]).sum(axis=-1), axis=-1)
    return np.where(error > (1 + 1e-9) * case.max_error[k] + spare, error, 0)


def wrench_miss(W: Array, w: Array, tension: Array) -> Array:
    """The least amount in N by which some tension must be off, to explain the wrench error. It takes stacks too."""
    error = np.abs((W @ tension[..., None])[..., 0] - w)
    return np.asarray((error / np.maximum(np.abs(W).sum(axis=-1), 1e-9)).max(axis=-1))

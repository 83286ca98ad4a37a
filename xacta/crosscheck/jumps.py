"""The jumps that are a solver's own, in time or between poses."""

from dataclasses import replace

import numpy as np

from xacta.arrays import Array
from xacta.crosscheck.case import Case, Outputs
from xacta.crosscheck.outputs import Function, call
from xacta.crosscheck.poses import PoseSeries
from xacta.crosscheck.verdict import Finding, Kind, failed
from xacta.engine.series import Series
from xacta.result import ANSWERS
from xacta.runs.jumps import SHARE, Steps

FORCED = 0.25  # a jump is excused if any tensions would have had to change by this share of it
TOUCHING, NEIGHBOURING = 1e-7, 1e-4  # shares of a ray: the gap that bisection reaches, and the widest without it


def with_jumps(case: Case, series: Series, function: Function | None) -> Outputs:
    """The outputs, with a finding at each jump."""
    outputs = case.outputs
    assert outputs is not None
    tension = np.where(np.isin(outputs.status, ANSWERS)[:, None], outputs.tension, np.nan)
    with np.errstate(all="ignore"):
        if isinstance(series, PoseSeries):
            sizes = _on_rays(case, tension, series, function)
        else:
            sizes = _in_time(case, tension, series.t)
    found: dict[int, Finding] = {}
    for k in np.flatnonzero(sizes.any(axis=1)).tolist():
        reason = f"{case.places.cables([sizes[k].argmax()])} jumps by {sizes[k].max():.3g} N"
        if isinstance(series, PoseSeries):
            reason += f" on the way from the sample {case.places.at(k - 1)}"
        found[k] = failed(Kind.JUMP, reason, np.flatnonzero(sizes[k]), sizes[k].max())
    return replace(outputs, findings={**found, **outputs.findings})


def _in_time(case: Case, tension: Array, t: Array) -> Array:
    """The size in N of each jump that a run's summary would name, unless the samples force it."""
    answers, sizes = np.asarray(np.isfinite(tension).all(axis=1)), np.zeros_like(tension)
    follows = answers & np.append(False, answers[:-1])
    for cable in range(case.problem.cables):
        if case.max_step is not None and np.isfinite(case.max_step[:, cable]).all():
            continue  # its rate limit is the rule
        one = slice(cable, cable + 1)
        active, span = case.limits["active"][:, one] > 0, case.span[:, one].max(axis=0)
        steps = Steps.of(t, tension[:, one], active, follows, span, np.array([np.inf]))
        if largest := steps.largest_jump:
            lag = largest.sample - int(np.abs(t - (t[largest.sample] - largest.duration)).argmin())
            for k in np.flatnonzero(steps.jumps).tolist():
                size = abs(tension[k, cable] - tension[k - lag, cable])
                sizes[k, cable] = size if _forced(case, k - lag, k, tension[k - lag]) < FORCED * size else 0
    return sizes


def _on_rays(case: Case, tension: Array, series: PoseSeries, function: Function | None) -> Array:
    """Poses have no speed, so a step is a jump only if it stays as bisection closes the gap."""
    sizes, least, active = np.zeros_like(tension), SHARE * case.span[0], case.limits["active"][0]
    for k in np.flatnonzero(series.along > 0):
        poses, ends = series.poses[k - 1 : k + 1].copy(), tension[k - 1 : k + 1].copy()
        gap = series.along[k] - series.along[k - 1]
        while function and gap > TOUCHING and (np.ptp(ends, axis=0) > least).any():
            middle = poses.mean(axis=0)
            W, w, _ = series.inputs_at(case.specification, middle[None])
            found, status, _ = call(function, W[0] * active, w[0], case.problem.cables)
            found = found * active if status in ANSWERS else found * np.nan
            nearer = (np.abs(ends - found) / least).max(axis=1).argmin()
            poses[nearer], ends[nearer], gap = middle, found, gap / 2
        step = np.ptp(ends, axis=0)
        sizes[k] = np.where((step > least) & (gap < NEIGHBOURING), step, 0)
    return sizes


def _forced(case: Case, before: int, after: int, tension: Array) -> float:
    """The least change in N that keeps the wrench error and the limits, as W, w and the limits change."""
    lower, upper, active = case.limits.values()
    W, earlier = case.W[after] * active[after], case.W[before] * active[before]
    demand = case.w[after] - case.w[before] - (W - earlier) @ tension
    if not np.isfinite(demand).all() or (active[after] != active[before]).any():
        return np.inf
    pushed = np.clip(tension, lower[after], upper[after]) - np.clip(tension, lower[before], upper[before])
    return float(np.abs([np.linalg.lstsq(W, demand)[0], pushed]).max())

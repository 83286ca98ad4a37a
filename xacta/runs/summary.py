"""The lines of a run's summary, each a label and a text."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.engine.specification import Specification
from xacta.method import BarrierMethod
from xacta.methods import EAC
from xacta.result import ANSWERS, Results, Status
from xacta.runs.jumps import Step, Steps
from xacta.symbolic.convexity import no_proof

Lines = list[tuple[str, str]]
USUAL_RATE = 10  # tension ranges a second: the rate limit that a warning suggests. At 3, a closed loop may oscillate
USUAL_SETTLING_TIME = 0.1  # s


def extent(
    results: Results, t: Array, outside: NDArray[np.bool_], periods: Array | None, specification: Specification
) -> Lines:
    count, error = len(results), results.error_norm
    exact, worst = int((results.status == Status.EXACT).sum()), int(np.nan_to_num(error, nan=-1).argmax())
    left = f"{_during(outside, periods)}, first at {t[outside][0]:g} s" if outside.any() else ""
    left += ". Check gravity, and the units of the limits, the mass and the angles" * bool(outside.all())
    left += no_proof(specification.declaration, specification.values) if left else ""
    return [
        ("samples", f"{count:,}, from {t[0]:g} to {t[-1]:g} s"),
        ("exact", f"{exact:,} ({np.floor(1000 * exact / count) / 10:g}%)"),
        ("workspace", f"outside it for {left}" if left else "never outside it"),
        ("wrench error", f"at most {error[worst]:.3g}, at {t[worst]:g} s"),
    ]


def priority(results: Results, t: Array, specification: Specification) -> Lines:
    if not specification.priority:
        return []
    text, shares = repr(specification.priority), results.share
    if shares is not None and (answered := np.isin(results.status, ANSWERS)).any():
        least = int(np.where(answered, shares, np.inf).argmin())
        if shares[least] > 0:
            text += f": at least {100 * shares[least]:.3g}% of the request is delivered, at {t[least]:g} s"
        else:
            text += f": none of the request is delivered on {(answered & (shares == 0)).sum():,} samples, first at"
            text += f" {t[least]:g} s. The cables can barely hold the platform there, or a rate limit holds them back"
    return [("priority", text)]


def tensions(results: Results, t: Array, active: NDArray[np.bool_], steps: Steps, names: Sequence[str]) -> Lines:
    counted = active.all() or active
    least, most = (
        results.tension.min(where=counted, initial=np.inf),
        results.tension.max(where=counted, initial=-np.inf),
    )
    lines = [("tensions", f"{least:.6g} to {most:.6g} N" if active.any() else "none: every cable is off")]
    if step := steps.largest:
        lines.append(("largest step", f"{_size(step)}, on cable {names[step.cable]} at {t[step.sample]:g} s"))
    return lines


def rate_limit(results: Results, specification: Specification, periods: Array | None) -> Lines:
    if not specification.safeguards.rate_limit:
        return []
    return [
        ("rate limit", f"acted for {_during(results.limited, periods)}" if results.limited.any() else "never acted")
    ]


def chatter(steps: Steps, t: Array, specification: Specification, names: Sequence[str]) -> Lines:
    if not (step := steps.chatter):
        return []
    what = f"cable {names[step.cable]} goes back and forth, by up to {_size(step)} at {t[step.sample]:g} s"
    return [("chatter", f"{what}. {_against_chatter(specification)}, or filter a noisy motion.")]


def too_few_cables(working: int, dof: int) -> str:
    """What it means, if there are fewer cables than degrees of freedom."""
    return (
        f"with {working} working cable{'s' * (working != 1)} for {dof} degrees of freedom, the robot is"
        " underconstrained. Its cables can meet only some wrenches, so the platform swings to a pose at which it"
        " hangs in balance. Other poses count as outside the workspace, and their tensions are a best effort that"
        " will not hold them. Plan poses in balance, or model a platform whose turning is free as a point."
    ) * (working < dof)


def _against_chatter(specification: Specification) -> str:
    if not isinstance(specification.method, BarrierMethod):
        return "Use EAC with a settling time"
    if specification.safeguards.settling_time:
        return "Raise the settling time"
    return f"Give a settling time, as in --settling-time {USUAL_SETTLING_TIME:g} (settling_time in Python)"


def margins_and_time(results: Results, seconds: float) -> Lines:
    least = {name: np.fmin.reduce(values) for name, values in results.margins.items()}
    return [
        *((name, "dropped" if each == np.inf else f"margin at least {each:.3g}") for name, each in least.items()),
        ("time per solve", f"{seconds * 1e6:.3g} µs" if seconds < 1e-3 else f"{seconds * 1e3:.3g} ms"),
    ]


def failures(results: Results, t: Array) -> Lines:
    lines, statuses = [], results.status
    for status in Status:
        if not status.ok and (samples := np.flatnonzero(statuses == status)).size:
            cause = f": {text}" if (text := results[samples[0]].cause) else ""
            lines.append(("NOT OK", f"{samples.size:,} {status.name}, first at {t[samples[0]]:g} s{cause}"))
    return lines


def jump(
    steps: Steps,
    t: Array,
    causes: Mapping[str, NDArray[np.bool_]],
    specification: Specification,
    is_limited: NDArray[np.bool_],
    names: Sequence[str],
) -> str:
    """The largest jump, and what to do about it."""
    step, count = steps.largest_jump, steps.jump_count
    assert step is not None
    what = f"cable {names[step.cable]} jumps by {_size(step)} at {t[step.sample]:g} s"
    cause = next((f", as {text}" for text, samples in causes.items() if samples[step.sample]), "")
    what += cause + f" (the largest of {count} jumps)" * (count > 1)
    if steps.chatter:
        return f"{what}, and the tensions chatter. {_against_chatter(specification)}."
    if is_limited[step.cable]:
        return f"{what}. The tension limits were out of the rate limit's reach, and they come first."
    rate = float(f"{USUAL_RATE * np.median(specification.problem.upper - specification.problem.lower):.2g}")
    remedy = f"Give the winches' rate limit, as in --max-rate {rate:g} (max_rate in Python)"
    if repr(specification.method) == repr(EAC()) and not cause:
        remedy += ", and smooth the method with --auto-tune (EAC.tuned_for)"
    return f"{what}. {remedy}."


def _size(step: Step) -> str:
    size = f"{step.size:,.0f}" if step.size >= 100 else f"{step.size:.3g}"
    return f"{size} N in {f'{1e3 * step.duration:.3g} ms' if step.duration < 1 else f'{step.duration:.3g} s'}"


def _during(where: NDArray[np.bool_], periods: Array | None) -> str:
    share = f"{100 * where.mean():.3g}% of the samples"
    return share if periods is None else f"{periods[where].sum():.4g} s ({share})"

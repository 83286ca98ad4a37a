"""What the answers to one sample add up to."""

from collections.abc import Iterable, Mapping
from enum import IntEnum, StrEnum
from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.result import ANSWERS, Status

REFERENCE_ACCURACY = 1e-5  # share of the tension range that a reference promises


class Verdict(IntEnum):
    """In rising order of concern: a report's verdict is the largest of its samples'."""

    PASSED = 0
    INCONCLUSIVE = 1
    FAILED = 2


class Kind(StrEnum):
    """What a report calls each way of not passing."""

    WRONG = "wrong tensions"
    LIMITS = "outside the limits"
    CONSTRAINT = "broken constraint"
    WRENCH = "missed wrench"
    JUMP = "jump"
    RATE_LIMIT = "over the rate limit"
    MAX_ERROR = "above max_error"
    NO_ANSWER = "no answer"
    FALSE_ANSWER = "false answer"
    NOT_FINITE = "not finite"
    EXCEPTION = "exception"
    SHAPE = "wrong shape"
    REFERENCES = "references disagree"
    UNDECIDED = "undecided"


class Finding(NamedTuple):
    """`size` ranks the findings of one kind."""

    verdict: Verdict
    reason: str = ""
    kind: Kind | None = None
    cables: tuple[int, ...] = ()
    size: float = 0.0


def failed(kind: Kind, reason: str, cables: Iterable[int] = (), size: float = 0.0) -> Finding:
    return Finding(Verdict.FAILED, reason, kind, tuple(map(int, cables)), float(size))


def undecided(reason: str) -> Finding:
    return Finding(Verdict.INCONCLUSIVE, reason, Kind.UNDECIDED)


class Outcome(NamedTuple):
    """What one source says of one sample. `residual` is in N: NaN if not found, `None` if undefined."""

    status: Status
    tension: Array
    residual: float | None = None
    violation: Finding | None = None  # how the tensions contradict the status
    may_decline: bool = False  # whether it may have no answer where the method's is not ok

    @property
    def answers(self) -> bool:
        return self.status in ANSWERS

    @property
    def decides(self) -> bool:
        """Whether it has an answer, or says that there is none."""
        return self.answers or self.status == Status.INFEASIBLE


def verdict_of(
    outcomes: Mapping[str, Outcome], distances: Mapping[tuple[str, str], float], tolerance: float, span: float
) -> Finding:
    """The first outcome is under test, and the others are its references. `distances` and `span` are in N."""
    (subject, outcome), *references = outcomes.items()
    findings = [each.violation for each in outcomes.values() if each.violation]

    def apart(first: Outcome, second: Outcome | None) -> Iterable[int]:
        return np.flatnonzero(np.abs(first.tension - second.tension) > tolerance).tolist() if second else ()

    if outcome.answers and outcome.residual is not None and outcome.residual > tolerance:
        cables = apart(outcome, next((each for _, each in references if each.answers), None))
        reason = f"{subject} needs a correction of {outcome.residual:.3g} N"
        findings.append(failed(Kind.WRONG, reason, cables, outcome.residual))
    for name, reference in references:
        if not reference.decides:
            findings.append(undecided(f"{name} ended with {reference.status.name}"))
        elif outcome.may_decline and outcome.status == Status.INFEASIBLE and not reference.status.ok:
            continue
        elif not outcome.decides or outcome.answers != reference.answers:
            reason = f"{subject} {_described(outcome)}, but {name} {_described(reference)}"
            findings.append(failed(Kind.FALSE_ANSWER if outcome.answers else Kind.NO_ANSWER, reason))
    for (first, second), distance in distances.items():
        if distance > tolerance:
            pair = (name for name in (first, second) if name != subject)
            if inaccurate := next((name for name in pair if _is_inaccurate(outcomes[name], distance, span)), None):
                findings.append(undecided(f"{inaccurate} is only accurate to {outcomes[inaccurate].residual:.3g} N"))
            else:
                kind = Kind.WRONG if first == subject else Kind.REFERENCES
                cables = apart(outcomes[first], outcomes[second])
                findings.append(failed(kind, f"{first} and {second} differ by {distance:.3g} N", cables, distance))
    if not references:
        findings.append(undecided(f"there is nothing to compare {subject} with"))
    if outcome.answers and outcome.residual is not None and np.isnan(outcome.residual):
        findings.append(undecided(f"no residual was found for {subject}"))
    return max(findings, key=lambda finding: finding.verdict, default=Finding(Verdict.PASSED))


def _described(outcome: Outcome) -> str:
    return "has an answer" if outcome.answers else f"ended with {outcome.status.name}"


def _is_inaccurate(reference: Outcome, distance: float, span: float) -> bool:
    """Whether a reference's own residual explains the distance, which is within what it promises."""
    return reference.residual is not None and distance <= min(2 * reference.residual, REFERENCE_ACCURACY * span)

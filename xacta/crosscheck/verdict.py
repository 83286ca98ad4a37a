"""What the answers to one sample add up to."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xacta.result import ANSWERS, Status

REFERENCE_ACCURACY = 1e-5  # share of the tension range that a reference promises


class Verdict(IntEnum):
    """In rising order of concern: a report's verdict is the largest of its samples'."""

    PASSED = 0
    INCONCLUSIVE = 1
    FAILED = 2


class Finding(NamedTuple):
    verdict: Verdict
    reason: str = ""


class Outcome(NamedTuple):
    """What one source says of one sample. `residual` is in N: NaN if not found, `None` if undefined."""

    status: Status
    residual: float | None = None
    violation: str = ""  # how the tensions contradict the status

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
    findings = [
        Finding(Verdict.FAILED, f"{name} has an answer, but {each.violation}")
        for name, each in outcomes.items()
        if each.violation
    ]
    if outcome.answers and outcome.residual is not None and outcome.residual > tolerance:
        findings.append(Finding(Verdict.FAILED, f"{subject} needs a correction of {outcome.residual:.3g} N"))
    for name, reference in references:
        if not reference.decides:
            findings.append(Finding(Verdict.INCONCLUSIVE, f"{name} ended with {reference.status.name}"))
        elif not outcome.decides or outcome.answers != reference.answers:
            reason = f"{subject} {_described(outcome)}, but {name} {_described(reference)}"
            findings.append(Finding(Verdict.FAILED, reason))
    for (first, second), distance in distances.items():
        if distance > tolerance:
            inaccurate = [
                name for name in (first, second) if name != subject and _is_inaccurate(outcomes[name], distance, span)
            ]
            if inaccurate:
                reason = f"{inaccurate[0]} is only accurate to {outcomes[inaccurate[0]].residual:.3g} N"
                findings.append(Finding(Verdict.INCONCLUSIVE, reason))
            else:
                findings.append(Finding(Verdict.FAILED, f"{first} and {second} differ by {distance:.3g} N"))
    if not references:
        findings.append(Finding(Verdict.INCONCLUSIVE, f"there is nothing to compare {subject} with"))
    if outcome.answers and outcome.residual is not None and np.isnan(outcome.residual):
        findings.append(Finding(Verdict.INCONCLUSIVE, f"no residual was found for {subject}"))
    return max(findings, key=lambda finding: finding.verdict, default=Finding(Verdict.PASSED))


def _described(outcome: Outcome) -> str:
    return "has an answer" if outcome.answers else f"ended with {outcome.status.name}"


def _is_inaccurate(reference: Outcome, distance: float, span: float) -> bool:
    """Whether a reference's own residual explains the distance, which is within what it promises."""
    return reference.residual is not None and distance <= min(2 * reference.residual, REFERENCE_ACCURACY * span)

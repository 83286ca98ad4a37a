"""What the answers to one sample add up to."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xacta.result import Status

REFERENCE_ACCURACY = 1e-5  # share of the tension range that a reference promises


class Verdict(IntEnum):
    """In rising order of concern: a report's verdict is the largest of its samples'."""

    PASSED = 0
    INCONCLUSIVE = 1
    FAILED = 2


class Finding(NamedTuple):
    verdict: Verdict
    reason: str = ""


class Claim(NamedTuple):
    """What one source says of one sample. `residual` is in N: NaN if not found, `None` if undefined."""

    status: Status
    residual: float | None = None
    broken_promise: str = ""  # how the tensions contradict the status

    @property
    def answers(self) -> bool:
        return self.status <= Status.OUT_OF_LIMITS

    @property
    def decides(self) -> bool:
        """Whether it has an answer, or says that there is none."""
        return self.status <= Status.INFEASIBLE


def judge(claims: Mapping[str, Claim], gaps: Mapping[tuple[str, str], float], tolerance: float, span: float) -> Finding:
    """The first claim is on trial, and the others are its references. `gaps` and `span` are in N."""
    (subject, claim), *references = claims.items()
    findings = [
        Finding(Verdict.FAILED, f"{name} has an answer, but {each.broken_promise}")
        for name, each in claims.items()
        if each.broken_promise
    ]
    if claim.answers and claim.residual is not None and claim.residual > tolerance:
        findings.append(Finding(Verdict.FAILED, f"{subject} needs a correction of {claim.residual:.3g} N"))
    for name, reference in references:
        if not reference.decides:
            findings.append(Finding(Verdict.INCONCLUSIVE, f"{name} ended with {reference.status.name}"))
        elif not claim.decides or claim.answers != reference.answers:
            reason = f"{subject} {_outcome(claim)}, but {name} {_outcome(reference)}"
            findings.append(Finding(Verdict.FAILED, reason))
    for (first, second), gap in gaps.items():
        if gap > tolerance:
            blurred = [name for name in (first, second) if name != subject and _blurred(claims[name], gap, span)]
            if blurred:
                reason = f"{blurred[0]} is only accurate to {claims[blurred[0]].residual:.3g} N"
                findings.append(Finding(Verdict.INCONCLUSIVE, reason))
            else:
                findings.append(Finding(Verdict.FAILED, f"{first} and {second} differ by {gap:.3g} N"))
    if not references:
        findings.append(Finding(Verdict.INCONCLUSIVE, f"there is nothing to compare {subject} with"))
    if claim.answers and claim.residual is not None and np.isnan(claim.residual):
        findings.append(Finding(Verdict.INCONCLUSIVE, f"no residual was found for {subject}"))
    return max(findings, key=lambda finding: finding.verdict, default=Finding(Verdict.PASSED))


def _outcome(claim: Claim) -> str:
    return "has an answer" if claim.answers else f"ended with {claim.status.name}"


def _blurred(reference: Claim, gap: float, span: float) -> bool:
    """Whether a reference's own residual explains the gap, which is within what it promises."""
    return reference.residual is not None and gap <= min(2 * reference.residual, REFERENCE_ACCURACY * span)

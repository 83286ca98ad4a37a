"""Judge tensions whose objective is not known, by what every method owes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.backends.optimality.evaluator import Evaluator
from xacta.crosscheck.case import Case
from xacta.crosscheck.report import Report, report_of
from xacta.crosscheck.verdict import Finding, Kind, Verdict, failed, undecided
from xacta.crosscheck.violations import above_max_error, beyond_limits, too_fast, wrench_miss
from xacta.engine.engine import Engine
from xacta.progress import Progress
from xacta.result import ANSWERS, Status

WITNESS = "witness"  # the source whose tensions prove that a wrench is feasible


def judge_any(case: Case, solvers: Mapping[str, Engine], tolerance: float, progress: Progress | None) -> Report:
    """`solvers` find the analytic centre, with no safeguards. All are asked before a miss is excused."""
    outputs, (first, *others) = case.outputs, solvers
    assert outputs is not None
    posed, has_room = within_reach(case, tolerance)
    centres, constraints = posed.solved(solvers[first]), _Constraints(case)
    status = np.where(has_room, centres.status, Status.INFEASIBLE)
    witness, findings = np.where((status == Status.EXACT)[:, None], centres.tension, np.nan), []
    for k, tension in enumerate(outputs.tension):
        said = Status(int(outputs.status[k]))
        judged = case, k, outputs.name, tension, tolerance
        finding = outputs.findings.get(k)
        if said in ANSWERS:
            finding = finding or beyond_limits(*judged) or constraints.broken(k, outputs.name, tension, tolerance)
        finding = finding or too_fast(*judged) or (above_max_error(*judged) if said.ok else None)
        if not finding and not (said.ok and _is_close_enough(case, k, tension, tolerance)):
            asked = {first: Status(int(status[k]))}
            for name in others if has_room[k] else ():
                if status[k] != Status.EXACT:
                    centre = posed.solved(solvers[name], slice(k, k + 1))[0]
                    asked[name] = centre.status
                    if centre.status == Status.EXACT:
                        witness[k], status[k] = centre.tension, centre.status
            finding = _miss(case, k, outputs.name, said, tension, asked)
        findings.append(finding or Finding(Verdict.PASSED))
        if progress:
            progress(k + 1, len(case.W))
    reach = " within the rate limit's reach" * (case.max_step is not None)
    notes = [
        f"the wrench is feasible{reach} at {(status == Status.EXACT).sum():,} of the samples",
        "the objective is not known, so nothing says that these tensions are the best",
    ]
    tensions, statuses = (
        {outputs.name: outputs.tension, WITNESS: witness},
        {outputs.name: outputs.status, WITNESS: status},
    )
    return report_of(case, tolerance, tensions, statuses, findings, notes)


def within_reach(case: Case, tolerance: float) -> tuple[Case, NDArray[np.bool_]]:
    """The samples with the limits that a witness must keep, and whether those leave any room.

    They are narrowed to one step from the output before, and then by the tolerance, so that the edge is no fault.
    """
    lower, upper, active = case.limits.values()
    low, high = lower, upper
    if case.max_step is not None and case.previous is not None:
        low, high = np.fmax(lower, case.previous - case.max_step), np.fmin(upper, case.previous + case.max_step)
    inset = np.minimum(tolerance, (high - low) / 4)
    fits = (high - inset > low + inset) & (active > 0)
    limits = {"lower": np.where(fits, low + inset, lower), "upper": np.where(fits, high - inset, upper)}
    posed = replace(case, parameters=case.parameters | limits, previous=None)
    return posed, (fits | (active == 0)).all(axis=1)


def _is_close_enough(case: Case, k: int, tension: Array, tolerance: float) -> bool:
    """An error that `max_error` allows is no miss, and one above it has been reported."""
    miss = wrench_miss(case.W[k], case.w[k], tension)
    return bool(miss <= tolerance or (case.max_error[k] < np.inf and np.isfinite(miss)))


def _miss(case: Case, k: int, name: str, said: Status, tension: Array, asked: Mapping[str, Status]) -> Finding | None:
    """What it means that the wrench is not met, given each back end's status for the analytic centre."""
    if Status.EXACT in asked.values():
        if said not in ANSWERS:
            return failed(Kind.NO_ANSWER, f"{name} has no answer, though the wrench is feasible")
        error = float(np.linalg.norm(case.W[k] @ tension - case.w[k]))
        return failed(Kind.WRENCH, f"{name} misses the wrench by {error:.3g}, though it is feasible", (), error)
    for backend, status in asked.items():
        if status != Status.INFEASIBLE:
            return undecided(f"{backend} ended with {status.name}, so the wrench may be feasible")
    if said not in (*ANSWERS, Status.INFEASIBLE):
        return failed(Kind.NO_ANSWER, f"{name} ended with {said.name}")
    return None


class _Constraints:
    def __init__(self, case: Case) -> None:
        self._case, self._declaration = case, case.specification.declaration
        self._margins = Evaluator(self._declaration, [self._declaration.reported_margins])

    def broken(self, k: int, name: str, tension: Array, tolerance: float) -> Finding | None:
        """A margin may fall short by as much as the tolerance on each tension explains."""
        case, declaration = self._case, self._declaration
        if not declaration.margins or not np.isfinite(case.W[k]).all():
            return None
        data = case.W[k], case.w[k], declaration.pack(case.values_at(k))
        margins = self._margins(tension, *data)[0]
        short = np.flatnonzero(~(margins >= 0))
        if not short.size:
            return None
        moved = np.array([self._margins(tension + step, *data)[0] for step in tolerance * np.eye(len(tension))])
        changes = np.abs(moved[:, short] - margins[short])
        broken = ~(margins[short] + changes.sum(axis=0) >= 0)
        if not broken.any():
            return None
        worst = short[broken][margins[short][broken].argmin()]
        reason = f"{name} breaks {declaration.layout.margin_names[worst]}, whose margin is {margins[worst]:.3g}"
        return failed(Kind.CONSTRAINT, reason, np.flatnonzero(changes[:, broken].any(axis=1)), -margins[worst])

"""Compare the sources' answers for a known method, sample by sample."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from itertools import chain, combinations
from typing import Any, NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.crosscheck.case import FUNCTION, Case
from xacta.crosscheck.report import Report, report_of
from xacta.crosscheck.residuals import Residuals
from xacta.crosscheck.verdict import Finding, Kind, Outcome, failed, verdict_of
from xacta.crosscheck.violations import above_max_error, beyond_limits, too_fast
from xacta.crosscheck.workers import mapped
from xacta.engine.engine import Engine
from xacta.mechanics.equilibrium import meets
from xacta.method import Method
from xacta.methods.min_norm import MinNorm
from xacta.progress import Progress
from xacta.result import ANSWERS, EXACT_TOLERANCE, Result, Results, Status

BLOCK = 32  # samples that a back end solves in a row, which keeps its code in the processor's caches


class Judged(NamedTuple):
    """One sample, by source or by pair of sources."""

    outcomes: dict[str, Outcome]
    distances: dict[tuple[str, str], float]
    limited: bool
    finding: Finding


def compare_sources(
    case: Case,
    solvers: Mapping[str, Engine],
    tolerance: float,
    progress: Progress | None,
    first_results: Results | None = None,
) -> Report:
    """`first_results` are those of the first solver, if they are known."""
    count, first = len(case.W), next(iter(solvers))
    known = {} if first_results is None else {first: first_results}
    if case.previous is None and "newton" in solvers.keys() - known.keys():  # all in one call
        known["newton"] = case.solved(solvers["newton"])
    judge = _Judge(case, solvers, known, tolerance)
    samples = list[Judged]()
    with closing(mapped(judge.block, range(0, count, BLOCK), is_slow=len(known) < len(solvers))) as blocks:
        for sample in chain.from_iterable(blocks):
            samples.append(sample)
            if progress:
                progress(len(samples), count)
    notes = []
    if isinstance(case.method, MinNorm) and not case.method.is_unique:
        notes.append("many tensions may share the least cost, so pairs are compared by their cost")
    if case.max_step is not None:
        notes.append(f"the rate limit acts on {sum(each.limited for each in samples):,} of the samples")
    outcomes = {name: [each.outcomes[name] for each in samples] for name in samples[0].outcomes}

    def gathered(field: str, kind: type) -> dict[str, Any]:
        return {name: np.array([getattr(each, field) for each in rows], kind) for name, rows in outcomes.items()}

    tensions, statuses = gathered("tension", float), gathered("status", np.int64)
    return replace(
        report_of(case, tolerance, tensions, statuses, [each.finding for each in samples], notes),
        disagreements={pair: np.array([each.distances[pair] for each in samples]) for pair in samples[0].distances},
        residuals=gathered("residual", float) if judge.residuals.kind else {},
        residual_kind=judge.residuals.kind,
    )


class _Judge:
    """Judges blocks of samples, each without regard to the others. The results of some solvers are `known`."""

    def __init__(
        self, case: Case, solvers: Mapping[str, Engine], known: Mapping[str, Results], tolerance: float
    ) -> None:
        self._case, self._solvers, self._known, self._tolerance = case, solvers, known, tolerance
        self._span = float(case.span.max())
        self.residuals = Residuals(case.specification.declaration)

    def block(self, start: int) -> list[Judged]:
        rows, results = slice(start, start + BLOCK), {}
        for name, solver in self._solvers.items():
            solver.reset()
            known = self._known.get(name)
            results[name] = self._case.solved_from_previous(solver, rows) if known is None else known[rows]
        return [
            self._sample(k, {name: each[k - start] for name, each in results.items()})
            for k in range(len(self._case.W))[rows]
        ]

    def _sample(self, k: int, results: Mapping[str, Result]) -> Judged:
        case, outputs = self._case, self._case.outputs
        said = {outputs.name: (Status(int(outputs.status[k])), outputs.tension[k])} if outputs else {}
        said |= {name: (each.status, each.tension) for name, each in results.items()}
        answers = {name: tension for name, (status, tension) in said.items() if status in ANSWERS}
        limited, residuals = any(each.limited for each in results.values()), dict.fromkeys(said, np.nan)
        has_residual = self.residuals.kind and not limited  # or else they are not meant to meet the conditions
        if has_residual:
            values = case.values_at(k)
            residuals |= zip(answers, self.residuals.of([*answers.values()], case.W[k], case.w[k], values), strict=True)
        distances = dict.fromkeys(combinations(said, 2), np.nan)
        for first, second in combinations(answers, 2):
            distances[first, second] = _distance(case.method, answers[first], answers[second])
        outcomes = {}
        for name, (status, tension) in said.items():
            violation = _violation(case, k, name, status, tension, 0.0 if name in results else self._tolerance)
            residual = residuals[name] if has_residual else None
            outcomes[name] = Outcome(status, tension, residual, violation, may_decline=name == FUNCTION)
        return Judged(outcomes, distances, limited, verdict_of(outcomes, distances, self._tolerance, self._span))


def _distance(method: Method, first: Array, second: Array) -> float:
    if isinstance(method, MinNorm) and not method.is_unique:
        return abs(float(np.linalg.norm(first, method.order) - np.linalg.norm(second, method.order)))
    return float(np.abs(first - second).max())


def _violation(case: Case, k: int, name: str, status: Status, tension: Array, allowance: float) -> Finding | None:
    """How tensions contradict their status or the safeguards. Others' are held only to the method's own limits."""
    if allowance and case.outputs and k in case.outputs.findings:
        return case.outputs.findings[k]
    judged = case, k, name, tension, allowance
    if (status.ok or status == Status.EXCESSIVE_ERROR) and (case.method.enforces_limits or not allowance):
        if not np.isfinite(tension).all():
            return failed(Kind.NOT_FINITE, f"{name} has an answer, but a tension is not finite")
        if finding := beyond_limits(*judged):
            return finding
        if status == Status.EXACT and not allowance and not meets(case.W[k], case.w[k], tension, 2 * EXACT_TOLERANCE):
            error = np.abs(case.W[k] @ tension - case.w[k]).max()
            return failed(Kind.WRENCH, f"{name} has an answer, but the wrench error is {error:.3g}", (), error)
    claims_ok = status.ok and (name == FUNCTION or not allowance)  # bare tensions in a table claim nothing
    return too_fast(*judged) or (above_max_error(*judged) if claims_ok else None)

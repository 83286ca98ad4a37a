"""Compare the sources' answers for a known method, sample by sample."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from xacta.arrays import Array
from xacta.crosscheck.case import FUNCTION, Case
from xacta.crosscheck.report import Report, report_of
from xacta.crosscheck.residuals import Residuals
from xacta.crosscheck.verdict import Finding, Kind, Outcome, failed, verdict_of
from xacta.crosscheck.violations import above_max_error, beyond_limits, too_fast
from xacta.io.progress import Progress
from xacta.mechanics.equilibrium import meets
from xacta.method import Method
from xacta.methods.min_norm import MinNorm
from xacta.result import ANSWERS, EXACT_TOLERANCE, Results, Status
from xacta.solver import Solver
from xacta.symbolic.declaration import Declaration

BLOCK = 32  # samples that a back end solves in a row, which keeps its code in the processor's caches


def compare_sources(
    case: Case,
    solvers: Mapping[str, Solver],
    tolerance: float,
    progress: Progress | None,
    first_results: Results | None = None,
) -> Report:
    """`first_results` are those of the first solver, if they are known."""
    count, declaration, span = len(case.W), Declaration(case.problem, case.method), float(case.span.max())
    names = [*([case.outputs.name] if case.outputs else []), *solvers]
    tensions = {name: np.empty((count, case.problem.cables)) for name in names}
    statuses = {name: np.empty(count, dtype=np.int64) for name in names}
    distances = {pair: np.full(count, np.nan) for pair in combinations(names, 2)}
    residuals, measure = {name: np.full(count, np.nan) for name in names}, Residuals(declaration)
    findings, limited, waiting = list[Finding](), np.zeros(count, dtype=bool), dict(solvers)

    def record(name: str, rows: slice, results: Results) -> None:
        tensions[name][rows], statuses[name][rows] = results.tension, results.status
        limited[rows] |= results.limited

    if case.outputs:
        tensions[names[0]], statuses[names[0]] = case.outputs.tension, case.outputs.status
    if first_results is not None:
        del waiting[names[0]]
        record(names[0], slice(None), first_results)
    elif case.max_step is None and "newton" in solvers:  # it runs the whole path in one call, as in `xacta solve`
        record("newton", slice(None), case.solved(waiting.pop("newton")))
    for k in range(count):
        for name, solver in waiting.items() if k % BLOCK == 0 else ():
            record(name, slice(k, k + BLOCK), case.solved_from_previous(solver, slice(k, k + BLOCK)))
        answers = {name: tensions[name][k] for name in names if statuses[name][k] in ANSWERS}
        has_residual = measure.kind and not limited[k]  # or else they are not meant to meet the method's conditions
        if has_residual:
            values = declaration.values | {name: rows[k] for name, rows in case.parameters.items()}
            for name, each in zip(answers, measure.of([*answers.values()], case.W[k], case.w[k], values), strict=True):
                residuals[name][k] = each
        for first, second in combinations(answers, 2):
            distances[first, second][k] = _distance(case.method, answers[first], answers[second])
        outcomes = {}
        for name in names:
            status, allowance = Status(int(statuses[name][k])), 0.0 if name in solvers else tolerance
            violation = _violation(case, k, name, status, tensions[name][k], allowance)
            residual = residuals[name][k] if has_residual else None
            outcomes[name] = Outcome(status, tensions[name][k], residual, violation, may_decline=name == FUNCTION)
        findings.append(verdict_of(outcomes, {pair: distances[pair][k] for pair in distances}, tolerance, span))
        if progress:
            progress(k + 1, count)
    notes = []
    if isinstance(case.method, MinNorm) and not case.method.is_unique:
        notes.append("many tensions may share the least cost, so pairs are compared by their cost")
    if case.max_step is not None:
        notes.append(f"the rate limit acts on {limited.sum():,} of the samples")
    report = report_of(case, tolerance, tensions, statuses, findings, notes)
    return replace(
        report, disagreements=distances, residuals=residuals if measure.kind else {}, residual_kind=measure.kind
    )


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

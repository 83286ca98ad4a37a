"""Run a cross-check, sample by sample."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.backends.rate_limit import NARROWEST
from xacta.crosscheck.report import Report
from xacta.crosscheck.residuals import Residuals
from xacta.crosscheck.saved_sample import Case
from xacta.crosscheck.verdict import Outcome, verdict_of
from xacta.io.progress import Progress
from xacta.mechanics.equilibrium import meets
from xacta.method import Method
from xacta.methods.min_norm import MinNorm
from xacta.result import ANSWERS, EXACT_TOLERANCE, Results, Status
from xacta.solver import Solver
from xacta.symbolic.declaration import Declaration

TABLE = "table"  # the name of tensions from elsewhere
TOLERANCE_SHARE, TOLERANCE_CAP = 1e-5, 0.005  # of the smallest tension range; N


def with_rate_limit(
    case: Case, first: Solver, max_step: ArrayLike, initial: ArrayLike | None
) -> tuple[Case, Results | None]:
    """Each sample is checked from the output before it, so `first` runs the whole path unless a table is under test."""
    count, cables = len(case.W), case.problem.cables
    first._checked({first._declaration.safeguards["max_step"]: max_step}, samples=count)
    case = replace(case, max_step=np.broadcast_to(as_array("max_step", max_step), (count, cables)))
    first.reset(initial)
    outputs = _solve(first, case, slice(None)) if case.table is None else None
    tensions = case.table[0] if case.table else outputs.tension  # type: ignore[union-attr]
    start = np.full(cables, np.nan if initial is None else initial)
    return replace(case, previous=np.vstack([start, tensions[:-1]])), outputs


def compare_sources(
    case: Case,
    solvers: Mapping[str, Solver],
    notes: list[str],
    progress: Progress | None,
    outputs: Results | None = None,
) -> Report:
    """`outputs` are those of the first solver, if they are known."""
    count, declaration = len(case.W), Declaration(case.problem, case.method)
    limits = declaration.values | case.parameters
    span = limits["upper"] - limits["lower"]
    tolerance = case.tolerance or min(TOLERANCE_SHARE * float(span.min()), TOLERANCE_CAP)
    names = [TABLE] * (case.table is not None) + list(solvers)
    tensions = {name: np.empty((count, case.problem.cables)) for name in names}
    statuses = {name: np.empty(count, dtype=np.int64) for name in names}
    if case.table is not None:
        tensions[TABLE], statuses[TABLE] = case.table
    distances = {pair: np.full(count, np.nan) for pair in combinations(names, 2)}
    residuals, measure = {name: np.full(count, np.nan) for name in names}, Residuals(declaration)
    findings, limited, waiting = [], np.zeros(count, dtype=bool), dict(solvers)
    if case.max_step is None and "newton" in solvers:  # it runs the whole path in one call, as in `xacta solve`
        outputs = _solve(waiting.pop("newton"), case, slice(None))
        tensions["newton"], statuses["newton"] = outputs.tension, outputs.status
    elif outputs is not None:
        del waiting[names[0]]
        tensions[names[0]], statuses[names[0]], limited = outputs.tension, outputs.status, outputs.limited
    for k in range(count):
        W, w, start = case.W[k], case.w[k], case.start_of(k)
        values = declaration.values | {name: rows[k] for name, rows in case.parameters.items()}
        for name, solver in waiting.items():
            if case.max_step is not None:
                beyond = start is not None and ((start < values["lower"]) | (start > values["upper"]))[start != 0].any()
                solver._engine.reset(start, has_strayed=bool(beyond) and not case.method.enforces_limits)
            result = _solve(solver, case, slice(k, k + 1))[0]
            tensions[name][k], statuses[name][k] = result.tension, result.status
            limited[k] |= result.limited
        answers = {name: tensions[name][k] for name in names if statuses[name][k] in ANSWERS}
        if not limited[k]:  # or else they are not meant to meet the method's conditions
            for name, residual in zip(answers, measure.of(list(answers.values()), W, w, values), strict=True):
                residuals[name][k] = residual
        for first, second in combinations(answers, 2):
            distances[first, second][k] = _distance(case.method, answers[first], answers[second])
        outcomes = {}
        for name in names:
            status, allowance = Status(int(statuses[name][k])), tolerance if name == TABLE else 0.0
            violation = _violation(case.method, status, tensions[name][k], W, w, values, allowance)
            violation = violation or _broken_safeguard(case, k, status, tensions[name][k], values, allowance)
            outcomes[name] = Outcome(status, residuals[name][k] if measure.kind and not limited[k] else None, violation)
        findings.append(
            verdict_of(outcomes, {pair: distances[pair][k] for pair in distances}, tolerance, float(span.max()))
        )
        if progress:
            progress(k + 1, count)
    if isinstance(case.method, MinNorm) and not case.method.is_unique:
        notes = [*notes, "many tensions may share the least cost, so pairs are compared by their cost"]
    if case.max_step is not None:
        notes = [*notes, f"the rate limit acts on {limited.sum():,} of the samples"]
    return Report(
        case=case,
        tolerance=tolerance,
        tensions=tensions,
        statuses=statuses,
        disagreements=distances,
        residuals=residuals if measure.kind else {},
        residual_kind=measure.kind,
        verdicts=np.array([finding.verdict for finding in findings], dtype=np.int64),
        reasons=[finding.reason for finding in findings],
        notes=notes,
    )


def _solve(solver: Solver, case: Case, part: slice) -> Results:
    known = solver._engine.values  # one that stands in for a subclass lacks that subclass's own
    given = {name: rows[part] for name, rows in case.parameters.items() if name in known}
    if case.max_step is not None:
        given[solver._declaration.safeguards["max_step"]] = case.max_step[part]
    return solver.solve_many(case.W[part], case.w[part], given)


def _distance(method: Method, first: Array, second: Array) -> float:
    if isinstance(method, MinNorm) and not method.is_unique:
        return abs(float(np.linalg.norm(first, method.order) - np.linalg.norm(second, method.order)))
    return float(np.abs(first - second).max())


def _violation(
    method: Method,
    status: Status,
    tension: Array,
    W: Array,
    w: Array,
    values: Mapping[str, Array],
    allowance: float,
) -> str:
    """How tensions contradict their status. A table, with its `allowance`, is only held to the method's limits."""
    if not (status.ok or status == Status.EXCESSIVE_ERROR) or (allowance and not method.enforces_limits):
        return ""
    if not np.isfinite(tension).all():
        return "a tension is not finite"
    beyond = np.abs(np.clip(tension, values["lower"], values["upper"]) * values["active"] - tension)
    if beyond.max() > allowance:
        return f"the tension of cable {beyond.argmax() + 1} is {beyond.max():.3g} N outside its limits"
    if status == Status.EXACT and not allowance and not meets(W, w, tension, 2 * EXACT_TOLERANCE):
        return f"the wrench error is {np.abs(W @ tension - w).max():.3g}"
    return ""


def _broken_safeguard(
    case: Case, sample: int, status: Status, tension: Array, values: Mapping[str, Array], allowance: float
) -> str:
    """How tensions break the rate limit, whatever their status, or are ok with too large an error."""
    start = case.start_of(sample)
    if start is not None and case.max_step is not None:
        forced = np.maximum(values["lower"] - start, start - values["upper"])  # limits that are out of reach win
        allowed = np.maximum(case.max_step[sample], forced + 2 * NARROWEST * values["upper"])
        excess = (np.abs(tension - start) - allowed) * values["active"]
        if excess.max() > 2 * allowance:
            return f"cable {excess.argmax() + 1} steps by {excess.max():.3g} N more than the rate limit allows"
    error = np.linalg.norm(case.W[sample] @ tension - case.w[sample])
    if case.max_error is not None and status.ok and not allowance and error > (1 + 1e-9) * case.max_error:
        return f"its wrench error of {error:.3g} is above max_error"
    return ""

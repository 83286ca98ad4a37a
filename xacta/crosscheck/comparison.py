"""Run a cross-check, sample by sample."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from xacta.arrays import Array
from xacta.crosscheck.report import Report
from xacta.crosscheck.residuals import Residuals
from xacta.crosscheck.saved_sample import Case
from xacta.crosscheck.verdict import Outcome, verdict_of
from xacta.mechanics.equilibrium import meets
from xacta.method import Method
from xacta.methods.min_norm import MinNorm
from xacta.result import EXACT_TOLERANCE, Results, Status
from xacta.solver import Solver
from xacta.symbolic.declaration import Declaration

TABLE = "table"  # the name of tensions from elsewhere
TOLERANCE_SHARE, TOLERANCE_CAP = 1e-5, 0.005  # of the smallest tension range; N


def compare_sources(
    case: Case, solvers: Mapping[str, Solver], notes: list[str], progress: Callable[[int, int], object] | None
) -> Report:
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
    findings = []
    for k in range(count):
        for name, solver in solvers.items():
            if name != "newton" or k == 0:  # newton runs the whole path in one call, as in `xacta solve`
                part = slice(None) if name == "newton" else slice(k, k + 1)
                results = _solve(solver, case, part)
                tensions[name][part], statuses[name][part] = results.tension, results.status
        W, w = case.W[k], case.w[k]
        values = declaration.values | {name: rows[k] for name, rows in case.parameters.items()}
        answers = {name: tensions[name][k] for name in names if statuses[name][k] <= Status.OUT_OF_LIMITS}
        for name, residual in zip(answers, measure.of(list(answers.values()), W, w, values), strict=True):
            residuals[name][k] = residual
        for first, second in combinations(answers, 2):
            distances[first, second][k] = _distance(case.method, answers[first], answers[second])
        outcomes = {}
        for name in names:
            status, allowance = Status(int(statuses[name][k])), tolerance if name == TABLE else 0.0
            violation = _violation(case.method, status, tensions[name][k], W, w, values, allowance)
            outcomes[name] = Outcome(status, residuals[name][k] if measure.kind else None, violation)
        findings.append(
            verdict_of(outcomes, {pair: distances[pair][k] for pair in distances}, tolerance, float(span.max()))
        )
        if progress:
            progress(k + 1, count)
    if isinstance(case.method, MinNorm) and not case.method.is_unique:
        notes = [*notes, "many tensions may share the least cost, so pairs are compared by their cost"]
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
    known = solver.parameters  # one that stands in for a subclass lacks that subclass's own
    given = {name: rows[part] for name, rows in case.parameters.items() if name in known}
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
    if status > Status.APPROXIMATE or (allowance and not method.enforces_limits):
        return ""
    if not np.isfinite(tension).all():
        return "a tension is not finite"
    beyond = np.abs(np.clip(tension, values["lower"], values["upper"]) * values["active"] - tension)
    if beyond.max() > allowance:
        return f"the tension of cable {beyond.argmax() + 1} is {beyond.max():.3g} N outside its limits"
    if status == Status.EXACT and not allowance and not meets(W, w, tension, 2 * EXACT_TOLERANCE):
        return f"the wrench error is {np.abs(W @ tension - w).max():.3g}"
    return ""

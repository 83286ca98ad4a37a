"""The steps of a cross-check: collect the tensions under test, judge them, and look for the cause of a failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array, as_count, as_finite
from xacta.crosscheck.any_method import judge_any
from xacta.crosscheck.case import Case, Outputs
from xacta.crosscheck.comparison import compare_sources
from xacta.crosscheck.diagnosis import diagnose
from xacta.crosscheck.jumps import with_jumps
from xacta.crosscheck.outputs import Function, Tensions, from_function, from_table
from xacta.crosscheck.places import Places
from xacta.crosscheck.poses import PoseSeries
from xacta.crosscheck.references import reference_solvers
from xacta.crosscheck.report import Report
from xacta.crosscheck.saved_sample import Recorded
from xacta.crosscheck.verdict import Verdict
from xacta.crosscheck.violations import suspects
from xacta.engine.engine import Engine
from xacta.engine.series import Series
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.methods import AC
from xacta.progress import Progress
from xacta.solver import Solver
from xacta.symbolic.parameters import checked_parameters
from xacta.symbolic.safeguards import checked_safeguard

TIMING = ("period", "max_step")


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `check` that say what is under test, and how it is judged."""

    is_any: bool = False
    solver: Function | None = None
    tensions: Tensions | None = None
    backends: Sequence[str] | None = None
    tolerance: float | None = None
    max_iterations: int | Mapping[str, int] | None = None
    max_step: ArrayLike | None = None
    every: int = 1
    progress: Progress | None = None
    recorded: Recorded | None = None


def check_series(specification: Specification, series: Series, request: Request) -> Report:
    """The work of `check`, once its arguments have become a specification and samples."""
    every, notes = as_count("every", request.every), list[str]()
    specification = specification.with_method(AC()).with_priority(None) if request.is_any else specification
    _check_subject(request)
    places = Places(series.title, series.cable_names, np.arange(len(series.t)), series.t if series.has_times else None)
    if isinstance(series, PoseSeries):
        places = replace(places, poses=series.poses, coordinates=series.robot.coordinates)
        notes += ["the robot cannot stand still at any pose that was tried"] * (not series.has_inside)
        if specification.safeguards.rate_limit:
            notes.append("the rate limit is not checked, since that needs a trajectory")
        if specification.safeguards.settling_time:
            notes.append("settling is not checked, since that needs a trajectory: these tensions have settled")
        specification = specification.at_rest()
    if request.max_step is not None:
        specification = specification.with_safeguards(max_step=np.inf)
    solvers, skipped = _references(specification, request)
    case = _case(specification, series, places, request, solvers)
    case, (name, first), results = replace(case, outputs=_outputs(case, request)), next(iter(solvers.items())), None
    if case.is_any:
        case = replace(case, outputs=with_jumps(case, series, request.solver))
    tolerance, under_test = case.tolerance or case.default_tolerance, case.outputs
    if not under_test and (
        first.backend.compiled or specification.declaration.remembers
    ):  # it goes on from sample to sample
        results = case.solved(first, warm_start=True if places.t is not None else None)
        under_test = Outputs(name, results.tension, results.status)
    rows = places.numbers[::every]
    if under_test:
        case = case.following(under_test.tension)
        rows = _with_suspects(rows, suspects(case, under_test, tolerance if case.outputs else 0), every)
    title = series.title + f", only {len(rows):,} of {len(case.W):,} samples" * (every > 1)
    checked = replace(case, places=replace(places, title=title)).picked(rows)
    if case.is_any:
        report = judge_any(checked, solvers, tolerance, request.progress)
    else:
        report = compare_sources(checked, solvers, tolerance, request.progress, results and results[rows])
    if case.outputs and report.verdict == Verdict.FAILED:
        ours = solvers.get(case.method.backends[0], first)
        report = replace(report, diagnosis=diagnose(case, report, ours, request.solver))
    owners = specification.declaration.owners.values()
    homes = {type(each).__name__: str(getattr(each, "twin", each).__module__) for each in owners}
    twins = [name for name, home in homes.items() if not home.startswith("xacta.")]
    if twins and "clarabel" in report.tensions and not report.passed:
        notes.append(f"if clarabel stands alone, compare the formulas of {', '.join(twins)} with their twins")
    return replace(report, notes=[*skipped, *notes, *report.notes])


def _with_suspects(rows: NDArray[np.int64], is_suspect: NDArray[np.bool_], every: int) -> NDArray[np.int64]:
    """Those rows, and the first suspect from each of them up to the next."""
    found = np.flatnonzero(is_suspect)
    return np.union1d(rows, found[np.unique(found // every, return_index=True)[1]])


def _check_subject(request: Request) -> None:
    if request.solver is not None and not callable(request.solver):
        hint = "; give its method solve" * isinstance(request.solver, Solver)
        raise InputError(f"solver must be a function of (W, w), got {request.solver!r}{hint}")
    if request.solver is not None and request.tensions is not None:
        raise InputError("give a solver or tensions, not both")
    if request.is_any and request.solver is None and request.tensions is None:
        raise InputError("the method any judges another solver's work, so give a solver or tensions")


def _references(specification: Specification, request: Request) -> tuple[dict[str, Engine], list[str]]:
    """The back ends that take part, and notes on the others. A controller's cap counts only if it is under test."""
    names, own, caps = _backends(request.backends), specification.solved_by, request.max_iterations
    if not isinstance(caps, Mapping):
        caps = {} if caps is None else {names[0] if names else own: caps}
    if specification.max_iterations and own in (names or [own]) and not request.solver and request.tensions is None:
        caps = {own: specification.max_iterations, **caps}
    return reference_solvers(specification.unguarded() if request.is_any else specification, names, caps)


def _case(
    specification: Specification, series: Series, places: Places, request: Request, solvers: Mapping[str, Engine]
) -> Case:
    """The checked arguments. A held parameter goes with the samples, so that a saved one has it too."""
    tolerance, count = request.tolerance, len(series.t)
    if tolerance is not None and (tolerance := float(as_finite("tolerance", tolerance, ()))) <= 0:
        raise InputError(f"tolerance must be above 0 N, got {tolerance:g}")
    series.check(specification)
    (W, w, given), values, declaration = series.inputs(specification), specification.values, specification.declaration
    given = checked_parameters(declaration, values, {x: values[x] for x in specification.held} | given, count, False)
    rows = {name: np.broadcast_to(value, (count, *values[name].shape)).copy() for name, value in given.items()}
    timing = {role: rows.pop(name) for role, name in declaration.safeguards.items() if role in TIMING and name in rows}
    if request.max_step is not None:
        timing["max_step"] = _steps(request.max_step, count, specification.problem.cables)
    caps = {name: cap for name, each in solvers.items() if (cap := each.specification.max_iterations)}
    names = tuple(solvers) if request.backends or specification.backend else None
    return Case(specification, W, w, rows, places, names, tolerance, caps, request.is_any, timing=timing)


def _outputs(case: Case, request: Request) -> Outputs | None:
    if request.solver is not None:
        return from_function(request.solver, case)
    if request.tensions is None:
        return None
    outputs = from_table(request.tensions, case)
    if not request.recorded:
        return outputs
    source, status, fault, _ = request.recorded
    statuses = outputs.status if status is None else np.full_like(outputs.status, status)
    return Outputs(source, outputs.tension, statuses, {0: fault} if fault else outputs.findings)


def _steps(max_step: ArrayLike, count: int, cables: int) -> Array:
    """The rate limit in N, with one row a sample and infinity for none."""
    steps = as_array("max_step", max_step)
    if steps.shape not in ((), (1,), (cables,), (count, 1), (count, cables)):
        raise InputError(f"max_step must be one number, {cables} or {count} rows of them, got shape {steps.shape}")
    checked_safeguard("max_step", steps.min(), cables)
    return np.broadcast_to(steps, (count, cables))


def _backends(backends: Sequence[str] | None) -> tuple[str, ...] | None:
    if backends is None:
        return None
    listed = isinstance(backends, list | tuple) and all(isinstance(name, str) for name in backends)
    if not listed or not backends or len(set(backends)) < len(backends):
        raise InputError(f"backends must list different names, such as ['newton', 'ipopt'], got {backends!r}")
    return tuple(backends)

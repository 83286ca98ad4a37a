"""The steps of a cross-check: collect the tensions under test, judge them, and look for the cause of a failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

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
from xacta.errors import InputError
from xacta.io.progress import Progress
from xacta.method import check_method
from xacta.methods import AC
from xacta.options import spread
from xacta.runs.series import Series
from xacta.runs.setup import Setup
from xacta.solver import Solver
from xacta.symbolic.parameters import Parameters, checked_safeguard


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
    initial: ArrayLike | None = None
    every: int = 1
    progress: Progress | None = None
    recorded: Recorded | None = None


def check_series(setup: Setup, series: Series, request: Request, has_times: bool = True) -> Report:
    """The work of `check`, once its arguments have become a setup and samples."""
    every, notes = as_count("every", request.every), list[str]()
    setup = replace(setup, method=AC()) if request.is_any else setup
    check_method(setup.method)
    _check_subject(request)
    count, cables = len(series.t), setup.problem.cables
    title = series.title + f", only {len(series.t[::every]):,} of {count:,} samples" * (every > 1)
    places = Places(title, series.cable_names, np.arange(count), series.t if has_times else None)
    if isinstance(series, PoseSeries):
        places = replace(places, t=None, poses=series.poses, coordinates=series.robot.coordinates)
        notes += ["the robot cannot stand still at any pose that was tried"] * (not series.has_inside)
        notes += ["the rate limit is not checked, since that needs a trajectory"] * (setup.max_rate is not None)
        setup = replace(setup, max_rate=None)
    max_step = setup.max_steps(series) if request.max_step is None else request.max_step
    setup = replace(setup, max_rate=None if max_step is None else np.inf)
    case, solvers, skipped = _case(setup, series, places, request)
    first, initial, first_results = next(iter(solvers.values())), None, None
    if max_step is not None:
        case = replace(case, max_step=_steps(max_step, count, cables))
        if request.initial is not None:
            initial = spread("initial", as_finite("initial", request.initial), (cables,), "one per cable")
    case = replace(case, outputs=_outputs(case, request))
    if case.outputs and (unseen := [k for k in case.outputs.findings if k % every]):
        reason = f"{places.at(min(unseen))}: {case.outputs.findings[min(unseen)].reason}"
        notes.append(f"{len(unseen):,} of the samples that were left out have no valid tensions, first {reason}")
    if case.is_any:
        case = replace(case, outputs=with_jumps(case, series, request.solver, every))
    if max_step is not None and case.outputs:
        case = case.following(case.outputs.tension, initial)
    elif max_step is not None:  # each sample is checked from the output before it, so the whole path is needed
        first.reset(initial)
        results = case.solved(first)
        case, first_results = case.following(results.tension, initial), results[::every]
    checked = case.picked(slice(None, None, every))
    tolerance = case.tolerance or checked.default_tolerance
    if case.is_any:
        report = judge_any(checked, solvers, tolerance, request.progress)
    else:
        report = compare_sources(checked, solvers, tolerance, request.progress, first_results)
    if case.outputs and report.verdict == Verdict.FAILED:
        ours = solvers.get(case.method.backends[0], first)
        report = replace(report, diagnosis=diagnose(case, report, ours, initial, request.solver))
    return replace(report, notes=[*skipped, *notes, *report.notes])


def _check_subject(request: Request) -> None:
    if request.solver is not None and not callable(request.solver):
        hint = "; give its method solve" * isinstance(request.solver, Solver)
        raise InputError(f"solver must be a function of (W, w), got {request.solver!r}{hint}")
    if request.solver is not None and request.tensions is not None:
        raise InputError("give a solver or tensions, not both")
    if request.is_any and request.solver is None and request.tensions is None:
        raise InputError("the method any judges another solver's work, so give a solver or tensions")


def _case(setup: Setup, series: Series, places: Places, request: Request) -> tuple[Case, dict[str, Solver], list[str]]:
    """The checked arguments, the back ends that take part, and notes on the others."""
    tolerance, names, caps = request.tolerance, _backends(request.backends), request.max_iterations
    if tolerance is not None and (tolerance := float(as_finite("tolerance", tolerance, ()))) <= 0:
        raise InputError(f"tolerance must be above 0 N, got {tolerance:g}")
    if not isinstance(caps, Mapping):
        caps = {} if caps is None else {(names or setup.method.backends)[0]: caps}
    if setup.max_error is not None:
        checked_safeguard("max_error", setup.max_error, setup.problem.cables)
    solvers, notes = reference_solvers(Setup(setup.problem, setup.method) if request.is_any else setup, names, caps)
    W, w, parameters = series.inputs(setup.problem, setup.method)
    rows = _per_sample(next(iter(solvers.values())), parameters, len(W))
    case = Case(setup.problem, setup.method, W, w, rows, places, names, tolerance, dict(caps), request.is_any)
    return replace(case, max_error=None if setup.max_error == np.inf else setup.max_error), solvers, notes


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


def _per_sample(solver: Solver, parameters: Parameters | None, count: int) -> dict[str, Array]:
    shapes = {name: value.shape for name, value in solver._values().items()}
    given = solver._checked(parameters or {}, samples=count)
    return {name: np.broadcast_to(value, (count, *shapes[name])).copy() for name, value in given.items()}

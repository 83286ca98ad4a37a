"""`xacta check`: cross-check a method, a solver or a table of tensions against independent solvers."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling, load
from xacta.cli.extensions import Catalogue, load_solver, solver_file
from xacta.cli.options import command, option
from xacta.cli.outputs import PLOT, check_outputs, write_outputs
from xacta.crosscheck import check as study
from xacta.crosscheck.case import ANY
from xacta.crosscheck.poses import PoseSeries
from xacta.crosscheck.procedure import Request, check_series
from xacta.crosscheck.verdict import Verdict
from xacta.engine.series import Series
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.io import load_robot
from xacta.io.matrices import SUFFIXES
from xacta.progress import progress_bar

EXIT_CODES = {Verdict.PASSED: 0, Verdict.FAILED: 1, Verdict.INCONCLUSIVE: 3}  # 2 is a mistake in the call


@command("backend")
def check(
    source: Annotated[
        str | None,
        typer.Argument(metavar="ROBOT", help="A bundled name, a robot file, or W and w in .npz or .mat."),
    ] = None,
    trajectory: shared.TrajectoryName = None,
    method: str = option("--method -m NAME", "See `xacta list`, or `any` if it is not known.", "eac"),
    solver: str | None = option("--solver FILE.py:FUNCTION", "Judge this function from (W, w) to tensions."),
    tensions: Path | None = option("--tensions FILE.csv", "Judge this table, one row a sample."),
    backends: str | None = option("--backends A,B", "By default all that apply. The first is under test."),
    tolerance: float | None = option("--tolerance NEWTONS", "By default 1e-5 of the range, at most 0.005."),
    max_iterations: int | None = option("--max-iterations N", "Cap the first back end."),
    every: int = option("--every K", "Compare only every Kth sample.", 1),
    plot: Path | None = PLOT,
    save_worst: Path | None = option("--save-worst FILE", "Save the worst sample."),
    replay: Path | None = option("--replay FILE", "Check a saved sample again."),
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Compare independent solvers, along a trajectory or over the whole workspace.

    The exit code is 1 if they disagree, and 3 if that stays open.
    """
    inputs = [source, trajectory, tensions, replay, solver and solver_file(solver), *(controller.files or ())]
    check_outputs(inputs, table=save_worst, plot=plot)
    if replay:
        others = [source, tensions, backends, tolerance, max_iterations, save_worst]
        plain = "eac", 1, Controller(files=controller.files), Sampling()
        if any(other is not None for other in others) or (method, every, controller, sampling) != plain:
            raise InputError(f"{replay} holds the whole problem, so --replay takes only --load, --solver and --plot")
        Catalogue.of(controller.files)
        report = study.replay(replay, load_solver(solver) if solver else None)
    else:
        if source is None:
            raise InputError("name a robot and a trajectory, a robot alone, or a saved sample with --replay")
        if every < 1:
            raise InputError(f"--every must be at least 1, got {every}")
        if (is_any := method.lower() == ANY) and controller.auto_tune:
            raise InputError("--auto-tune chooses the numbers of EAC, but the method is any")
        specification, series = _load(source, trajectory, replace(controller, method=method), sampling, is_any)
        function = load_solver(solver) if solver else None
        names = None if backends is None else [name.strip() for name in backends.split(",")]
        with progress_bar("Checking", delay=0) as progress:
            request = Request(
                is_any, function, tensions, names, tolerance, max_iterations, every=every, progress=progress
            )
            report = check_series(specification, series, request)
    print(report)
    write_outputs((save_worst, report.save_worst), (plot, report.plot))
    raise typer.Exit(EXIT_CODES[report.verdict])


def _load(
    source: str, trajectory: str | None, controller: Controller, sampling: Sampling, is_any: bool
) -> tuple[Specification, Series]:
    """A robot with no trajectory stands for its whole workspace."""
    common = controller.fixed if is_any else None
    if trajectory is not None or Path(source).suffix.lower() in SUFFIXES:
        return load(source, trajectory, controller, sampling, common)
    if sampling.needs_trajectory:
        raise InputError(f"--rate, --smooth and --columns need a trajectory after {source}")
    study.refuse_rate_limit(controller.max_rate)
    specification = controller.specification(robot := load_robot(source), common)
    return specification, PoseSeries(specification, shared.parse_failures(sampling.failures, robot.cable_names))

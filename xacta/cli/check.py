"""`xacta check`: cross-check a method, a solver or a table of tensions against independent solvers."""

from pathlib import Path
from typing import Annotated

import typer

from xacta.cli import options as shared
from xacta.cli.extensions import Catalogue, load_solver, solver_file
from xacta.cli.job import Choices, Job, load_job
from xacta.cli.outputs import Plot, check_outputs
from xacta.crosscheck import check as study
from xacta.crosscheck.case import ANY
from xacta.crosscheck.poses import PoseSeries
from xacta.crosscheck.procedure import Request, check_series
from xacta.crosscheck.verdict import Verdict
from xacta.errors import InputError
from xacta.io import load_robot
from xacta.io.matrices import SUFFIXES
from xacta.io.progress import progress_bar
from xacta.runs.series import Series

EXIT_CODES = {Verdict.PASSED: 0, Verdict.FAILED: 1, Verdict.INCONCLUSIVE: 3}  # 2 is a mistake in the call


def check(
    source: Annotated[
        str | None,
        typer.Argument(metavar="ROBOT", help="A bundled name, a robot file, or W and w in .npz or .mat."),
    ] = None,
    trajectory: shared.TrajectoryName = None,
    method: Annotated[
        str, typer.Option("--method", "-m", metavar="NAME", help="See `xacta list`, or `any` if it is not known.")
    ] = "eac",
    settings: shared.Settings = None,
    solver: Annotated[
        str | None, typer.Option(metavar="FILE.py:FUNCTION", help="Judge this function from (W, w) to tensions.")
    ] = None,
    tensions: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Judge this table, one row a sample.")
    ] = None,
    backends: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default all that apply. The first is under test.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="NEWTONS", help="By default 1e-5 of the range, at most 0.005.")
    ] = None,
    max_iterations: Annotated[int | None, typer.Option(metavar="N", help="Cap the first back end.")] = None,
    every: Annotated[int, typer.Option(metavar="K", help="Check only every Kth sample.")] = 1,
    plot: Plot = None,
    save_worst: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the worst sample.")] = None,
    replay: Annotated[Path | None, typer.Option(metavar="FILE", help="Check a saved sample again.")] = None,
    auto_tune: shared.AutoTune = False,
    max_rate: shared.MaxRate = None,
    max_error: shared.MaxError = None,
    files: shared.Files = None,
    constraints: shared.Constraints = None,
    failures: shared.Failures = None,
    rate: shared.Rate = None,
    smooth: shared.Smooth = None,
    columns: shared.Columns = None,
) -> None:
    """Compare independent solvers, along a trajectory or over the whole workspace.

    The exit code is 1 if they disagree, and 3 if that stays open.
    """
    inputs = [source, trajectory, tensions, replay, solver and solver_file(solver), *(files or ())]
    check_outputs(inputs, table=save_worst, plot=plot)
    if replay:
        others = [source, settings, tensions, backends, tolerance, max_iterations, save_worst]
        others += [constraints, failures, rate, smooth, columns, max_rate, max_error, auto_tune or None]
        if any(other is not None for other in others) or (method, every) != ("eac", 1):
            raise InputError(f"{replay} holds the whole problem, so --replay takes only --load, --solver and --plot")
        Catalogue.of(files)
        report = study.replay(replay, load_solver(solver) if solver else None)
    else:
        if source is None:
            raise InputError("name a robot and a trajectory, a robot alone, or a saved sample with --replay")
        if every < 1:
            raise InputError(f"--every must be at least 1, got {every}")
        if (is_any := method.lower() == ANY) and auto_tune:
            raise InputError("--auto-tune chooses the numbers of EAC, but the method is any")
        choices = Choices.of(None if is_any else method, settings, files, constraints, auto_tune, max_rate, max_error)
        job, series = _load(source, trajectory, choices, failures, rate, smooth, columns)
        function = load_solver(solver) if solver else None
        names = None if backends is None else [name.strip() for name in backends.split(",")]
        with progress_bar("Checking", delay=0) as progress:
            request = Request(
                is_any, function, tensions, names, tolerance, max_iterations, every=every, progress=progress
            )
            report = check_series(job.setup, series, request)
    print(report)
    for path, write in ((save_worst, report.save_worst), (plot, report.plot)):
        if path:
            write(path)
            print(f"Wrote {path}")
    raise typer.Exit(EXIT_CODES[report.verdict])


def _load(
    source: str,
    trajectory: str | None,
    choices: Choices,
    failures: list[str] | None,
    rate: float | None,
    smooth: float | None,
    columns: str | None,
) -> tuple[Job, Series]:
    """A robot with no trajectory stands for its whole workspace."""
    if trajectory is not None or Path(source).suffix.lower() in SUFFIXES:
        return load_job(source, trajectory, choices, failures, rate, smooth, columns)
    if rate is not None or smooth is not None or columns is not None:
        raise InputError(f"--rate, --smooth and --columns need a trajectory after {source}")
    study.refuse_rate_limit(choices.max_rate)
    robot = load_robot(source)
    job, lost = Job.of(robot, choices), shared.parse_failures(failures, robot.cable_names)
    return job, PoseSeries(job.robot or robot, job.setup.problem, lost, job.held)

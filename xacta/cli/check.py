"""`xacta check`: cross-check a method, or a table of tensions, against independent solvers."""

import csv
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from xacta.arrays import Array
from xacta.cli import options as shared
from xacta.cli.extensions import Catalogue
from xacta.cli.job import Choices, load_job
from xacta.cli.outputs import check_outputs
from xacta.crosscheck import check as study
from xacta.crosscheck.report import Report
from xacta.crosscheck.verdict import Verdict
from xacta.errors import FileError, InputError
from xacta.io.progress import progress_bar
from xacta.io.results import read_tensions
from xacta.result import Layout, Results, Status
from xacta.runs.series import Series

EXIT_CODES = {Verdict.PASSED: 0, Verdict.FAILED: 1, Verdict.INCONCLUSIVE: 3}  # 2 is a mistake in the call
TIME_TOLERANCE = 0.01  # share of the time step by which a table's times may be rounded


def check(
    source: Annotated[
        str | None,
        typer.Argument(metavar="ROBOT", help="A bundled name, a robot file, or W and w in .npz or .mat."),
    ] = None,
    trajectory: shared.TrajectoryName = None,
    method: shared.MethodName = "eac",
    settings: shared.Settings = None,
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
) -> None:
    """Compare independent solvers. The exit code is 1 if they disagree, and 3 if that stays open."""
    if replay:
        others = [source, settings, tensions, backends, tolerance, max_iterations, save_worst]
        others += [constraints, failures, rate, smooth, max_rate, max_error, auto_tune or None]
        if any(other is not None for other in others) or (method, every) != ("eac", 1):
            raise InputError(f"{replay} holds the whole problem, so --replay takes only --load beside it")
        Catalogue.of(files)
        report = study.replay(replay)
        _show(report, str(replay), None)
        raise typer.Exit(EXIT_CODES[report.verdict])
    if source is None:
        raise InputError("name a robot and a trajectory, or a saved sample with --replay")
    if every < 1:
        raise InputError(f"--every must be at least 1, got {every}")
    check_outputs([source, trajectory, tensions, *(files or ())], table=save_worst)
    job, series = load_job(
        source,
        trajectory,
        Choices.of(method, settings, files, constraints, auto_tune, max_rate, max_error),
        failures,
        rate,
        smooth,
    )
    setup, (W, w, parameters) = job.setup, series.inputs(job.setup.problem, job.setup.method)
    with progress_bar("Checking", delay=0) as progress:
        report = study.check(
            setup.problem,
            setup.method,
            W,
            w,
            tensions=_table(tensions, series) if tensions else None,
            parameters=parameters,
            backends=None if backends is None else [name.strip() for name in backends.split(",")],
            tolerance=tolerance,
            max_iterations=max_iterations,
            max_step=setup.max_steps(series),
            max_error=max_error,
            every=every,
            progress=progress,
        )
    thinned = f", only {len(report.verdicts):,} of {len(series.t):,} samples" if every > 1 else ""
    _show(report, series.title + thinned, series.t[::every])
    if save_worst:
        report.save_worst(save_worst)
        print(f"Wrote {save_worst}")
    raise typer.Exit(EXIT_CODES[report.verdict])


def _table(path: Path, series: Series) -> Results:
    """The tensions of a table that has exactly these samples, and where it says `INFEASIBLE`."""
    t, tensions = read_tensions(path, len(series.cable_names))
    common = min(len(tensions), len(series.t))
    if t is not None:
        allowed = TIME_TOLERANCE * np.diff(series.t).min(initial=1)
        for k in np.flatnonzero(~(np.abs(t[:common] - series.t[:common]) <= allowed))[:1]:
            raise FileError(f"{path}: sample {k + 1} is at t = {t[k]:g} s, but should be at {series.t[k]:g} s")
    if len(tensions) != len(series.t):
        raise FileError(f"{path} has {len(tensions):,} samples, but {series.title} has {len(series.t):,}")
    status = np.where(_says_infeasible(path, common), Status.INFEASIBLE, Status.APPROXIMATE)
    return Results(np.column_stack([status, np.zeros((common, 2)), tensions]), Layout(0, tensions.shape[1], ()))


def _says_infeasible(path: Path, count: int) -> Array:
    """From the `status` column of a table in the form that `xacta solve` writes."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            words = [row.get("status") for row in csv.DictReader(file)]
    except (OSError, UnicodeError, csv.Error):
        words = []
    return np.array([word == Status.INFEASIBLE.name for word in words] if len(words) == count else [False] * count)


def _show(report: Report, title: str, t: Array | None) -> None:
    def when(sample: int) -> str:
        return "" if t is None else f" at {t[sample]:g} s"

    print(f"{title}: {report.case.method!r}")
    for label, value, sample in report.rows():
        print(f"  {label:<36}{'no answers' if sample is None else f'{value:.1e} N{when(sample)}'}")
    subject, statuses = next(iter(report.statuses.items()))
    for status in (Status.OUT_OF_LIMITS, Status.INFEASIBLE, Status.EXCESSIVE_ERROR):
        if count := int((statuses == status).sum()):
            print(f"  note: {subject} reports {status.name} for {count:,} of the samples")
    for note in report.notes:
        print(f"  note: {note}")
    print(f"{report.verdict.name}: {report.tally()} (tolerance {report.tolerance:.3g} N)")
    if not report.passed:
        print(f"  worst{when(report.worst)}: {report.reasons[report.worst]}")

"""`xacta solve`: tensions along a trajectory."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from xacta.cli import options as shared
from xacta.cli.job import Choices, load_job
from xacta.cli.options import parse_failures
from xacta.cli.outputs import Plot, check_outputs
from xacta.errors import InputError, JumpWarning
from xacta.runs.run import Run
from xacta.runs.series import MotionSeries


def solve(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    method: shared.MethodName = "eac",
    settings: shared.Settings = None,
    backend: Annotated[
        str | None, typer.Option(metavar="NAME", help="newton (the default), ipopt or clarabel.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table.")] = None,
    plot: Plot = None,
    lengths: Annotated[bool, typer.Option("--lengths", help="Add cable lengths and speeds to the table.")] = False,
    rates: Annotated[bool, typer.Option("--rates", help="Add exact tension rates, N/s, to the table.")] = False,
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
    """Choose tensions along a trajectory. The exit code is 1 if any sample is not ok."""
    check_outputs([source, trajectory, *(files or ())], table=out, plot=plot)
    job, series = load_job(
        source,
        trajectory,
        Choices.of(method, settings, files, constraints, auto_tune, max_rate, max_error),
        failures,
        rate,
        smooth,
        columns,
    )
    if (lengths or rates) and (out is None or job.robot is None):
        raise InputError(f"--{'lengths' if lengths else 'rates'} needs --out, and a robot with a trajectory")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JumpWarning)  # the summary says it
        if isinstance(series, MotionSeries):
            run = job.distributor(backend).run(series.trajectory, parse_failures(failures, series.cable_names))
        else:
            run = Run._of(job.setup, series, job.setup.solver(backend), None)
    if out:
        run.write(out, lengths=lengths, rates=rates)
    if plot:
        run.plot(plot)
    print(run)
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")
    if not run.ok.all():
        raise typer.Exit(1)

"""`xacta solve`: tensions along a trajectory."""

import warnings
from pathlib import Path

import typer

from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling, load
from xacta.cli.options import command, option
from xacta.cli.outputs import PLOT, TABLE, check_outputs
from xacta.engine.engine import Engine
from xacta.errors import InputError, JumpWarning
from xacta.runs.run import run_along


@command()
def solve(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    out: Path | None = TABLE,
    plot: Path | None = PLOT,
    lengths: bool = option("--lengths", "Add cable lengths and speeds to the table.", False),
    rates: bool = option("--rates", "Add exact tension rates, N/s, to the table.", False),
    reserve: bool = option("--reserve", "Add the room to the limits, and the cables that are at one.", False),
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Choose tensions along a trajectory. The exit code is 1 if any sample is not ok."""
    check_outputs([source, trajectory, *(controller.files or ())], table=out, plot=plot)
    specification, series = load(source, trajectory, controller, sampling)
    if (lengths or rates) and (out is None or specification.robot is None):
        raise InputError(f"--{'lengths' if lengths else 'rates'} needs --out, and a robot with a trajectory")
    if reserve and out is None:
        raise InputError("--reserve needs --out")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JumpWarning)  # the summary says it
        run = run_along(Engine(specification, compile_mechanics=True), series)
    if out:
        run.write(out, lengths=lengths, rates=rates, reserve=reserve)
    if plot:
        run.plot(plot)
    print(run)
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")
    if not run.ok.all():
        raise typer.Exit(1)

"""`xacta tune`: sweep a method's parameters, and recommend a setting."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from xacta.arrays import Array, as_count
from xacta.cli import options as shared
from xacta.cli.job import Choices, load_job
from xacta.cli.options import Cutoff, Runs, named, numbers, parse_settings
from xacta.cli.outputs import Plot, check_outputs
from xacta.errors import InputError
from xacta.io.progress import progress_bar
from xacta.mechanics.trajectory import positive
from xacta.studies.tune.ranges import MAX_SETTINGS, default_sweep
from xacta.studies.tune.sweep import run_sweep
from xacta.studies.tune.tuning import Advice

SWEEP_FORM = "NAME=FROM:TO:COUNT or NAME=A,B,C, such as gamma=1:1e6:13"


def tune(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    method: shared.MethodName = "eac",
    settings: shared.Settings = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="NAME=FROM:TO:COUNT",
            help="Vary a parameter in equal ratios, or over a list A,B,C. By default, ranges that suit the robot.",
        ),
    ] = None,
    budget: Annotated[
        float | None,
        typer.Option(metavar="ERROR", help="The largest wrench error allowed. By default 2% over the least."),
    ] = None,
    inside_budget: Annotated[
        float | None, typer.Option(metavar="ERROR", help="The largest allowed inside the workspace.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write every setting's row.")] = None,
    plot: Plot = None,
    cutoff: Cutoff = 10.0,
    runs: Runs = 3,
    threads: Annotated[int, typer.Option(metavar="N", help="Measure N settings at a time.")] = 1,
    auto_tune: shared.AutoTune = False,
    max_rate: shared.MaxRate = None,
    max_error: shared.MaxError = None,
    files: shared.Files = None,
    constraints: shared.Constraints = None,
    failures: shared.Failures = None,
    rate: shared.Rate = None,
    smooth: shared.Smooth = None,
) -> None:
    """Find the smoothest setting within an error budget. The exit code is 1 if there is none."""
    check_outputs([source, trajectory, *(files or ())], table=out, plot=plot)
    for option, value in (("--budget", budget), ("--inside-budget", inside_budget)):
        if value is not None:
            positive(option, value)
    as_count("--threads", threads)
    job, series = load_job(
        source,
        trajectory,
        Choices.of(method, settings, files, constraints, auto_tune, max_rate, max_error),
        failures,
        rate,
        smooth,
    )
    sweep = _sweep(sweeps) if sweeps else default_sweep(job.setup.problem, job.setup.method, parse_settings(settings))
    with (
        progress_bar("Sweeping", delay=0) as progress,
        ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool,
    ):
        tuning = run_sweep(job.setup, series, sweep, cutoff, runs, pool, progress)
    advice = Advice.of(tuning, budget, inside_budget)
    title = f"{series.title}: {job.setup.method!r}"
    print(f"{title}, {advice}")
    if advice.index is not None:
        print(
            "Use it with:",
            *(f"--set {name}={value:.12g}" for name, value in tuning.settings[advice.index].items()),
        )
    if out:
        tuning.write(out)
        print(f"Wrote {out}")
    if plot:
        tuning.plot(plot, budget, inside_budget, title=title)
        print(f"Wrote {plot}")
    if advice.index is None:
        raise typer.Exit(1)


def _sweep(texts: Sequence[str]) -> dict[str, Array]:
    sweep: dict[str, Array] = {}
    for text in texts:
        name, values = named("--sweep", text, SWEEP_FORM)
        if name in sweep:
            raise InputError(f"--sweep names {name} twice")
        if ":" not in values:
            sweep[name] = np.array(numbers("--sweep", values, ",", SWEEP_FORM))
            continue
        first, last, size = numbers("--sweep", values, ":", SWEEP_FORM, counts=(3,))
        if min(first, last) <= 0 or size % 1 or not 2 <= size <= MAX_SETTINGS:
            raise InputError(
                f"--sweep {text}: FROM and TO must be above 0, and COUNT a whole number from 2 to {MAX_SETTINGS:,}"
            )
        sweep[name] = np.array([float(f"{value:.4g}") for value in np.geomspace(first, last, int(size))])
    return sweep

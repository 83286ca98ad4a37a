"""`xacta solve`: tensions along a trajectory."""

import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from xacta.arrays import Array
from xacta.cli import job as shared
from xacta.cli.job import Job
from xacta.cli.outputs import Plot, check_outputs
from xacta.errors import InputError
from xacta.io.results import write_table
from xacta.result import Results, Status
from xacta.solver import Solver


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
    files: shared.Files = None,
    constraints: shared.Constraints = None,
    failures: shared.Failures = None,
    rate: shared.Rate = None,
    smooth: shared.Smooth = None,
) -> None:
    """Choose tensions along a trajectory. The exit code is 1 if any sample is not ok."""
    check_outputs([source, trajectory, *(files or ())], table=out, plot=plot)
    job = Job.load(source, trajectory, method, settings, files, constraints, failures, rate, smooth)
    if (lengths or rates) and (out is None or job.samples is None):
        raise InputError(f"--{'lengths' if lengths else 'rates'} needs --out, and a robot with a trajectory")
    solver = Solver(job.problem, job.method, backend)
    columns: dict[str, Array] = {}
    if lengths and job.samples:
        columns |= {"length": job.samples.cable_length, "speed": job.samples.cable_speed}
    if rates and job.samples:
        columns["rate"] = solver.tension_rates(job.W, job.w, *job.samples.rates(), job.parameters, job.parameter_rates)
    began = time.perf_counter()
    results = solver.solve_many(job.W, job.w, job.parameters, warm_start=True)
    seconds = time.perf_counter() - began

    if out:
        margins = {f"margin_{name}": values for name, values in results.margins.items()}
        write_table(out, job.t, results, margins | columns)
    if plot:
        from xacta.plots.tensions import plot_tensions
        from xacta.runs.feasibility import outside_workspace

        outside = outside_workspace(job.problem, job.W, job.w, job.problem_parameters, results)
        title = f"{job.title}: {job.method!r}"
        plot_tensions(plot, job.t, results, job.problem, outside=outside, cable_names=job.cable_names, title=title)

    print(f"{job.title}: {job.method!r} on {solver.backend}{' (compiled)' if solver.compiled else ''}")
    for label, text in _summary(job, results, seconds):
        print(f"  {label:<16}{text}")
    for path in filter(None, (out, plot)):
        print(f"Wrote {path}")
    if not results.ok.all():
        raise typer.Exit(1)


def _summary(job: Job, results: Results, seconds: float) -> list[tuple[str, str]]:
    count, error = len(results), results.error_norm
    exact = int((results.status == Status.EXACT).sum())
    worst = int(np.argmax(np.nan_to_num(error, nan=-1)))
    pulling = results.tension[job.parameters["active"] == 1] if "active" in job.parameters else results.tension
    each = seconds / count
    lines = [
        ("samples", f"{count:,}, from {job.t[0]:g} to {job.t[-1]:g} s"),
        ("exact", f"{exact:,} ({np.floor(1000 * exact / count) / 10:g}%)"),
        ("wrench error", f"at most {error[worst]:.3g}, at {job.t[worst]:g} s"),
        (
            "tensions",
            f"{pulling.min():.6g} to {pulling.max():.6g} N" if pulling.size else "none: every cable is off",
        ),
        *((name, f"margin at least {np.fmin.reduce(values):.3g}") for name, values in results.margins.items()),
        ("time per solve", f"{each * 1e6:.3g} µs" if each < 1e-3 else f"{each * 1e3:.3g} ms"),
    ]
    for status in Status:
        if not status.ok and (samples := np.flatnonzero(results.status == status)).size:
            conflicts = results[samples[0]].conflicts
            cause = f": {', '.join(conflicts)} cannot hold within the tension limits" if conflicts else ""
            lines.append(("NOT OK", f"{samples.size:,} {status.name}, first at {job.t[samples[0]]:g} s{cause}"))
    return [(f"{label} " if len(label) > 15 else label, text) for label, text in lines]

"""`xacta compare`: methods side by side."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from xacta.cli import job as shared
from xacta.cli.extensions import Catalogue
from xacta.cli.job import Job, parse_settings, sourced_parameters
from xacta.cli.outputs import Plot, check_outputs
from xacta.cli.study import Cutoff, Runs, named, progress_bar
from xacta.errors import InputError
from xacta.method import Method
from xacta.methods import BUNDLED
from xacta.studies.compare.comparison import DEFAULT_METHODS, run_comparison

NEXT_OPTION = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")  # other commas are inside a list of numbers


def compare(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "-m",
            metavar="NAME[:OPTION=VALUE,…]",
            help="Repeat for each method, as in `-m eac -m ntnu:b=1e6,epsilon=1e3`. By default six, and any of --load.",
        ),
    ] = None,
    settings: shared.Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table.")] = None,
    plot: Plot = None,
    cutoff: Cutoff = 10.0,
    runs: Runs = 5,
    files: shared.Files = None,
    constraints: shared.Constraints = None,
    failures: shared.Failures = None,
    rate: shared.Rate = None,
    smooth: shared.Smooth = None,
) -> None:
    """Compare methods along a trajectory: wrench error, smoothness, failures and time."""
    check_outputs([source, trajectory, *(files or ())], table=out, plot=plot)
    catalogue, given = Catalogue.of(files), parse_settings(settings)
    loaded = (kind for kind in catalogue.methods.values() if kind not in BUNDLED)
    names = methods or list(dict.fromkeys(kind.command_name() for kind in (*DEFAULT_METHODS, *loaded)))
    chosen, typed = _methods(names, catalogue, given)
    options = {name for method in chosen.values() for name in method.options}
    others = [each for each in settings or () if not parse_settings([each]).keys() & options]
    job = Job.load(source, trajectory, None, others, files, constraints, failures, rate, smooth)
    parameters = job.problem_parameters
    if job.samples is not None:
        for method in chosen.values():
            parameters |= sourced_parameters(job.problem, method, job.samples, given | typed)
    with progress_bar("Comparing") as progress:
        comparison = run_comparison(
            job.problem, chosen, not methods, job.W, job.w, job.t, parameters, cutoff, runs, progress
        )
    print(f"{job.title}: {comparison}")
    if out:
        comparison.write(out)
        print(f"Wrote {out}")
    if plot:
        comparison.plot(plot, title=job.title, cable_names=job.cable_names)
        print(f"Wrote {plot}")


def _methods(
    names: Sequence[str], catalogue: Catalogue, common: dict[str, Any]
) -> tuple[dict[str, Method], dict[str, Any]]:
    """The methods by label, and every option typed after a colon. `common` goes to each that has the option."""
    methods: dict[str, Method] = {}
    typed: dict[str, Any] = {}
    for text in names:
        name, _, listed = text.partition(":")
        kind = catalogue.method(name.strip())
        pairs = NEXT_OPTION.split(listed) if listed else []
        spelled = dict(named("--method", pair, "NAME:OPTION=VALUE, such as eac:gamma=1e4") for pair in pairs)
        own = parse_settings(pairs)
        label = kind.__name__ + (f"({', '.join(map('='.join, spelled.items()))})" if spelled else "")
        if label in methods:
            raise InputError(f"--method lists {label} twice")
        methods[label] = kind(**{key: value for key, value in common.items() if key in kind.options} | own)
        typed |= own
    return methods, typed

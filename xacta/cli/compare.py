"""`xacta compare`: methods side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from xacta.cli import options as shared
from xacta.cli.extensions import Catalogue
from xacta.cli.job import Choices, load_job
from xacta.cli.options import Cutoff, Runs, named, parse_settings
from xacta.cli.outputs import Plot, check_outputs
from xacta.errors import InputError
from xacta.io.progress import progress_bar
from xacta.method import Method
from xacta.methods import BUNDLED, EAC
from xacta.runs.series import MotionSeries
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
    """Compare methods along a trajectory: wrench error, smoothness, failures and time."""
    check_outputs([source, trajectory, *(files or ())], table=out, plot=plot)
    choices = Choices.of(None, settings, files, constraints, auto_tune, max_rate, max_error)
    loaded = (kind for kind in choices.catalogue.methods.values() if kind not in BUNDLED)
    names = methods or list(dict.fromkeys(kind.command_name() for kind in (*DEFAULT_METHODS, *loaded)))
    kinds = _methods(names, choices.catalogue, choices.settings)
    if auto_tune and not any(issubclass(kind, EAC) for kind, _ in kinds.values()):
        raise InputError("--auto-tune chooses the numbers of EAC, which is not among the methods")
    typed = {name for _, values in kinds.values() for name in values}
    others = {name: value for name, value in choices.settings.items() if name not in typed}
    job, series = load_job(source, trajectory, replace(choices, settings=others), failures, rate, smooth, columns)
    if isinstance(series, MotionSeries):
        series.held |= typed
    chosen = {
        label + ", tuned" * (auto_tune and issubclass(kind, EAC)): choices.build(kind, values, job.robot)
        for label, (kind, values) in kinds.items()
    }
    with progress_bar("Comparing", delay=0) as progress:
        comparison = run_comparison(job.setup, chosen, not methods, series, cutoff, runs, progress)
    print(f"{comparison.title}: {comparison}")
    if out:
        comparison.write(out)
        print(f"Wrote {out}")
    if plot:
        comparison.plot(plot)
        print(f"Wrote {plot}")


def _methods(
    names: Sequence[str], catalogue: Catalogue, common: dict[str, Any]
) -> dict[str, tuple[type[Method], dict[str, Any]]]:
    """Each label's class and options. `common` goes to each that has the option."""
    methods = {}
    for text in names:
        name, _, listed = text.partition(":")
        kind = catalogue.method(name.strip())
        pairs = NEXT_OPTION.split(listed) if listed else []
        spelled = dict(named("--method", pair, "NAME:OPTION=VALUE, such as eac:gamma=1e4") for pair in pairs)
        own = parse_settings(pairs)
        label = kind.__name__ + (f"({', '.join(map('='.join, spelled.items()))})" if spelled else "")
        if label in methods:
            raise InputError(f"--method lists {label} twice")
        methods[label] = kind, {key: value for key, value in common.items() if key in kind.options} | own
    return methods

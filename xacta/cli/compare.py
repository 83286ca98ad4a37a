"""`xacta compare`: methods side by side."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling, applied, load
from xacta.cli.extensions import Catalogue
from xacta.cli.options import Cutoff, Runs, command, named, option, parse_settings
from xacta.cli.outputs import PLOT, TABLE, check_outputs, write_outputs
from xacta.errors import InputError
from xacta.method import Method
from xacta.methods import BUNDLED, EAC
from xacta.progress import progress_bar
from xacta.studies.compare.comparison import DEFAULT_METHODS, run_comparison

NEXT_OPTION = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")  # other commas are inside a list of numbers


@command("method")
def compare(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    methods: list[str] | None = option(
        "--method -m NAME[:OPTION=VALUE,…]",
        "Repeat for each method, as in `-m eac -m ntnu:b=1e6,epsilon=1e3`. By default six, and any of --load.",
    ),
    out: Path | None = TABLE,
    plot: Path | None = PLOT,
    cutoff: Cutoff = 10.0,
    runs: Runs = 5,
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Compare methods along a trajectory: wrench error, smoothness, failures and time."""
    check_outputs([source, trajectory, *(controller.files or ())], table=out, plot=plot)
    catalogue, settings, auto_tune = controller.catalogue, parse_settings(controller.settings), controller.auto_tune
    loaded = (kind for kind in catalogue.methods.values() if kind not in BUNDLED)
    names = methods or list(dict.fromkeys(kind.command_name() for kind in (*DEFAULT_METHODS, *loaded)))
    kinds = _methods(names, catalogue, settings)
    if auto_tune and not any(issubclass(kind, EAC) for kind, _ in kinds.values()):
        raise InputError("--auto-tune chooses the numbers of EAC, which is not among the methods")
    common = {name: value for name, value in settings.items() if not any(name in own for _, own in kinds.values())}
    shared_part, series = load(source, trajectory, controller, sampling, common)
    chosen = {}
    samples: dict[str, Any] = {} if shared_part.robot else dict(zip("Ww", series.inputs(shared_part), strict=False))
    for label, (kind, values) in kinds.items():
        own = shared_part.with_method(
            controller.built(kind, values, shared_part.robot or shared_part.problem, **samples)
        )
        chosen[label + ", tuned" * (auto_tune and issubclass(kind, EAC))] = applied(own, values)
    with progress_bar("Comparing", delay=0) as progress:
        comparison = run_comparison(chosen, not methods, series, cutoff, runs, progress)
    print(f"{comparison.title}: {comparison}")
    write_outputs((out, comparison.write), (plot, comparison.plot))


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

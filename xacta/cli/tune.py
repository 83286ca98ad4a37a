"""`xacta tune`: sweep a method's parameters, and recommend a setting."""

import json
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import typer

from xacta.arrays import Array, as_count
from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling, load
from xacta.cli.options import Cutoff, Runs, command, named, numbers, option, parse_settings
from xacta.cli.outputs import PLOT, check_outputs, write_outputs
from xacta.cli.shell import command_line
from xacta.errors import InputError
from xacta.mechanics.trajectory import positive
from xacta.method import Method
from xacta.methods import EAC
from xacta.progress import progress_bar
from xacta.studies.tune.advice import Advice
from xacta.studies.tune.ranges import MAX_SETTINGS
from xacta.studies.tune.report import report
from xacta.studies.tune.sweep import run_sweep

SWEEP_FORM = "NAME=FROM:TO:COUNT or NAME=A,B,C, such as gamma=1:1e6:13"


@command()
def tune(
    source: shared.Source,
    trajectory: shared.TrajectoryName = None,
    sweeps: list[str] | None = option(
        "--sweep NAME=FROM:TO:COUNT",
        "Vary a parameter in equal ratios, or over a list A,B,C. By default, ranges that suit the robot.",
    ),
    budget: float | None = option("--budget ERROR", "The largest wrench error allowed. By default 2% over the least."),
    inside_budget: float | None = option("--inside-budget ERROR", "The largest allowed inside the workspace."),
    rate_budget: float | None = option("--rate-budget N/s", "The largest rate of a tension that a setting may have."),
    out: Path | None = option("--out FILE.csv", "Write every setting's row."),
    plot: Path | None = PLOT,
    cutoff: Cutoff = 10.0,
    runs: Runs = 3,
    threads: int = option("--threads N", "Measure N settings at a time.", 1),
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Find a smooth setting within budgets of error and rate. The exit code is 1 if there is none."""
    check_outputs([source, trajectory, *(controller.files or ())], table=out, plot=plot)
    budgets = budget, inside_budget, rate_budget
    for flag, value in zip(("--budget", "--inside-budget", "--rate-budget"), budgets, strict=True):
        if value is not None:
            positive(flag, value)
    as_count("--threads", threads)
    specification, series = load(source, trajectory, controller, sampling)
    sweep, held = _sweep(sweeps) if sweeps else None, parse_settings(controller.settings)
    with (
        progress_bar("Sweeping", delay=0) as progress,
        ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool,
    ):
        tuning = run_sweep(specification, series, sweep, cutoff, runs, pool, progress, held, controller.auto_tune)
    advice = Advice.of(tuning, *budgets)
    print(f"{tuning.title}, {report(advice)}")
    time, best = advice.best
    if recommended := best.method:
        safeguards = {"--max-rate": controller.max_rate, "--max-error": controller.max_error}
        safeguards["--settling-time"] = controller.settling_time if time is None else time
        safeguards["--priority"] = controller.priority
        words = _arguments(recommended, best.setting or ())
        words += [word for flag, value in safeguards.items() if value is not None for word in (flag, _typed(value))]
        print("Use it with:", command_line(words or ["--method", controller.method]))
    write_outputs((out, tuning.write), (plot, lambda path: tuning.plot(path, *budgets)))
    if best.index is None:
        raise typer.Exit(1)


def _arguments(method: Method, swept: Collection[str]) -> list[str]:
    """The options that build this method: its name, what was swept, and all else that is not at its default."""
    words = [] if type(method) is EAC else ["--method", method.command_name()]
    for name in dict.fromkeys([*swept, *method.options]):
        value, declared = getattr(method, name), method.options[name]
        if name in swept or not (np.array_equal(value, declared.default) or (value is None and declared.source)):
            words += ["--set", f"{name}={_typed(value)}"]
    return words


def _typed(value: Any) -> str:
    """A value as `--set` reads it, to the last digit."""
    if isinstance(value, float):
        return f"{value:.12g}" if float(f"{value:.12g}") == value else repr(value)
    if isinstance(value, np.ndarray):
        return ",".join(map(_typed, value.tolist())) if value.ndim == 1 and len(value) > 1 else _typed(value.tolist())
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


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

"""What a method is judged by along a trajectory: wrench error, smoothness, failures and time."""

from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.series import Inputs
from xacta.io.study_table import Column
from xacta.result import Results
from xacta.studies.metrics.smoothness import high_frequency_share, largest_rate
from xacta.studies.metrics.workload import Workload


@dataclass(frozen=True)
class Metrics:
    """One method with one setting. NaN means that there is nothing to measure.

    The errors are those of the samples that are ok. Smoothness is that of the tensions as they were returned, ok or
    not, without the step at which a cable is lost. A sample's time is its median over the runs.

    Attributes:
        error: The largest wrench error ‖W τ − w‖₂. Forces in N and moments in N·m count alike.
        error_inside: The largest inside the workspace.
        error_outside: The largest outside the workspace.
        high_frequency_share: The share of the tensions' variance that lies above the cutoff, from 0 to 1.
        tension_rate: The largest rate of any tension between two samples, in N/s.
        failures: The number of samples that are not ok.
        mean_time: The mean of the samples' times, in s.
        worst_time: The longest of them, in s.
    """

    error: float
    error_inside: float
    error_outside: float
    high_frequency_share: float
    tension_rate: float
    failures: int
    mean_time: float
    worst_time: float


def columns(cutoff: float) -> list[Column]:
    """The fields of `Metrics`, as tables show them."""
    return [
        Column("error", "error\nlargest", "{:.4g}"),
        Column("error_inside", "error\ninside"),
        Column("error_outside", "error\noutside", "{:.4g}"),
        Column("high_frequency_share", f"share above\n{cutoff:g} Hz"),
        Column("tension_rate", "largest rate\n[N/s]"),
        Column("failures", "failed\nsamples", "{:,}"),
        Column("mean_time", "mean time\n[µs]", scale=1e6),
        Column("worst_time", "worst time\n[µs]", scale=1e6),
    ]


def measure(engine: Engine, inputs: Inputs, workload: Workload) -> tuple[Results, Metrics]:
    """Solve the samples in order from a cold start, as a controller would."""
    engine.reset(engine.specification.initial)
    results = engine.solve_many(inputs)
    runs = workload.runs if engine.backend.compiled else 1  # a run in Python is slow, and far above the clock's noise
    seconds = np.median(engine.time_many(inputs, runs=runs), axis=0)
    error, ok = results.error_norm, results.ok
    return results, Metrics(
        error=_largest(error[ok]),
        error_inside=_largest(error[ok & ~workload.outside]),
        error_outside=_largest(error[ok & workload.outside]),
        high_frequency_share=high_frequency_share(workload.t, results.tension, workload.cutoff, workload.breaks),
        tension_rate=largest_rate(workload.t, results.tension, workload.breaks),
        failures=int((~ok).sum()),
        mean_time=float(seconds.mean()),
        worst_time=float(seconds.max()),
    )


def _largest(values: Array) -> float:
    return float(values.max()) if values.size else np.nan

"""What a method is judged by along a trajectory: wrench error, smoothness, failures and time."""

from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.io.study_table import Column
from xacta.result import Results
from xacta.runs.series import Inputs
from xacta.solver import Solver
from xacta.studies.metrics.smoothness import high_frequency_share, largest_rate
from xacta.studies.metrics.workload import Workload


@dataclass(frozen=True)
class Metrics:
    """One method with one setting. NaN means that there is nothing to measure.

    Errors are the largest ‖W τ − w‖₂ over the samples that are ok. Smoothness is that of the tensions as they
    were returned, ok or not. A sample's time is its median over the runs.
    """

    error: float
    error_inside: float
    error_outside: float
    high_frequency_share: float
    tension_rate: float  # N/s
    failures: int  # samples that are not ok
    mean_time: float  # s
    worst_time: float  # s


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


def measure(solver: Solver, inputs: Inputs, workload: Workload) -> tuple[Results, Metrics]:
    """Solve the samples in order from a cold start, as a controller would."""
    solver.reset()
    results = solver.solve_many(*inputs, warm_start=True)
    runs = workload.runs if solver.compiled else 1  # a run in Python is slow, and far above the clock's noise
    seconds = np.median(solver.time_many(*inputs, runs=runs), axis=0)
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

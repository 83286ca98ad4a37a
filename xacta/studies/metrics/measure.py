"""What a method is judged by along a trajectory: wrench error, smoothness, failures and time.

`breaks` are the samples at which a cable is lost: no method can smooth that step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.series import Inputs
from xacta.io.study_table import Column
from xacta.result import Results
from xacta.studies.metrics.workload import Workload

STILL = 1e-10  # tensions that vary by less than this share of their size are constant
EVEN = 1e-6  # share of a step by which evenly spaced times may be off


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


def high_frequency_share(t: Array, tension: Array, cutoff: float, breaks: Sequence[int] = ()) -> float:
    """The share of the tensions' variance that lies above `cutoff` Hz, all cables together.

    The spectrum is the cosine transform (DCT-II): that of the record followed by its mirror image. So every
    instant counts the same, and ends that do not meet leak no power. Line k of N is at k / (2 N Δt) Hz.
    Uneven samples are interpolated to even ones. NaN if the sampling is too slow to show `cutoff`.
    """
    from scipy.fft import dct

    above = total = 0.0
    resolved = False
    for times, values in zip(np.split(t, breaks), np.split(tension, breaks), strict=True):
        if len(times) < 2:
            continue
        even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
        if np.abs(times - even).max() > EVEN * step:
            values = np.column_stack([np.interp(even, times, cable) for cable in values.T])
        power = (dct(values - values.mean(axis=0), axis=0, norm="ortho") ** 2).sum(axis=1)
        high = np.arange(len(times)) / (2 * len(times) * step) > cutoff
        above, total = above + power[high].sum(), total + power.sum()
        resolved |= bool(high.any())
    if not resolved:
        return np.nan
    return 0.0 if total <= STILL**2 * (tension**2).sum() else float(above / total)


def largest_rate(t: Array, tension: Array, breaks: Sequence[int] = ()) -> float:
    """The largest |Δτ| / Δt of any cable between neighbouring samples, in N/s."""
    rates = np.abs(np.diff(tension, axis=0)).max(axis=1) / np.diff(t)
    rates = np.delete(rates, [sample - 1 for sample in breaks])
    return float(rates.max()) if rates.size else np.nan

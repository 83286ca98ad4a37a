"""How smooth tensions are. `breaks` are the samples at which a cable is lost: no method can smooth that step."""

from collections.abc import Sequence

import numpy as np

from xacta.arrays import Array

STILL = 1e-10  # tensions that vary by less than this share of their size are constant
EVEN = 1e-6  # share of a step by which evenly spaced times may be off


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

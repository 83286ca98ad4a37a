"""Ways to take the share of high frequencies, none of which the paper rules out. They use SciPy alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import signal

from .common import Array

RATE = 1000.0  # Hz


def share(tension: Array, cutoff: float = 10, rate: float = RATE, worst: bool = False, **options: Any) -> float:
    """By Welch's method, with one segment unless `options` say otherwise. Cables are summed, or the worst counts."""
    frequency, power = signal.welch(tension.T, rate, **{"nperseg": len(tension), **options})
    above, total = power[:, frequency > cutoff].sum(axis=1), power.sum(axis=1)
    return float((above / total).max() if worst else above.sum() / total.sum())


def mirrored(tension: Array, **options: Any) -> float:
    return share(np.vstack([tension, tension[::-1]]), window="boxcar", **options)


OURS = "Mirrored record (ours)"
SPECTRA: dict[str, Callable[[Array], float]] = {
    OURS: mirrored,
    "Hann window": partial(share, window="hann"),
    "Welch, segments of 1 s": partial(share, window="hann", nperseg=1000),
    "No window": partial(share, window="boxcar"),
    "Mirrored, with the mean": partial(mirrored, detrend=False),
    "Mirrored, worst cable": partial(mirrored, worst=True),
    "Mirrored, above 5 Hz": partial(mirrored, cutoff=5),
    "Mirrored, above 50 Hz": partial(mirrored, cutoff=50),
    "Mirrored, sampled at 100 Hz": lambda tension: mirrored(tension[::10], rate=RATE / 10),
}

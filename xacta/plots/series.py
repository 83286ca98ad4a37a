"""Lines, shades and marks over time. A long series is thinned to what a figure can show, and keeps its extremes."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from xacta.arrays import Array

BINS = 1500  # more than a panel has columns of pixels


def _bins(t: Array) -> NDArray[np.intp]:
    """The first sample of each bin. Bins are equal in time, and a short series has one for each sample."""
    if len(t) <= 4 * BINS:
        return np.arange(len(t))
    return np.unique(np.searchsorted(t, np.linspace(t[0], t[-1], BINS, endpoint=False)))


def thin(t: Array, values: Array) -> tuple[Array, Array]:
    """The first, least, largest and last value of each bin. What is not finite becomes NaN, a gap in the line."""
    values = np.where(np.isfinite(values), values, np.nan)
    first = _bins(t)
    if len(first) == len(t):
        return t, values
    last = np.append(first[1:], len(t)) - 1
    middle = (t[first] + t[last]) / 2
    kept = (values[first], np.fmin.reduceat(values, first), np.fmax.reduceat(values, first), values[last])
    return np.column_stack([t[first], middle, middle, t[last]]).ravel(), np.column_stack(kept).ravel()


def draw_line(axes: Axes, t: Array, values: Array, **style: Any) -> Line2D:
    """A line with a dot wherever it has no length, as at a single sample between two gaps."""
    t, values = thin(t, values)
    known = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    starts, stops = known.reshape(-1, 2).T
    if (alone := starts[stops - starts <= 2]).size:
        style |= {"marker": "o", "ms": 3, "markevery": alone.tolist()}
    return axes.plot(t, values, **style)[0]


def shade(axes: Axes, t: Array, where: NDArray[np.bool_]) -> Artist:
    """Shade the panel behind each stretch of the samples `where`."""
    return _stretches(axes, t, where, (0, 1), color="0.86", lw=1, zorder=0)


def mark(axes: Axes, t: Array, where: NDArray[np.bool_], colour: str) -> Artist:
    """Draw a bar along the panel's top over each stretch of the samples `where`."""
    return _stretches(axes, t, where, (0.97, 0.03), color=colour, lw=1.5, zorder=3, clip_on=False)


def _stretches(axes: Axes, t: Array, where: NDArray[np.bool_], band: tuple[float, float], **style: Any) -> Artist:
    """Each stretch reaches halfway to its neighbours. Its outline keeps even a single sample visible."""
    first = _bins(t)
    edges = np.concatenate([t[:1], (t[first[1:]] + t[first[1:] - 1]) / 2, t[-1:]])
    changes = np.diff(np.logical_or.reduceat(where, first), prepend=False, append=False)
    starts, stops = edges[changes].reshape(-1, 2).T
    spans = list(zip(starts, stops - starts, strict=True))
    return axes.broken_barh(spans, band, transform=axes.get_xaxis_transform(), **style)

"""A sweep: heat maps through the recommended setting, and the Pareto front."""

from os import PathLike
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from xacta.arrays import Array
from xacta.plots.style import COLOURS, add_title, figure, plain_ticks, short

FAILED = "0.75"
STAR: dict[str, Any] = {"marker": "*", "ms": 13, "mfc": COLOURS[3], "mec": "white", "ls": "", "zorder": 5}
MOST_TICKS = 7


def plot_tuning(path: str | PathLike[str] | None, advice: Any, title: str) -> Figure:
    """The maps span the first two parameters that vary. The others are at their recommended values."""
    tuning = advice.tuning
    shape = [len(values) for values in tuning.sweep.values()]
    middle = [size // 2 for size in shape]
    chosen = middle if advice.index is None else np.unravel_index(advice.index, shape)
    at = dict(zip(tuning.sweep, map(int, chosen), strict=True))
    spanned = [name for name, values in tuning.sweep.items() if len(values) > 1][:2] or list(at)[:1]
    cut = tuple(slice(None) if name in spanned else k for name, k in at.items())
    held = ", ".join(f"{name} = {tuning.sweep[name][k]:g}" for name, k in at.items() if name not in spanned)
    maps = {
        "largest wrench error": tuning._error.reshape(shape),
        f"share above {tuning.cutoff:g} Hz": tuning.grid("high_frequency_share"),
        "worst time [µs]": 1e6 * tuning.grid("worst_time"),
        "mean time [µs]": 1e6 * tuning.grid("mean_time"),
    }
    with figure(path, 11.5, 5.45) as drawing:
        grey = "grey: failed samples" if any(each.failures for each in tuning.metrics) else ""
        add_title(drawing, "; ".join(filter(None, (title, held and f"maps at {held}", grey))))
        grid = drawing.add_gridspec(2, 3, width_ratios=[1, 1, 1.3])
        for k, (label, values) in enumerate(maps.items()):
            axes = drawing.add_subplot(grid[divmod(k, 2)])
            axes.set_title(label, loc="left")
            _heat_map(axes, np.atleast_2d(values[cut].T), {name: tuning.sweep[name] for name in spanned})
            if advice.index is not None:
                axes.plot(at[spanned[0]], at[spanned[1]] if len(spanned) > 1 else 0, **STAR)
        _front(drawing.add_subplot(grid[:, 2]), advice)
    return drawing


def _heat_map(axes: Axes, values: Array, sweep: dict[str, Array]) -> None:
    """One cell a setting, so that any spacing of the values reads the same."""
    colours = mpl.colormaps["viridis"].with_extremes(bad=FAILED)
    positive = values[values > 0]
    low, high = (np.nanmin(values), np.nanmax(values)) if np.isfinite(values).any() else (0, 1)
    if positive.size and high > 20 * positive.min():
        norm: Normalize = LogNorm(positive.min(), high)
        values = np.maximum(values, positive.min())
    else:
        norm = Normalize(low, high) if high > 1.001 * low else Normalize(0.99 * low, 1.01 * high or 1)
    edges = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    mesh = axes.pcolormesh(*edges, values, cmap=colours, norm=norm, rasterized=True)
    if np.isfinite(values).all() and high <= 1.001 * low:
        axes.text(0.5, 0.85, f"{short(high)} throughout", color="white", ha="center", transform=axes.transAxes)
    elif np.isfinite(values).any():
        bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02)
        if isinstance(norm, LogNorm):
            plain_ticks(bar.ax.yaxis)
    axes.grid(False)
    axes.set_yticks([])
    for axis, (name, swept) in zip((axes.xaxis, axes.yaxis), sweep.items(), strict=False):
        ticks = np.arange(0, len(swept), -(-len(swept) // MOST_TICKS))
        axis.set_ticks(ticks, [short(value) for value in swept[ticks]], fontsize=8)
        axis.set_label_text(name)


def _front(axes: Axes, advice: Any) -> None:
    tuning = advice.tuning
    error, roughness, front, given = tuning._error, tuning._roughness, tuning.front, tuning.as_given
    slow = np.isnan(given.high_frequency_share)
    axes.plot(error, roughness, ".", color="0.7", ms=4, label="settings")
    axes.plot(error[front], roughness[front], "o-", color=COLOURS[0], ms=4, drawstyle="steps-post", label="front")
    if not given.failures:
        point = (
            given.error * (given.error > tuning._rounding),
            given.tension_rate if slow else given.high_frequency_share,
        )
        axes.plot(*point, "D", color=COLOURS[-1], ms=6, mfc="none", label="as given")
    if advice.index is not None:
        axes.plot(error[advice.index], roughness[advice.index], label="recommended", **STAR)
    if np.isfinite(advice.budget):
        axes.axvline(advice.budget, color=COLOURS[3], ls="--", lw=0.8, label="budget")
    if (positive := error[error > 0]).size and positive.max() > 20 * np.nanmin(error):
        if (error == 0).any():
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
            axes.set_xlim(-0.3 * 10 ** np.floor(np.log10(positive.min())), 2 * positive.max())
            axes.locator_params(axis="x", numticks=5)
        else:
            axes.set_xscale("log")
        plain_ticks(axes.xaxis)
    if (rough := roughness[roughness > 0]).size and rough.max() > 20 * rough.min():
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
    axes.set_title("Pareto front, over the whole sweep", loc="left")
    axes.set_xlabel("largest wrench error")
    axes.set_ylabel("largest rate [N/s]" if slow else f"share above {tuning.cutoff:g} Hz")
    axes.legend(fontsize=8, frameon=True, edgecolor="0.9")

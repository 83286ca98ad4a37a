"""A sweep: heat maps through the recommended setting, and the rate against each error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from xacta.arrays import Array
from xacta.plots.style import COLOURS, add_title, figure, plain_ticks, scaled, short

FAILED = "0.75"
STAR: dict[str, Any] = {"marker": "*", "ms": 13, "mfc": COLOURS[3], "mec": "white", "ls": "", "zorder": 5}
BUDGET: dict[str, Any] = {"color": COLOURS[3], "ls": "--", "lw": 0.8}
COSTS = ("largest wrench error", "error inside the workspace", "largest rate [N/s]")
MOST_TICKS = 7


@dataclass(frozen=True)
class Swept:
    """What the figure shows. `costs` has one row a setting, and a last one for the method as given."""

    sweep: Mapping[str, Array]
    costs: Array  # its columns are those of COSTS
    share: Array  # one axis a parameter
    cutoff: float
    fronts: Sequence[Sequence[int]]  # the rows on the front of each error and the rate
    budgets: Array  # one a cost, or infinity
    recommended: int | None  # a row


def plot_tuning(path: str | PathLike[str] | None, swept: Swept, title: str) -> Figure:
    """The maps span the first two parameters that vary. The others are at their recommended values."""
    sweep, shape = swept.sweep, swept.share.shape
    star = swept.recommended if swept.recommended != swept.share.size else None  # the method as given has no cell
    chosen = [size // 2 for size in shape] if star is None else np.unravel_index(star, shape)
    at = dict(zip(sweep, map(int, chosen), strict=True))
    spanned = [name for name, values in sweep.items() if len(values) > 1][:2] or list(at)[:1]
    cut = tuple(slice(None) if name in spanned else k for name, k in at.items())
    held = ", ".join(f"{name} = {sweep[name][k]:g}" for name, k in at.items() if name not in spanned)
    maps = {label: values.reshape(shape) for label, values in zip(COSTS, swept.costs[:-1].T, strict=True)}
    maps[f"share above {swept.cutoff:g} Hz"] = swept.share
    with figure(path, 11.5, 5.8) as drawing:
        grey = "grey: failed samples" if np.isnan(swept.costs[:-1]).any() else ""
        add_title(drawing, "; ".join(filter(None, (title, held and f"maps at {held}", grey))))
        grid = drawing.add_gridspec(2, 3, width_ratios=[1, 1, 1.3])
        for k, (label, values) in enumerate(maps.items()):
            axes = drawing.add_subplot(grid[divmod(k, 2)])
            axes.set_title(label, loc="left")
            _heat_map(axes, np.atleast_2d(values[cut].T), {name: sweep[name] for name in spanned})
            if star is not None:
                axes.plot(at[spanned[0]], at[spanned[1]] if len(spanned) > 1 else 0, **STAR)
        panels = [drawing.add_subplot(grid[row, 2]) for row in range(2)]
        for cost, axes in enumerate(panels):
            _front(axes, swept, cost)
        panels[0].set_title("all settings", loc="left")
        panels[0].legend(fontsize=scaled(8), frameon=True, edgecolor="0.9")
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
        axes.text(0.5, 0.37, f"{short(high)} throughout", color="white", ha="center", transform=axes.transAxes)
    elif np.isfinite(values).any():
        bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02)
        if isinstance(norm, LogNorm):
            _log_ticks(bar.ax.yaxis, high / positive.min())
    axes.grid(False)
    axes.set_yticks([])
    for axis, (name, swept) in zip((axes.xaxis, axes.yaxis), sweep.items(), strict=False):
        ticks = np.arange(0, len(swept), -(-len(swept) // MOST_TICKS))
        axis.set_ticks(ticks, [short(value) for value in swept[ticks]], fontsize=scaled(8))
        axis.set_label_text(name)


def _front(axes: Axes, swept: Swept, cost: int) -> None:
    """The rate against one of the two errors."""
    error, rate, front = swept.costs[:, cost], swept.costs[:, -1], list(swept.fronts[cost])
    axes.plot(error[:-1], rate[:-1], ".", color="0.7", ms=4, label="settings")
    axes.plot(error[front], rate[front], "o-", color=COLOURS[0], ms=3, drawstyle="steps-post", label="Pareto front")
    if np.isfinite(error[-1]):
        axes.plot(error[-1], rate[-1], "D", color=COLOURS[-1], ms=6, mfc="none", label="as given")
    if swept.recommended is not None:
        axes.plot(error[swept.recommended], rate[swept.recommended], label="recommended", **STAR)
    lines = ((axes.axvline, swept.budgets[cost]), (axes.axhline, swept.budgets[-1]))
    for line in [draw(budget, **BUDGET) for draw, budget in lines if budget < np.inf][:1]:
        line.set_label("budget")
    _scale(axes.xaxis, error)
    _scale(axes.yaxis, rate)
    axes.set(xlabel=COSTS[cost], ylabel=COSTS[-1])


def _scale(axis: Axis, values: Array) -> None:
    """Logarithmic if the values span much, and then linear near 0 if they reach that far."""
    positive, axes, name = values[values > 0], axis.axes, axis.axis_name  # type: ignore[attr-defined]
    if not positive.size or positive.max() <= 20 * np.nanmin(values):
        axes.ticklabel_format(axis=name, useOffset=False)
        axes.locator_params(axis=name, nbins=5)
        return
    foot = 10 ** np.floor(np.log10(max(positive.min(), 1e-4 * positive.max())))
    if np.nanmin(values) < foot:
        getattr(axes, f"set_{name}scale")("symlog", linthresh=foot)
        axes.set(**{f"{name}lim": (-0.3 * foot, 2 * positive.max())})
        plain_ticks(axis)
    else:
        axes.set(**{f"{name}scale": "log"})
        _log_ticks(axis, positive.max() / positive.min())


def _log_ticks(axis: Axis, ratio: float) -> None:
    """A short span may hold only one power of ten, which would give no scale."""
    if ratio < 200:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain_ticks(axis)

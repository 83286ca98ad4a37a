"""Methods side by side: their tensions, their wrench errors and their metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from os import PathLike
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.plots.style import figure, line_style, plain_ticks, shade
from xacta.plots.tensions import draw_tensions
from xacta.problem import Problem
from xacta.result import Results

FLOOR = 1e-16  # an error of 0 is drawn here
LABEL_WIDTH = 30


@dataclass(frozen=True)
class Compared:
    """What the figure shows. `results` and `metrics` are by the method's label."""

    problem: Problem
    t: Array
    outside: NDArray[np.bool_]
    cutoff: float
    results: Mapping[str, Results]
    metrics: Mapping[str, Mapping[str, float]]


def plot_comparison(path: str | PathLike[str], comparison: Compared, title: str, cable_names: Sequence[str]) -> None:
    count = len(comparison.results)
    columns = 2 if count == 4 else min(count, 3)
    heights = [0.3 + 1.9 * ceil(count / columns), 2.1, 0.7 + 0.25 * count]
    with figure(path, 10, sum(heights) + 0.3) as drawing:
        drawing.suptitle(title, x=0.01, ha="left")
        parts: Any = drawing.subfigures(3, height_ratios=heights)
        panels = parts[0].subplots(ceil(count / columns), columns, sharex=True, sharey=True, squeeze=False)
        for k, panel in enumerate(panels.flat):
            if k >= count:
                panel.remove()
                continue
            _tensions(panel, comparison, list(comparison.results)[k], cable_names)
            panel.set(ylabel="" if k % columns else panel.get_ylabel())
            if k + columns >= count:
                panel.set_xlabel("time [s]")
                panel.tick_params(labelbottom=True)
        entries: dict[str, Any] = {}
        for panel in panels.flat[:count]:
            handles, labels = panel.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        parts[0].legend(entries.values(), entries, loc="outside right upper", fontsize=8)
        _errors(parts[1].subplots(), comparison)
        _metrics(parts[2].subplots(1, 4, sharey=True), comparison)


def _tensions(axes: Axes, comparison: Compared, label: str, cable_names: Sequence[str]) -> None:
    results, t = comparison.results[label], comparison.t
    draw_tensions(axes, t, results.tension, comparison.problem, cable_names)
    shade(axes, t, comparison.outside, "outside the\nworkspace")
    if (failed := t[~results.ok]).size:
        top = np.ones_like(failed)
        axes.plot(failed, top, "|", color="red", label="not ok", transform=axes.get_xaxis_transform())
    axes.set_title(fill(label, LABEL_WIDTH + 6), loc="left", fontsize=9)
    axes.margins(x=0)


def _errors(axes: Axes, comparison: Compared) -> None:
    for k, (label, results) in enumerate(comparison.results.items()):
        error = np.where(results.ok, np.maximum(results.error_norm, FLOOR), np.nan)
        axes.plot(comparison.t, error, label=fill(label, LABEL_WIDTH), lw=1, zorder=3 - k / 100, **line_style(k))
    shade(axes, comparison.t, comparison.outside)
    if any(results.ok.any() for results in comparison.results.values()):
        axes.set_yscale("log")
        plain_ticks(axes.yaxis)
    axes.set(xlabel="time [s]", ylabel="wrench error ‖Wτ − w‖")
    axes.margins(x=0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _metrics(panels: Sequence[Axes], comparison: Compared) -> None:
    """Dots, because a bar has no foot on a logarithmic axis. A method with failed samples is hollow."""
    shown = (
        ("error_outside" if comparison.outside.any() else "error_inside", 1, None),
        ("high_frequency_share", 1, f"share above {comparison.cutoff:g} Hz"),
        ("tension_rate", 1, "largest rate [N/s]"),
        ("mean_time", 1e6, "mean time [µs]"),
    )
    for axes, (name, scale, label) in zip(panels, shown, strict=True):
        values = np.array([scale * metrics[name] for metrics in comparison.metrics.values()])
        for k, metrics in enumerate(comparison.metrics.values()):
            colour = line_style(k)["color"]
            axes.plot(values[k], k, "o", color=colour, mfc="white" if metrics["failures"] else colour, clip_on=False)
        known = values[np.isfinite(values)]
        if known.size and known.min() > 0 and known.max() > 20 * known.min():
            axes.set_xscale("log")
            plain_ticks(axes.xaxis)
        elif known.any():
            axes.set_xlim(0, 1.1 * known.max())
            axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        axes.set_xlabel(label or f"largest {name.replace('_', ' ')}")
    labels = [
        fill(label + " (fails)" * bool(metrics["failures"]), LABEL_WIDTH)
        for label, metrics in comparison.metrics.items()
    ]
    panels[0].set_yticks(range(len(labels)), labels, fontsize=8)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)

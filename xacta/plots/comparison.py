"""Methods side by side: their tensions, their wrench errors and their metrics."""

from collections.abc import Sequence
from math import ceil, floor, log10
from os import PathLike
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from xacta.plots.series import draw_line, mark, shade
from xacta.plots.style import Entries, add_legend, add_title, figure, inches, line_style, plain_ticks, scaled
from xacta.plots.tensions import NOT_OK, draw_limits, draw_tensions, error_beyond_rounding, note_no_error

if TYPE_CHECKING:
    from xacta.studies.compare.comparison import Comparison

DECADES = 6  # the axis of the errors is logarithmic over at most so many, and linear below them
LABEL_WIDTH = 30


def plot_comparison(
    path: str | PathLike[str] | None, comparison: "Comparison", title: str, cable_names: Sequence[str]
) -> Figure:
    count = len(comparison.results)
    columns = 2 if count == 4 else min(count, 3)
    lines = max(fill(label + " (fails)", LABEL_WIDTH).count("\n") + 1 for label in comparison.results)
    heights = [0.3 + (1.75 + 0.15 * lines) * ceil(count / columns), 2.1, 0.7 + (0.1 + 0.15 * lines) * count]
    with figure(path, 10, sum(heights)) as drawing:
        grid = drawing.add_gridspec(3, 1, height_ratios=heights)
        parts = [drawing.add_subfigure(grid[k]) for k in range(3)]
        panels = parts[0].subplots(ceil(count / columns), columns, sharex=True, sharey=True, squeeze=False)
        entries: dict[str, Any] = {}
        for k, panel in enumerate(panels.flat):
            if k >= count:
                panel.remove()
                continue
            shown = _tensions(panel, comparison, list(comparison.results)[k], cable_names)
            entries |= {label: handle for handle, label in shown}
            panel.set(ylabel="" if k % columns else panel.get_ylabel())
            if k + columns >= count:
                panel.set_xlabel("time [s]")
                panel.tick_params(labelbottom=True)
        errors = parts[1].subplots()
        legends = [
            add_legend(parts[0], [(handle, label) for label, handle in entries.items()], loc="outside right upper"),
            add_legend(parts[1], _errors(errors, comparison), loc="outside right upper"),
        ]
        _metrics(parts[2], comparison)
        widths, needed = zip(*map(inches, legends), strict=True)
        heights[:2] = np.maximum(heights[:2], np.add(needed, 0.4))
        grid.set_height_ratios(heights)
        drawing.set_size_inches(scaled(8.8 + max(1.2, *widths)), scaled(sum(heights) + 0.15))
        if title:
            add_title(drawing, title)
    return drawing


def _tensions(axes: Axes, comparison: "Comparison", label: str, cable_names: Sequence[str]) -> Entries:
    results, t = comparison.results[label], comparison.t
    entries = draw_tensions(axes, t, results.tension, cable_names)
    entries += draw_limits(axes, comparison.problem, [each.tension for each in comparison.results.values()])
    if comparison.outside.any():
        entries.append((shade(axes, t, comparison.outside), "outside the\nworkspace"))
    if not results.ok.all():
        entries.append((mark(axes, t, ~results.ok, NOT_OK), "not ok"))
    axes.set_title(fill(label, LABEL_WIDTH + 6), loc="left", fontsize=scaled(9))
    axes.margins(x=0)
    return entries


def _errors(axes: Axes, comparison: "Comparison") -> Entries:
    entries: Entries = []
    for k, (label, results) in enumerate(comparison.results.items()):
        error = np.where(results.ok, error_beyond_rounding(results), np.nan)
        entries.append((draw_line(axes, comparison.t, error, lw=1, zorder=3 - k / 100, **line_style(k)), label))
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    if (errors := drawn[drawn > 0]).size:
        top = ceil(log10(errors.max()))
        foot = max(floor(log10(errors.min())), top - DECADES)
        axes.set_yscale("symlog", linthresh=10.0**foot)
        axes.set_ylim(-0.3 * 10.0**foot, 1.5 * 10.0**top)
        axes.set_yticks([0, *10.0 ** np.arange(foot, top + 1)])
        plain_ticks(axes.yaxis)
    elif np.isfinite(drawn).any():
        note_no_error(axes)
    shade(axes, comparison.t, comparison.outside)
    axes.set(xlabel="time [s]", ylabel="wrench error\n‖Wτ − w‖")
    axes.margins(x=0)
    return entries


def _metrics(part: SubFigure, comparison: "Comparison") -> None:
    """Dots, because a bar has no foot on a logarithmic axis. A method with failed samples is hollow."""
    shown = (
        *[("error_inside", 1, "largest error inside")] * (not comparison.outside.all()),
        *[("error_outside", 1, "largest error outside")] * bool(comparison.outside.any()),
        ("high_frequency_share", 1, f"share above {comparison.cutoff:g} Hz"),
        ("tension_rate", 1, "largest rate [N/s]"),
        ("mean_time", 1e6, "mean time [µs]"),
    )
    panels = part.subplots(1, len(shown), sharey=True)
    for axes, (name, scale, label) in zip(panels, shown, strict=True):
        values = np.array([scale * getattr(metrics, name) for metrics in comparison.metrics.values()])
        for k, metrics in enumerate(comparison.metrics.values()):
            colour = line_style(k)["color"]
            axes.plot(values[k], k, "o", color=colour, mfc="white" if metrics.failures else colour, clip_on=False)
        known = values[np.isfinite(values)]
        if known.size and known.min() > 0 and known.max() > 20 * known.min():
            axes.set_xscale("log")
            plain_ticks(axes.xaxis)
        elif known.any():
            axes.set_xlim(0, 1.1 * known.max())
            axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        axes.set_xlabel(label)
    labels = [
        fill(label + " (fails)" * bool(metrics.failures), LABEL_WIDTH) for label, metrics in comparison.metrics.items()
    ]
    panels[0].set_yticks(range(len(labels)), labels, fontsize=scaled(8))
    panels[0].set_ylim(len(labels) - 0.5, -0.5)

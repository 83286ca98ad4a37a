"""Tensions, wrench error and margins over time."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil, floor, log10
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.plots.series import draw_line, mark, shade
from xacta.plots.style import (
    COLOURS,
    STYLES,
    Entries,
    add_side_legend,
    add_title,
    figure,
    inches,
    line_style,
    plain_ticks,
    scaled,
    short,
)
from xacta.problem import Problem
from xacta.result import EXACT_TOLERANCE, Results, Status

NOT_OK, LIMITED = "red", "#7B52AB"
LIMIT: dict[str, Any] = {"lw": 0.8, "ls": "--", "zorder": 1}
NEAR = 0.3  # a limit is drawn if it lies within this share of the tensions' spread
HUGE = 10  # a margin that is this many times another would flatten it
LEFT, PANEL_WIDTH, BOTTOM, GAP = 0.95, 6.1, 0.5, 0.22  # inches


def plot_tensions(
    path: str | PathLike[str] | None,
    t: Array,
    results: Results,
    problem: Problem,
    *,
    outside: NDArray[np.bool_],
    cable_names: Sequence[str],
    title: str,
    limited: NDArray[np.bool_] | None = None,
) -> Figure:
    """Draw the tensions, the wrench error and any margins at the rising times `t`, and save them if there is a `path`.

    `outside` and `limited` hold one flag a sample: it lies outside the workspace, or a rate limit acted on it.
    """
    heights = [3.0, 1.25] + [1.7] * bool(results.margins)
    with figure(path, 8.5, 1, layout=None) as drawing:
        panels = drawing.subplots(len(heights), sharex=True)
        entries = [draw_tensions(panels[0], t, results.tension, cable_names), []]
        entries[0] += draw_limits(panels[0], problem, [results.tension])
        if limited is not None and limited.any():
            entries[0].append((mark(panels[0], t, limited, LIMITED), "rate limited"))
        _draw_error(panels[1], t, results)
        if results.margins:
            entries.append(_draw_margins(panels[2], t, results.margins))
        if outside.any():
            shades = [shade(panel, t, outside) for panel in panels]
            entries[1].append((shades[1], "outside the\nworkspace"))
        if not results.ok.all():
            entries[1].append((mark(panels[1], t, ~results.ok, NOT_OK), "not ok"))
        for panel in panels:
            panel.margins(x=0)
        finish_panels(drawing, t, entries, heights, title)
    return drawing


def finish_panels(drawing: Figure, t: Array, entries: Sequence[Entries], heights: Sequence[float], title: str) -> None:
    """Add each panel's legend, the axis of the times `t` and the title, and make the figure as large as they need.

    A layout engine would double the time that it takes.
    """
    for panel, shown in zip(drawing.axes, entries, strict=True):
        add_side_legend(panel, shown)
    if t[-1] > t[0]:
        drawing.axes[0].set_xlim(t[0], t[-1])
    drawing.axes[-1].set_xlabel("time [s]")
    legends = [inches(legend) if (legend := panel.get_legend()) else (0, 0) for panel in drawing.axes]
    heights = [max(least, tall + 0.1) for least, (_, tall) in zip(heights, legends, strict=True)]
    width = LEFT + PANEL_WIDTH + max(1.2, *(wide for wide, _ in legends)) + 0.15
    drawing.set_size_inches(scaled(width), scaled(BOTTOM + sum(heights) + GAP * len(heights) + 0.1))
    heading = add_title(drawing, title)
    height = drawing.get_figheight() / scaled(1)
    heading.set_position((0.01, 1 - 0.1 / height))
    foot = BOTTOM
    for panel, tall in zip(drawing.axes[::-1], heights[::-1], strict=True):
        panel.set_position((LEFT / width, foot / height, PANEL_WIDTH / width, tall / height))
        foot += tall + GAP


def draw_tensions(axes: Axes, t: Array, tension: Array, cable_names: Sequence[str]) -> Entries:
    """One line a cable."""
    axes.set_ylabel("tension [N]")
    labels = [f"cable {name}" if name.isdecimal() else name for name in cable_names]
    return draw_lines(axes, t, zip(labels, tension.T, strict=True))


def draw_lines(axes: Axes, t: Array, lines: Iterable[tuple[str, Array]]) -> Entries:
    """Lines for which no style is left are grey, and share one entry of the legend."""
    entries: Entries = [
        (draw_line(axes, t, values, **(line_style(k) if k < STYLES else {"color": "0.7", "zorder": 1.5})), label)
        for k, (label, values) in enumerate(lines)
    ]
    if len(entries) > STYLES + 1:
        entries[STYLES:] = [(entries[-1][0], f"{len(entries) - STYLES} more")]
    return entries


def draw_limits(axes: Axes, problem: Problem, tensions: Sequence[Array]) -> Entries:
    """Scale the axes to the tensions, and draw the limits near them: grey if all cables share one, else in colour."""
    low = min(np.min(each, where=np.isfinite(each), initial=np.inf) for each in tensions)
    high = max(np.max(each, where=np.isfinite(each), initial=-np.inf) for each in tensions)
    if low > high:
        low, high = problem.lower.min(), problem.upper.max()
    spread = max(high - low, 0.02 * abs(high)) or 1.0
    drawn = []
    for limits in (problem.lower, problem.upper):
        shared = np.ptp(limits) == 0
        for cable, limit in enumerate(limits[:1] if shared else limits):
            if low - NEAR * spread <= limit <= high + NEAR * spread:
                axes.axhline(limit, color="0.4" if shared else line_style(cable)["color"], **LIMIT)
                drawn.append(limit)
    axes.set_ylim(min([low, *drawn]) - 0.06 * spread, max([high, *drawn]) + 0.08 * spread)
    axes.ticklabel_format(axis="y", useOffset=False)
    return [(Line2D([], [], color="0.4", **LIMIT), "limits")] if drawn else []


def error_beyond_rounding(results: Results) -> Array:
    """‖W τ − w‖₂, and 0 where that is only rounding."""
    error: Array = np.hypot.reduce(results.wrench_error, axis=1, initial=0)
    error[(results.status == Status.EXACT) | (error < EXACT_TOLERANCE * results.tension.sum(axis=1))] = 0
    return error


def note_no_error(axes: Axes) -> None:
    axes.set(ylim=(-0.1, 1), yticks=[0])
    axes.text(0.5, 0.5, "none beyond rounding", color="0.4", ha="center", transform=axes.transAxes)


def _draw_error(axes: Axes, t: Array, results: Results) -> None:
    drawn = np.asarray(draw_line(axes, t, error_beyond_rounding(results), color=COLOURS[-1]).get_ydata())
    axes.set_ylabel("wrench error\n‖Wτ − w‖")
    if largest := np.fmax.reduce(drawn, initial=0):
        axes.set_ylim(-0.1 * largest, 1.12 * largest)
        axes.ticklabel_format(axis="y", scilimits=(-3, 5))
    elif np.isfinite(drawn).any():
        note_no_error(axes)


def _draw_margins(axes: Axes, t: Array, margins: Mapping[str, Array]) -> Entries:
    """If there are too many to name, those that come lowest are named. A dropped margin, +inf, leaves a gap."""
    names = list(margins)
    if len(names) > STYLES:
        names.sort(key=lambda name: np.fmin.reduce(margins[name], initial=np.inf))
    entries = draw_lines(axes, t, ((name, margins[name]) for name in names))
    drawn = [values[np.isfinite(values)] for values in (np.asarray(line.get_ydata()) for line in axes.lines)]
    axes.axhline(0, color="0.4", **LIMIT)
    axes.set_ylabel("margin")
    _scale_margins(axes, [values for values in drawn if values.any()])
    return entries


def _scale_margins(axes: Axes, margins: Sequence[Array]) -> None:
    """Where some margins dwarf the others, the axis is linear for the small ones, and logarithmic beyond them."""
    peaks = [np.abs(values).max() for values in margins]
    usual = min((np.quantile(np.abs(values[values != 0]), 0.9, method="lower") for values in margins), default=0)
    if max(peaks, default=0) <= HUGE * usual:
        return
    small = max([usual, *(peak for peak in peaks if peak <= HUGE * usual)])
    unit = 10.0 ** floor(log10(small))
    linear, last = ceil(small / unit) * unit, 10.0 ** ceil(log10(max(peaks)))
    axes.set_yscale("symlog", linthresh=linear, linscale=log10(last / linear))
    low, high = min(values.min() for values in margins), max(values.max() for values in margins)
    ticks = (
        [-last] * int(low < -linear) + [-linear] * int(low < -linear / 10) + [0, linear] + [last] * int(high > linear)
    )
    axes.set_yticks(ticks)
    axes.set_yticks([], minor=True)
    scale = axes.yaxis.get_transform()
    ends = scale.transform(np.array([ticks[0], ticks[-1]]))
    axes.set_ylim(*scale.inverted().transform(ends + 0.05 * np.ptp(ends) * np.array([-1, 1])))
    plain_ticks(axes.yaxis)
    axes.set_ylabel(f"margin\n(log. beyond {short(linear)})")

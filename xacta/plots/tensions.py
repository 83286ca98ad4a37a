"""Tensions, wrench error and margins over time."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.plots.style import COLOURS, figure, line_style, shade
from xacta.problem import Problem
from xacta.result import Results

BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "fontsize": 8, "borderaxespad": 0.3}
MOST_NAMED = 16  # lines in a legend


def plot_tensions(
    path: str | PathLike[str],
    t: Array,
    results: Results,
    problem: Problem,
    *,
    outside: NDArray[np.bool_],
    cable_names: Sequence[str],
    title: str,
) -> None:
    heights = [2.4, 1] + [1.2] * bool(results.margins)
    # Fixed margins: a layout engine would double the time that this figure takes.
    with figure(path, 8.5, height := 0.9 + 1.25 * sum(heights), layout=None) as drawing:
        frame = {
            "left": 0.09,
            "right": 0.81,
            "top": 1 - 0.35 / height,
            "bottom": 0.5 / height,
            "hspace": 0.12,
        }
        panels = drawing.subplots(len(heights), sharex=True, height_ratios=heights, gridspec_kw=frame)
        panels[0].set_title(title, loc="left")
        draw_tensions(panels[0], t, results.tension, problem, cable_names)
        panels[0].legend(**BESIDE)
        panels[1].plot(t, results.error_norm, color=COLOURS[-1], marker=_marker(t))
        panels[1].set_ylabel("wrench error\n‖Wτ − w‖")
        for k, (name, values) in enumerate(results.margins.items()):
            panels[2].plot(t, values, label=name, marker=_marker(t), **line_style(k))
        if results.margins:
            panels[2].axhline(0, color="0.4", lw=0.8, ls="--")
            panels[2].set_ylabel("margin")
            panels[2].legend(**BESIDE)
        for k, panel in enumerate(panels):
            shade(panel, t, outside, "outside the\nworkspace" if k == 1 else None)
            panel.margins(x=0)
        if not results.ok.all():
            failed = t[~results.ok]
            panels[1].plot(
                failed,
                np.ones_like(failed),
                "|",
                color="red",
                label="not ok",
                transform=panels[1].get_xaxis_transform(),
            )
        if outside.any() or not results.ok.all():
            panels[1].legend(**BESIDE)
        panels[-1].set_xlabel("time [s]")


def draw_tensions(axes: Axes, t: Array, tension: Array, problem: Problem, cable_names: Sequence[str]) -> None:
    """One line a cable. A limit that all cables share is grey; any other has its cable's colour."""
    for cable, name in enumerate(cable_names):
        label = (f"cable {name}" if name.isdecimal() else name) if len(cable_names) <= MOST_NAMED else None
        axes.plot(t, tension[:, cable], label=label, marker=_marker(t), **line_style(cable))
    for limits, label in ((problem.lower, "limits"), (problem.upper, None)):
        shared = np.ptp(limits) == 0
        for cable, limit in enumerate(limits[:1] if shared else limits):
            colour = "0.4" if shared else line_style(cable)["color"]
            axes.axhline(limit, color=colour, lw=0.8, ls="--", zorder=1, label=None if cable else label)
    axes.set_ylabel("tension [N]")


def _marker(t: Array) -> str:
    return "o" if len(t) == 1 else ""

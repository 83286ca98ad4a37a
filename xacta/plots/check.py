"""A cross-check: the tensions under test, how far they are off, and where each kind of fault lies."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from os import PathLike
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.plots.series import draw_line, shade
from xacta.plots.style import (
    COLOURS,
    STYLES,
    Entries,
    add_side_legend,
    add_title,
    figure,
    line_style,
    plain_ticks,
    short,
)
from xacta.plots.tensions import LIMIT, draw_limits, draw_tensions
from xacta.problem import Problem

FAULT_COLOURS = ("#D55E00", "#0072B2", "#882255", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
FLOOR = 1e-3  # share of the tolerance: anything smaller is drawn there
HUGE = 1e30  # N: matplotlib overflows on what a broken solver may give


class Checked(NamedTuple):
    """One row a sample. Tensions are NaN where there is no answer."""

    problem: Problem
    cable_names: Sequence[str]
    tension: Array
    reference: tuple[str, Array] | None  # a source's name and tensions; with none, the wrench error is drawn
    error: Array
    outside: NDArray[np.bool_]  # the reference says that there is no solution
    tolerance: float
    faults: Mapping[str, NDArray[np.int64]]  # the samples of each kind


def plot_check(
    path: str | PathLike[str] | None,
    checked: Checked,
    title: str,
    t: Array | None,
    numbers: NDArray[np.int64],
    poses: Array | None,
    coordinates: Sequence[str],
) -> Figure:
    """Draw over the `poses` if there are any, else over the times `t`, else over the samples' `numbers`."""
    checked = checked._replace(tension=checked.tension.clip(-HUGE, HUGE))
    with figure(path, 9, 6 + 0.2 * len(checked.faults)) as drawing:
        if poses is not None:
            _draw_poses(drawing, checked, poses, coordinates)
        else:
            _draw_series(drawing, checked, numbers.astype(float) if t is None else t)
            drawing.axes[-1].set_xlabel("sample" if t is None else "time [s]")
        add_title(drawing, title)
    return drawing


def _draw_series(drawing: Figure, checked: Checked, t: Array) -> None:
    heights = [3, 1.8] + [0.2 + 0.22 * len(checked.faults)] * bool(checked.faults)
    top, middle, *bottom = drawing.subplots(len(heights), sharex=True, height_ratios=heights)
    entries, shown = draw_tensions(top, t, checked.tension, checked.cable_names), [checked.tension]
    misses, below = _scale_misses(middle, checked)
    if checked.reference:
        name, expected = checked.reference
        for cable in np.flatnonzero((misses > checked.tolerance).any(axis=0)).tolist():
            draw_line(top, t, expected[:, cable], color=_style(cable)["color"], lw=4, alpha=0.25, zorder=1.2)
            shown[1:] = [expected]
        entries += [(Line2D([], [], color="0.3", lw=4, alpha=0.25), f"{name}, where it differs")] * (len(shown) > 1)
    for cable, miss in enumerate(misses.T):
        draw_line(middle, t, miss, **(_style(cable) if checked.reference else {"color": COLOURS[-1]}))
    if checked.outside.any():
        shades = [shade(panel, t, checked.outside) for panel in (top, middle)]
        below.append((shades[1], "no solution" if checked.reference else "infeasible"))
    add_side_legend(top, entries + draw_limits(top, checked.problem, shown))
    add_side_legend(middle, below)
    for panel in bottom:
        edges = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
        for row, samples in enumerate(checked.faults.values()):
            where = np.isin(np.arange(len(t)), samples)
            starts, stops = edges[np.diff(where, prepend=False, append=False)].reshape(-1, 2).T
            panel.broken_barh(
                list(zip(starts, stops - starts, strict=True)), (row - 0.3, 0.6), color=_colour(row), lw=1.5
            )
        panel.set_yticks(range(len(checked.faults)), list(checked.faults))
        panel.set_ylim(len(checked.faults) - 0.5, -0.5)
    if t[-1] > t[0]:
        top.set_xlim(t[0], t[-1])


def _draw_poses(drawing: Figure, checked: Checked, poses: Array, coordinates: Sequence[str]) -> None:
    """Each pair of positions, and below them the size of each pose's miss."""
    planes = list(combinations([k for k, name in enumerate(coordinates) if not name.startswith("r")], 2))
    grid = drawing.add_gridspec(2, len(planes), height_ratios=[1, 1])
    failing = np.concatenate([np.zeros(0, dtype=np.int64), *checked.faults.values()])
    groups = [("passed", np.setdiff1d(np.arange(len(poses)), failing), {"color": "0.7", "s": 8})]
    groups += [
        (kind, samples, {"color": _colour(k), "s": 14}) for k, (kind, samples) in enumerate(checked.faults.items())
    ]
    for column, (across, up) in enumerate(planes):
        panel = drawing.add_subplot(
            grid[0, column], xlabel=f"{coordinates[across]} [m]", ylabel=f"{coordinates[up]} [m]"
        )
        for _, samples, style in groups:
            panel.scatter(poses[samples, across], poses[samples, up], lw=0, **style)  # type: ignore[arg-type]
        panel.set_aspect("equal")
    panel = drawing.add_subplot(grid[1, :], xlabel="pose, in the order of the check")
    misses, entries = _scale_misses(panel, checked)
    for label, samples, style in groups:
        dots = panel.scatter(samples, misses[samples].max(axis=1), lw=0, **style)  # type: ignore[arg-type]
        entries += [(dots, label)] * bool(len(samples))
        silent = samples[np.isnan(misses[samples]).all(axis=1)]
        on_top = panel.get_xaxis_transform()
        panel.plot(silent, np.ones_like(silent), "x", color=style["color"], ms=4, transform=on_top, clip_on=False)
    if np.isnan(misses).all(axis=1).any():
        entries.append((Line2D([], [], color="0.4", marker="x", ms=4, ls=""), "nothing to measure"))
    panel.set_xlim(-5, len(poses) + 5)
    add_side_legend(panel, entries)


def _scale_misses(axes: Axes, checked: Checked) -> tuple[Array, Entries]:
    """Each cable's distance from the reference, or the wrench error, and a logarithmic axis for it."""
    floor, entries = FLOOR * checked.tolerance, Entries()
    if checked.reference:
        misses = np.abs(checked.tension - checked.reference[1])
        axes.set_ylabel(f"distance from\n{checked.reference[0]} [N]")
        entries.append((axes.axhline(checked.tolerance, color="0.4", **LIMIT), "tolerance"))
    else:
        misses = checked.error[:, None]
        axes.set_ylabel("wrench error\n‖Wτ − w‖")
    misses = misses.clip(floor, HUGE)
    axes.set_ylim(floor / 2, 3 * np.fmax.reduce(misses, axis=None, initial=checked.tolerance))
    axes.set_yscale("log")
    plain_ticks(axes.yaxis)
    entries.append((axes.axhline(floor, color="0.4", lw=0.8, ls=":", zorder=1), f"{short(floor)} or less"))
    return misses, entries


def _style(cable: int) -> dict[str, str]:
    return line_style(cable) if cable < STYLES else {"color": "0.7"}


def _colour(fault: int) -> str:
    return FAULT_COLOURS[fault % len(FAULT_COLOURS)]

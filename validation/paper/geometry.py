"""The geometric sketch: three cables, two degrees of freedom, and what the heuristics do outside."""

from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np

import xacta

from .common import COLOURS, Array, figure

PROBLEM = xacta.Problem(2, 10, 110, cables=3)
W = np.array([[-0.25, 1, 0], [-0.6, 0, 1]])
INSIDE, OUTSIDE = np.array([45.0, 30]), np.array([45.0, 122])
CORNERS = np.array(list(product((10.0, 110.0), repeat=3)))
MIDDLE = np.full(3, 60.0)
DIRECTION = np.cross(*W) / np.cross(*W)[0]  # along the line W τ = w, for 1 N more in the first cable


def draw(folder: Path) -> None:
    with figure(folder, "geometry", 10, 3.8) as drawing:
        feasible, puncture, corner = drawing.subplots(1, 3, subplot_kw={"projection": "3d"})
        _frame(feasible, INSIDE, "(a) Γ = Σ ∩ Π")
        feasible.plot(*_line(INSIDE, 10, 110).T, color=COLOURS["Laval"], lw=3, label="Γ, the feasible tensions")
        _mark(feasible, _solve(xacta.AC(), INSIDE), COLOURS["EAC"], "analytic centre")

        _frame(puncture, OUTSIDE, "(b) Puncture, where Γ is empty")
        answer = _solve(xacta.Puncture(), OUTSIDE)
        reach = np.linalg.lstsq((W @ (answer - MIDDLE))[:, None], OUTSIDE - W @ MIDDLE)[0]
        ray = np.array([MIDDLE, MIDDLE + reach * (answer - MIDDLE)])
        puncture.plot(*ray.T, "o:", ms=3, color=COLOURS["Puncture"], label="ray from mid-range to Σ")
        _mark(puncture, answer, COLOURS["Puncture"], "where it leaves Π")

        _frame(corner, OUTSIDE, "(c) Nearest corner, where Γ is empty")
        feet = CORNERS + (OUTSIDE - CORNERS @ W.T) @ np.linalg.pinv(W).T
        for ends in zip(CORNERS, feet, strict=True):
            corner.plot(*np.transpose(ends), ":", color="0.6", lw=0.8)
        _mark(corner, _solve(xacta.NearestCorner(), OUTSIDE), COLOURS["Nearest corner"], "mean of the corners")
        projected = _solve(xacta.NearestCorner(average="projections"), OUTSIDE)
        _mark(corner, projected, COLOURS["Projections"], "mean of their projections")
        for axes in (feasible, puncture, corner):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0.03))


def _solve(method: Any, w: Array) -> Array:
    return xacta.Solver(PROBLEM, method).solve(W, w).tension


def _line(w: Array, first: float, last: float) -> Array:
    return np.asarray(np.array([0, *w]) + np.outer([first, last], DIRECTION))


def _mark(axes: Any, tension: Array, colour: str, label: str) -> None:
    axes.plot(*tension[:, None], "o", color=colour, ms=7, mec="white", label=label, zorder=9)


def _frame(axes: Any, w: Array, title: str) -> None:
    for first, second in combinations(CORNERS, 2):
        if (first != second).sum() == 1:
            axes.plot(*np.transpose([first, second]), color="0.45", lw=0.8)
    line = _line(w, -20, 135) if w is INSIDE else _line(w, -60, 95)
    axes.plot(*line.T, color="black", lw=1)
    axes.text(*line[-1], " Σ")
    for name, place in {
        "Π": (95, 100, 116),
        "τ₁": (60, 0, -8),
        "τ₂": (122, 60, 0),
        "τ₃": (116, 110, 70),
    }.items():
        axes.text(*place, name)
    axes.set_title(title, y=1.04)
    axes.set(xlim=(-50, 140), ylim=(-35, 155), zlim=(-5, 185))
    axes.set_box_aspect((1, 1, 1), zoom=1.35)
    axes.view_init(elev=16, azim=-66)
    axes.set_proj_type("ortho")
    axes.set_axis_off()

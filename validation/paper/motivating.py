"""The motivating example: the line W τ = w rises to a corner of the box, and then turns about a point above it."""

from pathlib import Path
from typing import Any

import numpy as np

import xacta

from .claims import Claim, number
from .common import COLOURS, ROUNDING, Array, draw_error, draw_tensions, figure, shade
from .geometry import CORNERS, PROBLEM

METHODS = {
    "Nearest corner": xacta.NearestCorner(),
    "Projections": xacta.NearestCorner(average="projections"),
    "Puncture": xacta.Puncture(),
    "Laval": xacta.Laval(),
    "NTNU": xacta.NTNU(),
    "EAC": xacta.EAC(),
}
TIMES = np.linspace(0, 2, 2001)
BRIEF = 1e-6  # s: a change over this time is a jump if it exceeds 1 N


def example(t: Array) -> tuple[Array, Array]:
    """W and w. Until 1 s, τ2 = τ1 / 6 + w1 with w1 from 100 to 325/3; then τ2 = 355/3 + k (τ1 − 60)."""
    rise, turn = (s**3 * (10 - 15 * s + 6 * s**2) for s in (np.clip(t, 0, 1), np.clip(t - 1, 0, 1)))
    slope = (1 - 2 * turn) / 6
    W = np.tile([[0.0, 1, 0], [0, 0, 1]], (len(t), 1, 1))
    W[:, 0, 0] = -slope
    return W, np.column_stack([110 + 25 / 3 * rise - 60 * slope, np.full(len(t), 11.0)])


def run() -> Any:
    return xacta.compare(PROBLEM, METHODS, *example(TIMES), TIMES, runs=1)


def jump(label: str, time: float, reach: float = BRIEF) -> float:
    """The largest change of a tension, in N, from `reach` before `time` to as long after."""
    results = xacta.Solver(PROBLEM, METHODS[label]).solve_many(*example(time + np.array([-reach, reach])))
    return float(np.abs(np.diff(results.tension, axis=0)).max())


def claims(comparison: Any) -> list[Claim]:
    clear = TIMES <= 0.5  # well inside the workspace
    error = {label: results.error_norm[clear].max() for label, results in comparison.results.items()}
    jumps = [jump(label, 1.5) for label in ("Nearest corner", "Projections")]
    W, w = example(TIMES)
    distance = np.linalg.norm(np.linalg.pinv(W) @ (w[..., None] - W @ CORNERS.T), axis=1).min()
    return [
        Claim(
            "Laval and NTNU have a wrench error well inside the workspace",
            "Motivating example, first 0.5 s: each is above 1e-9 N",
            ", ".join(f"{label} {number(error[label])} N" for label in ("Laval", "NTNU", "EAC")),
            [error["Laval"] > ROUNDING, error["NTNU"] > ROUNDING],
        ),
        Claim(
            "Nearest corner jumps at 1.5 s, and is singular at the corners",
            "A change above 1 N within 2 µs of 1.5 s, in either reading; a corner within 1e-9 N of the line",
            f"change {number(max(jumps))} N; nearest corner {number(distance)} N away. It is Puncture that jumps"
            f" there, by {number(jump('Puncture', 1.5))} N; EAC swings by {number(jump('EAC', 1.5, 1e-3))} N in 2 ms",
            [max(jumps) > 1, distance < ROUNDING],
        ),
    ]


def draw(folder: Path, comparison: Any) -> None:
    with figure(folder, "motivating", 10, 7) as drawing:
        mosaic: Any = [["path", "error", "error"], list(METHODS)[:3], list(METHODS)[3:]]
        panels = drawing.subplot_mosaic(mosaic)
        _draw_path(panels["path"])
        for letter, (label, results) in zip("cdefgh", comparison.results.items(), strict=True):
            axes = panels[label]
            draw_tensions(axes, TIMES, results.tension, PROBLEM)
            shade(axes, TIMES, comparison.outside)
            name = "Nearest corner, as printed (projections)" if label == "Projections" else label
            axes.set(title=f"({letter}) {name}", ylim=(0, 125))
            if label != "Projections":  # which meets the wrench by breaking the limits
                draw_error(panels["error"], TIMES, results.error_norm, color=COLOURS[label], label=label)
        panels["Projections"].plot([1, 2], [110, 110], "kx", clip_on=False, label="corner in τ₁ and τ₂")
        panels["Projections"].legend(handles=panels["Projections"].lines[-1:], loc="center left", handletextpad=0)
        panels["EAC"].legend(loc="center left")
        shade(panels["error"], TIMES, comparison.outside)
        panels["error"].set_title("(b) Wrench error; grey is outside the workspace")
        panels["error"].legend(loc="lower right", ncols=2)


def _draw_path(axes: Any) -> None:
    axes.fill([10, 110, 110, 10], [10, 10, 110, 110], color="0.92", ec="0.4", lw=0.8)
    ends = np.array([0, 120])
    for times, colour, label in (
        (TIMES[:1001:200], "C0", "first phase"),
        (TIMES[1200::100], "C3", "second phase"),
    ):
        W, w = example(times)
        lines = axes.plot(ends, (w[:, :1] - W[:, 0, :1] * ends).T, color=colour, lw=0.8)
        lines[0].set_label(label)
    axes.set(title="(a) The line Σ and the box Π", xlabel="τ₁ [N]", ylabel="τ₂ [N]", xlim=ends, ylim=(90, 130))
    axes.legend(loc="lower right", bbox_to_anchor=(0.92, 0))

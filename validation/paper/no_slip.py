"""The outer circle with the anchors on four bases that friction holds."""

from pathlib import Path
from typing import Any

import numpy as np

import xacta

from .circles import percentile_times
from .claims import Claim, number
from .common import LIMIT, TUNED, Array, draw_error, draw_tensions, figure, samples, shade, stretches

ROBOTS = {"fixed anchors": "ntnu", "no slip": "ntnu-mobile"}
BASES, MASS, FRICTION, GRAVITY = [[0, 1], [2, 3], [4, 7], [5, 6]], 4.0, 0.5, 9.81


def run() -> dict[str, Any]:
    circle = samples("circle-outside")
    return {
        label: xacta.compare(xacta.load_robot(name).problem(), [TUNED["EAC"]], circle.W, circle.w, circle.t, runs=1)
        for label, name in ROBOTS.items()
    }


def _results(comparison: Any) -> Any:
    return next(iter(comparison.results.values()))


def grip(tension: Array) -> tuple[Array, Array]:
    """Each base's sideways force and the most that friction can hold, in N, worked out afresh. z points down."""
    pulls = samples("circle-outside").W[:, :3] * tension[:, None]
    force = np.stack([pulls[:, :, cables].sum(axis=2) for cables in BASES], axis=2)
    return np.hypot(force[:, 0], force[:, 1]), FRICTION * (MASS * GRAVITY - force[:, 2])


def claims(comparisons: dict[str, Any]) -> list[Claim]:
    free, held = (_results(comparison) for comparison in comparisons.values())
    slips, holds = (np.min(limit - force) for force, limit in map(grip, (free.tension, held.tension)))
    t = comparisons["no slip"].t
    slack = ", ".join(f"{start:.2f}–{stop:.2f} s" for start, stop in stretches(t, held.mu > 0))
    return [
        Claim(
            "The friction constraints lower the tensions, and keep the bases in place",
            "A lower mean tension; a lower peak; a friction margin above 0 throughout",
            f"mean {held.tension.mean():.1f} against {free.tension.mean():.1f} N; peak {held.tension.max():.1f} against"
            f" {free.tension.max():.1f} N; least margin {number(holds)} against {number(slips)} N."
            f" The wrench error goes from {number(free.error_norm.max())} to {number(held.error_norm.max())}",
            [held.tension.mean() < free.tension.mean(), held.tension.max() < free.tension.max(), holds > 0],
        ),
        Claim(
            "With friction, the slack is active in the middle of the circle",
            "μ > 0 at half time",
            f"μ > 0 during {slack or 'no sample'}",
            [held.mu[len(t) // 2] > 0],
        ),
    ]


def draw(folder: Path, comparisons: dict[str, Any]) -> None:
    circle = samples("circle-outside")
    solvers = {label: xacta.Solver(each.problem, TUNED["EAC"]) for label, each in comparisons.items()}
    percentiles = percentile_times(solvers, circle)
    with figure(folder, "no-slip", 10, 7.2) as drawing:
        panels = drawing.subplots(3, 2)
        errors, times = panels[2]
        for k, (label, comparison) in enumerate(comparisons.items()):
            results, colour = _results(comparison), ("0.45", "C0")[k]
            draw_tensions(panels[0, k], circle.t, results.tension, comparison.problem)
            force, limit = grip(results.tension)
            panels[1, k].plot(circle.t, limit - force, label=[f"base {base + 1}" for base in range(len(BASES))])
            panels[1, k].axhline(0, **LIMIT)
            panels[0, k].set_title(f"({'ab'[k]}) Tensions, {label}")
            panels[1, k].set(title=f"({'cd'[k]}) Friction margin, {label}", ylabel="friction · n − ‖f‖ [N]")
            draw_error(errors, circle.t, results.error_norm, color=colour)
            times.plot(circle.t, percentiles[label], color=colour, label=label, lw=0.8)
            times.plot(0, percentiles[label][0], "o", color=colour, ms=4, clip_on=False)
            for axes in panels[:2, k]:
                shade(axes, circle.t, comparison.outside)
        panels[1, 1].sharey(panels[1, 0])
        panels[1, 0].autoscale(axis="y")
        errors.set_title("(e) Wrench error")
        times.set(title="(f) Time, 99th percentile; dots are the cold start", ylabel="time a solve [µs]", ylim=0)
        for axes in panels[2]:
            shade(axes, circle.t, comparisons["no slip"].outside)
        for axes in panels[:, 1]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

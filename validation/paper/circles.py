"""The circles inside and outside the workspace: tensions, wrench error and 99th-percentile times."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import xacta

from .claims import Claim, number
from .common import COLOURS, ROUNDING, TUNED, Array, draw_error, draw_tensions, figure, samples, shade

RUNS, TURNS = 5000, 50
PAPER_TIMES = {"inside": (18.71, 20.46), "outside": (244, 511)}  # µs, EAC and NTNU


@dataclass(frozen=True)
class Circle:
    """`times` are each sample's 99th percentile, in µs."""

    where: str
    comparison: Any
    times: dict[str, Array]


def compare(where: str) -> Any:
    circle = samples(f"circle-{where}")
    return xacta.compare(circle.robot.problem(), TUNED, circle.W, circle.w, circle.t, runs=1)


def percentile_times(solvers: Mapping[str, xacta.Solver], circle: Any) -> dict[str, Array]:
    """The solvers take turns, so that whatever else the machine does falls on all alike."""
    turns = [
        [solver.time_many(circle.W, circle.w, runs=RUNS // TURNS) for solver in solvers.values()] for _ in range(TURNS)
    ]
    return dict(zip(solvers, 1e6 * np.percentile(np.hstack(turns), 99, axis=1), strict=True))


def run(where: str) -> Circle:
    circle = samples(f"circle-{where}")
    solvers = {label: xacta.Solver(circle.robot.problem(), method) for label, method in TUNED.items()}
    return Circle(where, compare(where), percentile_times(solvers, circle))


def error_claims(inside: Any, outside: Any) -> list[Claim]:
    eac, ntnu = (outside.metrics[label] for label in ("EAC", "NTNU"))
    typical = [np.median(outside.results[label].error_norm[~outside.outside]) for label in ("EAC", "NTNU")]
    return [
        Claim(
            "On the inner circle EAC has no wrench error, and NTNU has one",
            "EAC stays below 1e-9, and NTNU does not",
            f"EAC {number(inside.metrics['EAC'].error)}, NTNU {number(inside.metrics['NTNU'].error)}",
            [inside.metrics["EAC"].error < ROUNDING < inside.metrics["NTNU"].error],
        ),
        Claim(
            "On the outer circle the errors are alike outside the workspace",
            "The largest errors differ by less than 10%",
            f"EAC {number(eac.error_outside, 3)}, NTNU {number(ntnu.error_outside, 3)}",
            [abs(eac.error_outside / ntnu.error_outside - 1) < 0.1],
        ),
        Claim(
            "On the outer circle EAC has less error inside the workspace",
            "A lower median; a lower maximum",
            f"median {number(typical[0])} against {number(typical[1])};"
            f" maximum {number(eac.error_inside)} against {number(ntnu.error_inside)}",
            [typical[0] < typical[1], eac.error_inside < ntnu.error_inside],
        ),
    ]


def time_claim(circle: Circle) -> Claim:
    theirs = PAPER_TIMES[circle.where]
    promised = round(100 * (1 - theirs[0] / theirs[1]))
    worst, warm = ([circle.times[label][first:].max() for label in ("EAC", "NTNU")] for first in (0, 1))
    saving, warm_saving = (100 * (1 - eac / ntnu) for eac, ntnu in (worst, warm))

    def told(times: list[float], saved: float) -> str:
        change = f"{abs(saved):.0f}% {'less' if saved >= 0 else 'more'}"
        return f"{number(times[0], 3)} against {number(times[1], 3)} µs, {change}"

    return Claim(
        f"EAC takes {promised}% less time than NTNU {circle.where} ({theirs[0]} against {theirs[1]} µs)",
        f"The worst sample's 99th percentile is {promised}% lower: over all samples; without the cold first one",
        f"{told(worst, saving)}; without the first, {told(warm, warm_saving)}",
        [saving >= promised, warm_saving >= promised],
    )


def draw(folder: Path, circle: Circle) -> None:
    comparison, t = circle.comparison, circle.comparison.t
    with figure(folder, f"circle-{circle.where}", 10, 5.2) as drawing:
        panels = drawing.subplots(2, 2)
        errors, times = panels[1]
        for axes, letter, (label, results) in zip(panels[0], "ab", comparison.results.items(), strict=True):
            draw_tensions(axes, t, results.tension, comparison.problem)
            axes.set_title(f"({letter}) {label}")
            draw_error(errors, t, results.error_norm, color=COLOURS[label])
            times.plot(t, circle.times[label], color=COLOURS[label], label=label, lw=0.8)
            times.plot(t[0], circle.times[label][0], "o", color=COLOURS[label], ms=4, clip_on=False)
        errors.set_title("(c) Wrench error")
        times.set(title="(d) Time, 99th percentile; dots are the cold start", ylabel="time a solve [µs]", ylim=0)
        for axes in panels.flat:
            shade(axes, t, comparison.outside)
        for axes in panels[:, 1]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

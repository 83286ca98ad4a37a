"""Are the tensions differentiable? At a kink the rate jumps by as much however fine the sampling is."""

from pathlib import Path
from typing import Any

import numpy as np

import xacta

from .claims import Claim, number
from .common import COLOURS, TUNED, Array, figure, samples

METHODS = {**TUNED, "Laval": xacta.Laval(), "Puncture": xacta.Puncture()}
STEPS = np.logspace(-3, -6, 4)  # s
REACH = 20  # steps either side of a suspect instant


def rate_jumps(method: Any) -> Array:
    """For each step, the largest change in N/s of a tension's rate from one step to the next.

    The outer circle is searched at its own sampling. The search then closes in on its roughest instant, and
    on each at which EAC switches stages.
    """
    circle = samples("circle-outside")
    solver = xacta.Solver(circle.robot.problem(), method)

    def roughest(t: Array) -> tuple[float, float, Array]:
        """The largest jump, its time, and the times of any switches."""
        near = circle.robot.along(circle.trajectory.at(t))
        results = solver.solve_many(near.W, near.w, warm_start=True)
        jumps = np.abs(np.diff(results.tension, 2, axis=0)).max(axis=1) / (t[1] - t[0])
        return float(jumps.max()), float(t[1 + jumps.argmax()]), t[np.flatnonzero(np.diff(results.mu > 0))]

    jump, instant, switches = roughest(circle.t)
    largest = [jump]
    for step in STEPS[1:]:
        windows = (centre + step * np.arange(-REACH, REACH + 1) for centre in (instant, *switches))
        found = [roughest(t[(t >= circle.t[0]) & (t <= circle.t[-1])]) for t in windows]
        jump, instant, _ = max(found, key=lambda each: each[0])
        switches = np.concatenate([[], *(each[2] for each in found[1:])])
        largest.append(jump)
    return np.array(largest)


def run() -> dict[str, Array]:
    return {label: rate_jumps(method) for label, method in METHODS.items()}


def claim(jumps: dict[str, Array]) -> Claim:
    fall = {label: values[-2] / values[-1] for label, values in jumps.items()}
    return Claim(
        "EAC's tensions are differentiable, across the switch too",
        "The largest jump in rate falls at least 5-fold from steps of 10 µs to 1 µs (10-fold is smooth, 1 a kink)",
        "it falls by "
        + ", ".join(f"{number(fall[label])} for {label}" for label in ("EAC", "NTNU", "Laval", "Puncture")),
        [fall["EAC"] >= 5],
    )


def draw(folder: Path, jumps: dict[str, Array]) -> None:
    with figure(folder, "differentiability", 5.5, 3.2) as drawing:
        axes = drawing.subplots()
        for label, values in jumps.items():
            axes.loglog(STEPS, values, "o-", color=COLOURS[label], label=label, ms=4)
        axes.set(xlabel="sampling step [s]", ylabel="largest jump in tension rate [N/s]")
        axes.legend()

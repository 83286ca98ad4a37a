"""Tuned EAC against default NTNU, and against the least possible wrench error."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import xacta
from validation.moves import inside, moves

from .targets import Figure

PAGE, MARKER = "x-acta.md", "tuning"


def measure(seeds: Sequence[int], robots: Path | None) -> list[Figure]:
    ratios, shares = [], []
    for robot, move in (pair for seed in seeds for pair in moves(seed)):
        path = robot.along(move)
        tuned, ntnu = (
            xacta.Solver(robot.problem(), method).solve_many(path.W, path.w)
            for method in (xacta.EAC.tuned_for(robot), xacta.NTNU())
        )
        ratios.append(np.abs(np.diff(tuned.tension, 2, axis=0)).max() / np.abs(np.diff(ntnu.tension, 2, axis=0)).max())
        shares.append((tuned.status[inside(robot, move)] == xacta.Status.EXACT).mean())
    return [
        Figure.at_most("Peak tension acceleration ÷ default NTNU's", np.exp(np.log(ratios).mean()), 1 / 8),
        Figure.at_least("Exact, of the feasible samples: median move", float(np.median(shares)), 0.9, ".1%"),
        Figure.at_least("The same: worst move", min(shares), 0.5, ".1%"),
    ]

"""Settling: how far it calms the tensions at rest and on the test bed, and what that costs."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import xacta
from validation.moves import HOMES, moves
from xacta.arrays import Array
from xacta.errors import JumpWarning

from .targets import Figure

PAGE, MARKER = "smoothness.md", "settling"
SETTLING_TIME, NOISE, SAMPLES = 0.1, 1e-4, 2000  # s; m and rad; at 1 kHz
JUMP = 0.02  # of the range, in 1 ms
RESTS: dict[str, Any] = HOMES | {"ntnu-mobile": HOMES["ntnu"]}
TIMED_MOVES, TIMED_RUNS = 24, 15


def measure(seeds: Sequence[int], _: Path | None) -> list[Figure]:
    bed = [each for seed in seeds for each in moves(seed)]
    with warnings.catch_warnings(action="ignore", category=JumpWarning):
        return [*at_rest(seeds), *on_moves(bed), *times(bed[:TIMED_MOVES])]


def pair(robot: xacta.Robot) -> list[xacta.Distributor]:
    """Tuned EAC, without settling and with it."""
    method = xacta.EAC.tuned_for(robot)
    return [xacta.Distributor(robot, method, settling_time=time) for time in (None, SETTLING_TIME)]


def largest_step(run: xacta.Run, robot: xacta.Robot) -> float:
    return float((np.abs(np.diff(run.tension, axis=0)) / (robot.upper - robot.lower)).max())


def resting(robot: xacta.Robot, home: Sequence[float], noise: Array) -> xacta.Trajectory:
    q = np.pad(np.array(home, dtype=float), (0, robot.dof - len(home))) + noise
    return xacta.Trajectory(np.arange(len(q)) / 1000, q, 0 * q, 0 * q, coordinates=robot.coordinates)


def at_rest(seeds: Sequence[int]) -> Iterator[Figure]:
    steps, not_ok, left = [], 0, 0.0
    for name, home in RESTS.items():
        robot = xacta.load_robot(name)
        plain, calm = pair(robot)
        still, span = resting(robot, home, np.zeros((2 * SAMPLES, robot.dof))), robot.upper - robot.lower
        for fail in (None, *({cable: 0.0} for cable in range(robot.cables))):
            calm.reset()
            for seed in seeds:
                noisy = resting(robot, home, NOISE * np.random.default_rng(seed).normal(size=(SAMPLES, robot.dof)))
                runs = [each.run(noisy, fail) for each in (plain, calm)]
                steps.append([largest_step(run, robot) for run in runs])
                not_ok += int((~runs[1].ok).sum())
            calm.reset(robot.lower + 0.3 * span)
            away = np.abs(calm.run(still, fail).tension[-1] - plain.run(still, fail).tension[-1])
            left = max(left, float((away / span).max()))
    without, calmed = np.max(steps, axis=0)
    yield Figure("At rest under noise: largest step ÷ range, without settling", f"{without:.2%}")
    yield Figure.at_most("… with it", calmed, 0.01, ".2%")
    yield Figure.at_most("… samples that are not ok", not_ok, 0)
    yield Figure.at_most(
        "At rest without noise: distance from the unsettled answer ÷ range, after 4 s", left, 1e-6, ".0e"
    )


def on_moves(bed: Sequence[tuple[xacta.Robot, xacta.Trajectory]]) -> Iterator[Figure]:
    steps, added, lost, not_ok = [], [], [], 0
    for robot, move in bed:
        plain, calm = (each.run(move) for each in pair(robot))
        steps.append([largest_step(run, robot) for run in (plain, calm)])
        added.append((calm.error_norm - plain.error_norm).max() / (robot.upper - robot.lower).min())
        lost.append(100 * ((plain.status == xacta.Status.EXACT).mean() - (calm.status == xacta.Status.EXACT).mean()))
        not_ok += int((~calm.ok).sum())
    before, after = np.transpose(steps)
    fall, jumps = before / after, before > JUMP
    yield Figure("Moves, and those on which tuned EAC jumps", f"{len(bed)}, {jumps.sum()}")
    yield Figure.at_least("… fall of their largest step, geometric mean", np.exp(np.log(fall[jumps]).mean()), 3.5)
    yield Figure("… least fall", f"{fall[jumps].min():.3g}")
    yield Figure("… those that still jump", f"{(after[jumps] > JUMP).sum()}")
    yield Figure(
        "All moves: those whose largest step grows, and its most", f"{(fall < 1).sum()}, {1 / fall.min():.3g} times"
    )
    yield Figure.at_most("… added wrench error ÷ range, worst", max(added), 0.01, ".2%")
    yield Figure.at_most("… fall in the share of exact samples, in points, worst", max(lost), 5)
    yield Figure("… the same, mean", f"{np.mean(lost):.2g}")
    yield Figure.at_most("… samples that are not ok", not_ok, 0)


def times(bed: Sequence[tuple[xacta.Robot, xacta.Trajectory]]) -> Iterator[Figure]:
    """Timed in C, in turns. A sample's time is its median over the runs."""
    seconds = np.zeros((2, 3))
    for robot, move in bed:
        path, method = robot.along(move), xacta.EAC.tuned_for(robot)
        solvers = [
            xacta.Solver(robot.problem(), method.replace(singular_band=0)),
            xacta.Solver(robot.problem(), method),
            xacta.Solver(robot.problem(), method, settling_time=SETTLING_TIME),
        ]
        noise = 1e-3 * np.abs(path.w).max() * np.random.default_rng(0).normal(size=path.w.shape)
        for total, w in zip(seconds, (path.w, path.w + noise), strict=True):
            runs = [[each.time_many(path.W, w)[0] for each in solvers] for _ in range(TIMED_RUNS)]
            total += np.median(runs, axis=0).sum(axis=1)
    for kind, (bare, banded, settled) in zip(("smooth", "noisy"), seconds, strict=True):
        yield Figure.at_most(f"Time that settling adds to a solve, {kind} wrench", settled / banded - 1, 0.15, ".1%")
        yield Figure("… that the singular band adds", f"{banded / bare - 1:.1%}")

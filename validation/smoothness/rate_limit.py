"""The rate limit on moves that leave the workspace: its steps, the wrench that it keeps, and its time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

import xacta
from validation.moves import moves
from xacta.arrays import Array, Expression
from xacta.errors import JumpWarning

from .targets import Figure

PAGE, MARKER = "smoothness.md", "rate-limit"
RANGES_A_SECOND = 3
ROUNDING = 1e-9  # share of the tension range: a smaller loss of wrench is none
TIMED_RUNS = 15


class Effort(xacta.Constraint):
    """A curved constraint that couples all cables, and that bites on most moves."""

    most: float = 1.0

    def margin(self, tension: Expression, W: Expression) -> Expression:
        return self.most - ca.norm_2(tension)


@dataclass(frozen=True)
class Outcome:
    """One move with one method. A loss is the largest ‖W (τ − τ*)‖₂, as a share of the tension range."""

    too_fast: int
    not_ok: int
    touched: int  # samples whose answer was within reach, and yet is not the output
    loss: float
    slew_loss: float
    has_jump: bool  # without the limit


def measure(seeds: Sequence[int], robots: Path | None) -> list[Figure]:
    bed = [each for seed in seeds for each in moves(seed)]
    plain = [_outcome(robot, move, xacta.EAC()) for robot, move in bed]
    tuned = [_outcome(robot, move, xacta.EAC.tuned_for(robot)) for robot, move in bed]
    constrained = [_outcome(_constrained(robot, move), move, xacta.EAC()) for robot, move in bed]
    everything = [*plain, *tuned, *constrained]
    figures = [
        Figure("Moves", f"{len(bed)}, each with default EAC, with tuned EAC, and with a constraint"),
        Figure("Moves on which default EAC jumps without the limit", str(sum(each.has_jump for each in plain))),
        Figure.at_most("Steps above the limit", sum(each.too_fast for each in everything), 0),
        Figure.at_most("Samples that are not ok", sum(each.not_ok for each in everything), 0),
        Figure.at_most("Answers within reach that are not the output", sum(each.touched for each in everything), 0),
    ]
    for name, outcomes in (("default EAC", plain), ("tuned EAC", tuned), ("with a constraint", constrained)):
        ratios = np.array([each.loss / each.slew_loss for each in outcomes if each.slew_loss > ROUNDING])
        mean, label = np.exp(np.log(ratios).mean()), f"Wrench lost ÷ a slew limiter's, {name}"
        figures.append(
            Figure(
                f"{label}: geometric mean of {len(ratios)} moves", f"1/{1 / mean:.0f}", "at most 1/30", mean <= 1 / 30
            )
        )
        if outcomes is constrained:  # the slew limiter breaks the constraint, so it has no claim to be beaten
            figures.append(Figure("… worst move", f"{ratios.max():.3g}"))
        else:
            figures.append(Figure.at_most("… worst move", ratios.max(), 1))
    return [*figures, *_times(bed[:24])]


def _constrained(robot: xacta.Robot, move: xacta.Trajectory) -> xacta.Robot:
    efforts = np.linalg.norm(_run(xacta.Distributor(robot), move).tension, axis=1)
    return robot.replace(constraints=[Effort(most=float(np.percentile(efforts, 70)))])


def _run(distributor: xacta.Distributor, move: xacta.Trajectory) -> xacta.Run:
    with warnings.catch_warnings(action="ignore", category=JumpWarning):
        return distributor.run(move)


def _outcome(robot: xacta.Robot, move: xacta.Trajectory, method: xacta.EAC) -> Outcome:
    span, W = robot.upper - robot.lower, robot.along(move).W
    distributor = xacta.Distributor(robot, method, max_rate=RANGES_A_SECOND * span)
    limited = _run(distributor, move)
    distributor.set(max_rate=None)
    free, allowed = _run(distributor, move), RANGES_A_SECOND * span * np.diff(move.t)[:, None]
    target, slewed = free.tension, free.tension.copy()
    for k, step in enumerate(allowed, start=1):
        slewed[k] = np.clip(target[k], slewed[k - 1] - step, slewed[k - 1] + step)

    def loss(tension: Array) -> float:
        return float(np.linalg.norm(np.einsum("sij,sj->si", W, tension - target), axis=1).max() / span.max())

    within_reach = (np.abs(target[1:] - limited.tension[:-1]) <= allowed).all(axis=1)
    return Outcome(
        too_fast=int((np.abs(np.diff(limited.tension, axis=0)) > allowed).sum()),
        not_ok=int((~limited.ok).sum()),
        touched=int((limited.tension[1:] != target[1:])[within_reach].any(axis=1).sum()),
        loss=loss(limited.tension),
        slew_loss=loss(slewed),
        has_jump=bool((np.abs(np.diff(target, axis=0)) > 0.02 * span).any()),
    )


def _times(bed: Sequence[tuple[xacta.Robot, xacta.Trajectory]]) -> list[Figure]:
    """Timed in C, with and without the limit in turns. A sample's time is its median over the runs."""
    figures = []
    for name, constrain in (("limits only", False), ("with a constraint", True)):
        idle, acting, unlimited = np.zeros(2), 0.0, 0.0
        for robot, move in bed:
            problem, path = (_constrained(robot, move) if constrain else robot).problem(), robot.along(move)
            step = RANGES_A_SECOND * (robot.upper - robot.lower) / 1000
            solvers = xacta.Solver(problem), xacta.Solver(problem, max_step=step)
            acts = solvers[1].solve_many(path.W, path.w).limited
            runs = [[each.time_many(path.W, path.w, runs=2)[1] for each in solvers] for _ in range(TIMED_RUNS)]
            seconds = np.median(runs, axis=0)
            idle += seconds[:, ~acts].sum(axis=1)
            acting, unlimited = max(acting, seconds[1, acts].max(initial=0)), max(unlimited, seconds[0].max())
        figures += [
            Figure.at_most(f"Time that the idle limit adds to a solve, {name}", idle[1] / idle[0] - 1, 0.15, ".1%"),
            Figure(
                "… worst solve while it acts", f"{1e6 * acting:.1f} µs, against {1e6 * unlimited:.1f} µs with no limit"
            ),
        ]
    return figures

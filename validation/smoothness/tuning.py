"""Tuned EAC against default NTNU, against the least possible wrench error, and against the least tensions."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

import xacta
from validation.moves import inside, moves
from xacta.arrays import Array
from xacta.io.foreign import Overrides, read_model
from xacta.mechanics.reach import pose_ranges
from xacta.method import Method

from .targets import Figure

PAGE, MARKER = "smoothness.md", "tuning"
LOW = 100  # the upper_weight that the manual gives for low tensions
EVERY = 5  # one sample in so many is compared with bounded least squares
POSES = 600  # for each imported robot
INSIDE = {"ntnu": "circle-inside", "ipanema": "ipanema", "kntu": "kntu", "cogiro": "cogiro"}


class Outcome(NamedTuple):
    """One method on one move."""

    acceleration: float  # the peak, over default NTNU's
    exact: float  # share of the feasible samples
    excess: float  # the largest wrench error beyond the least possible, as a share of the range
    not_ok: int


def measure(seeds: Sequence[int], robots: Path | None) -> list[Figure]:
    """The figures on the seeded moves, on the bundled trajectories, and on the models in the folder `robots`."""
    figures = [*_on_moves(seeds), *_low_tensions()]
    if robots is None:
        print("The CASPR and WireX robots are skipped: give their folder with --robots.")
        return figures
    return [*figures, *_on_imported(robots)]


def least_errors(robot: xacta.Robot, W: Array, w: Array) -> Array:
    """The least ‖W τ − w‖₂ within the limits, one a sample."""
    limits = robot.lower, robot.upper
    fits = (lsq_linear(A, b, limits, "bvls", tol=1e-13, max_iter=200) for A, b in zip(W, w, strict=True))
    return np.array([np.linalg.norm(fit.fun) for fit in fits])


def _solved(robot: xacta.Robot, method: Method, W: Array, w: Array) -> xacta.Results:
    return xacta.Solver(robot.problem(), method).solve_many(W, w)


def _peak_acceleration(results: xacta.Results) -> float:
    return float(np.abs(np.diff(results.tension, 2, axis=0)).max())


def _outcomes(robot: xacta.Robot, move: xacta.Trajectory) -> Iterator[Outcome]:
    """Of default EAC, tuned EAC, and tuned EAC with low tensions."""
    path, feasible = robot.along(move), inside(robot, move)
    ntnu = _peak_acceleration(_solved(robot, xacta.NTNU(), path.W, path.w))
    outside = np.flatnonzero(~feasible)[::EVERY]
    least = np.where(feasible, 0, np.inf)
    least[outside] = least_errors(robot, path.W[outside], path.w[outside])
    for method in (xacta.EAC(), xacta.EAC.tuned_for(robot), xacta.EAC.tuned_for(robot, upper_weight=LOW)):
        results = _solved(robot, method, path.W, path.w)
        yield Outcome(
            _peak_acceleration(results) / ntnu,
            (results.status[feasible] == xacta.Status.EXACT).mean(),
            (results.error_norm - least).max() / (robot.upper - robot.lower).min(),
            (~results.ok).sum(),
        )


def _on_moves(seeds: Sequence[int]) -> Iterator[Figure]:
    outcomes = np.array([[list(_outcomes(*pair)) for pair in moves(seed)] for seed in seeds])
    acceleration, exact, excess, not_ok = outcomes.T  # each by method, move and seed
    default, tuned, low = np.exp(np.log(acceleration).mean(axis=1))
    medians = np.median(exact, axis=1)

    peak = "Peak tension acceleration ÷ default NTNU's, geometric mean"
    yield Figure.at_most(f"{peak}: tuned", _geometric_mean(tuned), 1 / 8)
    yield Figure("… in the best and the worst seed", f"{tuned.min():.3g} and {tuned.max():.3g}")
    yield Figure("… with the paper's numbers", f"{_geometric_mean(default):.3g}")
    yield _on_the_papers_robot()
    yield Figure.at_least("Feasible samples that are exact: median move", float(np.median(exact[1])), 0.9, ".1%")
    yield Figure("… in the worst seed", f"{medians[1].min():.1%}")
    yield Figure.at_least("… worst move", exact[1].min(), 0.5, ".1%")
    yield Figure.at_most("Error beyond the least possible ÷ range", excess[1].max(), 0.002, ".3%")
    yield Figure.at_most("Samples that are not ok", not_ok[1:].sum(), 0, ".0f")
    yield Figure.at_least(f"With `upper_weight={LOW}`: exact, median move", float(np.median(exact[2])), 0.9, ".1%")
    yield Figure("… worst move", f"{exact[2].min():.1%}")
    yield Figure.at_most("… error beyond the least possible ÷ range", excess[2].max(), 0.002, ".3%")
    yield Figure("… peak tension acceleration ÷ default NTNU's", f"{_geometric_mean(low):.3g}")


def _on_the_papers_robot() -> Figure:
    default, tuned, _ = _outcomes(xacta.load_robot("ntnu"), xacta.load_trajectory("base"))
    measured = f"tuned {tuned.acceleration:.2g}, with the paper's numbers {default.acceleration:.2g}"
    return Figure("… on the paper's robot and `base` alone", measured)


def _geometric_mean(values: Array) -> float:
    return float(np.exp(np.log(values).mean()))


def _low_tensions() -> Iterator[Figure]:
    """On trajectories that stay inside the workspace."""
    shares = []
    for name, trajectory in INSIDE.items():
        robot = xacta.load_robot(name)
        path = robot.along(xacta.load_trajectory(trajectory))
        every = len(path.W) // 200
        alone = xacta.EAC(upper_weight=(robot.upper - robot.lower).min() / 10)
        methods = xacta.EAC(), xacta.EAC.tuned_for(robot), alone, xacta.EAC.tuned_for(robot, upper_weight=LOW)
        runs = [_solved(robot, method, path.W, path.w) for method in methods]
        least = _solved(robot, xacta.MinNorm2(), path.W[::every], path.w[::every])
        means = [np.sqrt(np.mean(run.tension[::every] ** 2) / np.mean(least.tension**2)) for run in runs]
        shares += [(run.status == xacta.Status.EXACT).mean() for run in runs[1:]]
        yield Figure(
            f"RMS tension ÷ `MinNorm2`'s on the robot `{name}`",
            "default {:.2f}, tuned {:.2f}; low: alone {:.2f}, tuned {:.2f}".format(*means),
        )
    yield Figure.at_least("… samples that are exact, in the worst of those runs", min(shares), 1, ".1%")


def _imported(folder: Path) -> Iterator[xacta.Robot]:
    for path in sorted([*folder.glob("caspr/*/"), *folder.glob("wirex/*.wcrfx")]):
        try:
            yield read_model(path, Overrides()).robot
        except xacta.XactaError:
            print(f"{path.name} is skipped: xacta does not import it.")


def _on_imported(folder: Path) -> Iterator[Figure]:
    """At rest, at random poses inside and outside the workspace, turned by up to 0.3 rad."""
    rng, rows = np.random.default_rng(0), []
    for robot in _imported(folder):
        start, stop = np.transpose(list(pose_ranges(robot).values()))
        poses = rng.uniform(start, stop, (POSES, robot.dof))
        poses[:, robot.dimension :] = rng.uniform(-0.3, 0.3, (POSES, robot.dof - robot.dimension))
        W, w = robot.wrench_matrix(poses), robot.required_wrench(poses)
        results = _solved(robot, xacta.EAC.tuned_for(robot), W, w)
        excess = (results.error_norm - least_errors(robot, W, w)).max()
        weight = robot.mass * (np.linalg.norm(robot.gravity) or 9.81)
        rows.append([excess / (robot.upper - robot.lower).min(), excess / weight, (~results.ok).sum()])
    yield Figure.at_least("Imported CASPR and WireX robots", len(rows), 1, ".0f")
    if rows:
        of_range, of_weight, not_ok = np.max(rows, axis=0)
        yield Figure.at_most("… error beyond the least possible ÷ range", of_range, 0.002, ".3%")
        yield Figure.at_most("… ÷ the platform's weight", of_weight, 0.05, ".2%")
        yield Figure.at_most("… samples that are not ok", not_ok, 0, ".0f")

"""python -m validation.priorities [--docs]: how well `KeepDirection` keeps a direction, and what a priority costs."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

import xacta
from validation import pages
from validation.moves import moves
from xacta.mechanics.reach import spread_poses

Array = NDArray[np.float64]
ROBOTS = ("haptic", "ipanema", "cogiro")
WELL_INSIDE = 7  # bands by which EAC's tensions for hold keep from every limit
FAR = 10  # times the largest request of its direction that the cables can deliver
POSES, RUNS = 5000, 15


class Requests(NamedTuple):
    """Poses all over a frame, each with a request of a random direction, and what EAC makes of `hold` alone."""

    robot: xacta.Robot
    W: Array
    hold: Array
    request: Array
    held: xacta.Results

    @classmethod
    def of(cls, name: str, count: int = POSES) -> "Requests":
        robot, rng = xacta.load_robot(name), np.random.default_rng(0)
        poses = spread_poses(robot, count)
        W, hold = robot.wrench_matrix(poses), robot.required_wrench(poses)
        strength = (robot.upper - robot.lower).mean() * np.abs(W).mean(axis=(0, 2))
        request = strength * 10 ** rng.uniform(-1, 1.5, (count, 1)) * rng.normal(size=hold.shape)
        return cls(robot, W, hold, request, solver_for(robot).solve_many(W, hold, warm_start=False))

    def well_inside(self) -> "Requests":
        method, tension = xacta.EAC.tuned_for(self.robot), self.held.tension
        margin = np.minimum(tension - self.robot.lower, self.robot.upper - tension).min(axis=1)
        kept = (self.held.status == xacta.Status.EXACT) & (margin >= WELL_INSIDE * method.delta * method.force_scale)
        return Requests(self.robot, self.W[kept], self.hold[kept], self.request[kept], self.held[kept])

    def solve(self, solver: xacta.Solver) -> xacta.Results:
        given = {"hold": self.hold} if "priority_hold" in solver.parameters else None
        results = solver.solve_many(self.W, self.hold + self.request, given, warm_start=False)
        assert results.ok.all()
        return results

    def turns(self, results: xacta.Results) -> Array:
        """The angle in degrees between each request and what is delivered of it."""
        unit = self.request / np.linalg.norm(self.request, axis=1, keepdims=True)
        delivered = self.request + results.wrench_error
        along = (delivered * unit).sum(axis=1)
        return np.asarray(np.degrees(np.arctan2(np.linalg.norm(delivered - along[:, None] * unit, axis=1), along)))

    def largest_shares(self) -> Array:
        """By a linear programme: the largest share up to 1 with W τ = hold + share · request."""
        bounds, cost = [*zip(self.robot.lower, self.robot.upper, strict=True), (0, 1)], [0] * self.robot.cables + [-1]
        samples = zip(self.W, self.hold, self.request, strict=True)
        return np.array([-linprog(cost, A_eq=np.c_[W, -v], b_eq=hold, bounds=bounds).fun for W, hold, v in samples])

    def errors_over_bound(self, results: xacta.Results) -> Array:
        return np.asarray(results.error_norm / (np.linalg.norm(self.request, axis=1) + self.held.error_norm))


def solver_for(robot: xacta.Robot, priority: xacta.Priority | None = None) -> xacta.Solver:
    return xacta.Solver(robot.problem(), xacta.EAC.tuned_for(robot), priority=priority)


def directions() -> Iterator[tuple[Any, ...]]:
    for name in ROBOTS:
        anywhere = Requests.of(name)
        inside, plain, keeping = (
            anywhere.well_inside(),
            *(solver_for(anywhere.robot, each) for each in (None, xacta.KeepDirection())),
        )
        kept, largest = inside.solve(keeping), inside.largest_shares()
        figures = inside.turns(inside.solve(plain)), inside.turns(kept), np.abs(kept.share / largest - 1)
        for beyond, chosen in (
            (f"up to {FAR} times", largest >= 1 / FAR),
            (f"up to {1 / largest.min():.0f} times", largest > 0),
        ):
            without, turn, off = (each[chosen].max() for each in figures)
            yield f"`{name}`", beyond, f"{chosen.sum():,}", f"{without:.0f}°", f"{turn:.1g}°", f"{off:.2%}"


def bound() -> str:
    worst = 0.0
    for name in ROBOTS:
        requests = Requests.of(name)
        results = requests.solve(solver_for(requests.robot, xacta.KeepDirection()))
        worst = max(worst, requests.errors_over_bound(results).max())
    return f"On all {POSES:,} poses of each robot, the error is at most {worst:.4f} of that bound."


def costs() -> Iterator[tuple[Any, ...]]:
    """Each move's largest step and its time, beside those with no priority."""
    priorities = (None, xacta.KeepDirection(), xacta.LeastAcceleration())
    steps, seconds = [], []
    for robot, move in moves(seed=0):
        path = robot.along(move)
        given = (None, {"hold": path.source("hold")}, {"mass_matrix": path.source("mass_matrix")})
        solvers = [(solver_for(robot, each), values) for each, values in zip(priorities, given, strict=True)]
        tensions = [solver.solve_many(path.W, path.w, values).tension for solver, values in solvers]
        steps.append((np.abs(np.diff(tensions, axis=1)) / (robot.upper - robot.lower)).max(axis=(1, 2)))
        runs = [[solver.time_many(path.W, path.w, values)[0] for solver, values in solvers] for _ in range(RUNS)]
        seconds.append(np.median(runs, axis=0).mean(axis=1))
    for priority, step, time in zip(priorities, np.transpose(steps), np.transpose(seconds), strict=True):
        grown, slower = step / np.array(steps)[:, 0], time / np.array(seconds)[:, 0]
        yield (
            f"`{priority}`" if priority else "none",
            f"{np.median(step):.1%}, {step.max():.0%}",
            f"{(grown > 1.1).sum()} of {len(grown)}, at most {grown.max():.1f} times" if priority else "",
            f"{np.median(slower):.1f}, {slower.max():.1f}" if priority else "",
        )


def main() -> None:
    warnings.simplefilter("ignore", xacta.XactaWarning)
    turned = ("Robot", "Request ÷ what is possible", "Samples", "Largest turn: no priority", "`KeepDirection`")
    cost = ("Priority", "Largest step ÷ range: median move, worst", "Moves whose step grows by over 10%")
    pages.report(
        "priorities.md",
        directions=pages.table((*turned, "`share` off the largest"), directions()),
        bound=bound(),
        costs=pages.table((*cost, "Time ÷ that with none: median move, worst"), costs()),
    )


if __name__ == "__main__":
    main()

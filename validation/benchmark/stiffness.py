"""python -m validation.benchmark.stiffness: a warm solve with a 6 × 6 matrix inequality, against a plain one."""

from dataclasses import dataclass

import numpy as np

import xacta
from validation import pages

TARGET = 30  # the most that the ratio may be
RUNS = 21
CASES = [  # robot, trajectory, EA in N, and the least stiffness in N/m
    ("cogiro", "cogiro", None, 100.0),
    ("cogiro", "cogiro", 1e6, 51_900.0),
    ("ntnu", "circle-inside", None, 1.2),
    ("ntnu", "circle-outside", None, 1.2),
]


@dataclass(frozen=True)
class Cost:
    """Mean times in µs. Each sample's is its median over the runs, timed in C."""

    case: str
    plain: float
    stiff: float
    iterations: float

    @property
    def ratio(self) -> float:
        return self.stiff / self.plain


def measure(runs: int = RUNS) -> list[Cost]:
    """EAC along each path, with and without `MinStiffness`. The two take turns, so that a slow spell falls on both."""
    costs = []
    for name, path, axial_stiffness, least in CASES:
        robot = xacta.load_robot(name).replace(axial_stiffness=axial_stiffness)
        samples = robot.along(xacta.load_trajectory(path))
        W, w, sources = samples.W, samples.w, {each: samples.source(each) for each in ("cable_length", "lever_arm")}
        plain = xacta.Solver(robot.problem(), xacta.EAC())
        stiff = xacta.Solver(robot.problem([xacta.MinStiffness(stiffness=least)]), xacta.EAC())
        results = stiff.solve_many(W, w, sources)
        if not (stiff.compiled and results.ok.all()):
            raise RuntimeError(f"the solver is not compiled or fails on {path}, so its time means nothing")
        seconds = [(plain.time_many(W, w)[0], stiff.time_many(W, w, sources)[0]) for _ in range(runs)]
        without, with_it = 1e6 * np.median(seconds, axis=0).mean(axis=1)
        case = f"{name} on {path}, {least:,.0f} N/m" + (f", EA = {axial_stiffness:,.0f} N" if axial_stiffness else "")
        costs.append(Cost(case, without, with_it, float(results.iterations.mean())))
    return costs


def table(costs: list[Cost]) -> str:
    heads = ("Case", "Plain, µs", "With `MinStiffness`, µs", "Iterations", f"Ratio, at most {TARGET}")
    rows = [(c.case, f"{c.plain:.2f}", f"{c.stiff:.2f}", f"{c.iterations:.2f}", f"{c.ratio:.1f}") for c in costs]
    return pages.table(heads, rows)


if __name__ == "__main__":
    print(table(measure()))

"""All solvers side by side on the paper's circles."""

from dataclasses import dataclass

import numpy as np

import xacta
from validation.benchmark import contenders
from validation.benchmark.contenders import Array, Contender, FromPython

GAMMA, RUNS = 1e4, 301
THINNING, PYTHON_RUNS = 25, 3  # for IPOPT and Clarabel, which take milliseconds
WARM_UP = 20  # samples that bring a contender's code back into the caches
NOISE = 0.01  # N and N·m on the wrench, which spoils extrapolation
BASELINE, EAC, NO_SLIP, DAQP = "paper's algorithm", "xacta EAC", "xacta EAC, no-slip", "DAQP, Laval QP"


@dataclass(frozen=True)
class Timing:
    """In µs. A sample's time is its median over the runs; `percentile` is the worst sample's 99th percentile."""

    mean: float
    worst: float
    percentile: float | None
    mean_iterations: float
    most_iterations: int


def measure(flags: str) -> dict[tuple[str, str, str], Timing]:
    """Timings by trajectory, start and contender."""
    robot, method = xacta.load_robot("ntnu"), xacta.EAC(gamma=GAMMA)
    problem = robot.problem()
    solvers = {
        EAC: xacta.Solver(problem, method),
        NO_SLIP: xacta.Solver(xacta.load_robot("ntnu-mobile").problem(), method),
        "xacta NTNU": xacta.Solver(problem, xacta.NTNU(b=1e6, epsilon=1e3)),
        "xacta Laval": xacta.Solver(problem, xacta.Laval()),
    }
    compiled: dict[str, Contender] = {BASELINE: contenders.baseline(problem, GAMMA, flags)}
    compiled |= {name: contenders.exported(solver, flags) for name, solver in solvers.items()}
    compiled[DAQP] = contenders.daqp(problem, xacta.Laval().slack_weights, flags)
    libraries: dict[str, Contender] = {
        f"{name}, EAC": FromPython(xacta.Solver(problem, method, name.lower())) for name in ("IPOPT", "Clarabel")
    }
    solvers |= {DAQP: solvers["xacta Laval"]} | dict.fromkeys([BASELINE, *libraries], solvers[EAC])

    timings: dict[tuple[str, str, str], Timing] = {}
    for path in ("circle-inside", "circle-outside"):
        samples = robot.along(xacta.load_trajectory(path))
        W, w = samples.W, samples.w
        races = [("warm", compiled, W, w, RUNS), ("cold", compiled, W, w, RUNS)]
        races.append(("cold", libraries, W[::THINNING].copy(), w[::THINNING].copy(), PYTHON_RUNS))
        if path == "circle-outside":
            noisy = w + NOISE * np.random.default_rng(0).normal(size=w.shape)
            races.append(("warm, noisy", {name: compiled[name] for name in (BASELINE, EAC, DAQP)}, W, noisy, RUNS))
        for start, field, Ws, ws, runs in races:
            expected = {name: solvers[name].solve_many(Ws, ws).tension for name in field}
            found = _race(field, Ws, ws, start != "cold", runs, expected)
            timings |= {(path, start, name): timing for name, timing in found.items()}
    return timings


def _race(
    field: dict[str, Contender], W: Array, w: Array, warm: bool, runs: int, expected: dict[str, Array]
) -> dict[str, Timing]:
    """The contenders take turns, so that a slow spell of the machine falls on all of them."""
    seconds = {name: np.empty((runs, len(W))) for name in field}
    iterations = {}
    for run in range(runs):
        for name, contender in field.items():
            contender.run(W[:WARM_UP], w[:WARM_UP], warm)
            found = contender.run(W, w, warm)
            if found.iterations.min() < 0 or not np.abs(found.tension - expected[name]).max() < 1e-3:
                raise RuntimeError(f"{name} failed or gave other tensions, so its time means nothing")
            seconds[name][run], iterations[name] = found.seconds, found.iterations
    timings = {}
    for name in field:
        typical, rare = 1e6 * np.percentile(seconds[name], [50, 99], axis=0)
        counts = float(iterations[name].mean()), int(iterations[name].max())
        timings[name] = Timing(typical.mean(), typical.max(), rare.max() if runs >= 100 else None, *counts)
    return timings

"""All solvers side by side on the paper's circles."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import xacta
from validation.benchmark import contenders
from validation.benchmark.contenders import Array, Compiled, Contender, FromPython, Paced

GAMMA, RUNS = 1e4, 151
PACED_RUNS = 5  # a run lasts as long as the trajectory
THINNING, PYTHON_RUNS = 25, 3  # for IPOPT and Clarabel, which take milliseconds
WARM_UP = 20  # samples that bring a contender's code back into the caches
NOISE = 0.01  # N and N·m on the wrench, which spoils extrapolation
BASELINE, EAC, NO_SLIP, DAQP = "paper's algorithm", "xacta EAC", "xacta EAC, no-slip", "DAQP, Laval QP"
DAQP_KEPT = ("DAQP, workspace kept", "DAQP, workspace and active set kept")
INSIDE, OUTSIDE = PATHS = ("circle-inside", "circle-outside")
NOISY, PACED = "warm, noisy", "warm, paced"


@dataclass(frozen=True)
class Timing:
    """In µs. A sample's time is its median over the runs; `percentile` is the worst sample's 99th percentile."""

    mean: float
    worst: float
    percentile: float | None
    mean_iterations: float
    most_iterations: int


Timings = dict[tuple[str, str, str], Timing]  # by trajectory, start and contender


def samples_of(path: str, noisy: bool) -> tuple[Array, Array]:
    """W and w of the paper's robot."""
    samples = xacta.load_robot("ntnu").along(xacta.load_trajectory(path))
    return samples.W, samples.w + noisy * NOISE * np.random.default_rng(0).normal(size=samples.w.shape)


class Races:
    """The contenders, built on first use. With `quick`, each race is run once."""

    def __init__(self, flags: str, quick: bool) -> None:
        self._flags, self._quick = flags, quick
        self._problem, self._method = xacta.load_robot("ntnu").problem(), xacta.EAC(gamma=GAMMA)
        self._eac, self._laval = (xacta.Solver(self._problem, each) for each in (self._method, xacta.Laval()))
        # Whose tensions each contender must give.
        self._solvers = dict.fromkeys([BASELINE, EAC], self._eac) | dict.fromkeys([DAQP, *DAQP_KEPT], self._laval)

    @cached_property
    def _rivals(self) -> dict[str, Compiled]:
        daqp = contenders.daqp(self._problem, xacta.Laval().slack_weights, self._flags)
        return {
            BASELINE: contenders.baseline(self._problem, GAMMA, self._flags),
            EAC: contenders.exported(self._eac, self._flags),
            **dict(zip([DAQP, *DAQP_KEPT], daqp, strict=True)),
        }

    def smooth(self) -> Timings:
        others = {
            NO_SLIP: xacta.Solver(xacta.load_robot("ntnu-mobile").problem(), self._method),
            "xacta NTNU": xacta.Solver(self._problem, xacta.NTNU(b=1e6, epsilon=1e3)),
            "xacta Laval": self._laval,
        }
        field = self._rivals | {name: contenders.exported(solver, self._flags) for name, solver in others.items()}
        libraries = {
            f"{name}, EAC": FromPython(xacta.Solver(self._problem, self._method, name.lower()))
            for name in ("IPOPT", "Clarabel")
        }
        self._solvers |= others | dict.fromkeys(libraries, self._eac)
        timings: Timings = {}
        for path in PATHS:
            timings |= self._on(path, "warm", field, RUNS)
            timings |= self._on(path, "cold", {name: field[name] for name in field if name not in DAQP_KEPT}, RUNS)
            timings |= self._on(path, "cold", libraries, PYTHON_RUNS, THINNING)
        return timings

    def noisy(self) -> Timings:
        return self._on(INSIDE, NOISY, self._rivals, RUNS) | self._on(OUTSIDE, NOISY, self._rivals, RUNS)

    def paced(self) -> Timings:
        field = {name: Paced(self._rivals[name]) for name in (BASELINE, EAC)}
        return self._on(INSIDE, PACED, field, PACED_RUNS) | self._on(OUTSIDE, PACED, field, PACED_RUNS)

    def _on(self, path: str, start: str, field: Mapping[str, Contender], runs: int, thinning: int = 1) -> Timings:
        W, w = (each[::thinning].copy() for each in samples_of(path, noisy=start == NOISY))
        expected = {name: self._solvers[name].solve_many(W, w).tension for name in field}
        found = _race(field, W, w, start != "cold", 1 if self._quick else runs, expected)
        return {(path, start, name): timing for name, timing in found.items()}


def _race(
    field: Mapping[str, Contender], W: Array, w: Array, warm: bool, runs: int, expected: dict[str, Array]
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

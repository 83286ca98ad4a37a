"""xacta from Python: one call, large batches, and more cables."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

import numpy as np

import xacta
from validation.benchmark import contenders
from validation.benchmark.contenders import Array
from validation.benchmark.trajectories import GAMMA

ROUNDS = 15
BATCH = 200_000


def side_by_side(jobs: dict[str, Callable[[], object]], samples: int, rounds: int = ROUNDS) -> dict[str, float]:
    """Each job's median time in µs a sample, with the jobs taking turns."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - began)
    return {name: 1e6 * float(np.median(times[1:])) / samples for name, times in seconds.items()}


def _solver() -> xacta.Solver:
    return xacta.Solver(xacta.load_robot("ntnu").problem(), xacta.EAC(gamma=GAMMA))


def unrelated_poses(count: int) -> tuple[Array, Array]:
    """Random poses and accelerations of the paper's robot. About one in forty is not exact."""
    robot, rng = xacta.load_robot("ntnu"), np.random.default_rng(0)
    q, qdd = rng.uniform(-1, 1, (2, count, 6)) * [[[0.1, 0.1, 0.2, 0.1, 0.1, 0.1]], [[2, 2, 2, 0.5, 0.5, 0.5]]]
    return robot.wrench_matrix(q), robot.required_wrench(q, None, qdd)


def single_call() -> dict[str, float]:
    path, solver = xacta.load_robot("ntnu").along(xacta.load_trajectory("circle-outside")), _solver()
    samples = list(zip(path.W, path.w, strict=True))
    squares = [(W @ W.T, w) for W, w in samples]
    motions, upper = list(zip(path.q, path.qd, path.qdd, strict=True)), np.array(path.robot.upper)
    distributor = xacta.Distributor(path.robot, solver.method)

    def set_and_step(**parameters: Any) -> None:
        for motion in motions:
            distributor.set(**parameters)
            distributor.step(*motion)

    jobs: dict[str, Callable[[], object]] = {
        "step": lambda: [distributor.step(*motion) for motion in motions],
        "set number": lambda: set_and_step(gamma=GAMMA),
        "set array": lambda: set_and_step(upper=upper),
        "run": lambda: distributor.run(path.trajectory),
        "solve": lambda: [solver.solve(W, w) for W, w in samples],
        "numpy": lambda: [np.linalg.solve(A, w) for A, w in squares],
    }
    return side_by_side(jobs, len(samples), 10 * ROUNDS)


def batch(flags: str) -> dict[str, float]:
    solver, (W, w) = _solver(), unrelated_poses(BATCH)
    loop, plain = contenders.exported(solver, flags), contenders.exported(solver, f"{flags} -DTDA_WIDTH=1")
    np.testing.assert_allclose(solver.solve_many(W, w).tension, loop.cold_loop(W, w), atol=1e-6, rtol=0)
    pair = [loop, contenders.exported(solver, flags)]

    def two_loops() -> object:
        """They share nothing, so they show what a second core is worth on this machine."""
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(contenders.Compiled.cold_loop, pair, np.split(W, 2), np.split(w, 2)))

    jobs: dict[str, Callable[[], object]] = {
        "two loops": two_loops,
        "loop": lambda: loop.cold_loop(W, w),
        "plain loop": lambda: plain.cold_loop(W, w),
        "one thread": lambda: solver.solve_many(W, w),
        "two threads": lambda: solver.solve_many(W, w, threads=2),
    }
    return side_by_side(jobs, BATCH)


def growth_with_samples() -> list[tuple[int, float, float]]:
    """Samples, then µs and bytes allocated for each."""
    solver, (W, w), rows = _solver(), unrelated_poses(1_000_000), []
    for count in (10_000, 100_000, 1_000_000):

        def job(count: int = count) -> object:
            return solver.solve_many(W[:count], w[:count])

        each = side_by_side({"": job}, count, 5)[""]
        tracemalloc.start()
        job()
        rows.append((count, each, tracemalloc.get_traced_memory()[1] / count))
        tracemalloc.stop()
    return rows


def growth_with_cables() -> list[tuple[int, int, float, float, float]]:
    """Cables, degrees of freedom, seconds to build with an empty cache, then µs a sample warm and cold."""
    rows = []
    for cables, dof in ((4, 3), (7, 6), (8, 6), (12, 6), (16, 6), (24, 6), (32, 6), (47, 6), (48, 6)):
        rng, t = np.random.default_rng(cables), np.linspace(0, 1, 1000)[:, None, None]
        W = rng.normal(size=(dof, cables)) + 0.3 * np.sin(rng.uniform(1, 3, (dof, cables)) * t)
        w = np.einsum("sij,sj->si", W, 22.5 + 12 * np.sin(rng.uniform(-3, 3, cables) * (1 + t[:, 0])))
        with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, XACTA_CACHE=cache):
            began = time.perf_counter()
            solver = xacta.Solver(xacta.Problem(dof, 5, 40, cables=cables), _Unseen(gamma=GAMMA))
            build = time.perf_counter() - began
        warm, cold = (np.median(solver.time_many(W, w, warm_start=each, runs=51), axis=0) for each in (True, False))
        rows.append((cables, dof, build, 1e6 * warm.mean(), 1e6 * cold.mean()))
    return rows


class _Unseen(xacta.EAC):
    """EAC under another name, so that this process cannot already hold its machine code."""

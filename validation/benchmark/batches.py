"""xacta from Python: one call, large batches, and more cables."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import defaultdict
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
BATCH = 100_000
SIZES = ((4, 3), *((cables, 6) for cables in (7, 8, 9, 10, 12, 16, 24, 32, 47, 48)))  # cables, degrees of freedom
ODD_CABLES = (7, 9, 47)


def side_by_side(jobs: dict[str, Callable[[], object]], samples: int, rounds: int) -> dict[str, float]:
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


def single_call(quick: bool) -> dict[str, float]:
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
    return side_by_side(jobs, len(samples), 1 if quick else 5 * ROUNDS)


def batch(flags: str, quick: bool) -> dict[str, float]:
    solver, (W, w) = _solver(), unrelated_poses(BATCH // 20 if quick else BATCH)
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
    return side_by_side(jobs, len(W), 1 if quick else ROUNDS)


def long_run(quick: bool) -> dict[str, float]:
    """A million samples of circle-outside. The command runs as a process of its own, and finds its solvers compiled."""
    rate, solver = (10_000 if quick else 1_000_000) / 1.4, _solver()
    path = xacta.load_robot("ntnu").along(xacta.load_trajectory("circle-outside", rate=rate))
    distributor, W, w = xacta.Distributor(path.robot, solver.method), path.W, path.w
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "xacta", "solve", "ntnu", "circle-outside", f"--rate={rate}"]
        command += [f"--set=gamma={GAMMA}", f"--out={folder}/tensions.csv"]
        jobs: dict[str, Callable[[], object]] = {
            "solve_many": lambda: solver.solve_many(W, w, warm_start=True),
            "run": lambda: distributor.run(path.trajectory),
            "command": lambda: subprocess.run(command, capture_output=True, check=True),
        }
        return side_by_side(jobs, len(W), 1 if quick else 7)


def growth_with_samples(quick: bool) -> list[tuple[int, float, float]]:
    """Samples, then µs and bytes allocated for each."""
    counts = (10_000,) if quick else (10_000, 100_000, 1_000_000)
    solver, (W, w), rows = _solver(), unrelated_poses(counts[-1]), []
    for count in counts:

        def job(count: int = count) -> object:
            return solver.solve_many(W[:count], w[:count])

        each = side_by_side({"": job}, count, 5)[""]
        tracemalloc.start()
        job()
        rows.append((count, each, tracemalloc.get_traced_memory()[1] / count))
        tracemalloc.stop()
    return rows


def growth_with_cables(quick: bool) -> list[tuple[int, int, float, float, float]]:
    """Cables, degrees of freedom, seconds to build with an empty cache, then µs a sample warm and cold."""
    built = {size: _on_random_path(*size) for size in (SIZES[:3] if quick else SIZES)}
    seconds: dict[tuple[int, bool], list[Array]] = defaultdict(list)
    for _ in range(1 if quick else ROUNDS):  # the sizes take turns, as their ratios are reported
        for (cables, _), (solver, W, w, _) in built.items():
            for warm in (True, False):
                seconds[cables, warm].extend(solver.time_many(W, w, warm_start=warm, runs=3))
    typical = {key: 1e6 * float(np.median(runs, axis=0).mean()) for key, runs in seconds.items()}
    return [(m, n, build, typical[m, True], typical[m, False]) for (m, n), (*_, build) in built.items()]


def _on_random_path(cables: int, dof: int) -> tuple[xacta.Solver, Array, Array, float]:
    """A solver, a smooth path inside the workspace on which it is exact, and the seconds that its build took."""
    rng, t = np.random.default_rng(cables), np.linspace(0, 1, 1000)[:, None, None]
    W = rng.normal(size=(dof, cables)) + 0.3 * np.sin(rng.uniform(1, 3, (dof, cables)) * t)
    w = np.einsum("sij,sj->si", W, 22.5 + 12 * np.sin(rng.uniform(-3, 3, cables) * (1 + t[:, 0])))
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, XACTA_CACHE=cache):
        began = time.perf_counter()
        solver = xacta.Solver(xacta.Problem(dof, 5, 40, cables=cables), _Unseen(gamma=GAMMA))
        build = time.perf_counter() - began
    tension = solver.solve_many(W, w, warm_start=True).tension
    np.testing.assert_allclose(np.einsum("sij,sj->si", W, tension), w, atol=1e-6, rtol=0)
    return solver, W, w, build


class _Unseen(xacta.EAC):
    """EAC under another name, so that this process cannot already hold its machine code."""

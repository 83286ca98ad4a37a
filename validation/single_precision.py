"""python -m validation.single_precision [--docs]: how far float exports are from the double solver."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import xacta
from validation import pages

CASES = (
    *(
        ("ntnu", path, xacta.EAC(gamma=gamma))
        for gamma in (500, 1e4)
        for path in ("circle-inside", "circle-outside", "base")
    ),
    *(("ntnu-mobile", path, xacta.EAC(gamma=1e4)) for path in ("circle-outside", "base")),
    *((name, name, xacta.EAC()) for name in ("cogiro", "ipanema", "kntu")),
    *(("ntnu", "base", method) for method in (xacta.NTNU(), xacta.Laval())),
)


class FloatSolver:
    """A single-precision export, compiled here and driven from the motion on, as a firmware would."""

    def __init__(self, solver: xacta.Solver, robot: xacta.Robot) -> None:
        with tempfile.TemporaryDirectory() as folder:
            solver.export(folder, precision="single", robot=robot)
            subprocess.run(["cc", "-O1", "-shared", "-fPIC", "tda.c", "-lm", "-o", "tda.so"], cwd=folder, check=True)
            self._library = ctypes.CDLL(str(Path(folder) / "tda.so"))
        self._robot = robot

    def follow(self, trajectory: xacta.Trajectory, warm: bool) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """Tensions and statuses."""
        samples = self._robot.along(trajectory)
        motion = np.stack([samples.q, samples.qd, samples.qdd, samples.external], axis=1).astype(np.float32, order="C")
        tension = np.empty((len(motion), self._robot.cables), dtype=np.float32)
        state = (ctypes.c_double * 10_000)()
        status = []
        for k in range(len(motion)):
            if k == 0 or not warm:
                self._library.tda_init(state)
            status.append(self._library.tda_step(state, *(row.ctypes for row in motion[k]), tension[k].ctypes))
        return tension, np.array(status)


def measure(robot_name: str, path: str, method: xacta.BarrierMethod | xacta.Laval) -> tuple[float, int]:
    """The largest difference as a share of the tension range, and the samples not ok, over a warm and a cold run."""
    robot, trajectory = xacta.load_robot(robot_name), xacta.load_trajectory(path)
    solver, samples = xacta.Solver(robot.problem(), method), robot.along(trajectory)
    expected = solver.solve_many(samples.W, samples.w).tension
    single = FloatSolver(solver, robot)
    runs = [single.follow(trajectory, warm) for warm in (True, False)]
    miss = np.max([np.abs(tension - expected) / (robot.upper - robot.lower) for tension, _ in runs])
    return float(miss), sum(int((status > xacta.Status.APPROXIMATE).sum()) for _, status in runs)


if __name__ == "__main__":
    rows = []
    for robot_name, path, method in CASES:
        miss, not_ok = measure(robot_name, path, method)
        rows.append((robot_name, path, f"`{method}`", f"{miss:.0e}", not_ok))
    heads = ("Robot", "Trajectory", "Method", "Largest difference", "Samples not ok")
    pages.report("microcontrollers.md", single=pages.table(heads, rows))

"""python -m validation.forward_kinematics [--docs]: recover seeded poses of each bundled robot from their lengths."""

import ctypes
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import xacta
from validation import pages
from xacta.arrays import Array
from xacta.mechanics.forward_kinematics import frame_size
from xacta.mechanics.reach import pose_ranges

POSES, BATCH = 10_000, 20_000
TOLERANCE, IN_FLOAT, ITERATIONS = 1e-9, 1e-5, 3  # m and rad; of the frame's diagonal; along a trajectory
TRAJECTORIES = {"ntnu": ("base", "circle-inside", "circle-outside"), "ntnu-mobile": ("circle-inside", "circle-outside")}
TRAJECTORIES |= {name: (name,) for name in ("ipanema", "cogiro", "kntu", "haptic")}
DRIVER = """
#include "tda.h"
void locate_all(int count, int is_cold, const tda_real *angle, tda_real *pose, int *fit, int *iterations)
{
    tda_state state;
    tda_init(&state);
    for (int k = 0; k < count; ++k) {
        if (is_cold) tda_reset(&state);
        fit[k] = tda_locate(&state, angle + k * TDA_CABLES, 0, 0, pose + k * TDA_DOF, 0);
        iterations[k] = (int)state.locator.result.iterations;
    }
}
"""


def poses_in_the_workspace(robot: xacta.Robot, count: int, seed: int = 0) -> Array:
    """Those that the cables can hold at rest, of poses all over the frame and turned by up to 45° about each axis."""
    rng, solver, found = np.random.default_rng(seed), xacta.Solver(robot.problem(), xacta.AC()), list[Array]()
    low, high = np.transpose(list(pose_ranges(robot).values()))
    while sum(map(len, found)) < count:
        poses = rng.uniform(low, high, (min(BATCH, 6 * count), robot.dof))
        poses[:, robot.dimension :] *= rng.uniform(size=(len(poses), 1)) ** 2
        found.append(
            poses[solver.solve_many(robot.wrench_matrix(poses), robot.required_wrench(poses), warm_start=False).ok]
        )
    return np.concatenate(found)[:count]


class InFloat:
    """The exported `tda_locate` of a robot whose drums have a radius of 1 m, so that its angles are lengths."""

    def __init__(self, robot: xacta.Robot, folder: Path) -> None:
        machine, self._dof = robot.replace(winches=xacta.Winch(1), constraints=()), robot.dof
        xacta.Distributor(machine, xacta.ClosedForm()).export(folder, precision="single")
        (folder / "driver.c").write_text(DRIVER)
        subprocess.run(
            ["cc", "-O1", "-shared", "-fPIC", "driver.c", "tda.c", "-lm", "-o", "driver.so"], cwd=folder, check=True
        )
        self._library = ctypes.CDLL(str(folder / "driver.so"))

    def locate(self, lengths: Array, is_cold: bool) -> xacta.Location:
        count, angles = len(lengths), np.ascontiguousarray(lengths, np.float32)
        pose, (fit, iterations) = np.empty((count, self._dof), np.float32), np.empty((2, count), np.intc)
        self._library.locate_all(count, is_cold, *(each.ctypes for each in (angles, pose, fit, iterations)))
        return xacta.Location(pose.astype(float), np.empty(0), np.empty(0), fit, iterations)


def displacement(robot: xacta.Robot, found: Array, poses: Array) -> Array:
    """A bound on how far any attachment is off, as a share of the frame's diagonal."""
    position, angles = np.split(np.abs(found - poses), [robot.dimension], axis=1)
    arm = np.linalg.norm(robot.attachments, axis=1).max()
    return np.asarray((np.linalg.norm(position, axis=1) + arm * angles.sum(axis=1)) / frame_size(robot))


def survey(name: str, folder: Path) -> tuple[list[str], bool]:
    robot = xacta.load_robot(name)
    poses, single = poses_in_the_workspace(robot, POSES), InFloat(robot, folder)
    lengths = robot.cable_lengths(poses)
    found, coarse = robot.forward_kinematics(lengths), single.locate(lengths, is_cold=True)
    error, share = np.abs(found.pose - poses).max(), displacement(robot, coarse.pose, poses).max()
    most, follows = 0, True
    for samples in (robot.along(xacta.load_trajectory(each)) for each in TRAJECTORIES[name]):
        exact, rough = (
            robot.forward_kinematics(samples.cable_length, samples.q[0]),
            single.locate(samples.cable_length, False),
        )
        most = max(most, exact.iterations.max(), rough.iterations[1:].max())
        error, follows = max(error, np.abs(exact.pose - samples.q).max()), follows and bool(exact and rough)
        share = max(share, displacement(robot, rough.pose, samples.q).max())
    active = np.arange(robot.cables) != np.arange(POSES)[:, None] % robot.cables
    lost = robot.forward_kinematics(lengths, active=active)
    other = lost.ok & (np.abs(lost.pose - poses).max(axis=1) > 1e-6)
    cells = [f"`{name}`", f"{found.ok.sum():,}", f"{error:.0e}", f"{coarse.ok.sum():,}", f"{share:.0e}", str(most)]
    cells.append(f"{(lost.ok & ~other).sum():,}, {(~lost.ok).sum():,}, {other.sum():,}")
    return cells, bool(found and coarse and follows and error <= TOLERANCE and share <= IN_FLOAT and most <= ITERATIONS)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        rows, passed = zip(*(survey(name, Path(folder, name)) for name in TRAJECTORIES), strict=True)
    heads = ("Robot", "Found", "Largest error, m or rad", "Found in `float`", "Its error ÷ frame")
    more = ("Most iterations on a trajectory", "With a cable lost: right, not ok, another pose")
    pages.report("locating.md", survey=pages.table((*heads, *more), rows))
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())

"""The box of poses in which a robot's workspace is looked for."""

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.formulas import Mechanism
from xacta.mechanics.motion import Motion
from xacta.mechanics.robot import Robot

FLAT = 0.2  # anchors that spread by less than this share of the frame's size lie in one plane
TURN = np.pi / 4  # rad either way


def pose_ranges(robot: Mechanism) -> dict[str, tuple[float, float]]:
    """The range of each coordinate: the box around the anchors, and 45° either way."""
    ranges = dict.fromkeys(robot.coordinates, (-TURN, TURN))
    size = float(np.ptp(robot.anchors, axis=0).max()) or 1.0
    for name, anchors, gravity in zip(robot.coordinates, robot.anchors.T, robot.gravity, strict=False):
        ranges[name] = _extent(float(anchors.min()), float(anchors.max()), gravity, size)
    return ranges


def first_value(robot: Robot, source: str) -> Array:
    """What a parameter that follows the motion holds before the first step: its value at rest in the middle.

    Lengths and speeds start at 1, which exported programs may rely on.
    """
    if source in ("cable_length", "cable_speed"):
        return np.ones(robot.cables)
    middle = np.mean(list(pose_ranges(robot).values()), axis=1)
    value = Motion.at_rest(robot, middle).quantity(robot.formulas, source)
    return np.round(value, 15 if source == "mass_matrix" else 6) + 0.0  # an inertia can be tiny


def spread_poses(robot: Robot, count: int) -> Array:
    """Always the same poses, one a row: even over the ranges of the positions, and mostly near level."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13][: robot.dof])  # a Kronecker sequence
    offsets = 2 * (np.arange(1.0, count + 1)[:, None] * steps % 1) - 1
    offsets[:, robot.dimension :] *= np.linspace(0, 1, count)[:, None] ** 2
    start, stop = np.transpose(list(pose_ranges(robot).values()))
    return np.asarray((start + stop) / 2 + offsets * (stop - start) / 2)


def _extent(low: float, high: float, gravity: float, size: float) -> tuple[float, float]:
    """A platform hangs below level anchors: as far as the floor at 0 if that is in reach, or half the frame."""
    if high - low >= FLAT * size:
        return low, high
    if gravity < 0:
        return (0.0 if FLAT * size <= low <= 2 * size else low - size / 2), high
    if gravity > 0:
        return low, (0.0 if FLAT * size <= -high <= 2 * size else high + size / 2)
    return low - size / 2, high + size / 2

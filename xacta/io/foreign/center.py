"""A pose near the middle of the frame that the robot can hold, for a model that brings none."""

import numpy as np

from xacta.arrays import Array
from xacta.io.foreign.model import ForeignModel
from xacta.mechanics import Robot
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import pose_ranges, spread_poses

CANDIDATES = 300
MARGIN = 1e-3  # share of the load, or of a narrower range, by which each tension must clear its limits


def add_center(model: ForeignModel, robot: Robot) -> None:
    """The middle of the frame or, below level anchors, of the space in which the platform hangs; or else nearby."""
    middle, d = np.mean(list(pose_ranges(robot).values()), axis=1), robot.dimension
    column = np.tile(middle, (21, 1))  # straight above and below
    column[:, d - 1] = np.linspace(*list(pose_ranges(robot).values())[d - 1], len(column))
    poses = np.round(np.concatenate([column, spread_poses(robot, CANDIDATES)]), 3)
    poses[:, d:] = 0
    nearest = poses[np.argsort(np.linalg.norm(poses - middle, axis=1), kind="stable")]
    held = next((pose for pose in (middle, *nearest) if _holds(robot, pose)), None)
    if held is None:
        model.notes.append("No level pose was found that the cables can hold. Check the platform and the limits.")
    model.add_rest("center", "At rest near the middle of the frame", (middle if held is None else held)[:d])


def _holds(robot: Robot, pose: Array) -> bool:
    from scipy.optimize import linprog

    W, w = (Motion.at_rest(robot, pose).quantity(robot.formulas, name) for name in ("W", "wrench"))
    margin = MARGIN * np.minimum(robot.upper - robot.lower, max(np.abs(w).max(), 1))
    bounds = np.column_stack([robot.lower + margin, robot.upper - margin])
    return bool(np.isfinite(W).all() and linprog(np.zeros(robot.cables), A_eq=W, b_eq=w, bounds=bounds).success)

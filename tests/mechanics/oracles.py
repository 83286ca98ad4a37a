"""Twists and poses, found by SciPy."""

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation


def twist(robot, q, qd, step=1e-6):
    """Linear and angular velocity, the latter from SciPy's rotations."""
    if robot.motion != "spatial":
        return qd
    after, before = (Rotation.from_euler("XYZ", q[3:] + sign * step * qd[3:]) for sign in (1, -1))
    return np.r_[qd[:3], (after * before.inv()).as_rotvec() / (2 * step)]


def pose_of(robot, W):
    start = [0, 0, robot.anchors[:, 2].max() / 2, 0, 0, 0]
    fit = least_squares(lambda q: (robot.wrench_matrix(q) - W).ravel(), start, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    return fit.x

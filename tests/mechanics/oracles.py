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


def mass_matrix(robot, q):
    """Of a spatial robot, from its kinetic energy: that of its centre of mass, and that of its turning."""
    R = Rotation.from_euler("XYZ", q[3:]).as_matrix()
    of_centre = np.hstack([np.eye(3), np.cross(np.eye(3), R @ robot.center_of_mass).T])
    in_body = np.hstack([np.zeros((3, 3)), R.T])
    return robot.mass * of_centre.T @ of_centre + in_body.T @ robot.inertia @ in_body

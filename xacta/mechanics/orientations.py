"""Orientations in other conventions, as our angles in R = Rx(rx) Ry(ry) Rz(rz). Quaternions have the scalar last."""

from itertools import product

import numpy as np

from xacta.arrays import Array

OUR_CONVENTION = "intrinsic-xyz"
ROTATION_VECTOR = "rotvec"
ORDERS = [a + b + c for a, b, c in product("xyz", repeat=3) if a != b != c]
CONVENTIONS = (ROTATION_VECTOR, *(f"{axes}-{order}" for axes in ("intrinsic", "extrinsic") for order in ORDERS))
ALIASES = {
    "rpy": "extrinsic-xyz",
    "roll-pitch-yaw": "extrinsic-xyz",
    "rotation-vector": ROTATION_VECTOR,
    "helical": ROTATION_VECTOR,
}

SINGULAR = np.sin(np.radians(1))  # cos ry within 1° of the singularity
NEAR = 0.3  # cos ry, below which rx and rz can swing far faster than the platform turns
SWING = 0.1  # rad from one sample to the next that a spline cannot follow there
ROWS_AT_A_TIME = 65_536


def quaternions_of(angles: Array, convention: str) -> Array:
    """One row a sample, from a rotation vector or from Euler angles in the convention's order, in rad."""
    from scipy.spatial.transform import Rotation

    if convention == ROTATION_VECTOR:
        return np.asarray(Rotation.from_rotvec(angles).as_quat())
    axes, order = convention.split("-")
    return np.asarray(Rotation.from_euler(order.upper() if axes == "intrinsic" else order, angles).as_quat())


def angles_between(first: Array, second: Array) -> Array:
    """The size in rad of the turn from each of the first quaternions to the second."""
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.asarray(2 * np.arccos(np.minimum(np.abs((first * second).sum(axis=1)) / lengths, 1)))


def our_angles(quaternions: Array) -> Array:
    """rx, ry and rz with no jumps, whatever the quaternions' signs, and wherever an angle passes ±π."""
    from scipy.spatial.transform import Rotation

    angles = np.empty((len(quaternions), 3))
    for start in range(0, len(angles), ROWS_AT_A_TIME):
        rows = slice(start, start + ROWS_AT_A_TIME)
        R = Rotation.from_quat(quaternions[rows]).as_matrix()
        sines = [-R[:, 1, 2], R[:, 0, 2], -R[:, 0, 1]]
        cosines = [R[:, 2, 2], np.hypot(R[:, 0, 0], R[:, 0, 1]), R[:, 0, 0]]
        angles[rows] = np.arctan2(sines, cosines).T + 0.0
    angles = without_flips(angles)
    for column in angles.T:
        column[:] = np.unwrap(column)
    return angles


def without_flips(angles: Array) -> Array:
    """(rx + π, π − ry, rz + π) is the same orientation. Angles jump to it where one is kept within half a turn."""
    flips = np.cos(angles[1:, 1] + angles[:-1, 1]) < -0.8
    flips[flips] = (np.cos(np.diff(angles[:, [0, 2]], axis=0)[flips]) < -0.9).all(axis=1)
    if not flips.any():
        return angles
    flipped = np.concatenate([[False], np.cumsum(flips) % 2 == 1])
    return np.where(flipped[:, None], np.pi + angles * [1, -1, 1], angles)


def first_singular(angles: Array) -> int | None:
    """The first sample at which rx and rz are not defined well enough to be differentiated."""
    cosines = np.abs(np.cos(angles[:, 1]))
    found = cosines < SINGULAR
    if (cosines < NEAR).any():
        swings = np.abs(np.diff(angles[:, [0, 2]], axis=0)).min(axis=1) > SWING
        found[1:] |= swings & (np.minimum(cosines[1:], cosines[:-1]) < NEAR)
    return int(found.argmax()) if found.any() else None


def singular(ry: float) -> str:
    """What to tell the user about a pose at the singularity."""
    return (
        f"the platform is turned by ry = {np.degrees(ry):.1f}°, at or near the singularity (gimbal lock) of our angles"
        " at ±90°, where rx and rz cannot be told apart. Choose the platform's frame so that ry stays away from ±90°,"
        " or give smooth angles rx, ry and rz yourself."
    )

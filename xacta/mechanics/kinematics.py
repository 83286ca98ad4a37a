"""Geometry as CasADi formulas, always in three dimensions: a planar robot has zeros where it cannot move."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, Expression


def in_space(points: ArrayLike) -> Array:
    """Points or vectors of a plane get z = 0."""
    given = np.asarray(points, dtype=float)
    return np.concatenate([given, np.zeros((*given.shape[:-1], 3 - given.shape[-1]))], axis=-1)


def turn(axis: int, angle: Expression) -> Expression:
    """The right-handed rotation about x (0), y (1) or z (2)."""
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix = ca.SX.eye(3)
    matrix[i, i], matrix[i, j] = ca.cos(angle), -ca.sin(angle)
    matrix[j, i], matrix[j, j] = ca.sin(angle), ca.cos(angle)
    return matrix


def rotation(angles: Expression) -> Expression:
    """R = Rx(rx) Ry(ry) Rz(rz), from the platform's frame to the world's."""
    return turn(0, angles[0]) @ turn(1, angles[1]) @ turn(2, angles[2])


def angular_velocity(angles: Expression, rates: Expression) -> Expression:
    """ω in the world frame, in rad/s: each Euler rate acts about its axis as the earlier turns left it."""
    first = turn(0, angles[0])
    second = first @ turn(1, angles[1])
    return ca.horzcat(first[:, 0], first[:, 1], second[:, 2]) @ rates


def euler_rates(angles: Expression, omega: Expression) -> Expression:
    """The inverse of `angular_velocity`. It divides by cos ry."""
    x, y, z = ca.vertsplit(turn(0, angles[0]).T @ omega)
    last = z / ca.cos(angles[1])
    return ca.vertcat(x - ca.sin(angles[1]) * last, y, last)


def straight_cable(reach: Expression) -> tuple[Expression, Expression]:
    """The direction u of the pull on the platform, and the length. `reach` runs from anchor to attachment."""
    length = ca.norm_2(reach)
    return -reach / length, length


def cable_over_pulley(reach: Expression, radius: Expression, axis: Expression) -> tuple[Expression, Expression]:
    """The same for a cable that meets a swivel pulley at the anchor, travelling along the unit `axis`.

    The pulley swivels about the axis into the plane of the attachment. Seen from its centre, the attachment
    is d outwards and h along the axis. The cable wraps by β and then runs straight for s:

        s = sqrt(d² + h² − r²),   d = s sin β − r cos β,   h = s cos β + r sin β,   length = s + r β
    """
    along = ca.SX(axis)
    h = ca.dot(reach, along)
    outwards, distance = straight_cable(h * along - reach)
    d = distance - radius
    square = d**2 + h**2
    straight = ca.sqrt(square - radius**2)
    sine, cosine = (straight * d + radius * h) / square, (straight * h - radius * d) / square
    wrap = np.pi + ca.atan2(-sine, -cosine)  # from 0 to 2π, so that a half turn is no seam
    return -(sine * outwards + cosine * along), straight + radius * wrap

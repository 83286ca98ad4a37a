"""The Newton–Euler equations of the platform, as a CasADi formula."""

import casadi as ca

from xacta.arrays import Array, Expression
from xacta.mechanics.kinematics import rotation


def newton_euler(
    mass: float,
    center_of_mass: Array,
    inertia: Array,
    gravity: Array,
    angles: Expression,
    acceleration: Expression,
    omega: Expression,
    alpha: Expression,
) -> Expression:
    """The force (N) and moment (N·m, about the platform's origin) that produce a motion, in the world frame.

    With c = R · center_of_mass, J = R · inertia · Rᵀ, and a the acceleration of the origin:

        f = mass (a + α × c + ω × (ω × c) − gravity),   moment = J α + ω × J ω + c × f
    """
    R = rotation(angles)
    c = R @ ca.DM(center_of_mass)
    J = R @ ca.DM(inertia) @ R.T
    force = mass * (acceleration + ca.cross(alpha, c) + ca.cross(omega, ca.cross(omega, c)) - ca.DM(gravity))
    return ca.vertcat(force, J @ alpha + ca.cross(omega, J @ omega) + ca.cross(c, force))

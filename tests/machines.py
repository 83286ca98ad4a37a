"""Robots with winches, and what their formulas should give, worked out apart from the package."""

import numpy as np
from scipy.optimize import brentq

import xacta

WINCH = xacta.Winch(
    drum_radius=0.05,
    gear_ratio=3,
    inertia=1.5e-3,
    viscous_friction=2e-3,
    coulomb_friction=0.1,
    friction_speed=2,
    dead_length=0.8,
    zero_length=3,
    radius_per_turn=4e-4,
)
EA = 1e5


def machine(name="ipanema", winch=WINCH, axial_stiffness=EA):
    return xacta.load_robot(name).replace(winches=winch, axial_stiffness=axial_stiffness)


def motor_angle(winch, unstretched):
    """By a search, where the package solves a quadratic."""

    def miss(turned, length):
        return winch.zero_length + winch.drum_radius * turned - winch.radius_per_turn * turned**2 / (4 * np.pi) - length

    turned = [brentq(miss, -500, 500, args=(length,), xtol=1e-14, rtol=1e-15) for length in np.ravel(unstretched)]
    return winch.gear_ratio * np.reshape(turned, np.shape(unstretched))


def merged(robot, mass, center, inertia):
    """The spatial robot whose platform is one body with that payload, by the parallel-axis theorem."""
    bodies = [(robot.mass, robot.center_of_mass, robot.inertia), (mass, np.asarray(center), np.asarray(inertia))]
    total = robot.mass + mass
    middle = sum(m * c for m, c, _ in bodies) / total
    tensor = sum(
        J + m * ((c - middle) @ (c - middle) * np.eye(3) - np.outer(c - middle, c - middle)) for m, c, J in bodies
    )
    return robot.replace(mass=total, center_of_mass=middle, inertia=tensor)

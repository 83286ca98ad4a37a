"""What the simulation cannot model. Each is refused by name, so that nothing is dropped in silence."""

import numpy as np

from xacta.arrays import Array
from xacta.constraints import NoTipping
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics import Robot, Trajectory

LEAST_INERTIA = 1e-14  # kg·m²: MuJoCo takes less for none
GIMBAL_LOCK = 2.0  # degrees from ry = ±90°


def check_plant(plant: Robot, believed: Robot) -> None:
    if not isinstance(plant, Robot):
        raise InputError(f"plant must be an xacta.Robot, such as xacta.load_robot('ntnu-mobile'), got {plant!r}")
    if (plant.motion, plant.cables) != (believed.motion, believed.cables):
        raise InputError(f"the plant must have the motion and the cables of {believed!r}, got {plant!r}")
    subject = f"cannot simulate {plant.name!r}"
    if any(isinstance(each, NoTipping) for each in plant.constraints):
        raise UnsupportedError(
            f"{subject}: it has NoTipping, but simulated bases only slide and never tip."
            " To try the tensions all the same, give a plant without it (--plant, or plant in Python)"
        )
    if "rz" in plant.coordinates:
        moments = np.linalg.eigvalsh(plant.inertia) if plant.inertia.ndim else np.full(3, plant.inertia)
        listed = ", ".join(f"{each:g}" for each in moments[: 3 if plant.inertia.ndim else 1])
        if moments[0] < LEAST_INERTIA:
            raise UnsupportedError(f"{subject}: a platform that turns needs an inertia above 0, got {listed} kg·m²")
        if moments[0] + moments[1] < moments[2] * (1 - 1e-6):
            raise UnsupportedError(
                f"{subject}: no rigid body has an inertia with the principal moments {listed} kg·m²,"
                " as the largest exceeds the sum of the other two"
            )


def check_pitch(robot: Robot, trajectory: Trajectory) -> None:
    """At ry = ±90°, Euler rates cannot express every turn, so the controller cannot ask for it."""
    if "ry" in robot.coordinates:
        cosine: Array = np.cos(trajectory.values(["ry"])[:, 0])
        for k in np.flatnonzero(cosine * np.sign(cosine[0]) < np.sin(np.radians(GIMBAL_LOCK)))[:1]:
            raise UnsupportedError(
                f"cannot simulate trajectory {trajectory.name!r}: at {trajectory.t[k]:g} s, ry comes within"
                f" {GIMBAL_LOCK:g}° of ±90°, where the controller's Euler angles are singular"
            )

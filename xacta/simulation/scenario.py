"""All that is asked of one simulation, checked. What it cannot model is refused by name, not dropped in silence."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import floor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_finite
from xacta.constraints import NoTipping
from xacta.engine.specification import Specification
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.names import ANCHOR, LOADS
from xacta.mechanics.trajectory import MAX_SAMPLES
from xacta.simulation.winches import Response

Push = Callable[[float], ArrayLike]
DEVIATION_OF_FRAME = 0.2  # the default of `max_deviation`
MAX_TURN = 1.0  # rad: an angle that is further off has diverged
MAX_BANDWIDTH, MAX_DAMPING = 1e6, 100.0
LEAST_INERTIA = 1e-14  # kg·m²: MuJoCo takes less for none
GIMBAL_LOCK = 2.0  # degrees from ry = ±90°


@dataclass(frozen=True, eq=False)
class Scenario:
    """`trajectory` is sampled at the control steps. Each cable breaks at its `lost_from`, which may be infinity."""

    believed: Robot
    specification: Specification
    plant: Robot
    trajectory: Trajectory
    period: float
    bandwidth: float
    response: Response
    noise: Array
    seed: int
    pushes: Array | None
    lost_from: Array
    fail_delay: float
    max_deviation: float

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, specification=state.get("specification") or state["setup"])  # as in version 0.1

    @cached_property
    def moving(self) -> list[int]:
        """The cables whose anchors the trajectory gives."""
        named = {int(found[1]) - 1 for found in map(ANCHOR.fullmatch, self.trajectory.names) if found}
        return sorted(named)

    @property
    def loaded(self) -> bool:
        """Whether anything but cables and gravity acts on the platform."""
        return self.pushes is not None or not set(LOADS.values()).isdisjoint(self.trajectory.names)

    def steps_at(self, times: Array) -> NDArray[np.intp]:
        """The first control step at or after each time; for infinity, one beyond the last."""
        return np.searchsorted(self.trajectory.t, times - 1e-6 * self.period)


def at_control_steps(trajectory: Trajectory, period: float) -> Trajectory:
    """The same motion, once a period from its start. What is left at its end is less than a period."""
    start, end = trajectory.t[0], trajectory.t[-1]
    steps = (end - start) / period + 1e-6
    if not 1 <= steps < MAX_SAMPLES:
        raise InputError(
            f"trajectory {trajectory.name!r} lasts {end - start:g} s, but a simulation takes from 1 to"
            f" {MAX_SAMPLES:,} control periods of {period:g} s"
        )
    return trajectory.at(np.minimum(start + np.arange(floor(steps) + 1) / (1 / period), end))


def not_negative(name: str, value: object, most: float = np.inf) -> float:
    number = float(as_finite(name, value, ()))
    if number < 0 or isinstance(value, bool):
        raise InputError(f"{name} must be a number of at least 0, got {value!r}")
    if number > most:
        raise InputError(f"{name} must be at most {most:g}, got {value!r}")
    return number


def noise_of(robot: Robot, noise: ArrayLike) -> Array:
    """One standard deviation a coordinate."""
    sizes = as_finite("noise", noise)
    if sizes.shape not in ((), (robot.dof,)) or (sizes < 0).any():
        raise InputError(
            f"noise must be one number of at least 0, or one for each of {' '.join(robot.coordinates)}, got {noise!r}"
        )
    return np.broadcast_to(sizes, robot.dof)


def pushes_of(robot: Robot, push: Push | None, t: Array, period: float) -> Array | None:
    """The push in the middle of each control period."""
    if push is None:
        return None
    if not callable(push):
        raise InputError(f"push must be a function from the time to a wrench, got {push!r}")
    return np.array([as_finite(f"push({time:g})", push(time), (robot.dof,)) for time in (t + period / 2).tolist()])


def usual_deviation(plant: Robot, trajectory: Trajectory) -> float:
    """A share of the diagonal of the box around the anchors and the first position."""
    start = trajectory.at(trajectory.t[0]).values(plant.coordinates[: plant.dimension])
    return DEVIATION_OF_FRAME * float(np.linalg.norm(np.ptp(np.vstack([plant.anchors, start]), axis=0)))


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

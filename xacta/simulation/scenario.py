"""All that is asked of one simulation, checked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import floor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_finite
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.names import ANCHOR, LOADS
from xacta.mechanics.trajectory import MAX_SAMPLES
from xacta.simulation.winches import Response

Push = Callable[[float], ArrayLike]
DEVIATION_OF_FRAME = 0.2  # the default of `max_deviation`
MAX_TURN = 1.0  # rad: an angle that is further off has diverged
MAX_BANDWIDTH, MAX_DAMPING = 1e6, 100.0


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

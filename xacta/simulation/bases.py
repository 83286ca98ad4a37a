"""The bases of a plant, as its `NoSlip` constraints describe them."""

from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.constraints import NoSlip
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics import Robot


class Base(NamedTuple):
    """A base that only friction holds. Its friction is the floor's own, with no safety factor."""

    cables: tuple[int, ...]
    mass: float
    friction: float
    normal: Array  # of its floor: a unit vector that points up


def bases_of(robot: Robot) -> list[Base]:
    bases = [base for each in robot.constraints if isinstance(each, NoSlip) for base in _described_by(each, robot)]
    carried = [cable for base in bases for cable in base.cables]
    for cable in carried:
        if not isinstance(cable, int) or not 0 <= cable < robot.cables:
            raise InputError(f"a base of {robot.name!r} has the cable {cable!r}; expected 0 to {robot.cables - 1}")
        if carried.count(cable) > 1:
            raise UnsupportedError(f"cannot simulate {robot.name!r}: cable {robot.cable_names[cable]} is on two bases")
    return bases


def _described_by(constraint: NoSlip, robot: Robot) -> list[Base]:
    moving, acceleration, slope = map(constraint._ours, ("moving", "acceleration", "slope"))  # noqa: SLF001
    if moving or (acceleration is not None and np.any(acceleration)):
        option = "moving" if moving else "acceleration"
        raise UnsupportedError(
            f"cannot simulate {robot.name!r}: {constraint.label} has {option} set, but nothing drives a simulated"
            " base. Give a plant without bases (--plant, or plant in Python)"
        )
    carried = [tuple(np.ravel(cables).tolist()) for cables in constraint.structures]
    if not (robot.gravity.any() and all(carried)):
        raise InputError(f"the bases of {robot.name!r} need gravity to stand, and at least one cable each")
    shape, up = (len(carried), robot.dimension), -robot.gravity / np.linalg.norm(robot.gravity)
    slopes = np.zeros(shape) if slope is None else np.asarray(slope)
    if slopes.shape not in (shape, shape[1:]):
        raise InputError(f"{constraint.label}: slope must have shape {shape[1:]} or {shape}, got {slopes.shape}")
    normals = [up * (1 + slope @ up) - slope for slope in np.broadcast_to(slopes, shape)]
    masses, frictions = (np.broadcast_to(each, len(carried)) for each in (constraint.mass, constraint.friction))
    return [
        Base(cables, float(mass), float(friction), normal / np.linalg.norm(normal))
        for cables, mass, friction, normal in zip(carried, masses, frictions, normals, strict=True)
    ]

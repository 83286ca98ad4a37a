"""Where a robot's workspace is sliced: the range of each coordinate, the pose, and the planes through it."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_finite
from xacta.errors import InputError, unknown
from xacta.mechanics import Robot
from xacta.mechanics.reach import pose_ranges


def checked_ranges(robot: Robot, given: Mapping[str, ArrayLike] | None) -> dict[str, tuple[float, float]]:
    """By default the box around the anchors, and 45° either way."""
    ranges = pose_ranges(robot)
    for name, ends in _by_coordinate("ranges", robot, given).items():
        start, stop = as_finite(f"the range of {name}", ends, (2,)).tolist()
        if start >= stop:
            raise InputError(f"the range of {name} must rise, got {start:g} to {stop:g}")
        ranges[name] = start, stop
    return ranges


def checked_pose(robot: Robot, given: Mapping[str, float] | None, ranges: Mapping[str, tuple[float, float]]) -> Array:
    """By default a round number in the middle of each position's range, with no rotation."""
    pose = dict.fromkeys(robot.coordinates, 0.0)
    for name in robot.coordinates[: robot.dimension]:
        start, stop = ranges[name]
        pose[name] = round((start + stop) / 2, 2 - round(np.log10(stop - start))) + 0.0  # never −0
    for name, value in _by_coordinate("pose", robot, given).items():
        pose[name] = float(as_finite(f"pose: {name}", value, ()))
    return np.array(list(pose.values()))


def checked_planes(robot: Robot, given: Sequence[Sequence[str]] | None) -> list[tuple[str, str]]:
    """By default every pair of positions."""
    if given is None:
        return list(combinations(robot.coordinates[: robot.dimension], 2))
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"planes must be a list such as [('x', 'y')], got {given!r}")
    for plane in given:
        if not isinstance(plane, list | tuple) or len(plane) != 2 or plane[0] == plane[1]:
            raise InputError(f"a plane is two different coordinates, such as ('x', 'y'), got {plane!r}")
        _by_coordinate("planes", robot, dict.fromkeys(map(str, plane), 0.0))
    return list(dict.fromkeys((across, up) for across, up in given))


def _by_coordinate(field: str, robot: Robot, given: Mapping[str, ArrayLike] | None) -> Mapping[str, ArrayLike]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{field} must be given by coordinate, as in {{'x': …}}, got {given!r}")
    for name in given or ():
        if name not in robot.coordinates:
            raise InputError(f"{field}: {unknown('coordinate', str(name), robot.coordinates)}")
    return given or {}

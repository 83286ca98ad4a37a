"""Slices of the wrench-feasible workspace of a robot at rest."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from math import ceil
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arguments import specification_of
from xacta.arrays import Array, as_count, as_finite
from xacta.distributor import Distributor
from xacta.engine.engine import Engine
from xacta.engine.feasibility import outside_workspace, probe
from xacta.engine.margin import limit_margin
from xacta.engine.series import inputs_from
from xacta.engine.specification import Specification
from xacta.errors import InputError, unknown
from xacta.mechanics import Robot
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import pose_ranges
from xacta.mechanics.robot import check_robot
from xacta.method import Method
from xacta.problem import Problem
from xacta.progress import Progress
from xacta.result import Status
from xacta.studies.workspace.slices import Slice, Workspace

MAX_RESOLUTION = 1001
POSES_A_STEP = 1000
EDGE = 1e-9  # share of the tension range: a smaller margin is the workspace's edge


def workspace(
    robot: Robot | Distributor,
    method: Method | None = None,
    *,
    problem: Problem | None = None,
    planes: Sequence[Sequence[str]] | None = None,
    pose: Mapping[str, float] | None = None,
    ranges: Mapping[str, ArrayLike] | None = None,
    lost: Sequence[int] = (),
    external: ArrayLike | None = None,
    resolution: int = 101,
    max_error: float | None = None,
    progress: Progress | None = None,
) -> Workspace:
    """Slice the poses at which the robot can hold its platform still, and find where `method` has an error.

    Parameters that follow the motion get their values at each pose, with no velocity and no acceleration.
    The poses are at rest, so a rate limit and settling play no part. Each is solved from a cold start.

    Args:
        robot: A `Robot`, or a `Distributor`, whose method, constraints, parameters, back end and cap then apply.
        method: The method whose error band is drawn. By default the distributor's, or `EAC()`.
        problem: Limits and constraints in place of `robot.problem()`.
        planes: Pairs of coordinates, such as `("x", "rz")`. By default each pair of positions.
        pose: The pose that the planes pass through, by coordinate, in m and rad. By default the middle.
        ranges: The two ends of each coordinate. By default the box around the anchors, and 45° either way.
        lost: Cables that are lost, counted from 0.
        external: A wrench on the platform, in N and N·m.
        resolution: The number of poses along each side of a slice.
        max_error: The largest wrench error that is ok. Above it, a slice's `error` is NaN.
        progress: A function that is told `(done, total)`.

    Returns:
        The slices. It prints as a table, and has `write` and `plot`.

    Raises:
        InputError: An argument is not valid.
    """
    if not isinstance(robot, Distributor | Specification):
        check_robot(robot)
    specification = specification_of(robot, method, max_error=max_error)
    specification = specification.at_rest().replace(problem=problem or specification.problem)
    assert specification.robot is not None
    robot, method, problem = specification.robot, specification.method, specification.problem
    if as_count("resolution", resolution, 2) > MAX_RESOLUTION:
        raise InputError(f"resolution must be at most {MAX_RESOLUTION}, got {resolution}")
    spans, active = _checked_ranges(robot, ranges), _active(robot, lost) & specification.working
    centre, pairs = _checked_pose(robot, pose, spans), _checked_planes(robot, planes)
    load = None if external is None else as_finite("external", external, (robot.dof,))
    engine, steps = Engine(specification.replace(active=1.0 * active)), ceil(resolution**2 / POSES_A_STEP)
    slices: dict[tuple[str, str], Slice] = {}
    for plane in pairs:
        across, up = (np.linspace(*spans[name], resolution) for name in plane)
        poses = np.tile(centre, (resolution**2, 1))
        for name, values in zip(plane, np.meshgrid(across, up), strict=True):
            poses[:, robot.coordinates.index(name)] = values.ravel()
        parts = []
        for part in np.array_split(poses, steps):
            parts.append(_survey(engine, Motion.at_rest(robot, part, load)))
            if progress:
                progress(len(slices) * steps + len(parts), len(pairs) * steps)
        margin, inside, band, error = np.concatenate(parts, axis=1).reshape(4, resolution, resolution)
        slices[plane] = Slice(across, up, margin, inside > 0, band > 0, error)
    return Workspace(robot, problem, method, centre, tuple(np.flatnonzero(~active).tolist()), slices)


def _survey(engine: Engine, motion: Motion) -> Array:
    """The fields of `Slice` for some poses, one row a field."""
    problem, active = engine.specification.problem, engine.specification.working
    inputs = inputs_from(engine.specification, motion)
    margin = limit_margin(inputs.W[:, :, active], inputs.w, problem.lower[active], problem.upper[active])
    results = engine.solve_many(inputs, warm_start=False)
    inside = margin > EDGE * (problem.upper - problem.lower).max()
    if problem.constraints and (doubtful := inside & (results.status != Status.EXACT)).any():
        centre, picked = probe(engine.specification), motion._replace(pose=motion.pose[doubtful])
        inside[doubtful] = ~outside_workspace(centre, inputs_from(centre.specification, picked))
    band = inside & (results.status != Status.EXACT)
    return np.array([margin, inside, band, np.where(results.ok, results.error_norm, np.nan)])


def _active(robot: Robot, lost: Sequence[int]) -> NDArray[np.bool_]:
    valid = isinstance(lost, list | tuple) and all(
        isinstance(cable, Integral) and not isinstance(cable, bool) and 0 <= int(cable) < robot.cables for cable in lost
    )
    if not valid:
        raise InputError(f"lost must list cables from 0 to {robot.cables - 1}, got {lost!r}")
    active = ~np.isin(np.arange(robot.cables), lost)
    if not active.any():
        raise InputError(f"lost must leave at least one of the {robot.cables} cables")
    return active


def _checked_ranges(robot: Robot, given: Mapping[str, ArrayLike] | None) -> dict[str, tuple[float, float]]:
    """By default the box around the anchors, and 45° either way."""
    ranges = pose_ranges(robot)
    for name, ends in _by_coordinate("ranges", robot, given).items():
        start, stop = as_finite(f"the range of {name}", ends, (2,)).tolist()
        if start >= stop:
            raise InputError(f"the range of {name} must rise, got {start:g} to {stop:g}")
        ranges[name] = start, stop
    return ranges


def _checked_pose(robot: Robot, given: Mapping[str, float] | None, ranges: Mapping[str, tuple[float, float]]) -> Array:
    """By default a round number in the middle of each position's range, with no rotation."""
    pose = dict.fromkeys(robot.coordinates, 0.0)
    for name in robot.coordinates[: robot.dimension]:
        start, stop = ranges[name]
        pose[name] = round((start + stop) / 2, 2 - round(np.log10(stop - start))) + 0.0  # never −0
    for name, value in _by_coordinate("pose", robot, given).items():
        pose[name] = float(as_finite(f"pose: {name}", value, ()))
    return np.array(list(pose.values()))


def _checked_planes(robot: Robot, given: Sequence[Sequence[str]] | None) -> list[tuple[str, str]]:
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

"""Slices of the wrench-feasible workspace of a robot at rest."""

from collections.abc import Mapping, Sequence
from math import ceil
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_count, as_finite
from xacta.errors import InputError
from xacta.mechanics import Robot
from xacta.method import Method
from xacta.methods import EAC
from xacta.problem import Problem
from xacta.result import Status
from xacta.runs.feasibility import outside_workspace
from xacta.solver import Solver
from xacta.studies.metrics.workload import Progress, check_method, check_problem
from xacta.studies.workspace.margin import limit_margin
from xacta.studies.workspace.region import checked_planes, checked_pose, checked_ranges
from xacta.studies.workspace.slices import Slice, Workspace

MAX_RESOLUTION = 1001
POSES_A_STEP = 1000
EDGE = 1e-9  # share of the tension range: a smaller margin is the workspace's edge


def workspace(
    robot: Robot,
    method: Method | None = None,
    *,
    problem: Problem | None = None,
    planes: Sequence[Sequence[str]] | None = None,
    pose: Mapping[str, float] | None = None,
    ranges: Mapping[str, ArrayLike] | None = None,
    lost: Sequence[int] = (),
    external: ArrayLike | None = None,
    resolution: int = 101,
    progress: Progress | None = None,
) -> Workspace:
    """Slice the poses at which the robot can hold its platform still, and find where `method` has an error.

    `method` is EAC by default, and `problem` is `robot.problem()`. `planes` are pairs of coordinates, such as
    ("x", "rz"). They pass through `pose` and span `ranges`, both by coordinate, with `resolution` points a side.
    `lost` cables count from 0. `external` is a wrench on the platform. `progress` is told (done, total).
    """
    if not isinstance(robot, Robot):
        raise InputError(f"robot must be an xacta.Robot, such as xacta.load_robot('ntnu'), got {robot!r}")
    method, problem = EAC() if method is None else method, robot.problem() if problem is None else problem
    check_method(method)
    check_problem(problem)
    if (problem.dof, problem.cables) != (robot.dof, robot.cables):
        raise InputError(
            f"problem has {problem.dof} degrees of freedom and {problem.cables} cables,"
            f" but {robot.name!r} has {robot.dof} and {robot.cables}"
        )
    if as_count("resolution", resolution, 2) > MAX_RESOLUTION:
        raise InputError(f"resolution must be at most {MAX_RESOLUTION}, got {resolution}")
    spans, active = checked_ranges(robot, ranges), _active(robot, lost)
    centre, pairs = checked_pose(robot, pose, spans), checked_planes(robot, planes)
    load = None if external is None else as_finite("external", external, (robot.dof,))
    solver, steps = Solver(problem, method), ceil(resolution**2 / POSES_A_STEP)
    slices: dict[tuple[str, str], Slice] = {}
    for plane in pairs:
        across, up = (np.linspace(*spans[name], resolution) for name in plane)
        poses = np.tile(centre, (resolution**2, 1))
        for name, values in zip(plane, np.meshgrid(across, up), strict=True):
            poses[:, robot.coordinates.index(name)] = values.ravel()
        parts = []
        for part in np.array_split(poses, steps):
            parts.append(_survey(robot, solver, part, active, load))
            if progress:
                progress(len(slices) * steps + len(parts), len(pairs) * steps)
        margin, inside, band, error = np.concatenate(parts, axis=1).reshape(4, resolution, resolution)
        slices[plane] = Slice(across, up, margin, inside > 0, band > 0, error)
    return Workspace(robot, problem, method, centre, tuple(np.flatnonzero(~active).tolist()), slices)


def _survey(robot: Robot, solver: Solver, poses: Array, active: NDArray[np.bool_], external: Array | None) -> Array:
    """The fields of `Slice` for some poses, one row a field."""
    problem, W, w = (
        solver.problem,
        robot.wrench_matrix(poses),
        robot.required_wrench(poses, external=external),
    )
    margin = limit_margin(W[:, :, active], w, problem.lower[active], problem.upper[active])
    sources = {
        "cable_length": robot.cable_lengths(poses),
        "cable_speed": np.zeros((len(poses), robot.cables)),
    }
    of_problem = {"active": np.tile(active, (len(poses), 1)).astype(float)} | {
        f"{constraint.label}_{name}": sources[declared.source]
        for constraint in problem.constraints
        for name, declared in constraint.options.items()
        if declared.source
    }
    of_method = {name: sources[each.source] for name, each in solver.method.options.items() if each.source}
    results = solver.solve_many(W, w, of_problem | of_method, warm_start=False)
    inside = margin > EDGE * (problem.upper - problem.lower).max()
    if problem.constraints:
        inside &= ~outside_workspace(problem, W, w, of_problem, results)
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

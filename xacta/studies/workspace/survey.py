"""Slices of the wrench-feasible workspace of a robot at rest."""

from collections.abc import Collection, Mapping, Sequence
from math import ceil
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arguments import setup_of
from xacta.arrays import Array, as_count, as_finite
from xacta.distributor import Distributor
from xacta.errors import InputError
from xacta.io.progress import Progress
from xacta.mechanics import Robot
from xacta.mechanics.motion import Motion
from xacta.mechanics.robot import check_robot
from xacta.method import Method, check_method
from xacta.problem import Problem, check_problem
from xacta.result import Status
from xacta.runs.feasibility import outside_workspace
from xacta.runs.series import inputs_from
from xacta.solver import Solver
from xacta.studies.workspace.margin import limit_margin
from xacta.studies.workspace.region import checked_planes, checked_pose, checked_ranges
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
    The poses are at rest, so a rate limit plays no part.

    Args:
        robot: A `Robot`, or a `Distributor`, whose method, constraints and present parameters then apply.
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
    subject, held, working = robot, set[str](), np.array(True)
    if isinstance(robot, Distributor):
        held, working, robot = robot._held, robot.parameters["active"] > 0, robot.robot
    check_robot(robot)
    setup = setup_of(subject, method=method, problem=problem, max_error=max_error)
    method, problem = setup.method, setup.problem
    check_method(method)
    check_problem(problem)
    if (problem.dof, problem.cables) != (robot.dof, robot.cables):
        raise InputError(
            f"problem has {problem.dof} degrees of freedom and {problem.cables} cables,"
            f" but {robot.name!r} has {robot.dof} and {robot.cables}"
        )
    if as_count("resolution", resolution, 2) > MAX_RESOLUTION:
        raise InputError(f"resolution must be at most {MAX_RESOLUTION}, got {resolution}")
    spans, active = checked_ranges(robot, ranges), _active(robot, lost) & working
    centre, pairs = checked_pose(robot, pose, spans), checked_planes(robot, planes)
    load = None if external is None else as_finite("external", external, (robot.dof,))
    solver, steps = Solver(problem, method, max_error=setup.max_error), ceil(resolution**2 / POSES_A_STEP)
    slices: dict[tuple[str, str], Slice] = {}
    for plane in pairs:
        across, up = (np.linspace(*spans[name], resolution) for name in plane)
        poses = np.tile(centre, (resolution**2, 1))
        for name, values in zip(plane, np.meshgrid(across, up), strict=True):
            poses[:, robot.coordinates.index(name)] = values.ravel()
        parts = []
        for part in np.array_split(poses, steps):
            parts.append(_survey(robot, solver, part, active, load, held))
            if progress:
                progress(len(slices) * steps + len(parts), len(pairs) * steps)
        margin, inside, band, error = np.concatenate(parts, axis=1).reshape(4, resolution, resolution)
        slices[plane] = Slice(across, up, margin, inside > 0, band > 0, error)
    return Workspace(robot, problem, method, centre, tuple(np.flatnonzero(~active).tolist()), slices)


def _survey(
    robot: Robot, solver: Solver, poses: Array, active: NDArray[np.bool_], external: Array | None, held: Collection[str]
) -> Array:
    """The fields of `Slice` for some poses, one row a field."""
    problem, motion = solver.problem, Motion.at_rest(robot, poses, external)
    W, w, parameters = inputs_from(motion, robot, problem, solver.method, held)
    margin = limit_margin(W[:, :, active], w, problem.lower[active], problem.upper[active])
    results = solver.solve_many(W, w, parameters | {"active": active}, warm_start=False)
    inside = margin > EDGE * (problem.upper - problem.lower).max()
    if problem.constraints and (doubtful := inside & (results.status != Status.EXACT)).any():
        of_problem = {name: rows[doubtful] for name, rows in parameters.items() if name not in solver.method.options}
        inside[doubtful] = ~outside_workspace(problem, W[doubtful], w[doubtful], of_problem | {"active": active})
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

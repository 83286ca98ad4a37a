"""The samples of an export's self-test, with the answers of the double-precision solver."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.backends.newton.backend import Newton
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion
from xacta.options import AUTOMATIC
from xacta.result import Result, Results
from xacta.symbolic.declaration import Declaration

MADE_UP = 24  # samples, from the middle of the workspace to well outside it
MOST_FROM_A_TRAJECTORY = 100
MOTIONS = 4
LEVER_ARM = 0.3  # m, at most along each axis, for samples that have no robot
EXAMPLE_ERROR = 0.01  # of the tension range, beyond twice the error at rest
EXAMPLE_STEP = 0.01  # of the tension range: ten ranges a second at 1 kHz, which simulated loops tolerate


def rounded(values: Array, digits: int) -> Array:
    """To that many digits of the largest value, so that a machine's last bits do not reach the exported bytes."""
    scale = float(np.abs(values).max()) or 1.0
    return np.round(values, digits - 1 - int(np.floor(np.log10(scale * 1.001)))) + 0.0


@dataclass(frozen=True)
class Example:
    """Where the example program rests, the tensions that hold it there, and safeguards of a fitting size."""

    pose: Array | None
    W: Array
    w: Array
    tension: Array
    max_error: Array
    max_step: Array


@dataclass(frozen=True)
class Vectors:
    """One row a sample. A motion is pose, velocity, acceleration, external wrench, then W, w, lengths and speeds.

    `tension` and `status` are the method's own. `limited` has the tensions and the status under the rate limit,
    each from the tensions of the sample before. `followed` has the parameters that each motion fills in.
    The first `from_trajectory` samples are the user's, and the others are made up.
    """

    W: Array
    w: Array
    tension: Array
    status: NDArray[np.int64]
    limited: list[tuple[Array, int]]
    motions: list[tuple[Array, ...]]
    followed: list[list[Array]]
    from_trajectory: int
    example: Example

    @classmethod
    def of(
        cls,
        declaration: Declaration,
        values: Mapping[str, Array],
        robot: Robot | None,
        trajectory: Trajectory | None,
        sources: Mapping[str, str],
        times: int = 1,
    ) -> "Vectors":
        """`times` multiplies the number of samples."""
        made_up = MADE_UP * times
        rng, problem = np.random.default_rng(0), declaration.problem
        lower, upper = values["lower"], values["upper"]
        motions, followed = [], []
        if robot is None:
            W = rng.normal(size=(made_up, problem.dof, problem.cables))
            W /= np.linalg.norm(W, axis=1, keepdims=True)
            if times > 1 and problem.dof == 6:  # cables that share a point, which is where float is coarsest
                shared = problem.cables // 2
                arms = rng.uniform(-LEVER_ARM, LEVER_ARM, (made_up, 3, 1))
                W[:, 3:, :shared] = np.cross(arms, W[:, :3, :shared], axis=1)
        else:
            samples = robot.along(trajectory) if trajectory else None
            poses = (
                samples.q[_spread(len(samples.q), made_up)] if samples else _poses_near_the_centre(robot, made_up, rng)
            )
            W = robot.wrench_matrix(poses)
            for pose in poses[_spread(made_up, MOTIONS)]:
                state = rounded(np.vstack([pose, rng.uniform(-1, 1, (3, robot.dof))]), 6)
                answers = [robot.wrench_matrix(state[0]), robot.required_wrench(*state)]
                answers += robot.cable_lengths(state[0]), robot.cable_speeds(*state[:2])
                motions.append((*state, *(rounded(answer, 10) for answer in answers)))
                motion = Motion.at_rest(robot, state[0], state[3])._replace(velocity=state[1], acceleration=state[2])
                followed.append([rounded(motion.quantity(robot.formulas, each), 10) for each in sources.values()])
        reach = np.linspace(0.1, 1.5, made_up)[:, None] * rng.uniform(-1, 1, (made_up, problem.cables))
        w = np.einsum("sij,sj->si", W, values["active"] * ((lower + upper) / 2 + reach * (upper - lower)))
        if robot is not None and samples:
            picked = _spread(len(samples.t), min(len(samples.t), MOST_FROM_A_TRAJECTORY * times))
            W, w = np.concatenate([samples.W[picked], W]), np.concatenate([samples.w[picked], w])

        W, w = rounded(W, 12), rounded(w, 7)  # W keeps enough digits for dependent columns to stay so
        reference, layout = Newton(declaration, None), declaration.layout
        reference.store({**values, declaration.safeguards["max_error"]: np.array(AUTOMATIC)})
        results = Results(reference.solve_many(W, w, {}, warm=False, threads=1), layout)
        quantum = int(np.ceil(8 - np.log10((upper - lower).min())))
        tension, limited = np.round(results.tension, quantum) + 0.0, []
        for k in range(len(W)) if declaration.rate_limit else ():
            reference.reset(tension[k - 1])
            result = Result(reference.solve(W[k], w[k]), layout)
            limited.append((np.round(result.tension, quantum) + 0.0, int(result.status)))
        example = _example(reference, W, w, None) if robot is None else _at_rest(reference, robot, poses, sources)
        return cls(W, w, tension, results.status, limited, motions, followed, len(w) - made_up, example)


def _at_rest(reference: Newton, robot: Robot, poses: Array, sources: Mapping[str, str]) -> Example:
    poses = rounded(poses[_spread(len(poses), MADE_UP)], 6)
    motions = [Motion.at_rest(robot, pose, np.zeros(robot.dof)) for pose in poses]
    W, w = (np.array([each.quantity(robot.formulas, name) for each in motions]) for name in ("W", "wrench"))
    varying = {key: np.array([each.quantity(robot.formulas, x) for each in motions]) for key, x in sources.items()}
    return _example(reference, W, w, poses, varying)


def _example(reference: Newton, W: Array, w: Array, poses: Array | None, varying: Mapping[str, Array] = {}) -> Example:
    """The first sample with the best status."""
    results = Results(reference.solve_many(W, w, varying, warm=False, threads=1), reference.declaration.layout)
    k, width = int(np.argmin(results.status)), (reference.values["upper"] - reference.values["lower"]).min()
    bound = EXAMPLE_ERROR * width + 2 * np.nan_to_num(np.linalg.norm(results.wrench_error[k]))
    numbers = rounded(results.tension[k], 6), rounded(bound, 2), rounded(EXAMPLE_STEP * width, 2)
    return Example(None if poses is None else poses[k], W[k], w[k], *numbers)


def _spread(count: int, wanted: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, wanted).round().astype(np.int64)


def _poses_near_the_centre(robot: Robot, count: int, rng: np.random.Generator) -> Array:
    """Around the anchors' centroid, and a little below it, since a suspended robot is singular among its anchors."""
    poses = rng.uniform(-0.1, 0.1, (count, robot.dof))
    size = float(np.linalg.norm(np.ptp(robot.anchors, axis=0)))
    down = robot.gravity / (np.linalg.norm(robot.gravity) or 1)
    poses[:, : robot.dimension] = robot.anchors.mean(axis=0) + size * (poses[:, : robot.dimension] / 2 + 0.1 * down)
    return poses

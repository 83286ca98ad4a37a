"""The samples of an export's self-test, with the answers of the double-precision solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.series import Inputs, MotionSeries, inputs_from
from xacta.engine.specification import Specification
from xacta.export.steps import Step, rounded, step_of
from xacta.mechanics import Robot
from xacta.mechanics.forward_kinematics import frame_size
from xacta.mechanics.motion import Motion

MADE_UP = 24  # samples, from the middle of the workspace to well outside it
MOST_FROM_A_TRAJECTORY = 100
MOTIONS = 4
LEVER_ARM = 0.3  # m, at most along each axis, for samples that have no robot
EXAMPLE_ERROR = 0.01  # of the tension range, beyond twice the error at rest
EXAMPLE_STEP = 0.01  # of the tension range: ten ranges a second at 1 kHz, which simulated loops tolerate
EXAMPLE_PAYLOAD = 0.2  # of the platform's mass
EXAMPLE_MISS = 0.01  # of the frame's diagonal


@dataclass(frozen=True)
class Example:
    """Where the example program rests, the tensions that hold it there, and safeguards of a fitting size."""

    pose: Array | None
    W: Array
    w: Array
    tension: Array
    max_error: Array
    max_step: Array
    motor_angle: Array | None = None  # these three are for a robot with winches
    payload: Array | None = None
    largest_miss: Array | None = None


@dataclass(frozen=True)
class Vectors:
    """One row a sample. A motion is pose, velocity, acceleration, external wrench, then W, w, lengths and speeds.

    `tension` and `status` are the method's own. `limited` has them under the rate limit and settling,
    each from the tensions of the sample before. `parameters` are those that follow the motion or the time, at each
    sample. `steps` has one entry a motion.
    The first `from_trajectory` samples are the user's, and the others are made up.
    """

    W: Array
    w: Array
    parameters: dict[str, Array]
    tension: Array
    status: NDArray[np.int64]
    limited: list[tuple[Array, int]]
    motions: list[tuple[Array, ...]]
    steps: list[Step]
    from_trajectory: int
    example: Example

    @classmethod
    def of(cls, specification: Specification, series: MotionSeries | None, times: int = 1) -> "Vectors":
        """`times` multiplies the number of samples."""
        made_up, robot, problem = MADE_UP * times, specification.robot, specification.problem
        rng, lower, upper = np.random.default_rng(0), problem.lower, problem.upper
        motions, steps, poses = [], [], None
        if robot is None:
            W = rng.normal(size=(made_up, problem.dof, problem.cables))
            W /= np.linalg.norm(W, axis=1, keepdims=True)
            if times > 1 and problem.dof == 6:  # cables that share a point, which is where float is coarsest
                shared = problem.cables // 2
                arms = rng.uniform(-LEVER_ARM, LEVER_ARM, (made_up, 3, 1))
                W[:, 3:, :shared] = np.cross(arms, W[:, :3, :shared], axis=1)
        else:
            poses = (
                series.motion(_spread(len(series.t), made_up)).pose
                if series
                else _poses_near_the_centre(robot, made_up, rng)
            )
            W = robot.wrench_matrix(poses)
            for pose in poses[_spread(made_up, MOTIONS)]:
                state = rounded(np.vstack([pose, rng.uniform(-1, 1, (3, robot.dof))]), 6)
                motion = Motion.at_rest(robot, state[0], state[3])._replace(velocity=state[1], acceleration=state[2])
                names = "W", "wrench", "cable_length", "cable_speed"
                motions.append((*state, *(rounded(motion.quantity(robot.formulas, name), 10) for name in names)))
                steps.append(step_of(specification, motion, rng))
        reach = np.linspace(0.1, 1.5, made_up)[:, None] * rng.uniform(-1, 1, (made_up, problem.cables))
        w = np.einsum("sij,sj->si", W, specification.working * ((lower + upper) / 2 + reach * (upper - lower)))
        parts = [Inputs(W, w, {})]
        if robot and poses is not None:  # a load makes up each wrench, so that what follows the motion fits it
            loaded = Motion.at_rest(robot, poses, inputs_from(specification, Motion.at_rest(robot, poses)).w - w)
            parts = [Inputs(W, w, inputs_from(specification, loaded).parameters)]
        if series:
            picked = _spread(len(series.t), min(len(series.t), MOST_FROM_A_TRAJECTORY * times))
            guards, timed = specification.declaration.safeguards.values(), series.stacks(specification, picked)
            timed = {key: timed[key] for key in series.given(specification, picked) if key not in guards}
            parts[0].parameters.update({key: np.array([specification.values[key]] * made_up) for key in timed})
            parts.insert(0, Inputs(*(along := series.inputs(specification, picked))[:2], along.parameters | timed))

        W = rounded(np.concatenate([each.W for each in parts]), 12)  # enough digits for dependent columns to stay so
        w = rounded(np.concatenate([each.w for each in parts]), 7)
        given = {key: rounded(np.concatenate([each[2][key] for each in parts]), 7) for key in parts[-1].parameters}
        reference = reference_for(specification)
        results = reference.solve_many(Inputs(W, w, given), warm_start=False)
        quantum = int(np.ceil(8 - np.log10((upper - lower).min())))
        tension, limited = np.round(results.tension, quantum) + 0.0, []
        for k in range(len(W)) if specification.declaration.remembers else ():
            reference.reset(tension[k - 1])
            result = reference.solve(W[k], w[k], {key: rows[k] for key, rows in given.items()})
            limited.append((np.round(result.tension, quantum) + 0.0, int(result.status)))
        example = _example(reference, Inputs(W, w, given), poses)
        return cls(W, w, given, tension, results.status, limited, motions, steps, len(w) - made_up, example)


def reference_for(specification: Specification) -> Engine:
    """The controller in `double`, with no cap and no error bound."""
    return Engine(specification.replace(max_iterations=None).with_safeguards(max_error=np.inf))


def _example(reference: Engine, samples: Inputs, poses: Array | None) -> Example:
    """The first sample with the best status. With a robot, it is one at rest."""
    problem, robot = reference.specification.problem, reference.specification.robot
    if robot and poses is not None:
        poses = rounded(poses[_spread(len(poses), MADE_UP)], 6)
        samples = inputs_from(reference.specification, Motion.at_rest(robot, poses))
    results = reference.solve_many(samples, warm_start=False)
    k, width = int(np.argmin(results.status)), (problem.upper - problem.lower).min()
    bound = EXAMPLE_ERROR * width + 2 * np.nan_to_num(np.linalg.norm(results.wrench_error[k]))
    numbers = [rounded(results.tension[k], 6), rounded(bound, 2), rounded(EXAMPLE_STEP * width, 2)]
    if robot and robot.winches:
        shares = np.array([EXAMPLE_PAYLOAD * robot.mass, EXAMPLE_MISS * frame_size(robot)])
        numbers += [rounded(np.nan_to_num(results.motor_angle[k]), 9), *(rounded(each, 2) for each in shares)]
    return Example(None if poses is None else poses[k], samples.W[k], samples.w[k], *numbers)


def _spread(count: int, wanted: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, wanted).round().astype(np.int64)


def _poses_near_the_centre(robot: Robot, count: int, rng: np.random.Generator) -> Array:
    """Around the anchors' centroid, and a little below it, since a suspended robot is singular among its anchors."""
    poses = rng.uniform(-0.1, 0.1, (count, robot.dof))
    size = float(np.linalg.norm(np.ptp(robot.anchors, axis=0)))
    down = robot.gravity / (np.linalg.norm(robot.gravity) or 1)
    poses[:, : robot.dimension] = robot.anchors.mean(axis=0) + size * (poses[:, : robot.dimension] / 2 + 0.1 * down)
    return poses

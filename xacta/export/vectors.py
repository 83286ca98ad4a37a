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


def rounded(values: Array, digits: int) -> Array:
    """To that many digits of the largest value, so that a machine's last bits do not reach the exported bytes."""
    scale = float(np.abs(values).max()) or 1.0
    return np.round(values, digits - 1 - int(np.floor(np.log10(scale * 1.001)))) + 0.0


@dataclass(frozen=True)
class Vectors:
    """One row a sample. A motion is pose, velocity, acceleration, external wrench, then W, w, lengths and speeds.

    `tension` and `status` are the method's own. `limited` has the tensions and the status under the rate limit,
    each from the tensions of the sample before. `followed` has the parameters that each motion fills in.
    """

    W: Array
    w: Array
    tension: Array
    status: NDArray[np.int64]
    limited: list[tuple[Array, int]]
    motions: list[tuple[Array, ...]]
    followed: list[list[Array]]

    @classmethod
    def of(
        cls,
        declaration: Declaration,
        values: Mapping[str, Array],
        robot: Robot | None,
        trajectory: Trajectory | None,
        sources: Mapping[str, str],
    ) -> "Vectors":
        rng, problem = np.random.default_rng(0), declaration.problem
        lower, upper = values["lower"], values["upper"]
        motions, followed = [], []
        if robot is None:
            W = rng.normal(size=(MADE_UP, problem.dof, problem.cables))
            W /= np.linalg.norm(W, axis=1, keepdims=True)
        else:
            samples = robot.along(trajectory) if trajectory else None
            poses = samples.q[_spread(len(samples.q), MADE_UP)] if samples else _poses_near_the_centre(robot, rng)
            W = robot.wrench_matrix(poses)
            for pose in poses[_spread(MADE_UP, MOTIONS)]:
                state = rounded(np.vstack([pose, rng.uniform(-1, 1, (3, robot.dof))]), 6)
                answers = [robot.wrench_matrix(state[0]), robot.required_wrench(*state)]
                answers += robot.cable_lengths(state[0]), robot.cable_speeds(*state[:2])
                motions.append((*state, *(rounded(answer, 10) for answer in answers)))
                motion = Motion.at_rest(robot, state[0], state[3])._replace(velocity=state[1], acceleration=state[2])
                followed.append([rounded(motion.quantity(robot.formulas, each), 10) for each in sources.values()])
        reach = np.linspace(0.1, 1.5, MADE_UP)[:, None] * rng.uniform(-1, 1, (MADE_UP, problem.cables))
        w = np.einsum("sij,sj->si", W, values["active"] * ((lower + upper) / 2 + reach * (upper - lower)))
        if robot is not None and samples:
            picked = _spread(len(samples.t), min(len(samples.t), MOST_FROM_A_TRAJECTORY))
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
        return cls(W, w, tension, results.status, limited, motions, followed)


def _spread(count: int, wanted: int) -> NDArray[np.int64]:
    return np.linspace(0, count - 1, wanted).round().astype(np.int64)


def _poses_near_the_centre(robot: Robot, rng: np.random.Generator) -> Array:
    """Around the anchors' centroid, and a little below it, since a suspended robot is singular among its anchors."""
    poses = rng.uniform(-0.1, 0.1, (MADE_UP, robot.dof))
    size = float(np.linalg.norm(np.ptp(robot.anchors, axis=0)))
    down = robot.gravity / (np.linalg.norm(robot.gravity) or 1)
    poses[:, : robot.dimension] = robot.anchors.mean(axis=0) + size * (poses[:, : robot.dimension] / 2 + 0.1 * down)
    return poses

"""EAC's numbers from a robot alone. docs/x-acta.md gives the reasons for each rule."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.mechanics import Robot
from xacta.mechanics.reach import spread_poses
from xacta.methods.centres import centre_margins

STANDARD_GRAVITY = 9.81  # m/s²: gives a load to a platform that feels no gravity
USEFUL_RANGE = 200  # loads: of a wider range of tensions, only so much is put to work
POSES = 1000
FEWEST_INSIDE = 5  # poses: fewer say nothing about the margins

BAND_OF_RANGE = 1 / 160
BAND_OF_MARGIN = 0.13
ERROR_OF_RANGE = 0.002
ERROR_OF_WEIGHT = 0.05
DELTA = 0.2
ETA_OF_GAMMA = 1e-4


def tuned_numbers(robot: Robot, method: Any, given: Collection[str]) -> dict[str, float]:
    """The numbers that are not `given`, to suit the robot and those that are. `method` holds the given ones."""
    values = method.parameter_values(robot.dof, robot.cables)
    chosen: dict[str, float] = {}

    def choose(name: str, value: float, rounding: Callable[[float], int] = round) -> Array:
        if name not in given:
            chosen[name] = _two_digits(value, rounding)
        return np.asarray(chosen.get(name, values[name]))

    span = float((robot.upper - robot.lower).min())
    weight = robot.mass * (float(np.linalg.norm(robot.gravity)) or STANDARD_GRAVITY)
    useful = min(span, USEFUL_RANGE * max(weight, robot.lower.max()))
    lower_weight = choose("lower_weight", useful / (2 * span - useful))
    weights = np.stack(np.broadcast_arrays(lower_weight, values["upper_weight"]))

    band = min(BAND_OF_RANGE * useful, BAND_OF_MARGIN * _typical_margin(robot, weights))
    force_scale = float(choose("force_scale", band / (values["delta"] if "delta" in given else DELTA)))
    choose("delta", DELTA if "force_scale" in chosen else band / force_scale)

    error = min(ERROR_OF_RANGE * useful, ERROR_OF_WEIGHT * weight)
    gamma = choose("gamma", weights.max(axis=0).sum() / 2 * (force_scale / error) ** 2, math.ceil)
    choose("eta", ETA_OF_GAMMA * float(gamma))
    return chosen


def _typical_margin(robot: Robot, weights: Array) -> float:
    """The median, over the workspace at rest, of the analytic centre's least distance from a limit, in N."""
    poses = spread_poses(robot, POSES)
    W, w = robot.wrench_matrix(poses), robot.required_wrench(poses)
    margins = centre_margins(W, w, robot.lower, robot.upper, weights)
    inside = margins[np.isfinite(margins)]
    return float(np.median(inside)) if len(inside) >= FEWEST_INSIDE else math.inf


def _two_digits(value: float, rounding: Callable[[float], int]) -> float:
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{rounding(value / 10.0**exponent)}e{exponent}")

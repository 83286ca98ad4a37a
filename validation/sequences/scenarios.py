"""The controllers of the survey, and seeded sequences of what befalls them."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import xacta
from validation.sequences.firmware import Array, Sequence

STEPS = 500  # of one sequence, at 1 kHz
ROBOTS = {"ntnu": "base", "ntnu-mobile": "circle-outside", "cogiro": "cogiro", "ipanema": "ipanema", "kntu": "kntu"}
CHANGED = {  # parameters that change in mid-sequence, with the least and the largest factor
    "lower": (0.5, 1.5),
    "upper": (0.7, 1.3),
    "gamma": (0.1, 10),
    "force_scale": (0.5, 2),
    "max_rate": (0.1, 10),
    "settling_time": (0.1, 10),
    "no_slip_friction": (0.8, 1.5),
    "power_limit_max_power": (0.7, 2),
}


def _power_limit(robot: xacta.Robot) -> list[xacta.Constraint]:
    """A curved margin, which all cables together reach at 60% of their limits."""
    loss = 0.2 / float(robot.upper.max())
    return [xacta.PowerLimit(max_power=loss * float(np.sum((0.6 * robot.upper) ** 2)), loss=loss)]


KEYWORDS: dict[str, Callable[[xacta.Robot], Any]] = {  # of `Distributor`: each is surveyed given and left out
    "constraints": _power_limit,
    "max_rate": lambda robot: 10 * (robot.upper - robot.lower),
    "settling_time": lambda robot: 0.1,
}
PRIORITIES = (xacta.KeepDirection(), xacta.LeastAcceleration())  # each is surveyed with all of those, and with none


class Controller(NamedTuple):
    robot: str
    keywords: tuple[str, ...]
    priority: xacta.Priority | None = None

    def distributor(self, backend: str = "newton") -> xacta.Distributor:
        robot, method = _tuned(self.robot)
        given = {name: KEYWORDS[name](robot) for name in self.keywords}
        return xacta.Distributor(robot, method, priority=self.priority, backend=backend, **given)


def controllers() -> Iterator[Controller]:
    for robot, *given in product(ROBOTS, *([(), (name,)] for name in KEYWORDS)):
        yield Controller(str(robot), sum(map(tuple, given), ()))
    for robot, priority, keywords in product(ROBOTS, PRIORITIES, ((), tuple(KEYWORDS))):
        yield Controller(robot, keywords, priority)


@cache
def _tuned(name: str) -> tuple[xacta.Robot, xacta.EAC]:
    robot = xacta.load_robot(name)
    return robot, xacta.EAC.tuned_for(robot)


@cache
def _bundled_move(name: str) -> Array:
    samples = xacta.load_robot(name).along(xacta.load_trajectory(ROBOTS[name], rate=1000))
    return np.stack([samples.q, samples.qd, samples.qdd, samples.external], axis=1)


def random_sequence(name: str, distributor: xacta.Distributor, seed: int) -> tuple[Sequence, NDArray[np.bool_]]:
    """A sequence, and which of its steps are glitches. Every number is one that a `float` holds exactly."""
    rng, robot = np.random.default_rng(seed), distributor.robot
    axes, span = robot.anchors.shape[1], (robot.upper - robot.lower).mean()
    reach = np.append(np.ptp(robot.anchors, axis=0).clip(min=0.5) / 2, np.full(robot.dof - axes, 0.3))  # m, rad
    strength = span * np.abs(robot.wrench_matrix(_bundled_move(name)[0, 0])).mean(axis=1)  # N, N·m
    sequence = Sequence.of(distributor, _motion(rng, _bundled_move(name), reach))
    motion, parameters = sequence.motion, sequence.parameters

    def wrench(least: float, most: float) -> Array:
        return np.asarray(strength * 10 ** rng.uniform(least, most) * rng.normal(size=robot.dof))

    def spells(mean: float) -> Iterator[slice]:
        for start in rng.integers(STEPS, size=rng.poisson(mean)):
            yield slice(start, start + int(STEPS ** rng.random()))

    for row, size in ((0, reach), (3, 10 * strength)):
        if rng.random() < 0.5:
            motion[:, row] += size * 10 ** rng.uniform(-8, -2.5) * rng.normal(size=(STEPS, robot.dof))
    for step in rng.integers(STEPS, size=rng.poisson(4)):
        motion[step, 3] += wrench(-2, 1)
    for spell in spells(1):
        motion[spell, 3] += wrench(-2, 0.5)
    for spell in spells(2):
        parameters["active"][spell, rng.choice(robot.cables, rng.choice([1, 1, 1, 2, 3]))] = 0
    for each, (least, largest) in CHANGED.items():
        for spell in spells(0.3 if each in parameters else 0):
            parameters[each][spell] = distributor.parameters[each] * least * (largest / least) ** rng.random()

    glitches = np.zeros(STEPS, dtype=bool)
    for step in rng.integers(STEPS, size=rng.poisson(2)):
        glitches[step] = True
        motion[step, rng.choice([0, 1, 2, 3, 3, 3])] += wrench(1, 30) if rng.random() < 0.9 else np.nan
    for values in (motion, *parameters.values()):
        values[...] = values.astype(np.float32)
    return sequence, glitches


def _motion(rng: np.random.Generator, bundled: Array, reach: Array) -> Array:
    """A part of the bundled move, rest on it, rest near it, or a swing about it that may leave the workspace."""
    kind, start = rng.integers(4), rng.choice([0, int(rng.integers(len(bundled) - STEPS))], p=[0.2, 0.8])
    if kind == 0:
        return bundled[start : start + STEPS].copy()
    motion = np.zeros((STEPS, *bundled.shape[1:]))
    motion[:, 0] = bundled[start, 0] + (kind == 2) * reach * rng.uniform(-0.4, 0.4, len(reach))
    if kind == 3:
        size, pace = reach * rng.uniform(0, 0.4, len(reach)), rng.uniform(0.5, 5, len(reach))
        phase = np.outer(np.arange(STEPS) / 1000, pace) + rng.uniform(0, 2 * np.pi, len(reach))
        for order in range(3):
            motion[:, order] += size * pace**order * np.sin(phase + order * np.pi / 2)
    return motion

"""The tensions' derivatives with respect to a robot's motion: the chain rule through W, w and what follows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Rows
from xacta.backends.newton.sensitivity import Sensitivity
from xacta.engine.engine import STEP_ARGUMENTS, Engine
from xacta.engine.series import MotionSeries, inputs_from
from xacta.errors import InputError
from xacta.mechanics.motion import Motion


@dataclass(frozen=True)
class MotionSensitivity(Sensitivity):
    """A `Sensitivity` with the derivatives by the motion, through W, w and every parameter that follows it.

    `result`, `W`, `w` and `parameters` are as there.

    Attributes:
        q: `q[i, j]` is dτ_i/dq_j.
        qd: The same for the velocity.
        qdd: The same for the acceleration.
        external: The same for the external wrench.
    """

    q: Array
    qd: Array
    qdd: Array
    external: Array


def sensitivity(engine: Engine, motion: Motion) -> MotionSensitivity:
    specification, still = engine.specification, np.zeros_like(motion.anchors)
    W, w, followed = inputs_from(specification, motion)
    found = engine.derivatives.at(W, w, specification.values | followed)
    units = np.split(np.eye(4 * len(w)), 4, axis=1)  # one row for each number of the motion
    dW, dw, changes = inputs_from(specification, motion, Motion._make([*units, still, still, still]))
    links = [(found.W, dW), (found.w, dw), *((found.parameters[name], each) for name, each in changes.items())]
    total = np.sum([outer.reshape(len(outer), -1) @ inner.reshape(len(inner), -1).T for outer, inner in links], axis=0)
    return MotionSensitivity(found.result, found.W, found.w, found.parameters, *np.split(total, 4, axis=1))


def rates_along(engine: Engine, series: MotionSeries, rows: Rows) -> Array:
    return engine.tension_rates(series.inputs(engine.specification, rows), series.rates(engine.specification, rows))


def casadi_function(engine: Engine, parameters: Sequence[str]) -> Any:
    """(q, qd, qdd, external, *parameters) → tension, with the robot's own anchors."""
    specification, robot = engine.specification, engine.specification.robot
    assert robot is not None
    names, sources = [specification.declaration.full_name(name) for name in parameters], specification.sources
    for name in sources.keys() & names:
        raise InputError(f"{name} follows the {sources[name]}, so it is no argument; to make it one, `set` it first")
    motion = [ca.MX.sym(name, robot.dof) for name in STEP_ARGUMENTS[:4]]
    anchors = [each.ravel() for each in Motion.at_rest(robot, np.zeros(robot.dof))[4:]]

    def quantity(name: str) -> Any:
        function, shape = robot.formulas.quantity(name)
        return ca.reshape(function(*motion, *anchors), *(*shape, 1)[1::-1]).T

    inner = engine.derivatives.function([*sources, *names], specification.values)
    given = inner.mx_in()[2 + len(sources) :]
    tension = inner(*map(quantity, ("W", "wrench", *sources.values())), *given)
    return ca.Function("tension", [*motion, *given], [tension], [*STEP_ARGUMENTS[:4], *names], ["tension"])

"""The tensions' derivatives with respect to a robot's motion: the chain rule through W, w and what follows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Rows
from xacta.backends.newton.sensitivity import Sensitivity
from xacta.engine.engine import STEP_ARGUMENTS, Engine
from xacta.engine.series import Inputs, MotionSeries, inputs_from
from xacta.errors import InputError
from xacta.mechanics.motion import Motion
from xacta.mechanics.payload import PAYLOAD, SHAPES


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

    def chained(rates: Inputs) -> Array:
        links = [(found.W, rates.W), (found.w, rates.w)]
        links += [(found.parameters[name], each) for name, each in rates.parameters.items() if name in found.parameters]
        return np.asarray(
            sum(outer.reshape(len(outer), -1) @ inner.reshape(len(inner), -1).T for outer, inner in links)
        )

    units = np.split(np.eye(4 * len(w)), 4, axis=1)  # one row for each number of the motion
    total = chained(inputs_from(specification, motion, Motion._make([*units, still, still, still])))
    parameters = dict(found.parameters)
    if specification.robot and (payload := specification.payload()) is not None:
        resting = Motion._make([*np.zeros((4, len(w))), still, still, still])
        by_payload = chained(inputs_from(specification, motion, resting, payload, np.eye(len(payload))))
        for name, shape in SHAPES[specification.robot.motion].items():
            own, by_payload = np.hsplit(by_payload, [prod(shape)])
            parameters[name] = own.reshape(-1, *shape)
    return MotionSensitivity(found.result, found.W, found.w, parameters, *np.split(total, 4, axis=1))


def rates_along(engine: Engine, series: MotionSeries, rows: Rows) -> Array:
    return engine.tension_rates(series.inputs(engine.specification, rows), series.rates(engine.specification, rows))


def casadi_function(engine: Engine, parameters: Sequence[str]) -> Any:
    """(q, qd, qdd, external, *parameters) → tension, with the robot's own anchors."""
    specification = engine.specification.ready_for({name: 0 for name in parameters if name in PAYLOAD})
    robot, extras = specification.robot, specification.declaration.extras.options
    assert robot is not None
    names, sources = [specification.declaration.full_name(name) for name in parameters], specification.sources
    for name in sources.keys() & names:
        raise InputError(f"{name} follows the {sources[name]}, so it is no argument; to make it one, `set` it first")
    motion = [ca.MX.sym(name, robot.dof) for name in STEP_ARGUMENTS[:4]]
    given = {name: ca.MX.sym(name, *(specification.values[name].shape or (1,))) for name in names}
    others = [each.ravel() for each in Motion.at_rest(robot, np.zeros(robot.dof))[4:]]
    if specification.is_loaded:
        numbers = (given.get(name, ca.DM(specification.values[name])) for name in SHAPES[robot.motion])
        others.append(ca.vertcat(*(ca.vec(each.T) for each in numbers)))

    def quantity(name: str) -> Any:
        function, shape = robot.formulas.quantity(name, loaded=specification.is_loaded)
        return ca.reshape(function(*motion, *others), *(*shape, 1)[1::-1]).T

    followed, own = ([name for name in each if name not in extras] for each in (sources, names))
    inner = engine.derivatives.function([*followed, *own], specification.values)
    tension = inner(*map(quantity, ("W", "wrench", *(sources[name] for name in followed))), *map(given.get, own))
    return ca.Function("tension", [*motion, *given.values()], [tension], [*STEP_ARGUMENTS[:4], *names], ["tension"])

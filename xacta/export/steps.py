"""What an export's control step must make of a motion, for its self-test."""

from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.codegen.names import as_field
from xacta.engine.series import inputs_from
from xacta.engine.specification import Specification
from xacta.mechanics.motion import Motion
from xacta.mechanics.payload import CENTER, INERTIA, MASS, SHAPES


def rounded(values: Array, digits: int) -> Array:
    """To that many digits of the largest value, so that a machine's last bits do not reach the exported bytes."""
    scale = float(np.abs(values).max()) or 1.0
    return np.round(values, digits - 1 - int(np.floor(np.log10(scale * 1.001)))) + 0.0


@dataclass(frozen=True)
class Step:
    """Each by its field of the state: what is `given`, what is then `found`, and the `commands` at that `tension`."""

    given: dict[str, Array]
    found: dict[str, Array]
    commands: dict[str, Array]
    tension: Array

    @property
    def fields(self) -> dict[str, Array]:
        return self.given | self.found | self.commands | ({"tension": self.tension} if self.commands else {})


def step_of(specification: Specification, motion: Motion, rng: np.random.Generator) -> Step:
    """With a made-up payload, if the export has one."""
    robot, problem, declaration = specification.robot, specification.problem, specification.declaration
    assert robot is not None
    payload = {}
    for name, shape in SHAPES[robot.motion].items() if specification.is_loaded else ():
        size = {MASS: robot.mass, CENTER: problem.rms_lever_arm, INERTIA: robot.mass * problem.rms_lever_arm**2}[name]
        shares = rng.uniform(0.2, 0.5, shape)
        payload[name] = np.asarray(rounded(size * (shares @ shares.T if len(shape) == 2 else shares), 6))
    _, w, followed = inputs_from(specification, motion, payload=specification.payload(payload))
    load = robot.mass * max(float(np.linalg.norm(robot.gravity)), 1)
    tension = specification.working * rounded(problem.lower + np.minimum((problem.upper - problem.lower) / 2, load), 6)
    outputs = declaration.function("outputs", list(declaration.extra_outputs.values()))
    commands = outputs.call([tension, 0, 0, declaration.pack(specification.values | followed)])
    found = {"work.w": w} | {f"parameters.{as_field(name)}": value for name, value in followed.items()}
    return Step(
        {f"parameters.{name}": value for name, value in payload.items()},
        {field: rounded(value, 10) for field, value in found.items()},
        {
            f"result.{x}": rounded(y.full().ravel(), 10)
            for x, y in zip(declaration.extra_outputs, commands, strict=True)
        },
        tension,
    )

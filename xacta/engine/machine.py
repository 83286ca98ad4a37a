"""A robot's payload and winches as run-time parameters of its controller."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.mechanics import Robot, payload, winches
from xacta.mechanics.forward_kinematics import RESIDUAL_SHARE, frame_size
from xacta.options import AUTOMATIC, Option
from xacta.symbolic.extras import Extras

WINCH = "winch_"
FOLLOWED = {"cable_length": "m", "cable_speed": "m/s", "cable_acceleration": "m/s²"}
STIFFNESS = Option(None, "EA of each cable, N", True, "cable", above=0, is_bound=True)
MAX_RESIDUAL = Option(1, "the most by which a cable's length may miss the pose that is located, m", True, above=0)


class Machine(Extras):
    """The payload, and any winches with the motion of their cables."""

    def __init__(self, robot: Robot) -> None:
        self.has_winches, shapes = robot.winches is not None, payload.SHAPES[robot.motion]
        options = {name: payload.PAYLOAD[name] for name in shapes}
        values: dict[str, Array] = {name: np.zeros(shape) for name, shape in shapes.items()}
        if robot.winches:
            stiffness = np.full(robot.cables, AUTOMATIC) if robot.axial_stiffness is None else robot.axial_stiffness
            own = winches.NUMBERS | {"axial_stiffness": STIFFNESS}
            numbers = winches.numbers_of(robot.winches) | {"axial_stiffness": stiffness}
            for source, unit in FOLLOWED.items():
                own[source] = Option(..., f"of each cable, {unit}", True, "cable", source=source)
                numbers[source] = np.full(robot.cables, np.nan)
            options |= {WINCH + name: each for name, each in own.items()}
            values |= {WINCH + name: each for name, each in numbers.items()}
            options["max_residual"] = MAX_RESIDUAL
            values["max_residual"] = np.array(float(f"{RESIDUAL_SHARE * frame_size(robot):.6g}"))
        self.options, self.values = options, values

    def outputs(self, symbols: Mapping[str, Expression], tension: Expression) -> dict[str, Expression]:
        if not self.has_winches:
            return {}
        length, speed, acceleration = (symbols[WINCH + name] for name in FOLLOWED)
        return winches_of(symbols).commands(length, speed, acceleration, tension)

    def conditions(self, symbols: Mapping[str, Expression]) -> Expression:
        """Each drum holds enough cable, even if none of it stretches."""
        if not self.has_winches:
            return ca.SX(0, 1)
        each = winches_of(symbols)
        return each.squared_radius(symbols[f"{WINCH}cable_length"] + each.dead_length)

    def in_full(self, name: str, given: object, samples: int | None) -> object:
        return payload.as_inertia(given, self.values[name].shape, samples) if name == payload.INERTIA else given


def winches_of(symbols: Mapping[str, Any]) -> winches.Winches:
    return winches.Winches(**{name: symbols[WINCH + name] for name in (*winches.NUMBERS, "axial_stiffness")})

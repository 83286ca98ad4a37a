"""Motors that have less torque the faster they wind."""

from typing import Any

import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import UnsupportedError, warn
from xacta.mechanics.winches import numbers_of
from xacta.options import of_robot, parameter
from xacta.problem import Constraint


class TorqueSpeed(Constraint):
    """Keep each motor below its torque–speed line. One margin a cable, in N:

        (stall_torque / r) (1 − ω / no_load_speed) − τ > 0,   r = drum_radius / gear_ratio,   ω = −v / r

    v is the cable's speed, positive while it pays out, so ω is positive while the motor winds in. The flat part of
    a drive's curve, where the current is the limit, is the cable's upper tension limit. Friction and the rotor's
    inertia are left out. Source: the steady state of a DC or permanent-magnet motor at its supply voltage.

    On a robot with winches, leave out `drum_radius` and `gear_ratio`, and they are the winches'.
    A result names the margins `torque_speed_1`, `torque_speed_2` and so on, by cable.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed.
        UnsupportedError: `drum_radius` is left to a winch whose radius changes as it turns.
    """

    stall_torque: float = parameter(doc="where each motor's line meets zero speed, N·m", per="cable", above=0)
    no_load_speed: float = parameter(doc="where it meets zero torque, rad/s", per="cable", above=0)
    drum_radius: float = of_robot(parameter(doc="radius of each drum, m", per="cable", above=0))
    gear_ratio: float = parameter(1.0, "turns of the motor for one of the drum", per="cable", above=0)
    speed: float = parameter(doc="cable speeds, m/s, positive when paying out", source="cable_speed")

    def for_robot(self, robot: Any) -> Constraint:
        if not robot.winches:
            return self
        winches, has_gear = numbers_of(robot.winches), np.any(self.gear_ratio != 1)
        if self.drum_radius is not None:
            if not has_gear and (winches["gear_ratio"] != 1).any():
                warn(f"{self.label} has its own drum_radius, so its gear_ratio is 1, and not that of the winches.")
            return self
        for cable in np.flatnonzero(winches["radius_per_turn"]):
            raise UnsupportedError(
                f"{self.label} takes a constant radius, but that of winch {robot.cable_names[cable]} changes."
                " Give drum_radius and gear_ratio yourself"
            )
        gear_ratio = self.gear_ratio if has_gear else winches["gear_ratio"]
        return self.replace(drum_radius=winches["drum_radius"], gear_ratio=gear_ratio)

    def margin(self, tension: Expression, W: Expression) -> Expression:
        radius = self.drum_radius / self.gear_ratio
        return self.stall_torque / radius * (1 + self.speed / (radius * self.no_load_speed)) - tension

    def twin(self, tension: Expression, W: Array) -> Expression:
        turning = -self.speed * self.gear_ratio / self.drum_radius
        torque = self.stall_torque * (self.no_load_speed - turning) / self.no_load_speed
        return torque * self.gear_ratio / self.drum_radius - tension

"""Winches and the stretch of their cables: between a cable's length and its motor's angle."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.errors import InputError
from xacta.options import Option

SATURATED = 20  # from here on, tanh rounds to 1
NUMBERS = {
    name: Option(0, doc, True, "cable", above, at_least, has_short_name=False)
    for name, doc, above, at_least in (
        ("drum_radius", "radius of the drum at the motor angle 0, m", 0, None),
        ("gear_ratio", "turns of the motor for one of the drum", 0, None),
        ("inertia", "inertia at the motor's shaft, kg·m²", None, 0),
        ("viscous_friction", "viscous friction at the motor's shaft, N·m·s/rad", None, 0),
        ("coulomb_friction", "Coulomb friction at the motor's shaft, N·m", None, 0),
        ("friction_speed", "motor speed over which Coulomb friction builds up, rad/s", 0, None),
        ("dead_length", "cable between the drum and the anchor, m", None, 0),
        ("zero_length", "unstretched cable that is off the drum at the motor angle 0, m", None, None),
        ("radius_per_turn", "radius that the drum loses with each turn that it pays out, m", None, 0),
    )
}


@dataclass(frozen=True)
class Winch:
    """A motor, a gear and a drum. With ℓ the cable's length, τ its tension, φ the drum's angle and θ the motor's:

        unstretched_length = (ℓ + dead_length) / (1 + τ / EA)
        unstretched_length − zero_length = drum_radius · φ − radius_per_turn · φ² / 4π,   θ = gear_ratio · φ
        motor_torque = r τ / gear_ratio − inertia · θ̈ − viscous_friction · θ̇
                       − coulomb_friction · tanh(θ̇ / friction_speed)

    r = drum_radius − radius_per_turn · φ / 2π is the present radius, and EA is the robot's `axial_stiffness`.
    The angle grows as the winch pays out, and the torque is positive when it pulls in.

    Args:
        drum_radius: In m, to the middle of the cable, at the motor angle 0.
        gear_ratio: The turns of the motor for one of the drum.
        inertia: Of the motor, the gear and the drum, at the motor's shaft, in kg·m².
        viscous_friction: At the motor's shaft, in N·m·s/rad.
        coulomb_friction: At the motor's shaft, in N·m.
        friction_speed: The motor speed in rad/s over which Coulomb friction builds up.
        dead_length: The cable between the drum and the anchor, in m. It stretches too.
        zero_length: The unstretched length in m, with the dead length, at the motor angle 0.
        radius_per_turn: The radius in m that the drum loses with each turn that it pays out.

    Raises:
        InputError: A value is one that no winch can have.
    """

    drum_radius: float
    gear_ratio: float = 1.0
    inertia: float = 0.0
    viscous_friction: float = 0.0
    coulomb_friction: float = 0.0
    friction_speed: float = 0.1
    dead_length: float = 0.0
    zero_length: float = 0.0
    radius_per_turn: float = 0.0

    def __post_init__(self) -> None:
        for name, declared in NUMBERS.items():
            label = f"Winch: {name}"
            vars(self)[name] = declared.check(label, as_finite(label, getattr(self, name), ()))

    def __repr__(self) -> str:
        changed = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return f"Winch({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"


def one_a_cable(winches: Winch | Sequence[Winch] | None, cables: int) -> tuple[Winch, ...] | None:
    if winches is None:
        return None
    listed = [winches] * cables if isinstance(winches, Winch) else winches
    if not isinstance(listed, list | tuple) or not all(isinstance(each, Winch) for each in listed):
        raise InputError(f"winches must be an xacta.Winch, or a list with one a cable, got {winches!r}")
    if len(listed) != cables:
        raise InputError(f"winches must be one xacta.Winch, or {cables} (one per cable), got {len(listed)}")
    return tuple(listed)


def numbers_of(winches: Sequence[Winch]) -> dict[str, Array]:
    """Each of a winch's numbers, with one entry a cable."""
    return {name: np.array([getattr(each, name) for each in winches]) for name in NUMBERS}


class Winches(SimpleNamespace):
    """The formulas of `Winch` for all cables. Each of the `NUMBERS` is a CasADi column, and so is `axial_stiffness`.

    That is negative for a cable that does not stretch.
    """

    def stretch(self, tension: Expression) -> Expression:
        """A cable's length over its unstretched length."""
        return 1 + ca.if_else(self.axial_stiffness > 0, tension / self.axial_stiffness, 0)

    def squared_radius(self, unstretched: Expression) -> Expression:
        """Of the drum, with that much cable off it. It is not above 0 if the drum never held so much."""
        return self.drum_radius**2 - self.radius_per_turn * (unstretched - self.zero_length) / np.pi

    def unwound(self, motor_angle: Expression) -> tuple[Expression, Expression]:
        """The unstretched length, and the drum's radius."""
        turned = motor_angle / self.gear_ratio
        radius = self.drum_radius - self.radius_per_turn * turned / (2 * np.pi)
        return self.zero_length + turned * (self.drum_radius + radius) / 2, radius

    def commands(
        self, length: Expression, speed: Expression, acceleration: Expression, tension: Expression
    ) -> dict[str, Any]:
        """What makes the cables move so, at constant tension."""
        shrink = 1 / self.stretch(tension)
        unstretched = (length + self.dead_length) * shrink
        radius = ca.sqrt(self.squared_radius(unstretched))
        turning = speed * shrink / radius
        gaining = (acceleration * shrink + self.radius_per_turn * turning**2 / (2 * np.pi)) / radius
        motor_speed = self.gear_ratio * turning
        friction = self.viscous_friction * motor_speed
        friction += self.coulomb_friction * _tanh(motor_speed / self.friction_speed)
        return {
            "unstretched_length": unstretched,
            "motor_angle": self.gear_ratio * 2 * (unstretched - self.zero_length) / (self.drum_radius + radius),
            "motor_speed": motor_speed,
            "motor_torque": radius * tension / self.gear_ratio - self.inertia * self.gear_ratio * gaining - friction,
        }


def _tanh(x: Expression) -> Expression:
    """To one rounding of 1. The C library's own takes three times as long as its exp, which is a tenth of a step."""
    return 1 - 2 / (ca.exp(2 * ca.fmin(ca.fmax(x, -SATURATED), SATURATED)) + 1)

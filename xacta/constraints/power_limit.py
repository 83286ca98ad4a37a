"""A limit on the power that the motors draw together."""

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.options import parameter
from xacta.problem import Constraint


class PowerLimit(Constraint):
    """Keep the motors' total power below `max_power`. One margin, in W:

        max_power − Σ τ_i (r(−v_i) − regeneration · r(v_i)) − Σ loss_i τ_i² > 0
        r(v) = (v + sqrt(v² + smoothing²)) / 2

    v_i is the cable's speed, positive while it pays out. r is max(v, 0), rounded so that tensions stay smooth
    when a winch reverses. With full regeneration and no loss the power is the platform's own, which the
    choice of tensions can only lower by missing the wrench. Source: power is force times speed.

    A result names the margin `power_limit`.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed.
    """

    max_power: float = parameter(doc="most power that the motors may draw together, W", above=0)
    speed: float = parameter(doc="cable speeds, m/s, positive when paying out", per="cable", source="cable_speed")
    regeneration: float = parameter(0.0, "share of braking power that returns to the supply", at_least=0)
    loss: float = parameter(0.0, "copper loss of each motor, W/N²", per="cable", at_least=0)
    smoothing: float = parameter(0.01, "speed over which a reversal is rounded off, m/s", above=0)

    def margin(self, tension: Expression, W: Expression) -> Expression:
        pace = ca.sqrt(self.speed**2 + self.smoothing**2)
        winding, paying_out = (pace - self.speed) / 2, (pace + self.speed) / 2
        drawn = ca.dot(winding - self.regeneration * paying_out, tension)
        return self.max_power - drawn - ca.dot(self.loss, tension**2)

    def twin(self, tension: Expression, W: Array) -> Expression:
        lost, kept = 1 - self.regeneration, 1 + self.regeneration
        per_newton = (lost * np.hypot(self.speed, self.smoothing) - kept * self.speed) / 2
        linear = self.max_power - per_newton @ tension
        return linear - self.loss @ tension**2 if np.any(self.loss) else linear

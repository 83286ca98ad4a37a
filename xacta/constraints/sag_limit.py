"""Cables that must stay nearly straight under their own weight."""

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.constraints.bases import UnderGravity
from xacta.options import parameter

UPRIGHT = 1e-9  # rad: keeps the slope of a vertical cable differentiable


class SagLimit(UnderGravity):
    """Keep each cable's sag below a share of its length. One margin a cable, in N:

        τ − density ‖gravity‖ length cos θ / (8 max_sag) > 0

    θ is the cable's angle above the level, and the sag is measured at right angles to its chord. The cable's weight
    still plays no part in W or w. Source: the parabola that a taut cable forms, which holds up to a sag of about 1/8.

    A result names the margins `sag_limit_1`, `sag_limit_2` and so on, by cable.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed. Also, when a solver is built, if
            `gravity` is zero or does not fit the robot.
    """

    density: float = parameter(doc="mass of each cable, kg/m", per="cable", above=0)
    max_sag: float = parameter(0.02, "the largest sag, as a share of the cable's length", per="cable", above=0)
    length: float = parameter(doc="cable lengths, m", source="cable_length")

    def margin(self, tension: Expression, W: Expression) -> Expression:
        gravity = self.gravity_for(W)
        directions = W[: len(gravity), :]
        across = ca.repmat(ca.DM(gravity), 1, W.shape[1]) - directions @ ca.diag(gravity[None] @ directions)
        load = self.density * ca.sqrt(ca.sum1(across**2).T + UPRIGHT**2 * gravity @ gravity)
        return tension - load * self.length / (8 * self.max_sag)

    def twin(self, tension: Expression, W: Array) -> Expression:
        gravity = self.gravity_for(W)
        across = np.sqrt(np.maximum(gravity @ gravity - (gravity @ W[: len(gravity)]) ** 2, 0))
        return tension - self.density * across * self.length / self.max_sag / 8

"""Bases that friction holds in place."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.constraints.bases import OnTheGround, check_cables, check_structures, ground_frame, pull
from xacta.options import option, parameter, recent
from xacta.problem import Cone


class NoSlip(OnTheGround):
    """Keep each base inside its friction cone. One margin a base, in N:

        (friction / safety_factor) n − ‖f‖ > 0,   n = mass ‖gravity‖ + Σ (up · u_i) τ_i

    `up` is opposite to gravity, and f is the rest of Σ u_i τ_i over the base's cables.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section V, as a second-order cone.

    A result names the margins `no_slip_1`, `no_slip_2` and so on. A robot file with bases brings this constraint
    along.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed. Also, when a solver is built, if a
            base names a cable that does not exist, or `gravity` does not fit the robot.
    """

    structures: Sequence[Sequence[int]] = option(doc="the cables of each base, counted from 0")
    mass: float = parameter(doc="mass of each base, kg", per="structures", above=0)
    friction: float = parameter(doc="coefficient of static friction, no unit", per="structures", above=0)
    safety_factor: float = recent(parameter(1.0, "the friction is divided by this, to keep some in reserve", above=0))

    def margin(self, tension: Expression, W: Expression) -> list[Cone]:
        strength, up, level = ground_frame(self.gravity_for(W))
        cones = []
        for k, cables in enumerate(check_structures(self, self.structures)):
            force = pull(W, tension, check_cables(self, cables, W), up.numel())
            normal = ca.SX(self.mass)[k] * strength + ca.dot(up, force)
            cones.append(Cone(ca.SX(self.friction)[k] / self.safety_factor * normal, level @ force))
        return cones

    def twin(self, tension: Expression, W: Array) -> list[Cone]:
        gravity = self.gravity_for(W)
        down = gravity / np.linalg.norm(gravity)
        cones = []
        for cables, mass, friction in zip(self.structures, np.ravel(self.mass), np.ravel(self.friction), strict=True):
            load = mass * gravity - W[: len(down), list(cables)] @ tension[list(cables)]
            cones.append(
                Cone(friction * (down @ load) / self.safety_factor, (np.eye(len(down)) - np.outer(down, down)) @ load)
            )
        return cones

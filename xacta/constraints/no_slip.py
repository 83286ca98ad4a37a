"""Bases that friction holds in place."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.constraints.bases import OnTheGround, check_cables, check_structures, pull
from xacta.options import option, parameter, recent
from xacta.problem import Cone


class NoSlip(OnTheGround):
    """Keep each base inside its friction cone. One margin a base, in N:

        (friction / safety_factor) n − ‖f‖ > 0,   n up + f = mass (acceleration − gravity) + Σ u_i τ_i

    The sum runs over the base's cables. `up` is the ground's normal, and f lies along the ground. EAC uses all of the
    friction, so a real base, whose winches lag, creeps unless `safety_factor` is a little above 1.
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
        cones = []
        for k, given in enumerate(check_structures(self, self.structures)):
            cables, mass = check_cables(self, given, W), ca.SX(self.mass)[k]
            up, level, pressing, dragging = self._ground(W, k, self.structures)
            force = pull(W, tension, cables, up.numel())
            normal = mass * pressing + ca.dot(up, force)
            cones.append(
                Cone(ca.SX(self.friction)[k] / self._ours("safety_factor") * normal, mass * dragging + level @ force)
            )
        return cones

    def twin(self, tension: Expression, W: Array) -> list[Cone]:
        cones = []
        for k, (mass, friction) in enumerate(zip(np.ravel(self.mass), np.ravel(self.friction), strict=True)):
            (down, gravity), cables = self._ground_in_numbers(W, k, self.structures), list(self.structures[k])
            load = mass * gravity - W[: len(down), cables] @ tension[cables]
            sideways = (np.eye(len(down)) - np.outer(down, down)) @ load
            cones.append(Cone(friction * (down @ load) / self._ours("safety_factor"), sideways))
        return cones

"""The platform's vibrations on its cables, and a PD term that has a bandwidth for each.

Feedback reaches the platform through springs, so it cannot be faster than the platform rings on them. The turns of a
small platform may ring 50 times slower than its shifts, and one bandwidth for all would have to suit the slowest.
"""

from typing import NamedTuple

import numpy as np

from xacta.arrays import Array, Rows
from xacta.mechanics.motion import Motion
from xacta.simulation.drums import Drums
from xacta.simulation.scenario import Scenario

VELOCITY_FILTER = 10  # bandwidths: the cut-off of the differentiator that gives the velocity
SHARE_OF_RESONANCE = 1 / 3  # the most that a mode's bandwidth may be
RIGID = 1e-15  # m/N: the compliance of a cable that does not stretch


class Linear(NamedTuple):
    """A robot at one pose, or at a stack of them. Its winches are as their cables feel them."""

    M: Array
    W: Array  # with zeros for the cables that do not work
    compliance: Array  # m/N
    winch_mass: Array  # kg
    winch_damping: Array  # N·s/m


def linearised(scenario: Scenario, desired: Motion, steps: Rows) -> Linear:
    """The plant at those control steps."""
    formulas, drums = scenario.plant.formulas, Drums(scenario.plant)
    M, W, length = (
        desired.quantity(formulas, name, None, scenario.packed_payload(steps))
        for name in ("mass_matrix", "W", "cable_length")
    )
    reach, compliance = drums.reach(drums.angle(length, 0 * length)), drums.compliance * (length + drums.dead_length)
    W = W * scenario.commanded[steps][:, None, :]
    return Linear(M, W, np.maximum(compliance, RIGID), drums.inertia / reach**2, drums.viscous / reach**2)


class Modes(NamedTuple):
    """At one pose, or at a stack of them. `shapes` has one column a mode."""

    bandwidths: Array
    shapes: Array

    @classmethod
    def of(cls, robot: Linear, bandwidth: float) -> "Modes":
        root = np.linalg.inv(np.linalg.cholesky(robot.M))
        scaled = root @ robot.W
        squares, shapes = np.linalg.eigh(scaled / robot.compliance[..., None, :] @ scaled.swapaxes(-1, -2))
        allowed = SHARE_OF_RESONANCE * np.sqrt(np.maximum(squares, 0))
        return cls(np.minimum(allowed, bandwidth), root.swapaxes(-1, -2) @ shapes)

    def scaled(self, factor: float) -> "Modes":
        return self._replace(bandwidths=factor * self.bandwidths)

    def gains(self, period: float) -> tuple[Array, Array, Array]:
        """The proportional and the derivative gain, and the share of its input that the filter takes in a period."""
        omega, inverse = self.bandwidths[..., None, :], np.linalg.inv(self.shapes)
        taken = -np.expm1(-VELOCITY_FILTER * omega * period)
        return self.shapes * omega**2 @ inverse, self.shapes * 2 * omega @ inverse, self.shapes * taken @ inverse

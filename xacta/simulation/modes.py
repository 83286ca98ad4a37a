"""The platform's vibrations on its cables, and the feedback that encoders allow in each.

An encoder sees the platform through a spring. Above the frequency at which the platform rings on that spring, it sees
mostly the stretch, and feedback on it is unstable. So each mode's bandwidth stays well below that mode's frequency.
"""

from typing import NamedTuple

import numpy as np

from xacta.arrays import Array, Rows
from xacta.mechanics.motion import Motion
from xacta.simulation.drums import Drums
from xacta.simulation.scenario import Scenario

VELOCITY_FILTER = 10  # bandwidths: the cut-off of the differentiator that gives the velocity
SHARE_OF_RESONANCE = 1 / 6  # the filtered PD term has a gain of 21 bandwidths², and 21 / 6² is safely below 1
RIGID = 1e-15  # m/N: the compliance of a cable that does not stretch


class Linear(NamedTuple):
    """A robot at one pose, or at a stack of them. Its winches are as their cables feel them."""

    M: Array
    W: Array  # with zeros for the cables that do not work
    compliance: Array  # m/N
    winch_mass: Array  # kg
    winch_damping: Array  # N·s/m


def linearised(scenario: Scenario, desired: Motion, steps: Rows, drums: Drums | None = None) -> Linear:
    """The robot as its controller believes in it or, given its `drums`, the plant."""
    formulas = (scenario.plant if drums else scenario.believed).formulas
    payload = scenario.specification.payload({name: each[steps] for name, each in scenario.schedule.items()})
    M, W, length = (desired.quantity(formulas, name, None, payload) for name in ("mass_matrix", "W", "cable_length"))
    if drums:
        reach, compliance = (
            drums.reach(drums.angle(length, 0 * length)),
            drums.compliance * (length + drums.dead_length),
        )
        winches = drums.inertia, drums.viscous
    else:
        radius, gear, dead, EA = (
            scenario.winch(name, steps) for name in ("drum_radius", "gear_ratio", "dead_length", "axial_stiffness")
        )
        reach, compliance = radius / gear, (length + dead) / EA
        winches = scenario.winch("inertia", steps), scenario.winch("viscous_friction", steps)
    W = W * scenario.commanded[steps][:, None, :]
    return Linear(M, W, np.maximum(compliance, RIGID), *(each / reach**2 for each in winches))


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

    def gains(self, period: float) -> tuple[Array, Array, Array]:
        """The proportional and the derivative gain, and the share of its input that the filter takes in a period."""
        omega, inverse = self.bandwidths[..., None, :], np.linalg.inv(self.shapes)
        taken = -np.expm1(-VELOCITY_FILTER * omega * period)
        return self.shapes * omega**2 @ inverse, self.shapes * 2 * omega @ inverse, self.shapes * taken @ inverse

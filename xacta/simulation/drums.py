"""The winches of a plant as bodies: what cable a motor's angle has paid out, and what resists its turning."""

import numpy as np

from xacta.arrays import Array
from xacta.errors import UnsupportedError
from xacta.mechanics import Robot

NUMBERS = ("drum_radius", "gear_ratio", "radius_per_turn", "zero_length", "dead_length")
NEWTON_STEPS = 30
LIGHTEST_WINCH = 1e-3  # of the platform's mass, as the cable feels it


class Drums:
    """Each attribute has one entry a cable. Angles, inertia and friction are those at the motor's shaft."""

    def __init__(self, robot: Robot) -> None:
        def each(name: str) -> Array:
            assert robot.winches is not None
            return np.array([getattr(winch, name) for winch in robot.winches], dtype=float)

        radius, gear, layer, self._zero_length, self.dead_length = map(each, NUMBERS)
        inertia, self.viscous, self.coulomb = map(each, ("inertia", "viscous_friction", "coulomb_friction"))
        self._reach, self._taper, self._robot = radius / gear, layer / (2 * np.pi * gear**2), robot
        self.inertia = np.maximum(inertia, LIGHTEST_WINCH * robot.mass * self._reach**2)
        self.compliance = np.zeros(robot.cables) if robot.axial_stiffness is None else 1 / robot.axial_stiffness

    def reach(self, angle: Array) -> Array:
        """The metres of cable that the next radian pays out."""
        return self._reach - self._taper * angle

    def paid_out(self, angle: Array) -> Array:
        """The cable off the drum in m, unstretched. `reach` is linear, so its mean is its value halfway."""
        return self._zero_length + angle * self.reach(angle / 2)

    def angle(self, length: Array, tension: Array) -> Array:
        """The angle at which a cable of this length from its anchor has this tension, by Hooke's law."""
        wanted, angle = (length + self.dead_length) / (1 + tension * self.compliance), np.zeros_like(length)
        for _ in range(NEWTON_STEPS):
            miss = wanted - self.paid_out(angle)
            if not (short := np.abs(miss) > 1e-13 * (wanted + np.abs(self._zero_length))).any():
                return angle
            angle = angle + miss / self.reach(angle)
        cable = short.argmax()
        raise UnsupportedError(
            f"cannot simulate {self._robot.name!r}: the drum of cable {self._robot.cable_names[cable]} is empty"
            f" before it has paid out {wanted[cable]:.4g} m. Check its radius_per_turn and zero_length"
        )

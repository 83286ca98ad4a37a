"""What a winch does to a commanded tension. Its lag is part of the MuJoCo model."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.mechanics import Robot

LONGEST_STEP, SHORTEST_STEP = 1e-3, 5e-6  # s, of the physics
STEPS_A_LAG, STEPS_A_CYCLE = 2, 20


@dataclass(frozen=True)
class Response:
    """From command to tension: 1 / (lag s + 1) · ω² / (s² + 2 damping ω s + ω²), with ω = 2π resonance."""

    lag: float
    resonance: float | None
    damping: float

    def substeps(self, period: float) -> int:
        """The steps of the physics in one control period."""
        longest = LONGEST_STEP
        if self.lag:
            if self.lag < (least := STEPS_A_LAG * SHORTEST_STEP):
                raise InputError(f"lag must be 0, or at least {least:g} s, got {self.lag:g}")
            longest = min(longest, self.lag / STEPS_A_LAG)
        if self.resonance:
            if self.resonance > (most := 1 / (STEPS_A_CYCLE * SHORTEST_STEP)):
                raise InputError(f"resonance must be at most {most:g} Hz, got {self.resonance:g}")
            longest = min(longest, 1 / (STEPS_A_CYCLE * self.resonance))
        return max(1, ceil(period / longest - 1e-9))

    def oscillator(self) -> Array:
        """A in d/dt (τ, τ', command) = A (τ, τ', command), for the resonance alone."""
        omega = 2 * np.pi * (self.resonance or 0)
        return np.array([[0, 1, 0], [-(omega**2), -2 * self.damping * omega, omega**2], [0, 0, 0]])


class Winches:
    """A command is held between 0 and the upper limit, and to the robot's `max_rate`. Then it rings."""

    def __init__(self, robot: Robot, response: Response, period: float, tension: Array) -> None:
        from scipy.linalg import expm

        self._upper, self._max_step = robot.upper, None if robot.max_rate is None else robot.max_rate * period
        start = np.clip(tension, 0, robot.upper)
        self._state = np.array([start, np.zeros_like(start), start])  # the tension, its rate and the command
        self.demand: Array = self._state[2]
        step = period / response.substeps(period)
        self._transition = expm(response.oscillator() * step) if response.resonance else None

    def command(self, tension: Array) -> None:
        if self._max_step is not None:
            tension = np.clip(tension, self.demand - self._max_step, self.demand + self._max_step)
        np.fmin(np.fmax(tension, 0), self._upper, out=self.demand)

    def advance(self) -> Array:
        """The mean tension over the next step of the physics, before the lag."""
        if self._transition is None:
            return self.demand
        before = self._state[0].copy()
        self._state[:] = self._transition @ self._state
        return np.asarray((before + self._state[0]) / 2)

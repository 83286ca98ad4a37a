"""What a drive does to its command. The lag of a tension or a torque is part of the MuJoCo model."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError

LONGEST_STEP, SHORTEST_STEP = 1e-3, 5e-6  # s, of the physics
STEPS_A_LAG, STEPS_A_CYCLE = 2, 20


@dataclass(frozen=True)
class Response:
    """From a command to its effect: 1 / (lag s + 1) · ω² / (s² + 2 damping ω s + ω²), with ω = 2π resonance."""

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
    """Drives that take a tension or a torque, which then rings.

    With `upper`, a command is first held between 0 and that, and to `max_rate`.
    """

    def __init__(
        self, response: Response, period: float, start: Array, upper: Array | None = None, max_rate: Array | None = None
    ) -> None:
        from scipy.linalg import expm

        self._limits = (-np.inf, np.inf) if upper is None else (0, upper)
        self._max_step, start = None if max_rate is None else max_rate * period, np.clip(start, *self._limits)
        self._state = np.array([start, np.zeros_like(start), start])  # the output, its rate and the command
        self.demand: Array = self._state[2]
        step = period / response.substeps(period)
        self._transition = expm(response.oscillator() * step) if response.resonance else None

    def command(self, value: Array) -> None:
        if self._max_step is not None:
            value = np.clip(value, self.demand - self._max_step, self.demand + self._max_step)
        np.fmin(np.fmax(value, self._limits[0]), self._limits[1], out=self.demand)

    def advance(self) -> Array:
        """The mean output over the next step of the physics, before the lag."""
        if self._transition is None:
            return self.demand
        before = self._state[0].copy()
        self._state[:] = self._transition @ self._state
        return np.asarray((before + self._state[0]) / 2)


class Servos:
    """Drives that take an angle and a speed, and follow the line that those give, whatever torque it takes."""

    def __init__(self, response: Response, period: float, angle: Array, speed: Array) -> None:
        from scipy.linalg import expm

        self._state = np.array([angle, angle, speed, angle, speed])  # after the lag; ringing; commanded
        rates, source = np.zeros((5, 5)), 1 if response.resonance else 3
        rates[1:4, 1:4], rates[3, 4] = response.oscillator(), 1
        if response.lag:
            rates[0, [0, source]] = -1 / response.lag, 1 / response.lag
        self._output, self._transition = 0 if response.lag else source, expm(rates * period / response.substeps(period))

    def command(self, value: Array) -> None:
        """The angles and the speeds, as two rows."""
        self._state[3:] = value

    def advance(self) -> Array:
        """The angles at the end of the next step of the physics."""
        self._state = self._transition @ self._state
        return np.asarray(self._state[self._output])

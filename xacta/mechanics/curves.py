"""Named quantities as functions of time, with their derivatives: the analytic kinds."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import factorial, perm
from typing import Protocol

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.mechanics.stacks import of_time

TIMING_LAWS: dict[str, Callable[[Expression], Expression]] = {  # share of the time → share of the path
    "quintic": lambda u: u**3 * (10 - 15 * u + 6 * u**2),
    "cubic": lambda u: u**2 * (3 - 2 * u),
    "linear": lambda u: u,
}


class Curve(Protocol):
    names: tuple[str, ...]

    def __call__(self, times: Array, order: int) -> Array:
        """The derivative of that order (0 to 3): one row a time, one column a name."""


class Formula:
    """CasADi expressions of the symbol `time`, differentiated exactly."""

    def __init__(self, names: Sequence[str], time: Expression, values: Expression) -> None:
        self.names = tuple(names)
        self._derivatives = []
        for order in range(4):
            self._derivatives.append(ca.Function(f"derivative_{order}", [time], [ca.densify(values)]))
            values = ca.jacobian(values, time)

    def __call__(self, times: Array, order: int) -> Array:
        return self._evaluators[order](times)

    def __getstate__(self) -> dict[str, object]:
        return {"names": self.names, "_derivatives": self._derivatives}

    @cached_property
    def _evaluators(self) -> list[Callable[[Array], Array]]:
        return [of_time(each) for each in self._derivatives]


class Waypoints:
    """One polynomial from each waypoint to the next (Hermite interpolation).

    `states` holds the values, then perhaps the velocities, then perhaps the accelerations, each with one row
    a waypoint. The pieces meet them all, and so are linear, cubic or quintic.
    """

    def __init__(self, names: Sequence[str], times: Array, states: Sequence[Array]) -> None:
        self.names = tuple(names)
        self._starts, self._spans = times[:-1], np.diff(times)
        orders, powers = range(len(states)), range(2 * len(states))
        # In the share u of a piece's time: what the coefficient of each uᵖ adds to each end's derivatives.
        at_start = [[factorial(order) * (power == order) for power in powers] for order in orders]
        at_end = [[perm(power, order) for power in powers] for order in orders]
        self._origins = states[0][:-1]  # kept apart, so that a coordinate at rest has derivatives of exactly 0
        ends = [
            (states[order][end] - (0 if order else self._origins)) * self._spans[:, None] ** order
            for end in (slice(None, -1), slice(1, None))
            for order in orders
        ]
        self._coefficients = np.linalg.solve(np.array(at_start + at_end, dtype=float), np.stack(ends, axis=1))

    def __call__(self, times: Array, order: int) -> Array:
        piece = np.maximum(np.searchsorted(self._starts, times, side="right") - 1, 0)
        span = self._spans[piece, None]
        share = (times - self._starts[piece])[:, None] / span
        total = np.zeros((len(times), len(self.names)))
        for power in reversed(range(order, self._coefficients.shape[1])):
            total = total * share + perm(power, order) * self._coefficients[piece, power]
        return np.asarray(total / span**order if order else total + self._origins[piece])

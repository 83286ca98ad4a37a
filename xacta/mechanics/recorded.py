"""Quantities known only at sample times. Missing derivatives, and times between, come from a spline."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from xacta.arrays import Array
from xacta.errors import warn
from xacta.mechanics.filtering import low_pass
from xacta.mechanics.names import ANGLES

DEGREE = 5  # the lowest odd degree with a continuous jerk
ENOUGH_ROWS = 4 * DEGREE  # to judge noise, or a given derivative
NOISE_SHARE = 0.3  # warn when noise is this share of the accelerations, by root mean square …
NOISE_FLOOR = 0.01  # … and above this many m/s² or rad/s², a thousandth of gravity
NOISE_GAIN = 13.0  # how much a fourth difference amplifies a spline's second derivative of white noise
MISMATCH_SHARE = 0.2  # warn when a given derivative misses the column before it by this share of its range

_KNOTS: WeakValueDictionary[int, Array] = WeakValueDictionary()  # by the identity of the times that they came from


class Recorded:
    """One quantity. `columns` holds its values, velocities and accelerations; the last two may be None.

    A missing derivative comes from the highest given one below it. With `smooth` (Hz), each column is
    low-pass filtered first.
    """

    def __init__(self, name: str, times: Array, columns: Sequence[Array | None], smooth: float | None = None) -> None:
        self.names: tuple[str, ...] = (name,)
        self._times, self._smooth = times, smooth
        self._given = {order: np.array(column) for order, column in enumerate(columns) if column is not None}
        if name in ANGLES:
            self._given[0] = np.unwrap(self._given[0])
        self._splines: dict[int, Any] = {}

    @cached_property
    def _constant(self) -> set[int]:
        return {order for order, column in self._given.items() if (column == column[0]).all()}

    def __call__(self, times: Array, order: int) -> Array:
        source = max(given for given in self._given if given <= order)
        column = self._given[source]
        if source in self._constant:
            return np.full((len(times), 1), column[0] if order == source else 0.0)
        first = int(np.searchsorted(self._times, times[0]))
        rows = slice(first, first + len(times))
        if order == source and self._smooth is None and np.array_equal(times, self._times[rows]):
            return column[rows, None]
        if source not in self._splines:
            self._splines[source] = _fit(self._times, column - column[0], self._smooth)
        values = self._splines[source](times, nu=order - source)
        return np.asarray(values + column[0] if order == source else values)[:, None]

    def noise(self) -> float:
        """The size of the noise in the accelerations, or 0 if they are given or it does not matter."""
        if 2 in self._given or len(self._times) < ENOUGH_ROWS:
            return 0.0
        accelerations = self(self._times, 2)[:, 0]
        noise = _rms(np.diff(accelerations, 4)) / NOISE_GAIN
        return noise if noise > max(NOISE_FLOOR, NOISE_SHARE * _rms(accelerations)) else 0.0

    def contradictions(self) -> list[str]:
        """The given derivatives whose integrals do not lead back to the columns before them."""
        return [
            f"the {('velocity', 'acceleration')[order - 1]} of {self.names[0]}"
            for order in sorted(self._given.keys() - {0})
            if len(self._times) > ENOUGH_ROWS
            and contradicts(self._times, self(self._times, order - 1)[:, 0], self._given[order])
        ]


def contradicts(times: Array, values: Array, rates: Array) -> bool:
    """Whether the integral of `rates` fails to lead back to `values`. It takes two samples or more."""
    steps = np.diff(times)
    integral = np.concatenate([[0], np.cumsum(steps * (rates[1:] + rates[:-1]) / 2)])
    stride = max(1, len(steps) // 10)  # long enough to outgrow noise, short enough for a bias not to add up
    change, expected = (each[stride:] - each[:-stride] for each in (values, integral))
    noise = _rms(np.diff(values, 4)) / 2 if len(values) > ENOUGH_ROWS else 0.0
    return _rms(change - expected) > MISMATCH_SHARE * max(_rms(change), _rms(expected)) + noise + 1e-4


def warn_of_doubts(subject: str, curves: Sequence[Recorded]) -> None:
    """Say so if the accelerations of these coordinates cannot be trusted."""
    noisy = [
        f"{curve.names[0]} (about {noise:.2g} {'rad' if curve.names[0] in ANGLES else 'm'}/s²)"
        for curve in curves
        if (noise := curve.noise())
    ]
    if noisy:
        warn(
            f"{subject}: noise or rounding dominates the accelerations of {', '.join(noisy)}, and so the"
            " tensions. Give acceleration columns or more digits, or set `smooth` to a cut-off in Hz."
        )
    if wrong := [text for curve in curves for text in curve.contradictions()]:
        warn(
            f"{subject}: the given derivatives disagree with the motion: {', '.join(wrong)}. They are used as"
            " given; check their units, and that rates of angles are Euler rates."
        )


def _fit(times: Array, values: Array, smooth: float | None) -> Any:
    from scipy.interpolate import BSpline, make_interp_spline

    degree = min(DEGREE, len(times) - 1)
    spline = make_interp_spline(times, values if smooth is None else low_pass(times, values, smooth), k=degree)
    shared = _KNOTS.setdefault(id(times), spline.t)  # a long log's knots take as much memory as its poses
    return BSpline(shared, spline.c, degree) if np.array_equal(shared, spline.t) else spline


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))

"""A motion and its sample times, with any external wrench and moving anchors."""

import copy
from collections.abc import Callable, Sequence
from math import ceil
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_finite
from xacta.errors import InputError
from xacta.mechanics.curves import Curve
from xacta.mechanics.names import COORDINATES, LOADS, anchor_names, coordinate_names
from xacta.mechanics.recorded import Recorded, warn_of_doubts
from xacta.mechanics.recording import Recording
from xacta.mechanics.tracing import call, curves_of

MAX_SAMPLES = 10_000_000
DEFAULT_RATE = 1000.0  # Hz
Kind = TypeVar("Kind", bound="Trajectory")


class Trajectory:
    """Poses `q`, shaped (N, coordinates), at the times `t`, in SI units and radians.

    Derivatives that are left out come from a spline through the poses. A single pose is at rest. Unless `qdd` is
    given, the samples are judged as a log's are, and lost frames and rounded times are mended with a warning.

    Args:
        t: N increasing times, in s. Their steps may be uneven.
        q: The poses, one row a sample, in m and rad.
        qd: Their rates, in m/s and rad/s. The rates of the angles are not the angular velocity.
        qdd: Their second derivatives, in m/s² and rad/s².
        coordinates: The name of each column of `q`, from `x y z rx ry rz`. By default two, three and six columns
            mean `x y`, `x y z` and all six.
        external: The external wrench on the platform, in N and N·m, with one column a coordinate. It has one row
            a sample, or is one row for all of them.
        anchors: The places of anchors that move, in m in the world frame, shaped (N, m, 2 or 3).
        smooth: The cut-off, in Hz, of a low-pass filter for noisy samples. By default nothing is filtered.
        name: What messages and titles call the trajectory.

    Attributes:
        t: The times of the samples, in s.
        name: The trajectory's name.
        coordinates: The name of each column of `q`.
        names: Every quantity that the trajectory gives: its coordinates, loads such as `fz`, and anchors such as
            `anchor_1_x`.

    Raises:
        InputError: An array has the wrong shape or is not finite, the times do not increase, a coordinate is
            unknown, or there are more than 10,000,000 samples.

    Warns:
        XactaWarning: The samples have lost frames, jumps, gaps or rounded times, the given derivatives contradict
            the poses, or noise dominates the accelerations.
    """

    def __init__(
        self,
        t: ArrayLike,
        q: ArrayLike,
        qd: ArrayLike | None = None,
        qdd: ArrayLike | None = None,
        *,
        coordinates: Sequence[str] | None = None,
        external: ArrayLike | None = None,
        anchors: ArrayLike | None = None,
        smooth: float | None = None,
        name: str = "poses",
    ) -> None:
        times, smooth = increasing_times(t), None if smooth is None else positive("smooth", smooth)
        poses = as_finite("q", q, (len(times), None))
        names = coordinate_names(poses.shape[1], coordinates)
        values = dict(zip(names, poses.T, strict=True))
        for order, label, rates in (("v", "qd", qd), ("a", "qdd", qdd)):
            if rates is not None:
                values.update(
                    zip((order + each for each in names), as_finite(label, rates, poses.shape).T, strict=True)
                )
        if external is not None:
            loads = as_finite("external", external)
            loads = as_finite("external", np.tile(loads, (len(times), 1)) if loads.ndim == 1 else loads, poses.shape)
            values.update(zip((LOADS[label] for label in names), loads.T, strict=True))
        if anchors is not None:
            points = as_finite("anchors", anchors, (len(times), None, None))
            values.update(zip(_anchor_names(points.shape[1:]), points.reshape(len(times), -1).T, strict=True))
        recording = Recording(f"trajectory {name!r}", times, values, np.arange(len(times)), is_file=False)
        is_exact = qdd is not None and smooth is None  # then nothing is differentiated
        if not is_exact:
            recording.mend_times()
        self._assemble(recording.times, recording.curves(smooth, is_exact), name)

    @classmethod
    def from_function(
        cls,
        pose: Callable[[Any], Any],
        duration: float,
        rate: float = DEFAULT_RATE,
        *,
        coordinates: Sequence[str] | None = None,
        external: Callable[[Any], Any] | None = None,
        anchors: Callable[[Any], Any] | None = None,
        name: str = "function",
    ) -> Self:
        """Sample `pose(t)` from 0 to `duration` s at `rate` Hz; `external(t)` and `anchors(t)` likewise.

        Derivatives are exact if a function also works on a CasADi symbol, as NumPy's arithmetic does.

        Args:
            pose: A function from the time in s to the pose, in m and rad.
            duration: How long the motion lasts, in s.
            rate: Samples a second. The step shrinks slightly if it does not divide the duration.
            coordinates: The name of each number in a pose, as for `Trajectory`.
            external: A function from the time to the external wrench, in N and N·m, with one number a coordinate.
            anchors: A function from the time to the anchors' places, in m, with one row a cable.
            name: What messages and titles call the trajectory.

        Returns:
            The trajectory, with a sample at each end.

        Raises:
            InputError: A function is not callable or returns the wrong shape, `duration` or `rate` is not a
                positive number, or there would be more than 10,000,000 samples.

        Warns:
            XactaWarning: A function does not work on a symbol, so its derivatives come from a spline.
        """
        for label, function in (("pose", pose), ("external", external), ("anchors", anchors)):
            if not callable(function) and (function is not None or label == "pose"):
                raise InputError(f"{label} must be a function of time, got {type(function).__name__}")
        times = even_times(0.0, positive("duration", duration), rate)
        names = coordinate_names(len(as_finite("pose(0)", call("pose", pose, 0.0), (None,))), coordinates)
        curves = curves_of("pose", pose, names, times)
        warn_of_doubts(f"trajectory {name!r}", [curve for curve in curves if isinstance(curve, Recorded)])
        if external is not None:
            as_finite("external(0)", call("external", external, 0.0), (len(names),))
            curves += curves_of("external", external, [LOADS[label] for label in names], times)
        if anchors is not None:
            curves += curves_of("anchors", anchors, _anchor_names(call("anchors", anchors, 0.0).shape), times)
        return from_curves(cls, times, curves, name)

    def _assemble(self, times: Array, curves: Sequence[Curve], name: str) -> None:
        times.flags.writeable = False  # the splines share them
        self.name, self.t = name, times
        self.names: tuple[str, ...] = tuple(label for curve in curves for label in curve.names)
        self.coordinates: tuple[str, ...] = tuple(label for label in self.names if label in COORDINATES)
        self._curves, self._span = tuple(curves), (float(times[0]), float(times[-1]))

    @property
    def q(self) -> Array:
        """The poses, in m and rad, with one row a sample and one column for each of `coordinates`."""
        return self.values(self.coordinates)

    @property
    def qd(self) -> Array:
        """The rates of the poses, in m/s and rad/s, shaped like `q`."""
        return self.values(self.coordinates, 1)

    @property
    def qdd(self) -> Array:
        """The second derivatives of the poses, in m/s² and rad/s², shaped like `q`."""
        return self.values(self.coordinates, 2)

    @property
    def qddd(self) -> Array:
        """The jerk, in m/s³ and rad/s³, shaped like `q`."""
        return self.values(self.coordinates, 3)

    def values(self, names: Sequence[str], order: int = 0) -> Array:
        """Some of the trajectory's quantities, or their time derivatives, at each sample.

        Args:
            names: The quantities, such as `["x", "fz"]`. One that the trajectory does not give is 0.
            order: The order of the derivative, from 0 to 3.

        Returns:
            One row a sample and one column a name, in SI units and radians.

        Raises:
            InputError: A value is not finite, as where a formula divides by zero.
        """
        result = np.zeros((len(self.t), len(names)))
        for curve in self._curves:
            if shared := [name for name in names if name in curve.names]:
                with np.errstate(all="ignore"):  # reported below
                    columns = curve(self.t, order)
                for name in shared:
                    result[:, names.index(name)] = columns[:, curve.names.index(name)]
        for row, column in () if np.isfinite(result).all() else np.argwhere(~np.isfinite(result))[:1]:
            what = ("value", "velocity", "acceleration", "jerk")[order]
            raise InputError(
                f"trajectory {self.name!r}: the {what} of {names[column]} is not finite at t = {self.t[row]:g} s"
            )
        return result

    def at(self, times: ArrayLike) -> Self:
        """The same motion, sampled at other times within its span.

        Args:
            times: One time or several, in s.

        Returns:
            A new trajectory. This one is unchanged.

        Raises:
            InputError: There are no times, or one is not finite or lies outside the span.
        """
        instants = as_finite("times", np.atleast_1d(as_finite("times", times)), (None,))
        start, end = self._span
        slack = 1e-12 * max(abs(start), abs(end))
        if not instants.size or instants.min() < start - slack or instants.max() > end + slack:
            got = f"{instants.min():g} to {instants.max():g}" if instants.size else "none"
            raise InputError(f"trajectory {self.name!r} runs from {start:g} to {end:g} s; got times {got}")
        resampled = copy.copy(self)
        resampled.t = np.clip(instants, start, end)
        return resampled

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        span = f"{self.t[0]:g} to {self.t[-1]:g} s"
        return f"Trajectory({self.name!r}, {' '.join(self.coordinates)}, {len(self)} samples, {span})"


def positive(name: str, value: float) -> float:
    number = float(as_finite(name, value, ()))
    if number <= 0 or isinstance(value, bool):
        raise InputError(f"{name} must be a number above 0, got {value!r}")
    return number


def from_curves(kind: type[Kind], times: Array, curves: Sequence[Curve], name: str) -> Kind:
    trajectory = kind.__new__(kind)
    trajectory._assemble(times, curves, name)  # noqa: SLF001
    return trajectory


def even_times(start: float, end: float, rate: float) -> Array:
    """Equal steps with both ends included: 1 / rate, or slightly less if that does not divide the span."""
    steps = (end - start) * positive("rate", rate)
    if steps >= MAX_SAMPLES:
        raise InputError(f"{end - start:g} s at {rate:g} Hz is more than the limit of {MAX_SAMPLES:,} samples")
    count = max(1, ceil(steps - 1e-6))
    exact = abs(count - steps) < 1e-6  # then dividing gives times that print as they would be typed
    times = start + np.arange(count + 1) / (rate if exact else count / (end - start))
    times[-1] = end
    return times


def increasing_times(t: ArrayLike) -> Array:
    times = as_finite("t", t, (None,))
    if not 1 <= len(times) <= MAX_SAMPLES:
        raise InputError(f"a trajectory has from 1 to {MAX_SAMPLES:,} samples, got {len(times):,}")
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(f"t must increase, but t[{k + 1}] = {times[k + 1]:g} follows {times[k]:g}")
    return times.copy()


def _anchor_names(shape: tuple[int, ...]) -> list[str]:
    if len(shape) != 2 or shape[1] not in (2, 3):
        raise InputError(f"anchors must have one row a cable and 2 or 3 columns, got shape {shape}")
    return anchor_names(*shape)

"""Samples in time, as a solver needs them: from matrices, or from a robot on a trajectory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, Rows, as_array, as_finite
from xacta.engine.schedule import Changes, InTime, check_times, sampled, slopes_of, steps_in
from xacta.engine.specification import Specification
from xacta.errors import InputError, unknown
from xacta.mechanics import Trajectory
from xacta.mechanics.motion import Motion, check_fit
from xacta.mechanics.payload import PAYLOAD
from xacta.mechanics.trajectory import increasing_times
from xacta.priority import PREFIX
from xacta.symbolic.parameters import checked_parameters, named

ALL = slice(None)
Failures = Mapping[int, float] | Mapping[str, float]  # a cable's index or name: the time from which it is lost


class Inputs(NamedTuple):
    """The arguments of `Engine.solve_many`. The parameters have their full names."""

    W: Array
    w: Array
    parameters: dict[str, Any]


class Series(ABC):
    """It computes only the rows that are asked for, so that a long trajectory takes little memory.

    `lost_from` holds the time at which each cable is lost. A series serves any method on the same problem.
    """

    has_times = True  # or else `t` only counts the samples
    parameters: Mapping[str, Any] = {}  # as in `Solver.solve_many`, or `Changes`
    method_options: Collection[str] = ()  # those of the `parameters` that go only to a method that has them
    _guards: Collection[str] = ()  # the same for safeguards

    def __init__(
        self,
        specification: Specification,
        title: str,
        t: Array,
        fail: Failures | None,
        parameters: InTime | None = None,
        method_options: Collection[str] = (),
    ) -> None:
        numbers = tuple(str(cable + 1) for cable in range(specification.problem.cables))
        self.title, self.t = title, t
        self.cable_names = specification.robot.cable_names if specification.robot else numbers
        self.lost_from = np.where(specification.working, loss_times(fail, self.cable_names, t), -np.inf)
        self.parameters = {name: sampled(name, given, t) for name, given in named(parameters).items()}
        for name in (name for name, given in named(parameters).items() if callable(given)):
            self.parameters[name] = _for_all_entries(specification, name, self.parameters[name])
        self.method_options = {*method_options, *_options_of(specification)}
        self._guards = tuple(specification.declaration.safeguards)
        if isinstance(active := self.parameters.get("active"), Changes):
            self.parameters["active"] = active.at(specification, "active", t)
        if "active" in self.parameters and specification.robot:  # it replaces the controller's, as any other does
            self.lost_from = loss_times(fail, self.cable_names, t)

    def inputs(self, specification: Specification, rows: Rows = ALL) -> Inputs:
        """Some samples, with every parameter of that specification that changes along them."""
        W, w, parameters = self._samples(specification, rows)
        return Inputs(W, w, parameters | self.schedule(specification, rows))

    def schedule(self, specification: Specification, rows: Rows) -> dict[str, Any]:
        """The parameters that the times decide: those that were given, the cables that work, and the period."""
        period = specification.declaration.safeguards.get("period")
        lost = {"active": self.active(rows).astype(float)} if (self.lost_from < np.inf).any() else {}
        return (
            self.given(specification, rows) | lost | ({period: self.periods[rows]} if period and self.has_times else {})
        )

    def given(self, specification: Specification, rows: Rows = ALL) -> dict[str, Any]:
        """Those of the `parameters` that it has, by full name."""
        picked = {}
        for name, value in self._own(specification).items():
            if isinstance(value, Changes):
                picked[name] = value.at(specification, name, self.t[rows])
            else:
                picked[name] = value[rows] if np.ndim(value) > specification.values[name].ndim else value
        return picked

    @property
    def is_steady(self) -> bool:
        """Whether the same cables work throughout."""
        return "active" not in self.parameters and bool(np.isinf(self.lost_from).all())

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        """Whether each cable works, one row a sample."""
        if self.is_steady:
            return np.broadcast_to(self.lost_from > 0, (len(self.t[rows]), len(self.lost_from)))
        given = np.broadcast_to(
            as_array("active", self.parameters.get("active", 1)), (len(self.t), len(self.lost_from))
        )
        return np.asarray((self.t[rows][:, None] < self.lost_from) & (given[rows] != 0))

    def steps(self, specification: Specification) -> NDArray[np.bool_]:
        """The samples at which a parameter is told to step."""
        found = np.zeros(len(self.t), dtype=bool)
        for name, value in self._own(specification).items():
            if isinstance(value, Changes):
                found |= steps_in(value.at(specification, name, self.t))
            elif specification.robot and np.ndim(value) > specification.values[name].ndim:
                found |= steps_in(value)
        return found

    def check(self, specification: Specification) -> None:
        """Refuse parameters that do not fit it, and warn of any that nobody feeds."""
        own, declaration = self._own(specification), specification.declaration
        for name in (name for name, value in own.items() if isinstance(value, Changes)):
            check_times(name, own[name], self.t)
            own[name] = own[name].at(specification, name, self.t)
        given = checked_parameters(declaration, specification.values, own, len(self.t), False)
        if not specification.robot:
            specification.warn_if_unfed(given)

    @cached_property
    def periods(self) -> Array:
        """The time in s since the sample before. The first sample has the second's."""
        steps = np.diff(self.t)
        return np.concatenate([steps[:1] if len(steps) else [1e-3], steps])

    @abstractmethod
    def _samples(self, specification: Specification, rows: Rows) -> Inputs: ...

    def _own(self, specification: Specification) -> dict[str, Any]:
        """A study may solve the same samples with another method, or with no safeguards."""
        declaration = specification.declaration
        others = set(self.method_options).difference(_options_of(specification))
        others |= set(self._guards).difference(declaration.safeguards)
        return {declaration.full_name(name): value for name, value in self.parameters.items() if name not in others}


class MatrixSeries(Series):
    def __init__(
        self,
        specification: Specification,
        arrays: tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None],
        parameters: InTime | None = None,
        fail: Failures | None = None,
        method_options: Collection[str] = (),
    ) -> None:
        """`arrays` are W, w and t. With no t, the samples are counted, and the period is the specification's."""
        (W, w, t), problem = arrays, specification.problem
        times = None if t is None else increasing_times(t)
        W, w = as_array("W", W), as_array("w", w)
        if W.ndim == w.ndim == 2:
            W = np.broadcast_to(W, (len(w), *W.shape))
        self.W = as_array("W", W, (None if times is None else len(times), problem.dof, problem.cables))
        times = increasing_times(np.arange(len(self.W))) if times is None else times
        super().__init__(specification, "samples", times, fail, parameters, method_options)
        self.has_times = t is not None
        self.w = as_array("w", w, (len(self.t), problem.dof))

    def _samples(self, specification: Specification, rows: Rows) -> Inputs:
        return Inputs(self.W[rows], self.w[rows], {})


class MotionSeries(Series):
    """The specification must be `ready_for` the `parameters`."""

    def __init__(
        self,
        specification: Specification,
        trajectory: Trajectory,
        fail: Failures | None = None,
        parameters: InTime | None = None,
        method_options: Collection[str] = (),
    ) -> None:
        assert specification.robot is not None
        self.robot, self.trajectory, declaration = specification.robot, trajectory, specification.declaration
        check_fit(self.robot, trajectory)
        title = f"{self.robot.name} on {trajectory.name}"
        super().__init__(specification, title, trajectory.t, fail, parameters, method_options)
        if "period" in self.parameters and not declaration.is_users("period"):
            raise InputError("the periods of a run are those of its trajectory, so period cannot be given in time")
        self.parameters = {
            name: each if isinstance(each, Changes) else declaration.extras.in_full(name, each, len(self.t))
            for name, each in self.parameters.items()
        }

    def motion(self, rows: Rows = ALL, order: int = 0) -> Motion:
        """The motion, or with `order` 1 its rate."""
        return Motion.along(self.robot, self.trajectory.at(self.t[rows]), order)

    def stacks(self, specification: Specification, rows: Rows) -> dict[str, Array]:
        """The `schedule` as a solver stores it, with one row a sample."""
        own, count = specification.values, len(self.t[rows])
        given = checked_parameters(specification.declaration, own, self.schedule(specification, rows), count, False)
        return {name: np.broadcast_to(value, (count, *own[name].shape)) for name, value in given.items()}

    def rates(self, specification: Specification, rows: Rows = ALL) -> Inputs:
        """The time derivatives of `inputs`. Those of the given parameters come from their neighbouring samples."""
        near = [np.clip(np.arange(len(self.t))[rows] + shift, 0, len(self.t) - 1) for shift in (-1, 0, 1)]
        stacks, times = [self.stacks(specification, each) for each in near], [self.t[each] for each in near]
        names = self._own(specification).keys() - {"active", *specification.declaration.safeguards.values()}
        slopes = {name: slopes_of([each[name] for each in stacks], times) for name in names}
        still = {name: 0 * value for name, value in specification.declaration.extras.values.items()}
        payload = specification.payload(stacks[1]), specification.payload(still | slopes)
        W, w, followed = inputs_from(specification, self.motion(rows), self.motion(rows, 1), *payload)
        return Inputs(W, w, followed | slopes)

    def _samples(self, specification: Specification, rows: Rows) -> Inputs:
        payload = specification.payload(self.stacks(specification, rows)) if self.parameters else None
        return inputs_from(specification, self.motion(rows), payload=payload)


def _for_all_entries(specification: Specification, name: str, values: Array) -> Array:
    """Where a function gives one number for a parameter that has several, it stands for them all."""
    with suppress(InputError):  # the name is judged later, since it may be another method's
        name = specification.declaration.full_name(name)
        if values.ndim == 1 and name not in specification.declaration.extras.options.keys() & PAYLOAD:
            return values.reshape(-1, *[1] * specification.values[name].ndim)
    return values


def _options_of(specification: Specification) -> set[str]:
    """The names of the method's and the priority's options. Another specification of the problem may lack them."""
    shorts = set(specification.priority.options if specification.priority else ())
    taken = {name for each in specification.problem.constraints for name in each.options}
    return {*specification.method.options, *(PREFIX + name for name in shorts), *(shorts - taken)}


def inputs_from(
    specification: Specification,
    motion: Motion,
    rate: Motion | None = None,
    payload: Array | None = None,
    payload_rate: Array | None = None,
) -> Inputs:
    """W, w and each parameter that follows the motion. Given the motion's `rate`, their time derivatives.

    The packed `payload` is by default the specification's.
    """
    assert specification.robot is not None
    formulas, sources = specification.robot.formulas, specification.sources
    load = specification.payload() if payload is None else payload, payload_rate
    W, w, *followed = (motion.quantity(formulas, name, rate, *load) for name in ("W", "wrench", *sources.values()))
    return Inputs(W, w, dict(zip(sources, followed, strict=True)))


def loss_times(fail: Failures | None, names: Sequence[str], t: Array) -> Array:
    """For each cable, the time from which it is lost, or infinity. It is a little early, to cover rounding."""
    if not isinstance(fail, Mapping | None):
        raise InputError(f"fail must map cables to times, as in {{2: 5.0}}, got {fail!r}")
    times = np.full(len(names), np.inf)
    for cable, given in (fail or {}).items():
        if isinstance(cable, str) and (cable.isdecimal() or cable not in names):
            raise InputError(
                f"fail: {unknown('cable', cable, (n for n in names if not n.isdecimal()))} Or give its index, from 0."
            )
        index = names.index(cable) if isinstance(cable, str) else cable
        if not isinstance(index, Integral) or isinstance(index, bool) or not 0 <= index < len(names):
            raise InputError(f"fail: a cable's index is from 0 to {len(names) - 1}, got {cable!r}")
        time = float(as_finite(f"fail: the time of cable {cable!r}", given, ()))
        if time > t[-1]:
            raise InputError(f"cable {names[index]} is to fail at {time:g} s, but the trajectory ends at {t[-1]:g} s")
        times[index] = min(times[index], time - 1e-12 * abs(time))
    return times

"""Samples in time, as a solver needs them: from matrices, or from a robot on a trajectory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, Rows, as_array, as_finite
from xacta.engine.specification import Specification
from xacta.errors import InputError, unknown
from xacta.mechanics import Trajectory
from xacta.mechanics.motion import Motion, check_fit
from xacta.mechanics.trajectory import increasing_times
from xacta.priority import PREFIX
from xacta.symbolic.parameters import Parameters, checked_parameters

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

    def __init__(self, specification: Specification, title: str, t: Array, fail: Failures | None) -> None:
        numbers = tuple(str(cable + 1) for cable in range(specification.problem.cables))
        self.title, self.t = title, t
        self.cable_names = specification.robot.cable_names if specification.robot else numbers
        self.lost_from = np.where(specification.working, loss_times(fail, self.cable_names, t), -np.inf)

    def inputs(self, specification: Specification, rows: Rows = ALL) -> Inputs:
        """Some samples, with every parameter of that specification that changes along them."""
        W, w, parameters = self._samples(specification, rows)
        return Inputs(W, w, parameters | self.schedule(specification, rows))

    def schedule(self, specification: Specification, rows: Rows) -> dict[str, Array]:
        """The parameters that the times decide: the cables that work, and the period."""
        period = specification.declaration.safeguards.get("period")
        lost = {"active": self.active(rows).astype(float)} if (self.lost_from < np.inf).any() else {}
        return lost | ({period: self.periods[rows]} if period and self.has_times else {})

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        """Whether each cable works, one row a sample."""
        return self.t[rows][:, None] < self.lost_from

    def check(self, specification: Specification) -> None:  # noqa: B027
        """Refuse parameters that do not fit it, and warn of any that nobody feeds."""

    @cached_property
    def periods(self) -> Array:
        """The time in s since the sample before. The first sample has the second's."""
        steps = np.diff(self.t)
        return np.concatenate([steps[:1] if len(steps) else [1e-3], steps])

    @abstractmethod
    def _samples(self, specification: Specification, rows: Rows) -> Inputs: ...


class MatrixSeries(Series):
    """`parameters` are as in `Solver.solve_many`. Those in `method_options` go only to a method that has them."""

    def __init__(
        self,
        specification: Specification,
        arrays: tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None],
        parameters: Parameters | None = None,
        fail: Failures | None = None,
        method_options: Collection[str] = (),
    ) -> None:
        """`arrays` are W, w and t. With no t, the samples are counted, and the period is the specification's."""
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters must map names to numbers, got {parameters!r}")
        (W, w, t), problem = arrays, specification.problem
        times = None if t is None else increasing_times(t)
        self.W = as_array("W", W, (None if times is None else len(times), problem.dof, problem.cables))
        super().__init__(
            specification, "samples", increasing_times(np.arange(len(self.W))) if times is None else times, fail
        )
        self.has_times = t is not None
        self.w = as_array("w", w, (len(self.t), problem.dof))
        self.parameters, self.method_options = dict(parameters or {}), {*method_options, *_options_of(specification)}

    def check(self, specification: Specification) -> None:
        given, declaration = self._own(specification), specification.declaration
        specification.warn_if_unfed(checked_parameters(declaration, specification.values, given, len(self.t), False))

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        given = as_array("active", self.parameters.get("active", 1))
        return np.asarray(super().active(rows) & (np.broadcast_to(given, self.W[:, 0].shape)[rows] != 0))

    def _samples(self, specification: Specification, rows: Rows) -> Inputs:
        picked = {
            name: np.asarray(value)[rows] if np.ndim(value) > specification.values[name].ndim else value
            for name, value in self._own(specification).items()
        }
        return Inputs(self.W[rows], self.w[rows], picked)

    def _own(self, specification: Specification) -> dict[str, Any]:
        others = set(self.method_options).difference(_options_of(specification))
        full_name = specification.declaration.full_name
        return {full_name(name): value for name, value in self.parameters.items() if name not in others}


class MotionSeries(Series):
    def __init__(self, specification: Specification, trajectory: Trajectory, fail: Failures | None = None) -> None:
        assert specification.robot is not None
        self.robot, self.trajectory = specification.robot, trajectory
        check_fit(self.robot, trajectory)
        super().__init__(specification, f"{self.robot.name} on {trajectory.name}", trajectory.t, fail)

    def motion(self, rows: Rows = ALL, order: int = 0) -> Motion:
        """The motion, or with `order` 1 its rate."""
        return Motion.along(self.robot, self.trajectory.at(self.t[rows]), order)

    def rates(self, specification: Specification, rows: Rows = ALL) -> Inputs:
        """The time derivatives of `inputs`."""
        return inputs_from(specification, self.motion(rows), self.motion(rows, 1))

    def _samples(self, specification: Specification, rows: Rows) -> Inputs:
        return inputs_from(specification, self.motion(rows))


def _options_of(specification: Specification) -> set[str]:
    """The names of the method's and the priority's options. Another specification of the problem may lack them."""
    shorts = set(specification.priority.options if specification.priority else ())
    taken = {name for each in specification.problem.constraints for name in each.options}
    return {*specification.method.options, *(PREFIX + name for name in shorts), *(shorts - taken)}


def inputs_from(specification: Specification, motion: Motion, rate: Motion | None = None) -> Inputs:
    """W, w and each parameter that follows the motion. Given the motion's `rate`, their time derivatives."""
    assert specification.robot is not None
    formulas, sources = specification.robot.formulas, specification.sources
    W, w, *followed = (motion.quantity(formulas, name, rate) for name in ("W", "wrench", *sources.values()))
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

"""Samples in time, as a solver needs them: from matrices, or from a robot on a trajectory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows, as_array, as_finite
from xacta.errors import InputError, unknown
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion, check_fit
from xacta.method import Method
from xacta.options import Configurable
from xacta.problem import Problem

ALL = slice(None)
Failures = Mapping[int, float] | Mapping[str, float]  # a cable's index or name: the time from which it is lost


class Inputs(NamedTuple):
    """The arguments of `Solver.solve_many`."""

    W: Array
    w: Array
    parameters: dict[str, Any]


class Series(ABC):
    title: str
    t: Array
    cable_names: tuple[str, ...]

    @abstractmethod
    def inputs(self, problem: Problem, method: Method, rows: Rows = ALL) -> Inputs:
        """Some samples, with every parameter of that problem and method that changes along them."""

    @abstractmethod
    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        """Whether each cable works, one row a sample."""

    @cached_property
    def periods(self) -> Array:
        """The time in s since the sample before. The first sample has the second's."""
        steps = np.diff(self.t)
        return np.concatenate([steps[:1] if len(steps) else [1e-3], steps])


@dataclass(eq=False)
class MatrixSeries(Series):
    """`parameters` are as in `Solver.solve_many`. Those in `method_options` go only to a method that has them."""

    t: Array
    W: Array
    w: Array
    parameters: dict[str, Any] = field(default_factory=dict)
    method_options: Collection[str] = ()
    title: str = "samples"

    def __post_init__(self) -> None:
        self.cable_names = tuple(str(cable + 1) for cable in range(self.W.shape[2]))

    def inputs(self, problem: Problem, method: Method, rows: Rows = ALL) -> Inputs:
        """Unless all `rows` are asked for, each parameter must have one row a sample."""
        own = {
            name: value if rows is ALL else value[rows]
            for name, value in self.parameters.items()
            if name in method.options or name not in self.method_options
        }
        return Inputs(self.W[rows], self.w[rows], own)

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        given = as_array("active", self.parameters.get("active", 1)) != 0
        return np.broadcast_to(given, (len(self.t), len(self.cable_names)))[rows]


class MotionSeries(Series):
    """It computes only the rows that are asked for, so that a long trajectory takes little memory.

    `lost_from` holds the time at which each cable is lost. Parameters in `held` keep their own values.
    """

    def __init__(self, robot: Robot, trajectory: Trajectory, lost_from: Array, held: Collection[str] = ()) -> None:
        self.robot, self.trajectory, self.lost_from, self.held = robot, trajectory, lost_from, frozenset(held)
        self.title, self.t, self.cable_names = f"{robot.name} on {trajectory.name}", trajectory.t, robot.cable_names

    @classmethod
    def of(
        cls, robot: Robot, trajectory: Trajectory, fail: Failures | None, held: Collection[str] = ()
    ) -> "MotionSeries":
        check_fit(robot, trajectory)
        return cls(robot, trajectory, loss_times(fail, robot.cable_names, trajectory.t), held)

    def motion(self, rows: Rows = ALL, order: int = 0) -> Motion:
        """The motion, or with `order` 1 its rate."""
        return Motion.along(self.robot, self.trajectory.at(self.t[rows]), order)

    def inputs(self, problem: Problem, method: Method, rows: Rows = ALL) -> Inputs:
        W, w, parameters = inputs_from(self.motion(rows), self.robot, problem, method, self.held)
        if (self.lost_from < np.inf).any():
            parameters["active"] = self.active(rows).astype(float)
        return Inputs(W, w, parameters)

    def rates(self, problem: Problem, method: Method, rows: Rows = ALL) -> Inputs:
        """The time derivatives of `inputs`."""
        motion, rate, formulas = self.motion(rows), self.motion(rows, 1), self.robot.formulas
        followed = {name: each for name, each in sourced(problem, method).items() if name not in self.held}
        parameters = {name: motion.quantity(formulas, each.source, rate) for name, each in followed.items()}
        return Inputs(motion.quantity(formulas, "W", rate), motion.quantity(formulas, "wrench", rate), parameters)

    def active(self, rows: Rows = ALL) -> NDArray[np.bool_]:
        return self.t[rows][:, None] < self.lost_from


class Sourced(NamedTuple):
    """A parameter that follows the motion."""

    owner: Configurable
    option: str
    source: str


def sourced(problem: Problem, method: Method) -> dict[str, Sourced]:
    """The parameters that follow the motion, by their full names."""
    owners = [("", method), *((f"{each.label}_", each) for each in problem.constraints)]
    return {
        prefix + option: Sourced(owner, option, declared.source)
        for prefix, owner in owners
        for option, declared in owner.options.items()
        if declared.source and owner._has(option)
    }


def inputs_from(motion: Motion, robot: Robot, problem: Problem, method: Method, held: Collection[str] = ()) -> Inputs:
    """W, w and each parameter that follows the motion. Those in `held` keep their own values."""
    W, w = (motion.quantity(robot.formulas, name) for name in ("W", "wrench"))
    parameters = {}
    for name, (owner, option, source) in sourced(problem, method).items():
        values = motion.quantity(robot.formulas, source)
        parameters[name] = np.broadcast_to(getattr(owner, option), values.shape) if name in held else values
    return Inputs(W, w, parameters)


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

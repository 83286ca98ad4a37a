"""The two ways of asking for a check or a study: with a robot and a trajectory, or with a problem and arrays."""

from collections.abc import Collection
from typing import Any

from numpy.typing import ArrayLike

from xacta.distributor import Distributor
from xacta.engine.series import Failures, MatrixSeries, MotionSeries, Series
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.method import Method
from xacta.priority import Priority
from xacta.problem import Problem
from xacta.symbolic.parameters import Parameters

Subject = Distributor | Robot | Problem


def split_trajectory(method: Any, W: Any, trajectory: Trajectory | None) -> tuple[Any, Any, Trajectory | None]:
    """A trajectory may stand in the place of W or, where the method is left out, of the method."""
    if trajectory is None and isinstance(W, Trajectory):
        return method, None, W
    if trajectory is None and isinstance(method, Trajectory):
        return W, None, method
    return method, W, trajectory


def specification_of(
    subject: Subject | Specification,
    method: Method | None = None,
    priority: Priority | None = None,
    **safeguards: ArrayLike | None,
) -> Specification:
    """All that the subject says of a controller, with that method, priority and safeguards unless they are `None`."""
    if isinstance(subject, Distributor):
        subject = subject._engine.specification  # noqa: SLF001
    elif isinstance(subject, Robot | Problem):
        subject = Specification.of(subject)
    elif not isinstance(subject, Specification):
        raise InputError(f"problem must be an xacta.Problem, Robot or Distributor, got {subject!r}")
    subject = subject if priority is None else subject.with_priority(priority)
    return (subject if method is None else subject.with_method(method)).with_safeguards(**safeguards)


def series_of(
    specification: Specification,
    trajectory: Trajectory | None,
    fail: Failures | None,
    arrays: tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None],
    parameters: Parameters | None,
    method_options: Collection[str] = (),
) -> Series:
    """`arrays` are W, w and t. `method_options` name the `parameters` that go only to a method that has them."""
    if specification.robot:
        if trajectory is None or any(each is not None for each in (*arrays, parameters)):
            raise InputError("a robot goes with a trajectory; W, w, t and parameters go with robot.problem()")
        return MotionSeries(specification, trajectory, fail)
    if trajectory is not None or fail is not None:
        raise InputError("a trajectory and fail go with a robot; with a problem, give W, w and the parameter active")
    if arrays[2] is None:
        raise InputError("t must give the times of the samples, in s")
    return MatrixSeries(specification, arrays, parameters, None, method_options)

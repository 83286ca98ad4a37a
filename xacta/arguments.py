"""The two ways of asking for a check or a study: with a robot and a trajectory, or with a problem and arrays."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from xacta.arrays import as_array
from xacta.distributor import Distributor
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.trajectory import increasing_times
from xacta.methods import EAC
from xacta.problem import Problem
from xacta.runs.series import Failures, MatrixSeries, MotionSeries, Series
from xacta.runs.setup import Setup
from xacta.symbolic.parameters import Parameters

Subject = Distributor | Robot | Problem


def split_trajectory(method: Any, W: Any, trajectory: Trajectory | None) -> tuple[Any, Any, Trajectory | None]:
    """A trajectory may stand in the place of W or, where the method is left out, of the method."""
    if trajectory is None and isinstance(W, Trajectory):
        return method, None, W
    if trajectory is None and isinstance(method, Trajectory):
        return W, None, method
    return method, W, trajectory


def setup_of(subject: Subject, **changes: Any) -> Setup:
    """The subject's problem, method and safeguards, with those `changes` that are not `None`."""
    if isinstance(subject, Distributor):
        setup = subject._setup()
    elif isinstance(subject, Robot):
        setup = Setup(subject.problem(), EAC(), subject.max_rate)
    elif isinstance(subject, Problem):
        setup = Setup(subject, EAC())
    else:
        raise InputError(f"problem must be an xacta.Problem, Robot or Distributor, got {subject!r}")
    return replace(setup, **{name: value for name, value in changes.items() if value is not None})


def series_of(
    subject: Subject,
    trajectory: Trajectory | None,
    fail: Failures | None,
    arrays: tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None],
    parameters: Parameters | None,
    method_options: Collection[str] = (),
) -> Series:
    """`arrays` are W, w and t. `method_options` name the `parameters` that go only to a method that has them."""
    W, w, t = arrays
    if not isinstance(subject, Problem):
        if trajectory is None or any(each is not None for each in (W, w, t, parameters)):
            raise InputError("a robot goes with a trajectory; W, w, t and parameters go with robot.problem()")
        if isinstance(subject, Distributor):
            return subject._series(trajectory, fail)
        return MotionSeries.of(subject, trajectory, fail)
    if trajectory is not None or fail is not None:
        raise InputError("a trajectory and fail go with a robot; with a problem, give W, w and the parameter active")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to numbers, got {parameters!r}")
    times = increasing_times(t)  # type: ignore[arg-type]
    matrices = as_array("W", W, (len(times), subject.dof, subject.cables)), as_array("w", w, (len(times), subject.dof))
    return MatrixSeries(times, *matrices, dict(parameters or {}), method_options)

"""A robot on a trajectory: everything that a solver needs, one row a sample."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, XactaWarning
from xacta.mechanics.formulas import Formulas, Mechanism
from xacta.mechanics.names import ANCHOR, LOADS, POSITIONS, anchor_names
from xacta.mechanics.stacks import evaluate
from xacta.mechanics.trajectory import Trajectory

FAR_AWAY = 10  # frame sizes
NEGLIGIBLE = 1e-12  # rounding noise in a coordinate that is meant to be 0


class Sampled(Mechanism, Protocol):
    """What sampling asks of a `Robot`."""

    name: str
    motion: str

    @property
    def formulas(self) -> Formulas: ...
    def wrench_matrix(self, q: Array, anchors: Array) -> Array: ...
    def required_wrench(self, q: Array, qd: Array, qdd: Array, external: Array) -> Array: ...
    def cable_lengths(self, q: Array, anchors: Array) -> Array: ...
    def cable_speeds(self, q: Array, qd: Array, anchors: Array, anchor_velocities: Array) -> Array: ...


RobotType = TypeVar("RobotType", bound=Sampled)


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Generic[RobotType]):
    """t is (N,); q, qd, qdd, external and w are (N, n), in the robot's coordinates; W is (N, n, m).

    `anchors` is (m, dimension), or (N, m, dimension) if the trajectory moves them.
    """

    t: Array
    q: Array
    qd: Array
    qdd: Array
    external: Array
    anchors: Array
    W: Array
    w: Array
    robot: RobotType = field(kw_only=True)
    trajectory: Trajectory = field(kw_only=True)

    @classmethod
    def of(cls, robot: RobotType, trajectory: Trajectory) -> "Samples[RobotType]":
        _check_fit(robot, trajectory)
        q, qd, qdd = (trajectory.values(robot.coordinates, order) for order in range(3))
        external, anchors = _external(robot, trajectory, 0), _anchors(robot, trajectory, 0)
        _warn_if_far_away(robot, trajectory, q, anchors)
        W, w = robot.wrench_matrix(q, anchors), robot.required_wrench(q, qd, qdd, external)
        return cls(trajectory.t, q, qd, qdd, external, anchors, W, w, robot=robot, trajectory=trajectory)

    @cached_property
    def cable_length(self) -> Array:
        """(N, m), in m."""
        return self.robot.cable_lengths(self.q, self.anchors)

    @cached_property
    def cable_speed(self) -> Array:
        """(N, m), in m/s: positive while a winch pays out."""
        return self.robot.cable_speeds(self.q, self.qd, self.anchors, _anchors(self.robot, self.trajectory, 1))

    @cached_property
    def cable_acceleration(self) -> Array:
        """(N, m), in m/s²."""
        robot = self.robot
        poses = [("pose", each, (robot.dof,)) for each in (self.q, self.qd, self.qdd)]
        anchors = [("anchors", _anchors(robot, self.trajectory, order), robot.anchors.shape) for order in range(3)]
        return evaluate(
            robot.formulas.cable_accelerations, *(each[k] for k in (0, 1, 1, 2) for each in (poses, anchors))
        )[:, 0]

    def rates(self) -> tuple[Array, Array]:
        """dW/dt and dw/dt, by the chain rule through the robot's formulas."""
        robot, trajectory = self.robot, self.trajectory
        pose, frame = (robot.dof,), robot.anchors.shape
        q, qd, qdd = ("q", self.q, pose), ("qd", self.qd, pose), ("qdd", self.qdd, pose)
        qddd = "qddd", trajectory.values(robot.coordinates, 3), pose
        load, load_rate = ("external", self.external, pose), ("rate", _external(robot, trajectory, 1), pose)
        anchors, drift = ("anchors", self.anchors, frame), ("drift", _anchors(robot, trajectory, 1), frame)
        dW = evaluate(robot.formulas.wrench_matrix_rate, q, anchors, qd, drift)
        dw = evaluate(robot.formulas.required_wrench_rate, q, qd, qdd, load, qd, qdd, qddd, load_rate)
        return np.ascontiguousarray(dW.swapaxes(1, 2)), dw[:, 0]

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"Samples({self.robot!r}, {self.trajectory!r})"


def _external(robot: Sampled, trajectory: Trajectory, order: int) -> Array:
    return trajectory.values([LOADS[name] for name in robot.coordinates], order)


def _anchors(robot: Sampled, trajectory: Trajectory, order: int) -> Array:
    """The anchors or their velocities. What the trajectory does not give stays as the robot has it."""
    resting = np.zeros_like(robot.anchors) if order else robot.anchors
    names = anchor_names(robot.cables, robot.dimension)
    given = np.isin(names, trajectory.names)
    if not given.any():
        return resting
    return np.where(given, trajectory.values(names, order), resting.ravel()).reshape(-1, *resting.shape)


def _warn_if_far_away(robot: Sampled, trajectory: Trajectory, q: Array, anchors: Array) -> None:
    """Such a pose is most likely in millimetres."""
    frame = float(np.linalg.norm(np.ptp(anchors, axis=-2), axis=-1).max())
    distance = float(np.linalg.norm(q[:, : robot.dimension] - anchors.mean(axis=-2), axis=-1).max())
    if distance > FAR_AWAY * frame > 0:
        message = f"trajectory {trajectory.name!r} goes {distance:.3g} m from anchors that span {frame:.3g} m."
        warnings.warn(f"{message} Are its positions in metres?", XactaWarning, stacklevel=4)


def _check_fit(robot: Sampled, trajectory: Trajectory) -> None:
    """Nothing in the trajectory may be dropped, and no position guessed."""
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"expected a Trajectory, got {trajectory!r}; see xacta.load_trajectory")
    subject = f"trajectory {trajectory.name!r}"
    owner = f"the {robot.motion} robot {robot.name!r} (coordinates {', '.join(robot.coordinates)})"
    loads = (LOADS[name] for name in robot.coordinates)
    usable = {*robot.coordinates, *loads, *anchor_names(robot.cables, robot.dimension)}
    extra = [name for name in trajectory.names if name not in usable]
    for name in extra:
        if (anchor := ANCHOR.fullmatch(name)) and int(anchor[1]) > robot.cables:
            raise InputError(f"{subject} gives {name}, but {robot.name!r} has {robot.cables} cables")
    used = [name for name in extra if np.abs(trajectory.values([name])).max() > NEGLIGIBLE]
    if used:
        hint = ""
        if trajectory.coordinates == POSITIONS and robot.motion == "planar":
            hint = '; if its third number is the angle, give coordinates=["x", "y", "rz"]'
        raise InputError(f"{subject} uses {', '.join(used)}, which {owner} lacks{hint}")
    missing = [name for name in POSITIONS[: robot.dimension] if name not in trajectory.names]
    if missing:
        raise InputError(f"{subject} does not give {', '.join(missing)}, which {owner} needs")

"""A robot on a trajectory: everything that a solver needs, one row a sample."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from xacta.arrays import Array
from xacta.errors import InputError, unknown
from xacta.mechanics.formulas import Formulas, Mechanism
from xacta.mechanics.motion import Motion, check_fit
from xacta.mechanics.trajectory import Trajectory
from xacta.options import SOURCES


class WithFormulas(Mechanism, Protocol):
    @property
    def formulas(self) -> Formulas: ...


RobotType = TypeVar("RobotType", bound=WithFormulas)


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Generic[RobotType]):
    """What `Robot.along` returns: N samples of a robot with n degrees of freedom and m cables, in SI units.

    Attributes:
        t: The times, (N,).
        q: The poses, (N, n), in the robot's coordinates.
        qd: Their first time derivatives.
        qdd: Their second time derivatives.
        external: The external wrench on the platform, (N, n).
        anchors: The anchors, (m, dimension), or (N, m, dimension) if the trajectory moves them.
        W: The wrench matrices, (N, n, m).
        w: The wrenches that the cables must supply, (N, n).
        robot: The robot.
        trajectory: The trajectory.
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
        """Sample `robot` along `trajectory`, as `Robot.along` does."""
        check_fit(robot, trajectory)
        motion = Motion.along(robot, trajectory)
        W, w = (motion.quantity(robot.formulas, name) for name in ("W", "wrench"))
        return cls(trajectory.t, *motion[:5], W, w, robot=robot, trajectory=trajectory)

    def source(self, name: str, rate: bool = False) -> Array:
        """The values for a parameter with that source, one row a sample, to pass to `Solver.solve_many`.

        Args:
            name: One of the sources of `xacta.parameter`, such as `"lever_arm"`.
            rate: Give the time derivative instead, for `Solver.tension_rates`.

        Raises:
            InputError: There is no such source.
        """
        if name not in SOURCES:
            raise InputError(unknown("source", str(name), SOURCES))
        return self._quantity(name, rate)

    @cached_property
    def cable_length(self) -> Array:
        """The cables' lengths, (N, m), in m."""
        return self._quantity("cable_length")

    @cached_property
    def cable_speed(self) -> Array:
        """The rates of the lengths, (N, m), in m/s: positive while a winch pays out."""
        return self._quantity("cable_speed")

    @cached_property
    def cable_acceleration(self) -> Array:
        """The rates of the speeds, (N, m), in m/s²."""
        return self._quantity("cable_acceleration")

    def rates(self) -> tuple[Array, Array]:
        """dW/dt and dw/dt, by the chain rule through the robot's formulas."""
        return self._quantity("W", rate=True), self._quantity("wrench", rate=True)

    def _quantity(self, name: str, rate: bool = False) -> Array:
        robot, trajectory = self.robot, self.trajectory
        change = Motion.along(robot, trajectory, 1) if rate else None
        return Motion.along(robot, trajectory).quantity(robot.formulas, name, change)

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"Samples({self.robot!r}, {self.trajectory!r})"

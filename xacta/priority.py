"""What gives way outside the workspace: a matrix on the wrench error that may depend on the sample."""

from typing import Any

from xacta.arrays import Array, Expression
from xacta.errors import InputError
from xacta.options import Configurable

PREFIX = "priority_"  # of its parameters' full names


class Priority(Configurable):
    """What gives way where the cables cannot supply all of the wrench. Subclass it and write `weights`.

    The method then charges Q (W τ − w) where it would charge W τ − w, and so does the rate limit. EAC's answers
    inside the workspace stay as they are. Annotated class attributes become keyword arguments, as in a `Constraint`.
    """

    def weights(self, W: Expression, w: Expression) -> Expression:
        """The matrix Q. Run-time parameters on `self` are symbols here.

        Two keyword-only arguments can be added, here and in `twin`. `active` receives 1 for each cable, or 0 for a
        lost one. `inside` needs a wrench as the parameter `hold`. It is 1 where the cables can supply that wrench
        with room to spare, and falls smoothly to 0 at the edge of the workspace. It costs one more solve.

        Args:
            W: The n × m wrench matrix, as CasADi symbols.
            w: The wrench, in N and N·m.

        Returns:
            An n × n CasADi matrix, or a column for a diagonal one. Tensions are only as smooth as it is.
        """
        raise InputError(f"{type(self).__name__} must define weights(self, W, w)")

    def twin(self, W: Array, w: Array) -> Any:
        """Optional: compute the same Q in NumPy, so that the `clarabel` back end can check it.

        Args:
            W: The n × m wrench matrix, as numbers. The parameters on `self` are numbers too.
            w: The wrench, in N and N·m.
        """
        return None

    def for_robot(self, robot: Any) -> "Priority":
        """This priority on that `robot`, an `xacta.Robot`. Override it to take the robot's numbers."""
        return self


def check_priority(priority: object) -> None:
    if not isinstance(priority, Priority | None):
        raise InputError(f"priority must be an instance such as xacta.KeepDirection(), got {priority!r}")

"""A limit on the load of a support that several cables share."""

from collections.abc import Sequence
from typing import Any

from xacta.arrays import Array, Expression
from xacta.constraints.bases import check_cables, check_structures, pull
from xacta.errors import InputError
from xacta.options import option, parameter
from xacta.problem import Cone, Constraint


class SupportLoad(Constraint):
    """Keep the resultant force on each support below its rating. One margin a support, in N:

        max_load − ‖Σ u_i τ_i‖ > 0,   over the support's cables

    Source: the balance of forces on the support.

    A result names the margins `support_load_1`, `support_load_2` and so on.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed. Also, when a solver is built, if a
            support names a cable that does not exist, or W has 3 rows and `dimension` is unset.
    """

    structures: Sequence[Sequence[int]] = option(doc="the cables of each support, counted from 0")
    max_load: float = parameter(doc="rating of each support, N", per="structures", above=0)
    dimension: int | None = option(
        None, "rows of W that are forces; needed only for 3 rows with no robot", choices=(2, 3)
    )

    def for_robot(self, robot: Any) -> Constraint:
        is_open = self.dimension is None and robot.dof == 3
        return (self.replace(dimension=robot.dimension) if is_open else self).under(robot.gravity)

    def margin(self, tension: Expression, W: Expression) -> list[Cone]:
        return [
            Cone(self.max_load[k], pull(W, tension, check_cables(self, cables, W), self._force_rows(W)))  # type: ignore[index]
            for k, cables in enumerate(check_structures(self, self.structures))
        ]

    def twin(self, tension: Expression, W: Array) -> list[Cone]:
        directions = W[: self._force_rows(W)].T
        return [
            Cone(rating, sum(directions[i] * tension[i] for i in cables))
            for cables, rating in zip(self.structures, self.max_load, strict=True)  # type: ignore[call-overload]
        ]

    def _force_rows(self, W: Expression) -> int:
        rows = W.shape[0]
        if self.dimension is None and rows == 3:
            raise InputError(f"{self.label}: give dimension=2 for a planar robot, or 3 for a point mass in space")
        if self.dimension is not None and self.dimension > rows:
            raise InputError(f"{self.label}: dimension is {self.dimension}, but W has only {rows} rows")
        return self.dimension or min(int(rows), 3)

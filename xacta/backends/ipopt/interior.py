"""Whether the margins leave any room: the largest value that the least of them can take."""

from collections.abc import Iterable, Mapping

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.backends.ipopt.cholesky import CholeskyLinks
from xacta.backends.ipopt.nlp import Budget, Nlp, moving_tension, padded
from xacta.result import Status, Unsolved
from xacta.symbolic.declaration import Declaration

PLENTY = 0.01  # share of the tension range beyond which more room is not sought
NONE = 1e-11  # share of the tension range that is no room at all


class Interior:
    """maximise t subject to g_k(τ) ≥ t, over τ = start + directions · x.

    A cone enters as u − (‖vector‖² + ε²)/u ≥ 0 with u = bound − t > 0, which is smooth on the cone's axis.
    A matrix enters as M − t I = L Lᵀ.
    """

    def __init__(self, declaration: Declaration, budget: Budget) -> None:
        self._declaration, cables = declaration, declaration.cables
        x, start, directions = moving_tension(cables)
        room, scale = ca.SX.sym("room"), ca.SX.sym("scale")
        tension = start + scale * directions @ x
        rows = [ca.vertcat(tension - declaration.lower, declaration.upper - tension) / scale - room]
        heights, links, self._matrices = [], [], CholeskyLinks(declaration)
        scalars = [margin for margin in declaration.margins if margin.kind != "matrix"]
        for margin in scalars:
            height = margin.bound / scale - room
            if margin.vector is not None:
                heights.append(ca.SX.sym("height"))
                links.append(heights[-1] - height)
                height = heights[-1] - (margin.radius / scale) ** 2 / heights[-1]
            rows.append(height)
        constraints = ca.substitute(
            ca.vertcat(*rows, *links, self._matrices.links(room * scale)), declaration.tension, tension
        )
        variables = [x, room, *heights, self._matrices.variables]
        extra = [start, directions, scale, *self._matrices.scalings]
        self._program = Nlp(declaration, budget, variables, -room, [constraints], extra, tol=1e-12)
        self._is_cone = np.array([margin.vector is not None for margin in scalars], dtype=bool)
        self._is_matrix = np.array([margin.kind == "matrix" for margin in declaration.margins], dtype=bool)

    def find(
        self,
        W: Array,
        values: Mapping[str, Array],
        start: Array,
        directions: Array,
        chosen: NDArray[np.bool_] | None = None,
    ) -> tuple[Array, float]:
        """The tensions with the most room, and that room as a share of the largest tension range.

        `chosen` says of each constraint's margin whether it counts; by default all do.
        """
        declaration, cones = self._declaration, int(self._is_cone.sum())
        counts = np.ones(len(self._is_matrix), dtype=bool) if chosen is None else chosen
        linked, counts = np.repeat(counts[self._is_matrix], self._matrices.counts), counts[~self._is_matrix]
        scale = max((values["upper"] - values["lower"]).max(), np.abs(start - values["lower"]).max())
        square, free = padded(directions)
        slack, unlinked = np.where(counts, 0, np.inf), np.where(linked, 0, np.inf)
        scalings, roots = self._matrices.start(start, W, values, scale, shift=scale)
        x, converged = self._program.solve(
            [W, np.zeros(declaration.dof), declaration.pack(values), start, square, scale, *scalings],
            x0=np.concatenate([np.zeros(declaration.cables), [-1], np.ones(cones), roots]),
            lbx=np.concatenate(
                [-free, [-np.inf], np.where(counts[self._is_cone], 0, 1), np.where(linked, self._matrices.least, roots)]
            ),
            ubx=np.concatenate(
                [free, [PLENTY], np.where(counts[self._is_cone], np.inf, 1), np.where(linked, np.inf, roots)]
            ),
            lbg=np.concatenate([np.zeros(2 * declaration.cables), -slack, -slack[self._is_cone], -unlinked]),
            ubg=np.concatenate([np.full(2 * declaration.cables + len(counts), np.inf), slack[self._is_cone], unlinked]),
        )
        room = float(x[declaration.cables])
        if not converged and room <= NONE:
            raise Unsolved(Status.NUMERICAL_ERROR)
        return start + scale * square @ x[: declaration.cables], room


def conflicting_margins(declaration: Declaration, W: Array, values: Mapping[str, Array]) -> tuple[str, ...]:
    """The margins that no tensions within the limits can satisfy, whatever the wrench.

    These are all that fail alone. If none does, they are a set that fails together, and from which none can
    be left out. If the constraints can be met, and only the wrench cannot, there are none.
    """
    names, interior = declaration.layout.margin_names, Interior(declaration, Budget(None))
    middle = (values["lower"] + values["upper"]) / 2

    def conflict(chosen: Iterable[str]) -> bool:
        try:
            _, room = interior.find(W, values, middle, np.eye(len(middle)), np.isin(names, list(chosen)))
        except Unsolved:
            return False  # accuse no margin without proof
        return room <= NONE

    if not names or not conflict(names):
        return ()
    if alone := tuple(name for name in names if conflict([name])):
        return alone
    together = names
    for name in names:
        rest = tuple(other for other in together if other != name)
        if conflict(rest):
            together = rest
    return together

"""What the minimum-norm methods share."""

from typing import ClassVar

import numpy as np

from xacta.arrays import Array
from xacta.method import LibraryMethod


class MinNorm(LibraryMethod):
    """minimise ‖τ‖ subject to W τ = w and lower ≤ τ ≤ upper, in the norm of this `order`."""

    backends = ("library", "ipopt", "clarabel")
    order: ClassVar[float]

    @property
    def is_unique(self) -> bool:
        """Whether one set of tensions has the least cost. A linear program may have many."""
        return 1 < self.order < np.inf


def linear_program(cost: Array, W: Array, w: Array, lower: Array, upper: Array, cap: bool = False) -> Array | None:
    """Minimise cost · τ, plus max τ with `cap`, by HiGHS. `None` if the wrench cannot be met."""
    from scipy.optimize import linprog

    scale, cables = float(upper.max()), len(lower)
    if (np.abs(w) > 2 * np.abs(W) @ upper).any():  # HiGHS would take a huge wrench for a broken model
        return None
    rows = np.maximum(np.abs(W).max(axis=1), np.finfo(float).tiny)
    found = linprog(
        np.append(cost, cap),
        A_ub=np.hstack([np.eye(cables), -np.ones((cables, 1))]),
        b_ub=np.zeros(cables),
        A_eq=np.hstack([W / rows[:, None], np.zeros((len(w), 1))]),
        b_eq=w / rows / scale,
        bounds=[*zip(lower / scale, upper / scale, strict=True), (0, 2)],
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if found.status == 2:
        return None
    if not found.success:
        raise ArithmeticError(found.message)
    return np.asarray(found.x[:-1] * scale)

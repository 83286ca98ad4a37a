"""Parametrised CVXPY problems, put together from pieces, compiled once and solved by Clarabel."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.compiled import Compiled
from xacta.result import Status, Unsolved

Written = tuple[Expression, list[Expression]]  # a cost and its constraints

KEPT_PROBLEMS = 32
TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-13, "tol_feas": 1e-12, "tol_ktratio": 1e-9}
# The frame has done the scaling. Staying near the central path leaves x as accurate as the duality gap.
SCALED = TIGHT | {"equilibrate_enable": False, "max_step_fraction": 0.95, "min_switch_step_length": 1.0}
ATTEMPTS = (
    SCALED | {"iterative_refinement_enable": False},  # a third faster, and mostly as accurate
    SCALED,
    SCALED | {"tol_gap_abs": 1e-10, "tol_feas": 1e-10},  # second-order cones may break down in the last steps
    TIGHT | {"max_step_fraction": 0.8},
)
ROUGH = {"tol_gap_abs": 1e-7, "tol_feas": 1e-7, "tol_ktratio": 1e-4}


class Piece(NamedTuple):
    """Part of a problem: `write(x, *fixed, **data)`, in which each array of `data` is a CVXPY parameter.

    An array whose name ends in `weight` is known to CVXPY not to be negative.
    """

    write: Callable[..., Written]
    data: dict[str, Any]
    fixed: tuple[Hashable, ...] = ()


class Solution(NamedTuple):
    x: Array
    inaccuracy: float  # the largest of the duality gap and the primal and dual residuals


class Programs:
    """Solves sums of pieces. Problems of the same structure share one compilation."""

    def __init__(self, max_iterations: int | None) -> None:
        self.max_iterations = max_iterations
        self.iterations = 0  # since the caller last set it to 0
        self._compiled: dict[Hashable, Compiled] = {}

    def solve(self, size: int, pieces: Sequence[Piece], rough: bool = False) -> Solution:
        """Minimise over x, of `size` entries. The caller judges the accuracy. A `rough` x is only a place to start."""
        values = np.concatenate([np.ravel(value) for piece in pieces for value in piece.data.values()])
        if not np.isfinite(values).all():
            raise Unsolved(Status.NUMERICAL_ERROR)
        compiled, best = self._recall(size, pieces), Solution(np.zeros(size), np.inf)
        for settings in ATTEMPTS:
            left = 200 if self.max_iterations is None else self.max_iterations - self.iterations
            found = compiled.solve(values, settings | (ROUGH if rough else {}) | {"max_iter": left})
            self.iterations += found.iterations
            if self.max_iterations is not None and self.iterations >= self.max_iterations:
                raise Unsolved(Status.MAX_ITERATIONS)
            inaccuracy = np.max([abs(found.obj_val - found.obj_val_dual), found.r_prim, found.r_dual])
            if inaccuracy < best.inaccuracy:
                best = Solution(np.array(found.x[compiled.x]), float(inaccuracy))
            if inaccuracy <= (1e-6 if rough else 1e-9) * max(1, abs(found.obj_val)):
                break
        if not np.isfinite(best.inaccuracy):
            raise Unsolved(Status.NUMERICAL_ERROR)
        return best

    def _recall(self, size: int, pieces: Sequence[Piece]) -> Compiled:
        key = size, *((piece.write, piece.fixed, *map(np.shape, piece.data.values())) for piece in pieces)
        self._compiled[key] = self._compiled.pop(key) if key in self._compiled else _compile(size, pieces)
        if len(self._compiled) > KEPT_PROBLEMS:
            del self._compiled[next(iter(self._compiled))]
        return self._compiled[key]


def _compile(size: int, pieces: Sequence[Piece]) -> Compiled:
    x = cp.Variable(size)
    total, constraints, parameters = 0, list[Expression](), list[Expression]()
    for write, data, fixed in pieces:
        named = {name: cp.Parameter(np.shape(data[name]), nonneg=name.endswith("weight")) for name in data}
        cost, more = write(x, *fixed, **named)
        total, constraints, parameters = total + cost, constraints + more, [*parameters, *named.values()]
    return Compiled(cp.Problem(cp.Minimize(total), constraints), x, parameters)

"""Müller's puncture method."""

from functools import lru_cache
from threading import get_ident
from typing import TYPE_CHECKING

import numpy as np

from xacta.arrays import Array
from xacta.equilibrium import Equilibrium
from xacta.method import LibraryMethod
from xacta.result import Status

if TYPE_CHECKING:
    from xacta.solver import Solver


class MullerPuncture(LibraryMethod):
    """Müller's puncture: low tensions that meet the wrench, `INFEASIBLE` where the improved closed form is.

        τ = τ_ICF + t (W⁺w − τ_ICF),   with the largest t in [0, 1] that keeps τ within the limits

    τ_ICF is the answer of `ImprovedClosedForm`, in N. This is not the `Puncture` of "X-ACTA", section III.
    Source: the method of Müller et al. (2014), which that section cites.
    """

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        found = _improved_closed_form(*W.shape, get_ident()).solve(W, w, {"lower": lower, "upper": upper})
        if found.status in (Status.INFEASIBLE, Status.OUT_OF_LIMITS):
            return None
        if found.status != Status.EXACT:
            raise ArithmeticError(f"the improved closed form ended with {found.status.name}")
        start = found.tension
        step = Equilibrium(W, w).nearest(np.zeros(len(start))) - start
        moving = np.abs(step) > 1e-12 * upper.max()
        room = (np.where(step > 0, upper, lower) - start)[moving] / step[moving]
        return np.asarray(start + room.min(initial=1) * step)


@lru_cache(maxsize=16)
def _improved_closed_form(dof: int, cables: int, thread: int) -> "Solver":
    """One solver a size and a thread. Imported late, since the solver itself imports the methods."""
    from xacta.methods import ImprovedClosedForm
    from xacta.problem import Problem
    from xacta.solver import Solver

    return Solver(Problem(dof, 0, 1, cables=cables), ImprovedClosedForm())

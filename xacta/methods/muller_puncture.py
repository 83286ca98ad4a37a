"""Müller's puncture method."""

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.equilibrium import Equilibrium, meets
from xacta.method import LibraryMethod
from xacta.methods.improved_closed_form import ROUNDING


class MullerPuncture(LibraryMethod):
    """Müller's puncture: low tensions that meet the wrench, `INFEASIBLE` where the improved closed form is.

        τ = τ_ICF + t (W⁺w − τ_ICF),   with the largest t in [0, 1] that keeps τ within the limits

    τ_ICF is the answer of `ImprovedClosedForm`, in N. This is not the `Puncture` of "X-ACTA", section III.
    Source: the method of Müller et al. (2014), which that section cites.

    It runs in Python, and cannot be exported as C.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        start = _improved_closed_form(W, w, lower, upper)
        if start is None:
            return None
        step = Equilibrium(W, w).nearest(np.zeros(len(start))) - start
        moving = np.abs(step) > 1e-12 * upper.max()
        room = (np.where(step > 0, upper, lower) - start)[moving] / step[moving]
        return np.asarray(start + room.min(initial=1) * step)


def _improved_closed_form(W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
    """The rule of `ImprovedClosedForm`, on numbers."""
    tension, free = (lower + upper) / 2, np.ones(len(lower))
    while True:
        start = np.where(free, (lower + upper) / 2, tension)
        tension = start + Equilibrium(W, w - W @ start, free).nearest(np.zeros(len(start)))
        if not np.isfinite(tension).all():
            raise OverflowError
        if not meets(W, w, tension):
            return None
        violation = np.maximum(lower - tension, tension - upper)
        tension = np.clip(tension, lower, upper)
        if (violation <= ROUNDING * np.finfo(float).eps * upper).all():
            return tension
        if free.sum() <= len(w):
            return None
        free[violation.argmax()] = 0

"""The minimum 1-norm."""

import numpy as np

from xacta.arrays import Array
from xacta.methods.min_norm import MinNorm, linear_program


class MinNorm1(MinNorm):
    """Least total tension: exact inside the workspace, `INFEASIBLE` outside, and may jump between samples.

        minimise Σ τ_i   subject to   W τ = w,  lower ≤ τ ≤ upper

    Tensions are in N. Several may share the least cost.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section I, which surveys it.

    It runs in Python, and cannot be exported as C.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    order = 1

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        return linear_program(np.ones(len(lower)), W, w, lower, upper)

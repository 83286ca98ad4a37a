"""The minimum 2-norm."""

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.equilibrium import WIDENING, Equilibrium
from xacta.methods.min_norm import MinNorm


class MinNorm2(MinNorm):
    """Least squared tension: exact and continuous inside the workspace, `INFEASIBLE` outside.

        minimise Σ τ_i²   subject to   W τ = w,  lower ≤ τ ≤ upper

    Tensions are in N. Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section I, which surveys it.

    It runs in Python, and cannot be exported as C.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    order = 2

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        # With τ = W⁺w + N x, find the shortest x with G x ≥ h. Its dual is non-negative least squares.
        from scipy.optimize import nnls

        equilibrium, scale = Equilibrium(W, w), float(np.linalg.norm(upper))
        shortest, N = equilibrium.nearest(np.zeros(len(lower))), equilibrium.null_space
        if not equilibrium.reachable(upper) or not np.abs(shortest).max() <= scale:
            return None
        h = np.concatenate([lower - shortest, shortest - upper]) / scale - WIDENING
        dual, target = np.vstack([np.hstack([N.T, -N.T]), h]), np.append(np.zeros(N.shape[1]), 1)
        try:
            residual = dual @ nnls(dual, target, maxiter=100 * len(h))[0] - target
        except RuntimeError as error:
            raise StopIteration from error
        if -residual[-1] < 0.25:  # this is 1 / (1 + ‖x‖²) ≥ 1/2 if there is an x, and 0 if there is none
            return None
        return np.asarray(shortest - scale * N @ residual[:-1] / residual[-1])

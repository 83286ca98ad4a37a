"""Dykstra's alternating projections."""

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.equilibrium import Equilibrium
from xacta.method import LibraryMethod
from xacta.options import option, parameter


class Dykstra(LibraryMethod):
    """Dykstra's projection: the feasible tensions nearest to `preferred`, `INFEASIBLE` outside the workspace.

        y = preferred;  repeat:  τ = clip(y, lower, upper),  y ← y − W⁺(W τ − w)

    y − τ is Dykstra's correction for the box; the plane W τ = w needs none. Tensions are in N. By default the
    limit is the minimum 2-norm. Convergence is slow near the edge of the workspace.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section I, which credits Hassan (2008, 2011).

    The status is `MAX_ITERATIONS` if the projections do not converge in time. It runs in Python, and cannot be
    exported as C.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    preferred: float = parameter(0.0, "the tension that is projected, N", per="cable", at_least=0)
    max_iterations: int = option(100_000, "pairs of projections before giving up", above=0)

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        equilibrium = Equilibrium(W, w)
        if not equilibrium.reachable(upper):
            return None
        normal, on_plane = equilibrium.row_space.T @ equilibrium.row_space, equilibrium.nearest(lower)
        corrected, tolerance = np.zeros(len(lower)) + self.preferred, 1e-13 * upper.max()
        for _ in range(int(self.max_iterations)):
            tension = np.minimum(np.maximum(corrected, lower), upper)
            gap = normal @ (tension - on_plane)
            distance = np.abs(gap).max()
            if distance <= tolerance:
                return np.asarray(tension)
            away = normal @ (gap / distance)
            if not away @ (np.where(away > 0, lower, upper) - on_plane) <= tolerance:
                return None  # the whole box lies on one side of the plane
            corrected -= gap
        raise StopIteration

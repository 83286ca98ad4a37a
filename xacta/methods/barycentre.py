"""The barycentre of the feasible set."""

import numpy as np

from xacta.arrays import Array
from xacta.errors import UnsupportedError
from xacta.mechanics.equilibrium import WIDENING, Equilibrium
from xacta.method import LibraryMethod

MAX_REDUNDANCY = 4


class Barycentre(LibraryMethod):
    """Barycentre of the feasible tensions: exact and continuous inside the workspace, `INFEASIBLE` outside.

        τ = ∫_Γ τ dV / ∫_Γ dV,   Γ = {τ : W τ = w, lower ≤ τ ≤ upper}

    Tensions are in N. Γ is cut into simplices, whose number soars with m − n, so that may be at most 4.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section I, which credits Mikelsons (2008).

    It runs in Python, and cannot be exported as C.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints, or with m − n above 4.
    """

    def parameter_values(self, dof: int, cables: int, dimension: int | None = None) -> dict[str, Array]:
        if cables - dof > MAX_REDUNDANCY:  # asked when a solver is built
            raise UnsupportedError(
                f"Barycentre allows at most {MAX_REDUNDANCY} more cables than degrees of freedom, got"
                f" {cables} cables for {dof}: the exact volume would take too long. AC is a smooth centre"
                " at any size"
            )
        return super().parameter_values(dof, cables, dimension)

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        equilibrium, radius = Equilibrium(W, w), float(np.linalg.norm(upper - lower))
        centre, N = equilibrium.nearest((lower + upper) / 2), equilibrium.null_space
        redundancy, give = N.shape[1], WIDENING * upper.max()
        if not equilibrium.reachable(upper) or not np.abs(centre - lower).max() <= radius:
            return None
        if redundancy > MAX_REDUNDANCY:
            raise ArithmeticError("W has lost rank, and the feasible set has too many dimensions")
        corners = np.vstack([np.zeros(redundancy), redundancy * np.eye(redundancy)]) - 0.5
        simplices, volumes = (centre + radius * corners @ N.T)[None], np.ones(1)  # one that holds all of Γ
        walls = [(cable, 1, lower[cable] - give) for cable in range(len(lower))]
        walls += [(cable, -1, upper[cable] + give) for cable in range(len(lower))]
        for cable, side, limit in sorted(walls, key=lambda wall: wall[1] * (centre[wall[0]] - wall[2])):
            simplices, volumes = _cut(simplices, volumes, cable, side, limit)
            if not len(volumes):
                return None
        return np.asarray(volumes @ simplices.mean(axis=1) / volumes.sum())


def _cut(simplices: Array, volumes: Array, cable: int, side: int, limit: float) -> tuple[Array, Array]:
    """Keep the part where side · (τ_cable − limit) ≥ 0, by splitting each edge that crosses the limit."""
    kept, kept_volumes = [], []
    while len(volumes):
        height = side * (simplices[:, :, cable] - limit)
        low, high = height.min(axis=1), height.max(axis=1)
        kept.append(simplices[low >= 0])
        kept_volumes.append(volumes[low >= 0])
        crossing = (low < 0) & (high > 0)
        simplices, volumes, height = simplices[crossing], volumes[crossing], height[crossing]
        each, inner, outer = np.arange(len(volumes)), height.argmax(axis=1), height.argmin(axis=1)
        share = high[crossing] / (high - low)[crossing]
        point = simplices[each, inner] + share[:, None] * (simplices[each, outer] - simplices[each, inner])
        point[:, cable] = limit
        near, far = simplices.copy(), simplices.copy()
        near[each, outer] = far[each, inner] = point
        simplices = np.concatenate([near, far])
        volumes = np.concatenate([share * volumes, (1 - share) * volumes])
    return np.concatenate(kept), np.concatenate(kept_volumes)

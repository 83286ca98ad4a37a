"""Residuals in newtons, recomputed from the declaration and the tensions alone."""

from collections.abc import Mapping, Sequence

import numpy as np

from xacta.arrays import Array
from xacta.backends.optimality.barrier import BarrierConditions
from xacta.backends.optimality.boxed import CostConditions
from xacta.mechanics.equilibrium import Equilibrium
from xacta.method import BarrierMethod, LibraryMethod
from xacta.symbolic.declaration import Declaration


class Residuals:
    """The largest correction to any tension that makes them all meet the method's conditions.

    `kind` names the conditions: "optimality"; "feasibility" (the wrench and the limits) for a method that
    runs on a library; `None` for a method that is a recipe, and has no conditions.
    """

    def __init__(self, declaration: Declaration) -> None:
        method = declaration.method
        self._barrier = BarrierConditions(declaration) if isinstance(method, BarrierMethod) else None
        self._cost = CostConditions(declaration) if not self._barrier and hasattr(method, "cost") else None
        self.kind = "feasibility" if isinstance(method, LibraryMethod) else None
        if self._barrier or self._cost:
            self.kind = "optimality"

    def of(self, tensions: Sequence[Array], W: Array, w: Array, values: Mapping[str, Array]) -> list[float]:
        """One residual for each set of tensions of this sample; NaN where no correction was found."""
        if self.kind is None or not (np.isfinite(W).all() and np.isfinite(w).all()):
            return [np.nan] * len(tensions)
        with np.errstate(all="ignore"):
            mus = (self._barrier.mu(near, W, w, values) for near in tensions if self._barrier)
            mu = next((mu for mu in mus if np.isfinite(mu)), np.nan)  # a property of the sample alone
            return [
                float(np.abs(self._corrected(tension, W, w, values, mu) * values["active"] - tension).max())
                for tension in tensions
            ]

    def _corrected(self, tension: Array, W: Array, w: Array, values: Mapping[str, Array], mu: float) -> Array:
        if self._barrier:
            return self._barrier.optimum(tension, W, w, values, mu) if np.isfinite(mu) else tension * np.nan
        if self._cost:
            return self._cost.optimum(tension, W, w, values)
        equilibrium = Equilibrium(W, w, values["active"])
        if not equilibrium.reachable(values["upper"]):
            return np.full(len(tension), np.inf)
        options = equilibrium.nearest(tension), np.clip(tension, values["lower"], values["upper"])
        return max(options, key=lambda moved: float(np.abs(moved * values["active"] - tension).max()))

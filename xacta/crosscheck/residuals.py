"""Residuals in newtons, recomputed from the declaration and the tensions alone."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from xacta.arrays import Array
from xacta.backends.ipopt.backend import Ipopt
from xacta.backends.optimality.barrier import BarrierConditions
from xacta.backends.optimality.boxed import CostConditions
from xacta.backends.weighing import Weighing
from xacta.mechanics.equilibrium import Equilibrium
from xacta.method import BarrierMethod, LibraryMethod, TwoStageMethod
from xacta.result import Unsolved
from xacta.symbolic.declaration import WEIGHTS, Declaration

SAME_OPTIMUM = 1e-7  # share of the tension range: tensions this near to an optimum would be corrected to it


class Residuals:
    """The largest correction to any tension that makes them all meet the method's conditions.

    `kind` names the conditions: "optimality"; "feasibility" (the wrench and the limits) for a method that
    runs on a library; `None` for a method that is a recipe, and has no conditions.
    """

    def __init__(self, declaration: Declaration) -> None:
        method = declaration.method
        self._barrier = BarrierConditions(declaration) if isinstance(method, BarrierMethod) else None
        self._has_two_stages = isinstance(method, TwoStageMethod)
        self._cost = CostConditions(declaration) if not self._barrier and hasattr(method, "cost") else None
        self._weighing = Weighing(declaration, partial(Ipopt, max_iterations=None)) if declaration.priority else None
        self.kind = "feasibility" if isinstance(method, LibraryMethod) else None
        if self._barrier or self._cost:
            self.kind = "optimality"

    def of(self, tensions: Sequence[Array], W: Array, w: Array, values: Mapping[str, Array]) -> list[float]:
        """One residual for each set of tensions of this sample; NaN where no correction was found."""
        if self.kind is None or not (np.isfinite(W).all() and np.isfinite(w).all()):
            return [np.nan] * len(tensions)
        with np.errstate(all="ignore"):
            mu, optimum = self._switch(tensions, W, w, values)
            if self._weighing and (mu or not self._has_two_stages):
                try:
                    values = {**values, WEIGHTS: self._weighing.at(W, w, values)}
                except Unsolved:
                    return [np.nan] * len(tensions)
            near, residuals = SAME_OPTIMUM * (values["upper"] - values["lower"]), []
            for tension in tensions:
                if self.kind != "optimality" or not (np.abs(optimum * values["active"] - tension) <= near).all():
                    optimum = self._corrected(tension, W, w, values, mu)
                residuals.append(float(np.abs(optimum * values["active"] - tension).max()))
            return residuals

    def _switch(
        self, tensions: Sequence[Array], W: Array, w: Array, values: Mapping[str, Array]
    ) -> tuple[float, Array]:
        """μ, a property of the sample alone, and the optimum if finding μ has given that too."""
        unknown = np.full(W.shape[1], np.nan)
        if not (self._barrier and self._has_two_stages):
            return 0.0, unknown
        if self._barrier.is_singular(W, w, values):
            return 1.0, unknown
        for near in tensions:
            relaxed = self._barrier.optimum(near, W, w, values, 0.0)
            if np.isfinite(relaxed).all() and np.isfinite(mu := self._barrier.switch(relaxed, W, w, values)):
                return mu, unknown if mu else relaxed
        return np.nan, unknown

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

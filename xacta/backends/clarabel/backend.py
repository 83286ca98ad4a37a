"""The `clarabel` back end: a conic solver on models that share no formula with the declarations."""

from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.backends.base import Attempt, PythonBackend
from xacta.backends.clarabel import boxed
from xacta.backends.clarabel.costs import MethodTwin
from xacta.backends.clarabel.family import Sample
from xacta.backends.clarabel.margins import Margins, Twin
from xacta.backends.clarabel.pieces import Programs
from xacta.backends.clarabel.priority import TwinWeighing
from xacta.backends.clarabel.twins import has_own_twin, require_model
from xacta.errors import InputError
from xacta.method import BarrierMethod
from xacta.methods.min_norm import MinNorm
from xacta.result import Status, Unsolved
from xacta.symbolic.declaration import LAST_OUTPUT, Declaration


class Clarabel(PythonBackend):
    """Solves every sample from a cold start. `max_iterations` caps the sum over all of its passes."""

    weighing_class = TwinWeighing

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        for owner in declaration.owners.values():
            require_model(owner)
        super().__init__(declaration, max_iterations)
        self._programs = Programs(max_iterations)
        self._method: Any = None
        self._method_twin: MethodTwin | None = None
        self._twins: list[Twin] = []
        self._bound_to = b""

    def attempt(self, W: Array, w: Array) -> Attempt:
        self._programs.iterations = 0
        self._bind(W)
        try:
            found = self._barrier(W, w) if isinstance(self._method, BarrierMethod) else self._boxed(W, w)
        except Unsolved as unsolved:
            found = Attempt(None, unsolved.status)
        return found._replace(iterations=self._programs.iterations)

    def margins(self, tension: Array, W: Array, w: Array) -> Array:
        """The twins' margins, so that a wrong declaration cannot veto this back end's answer."""
        if not np.isfinite(W).all() or self._numbers != self._bound_to:
            return super().margins(tension, W, w)
        return self.margins_of(W).reported(tension)

    @property
    def _numbers(self) -> bytes:
        return b"".join(self.values[name].tobytes() for name in self.declaration.symbols)

    def _bind(self, W: Array) -> None:
        """Give the method and the constraints the current numbers."""
        if self._numbers == self._bound_to:
            return
        values = {name: value.copy() for name, value in self.values.items()}
        self._method, constraints = self.declaration.with_values(values)
        if has_own_twin(self._method):
            self._method_twin = MethodTwin(self._method, values["lower"], values["upper"], values["active"])
        self._twins = [Twin(constraint, W, self._scale(constraint), values["active"]) for constraint in constraints]
        count, names = sum(len(twin.sizes) for twin in self._twins), self.declaration.layout.margin_names
        if count != len(names):
            raise InputError(f"the twins give {count} margins, but the constraints have {', '.join(names)}")
        for name, own in zip((name for twin in self._twins for name in twin.names), names, strict=True):
            if not f"{own}_".startswith(f"{name}_"):
                raise InputError(f"a twin gives the margin {name} in the place of {own}; keep the same names and order")
        self._bound_to = self._numbers

    def _scale(self, constraint: Any) -> float:
        """A margin with a δ of its own is read in the unit that makes this δ the method's."""
        if constraint.label not in self.declaration.own_delta:
            return 1.0
        return float(self._method.delta * self._method.force_scale / constraint.delta)

    def margins_of(self, W: Array) -> Margins:
        lower, upper, active = (self.values[name] for name in ("lower", "upper", "active"))
        return Margins(W, lower, upper, active, self._twins, self.declaration.dropped(active))

    def _barrier(self, W: Array, w: Array) -> Attempt:
        def weighed() -> tuple[Array, Array]:
            weighed_W, weighed_w = self.weighed(W, w)
            return weighed_W * self.values["active"], weighed_w

        twin = self._method_twin and self._method_twin.at(W)
        sample = Sample(self._programs, self._method, twin, self.margins_of(W), (W * self.values["active"], w), weighed)
        if np.isfinite(last := self.values.get(LAST_OUTPUT, np.array(np.nan))).all():
            sample.settle(last, float(self._safeguard("settling_time")), float(self._safeguard("period")))
        if self.declaration.singular_band is not None:
            sample.add_band(self.declaration.problem.dimension, float(self.values["rms_lever_arm"]))
        return sample.solve(slack=self.declaration.slack_cost is not None)

    def _boxed(self, W: Array, w: Array) -> Attempt:
        on, tension = self.values["active"] > 0, self.values["lower"].copy()
        W, w = self.weighed(W, w)
        sample = W[:, on], w, self.values["lower"][on], self.values["upper"][on]
        if isinstance(self._method, MinNorm):
            if not on.any():
                return Attempt(tension, Status.INFEASIBLE if w.any() else None)
            tension[on] = boxed.minimum_norm(self._programs, self._method.order, *sample)
            return Attempt(tension)
        if on.any():
            tension[on] = boxed.laval(self._programs, self._method, *sample, on)
        return Attempt(tension, slack=True)

"""A priority's Q, for the back ends that solve in Python. `newton/priority.py` is the same in generated code."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.optimality.evaluator import Evaluator
from xacta.methods.holding import holder_of, holder_parameters
from xacta.priority import PREFIX
from xacta.result import Result, Status, Unsolved
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.priority import clear_of_margins, clear_of_singular_poses


class Weighing:
    """Q from the declaration. `backend` makes the back end that solves for `hold`."""

    def __init__(self, declaration: Declaration, backend: Callable[[Declaration], Any]) -> None:
        self.declaration, self.iterations = declaration, 0  # those of the last call
        self.holder = backend(holder_of(declaration)) if declaration.asks_inside else None

    def at(self, W: Array, w: Array, values: Mapping[str, Array]) -> Array:
        self.iterations = 0
        Q = self.matrix(W, w, values, self._inside(W, values) if self.holder else 0.0)
        if not np.isfinite(Q).all():
            raise Unsolved(Status.NUMERICAL_ERROR)
        return Q

    def matrix(self, W: Array, w: Array, values: Mapping[str, Array], inside: float) -> Array:
        return self._matrix(0, W, w, self.declaration.pack(values), inside)[0].reshape(len(w), -1)

    def clear_of_singular_poses(self, W: Array, values: Mapping[str, Array]) -> float:
        return float(self._regular(0, W, 0, self.declaration.pack(values))[0][0])

    def clear_of_margins(self, holder: Any, tension: Array, W: Array) -> float:
        return float(self._clear(tension, W, 0, holder.declaration.pack(holder.values))[0][0])

    def _inside(self, W: Array, values: Mapping[str, Array]) -> float:
        holder: Any = self.holder
        regular = 1.0 if self.declaration.singular_band is None else self.clear_of_singular_poses(W, values)
        if regular == 0:
            return 0.0
        holder.store(holder_parameters(self.declaration, holder.declaration, values))
        held = Result(holder.solve(W, values[f"{PREFIX}hold"]), holder.declaration.layout)
        self.iterations = held.iterations
        if held.mu > 0 or held.status == Status.INFEASIBLE:
            return 0.0
        if not held.ok:
            raise Unsolved(held.status)
        return regular * self.clear_of_margins(holder, held.tension, W)

    @cached_property
    def _matrix(self) -> Evaluator:
        return Evaluator(self.declaration, [self.declaration.weighing], self.declaration.inside)

    @cached_property
    def _regular(self) -> Evaluator:
        declaration = self.declaration
        return Evaluator(
            declaration, [clear_of_singular_poses(declaration.least_singular_value, declaration.singular_band)]
        )

    @cached_property
    def _clear(self) -> Evaluator:
        inner = holder_of(self.declaration)
        nearness = inner.formulas.threshold / inner.factors
        return Evaluator(inner, [clear_of_margins(ca.if_else(inner.counts, nearness, 0))])

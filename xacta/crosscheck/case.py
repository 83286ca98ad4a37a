"""Everything that a cross-check is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.crosscheck.places import Places
from xacta.crosscheck.verdict import Finding
from xacta.engine.engine import Engine
from xacta.engine.series import Inputs
from xacta.engine.specification import Specification
from xacta.method import Method
from xacta.problem import Problem
from xacta.result import Results, rows_of
from xacta.symbolic.declaration import LAST_OUTPUT
from xacta.symbolic.safeguards import as_bound

TABLE, FUNCTION = "table", "solver"  # the names of sources that are not ours
ANY = "any"  # in the place of a method whose objective is not known
TOLERANCE_SHARE, TOLERANCE_CAP = 1e-5, 0.005  # of the smallest tension range; N


@dataclass(frozen=True, eq=False)
class Outputs:
    """What a table or a user's function gave for each sample."""

    name: str
    tension: Array
    status: NDArray[np.int64]
    findings: Mapping[int, Finding] = field(default_factory=dict)  # by sample: faults that need no reference

    def picked(self, rows: Rows) -> "Outputs":
        numbers = np.arange(len(self.status))[rows].tolist()
        findings = {new: self.findings[old] for new, old in enumerate(numbers) if old in self.findings}
        return Outputs(self.name, self.tension[rows], self.status[rows], findings)


@dataclass(frozen=True, eq=False)
class Case:
    """The checked arguments of `check`. `parameters` have their full names and one row a sample.

    If the method `is_any`, then `method` is the analytic centre, which tells where the wrench is feasible.
    """

    specification: Specification
    W: Array
    w: Array
    parameters: dict[str, Array]
    places: Places
    backends: tuple[str, ...] | None
    tolerance: float | None
    max_iterations: dict[str, int]
    is_any: bool = False
    outputs: Outputs | None = None
    timing: dict[str, Array] = field(default_factory=dict)  # `period` or `max_step` by role, with one row a sample
    previous: Array | None = None  # the output before each sample, if it goes on from that; NaN for none

    @property
    def problem(self) -> Problem:
        return self.specification.problem

    @property
    def method(self) -> Method:
        return self.specification.method

    @cached_property
    def max_error(self) -> Array:
        """The bound on each sample's wrench error, with infinity for none."""
        name = self.specification.declaration.safeguards["max_error"]
        return np.broadcast_to(as_bound(self.parameters.get(name, self.specification.values[name])), len(self.W))

    @cached_property
    def max_step(self) -> Array | None:
        """The rate limit in N, with one row a sample and infinity for none."""
        if not self.specification.safeguards.rate_limit:
            return None
        periods = self.timing.get("period", np.ones(len(self.W)))
        if (rates := self.parameters.get(self.specification.declaration.safeguards.get("max_rate", ""))) is not None:
            return as_bound(rates) * periods[:, None]
        return self.timing.get("max_step", self.specification.max_steps(periods))

    @cached_property
    def limits(self) -> dict[str, Array]:
        """`lower`, `upper` and `active`, with one row a sample."""
        own = {"lower": self.problem.lower, "upper": self.problem.upper, "active": np.ones(self.problem.cables)}
        shape = len(self.W), self.problem.cables
        return {name: np.broadcast_to(self.parameters.get(name, value), shape) for name, value in own.items()}

    @property
    def span(self) -> Array:
        return self.limits["upper"] - self.limits["lower"]

    @property
    def default_tolerance(self) -> float:
        return min(TOLERANCE_SHARE * float(self.span.min()), TOLERANCE_CAP)

    def picked(self, rows: Rows) -> "Case":
        return replace(
            self,
            W=self.W[rows],
            w=self.w[rows],
            previous=None if self.previous is None else self.previous[rows],
            timing={role: each[rows] for role, each in self.timing.items()},
            parameters={name: each[rows] for name, each in self.parameters.items()},
            places=self.places.picked(rows),
            outputs=self.outputs and self.outputs.picked(rows),
        )

    def following(self, tension: Array) -> "Case":
        """Each sample starts from the output before it. Where there was none, the winches hold the last one."""
        if not self.specification.declaration.remembers:
            return self
        initial = self.specification.initial
        before = np.vstack([np.full(self.problem.cables, np.nan if initial is None else initial), tension[:-1]])
        last = np.maximum.accumulate(np.arange(len(before)) * np.isfinite(before).all(axis=1))
        return replace(self, previous=before[last])

    def start_of(self, sample: int) -> Array | None:
        """The tensions from which the rate limit and settling start, if there are any."""
        return None if self.previous is None or np.isnan(self.previous[sample]).any() else self.previous[sample]

    def values_at(self, sample: int) -> dict[str, Array]:
        """Every parameter of one sample, and any output before it."""
        names = self.specification.declaration.safeguards
        rows = self.parameters | {names[role]: each for role, each in self.timing.items() if role in names}
        rows |= {} if self.previous is None else {LAST_OUTPUT: self.previous}
        return self.specification.values | {name: np.asarray(each[sample]) for name, each in rows.items()}

    def solved(self, engine: Engine, rows: slice = slice(None), warm_start: bool | None = None) -> Results:
        """Those samples in order. Each goes on from the engine's own output before it."""
        declaration = engine.specification.declaration  # one that stands in for a subclass lacks that one's parameters
        given = {name: each[rows] for name, each in self.parameters.items() if name in declaration.symbols}
        given |= {name: as_bound(each) for name, each in given.items() if declaration.options[name].is_bound}
        given |= {name: self.timing[role][rows] for role, name in declaration.safeguards.items() if role in self.timing}
        return engine.solve_many(Inputs(self.W[rows], self.w[rows], given), warm_start)

    def solved_from_previous(self, engine: Engine, rows: slice = slice(None)) -> Results:
        """The same, but each sample starts from its row of `previous`."""
        if not engine.specification.declaration.remembers:
            return self.solved(engine, rows)
        data = []
        for k in range(len(self.W))[rows]:
            start, lower, upper = self.start_of(k), self.limits["lower"][k], self.limits["upper"][k]
            beyond = start is not None and ((start < lower) | (start > upper))[start != 0].any()
            engine.backend.reset(start, has_strayed=bool(beyond) and not self.method.enforces_limits)
            data.append(rows_of(self.solved(engine, slice(k, k + 1)))[0])
        return Results(np.vstack(data), engine.layout)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "problem" in state:  # of version 0.1
            problem, method, max_error, steps = map(state.pop, ("problem", "method", "max_error", "max_step"))
            guards = {"max_error": max_error, "max_step": None if steps is None else np.inf}
            state["specification"] = Specification.of(problem, method, **guards)
            state["timing"] = {} if steps is None else {"max_step": steps}
        vars(self).update(state)

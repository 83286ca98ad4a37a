"""Everything that a cross-check is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.crosscheck.places import Places
from xacta.crosscheck.verdict import Finding
from xacta.method import Method
from xacta.problem import Problem
from xacta.result import Results
from xacta.solver import Solver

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

    problem: Problem
    method: Method
    W: Array
    w: Array
    parameters: dict[str, Array]
    places: Places
    backends: tuple[str, ...] | None
    tolerance: float | None
    max_iterations: dict[str, int]
    is_any: bool = False
    outputs: Outputs | None = None
    max_error: float | None = None
    max_step: Array | None = None
    previous: Array | None = None  # the output before each sample, from which its rate limit starts; NaN for none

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
        arrays = {name: getattr(self, name) for name in ("W", "w", "max_step", "previous")}
        return replace(
            self,
            **{name: None if each is None else each[rows] for name, each in arrays.items()},  # type: ignore[arg-type]
            parameters={name: each[rows] for name, each in self.parameters.items()},
            places=self.places.picked(rows),
            outputs=self.outputs and self.outputs.picked(rows),
        )

    def following(self, tension: Array, initial: Array | None) -> "Case":
        """Each sample starts from the output before it. Where there was none, the winches hold the last one."""
        before = np.vstack([np.full(self.problem.cables, np.nan if initial is None else initial), tension[:-1]])
        last = np.maximum.accumulate(np.arange(len(before)) * np.isfinite(before).all(axis=1))
        return replace(self, previous=before[last])

    def start_of(self, sample: int) -> Array | None:
        """The tensions from which the rate limit starts, if there are any."""
        return None if self.previous is None or np.isnan(self.previous[sample]).any() else self.previous[sample]

    def solved(self, solver: Solver, rows: slice = slice(None)) -> Results:
        """Those samples in order. With a rate limit, each starts from the solver's own output before it."""
        known = solver._engine.values  # one that stands in for a subclass lacks that subclass's own
        given = {name: each[rows] for name, each in self.parameters.items() if name in known}
        if self.max_step is not None:
            given[solver._declaration.safeguards["max_step"]] = self.max_step[rows]
        return solver.solve_many(self.W[rows], self.w[rows], given)

    def solved_from_previous(self, solver: Solver, rows: slice = slice(None)) -> Results:
        """The same, but with a rate limit each sample starts from its row of `previous`."""
        if self.max_step is None:
            return self.solved(solver, rows)
        data = []
        for k in range(len(self.W))[rows]:
            start, lower, upper = self.start_of(k), self.limits["lower"][k], self.limits["upper"][k]
            beyond = start is not None and ((start < lower) | (start > upper))[start != 0].any()
            solver._engine.reset(start, has_strayed=bool(beyond) and not self.method.enforces_limits)
            data.append(self.solved(solver, slice(k, k + 1))._data)
        return Results(np.vstack(data), solver._layout)

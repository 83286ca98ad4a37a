"""Why a sample has no answer, and whether a run read a table beyond its range."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xacta.arrays import Array
from xacta.engine.series import Series
from xacta.engine.specification import Specification
from xacta.errors import warn
from xacta.mechanics.motion import ROWS_AT_A_TIME
from xacta.method import Method
from xacta.priority import Priority
from xacta.problem import Problem
from xacta.result import Results
from xacta.symbolic.convexity import faults_of
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.domain import Points, tables_of, undefined_at


@dataclass(frozen=True)
class Diagnosis:
    """One sample, and what can be found out about it."""

    declaration: Declaration
    W: Array
    w: Array
    values: Mapping[str, Array]

    def conflicts(self) -> tuple[str, ...]:
        from xacta.backends.ipopt.interior import conflicting_margins

        return conflicting_margins(self.declaration, self.W, self.values)

    def faulty_formula(self) -> str:
        doubts = (f"{each.subject} {each.text}" for each in faults_of(self.declaration, self.values))
        return undefined_at(self.declaration, self.W, self.w, self.values) or next(doubts, "")


def diagnose(
    problem: Problem,
    method: Method,
    W: Array,
    values: Mapping[str, Array],
    varying: Mapping[str, Array],
    sample: int,
    w: Array | None = None,
    priority: Priority | None = None,
) -> Diagnosis:
    """One of some samples. Results of version 0.1 kept no `w`."""
    declaration = Declaration(problem, method, priority=priority)
    at_sample = {**declaration.values, **values, **{name: column[sample] for name, column in varying.items()}}
    return Diagnosis(declaration, W[sample], np.zeros(problem.dof) if w is None else w[sample], at_sample)


def diagnose_along(specification: Specification, series: Series, sample: int) -> Diagnosis:
    W, w, given = series.inputs(specification, [sample])
    values = specification.values
    at_sample = {name: np.full((1, *values[name].shape), each) for name, each in given.items() if each is not None}
    return diagnose(specification.problem, specification.method, W, values, at_sample, 0, w, specification.priority)


def warn_of_tables(specification: Specification, series: Series, results: Results) -> None:
    """Warn of each table that some sample read beyond its range."""
    declaration, values = specification.declaration, specification.values
    for table in tables_of(declaration) if declaration.has_formulas else ():
        for part in (slice(start, start + ROWS_AT_A_TIME) for start in range(0, len(results), ROWS_AT_A_TIME)):
            W, w, given = series.inputs(specification, part)
            moving = {name: np.asarray(each) for name, each in given.items() if each is not None}
            if overrun := table.overrun(declaration, Points(results.tension[part], W, w, {**values, **moving})):
                warn(f"along {series.title}, {overrun}. Extend the table.")
                break

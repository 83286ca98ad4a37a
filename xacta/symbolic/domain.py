"""Where the user's formulas have a value: at which tensions they are finite, and how far their tables reach."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Expression
from xacta.errors import warn
from xacta.method import RelaxedMethod, TwoStageMethod
from xacta.symbolic.declaration import Declaration

SAMPLES = 200
INSET = 1e-9  # of the range: no solver asks for a formula at the very limit
EVERYWHERE = "Write it so that it has a value at any tension, such as t - b**2 for sqrt(t) - b"


@dataclass(frozen=True)
class Points:
    """Tensions, one row a point, each with its W, w and parameters. Those may also be the same for all."""

    tension: Array
    W: Array
    w: Array
    values: Mapping[str, Array]

    @classmethod
    def within_limits(cls, declaration: Declaration, values: Mapping[str, Array]) -> "Points":
        """Random ones, but for the first three: mid-range, where a cold solve starts, and the two far corners."""
        rng, lower, upper = np.random.default_rng(0), values["lower"], values["upper"]
        share = rng.uniform(size=(SAMPLES, declaration.cables))
        share[:3] = [[0.5], [INSET], [1 - INSET]]
        W = rng.normal(size=(SAMPLES, declaration.dof, declaration.cables))
        W /= np.linalg.norm(W[:, :3], axis=1, keepdims=True)
        return cls(lower + share * (upper - lower), W, np.zeros(declaration.dof), values)

    def beyond_limits(self) -> "Points":
        """The same, spread over three times the range."""
        spread = 3 * self.tension - self.values["lower"] - self.values["upper"]
        return Points(spread, self.W, self.w, self.values)

    def evaluate(self, declaration: Declaration, formula: Expression, error: Array | float = 0) -> Array:
        """The formula's entries, one row a point. `inside` is 1."""
        inputs = [declaration.tension, declaration.flat_W, declaration.w, declaration.error, declaration.inside]
        given = [self.tension, self.W, self.w, error, 1, *(self.values[name] for name in declaration.symbols)]
        inputs += declaration.symbols.values()
        columns = (
            np.resize(each, max(np.size(each), x.numel())).reshape(-1, x.numel()).T
            for each, x in zip(given, inputs, strict=True)
        )
        function = ca.Function("formula", inputs, [ca.vec(ca.densify(formula))]).map(len(self.tension))
        return np.asarray(function(*columns).full().T)

    def example(self, where: NDArray[np.bool_]) -> str:
        return listed(self.tension[where.argmax()])


def listed(numbers: Array) -> str:
    return f"[{', '.join(f'{x:.3g}' for x in numbers)}]"


def formulas_of(declaration: Declaration) -> dict[str, Expression]:
    """The formulas of the tensions, by what a message calls them."""
    margins = {f"the margin {margin.name!r}": margin.parts for margin in declaration.margins}
    return margins | {f"the objective of {type(declaration.method).__name__}": declaration.objective}


def is_known(declaration: Declaration, values: Mapping[str, Array], formula: Expression) -> bool:
    """Whether it has all its parameters. One that follows the motion has no value yet."""
    unknown = (symbol for name, symbol in declaration.symbols.items() if np.isnan(values[name]).any())
    return not any(ca.depends_on(formula, symbol) for symbol in unknown)


def warn_if_undefined(declaration: Declaration, values: Mapping[str, Array]) -> None:
    """Warn of a table that ends within the limits, and of a formula that has no value where a method will look."""
    curved = {
        name: each for name, each in formulas_of(declaration).items() if not ca.is_linear(each, declaration.tension)
    }
    if not curved:
        return
    guessed = {name: np.where(np.isnan(value), 1, value) for name, value in values.items()}
    within = Points.within_limits(declaration, guessed)
    for table in tables_of(declaration):
        if table.is_of_tensions(declaration) and (overrun := table.overrun(declaration, within)):
            warn(f"{overrun}. That is within the tension limits, so extend the table to cover them.")
    faults = {
        subject: fault
        for subject, formula in (curved.items() if isinstance(declaration.method, RelaxedMethod) else ())
        if not _is_undefined(declaration, formula, within).any() and (fault := _beyond(declaration, formula, within))
    }
    for subject, fault in list(faults.items())[:1]:
        others = f" The same holds for {len(faults) - 1} more." * (len(faults) > 1)
        warn(f"{subject} {fault}.{others} Samples near the edge of the workspace will fail. {EVERYWHERE}.")


def warn_if_singular(declaration: Declaration, values: Mapping[str, Array]) -> None:
    """A part of the wrench error that costs nothing sets in all at once, where μ leaves 0."""
    if not (declaration.priority and isinstance(declaration.method, TwoStageMethod)):
        return
    points = Points.within_limits(declaration, values)
    Q = Points(points.tension, points.W, points.W[:, :, 0], values).evaluate(declaration, declaration.weighing)
    if (
        np.isfinite(Q).all()
        and (np.linalg.matrix_rank(Q.reshape(SAMPLES, declaration.dof, -1)) < declaration.dof).all()
    ):
        warn(
            f"{type(declaration.priority).__name__}.weights is singular, so the tensions will jump at the edge of the"
            " workspace. Give what is to be free a small weight, such as 0.01, in place of 0."
        )


def undefined_at(declaration: Declaration, W: Array, w: Array, values: Mapping[str, Array]) -> str:
    """The formula that has no value at this sample, and where. It is empty if none is found."""
    within = Points(Points.within_limits(declaration, values).tension, W, w, values)
    if declaration.priority and not np.isfinite(within.evaluate(declaration, declaration.weighing)).all():
        return f"{type(declaration.priority).__name__}.weights is NaN or infinite for this W and w"
    for subject, formula in formulas_of(declaration).items():
        if (undefined := _is_undefined(declaration, formula, within)).any():
            where = "at every tension tried" if undefined.all() else f"at tensions such as {within.example(undefined)}"
            lost = ", with 0 for a lost cable" * bool((values["active"] == 0).any())
            return f"{subject} or its slope is NaN or infinite {where}{lost}"
        if isinstance(declaration.method, RelaxedMethod) and (fault := _beyond(declaration, formula, within)):
            return f"{subject} {fault}"
    return ""


def _beyond(declaration: Declaration, formula: Expression, within: Points) -> str:
    beyond, method = within.beyond_limits(), type(declaration.method).__name__
    if (undefined := _is_undefined(declaration, formula, beyond)).any():
        return (
            f"has no value at tensions beyond the limits, such as {beyond.example(undefined)}, and {method} tries those"
        )
    return ""


def _is_undefined(declaration: Declaration, formula: Expression, points: Points) -> NDArray[np.bool_]:
    with_slopes = ca.vertcat(formula, *ca.jacobian(formula, declaration.tension).nonzeros())
    return np.asarray(~np.isfinite(points.evaluate(declaration, with_slopes)).all(axis=1))


@dataclass(frozen=True)
class Table:
    """One use of a B-spline. CasADi does not tell its grid, but makes it and its slope exactly 0 off the grid."""

    subject: str
    function: Any
    arguments: Expression

    def is_of_tensions(self, declaration: Declaration) -> bool:
        """Whether the tensions alone decide where it is read."""
        moving = ca.vertcat(declaration.flat_W, *(declaration.symbols[name] for name in declaration.sources))
        return not ca.depends_on(self.arguments, moving)

    def overrun(self, declaration: Declaration, points: Points) -> str:
        """A sentence with the table's range, if any of the points is off it."""
        asked = points.evaluate(declaration, self.arguments).reshape(-1, self.arguments.shape[0])
        covered = self._covers(asked)
        if covered.all():
            return ""
        name, off = f"{self.subject} reads the table {self.function.name()!r}", asked[~covered]
        if not covered.any():
            return f"{name} at {_coordinates(off[0])}, beyond its range, where a table drops to 0"
        known = asked[covered][0]
        ends = " and ".join(
            f"{self._end(known, -axis):.4g} to {self._end(known, axis):.4g}" for axis in np.eye(len(known))
        )
        farthest = off[np.abs(off - known).sum(axis=1).argmax()]
        return f"{name} at {_coordinates(farthest)}, but it covers only {ends}, and drops to 0 beyond"

    def _covers(self, asked: Array) -> NDArray[np.bool_]:
        point = ca.SX.sym("point", asked.shape[1])
        value = self.function(point)
        size = ca.Function("size", [point], [ca.norm_1(value) + ca.norm_1(ca.jacobian(value, point))])
        return np.asarray(size.map(len(asked))(asked.T).full().ravel() != 0)

    def _end(self, known: Array, direction: Array) -> float:
        """The coordinate at which the table ends, on the way from a point that it covers."""
        distances = np.append(0, np.geomspace(1e-9, 1e12, 100))
        for _ in range(5):
            last = np.flatnonzero(self._covers(known + np.outer(distances, direction)))[-1]
            distances = np.linspace(distances[last], distances[min(last + 1, len(distances) - 1)], 100)
        end = float((known + distances[0] * direction) @ np.abs(direction))
        return end if abs(end) > 1e-6 * distances[0] else 0.0


def tables_of(declaration: Declaration) -> list[Table]:
    """Each table that the formulas read, named after the first that does, with a column of arguments for each use."""
    uses: dict[int, tuple[str, Any, list[Expression]]] = {}
    for subject, formula in formulas_of(declaration).items():
        function = ca.Function("formula", ca.symvar(formula), [formula])
        for call in function.instructions_sx().nonzeros() if function.find_functions(0) else ():
            if call.is_call() and (table := call.which_function()).class_name() == "BSplineInterpolant":
                arguments = ca.vertcat(*(call.dep(k) for k in range(table.nnz_in(0))))
                uses.setdefault(hash(table), (subject, table, []))[2].append(arguments)
    return [Table(subject, table, ca.horzcat(*arguments)) for subject, table, arguments in uses.values()]


def _coordinates(point: Array) -> str:
    return listed(point) if len(point) > 1 else f"{point[0]:.4g}"

"""A constraint's formula as named margins, and the checks on what any user's formula returns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import InputError, XactaError
from xacta.problem import CONE_SMOOTHING, LARGEST_MATRIX, Cone, Constraint, PositiveDefinite, active_if_asked
from xacta.symbolic import spectrum

ON_SYMBOLS = "On symbols, write casadi.sum1, casadi.fmax and casadi.if_else for sum, max and if"


@dataclass(frozen=True)
class Margin:
    """One named inequality: bound > 0, or bound > ‖vector‖ for a cone."""

    name: str
    weight: Expression
    bound: Expression
    vector: Expression = None
    cables: tuple[int, ...] = ()  # those whose tensions it depends on
    dropped: Expression = 0  # 1 while all of them are lost
    scale: Expression = 1  # by which `bound` and `vector` exceed the constraint's own

    @property
    def kind(self) -> str:
        return "plain" if self.vector is None else "cone"

    @property
    def count(self) -> int:
        """Of the factors."""
        return 1 if self.vector is None else 2

    @property
    def parts(self) -> Expression:
        """The bound, then the vector of a cone."""
        return self.bound if self.vector is None else ca.vertcat(self.bound, self.vector)

    @property
    def radius(self) -> Expression:
        return 0 if self.vector is None else ca.sqrt(ca.sumsqr(self.vector) + CONE_SMOOTHING**2)

    @property
    def factors(self) -> list[Expression]:
        """What the barrier acts on: [g] or, for a cone, [g₋, g₊]."""
        radius = self.radius
        return [self.bound] if self.vector is None else [self.bound - radius, self.bound + radius]

    @property
    def value(self) -> Expression:
        """The least factor, in the constraint's own unit."""
        return self.factors[0] / self.scale

    def scaled(self, scale: Expression) -> "Margin":
        vector = None if self.vector is None else scale * self.vector
        return replace(self, bound=scale * self.bound, vector=vector, scale=scale)

    def dropped_with_its_cables(self, tension: Expression, active: Expression, constant: Expression) -> "Margin":
        """While all of its cables are lost, the margin is a positive `constant`, and so moves no tension."""
        cables = tuple(np.flatnonzero(ca.which_depends(self.parts, tension, 1, False)).tolist())
        if not cables:
            return self
        dropped = ca.sum1(active[list(cables)]) == 0
        bound = ca.if_else(dropped, self._idle_bound(tension, constant), self.bound)
        return replace(self, bound=bound, cables=cables, dropped=dropped)

    def _idle_bound(self, tension: Expression, constant: Expression) -> Expression:
        if self.vector is None:
            return constant
        return constant + ca.norm_1(ca.substitute(self.vector, tension, ca.SX.zeros(tension.numel())))


@dataclass(frozen=True)
class MatrixMargin(Margin):
    """A matrix inequality. `bound` is the matrix, packed, and the factors are its eigenvalues."""

    eigenvalues: Expression = None  # where a program holds them; otherwise they are one long expression

    @property
    def kind(self) -> str:
        return "matrix"

    @property
    def count(self) -> int:
        return spectrum.size_of(self.bound)

    @property
    def factors(self) -> list[Expression]:
        """Their first derivatives are right in any sum that treats them alike. `bending` adds to the second ones."""
        return list(ca.vertsplit(self._diagonalised[: self.count] if self.eigenvalues is None else self.eigenvalues))

    @property
    def value(self) -> Expression:
        eigenvalues = self._eigen[0] if self.eigenvalues is None else self.eigenvalues
        summed = ca.sum1(eigenvalues)  # a minimum can hide a NaN
        return ca.if_else(summed <= ca.fabs(summed), ca.mmin(eigenvalues), summed) / self.scale

    def bending(self, barrier: Callable[[Expression], Expression]) -> Expression:
        """0, with the Hessian that Σ barrier(factors) lacks because the eigenvectors turn (Daleckii and Krein)."""
        points = ca.SX.sym("eigenvalue", self.count)
        curvature, slope = ca.hessian(ca.sum1(barrier(points)), points)
        divided = spectrum.divided_differences(points, slope, ca.diag(curvature), float(np.finfo(float).eps))
        divided = spectrum.frozen(ca.substitute(divided, points, self._eigen[0]))
        couplings = self._diagonalised[self.count :]
        return ca.dot(divided, (couplings - spectrum.frozen(couplings)) ** 2)

    @cached_property
    def _eigen(self) -> tuple[Expression, Expression]:
        return spectrum.eigen(self.bound)

    @cached_property
    def _diagonalised(self) -> Expression:
        """In a frame that has no derivative, for that of an eigenvector is infinite where eigenvalues coincide."""
        return spectrum.in_frame(self.bound, spectrum.frozen(self._eigen[1]))

    def _idle_bound(self, tension: Expression, constant: Expression) -> Expression:
        return spectrum.packed(constant * ca.SX.eye(self.count))


def margins_of(
    constraint: Constraint,
    tension: Expression,
    active: Expression,
    W: Expression,
    examples: Callable[[Expression], Array],
) -> list[Margin]:
    """`constraint` holds symbols for its parameters. `examples` evaluates a column at a few points, one a row."""
    label = constraint.label
    returned = call(constraint.margin, tension * active, W, **active_if_asked(constraint.margin, active))
    margins = []
    for name, part in by_name(label, returned).items():
        parts = _parts(name, part, tension, examples)
        margins += [
            kind(name if len(parts) == 1 else f"{name}_{k}", constraint.weight, bound, vector)
            for k, (kind, bound, vector) in enumerate(parts, start=1)
        ]
    if any(ca.depends_on(margin.parts, constraint.weight) for margin in margins):
        raise InputError(f"{label}: `weight` is the weight of the barrier; give your own parameter another name")
    return margins


def by_name(label: str, returned: Expression) -> dict[str, Expression]:
    """What a constraint's `margin` or `twin` returned, by the names that its margins begin with."""
    if not isinstance(returned, dict):
        return {label: returned}
    for key in returned or [""]:
        if not (isinstance(key, str) and re.fullmatch(r"\w+", key, re.ASCII)):
            raise InputError(f"{label}: a margin's name must be letters, digits and underscores, got {key!r}")
    return {f"{label}_{key}": part for key, part in returned.items()}


def _parts(
    label: str, returned: Expression, tension: Expression, examples: Callable[[Expression], Array]
) -> list[tuple[type[Margin], Expression, Expression]]:
    """The kind, the bound and any vector of each margin."""
    parts: list[tuple[type[Margin], Expression, Expression]] = []
    for item in returned if type(returned) in (list, tuple) else [returned]:
        if isinstance(item, Cone):
            bound, vector = as_column(label, item.bound), as_column(label, item.vector)
            if bound.numel() != 1:
                raise InputError(f"{label}: a cone's bound must be one expression, got {bound.numel()}")
            if ca.depends_on(ca.jacobian(ca.vertcat(bound, vector), tension), tension):
                raise InputError(f"{label}: a cone must be affine in the tensions; use a concave margin instead")
            parts.append((Margin, bound, vector))
        elif isinstance(item, PositiveDefinite):
            entries = _symmetric_entries(label, _as_square(label, item.matrix), examples)
            if ca.depends_on(ca.jacobian(entries, tension), tension):
                raise InputError(f"{label}: the matrix of a PositiveDefinite must be affine in the tensions")
            parts.append((MatrixMargin if entries.numel() > 1 else Margin, entries, None))
        else:
            parts += [(Margin, bound, None) for bound in ca.vertsplit(as_column(label, item))]
    return parts


def as_matrix(label: str, value: Expression) -> Expression:
    """From a matrix, a list of its rows, or a list of entries for a column."""
    try:
        is_list = type(value) in (list, tuple)
        return ca.SX(ca.blockcat([[*row] if np.iterable(row) else [row] for row in value]) if is_list else value)
    except Exception:  # CasADi raises a bare Exception too
        raise InputError(f"{label} must be a CasADi SX matrix or its rows, got {value!r}") from None


def _as_square(label: str, value: Expression) -> Expression:
    matrix = as_matrix(f"{label}: the matrix of a PositiveDefinite", value)
    rows, columns = matrix.shape
    if rows != columns or rows > LARGEST_MATRIX:
        raise InputError(
            f"{label}: the matrix of a PositiveDefinite must be square and at most"
            f" {LARGEST_MATRIX} × {LARGEST_MATRIX}, got {rows} × {columns}"
        )
    return ca.reshape(as_column(label, matrix), rows, columns)


def _symmetric_entries(label: str, matrix: Expression, examples: Callable[[Expression], Array]) -> Expression:
    """The matrix, packed. Two entries can be equal and still be written differently, so numbers decide."""
    upper, lower = spectrum.packed(matrix), spectrum.packed(matrix.T)
    above, below = np.split(np.nan_to_num(examples(ca.vertcat(upper, lower)), posinf=0, neginf=0), 2, axis=1)
    size = matrix.shape[0]
    for k, (i, j) in enumerate(spectrum.pairs(size), start=size):
        allowed = 1e-9 * np.abs(above[:, size:]).max(axis=1) + 1e-13 * np.abs(above[:, [i, j]]).min(axis=1)
        if (np.abs(above[:, k] - below[:, k]) > allowed).any():
            raise InputError(
                f"{label}: the matrix of a PositiveDefinite must be symmetric, but [{i}, {j}] differs from"
                f" [{j}, {i}]; for its symmetric part, give (M + M.T) / 2"
            )
    both = zip(ca.vertsplit(upper), ca.vertsplit(lower), strict=True)
    return ca.vertcat(*(one if ca.is_equal(one, other, 2) else (one + other) / 2 for one, other in both))


def call(formula: Callable[..., Expression], *arguments: Expression, **keywords: Expression) -> Expression:
    """Run a user's formula, and name it in any error."""
    try:
        return formula(*arguments, **keywords)
    except XactaError:
        raise
    except Exception as error:
        lines = str(error).strip().splitlines() or [""]
        hint = f". {ON_SYMBOLS}" * ("casadi" in str(error).lower() or "truth value" in str(error))
        raise InputError(f"{formula.__qualname__} failed: {type(error).__name__}: {lines[-1]}{hint}") from error


def as_column(label: str, value: Expression) -> Expression:
    try:
        column = ca.densify(ca.vec(ca.SX(ca.vertcat(*value) if type(value) in (list, tuple) else value)))
    except (NotImplementedError, RuntimeError, TypeError):
        column = ca.SX()
    if value is None or column.numel() == 0:
        raise InputError(f"{label} must give a CasADi SX expression, got {value!r}")
    if any(entry.is_constant() and not np.isfinite(float(entry)) for entry in ca.vertsplit(column)):
        raise InputError(f"{label} is not finite; use casadi.sqrt and the like, since math.sqrt gives NaN on symbols")
    if any(entry.op() in (ca.OP_EQ, ca.OP_NE) for entry in ca.vertsplit(column)):
        raise InputError(
            f"{label} gives an equality, and equalities are not supported: a margin needs room on its allowed side."
            ' For a = b, keep a - b within a narrow band, or add it to W as a row. See "Equalities" in'
            " docs/prototyping.md"
        )
    if any(entry.op() in (ca.OP_LT, ca.OP_LE) for entry in ca.vertsplit(column)):
        raise InputError(f"{label} must give an expression, not an inequality: for a < b, return b - a")
    for called in ca.Function("formula", ca.symvar(column), [column]).find_functions(0):
        try:
            called.jacobian()
        except RuntimeError:
            raise InputError(
                f"{label} calls the function {called.name()!r}, which has no derivative;"
                " give it one, or build it with the option enable_fd"
            ) from None
    return column

"""A constraint's formula as named margins, and the checks on what any user's formula returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from xacta.arrays import Expression
from xacta.errors import InputError, XactaError
from xacta.problem import CONE_SMOOTHING, Cone, Constraint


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
        if self.vector is not None:
            constant = constant + ca.norm_1(ca.substitute(self.vector, tension, ca.SX.zeros(tension.numel())))
        return replace(self, bound=ca.if_else(dropped, constant, self.bound), cables=cables, dropped=dropped)


def margins_of(constraint: Constraint, tension: Expression, active: Expression, W: Expression) -> list[Margin]:
    """`constraint` holds symbols for its parameters."""
    label = constraint.label
    returned = call(constraint.margin, tension * active, W)
    parts: list[tuple[Expression, Expression]] = []
    for item in returned if type(returned) in (list, tuple) else [returned]:
        if isinstance(item, Cone):
            bound, vector = as_column(label, item.bound), as_column(label, item.vector)
            if bound.numel() != 1:
                raise InputError(f"{label}: a cone's bound must be one expression, got {bound.numel()}")
            if ca.depends_on(ca.jacobian(ca.vertcat(bound, vector), tension), tension):
                raise InputError(f"{label}: a cone must be affine in the tensions; use a concave margin instead")
            parts.append((bound, vector))
        else:
            parts += [(bound, None) for bound in ca.vertsplit(as_column(label, item))]
    margins = [
        Margin(label if len(parts) == 1 else f"{label}_{k}", constraint.weight, bound, vector)
        for k, (bound, vector) in enumerate(parts, start=1)
    ]
    if any(ca.depends_on(margin.parts, constraint.weight) for margin in margins):
        raise InputError(f"{label}: `weight` is the weight of the barrier; give your own parameter another name")
    return margins


def call(formula: Callable[..., Expression], *arguments: Expression) -> Expression:
    """Run a user's formula, and name it in any error."""
    try:
        return formula(*arguments)
    except XactaError:
        raise
    except Exception as error:
        lines = str(error).strip().splitlines() or [""]
        raise InputError(f"{formula.__qualname__} failed: {type(error).__name__}: {lines[-1]}") from error


def as_column(label: str, value: Expression) -> Expression:
    try:
        column = ca.densify(ca.vec(ca.SX(ca.vertcat(*value) if type(value) in (list, tuple) else value)))
    except (NotImplementedError, RuntimeError, TypeError):
        column = ca.SX()
    if value is None or column.numel() == 0:
        raise InputError(f"{label} must give a CasADi SX expression, got {value!r}")
    if any(entry.is_constant() and not np.isfinite(float(entry)) for entry in ca.vertsplit(column)):
        raise InputError(f"{label} is not finite; use casadi.sqrt and the like, since math.sqrt gives NaN on symbols")
    if any(entry.op() in (ca.OP_LT, ca.OP_LE, ca.OP_EQ) for entry in ca.vertsplit(column)):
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

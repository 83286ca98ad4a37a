"""A problem and a method as CasADi expressions: what Newton, IPOPT and the cross-check all start from."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import InputError, UnsupportedError, XactaError, unknown
from xacta.method import BarrierMethod, Method
from xacta.options import Configurable, Option
from xacta.problem import CONE_SMOOTHING, Cone, Constraint, Problem
from xacta.result import Layout

Owner = TypeVar("Owner", bound=Configurable)


@dataclass(frozen=True)
class Margin:
    """One named inequality: bound > 0, or bound > ‖vector‖ for a cone."""

    name: str
    weight: Expression
    bound: Expression
    vector: Expression = None

    @property
    def radius(self) -> Expression:
        return 0 if self.vector is None else ca.sqrt(ca.sumsqr(self.vector) + CONE_SMOOTHING**2)

    @property
    def factors(self) -> list[Expression]:
        """What the barrier acts on: [g] or, for a cone, [g₋, g₊]. The first is the one that is reported."""
        radius = self.radius
        return [self.bound] if self.vector is None else [self.bound - radius, self.bound + radius]


class Declaration:
    """Symbols for W, w, the tensions and every run-time parameter, and the formulas in terms of them.

    A cable that is switched off (`active` is 0) has no column in `live_W` and no tension in any formula.
    """

    def __init__(self, problem: Problem, method: Method) -> None:
        if problem.constraints and not method.honours_constraints:
            names = ", ".join(constraint.label for constraint in problem.constraints)
            raise UnsupportedError(
                f"{type(method).__name__} cannot honour constraints ({names}); AC, RAC, EAC and NTNU can"
            )
        self.problem, self.method = problem, method
        self.dof, self.cables = problem.dof, problem.cables
        self.symbols: dict[str, Expression] = {}  # flat, row-major
        self.values: dict[str, Array] = {}
        self.options: dict[str, Option] = {}
        self._short_names: dict[str, list[str]] = {}

        self.flat_W = ca.SX.sym("W", self.dof * self.cables)
        self.W = ca.reshape(self.flat_W, self.cables, self.dof).T
        self.w = ca.SX.sym("w", self.dof)
        self.tension = ca.SX.sym("tension", self.cables)
        self.error = ca.SX.sym("error", self.dof)
        self.lower = self._add("lower", problem.lower, Option(0, "lower tension limits, N", True, at_least=0))
        self.upper = self._add("upper", problem.upper, Option(0, "upper tension limits, N", True))
        self.active = self._add("active", np.ones(self.cables), Option(1, "1, or 0 for a cable that is off", True))
        self.live_W = self.W @ ca.diag(self.active)
        live_tension = self.tension * self.active

        self.middle = (self.lower + self.upper) / 2

        formulas: Any = self._symbolic(method, "")
        self.formulas = formulas  # the method, with symbols for its parameters
        self.margins = [margin for each in problem.constraints for margin in self._margins(each, live_tension)]
        self.objective, self.slack_cost = ca.SX(0), None
        if isinstance(method, BarrierMethod):
            self.objective = _scalar(self.formulas.objective, live_tension, self.lower, self.upper)
            self.slack_cost = _scalar(self.formulas.slack_cost, self.error)
        margin_names = tuple(margin.name for margin in self.margins)
        for name in margin_names:
            if margin_names.count(name) > 1:
                raise InputError(f"two margins are named {name!r}; give one constraint another name")
        self._check_symbols()
        self.layout = Layout(self.dof, self.cables, margin_names)

    @cached_property
    def parameters(self) -> Expression:
        """All run-time parameters in one column, in the order of `pack`."""
        return ca.vertcat(*self.symbols.values())

    def pack(self, values: Mapping[str, Array]) -> Array:
        return np.concatenate([values[name].ravel() for name in self.symbols])

    @cached_property
    def factors(self) -> Expression:
        """Every g_k(τ) of a barrier method: the lower limits, the upper limits, then the constraints."""
        others = (factor for margin in self.margins for factor in margin.factors)
        return ca.vertcat(self.tension - self.lower, self.upper - self.tension, *others)

    @cached_property
    def weights(self) -> Expression:
        """The c_k that go with `factors`."""
        others = (margin.weight for margin in self.margins for _ in margin.factors)
        return ca.vertcat(self.formulas.lower_weight, self.formulas.upper_weight, *others)

    def shortfall(self, factors: Expression) -> Expression:
        """How far each factor lies below a relaxed method's threshold. Cables that are off do not count."""
        counts = ca.vertcat(self.active, self.active, ca.SX.ones(factors.numel() - 2 * self.cables))
        return counts * ca.fmax(self.formulas.threshold - factors, 0)

    @cached_property
    def reported_margins(self) -> Expression:
        return ca.vertcat(ca.SX(0, 1), *(margin.factors[0] for margin in self.margins))

    def function(self, name: str, outputs: list[Expression], *extra: Expression) -> Any:
        """A CasADi function of (tension, W flat and row-major, w, packed parameters, *extra)."""
        return ca.Function(name, [self.tension, self.flat_W, self.w, self.parameters, *extra], outputs)

    def fingerprint(self) -> Hashable:
        """Equal for declarations that generate the same code, whatever their parameters' values."""
        fixed = {name: value for name, value in vars(self.method).items() if name not in self.symbols}
        cones = [part for margin in self.margins for part in (margin.bound, margin.vector) if part is not None]
        formulas = self.function(
            "formulas",
            [self.objective, ca.SX(self.slack_cost is not None and self.slack_cost), *cones],
            self.error,
        )
        shapes = [
            (name, value.shape, self.options[name].above, self.options[name].at_least)
            for name, value in self.values.items()
        ]
        kinds = tuple(margin.vector is None for margin in self.margins)
        kind: Any = type(self.method)
        return kind, repr(fixed), self.layout, kinds, tuple(shapes), formulas.serialize()

    def full_name(self, name: str) -> str:
        """Resolve `friction` to `no_slip_friction`, where only one parameter can be meant."""
        if name in self.symbols:
            return name
        candidates = self._short_names.get(name, [])
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(f"parameter {name!r} is ambiguous: say {' or '.join(candidates)}")
        for owner in (self.method, *self.problem.constraints):
            if name in owner.options:
                raise InputError(
                    f"{name} is fixed when a solver is built: use {type(owner).__name__}({name}=…)."
                    " An attribute of your own can change if it is annotated `float`, or is an xacta.parameter(…)"
                )
        raise InputError(unknown("parameter", name, self.symbols))

    def with_values(self, values: Mapping[str, Array]) -> tuple[Any, list[Constraint]]:
        """The method and the constraints, with these numbers for their parameters."""

        def bound(owner: Owner, prefix: str) -> Owner:
            names = (name for name, declared in owner.options.items() if declared.run_time)
            return owner.bind({name: values[prefix + name][()] for name in names})

        return bound(self.method, ""), [bound(each, f"{each.label}_") for each in self.problem.constraints]

    def _check_symbols(self) -> None:
        """A formula may use only the symbols that it is given."""
        known = ca.vertcat(self.tension, self.flat_W, self.error, self.parameters)
        given = {symbol.element_hash() for symbol in known.nonzeros()}
        formulas = {margin.name: margin.factors[0] for margin in self.margins}
        formulas[type(self.method).__name__] = self.objective + (0 if self.slack_cost is None else self.slack_cost)
        for label, formula in formulas.items():
            for symbol in ca.symvar(formula):
                if symbol.element_hash() not in given:
                    raise InputError(f"{label} uses a symbol {symbol.name()!r} of its own; declare it as a parameter")

    def _add(self, name: str, value: Array, declared: Option) -> Expression:
        if name in self.symbols:
            raise InputError(f"the parameter name {name!r} is taken; choose another")
        if value.ndim > 2 or value.size == 0:
            raise InputError(f"parameter {name!r} must be a number, a vector or a matrix, got shape {value.shape}")
        symbol = self.symbols[name] = ca.SX.sym(name, value.size)
        self.values[name], self.options[name] = value, declared
        return ca.reshape(symbol, *value.shape[::-1]).T if value.ndim == 2 else symbol

    def _symbolic(self, owner: Owner, prefix: str) -> Owner:
        symbols = {}
        for name, value in owner.parameter_values(self.dof, self.cables).items():
            if prefix and name in self.symbols:
                other = "the problem" if name in ("lower", "upper", "active") else type(self.method).__name__
                raise InputError(f"{type(owner).__name__} and {other} both have a parameter {name!r}; rename the first")
            symbols[name] = self._add(prefix + name, value, owner.options[name])
            self._short_names.setdefault(name, []).append(prefix + name)
        return owner.bind(symbols)

    def _margins(self, constraint: Constraint, tension: Expression) -> list[Margin]:
        label = constraint.label
        symbolic = self._symbolic(constraint, f"{label}_")
        returned = _call(symbolic.margin, tension, self.W)
        parts: list[tuple[Expression, Expression]] = []
        for item in returned if type(returned) in (list, tuple) else [returned]:
            if isinstance(item, Cone):
                bound, vector = _column(label, item.bound), _column(label, item.vector)
                if bound.numel() != 1:
                    raise InputError(f"{label}: a cone's bound must be one expression, got {bound.numel()}")
                if ca.depends_on(ca.jacobian(ca.vertcat(bound, vector), self.tension), self.tension):
                    raise InputError(f"{label}: a cone must be affine in the tensions; use a concave margin instead")
                parts.append((bound, vector))
            else:
                parts += [(bound, None) for bound in ca.vertsplit(_column(label, item))]
        if any(ca.depends_on(part, symbolic.weight) for pair in parts for part in pair if part is not None):
            raise InputError(f"{label}: `weight` is the weight of the barrier; give your own parameter another name")
        return [
            Margin(label if len(parts) == 1 else f"{label}_{k}", symbolic.weight, bound, vector)
            for k, (bound, vector) in enumerate(parts, start=1)
        ]


def _call(formula: Callable[..., Expression], *arguments: Expression) -> Expression:
    """Run a user's formula, and name it in any error."""
    try:
        return formula(*arguments)
    except XactaError:
        raise
    except Exception as error:
        lines = str(error).strip().splitlines() or [""]
        raise InputError(f"{formula.__qualname__} failed: {type(error).__name__}: {lines[-1]}") from error


def _column(label: str, value: Expression) -> Expression:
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
    return column


def _scalar(formula: Callable[..., Expression], *arguments: Expression) -> Expression:
    value = _call(formula, *arguments)
    if value is None and formula.__name__ == "slack_cost":
        return None
    column = _column(formula.__qualname__, value)
    if column.numel() != 1:
        raise InputError(f"{formula.__qualname__} must give one expression, got {column.numel()}")
    return column

"""A problem and a method as CasADi expressions: what Newton, IPOPT and the cross-check all start from."""

import copy
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Expression, as_array
from xacta.errors import InputError
from xacta.method import BarrierMethod, Method, RelaxedMethod, TwoStageMethod
from xacta.options import AUTOMATIC, Configurable, Option, resolve
from xacta.outputs import OUTPUTS, Layout
from xacta.priority import PREFIX, Priority
from xacta.problem import Constraint, Problem, if_named
from xacta.symbolic.algebra import meets
from xacta.symbolic.extras import Extras
from xacta.symbolic.margins import Margin, MatrixMargin, as_column, call, margins_of
from xacta.symbolic.priority import NO_ERROR, weights_of
from xacta.symbolic.safeguards import IN_TIME, RATE_LIMITS, SAFEGUARDS, parameter_roles
from xacta.symbolic.singularity import depths_in_band, least_singular_value

Owner = TypeVar("Owner", bound=Configurable)

LIMITS = {
    "lower": Option(0, "lower tension limits, N", True, at_least=0),
    "upper": Option(0, "upper tension limits, N", True),
    "active": Option(1, "1, or 0 for a cable that is off", True),
}
LEVER_ARM = Option(1.0, "the moments in W are divided by this, m, for the band around singular poses", True, above=0)
BAND = ("singular_band", "rms_lever_arm")  # they came later than the others, which keep their places in an export
LAST_OUTPUT = "last output"  # among the values of a solver that settles: those tensions, or NaN before the first
WEIGHTS = "Q matrix"  # among the values of a solver with a priority: its matrix for this sample
BAND_OF_RANGE = 1e-3  # for a method with no δ: within this share of the least range, a tension is at its limit


class Declaration:
    """Symbols for W, w, the tensions and every run-time parameter, and the formulas in terms of them.

    A cable that is switched off (`active` is 0) has no column in `live_W` and no tension in any formula.
    `safeguards` are the roles of those that were asked for. `rate_limit` is the one of them that states it, if any.
    With a priority, the costs are in terms of the symbols `Q`, and `weighing` is the formula that fills them in.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        safeguards: Collection[str] = (),
        priority: Priority | None = None,
        extras: Extras | None = None,
    ) -> None:
        self.problem, self.method, self.priority = problem, method, priority
        self.rate_limit = next((role for role in RATE_LIMITS if role in safeguards), None)
        self.dof, self.cables = problem.dof, problem.cables
        self.symbols: dict[str, Expression] = {}  # flat, row-major
        self.values: dict[str, Array] = {}
        self.options: dict[str, Option] = {}
        self.places: dict[str, tuple[str, str]] = {}  # each parameter's prefix and short name
        self._owners: dict[str, dict[str, Option]] = {}  # the parameters by their prefix and their short name

        self.flat_W = ca.SX.sym("W", self.dof * self.cables)
        self.W = ca.reshape(self.flat_W, self.cables, self.dof).T
        self.w = ca.SX.sym("w", self.dof)
        self.tension = ca.SX.sym("tension", self.cables)
        self.error = ca.SX.sym("error", self.dof)
        self.lower = self._add("", "lower", problem.lower, LIMITS["lower"])
        self.upper = self._add("", "upper", problem.upper, LIMITS["upper"])
        self.active = self._add("", "active", np.ones(self.cables), LIMITS["active"])
        self.live_W = self.W @ ca.diag(self.active)
        self.middle = (self.lower + self.upper) / 2

        formulas: Any = self._symbolic(method, "")
        self.formulas = formulas  # the method, with symbols for its parameters
        self.own_delta: set[str] = set()  # the labels of the constraints that are relaxed from a δ of their own
        self.margins = [margin for each in problem.constraints for margin in self._margins(each)]
        self.matrices = [margin for margin in self.margins if isinstance(margin, MatrixMargin)]
        self.objective, self.slack_cost = ca.SX(0), None
        if isinstance(method, BarrierMethod):
            objective, live = formulas.objective, self.tension * self.active
            self.objective = _scalar(objective, live, self.lower, self.upper, **if_named(objective, W=self.W))
            self.slack_cost = _scalar(self.formulas.slack_cost, self.error)
        margin_names = tuple(margin.name for margin in self.margins)
        for name in margin_names:
            if margin_names.count(name) > 1:
                raise InputError(f"two margins are named {name!r}; give one constraint another name")
        self.flat_Q, self.inside = ca.SX.sym("Q", self.dof**2 * (priority is not None)), ca.SX.sym("inside")
        self.weighing = self._weighing(priority) if priority else ca.SX(0, 1)
        self.safeguards = {role: self._add_safeguard(role) for role in parameter_roles(safeguards)}  # their names
        self.remembers = not IN_TIME.keys().isdisjoint(self.safeguards)  # its last output
        self.settles = "settling_time" in self.safeguards and isinstance(method, BarrierMethod)
        self._last_output = ca.SX.sym("last_output", (self.cables + 1) * self.settles)  # and whether there is one
        self.singular_band = self.symbols.get("singular_band") if isinstance(method, TwoStageMethod) else None
        if self.singular_band is not None:
            self._add("", "rms_lever_arm", np.array(problem.rms_lever_arm), LEVER_ARM)
            for table in (self.symbols, self.values):
                table.update({name: table.pop(name) for name in BAND})
        self.extras = extras = extras or Extras()
        for name, declared in extras.options.items():
            self._add("", name, extras.values[name], declared)
        self.extra_outputs = extras.outputs(self.symbols, self.tension)
        self._check_symbols()
        derived = {each.name: each.formula(self) for each in OUTPUTS if each.formula}
        self.derived = {name: formula for name, formula in derived.items() if formula is not None}
        self.layout = Layout(self.dof, self.cables, margin_names, self.rate_limit is not None, tuple(self.derived))

    @cached_property
    def sources(self) -> dict[str, str]:
        """The parameters that follow the motion, and what each follows."""
        return {name: declared.source for name, declared in self.options.items() if declared.source}

    @property
    def allows_error(self) -> bool:
        """Whether the method has a cost of the wrench error, on which a priority can act."""
        return isinstance(self.method, TwoStageMethod) or self.slack_cost is not None or hasattr(self.method, "cost")

    @cached_property
    def has_formulas(self) -> bool:
        """Whether there is more to it than the limits: a margin, an objective or a priority."""
        return bool(self.margins or self.priority or not self.objective.is_constant())

    @property
    def hold(self) -> Expression:
        """The wrench that comes first, if the priority has one."""
        hold = self.symbols.get(f"{PREFIX}hold") if self.priority else None
        return hold if hold is not None and hold.shape == self.w.shape else None

    @cached_property
    def asks_inside(self) -> bool:
        """Whether the priority needs a solve for `hold`."""
        return bool(ca.depends_on(self.weighing, self.inside))

    def weighed(self, wrenches: Expression) -> Expression:
        """Q times these columns, or the columns themselves with no priority."""
        return ca.reshape(self.flat_Q, self.dof, self.dof).T @ wrenches if self.priority else wrenches

    @property
    def share(self) -> Expression:
        """1 − ‖W τ − w‖ / ‖w − hold‖, or 0 if that is less. An error across the request counts against it too."""
        if self.hold is None:
            return None
        missed = ca.sqrt(ca.sumsqr(self.W @ self.tension - self.w) / ca.sumsqr(self.w - self.hold))
        return ca.if_else(meets(self.W, self.tension, self.w, NO_ERROR), 1, ca.fmax(0, 1 - missed))

    @property
    def at_limit(self) -> Expression:
        """−1 for a working cable in the band of its lower limit, 1 in that of its upper limit, and otherwise 0."""
        is_relaxed = isinstance(self.method, RelaxedMethod)
        band = self.formulas.threshold if is_relaxed else band_of_range(self.lower, self.upper)
        below, above = self.tension - self.lower, self.upper - self.tension
        return ca.if_else(ca.logic_and(self.active, ca.fmin(below, above) < band), 1 - 2 * (below < above), 0)

    def safeguard(self, role: str) -> Expression:
        return self.symbols[self.safeguards[role]]

    def max_step(self, values: Mapping[str, Expression]) -> Expression:
        """The rate limit of each cable in N a call, or a negative number for none. `values` are symbols or numbers."""
        first, *others = (values[self.safeguards[role]] for role in RATE_LIMITS[str(self.rate_limit)])
        return first * others[0] if others else first

    def dropped(self, active: Array) -> NDArray[np.bool_]:
        """Whether each margin depends on lost cables only."""
        return np.array([bool(each.cables) and not active[list(each.cables)].any() for each in self.margins], bool)

    @cached_property
    def parameters(self) -> Expression:
        """All run-time parameters in one column, and then any last output and any Q, in the order of `pack`."""
        return ca.vertcat(*self.symbols.values(), self._last_output, self.flat_Q)

    def pack(self, values: Mapping[str, Array]) -> Array:
        parts = [values[name].ravel() for name in self.symbols]
        if self.settles:
            last = values.get(LAST_OUTPUT, np.full(self.cables, np.nan))
            parts += [np.nan_to_num(last), np.array([np.isfinite(last).all()], dtype=float)]
        if self.priority:
            parts.append(values.get(WEIGHTS, np.eye(self.dof)).ravel())
        return np.concatenate(parts)

    @cached_property
    def stiffness(self) -> Expression:
        """K_i of the settling term ½ Σ K_i (τ_i − last_i)²:   K = (T / h) max(8, (c₋ + c₊)³ / (2 c₋ c₊)) / range².

        With weights of 1, K h / T is the barrier's curvature at mid-range, so a free tension lags by T. Where the
        weights rest a cable near one limit, the second term is half of the curvature there.
        """
        below, above = self.formulas.lower_weight, self.formulas.upper_weight
        steps = ca.fmax(self.safeguard("settling_time"), 0) / self.safeguard("period")
        product = 2 * below * above
        curvature = ca.fmax(8 * product, (below + above) ** 2 * (below + above))
        return steps * self.active * curvature / (product * (self.upper - self.lower) ** 2)

    @cached_property
    def cost(self) -> Expression:
        """The objective and any settling term."""
        if not self.settles:
            return self.objective
        last, has_last = self._last_output[:-1], self._last_output[-1]
        return self.objective + has_last * ca.dot(self.stiffness, (self.tension - last) ** 2) / 2

    @cached_property
    def scaled_W(self) -> Expression:
        """The working cables' W, with its moments divided by the lever arm."""
        forces, inverse = self.problem.dimension or self.dof, 1 / self.symbols["rms_lever_arm"]
        return ca.vertcat(self.live_W[:forces, :], inverse * self.live_W[forces:, :])

    @cached_property
    def factors(self) -> Expression:
        """Every g_k(τ) of a barrier method: the lower limits, the upper limits, then the constraints."""
        others = (factor for margin in self.margins for factor in margin.factors)
        return ca.vertcat(self.tension - self.lower, self.upper - self.tension, *others)

    @cached_property
    def weights(self) -> Expression:
        """The c_k that go with `factors`."""
        others = (margin.weight for margin in self.margins for _ in range(margin.count))
        return ca.vertcat(self.formulas.lower_weight, self.formulas.upper_weight, *others)

    def rows(self, margin: Margin) -> slice:
        """Where a margin's own lie among the `factors`."""
        earlier = self.margins[: self.layout.margin_names.index(margin.name)]
        start = 2 * self.cables + sum(each.count for each in earlier)
        return slice(start, start + margin.count)

    @property
    def scalar_rows(self) -> list[int]:
        """The `factors` that are no eigenvalues."""
        rows = range(self.weights.numel())
        return sorted(set(rows).difference(*(rows[self.rows(each)] for each in self.matrices)))

    def with_eigenvalues(self, eigenvalues: Sequence[Expression]) -> "Declaration":
        """A copy in which these columns stand for the eigenvalues of the `matrices`."""
        if not self.matrices:
            return self
        given = {
            each.name: replace(each, eigenvalues=column)
            for each, column in zip(self.matrices, eigenvalues, strict=True)
        }
        other = copy.copy(self)
        other.margins, other.matrices = [given.get(each.name, each) for each in self.margins], list(given.values())
        for cached in ("factors", "margin_values", "reported_margins"):
            vars(other).pop(cached, None)
        return other

    @cached_property
    def relaxed_cost(self) -> Expression:
        """cost + Σ c_k β(g_k) of a relaxed method, with exact first and second derivatives."""
        barrier = self.formulas.barrier
        bending = sum(each.weight * each.bending(barrier) for each in self.matrices)
        return self.cost + ca.dot(self.weights, barrier(self.factors)) + bending

    @property
    def counts(self) -> Expression:
        """1 for each of the `factors`, but 0 for those of lost cables."""
        others = (1 - margin.dropped for margin in self.margins for _ in range(margin.count))
        return ca.vertcat(self.active, self.active, *others)

    def shortfall(self, factors: Expression, depths: Expression = None) -> Expression:
        """How far each factor lies below a relaxed method's threshold. Lost cables' factors do not count.

        Further entries stand for the `depths` in a singular band, which are by default computed here.
        """
        shortfall = self.counts * ca.fmax(self.formulas.threshold - factors, 0)
        if self.singular_band is None:
            return shortfall
        depths = depths_in_band(self.least_singular_value, self.singular_band) if depths is None else depths
        return ca.vertcat(shortfall, self.formulas.threshold * depths)

    @cached_property
    def least_singular_value(self) -> Expression:
        return least_singular_value(self.scaled_W, float(np.finfo(float).eps))

    @cached_property
    def margin_values(self) -> Expression:
        return ca.vertcat(ca.SX(0, 1), *(margin.value for margin in self.margins))

    @cached_property
    def reported_margins(self) -> Expression:
        return ca.vertcat(ca.SX(0, 1), *(ca.if_else(each.dropped, ca.inf, each.value) for each in self.margins))

    def function(self, name: str, outputs: list[Expression], *extra: Expression) -> Any:
        """A CasADi function of (tension, W flat and row-major, w, packed parameters, *extra)."""
        return ca.Function(name, [self.tension, self.flat_W, self.w, self.parameters, *extra], outputs)

    @cached_property
    def all_formulas(self) -> Any:
        """One CasADi function of all that the method, the constraints and the priority have declared."""
        costs = [self.objective, ca.SX(self.slack_cost is not None and self.slack_cost)]
        outputs = [*costs, *(margin.parts for margin in self.margins), self.weighing]
        return self.function("formulas", outputs, self.error, self.inside)

    def fingerprint(self) -> Hashable:
        """Equal for declarations that generate the same code, whatever their parameters' values."""
        fixed = {name: value for name, value in vars(self.method).items() if name not in self.symbols}
        shapes = [
            (name, value.shape, self.options[name].above, self.options[name].at_least)
            for name, value in self.values.items()
        ]
        kinds = tuple(margin.kind for margin in self.margins)
        kind: Any = type(self.method)
        return (
            kind,
            repr(fixed),
            tuple(self.safeguards),
            self.layout,
            kinds,
            tuple(shapes),
            self.all_formulas.serialize(),
            self.function("outputs", [*self.derived.values(), self.extras.conditions(self.symbols)]).serialize(),
            self.singular_band is not None and self.problem.dimension,  # which rows of W are moments
        )

    def full_name(self, name: str) -> str:
        """Resolve `friction` to `no_slip_friction`, where only one parameter can be meant."""
        if name in self.symbols:
            return name
        if not any(name in options for options in self._owners.values()):
            self._refuse_if_fixed(name)
        return "".join(resolve(name, self._owners))

    def is_users(self, name: str) -> bool:
        """Whether the method, a constraint or the priority has an option of that name."""
        return any(name in owner.options for owner in self.owners.values())

    @property
    def owners(self) -> dict[str, Any]:
        return owners_of(self.problem, self.method, self.priority)

    def _refuse_if_fixed(self, name: str) -> None:
        for prefix, owner in self.owners.items():
            if (option := name.removeprefix(prefix)) in owner.options:
                raise InputError(
                    f"{name} is fixed when a solver is built: use {type(owner).__name__}({option}=…)."
                    " An attribute of your own can change if it is annotated `float`, or is an xacta.parameter(…)"
                )
        if name in RATE_LIMITS:
            raise InputError(
                f"{name} is no parameter here: a Solver is built with max_step, a Distributor with max_rate"
            )

    def with_values(self, values: Mapping[str, Array]) -> tuple[Any, list[Constraint]]:
        """The method and the constraints, with these numbers for their parameters."""
        constraints = [self.bound(f"{each.label}_", values) for each in self.problem.constraints]
        return self.bound("", values), constraints

    def bound(self, prefix: str, values: Mapping[str, Array]) -> Any:
        """One of the `owners`, with these numbers for its parameters."""
        owner = self.owners[prefix]
        names = (name for name in owner.options if name in self._owners.get(prefix, ()))
        return owner.bind({name: values[prefix + name][()] for name in names})

    def _weighing(self, priority: Priority) -> Expression:
        """Q as a formula, flat and row-major."""
        if PREFIX in owners_of(self.problem, self.method):
            raise InputError("a constraint cannot be named 'priority' where there is a priority; choose another name")
        Q = weights_of(self._symbolic(priority, PREFIX), self.W, self.w, self.active, self.inside)
        if ca.depends_on(Q, self.inside) and self.hold is None:
            raise InputError(
                f"{type(priority).__name__}.weights asks for `inside`, so it needs a wrench to judge:"
                ' add hold: float = xacta.parameter(0.0, source="hold")'
            )
        return ca.vec(Q.T)

    def _check_symbols(self) -> None:
        """A formula may use only the symbols that it is given."""
        known = ca.vertcat(self.tension, self.flat_W, self.w, self.inside, self.error, self.parameters)
        given = {symbol.element_hash() for symbol in known.nonzeros()}
        formulas = {margin.name: margin.parts for margin in self.margins}
        formulas[type(self.method).__name__] = self.objective + (0 if self.slack_cost is None else self.slack_cost)
        formulas[type(self.priority).__name__] = self.weighing
        for label, formula in formulas.items():
            for symbol in ca.symvar(formula):
                if symbol.element_hash() not in given:
                    raise InputError(f"{label} uses a symbol {symbol.name()!r} of its own; declare it as a parameter")

    def _add(self, prefix: str, short_name: str, value: Array, declared: Option) -> Expression:
        name = prefix + short_name
        if name in self.symbols:
            raise InputError(f"the parameter name {name!r} is taken; choose another")
        if value.ndim > 2 or value.size == 0:
            raise InputError(f"parameter {name!r} must be a number, a vector or a matrix, got shape {value.shape}")
        symbol = self.symbols[name] = ca.SX.sym(name, value.size)
        self.values[name], self.options[name], self.places[name] = value, declared, (prefix, short_name)
        self._owners.setdefault(prefix, {})[short_name] = declared
        return ca.reshape(symbol, *value.shape[::-1]).T if value.ndim == 2 else symbol

    def _add_safeguard(self, role: str) -> str:
        """A user's own option keeps its name, and the safeguard then takes a longer one."""
        declared = SAFEGUARDS[role]
        name = f"safeguard_{role}" if role in self.symbols or self.is_users(role) else role
        value = np.full(self.cables if declared.per else (), declared.default or AUTOMATIC)
        self._add("", name, value, declared)
        return name

    def _symbolic(self, owner: Owner, prefix: str) -> Owner:
        symbols = {}
        for name, value in owner.parameter_values(self.dof, self.cables, self.problem.dimension).items():
            if prefix and name != "delta" and not owner.options[name].is_recent:
                self._check_distinct(owner, name)
            symbols[name] = self._add(prefix, name, value, owner.options[name])
        return owner.bind(symbols)

    def _check_distinct(self, constraint: Configurable, name: str) -> None:
        if name in self.symbols:
            other = "the problem" if name in LIMITS else type(self.method).__name__
            raise InputError(
                f"{type(constraint).__name__} and {other} both have a parameter {name!r}; rename the first"
            )

    def _examples(self, column: Expression) -> Array:
        """A few values of `column`, one a row: at the declared parameters, and at random for all else."""
        symbols, rng = ca.symvar(column), np.random.default_rng(0)
        declared = {
            symbol.element_hash(): value
            for name, values in self.values.items()
            for symbol, value in zip(self.symbols[name].nonzeros(), values.ravel(), strict=True)
        }
        given = np.array([declared.get(symbol.element_hash(), np.nan) for symbol in symbols])[:, None]
        points = np.where(np.isnan(given), rng.uniform(0.1, 0.9, (len(given), 4)), given)
        return np.asarray(
            ca.Function("examples", [ca.vertcat(ca.SX(0, 1), *symbols)], [column]).map(4)(points).full().T
        )

    def _margins(self, constraint: Constraint) -> list[Margin]:
        """A constraint with a δ of its own is scaled, so that its δ falls on the method's threshold."""
        symbolic = self._symbolic(constraint, f"{constraint.label}_")
        margins = margins_of(symbolic, self.tension, self.active, self.W, self._examples)
        delta = self.symbols.get(f"{constraint.label}_delta")
        if delta is not None and any(ca.depends_on(margin.parts, delta) for margin in margins):
            self._check_distinct(constraint, "delta")  # it is part of the formula, and no δ
        elif delta is not None and isinstance(self.method, RelaxedMethod):
            name = f"{constraint.label}_delta"
            self.options[name] = replace(self.options[name], above=0)
            self.options[name].check(name, as_array(name, self.values[name], ()))
            self.own_delta.add(constraint.label)
            margins = [margin.scaled(self.formulas.threshold / delta) for margin in margins]
        return [margin.dropped_with_its_cables(self.tension, self.active, self.upper[0]) for margin in margins]


def owners_of(problem: Problem, method: Method, priority: Priority | None = None) -> dict[str, Any]:
    """The method, the constraints and any priority, by the prefix of their parameters' names."""
    constraints = {f"{each.label}_": each for each in problem.constraints}
    return {"": method, **constraints, **({PREFIX: priority} if priority else {})}


def weighed(values: Mapping[str, Array], wrenches: Array) -> Array:
    """`Declaration.weighed` on numbers."""
    return values[WEIGHTS] @ wrenches if WEIGHTS in values else wrenches


def band_of_range(lower: Expression, upper: Expression) -> Expression:
    """The band along the limits, in N, of a method that has none of its own."""
    return BAND_OF_RANGE * ca.mmin(upper - lower)


def _scalar(formula: Callable[..., Expression], *arguments: Expression, **keywords: Expression) -> Expression:
    value = call(formula, *arguments, **keywords)
    if value is None and formula.__name__ == "slack_cost":
        return None
    column = as_column(formula.__qualname__, value)
    if column.numel() != 1:
        raise InputError(f"{formula.__qualname__} must give one expression, got {column.numel()}")
    return column

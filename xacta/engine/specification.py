"""All that decides a controller's tensions, apart from the samples. It is run, checked, pickled and exported."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta import backends
from xacta.arrays import Array, as_count, as_finite
from xacta.errors import InputError, UnsupportedError, unknown, warn
from xacta.mechanics import Robot
from xacta.mechanics.reach import first_value
from xacta.method import Method, check_method
from xacta.methods import EAC
from xacta.options import AUTOMATIC, MATRICES, Option, altered, spread
from xacta.priority import PREFIX, Priority, check_priority
from xacta.problem import Constraint, Problem, check_problem
from xacta.symbolic.declaration import BAND, Declaration, owners_of
from xacta.symbolic.parameters import Parameters, checked_parameters
from xacta.symbolic.safeguards import IN_TIME, SAFEGUARDS, Safeguards, as_bound, parameter_roles

PLATFORM_NUMBERS = ("mass", "inertia", "center_of_mass")


@dataclass(frozen=True, eq=False)
class Specification:
    """A controller. `problem` and `method` hold their present numbers, and `robot` serves only for its mechanics."""

    problem: Problem
    method: Method
    robot: Robot | None = None
    safeguards: Safeguards = field(default_factory=Safeguards)
    backend: str | None = None  # None: the method's first
    max_iterations: int | None = None  # None: the back end's own cap
    active: Array | None = None  # None: every cable works
    held: frozenset[str] = frozenset()  # the parameters that would follow the motion, but were set
    initial: Array | None = None  # the tensions before the first sample, N
    priority: Priority | None = None

    def __post_init__(self) -> None:
        check_problem(self.problem)
        check_method(self.method)
        check_priority(self.priority)
        if self.backend not in (None, *backends.NAMES):
            raise InputError(unknown("back end", str(self.backend), backends.NAMES))
        if self.backend not in (None, *self.method.backends):
            name, known = type(self.method).__name__, ", ".join(self.method.backends)
            raise UnsupportedError(f"{name} runs on {known}, not on {self.backend}")
        if self.max_iterations is not None:
            as_count("max_iterations", self.max_iterations)
        robot, problem = self.robot, self.problem
        if robot and (robot.dof, robot.cables) != (problem.dof, problem.cables):
            raise InputError(
                f"the problem has {problem.dof} degrees of freedom and {problem.cables} cables,"
                f" but the robot {robot.name!r} has {robot.dof} and {robot.cables}"
            )

    @classmethod
    def of(
        cls,
        subject: Robot | Problem,
        method: Method | None = None,
        constraints: Sequence[Constraint] = (),
        backend: str | None = None,
        max_iterations: int | None = None,
        priority: Priority | None = None,
        **safeguards: ArrayLike | None,
    ) -> "Specification":
        """A robot brings its limits, its constraints and its rate limit. What is `None` has its default."""
        robot, problem = (subject, subject.problem(constraints)) if isinstance(subject, Robot) else (None, subject)
        plain = cls(problem, EAC() if method is None else method, robot, Safeguards(), backend, max_iterations)
        plain = plain.with_priority(priority) if priority is not None else plain
        return plain.with_safeguards(max_rate=robot.max_rate if robot else None).with_safeguards(**safeguards)

    @cached_property
    def declaration(self) -> Declaration:
        """The formulas. Specifications that differ only in their numbers share it, so take those from `values`."""
        return Declaration(self.problem, self.method, self.safeguards.stored, self.priority)

    @cached_property
    def values(self) -> dict[str, Array]:
        """Every run-time parameter, as a solver stores it. One that waits for the motion gets a first value."""
        problem, declaration, stored = self.problem, self.declaration, self.safeguards.stored
        values = declaration.values | {"lower": problem.lower, "upper": problem.upper, "active": 1.0 * self.working}
        values |= {name: np.array(getattr(self.method, name, problem.rms_lever_arm)) for name in values.keys() & BAND}
        for prefix, owner in owners_of(problem, self.method, self.priority).items():
            own = owner.parameter_values(problem.dof, problem.cables, problem.dimension)
            values |= {prefix + option: value for option, value in own.items()}
        for name, source in self.sources.items():
            if self.robot and np.isnan(values[name]).any():
                values[name] = first_value(self.robot, source)
        return values | {name: stored[role] for role, name in declaration.safeguards.items() if role in stored}

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """`values` as users see them: read-only copies, without safeguards that are unset or what a robot fills in."""
        declaration = self.declaration
        values = {
            name: value.copy() for name, value in self.values.items() if not (self.robot and name in self.sources)
        }
        for name in declaration.safeguards.values():
            if (values[name] == AUTOMATIC).all():
                del values[name]
            elif declaration.options[name].is_bound:
                values[name] = as_bound(values[name])
        for value in values.values():
            value.flags.writeable = False
        return MappingProxyType(values)

    @property
    def sources(self) -> dict[str, str]:
        """The parameters that follow the motion and are not held, and what each follows."""
        return {name: source for name, source in self.declaration.sources.items() if name not in self.held}

    @property
    def working(self) -> Any:
        """Whether each cable works."""
        return np.ones(self.problem.cables, dtype=bool) if self.active is None else self.active != 0

    @property
    def period(self) -> float:
        return float(self.safeguards.stored.get("period", SAFEGUARDS["period"].default))

    @property
    def solved_by(self) -> str:
        return self.backend or self.method.backends[0]

    def max_steps(self, periods: Array) -> Array:
        """The rate limit in N over each of these periods, one row each, with infinity for none."""
        steps = np.minimum(self.safeguards.bound("max_step"), self.safeguards.bound("max_rate") * periods[:, None])
        return np.broadcast_to(steps, (len(periods), self.problem.cables))

    def with_settings(self, settings: Parameters) -> "Specification":
        """A copy with some run-time parameters changed. This is the one meaning of `set` and of `--set`.

        A parameter that follows the motion is held from then on, until `None` releases it.
        """
        declaration = self.declaration
        for name, given in settings.items():
            if name not in declaration.symbols and (added := self._with_code_for(name, given)):
                return added.with_settings({other: each for other, each in settings.items() if other != name})
        changes, held, values = dict[str, Any](), self.held, dict[str, Any]()
        for given_name, given in settings.items():
            name = declaration.full_name(given_name)
            if self.robot and given_name in PLATFORM_NUMBERS:
                warn_if_meant_for_the_platform(given_name, name)
            if name in declaration.sources:
                held = held - {name} if given is None else held | {name}
            if given is not None or name not in declaration.sources:
                values[name] = given
        checked = checked_parameters(declaration, self.values, values, None, True)
        for name, given in values.items():
            checked[name] = value = checked[name].copy()
            self._put(changes, name, value, _as_written(declaration.options[name], value, given))
        return altered(self, {**changes, "held": held, "values": self.values | checked})

    def with_safeguards(self, **given: ArrayLike | None) -> "Specification":
        """A copy with those safeguards, by role, that are not `None`."""
        given = {role: value for role, value in given.items() if value is not None}
        return self.replace(safeguards=self.safeguards.changed(self.problem.cables, **given))

    def with_method(self, method: Method) -> "Specification":
        """A copy with another method. The back end stays if that method runs on it."""
        check_method(method)
        if method is self.method:
            return self
        backend = self.backend if self.backend in method.backends else None
        return self.replace(method=method, backend=backend, held=self.held.difference(self.method.options))

    def with_priority(self, priority: Priority | None) -> "Specification":
        """A copy with another priority, or with none."""
        check_priority(priority)
        held = self.held.difference(PREFIX + name for name in (self.priority.options if self.priority else ()))
        return self.replace(priority=priority.for_robot(self.robot) if priority and self.robot else priority, held=held)

    def starting_from(self, tension: ArrayLike | None, label: str = "tension") -> "Specification":
        if tension is not None:
            tension = spread(label, as_finite(label, tension), (self.problem.cables,), "one per cable")
        return altered(self, {"initial": tension})

    def at_rest(self) -> "Specification":
        """For poses that do not follow each other in time: with no rate limit, and once the tensions have settled."""
        return self.replace(safeguards=self.safeguards.without(*IN_TIME), initial=None)

    def unguarded(self) -> "Specification":
        """The method's own answers: with no safeguard and no cap."""
        return self.replace(safeguards=Safeguards(), max_iterations=None, initial=None)

    def replace(self, **changes: Any) -> "Specification":
        other = replace(self, **changes)
        same_code = parameter_roles(self.safeguards.stored) == parameter_roles(other.safeguards.stored)
        if same_code and "declaration" in vars(self) and changes.keys().isdisjoint(("problem", "method", "priority")):
            vars(other)["declaration"] = self.declaration
        return other

    def differences(self, values: Mapping[str, Array]) -> dict[str, Any]:
        """The settings that lead to these stored values."""
        other = {name: value for name, value in values.items() if not np.array_equal(value, self.values[name], True)}
        return {
            name: as_bound(each) if self.declaration.options[name].is_bound else each for name, each in other.items()
        }

    def warn_if_unfed(self, given: Collection[str]) -> bool:
        """With no motion, someone must give the parameters that follow it. `given` are full names.

        A `hold` with a default needs nobody: with no robot, there is no weight to hold.
        """
        waiting = (
            name for name, source in self.sources.items() if source != "hold" or np.isnan(self.values[name]).any()
        )
        if unfed := sorted(set(waiting).difference(given)):
            listed = " and ".join(f"{name} follows the {self.sources[name]}" for name in unfed)
            has_value = all(np.isfinite(self.values[name]).all() for name in unfed)
            effect = "keeps its first value, and another problem is solved" if has_value else "has no value (BAD_INPUT)"
            advice = "Pass it as a parameter, or use xacta.Distributor, which fills it in"
            warn(f"{listed}, but nobody feeds it, so it {effect}. {advice}.")
        return bool(unfed)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "safeguards" not in state:  # a `Setup` of version 0.1, whose safeguards stood beside its problem
            state = vars(Specification.of(state.pop("problem"), **state))
        vars(self).update(state)

    def _with_code_for(self, name: str, given: Any) -> "Specification | None":
        """A copy with that setting, if it is one that a solver has code for only once it is asked."""
        declaration = self.declaration
        if name in self.method.options and self.method.options[name].optional:
            return self.replace(method=self.method.replace(**{name: given}))
        is_role = name in ("max_rate" if self.robot else "max_step", "settling_time", "period")
        if not is_role or name in declaration.safeguards or declaration.is_users(name):
            return None
        value = (np.inf if SAFEGUARDS[name].is_bound else 0) if given is None else given
        return self.replace(safeguards=self.safeguards.changed(self.problem.cables, **{name: value}))

    def _put(self, changes: dict[str, Any], name: str, value: Array, written: Any) -> None:
        """Add to `changes` the field that holds that parameter."""
        (prefix, option), problem = self.declaration.places[name], changes.get("problem", self.problem)
        if name == "active":
            changes[name] = value
        elif name in ("lower", "upper", "rms_lever_arm"):
            value.flags.writeable = False
            changes["problem"] = altered(problem, {name: value if value.ndim else written})
        elif prefix == PREFIX and self.priority:
            changes["priority"] = changes.get("priority", self.priority).bind({option: written})
        elif prefix:
            owners = (
                each.bind({option: written}) if f"{each.label}_" == prefix else each for each in problem.constraints
            )
            changes["problem"] = altered(problem, {"constraints": tuple(owners)})
        elif name in self.method.options:
            changes["method"] = changes.get("method", self.method).bind({name: written})
        else:
            stored = changes.get("safeguards", self.safeguards).stored
            changes["safeguards"] = Safeguards({**stored, name.removeprefix("safeguard_"): value})


def warn_if_meant_for_the_platform(short_name: str, name: str) -> None:
    if short_name in PLATFORM_NUMBERS and name != short_name:
        warn(
            f"{short_name} here is {name}, and not the platform's {short_name}. If you mean that, say {name}."
            f" For the platform, edit the robot file, or use robot.replace({short_name}=…)."
        )


def _as_written(declared: Option, value: Array, given: Any) -> Array | float | None:
    """A stored value as a constructor would hold it."""
    if declared.default is None and not declared.optional and (value == AUTOMATIC).all():
        return None
    return value.item(0) if not value.ndim or (declared.per not in (None, *MATRICES) and not np.ndim(given)) else value

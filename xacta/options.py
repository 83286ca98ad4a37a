"""Keyword arguments of methods and constraints: declared once, checked, listed, and made symbolic."""

import dataclasses
import inspect
import re
from collections.abc import Mapping, Sized
from numbers import Real
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np

from xacta.arrays import Array, as_array, as_finite
from xacta.errors import InputError, unknown

Anything = TypeVar("Anything")
REQUIRED: Any = ...
SOURCES = {  # what a parameter can follow, and what it has one entry for
    "pose": "dof",
    "velocity": "dof",
    "acceleration": "dof",
    "wrench": "dof",
    "hold": "dof",
    "mass_matrix": "dof pair",
    "cable_length": "cable",
    "cable_speed": "cable",
    "cable_acceleration": "cable",
    "lever_arm": "point",
    "anchor": "point",
    "anchor_acceleration": "point",
}
MATRICES = ("point", "dof pair")  # those of them that have rows and columns
AUTOMATIC = -1.0  # how a parameter whose value is None is stored at run time


@dataclasses.dataclass(frozen=True)
class Option:
    """One keyword argument. A run-time one becomes a symbol; any other shapes the generated code."""

    default: Any
    doc: str = ""
    run_time: bool = False
    per: str | None = None
    above: float | None = None
    at_least: float | None = None
    choices: tuple[Any, ...] = ()
    source: str | None = None
    optional: bool = False  # a run-time parameter only if it is given another value than its default
    has_short_name: bool = True
    is_recent: bool = False  # added after a release, so a user's own option of that name keeps the short name
    is_bound: bool = False  # None and infinity both mean that there is no bound
    of_robot: bool = False  # required, but a constraint may take it from a robot: it is None until then

    def check(self, label: str, value: Any) -> Any:
        """Return the value in its stored form, or raise an error that names it."""
        if value is None and (self.default is None or self.source or self.of_robot):
            return None
        if self.choices:
            for choice in self.choices:
                if np.isscalar(value) and value == choice:
                    return choice
            raise InputError(f"{label} must be one of {', '.join(map(repr, self.choices))}, got {value!r}")
        if not self.run_time and self.above is None:
            return value
        if self.is_bound and (absent := as_array(label, value) == np.inf).any():
            self.check(label, np.asarray(value)[~absent])
            return np.where(absent, AUTOMATIC, value)
        numbers = as_finite(label, value, None if self.run_time else ())
        if self.above is not None and (numbers <= self.above).any():
            raise InputError(f"{label} must be above {self.above:g}, got {numbers.min():g}")
        if self.at_least is not None and (numbers < self.at_least).any():
            raise InputError(f"{label} must be at least {self.at_least:g}, got {numbers.min():g}")
        return float(numbers) if numbers.ndim == 0 else numbers.copy()


def parameter(
    default: Any = REQUIRED,
    doc: str = "",
    *,
    per: str | None = None,
    above: float | None = None,
    at_least: float | None = None,
    source: str | None = None,
) -> Any:
    """Declare a number or an array of a method or a constraint that can change at every sample without compiling.

    Args:
        default: The value when the user gives none. Without it, the argument is required, unless it has a `source`.
        doc: What it means, with its unit. `xacta list` and the exported header show this.
        per: `"cable"`, `"dof"` or the name of a list-valued option. The parameter then has one entry for each,
            and a single number stands for all of them.
        above: Every entry must be greater than this.
        at_least: No entry may be smaller than this.
        source: A quantity of the motion that `Distributor`, the commands and the exported control step fill in at
            every sample. `"pose"`, `"velocity"`, `"acceleration"`, `"wrench"` and `"hold"`, which is the wrench at
            rest with no external load, have one entry a degree of freedom. `"mass_matrix"` is n × n.
            `"cable_length"`, `"cable_speed"` and `"cable_acceleration"` have one a cable. `"lever_arm"`, `"anchor"`
            and `"anchor_acceleration"` have one row a cable and one column an axis of the world. All are in SI units.

    Returns:
        The declaration, to be assigned to an annotated class attribute.

    Raises:
        InputError: `source` is none of those.
    """
    if source not in (None, *SOURCES):
        raise InputError(unknown("source", str(source), SOURCES))
    return Option(default, doc, True, SOURCES[source] if source else per, above, at_least, source=source)


def recent(declared: Option) -> Any:
    """Mark an option of a bundled class that came after a release, whose users may have taken its name."""
    return dataclasses.replace(declared, is_recent=True)


def of_robot(declared: Option) -> Any:
    """Mark a parameter that a robot's winches can give."""
    return dataclasses.replace(declared, of_robot=True)


def optional(declared: Option) -> Any:
    """Mark a parameter that is `None` by default, and then adds nothing to a solver."""
    return dataclasses.replace(declared, default=None, optional=True)


def option(default: Any = REQUIRED, doc: str = "", *, choices: tuple[Any, ...] = (), above: float | None = None) -> Any:
    """Declare an argument that is fixed when the code is generated, such as an order or a list of cables.

    Args:
        default: The value when the user gives none. Without it, the argument is required.
        doc: What it means, with its unit.
        choices: The only values that are allowed.
        above: The value must be one number, greater than this.

    Returns:
        The declaration, to be assigned to an annotated class attribute.
    """
    return Option(default, doc, above=above, choices=choices)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Configurable:
    """An immutable bundle of options, declared as annotated class attributes.

    An attribute annotated `float` is short for `parameter(default)`, and any other for `option(default)`.
    """

    options: ClassVar[dict[str, Option]] = {}
    _taken: ClassVar[dict[str, Option]] = {}  # recent options whose names mean something else in this subclass

    def __init_subclass__(cls) -> None:
        cls.options = dict(cls.options)
        own = {*vars(cls), *inspect.get_annotations(cls)}
        # A subclass with a formula of its own may be older than one of our options, and then keeps that name.
        if any("margin" in vars(each) for each in cls.__mro__ if not each.__module__.startswith("xacta.")):
            for name in [name for name, each in cls.options.items() if each.is_recent and name in own]:
                cls._taken = {**cls._taken, name: cls.options.pop(name)}
        for name, annotation in inspect.get_annotations(cls).items():
            default = vars(cls).get(name, REQUIRED)
            if "ClassVar" not in str(annotation) and not isinstance(default, Option):
                inherited = cls.options.get(name, Option(default, run_time=annotation in (float, "float")))
                cls.options[name] = Option(**{**vars(inherited), "default": default})
        cls.options.update({name: item for name, item in vars(cls).items() if isinstance(item, Option)})

    def __new__(cls, *_: object, **__: object) -> Self:
        if cls.__init__ is not Configurable.__init__:
            raise InputError(
                f"{cls.__name__} must have no __init__ and no @dataclass: annotated attributes, such as"
                " `most: float = 100.0`, become its keyword arguments"
            )
        return super().__new__(cls)

    def __init__(self, *positional: object, **values: Any) -> None:
        owner = type(self).__name__
        if positional:
            raise InputError(f"{owner} takes keyword arguments only: {', '.join(self.options)}")
        for name in sorted(values.keys() - self.options.keys()):
            if isinstance(getattr(self, name, None), Real):
                raise InputError(f"{owner}: {name} is no option, since it has no annotation; write `{name}: float = …`")
            raise InputError(f"{owner}: {unknown('option', name, self.options)}")
        for name, declared in self.options.items():
            value = values.get(name, declared.default)
            if value is REQUIRED and not (declared.source or declared.of_robot):
                raise InputError(f"{owner} needs the argument {name!r}")
            vars(self)[name] = declared.check(f"{owner}: {name}", None if value is REQUIRED else value)

    def __setstate__(self, values: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the options that came later."""
        vars(self).update(
            {name: values.get(name, declared.default) for name, declared in self.options.items()} | values
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"{type(self).__name__} is immutable: use .replace({name}=…), or solver.set({name}=…)")

    def __repr__(self) -> str:
        changed = (
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in vars(self).items()
            if not (np.isscalar(value) or value is None) or value != self.options[name].default
            if value is not None or not (self.options[name].source or self.options[name].of_robot)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    @classmethod
    def words(cls) -> list[str]:
        """The class name in lower-case words: `NoSlip` gives ["no", "slip"]."""
        return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", cls.__name__)]

    @classmethod
    def command_name(cls) -> str:
        """The name after `--method` or `--constraint`."""
        return "-".join(cls.words())

    def replace(self, **values: Any) -> Self:
        """A copy with some arguments changed.

        Args:
            **values: The new arguments, by name.

        Raises:
            InputError: A name is unknown, or a value is not allowed.
        """
        return type(self)(**{**vars(self), **values})

    def bind(self, values: Mapping[str, Any]) -> Self:
        """A copy that holds `values` unchecked, so that `self.gamma` can be a symbol inside a formula."""
        return altered(self, values)

    def _ours(self, name: str) -> Any:
        """A recent option, as a bundled formula reads it: its default, if a subclass has taken the name."""
        return self._taken[name].default if name in self._taken else getattr(self, name)

    def _has(self, name: str) -> bool:
        """Whether an option takes part: an optional one does only away from its default."""
        return not self.options[name].optional or not np.array_equal(getattr(self, name), self.options[name].default)

    def _length_of(self, name: str) -> int:
        items = getattr(self, name, None)
        if not isinstance(items, Sized) or isinstance(items, str) or len(items) == 0:
            raise InputError(f"{type(self).__name__}: {name} must be a list that is not empty, got {items!r}")
        return len(items)

    def parameter_values(self, dof: int, cables: int, dimension: int | None = None) -> dict[str, Array]:
        """Each run-time parameter at its full shape, for `dof` wrench components and `cables` in `dimension` axes.

        One that waits for its source is NaN.
        """
        values = {}
        for name, declared in self.options.items():
            given, label = getattr(self, name), f"{type(self).__name__}: {name}"
            if not declared.run_time or not self._has(name):
                continue
            if given is None and declared.of_robot:
                raise InputError(f"{type(self).__name__} needs the argument {name!r}, or a robot with winches")
            unset = AUTOMATIC if declared.default is None and not declared.optional else np.nan
            value = np.asarray(unset if given is None else given, dtype=float)
            if declared.per == "point":
                if dimension is None and value.ndim != 2:
                    raise InputError(f"{label} has one column an axis: give the problem its dimension, 2 or 3")
                value = spread(label, value, (cables, dimension or value.shape[1]), "one row a cable")
            elif declared.per == "dof pair":
                value = spread(label, value, (dof, dof), "one row and one column a degree of freedom")
            elif declared.per is not None:
                count = {"cable": cables, "dof": dof}.get(declared.per) or self._length_of(declared.per)
                value = spread(label, value, (count,), f"one per {declared.per}")
            elif value.ndim and isinstance(declared.default, Real):
                raise InputError(f"{label} must be one number, got shape {value.shape}")
            values[name] = value
        return values


def altered(original: Anything, fields: Mapping[str, Any]) -> Anything:
    """A shallow copy of an immutable object with other fields, unchecked. It is quick enough for a control loop."""
    other = object.__new__(type(original))
    vars(other).update(vars(original), **fields)
    return other


def spread(label: str, value: Array, shape: tuple[int, ...], meaning: str) -> Array:
    """`value` at its full shape: one number stands for all entries."""
    if value.shape not in ((), shape):
        size = " × ".join(map(str, shape))
        raise InputError(f"{label} needs one number, or {size} ({meaning}), got shape {value.shape}")
    return np.full(shape, value)


def resolve(name: str, owners: Mapping[str, Mapping[str, Option]], kind: str = "parameter") -> tuple[str, str]:
    """The prefix and the option that `name` means. `owners` maps each prefix, such as "no_slip_", to its options.

    A full name always serves. A short one, such as `friction`, serves where only one owner has it.
    """
    for prefix, options in owners.items():
        if name.startswith(prefix) and name.removeprefix(prefix) in options:
            return prefix, name.removeprefix(prefix)
    meant = [prefix for prefix, options in owners.items() if name in options and options[name].has_short_name]
    meant = [prefix for prefix in meant if not owners[prefix][name].is_recent] or meant
    if len(meant) > 1:
        raise InputError(f"{kind} {name!r} is ambiguous: say {' or '.join(prefix + name for prefix in meant)}")
    if not meant:
        full = [prefix + option for prefix, options in owners.items() for option in options]
        short = [option for options in owners.values() for option in options]
        raise InputError(unknown(kind, name, full, also=short))
    return meant[0], name

"""Keyword arguments of methods and constraints: declared once, checked, listed, and made symbolic."""

import copy
import inspect
import re
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from xacta.arrays import Array, as_finite
from xacta.errors import InputError, unknown

REQUIRED: Any = ...
SOURCES = ("cable_speed", "cable_length")
AUTOMATIC = -1.0  # how a parameter whose value is None is stored at run time


@dataclass(frozen=True)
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

    def check(self, label: str, value: Any) -> Any:
        """Return the value in its stored form, or raise an error that names it."""
        if value is None and self.default is None:
            return None
        if self.choices:
            for choice in self.choices:
                if np.isscalar(value) and value == choice:
                    return choice
            raise InputError(f"{label} must be one of {', '.join(map(repr, self.choices))}, got {value!r}")
        if not self.run_time and self.above is None:
            return value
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
    """Declare a number or an array that can change at every sample without compiling.

    `per` is "cable", "dof" or the name of a list-valued option: one number then stands for all of them.
    `source` is "cable_speed" or "cable_length": the commands and the exported control step then fill it in.
    """
    if source not in (None, *SOURCES):
        raise InputError(unknown("source", str(source), SOURCES))
    return Option(default, doc, True, "cable" if source else per, above, at_least, source=source)


def option(default: Any = REQUIRED, doc: str = "", *, choices: tuple[Any, ...] = (), above: float | None = None) -> Any:
    """Declare an argument that is fixed when the code is generated, such as an order or a list of cables."""
    return Option(default, doc, above=above, choices=choices)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Configurable:
    """An immutable bundle of options, declared as annotated class attributes.

    An attribute annotated `float` is short for `parameter(default)`, and any other for `option(default)`.
    """

    options: ClassVar[dict[str, Option]] = {}

    def __init_subclass__(cls) -> None:
        cls.options = dict(cls.options)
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
            raise InputError(f"{owner}: {unknown('option', name, self.options)}")
        for name, declared in self.options.items():
            value = values.get(name, declared.default)
            if value is REQUIRED:
                hint = f": give its first value, and then each sample's `{declared.source}` as a parameter of solve"
                raise InputError(f"{owner} needs the argument {name!r}{hint if declared.source else ''}")
            vars(self)[name] = declared.check(f"{owner}: {name}", value)

    def __setattr__(self, name: str, value: object) -> None:
        raise InputError(f"{type(self).__name__} is immutable: use .replace({name}=…), or solver.set({name}=…)")

    def __repr__(self) -> str:
        changed = (
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in vars(self).items()
            if not (np.isscalar(value) or value is None) or value != self.options[name].default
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
        """A copy with some arguments changed."""
        return type(self)(**{**vars(self), **values})

    def bind(self, values: Mapping[str, Any]) -> Self:
        """A copy that holds `values` unchecked, so that `self.gamma` can be a symbol inside a formula."""
        bound = copy.copy(self)
        vars(bound).update(values)
        return bound

    def _length_of(self, name: str) -> int:
        items = getattr(self, name, None)
        if not isinstance(items, Sized) or isinstance(items, str) or len(items) == 0:
            raise InputError(f"{type(self).__name__}: {name} must be a list that is not empty, got {items!r}")
        return len(items)

    def parameter_values(self, dof: int, cables: int) -> dict[str, Array]:
        """Each run-time parameter at its full shape."""
        values = {}
        for name, declared in self.options.items():
            if not declared.run_time:
                continue
            given = getattr(self, name)
            value = np.asarray(AUTOMATIC if given is None else given, dtype=float)
            if declared.per is not None:
                count = {"cable": cables, "dof": dof}.get(declared.per) or self._length_of(declared.per)
                if not isinstance(given, Real | None) and value.shape != (count,):
                    raise InputError(
                        f"{type(self).__name__}: {name} needs one number, or {count} (one per {declared.per}),"
                        f" got shape {value.shape}"
                    )
                value = np.full(count, value)
            elif value.ndim and isinstance(declared.default, Real):
                raise InputError(f"{type(self).__name__}: {name} must be one number, got shape {value.shape}")
            values[name] = value
        return values

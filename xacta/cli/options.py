"""The arguments that the commands share, and how their text is read."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import Field, field, fields, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from xacta.errors import InputError, unknown

RobotName = Annotated[str, typer.Argument(metavar="ROBOT", help="A bundled name or a robot file.")]
Source = Annotated[
    str, typer.Argument(metavar="ROBOT", help="A bundled name, a robot file, or W and w in .npz or .mat.")
]
TrajectoryName = Annotated[
    str | None,
    typer.Argument(
        metavar="TRAJECTORY", help="A bundled name, a TOML file, or a table of poses as text, .xlsx or .mat."
    ),
]
Cutoff = Annotated[float, typer.Option("--cutoff", metavar="HZ", help="Where high frequencies begin.")]
Runs = Annotated[int, typer.Option("--runs", metavar="N", help="A sample's time is its median over N runs.")]


def option(form: str, help: str, default: Any = None) -> Any:
    """An option of a `command`, or of a dataclass that groups some. `form` is its flags, and then any placeholder."""
    *flags, last = form.split()
    flags, metavar = ([*flags, last], None) if last.startswith("-") else (flags, last)
    return field(default=default, metadata={"option": typer.Option(*flags, metavar=metavar, help=help)})


def command(*omitted: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Offer a function's options, and those of its dataclass arguments unless they are `omitted` or its own."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        own = signature(function).parameters
        groups: dict[str, Any] = {name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)}
        shared = {name: [x for x in fields(groups[name]) if x.name not in (*omitted, *own)] for name in groups}

        @wraps(function)
        def wrapper(**given: Any) -> None:
            made = {name: groups[name](**{x.name: given.pop(x.name) for x in shared[name]}) for name in groups}
            function(**given, **made)

        declared = [(name, each.annotation, each.default) for name, each in own.items() if name not in groups]
        declared += [(each.name, each.type, each) for group in shared.values() for each in group]
        parameters = [_as_typer_wants_it(*each) for each in declared]
        vars(wrapper)["__signature__"] = Signature(parameters)
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def _as_typer_wants_it(name: str, kind: Any, default: Any) -> Parameter:
    if isinstance(default, Field):
        kind, default = Annotated[kind, default.metadata["option"]], default.default
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)


def parse_settings(settings: Sequence[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is a number, numbers between commas, a JSON list, true, false, none, or a word."""
    parsed = {}
    for setting in settings or ():
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set takes NAME=VALUE, such as gamma=1e4; got {setting!r}")
        parsed[name.replace("-", "_")] = parse_value(text)
    return parsed


def split_settings(settings: Sequence[str] | None) -> tuple[dict[str, Any], dict[str, dict[float, Any]]]:
    """The NAME=VALUE pairs, and the values of each NAME=VALUE@TIME by their times."""
    fixed, timed = dict[str, Any](), dict[str, dict[float, Any]]()
    for setting in settings or ():
        pair, at, text = setting.rpartition("@")
        if not (at and _is_time(time := parse_value(text.strip()))):  # a word may hold an @
            fixed |= parse_settings([setting])
            continue
        for name, value in parse_settings([pair]).items():
            timed.setdefault(name, {})[float(time)] = value
    return fixed, timed


def _is_time(value: object) -> bool:
    return not isinstance(value, bool) and isinstance(value, int | float) and math.isfinite(value)


def parse_value(text: str) -> Any:
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for parse in (int, float, json.loads, lambda text: [float(part) for part in text.strip("[]").split(",")]):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text


def parse_failures(failures: Sequence[str] | None, names: Sequence[str]) -> dict[int, float]:
    """CABLE@TIME pairs, as each cable's index and its earliest time."""
    times: dict[int, float] = {}
    for failure in failures or ():
        cable, at, text = failure.rpartition("@")
        time = parse_value(text.strip())
        if not at or not _is_time(time):
            raise InputError(f"--fail takes CABLE@TIME, such as 3@0.5; got {failure!r}")
        index = cable_index(cable.strip(), names)
        times[index] = min(time, times.get(index, time))
    return times


def cable_index(word: str, names: Sequence[str]) -> int:
    """A cable from its name, or from its number counted from 1."""
    if word in names:
        return list(names).index(word)
    if word.isdecimal() and 1 <= int(word) <= len(names):
        return int(word) - 1
    raise InputError(f"{unknown('cable', word, names)} Cables count from 1.")


def named(option: str, text: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"{option} takes the form {example}; got {text!r}")
    return name.replace("-", "_"), value


def numbers(option: str, text: str, separator: str, example: str, counts: tuple[int, ...] = ()) -> list[float]:
    """Finite numbers between separators, and as many as one of `counts` if that is given."""
    try:
        values = [float(part) for part in text.split(separator)]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)) or (counts and len(values) not in counts):
        raise InputError(f"{option} takes the form {example}; got {text!r}")
    return values

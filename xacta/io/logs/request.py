"""What the user says about a table: `--columns`, or `columns=` in Python."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from xacta.errors import InputError, unknown
from xacta.io.logs.titles import KINDS, kind_of
from xacta.mechanics.orientations import ALIASES, CONVENTIONS

Columns = str | Mapping[str, str | int | Sequence[str | int]]

CHOICES = ("orientation", "up", "body", "sheet", "variable")
NO_ORIENTATION = "none"
NEXT_PAIR = re.compile(r",(?=\s*\w+\s*=)")  # a title may hold a comma


@dataclass(frozen=True)
class Request:
    """`named` maps our names to a title or a number, perhaps with a sign and a unit. `ignored` may have a `*`."""

    named: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    orientation: str | None = None
    up: str | None = None
    body: str | None = None
    sheet: str | None = None
    variable: str | None = None

    @classmethod
    def of(cls, columns: Columns | None) -> "Request":
        given, ignored = dict[str, str](), []
        for name, value in _pairs(columns):
            if name == "ignore":
                ignored.append(value)
            elif name not in CHOICES and kind_of(name) is None:
                raise InputError(f"columns: {unknown('name', name, [*KINDS, 'anchor_1_x', *CHOICES, 'ignore'])}")
            elif name in given:
                raise InputError(f"columns: {name} is given twice")
            else:
                given[name] = value
        choices = {name: given.pop(name) for name in CHOICES if name in given}
        if "orientation" in choices:
            choices["orientation"] = _convention(choices["orientation"])
        if choices.get("up", "z") not in ("y", "z"):
            raise InputError(f"columns: up must be y or z, got {choices['up']!r}")
        return cls(given, ignored, **choices)


def _pairs(columns: Columns | None) -> Iterator[tuple[str, str]]:
    if isinstance(columns, str):
        for pair in NEXT_PAIR.split(columns.strip(", ")):
            name, _, value = (part.strip() for part in pair.partition("="))
            if not (name and value):
                raise InputError(f"columns takes NAME=COLUMN,…, such as t=2,x=7[mm]; got {pair!r}")
            yield name.lower(), value
    elif isinstance(columns, Mapping):
        for name, given in columns.items():
            for each in given if name == "ignore" and isinstance(given, list | tuple) else [given]:
                if not isinstance(each, str | Integral) or isinstance(each, bool) or not str(each).strip():
                    raise InputError(f"columns: {name} must be a title or a number from 1, got {each!r}")
                yield str(name).lower(), str(each).strip()
    elif columns is not None:
        raise InputError(f"columns must be text such as 't=2,x=7[mm]', or a mapping, got {columns!r}")


def _convention(text: str) -> str:
    word = re.sub(r"[\s_]+", "-", text.lower())
    word = ALIASES.get(word, word)
    if f"intrinsic-{word}" in CONVENTIONS:
        raise InputError(
            f"columns: orientation={text} could mean two things. Say intrinsic-{word} if each turn is about an axis"
            f" that turned with the platform, or extrinsic-{word} if the axes stay fixed."
        )
    if word not in (*CONVENTIONS, NO_ORIENTATION):
        raise InputError(
            f"columns: unknown orientation {text!r}. Choose from: rpy, rotvec, none, or an order of Euler angles"
            " such as intrinsic-zyx or extrinsic-zxz. Quaternions need none."
        )
    return word

"""What the user says about a table: `--columns`, or `columns=` in Python."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, unknown
from xacta.io.logs.frames import Frame
from xacta.io.logs.titles import KINDS, kind_of
from xacta.io.units import per_si_unit
from xacta.mechanics.names import POSITIONS
from xacta.mechanics.orientations import ALIASES, CONVENTIONS

Columns = str | Mapping[str, str | float | Sequence[str | float]]

CHOICES = ("orientation", "up", "axes", "frame", "shift", "rows", "body", "sheet", "variable")
UP = {"y": "x -z y", "z": "x y z"}
AMOUNT = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)(?: ?\[?([^\s\d,;\[\].+-]+)\]?)?[\s,;]*"
)  # `3`, `3 mm`, `3[mm]`
COUNTED = re.compile(r"rows?\s*(?:\[(.*)\])?", re.IGNORECASE)  # t=row[100 Hz]
NO_ORIENTATION = "none"
NEXT_PAIR = re.compile(r",(?=\s*\w+\s*=)")  # a title may hold a comma


@dataclass(frozen=True)
class Request:
    """`named` maps our names to a title or a number, perhaps with a sign and a unit. `ignored` may have a `*`."""

    named: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    orientation: str | None = None
    axes: Array | None = None
    frame: Array = field(default_factory=lambda: np.zeros(6))
    shift: float = 0.0
    rows: range | None = None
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
        choices: dict[str, Any] = {name: given.pop(name) for name in CHOICES if name in given}
        if (up := choices.pop("up", None)) is not None:
            if up not in UP or "axes" in choices:
                raise InputError(f"columns: up must be y or z, and does not go with axes; got {up!r}")
            choices["axes"] = UP[up]
        readers = {"orientation": _convention, "axes": _axes, "frame": _frame, "shift": _shift, "rows": _rows}
        choices |= {name: read(choices[name]) for name, read in readers.items() if name in choices}
        return cls(given, ignored, **choices)

    @property
    def its_frame(self) -> Frame:
        return Frame(np.eye(3) if self.axes is None else self.axes, self.frame)

    @property
    def counts_rows(self) -> bool:
        return bool(COUNTED.fullmatch(self.named.get("t", "")))

    @property
    def names_a_position(self) -> bool:
        return bool(self.named.keys() & set(POSITIONS))


def joined(texts: Sequence[str]) -> str:
    """Several `--columns` as one. A later one replaces what an earlier one says of the same name."""
    pairs = list[tuple[str, str]]()
    for later in (list(_pairs(text)) for text in texts):
        pairs = [pair for pair in pairs if pair[0] == "ignore" or pair[0] not in dict(later)] + later
    return ",".join(map("=".join, pairs))


def _pairs(columns: Columns | None) -> Iterator[tuple[str, str]]:
    if isinstance(columns, str):
        for pair in NEXT_PAIR.split(columns.strip(", ")):
            name, _, value = (part.strip() for part in pair.partition("="))
            if not (name and value):
                raise InputError(f"columns takes NAME=COLUMN,…, such as t=2,x=7[mm]; got {pair!r}")
            yield name.lower(), value
    elif isinstance(columns, Mapping):
        for name, given in columns.items():
            many = isinstance(given, list | tuple | np.ndarray)
            given = " ".join(map(str, given)) if many and name in ("axes", "frame") else given  # type: ignore[arg-type]
            for each in given if name == "ignore" and isinstance(given, list | tuple) else [given]:
                if (
                    not isinstance(each, str | (Real if name == "shift" else Integral))
                    or isinstance(each, bool)
                    or not str(each).strip()
                ):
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


def _axes(text: str) -> Array:
    parts = re.findall(r"([-+]?)([xyz])", text.lower())
    if sorted(axis for _, axis in parts) != list(POSITIONS) or re.search(r"[^-+xyz\s,]", text.lower()):
        raise InputError(f"columns: axes gives the log's axes along our x, y and z, such as axes=y,-x,z; got {text!r}")
    return np.array([[float(f"{sign}1") * (axis == each) for each in POSITIONS] for sign, axis in parts])


def _amounts(text: str, kinds: Sequence[str]) -> list[float]:
    """In SI units, or none unless the text is at most one number, perhaps with a unit, for each of these kinds."""
    parts = AMOUNT.findall(text)
    counts = [per_si_unit(kind, unit) if unit else 1.0 for (_, unit), kind in zip(parts, kinds, strict=False)]
    if AMOUNT.sub("", text) or len(parts) > len(kinds) or None in counts:
        return []
    return [float(number) / (count or 1) for (number, _), count in zip(parts, counts, strict=True)]


def _frame(text: str) -> Array:
    pose = _amounts(text, ["length"] * 3 + ["angle"] * 3)
    if len(pose) not in (3, 6):
        raise InputError(
            "columns: frame is x,y,z or x,y,z,rx,ry,rz of the log's frame in the robot's, such as"
            f" frame=0,0,1.5,0,0,30deg; got {text!r}. To swap axes, use axes=y,-x,z"
        )
    return np.pad(pose, (0, 6 - len(pose)))


def _shift(text: str) -> float:
    for seconds in _amounts(text, ["time"]):
        return seconds
    raise InputError(f"columns: shift is a time to add, such as shift=-2.5 or shift=20ms; got {text!r}")


def _rows(text: str) -> range:
    found = re.fullmatch(r"(\d{0,9})\s*-\s*(\d{0,9})", text)
    if not found or not (rows := range(int(found[1] or 1), int(found[2] or 10**9) + 1)):
        raise InputError(
            f"columns: rows gives the file's first and last row to read, such as rows=20-500; got {text!r}"
        )
    return rows

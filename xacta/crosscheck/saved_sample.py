"""Everything that a cross-check is asked, and one sample of it as a file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.errors import FileError, InputError, XactaError, unknown
from xacta.io.atomic import write_atomically
from xacta.method import Method
from xacta.options import Configurable
from xacta.problem import Constraint, Problem
from xacta.result import Status

Kind = TypeVar("Kind", bound=Configurable)

FORMAT = 1
MAX_BYTES = 10_000_000
FIELDS = ("dof", "lower", "upper", "method", "constraints", "W", "w")
OPTIONAL = ("parameters", "tensions", "backends", "tolerance", "max_iterations", "max_step", "initial", "max_error")
FOR_THE_READER = ("format", "reason", "found")


@dataclass(frozen=True, eq=False)
class Case:
    """The checked arguments of `check`. `parameters` have their full names and one row a sample."""

    problem: Problem
    method: Method
    W: Array
    w: Array
    parameters: dict[str, Array]
    table: tuple[Array, NDArray[np.int64]] | None  # tensions from elsewhere, and their statuses
    backends: tuple[str, ...] | None
    tolerance: float | None
    max_iterations: dict[str, int]
    max_error: float | None = None
    max_step: Array | None = None
    previous: Array | None = None  # the output before each sample, from which its rate limit starts; NaN for none

    def thinned(self, every: int) -> "Case":
        """Every so many samples."""
        arrays = {name: getattr(self, name) for name in ("W", "w", "max_step", "previous")}
        return replace(
            self,
            **{name: None if rows is None else rows[::every] for name, rows in arrays.items()},  # type: ignore[arg-type]
            parameters={name: rows[::every] for name, rows in self.parameters.items()},
            table=self.table and (self.table[0][::every], self.table[1][::every]),
        )

    def start_of(self, sample: int) -> Array | None:
        """The tensions from which the rate limit starts, if there are any."""
        return None if self.previous is None or np.isnan(self.previous[sample]).any() else self.previous[sample]

    def save(self, path: str | PathLike[str], sample: int, reason: str, found: Mapping[str, Array]) -> None:
        """Write one sample as JSON, with every digit. It names classes, and holds no code."""
        table = None
        if self.table is not None:
            table = np.where(self.table[1][sample] == Status.INFEASIBLE, np.nan, self.table[0][sample])
        fields = {
            "format": FORMAT,
            "reason": reason,
            "dof": self.problem.dof,
            "lower": self.problem.lower,
            "upper": self.problem.upper,
            "method": _described(self.method),
            "constraints": [_described(constraint) for constraint in self.problem.constraints],
            "parameters": {name: rows[sample] for name, rows in self.parameters.items()},
            "W": self.W[sample],
            "w": self.w[sample],
            "tensions": table,
            "backends": self.backends,
            "tolerance": self.tolerance,
            "max_iterations": self.max_iterations,
            "found": {name: rows[sample] for name, rows in found.items()},
        }
        later = {  # written only where they are used, so that other samples stay readable by earlier releases
            "dimension": self.problem.dimension if self.problem.dof == 3 and self.problem.constraints else None,
            "max_step": None if self.max_step is None else self.max_step[sample],
            "initial": self.start_of(sample),
            "max_error": self.max_error,
        }
        fields |= {name: value for name, value in later.items() if value is not None}
        lines = [f"  {json.dumps(name)}: {json.dumps(value, default=_plain)}" for name, value in fields.items()]
        with write_atomically(path) as temporary:
            temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_sample(path: str | PathLike[str]) -> tuple[dict[str, Any], Any]:
    """The arguments of `check` from a saved sample, and the tensions that each source found at the time."""
    try:
        with Path(path).open("rb") as file:
            fields = json.loads(file.read(MAX_BYTES))
    except OSError as error:
        raise FileError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: not a saved sample, which is JSON: {error}") from None
    try:
        return _arguments(fields), fields.get("found")
    except XactaError as error:
        raise FileError(f"{path}: {error}") from None


def _arguments(fields: Any) -> dict[str, Any]:
    version = fields.get("format") if isinstance(fields, dict) else None
    if version != FORMAT:
        raise InputError(f"format must be {FORMAT}, got {version!r}")
    for name in sorted(fields.keys() - {*FIELDS, *OPTIONAL, "dimension", *FOR_THE_READER}):
        raise InputError(unknown("field", name, (*FIELDS, *OPTIONAL)))
    for name in sorted(set(FIELDS) - fields.keys()):
        raise InputError(f"the field {name!r} is missing")
    if not isinstance(fields["constraints"], list):
        raise InputError(f"constraints must be a list, got {fields['constraints']!r}")
    constraints = [_instance_of(Constraint, "constraints", each) for each in fields["constraints"]]
    return {
        "problem": Problem(
            fields["dof"], fields["lower"], fields["upper"], constraints, dimension=fields.get("dimension")
        ),
        "method": _instance_of(Method, "method", fields["method"]),
        **{name: fields.get(name) for name in ("W", "w", *OPTIONAL)},
    }


def _described(owner: Configurable) -> dict[str, Any]:
    given = (
        name for name, declared in owner.options.items() if not (declared.optional and getattr(owner, name) is None)
    )
    return {"class": type(owner).__name__, "options": {name: getattr(owner, name) for name in given}}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise InputError(f"cannot save the option value {value!r}: only numbers, text and lists of them")


def _instance_of(kind: type[Kind], field: str, described: Any) -> Kind:
    """An instance of a class that is already defined: a file cannot make us import anything."""
    if not (
        isinstance(described, dict)
        and isinstance(described.get("class"), str)
        and isinstance(described.get("options"), dict)
    ):
        raise InputError(f'{field} must look like {{"class": "…", "options": {{…}}}}, got {described!r}')
    bundled_last = sorted(_descendants(kind), key=lambda cls: cls.__module__.startswith("xacta."))
    known = {cls.__name__: cls for cls in bundled_last}
    if described["class"] not in known:
        raise InputError(f"{field}: no class {described['class']!r} is defined; load the file that has it (--load)")
    return known[described["class"]](**described["options"])


def _descendants(cls: type[Kind]) -> Iterator[type[Kind]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)

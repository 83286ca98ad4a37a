"""One sample of a cross-check as a file."""

import json
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from xacta.arrays import Array
from xacta.atomic import write_atomically
from xacta.crosscheck.case import ANY, FUNCTION, TABLE, Case
from xacta.crosscheck.verdict import Finding, Kind, failed
from xacta.errors import FileError, InputError, XactaError, unknown
from xacta.method import Method
from xacta.options import Configurable
from xacta.priority import Priority
from xacta.problem import Constraint, Problem
from xacta.result import Status

Owner = TypeVar("Owner", bound=Configurable)

FORMAT = 1
MAX_BYTES = 10_000_000
FIELDS = ("dof", "lower", "upper", "method", "constraints", "W", "w")
SAFEGUARDS = ("max_step", "initial", "max_error", "fallback", "settling_time", "period")
OPTIONAL = ("parameters", "tensions", "backends", "tolerance", "max_iterations", *SAFEGUARDS)
RECORDED = ("source", "status", "fault", "cable_names")  # of the tensions under test
GEOMETRY = ("dimension", "rms_lever_arm")
FOR_THE_READER = ("format", "reason", "found", "pose")


class Recorded(NamedTuple):
    """What bare tensions do not say: who gave them and with which status, and a fault that they cannot show."""

    source: str = TABLE
    status: Status | None = None
    fault: Finding | None = None
    cable_names: tuple[str, ...] | None = None


def save_sample(path: str | PathLike[str], case: Case, sample: int, reason: str, found: Mapping[str, Array]) -> None:
    """Write one sample as JSON, with every digit. It names classes, and holds no code."""
    problem, places, outputs = case.problem, case.places, case.outputs
    names, has_band = (
        case.specification.declaration.safeguards,
        case.specification.declaration.singular_band is not None,
    )
    settling_time = case.specification.safeguards.settling_time
    status = Status(int(outputs.status[sample])) if outputs else None
    fault = outputs and outputs.findings.get(sample)
    fields = {
        "format": FORMAT,
        "reason": reason,
        "dof": problem.dof,
        "lower": problem.lower,
        "upper": problem.upper,
        "method": ANY if case.is_any else _described(case.method),
        "constraints": [_described(constraint) for constraint in problem.constraints],
        "parameters": {name: rows[sample] for name, rows in case.parameters.items()},
        "W": case.W[sample],
        "w": case.w[sample],
        "tensions": outputs and np.where(status == Status.INFEASIBLE, np.nan, outputs.tension[sample]),
        "backends": case.backends,
        "tolerance": case.tolerance,
        "max_iterations": case.max_iterations,
        "found": {name: rows[sample] for name, rows in found.items()},
    }
    is_numbered = all(name == str(number) for number, name in enumerate(places.cable_names, start=1))
    later = {  # written only where they are used, so that other samples stay readable by earlier releases
        "priority": case.specification.priority and _described(case.specification.priority),
        "dimension": problem.dimension if problem.dof == 3 and (problem.constraints or has_band) else None,
        "max_step": None if case.max_step is None else case.max_step[sample],
        "initial": case.start_of(sample),
        "max_error": case.max_error,
        "fallback": case.specification.parameters.get(names["fallback"]),
        "settling_time": settling_time or None,
        "period": case.values_at(sample)[names["period"]] if settling_time else None,
        "rms_lever_arm": problem.rms_lever_arm if has_band else None,
        "source": FUNCTION if outputs and outputs.name == FUNCTION else None,
        "status": None if status is None or status.ok or status == Status.INFEASIBLE else status.name,
        "fault": fault and {"kind": fault.kind, "reason": fault.reason, "cables": fault.cables},
        "cable_names": None if is_numbered or not outputs else places.cable_names,
        "pose": None if places.poses is None else places.poses[sample],
    }
    fields |= {name: value for name, value in later.items() if value is not None}
    lines = [f"  {json.dumps(name)}: {json.dumps(value, default=_plain)}" for name, value in fields.items()]
    with write_atomically(path) as temporary:
        temporary.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_sample(path: str | PathLike[str]) -> tuple[dict[str, Any], Recorded, Any]:
    """The arguments of `check` from a saved sample, what else it recorded, and each source's tensions at the time."""
    try:
        with Path(path).open("rb") as file:
            fields = json.loads(file.read(MAX_BYTES))
    except OSError as error:
        raise FileError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path}: not a saved sample, which is JSON: {error}") from None
    try:
        arguments = _arguments(fields)
        return arguments, _recorded(fields, arguments["problem"].cables), fields.get("found")
    except XactaError as error:
        raise FileError(f"{path}: {error}") from None


def _arguments(fields: Any) -> dict[str, Any]:
    version = fields.get("format") if isinstance(fields, dict) else None
    if version != FORMAT:
        raise InputError(f"format must be {FORMAT}, got {version!r}")
    for name in sorted(fields.keys() - {*FIELDS, *OPTIONAL, "priority", *RECORDED, *GEOMETRY, *FOR_THE_READER}):
        raise InputError(unknown("field", name, (*FIELDS, *OPTIONAL)))
    for name in sorted(set(FIELDS) - fields.keys()):
        raise InputError(f"the field {name!r} is missing")
    if not isinstance(fields["constraints"], list):
        raise InputError(f"constraints must be a list, got {fields['constraints']!r}")
    constraints = [_instance_of(Constraint, "constraints", each) for each in fields["constraints"]]
    geometry = {name: fields[name] for name in GEOMETRY if name in fields}
    return {
        "problem": Problem(fields["dof"], fields["lower"], fields["upper"], constraints, **geometry),
        "method": ANY if fields["method"] == ANY else _instance_of(Method, "method", fields["method"]),
        "priority": _instance_of(Priority, "priority", fields["priority"]) if "priority" in fields else None,
        **{name: fields.get(name) for name in ("W", "w", *OPTIONAL)},
    }


def _recorded(fields: dict[str, Any], cables: int) -> Recorded:
    source, status, fault, names = (fields.get(name) for name in RECORDED)
    for name, value, known in (("source", source, [TABLE, FUNCTION]), ("status", status, list(Status.__members__))):
        if value is not None and value not in known:
            raise InputError(unknown(name, str(value), known))
    if names is not None and not (isinstance(names, list) and len(names) == cables):
        raise InputError(f"cable_names must list {cables} names, got {names!r}")
    try:
        finding = None if fault is None else failed(Kind(fault["kind"]), str(fault["reason"]), fault["cables"])
        if finding and not set(finding.cables) <= set(range(cables)):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"fault must hold a known kind, a reason and cables from 0, got {fault!r}") from None
    return Recorded(source or TABLE, status and Status[status], finding, tuple(map(str, names)) if names else None)


def _described(owner: Configurable) -> dict[str, Any]:
    given = (
        name
        for name, each in owner.options.items()
        if not each.optional or np.any(getattr(owner, name) != each.default)
    )
    return {"class": type(owner).__name__, "options": {name: getattr(owner, name) for name in given}}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise InputError(f"cannot save the option value {value!r}: only numbers, text and lists of them")


def _instance_of(kind: type[Owner], field: str, described: Any) -> Owner:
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


def _descendants(cls: type[Owner]) -> Iterator[type[Owner]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)

"""Read TOML into a pydantic model, and say what is wrong in the words of the file."""

import re
import reprlib
import tomllib
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from xacta.errors import FileError, InputError, unknown
from xacta.io.text import MEGABYTE, naming, read_text

FORMAT = 1
MAX_BYTES = 10 * MEGABYTE
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A TOML table. It takes no unknown key, no text for a number, and no NaN."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=Section)


def read_toml(path: Path, kind: str, model: type[Model]) -> Model:
    text = read_text(path, MAX_BYTES).replace("\u00a0", " ")  # web pages indent with no-break spaces
    if text.lstrip().startswith("<"):
        raise FileError(f"{path} is XML, not a {kind} file; convert it with `xacta import`")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML: {error}{_quote_line(text, str(error))}") from None
    version = document.pop("format", None)
    if type(version) is int and version > FORMAT:
        raise FileError(f"{path} has format = {version}, but this xacta reads format {FORMAT}: upgrade xacta")
    if type(version) is not int or version != FORMAT:
        found = "" if version is None else f", not {reprlib.repr(version)}"
        raise FileError(f"{path}: a {kind} file must begin with `format = {FORMAT}`{found}")
    if kind != "robot" and "cable" in document:
        raise FileError(f"{path} is a robot file, not a {kind} file")
    if kind == "robot" and document.keys() & {"waypoint", "circle", "path"}:
        raise FileError(f"{path} is a trajectory file, not a robot file")
    with naming(path):
        return validate(model, document)


def validate(model: type[Model], document: dict[str, Any]) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the spelling is the cause.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(_explain(model, first)) from None


def _quote_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    return ": " + repr(text.split("\n")[int(found[1]) - 1].strip()[:80]) if found else ""


def _explain(model: type[Section], problem: ErrorDetails) -> str:
    """Such as "cable 3: min_tension should be a valid number, got '5 N'"."""
    places: list[str] = []
    section: Any = model
    for step in problem["loc"]:
        owner = section
        if isinstance(step, int):
            places[-1] += f" {step + 1}" if section else f", entry {step + 1},"
        else:
            places.append(step)
            field = section.model_fields.get(step) if section else None
            section = _section_in(field.annotation) if field else None
    *parents, key = places
    where = "".join(f"{parent}: " for parent in parents)
    if problem["type"] == "extra_forbidden":
        return where + unknown("key", key, owner.model_fields)
    if problem["type"] == "missing":
        return f"{where}{key} is missing"
    if problem["type"] == "literal_error":
        return where + unknown(key, str(problem["input"]), re.findall(r"'(.*?)'", problem["msg"]))
    rule = problem["msg"].removeprefix("Input ").removeprefix("List ").removeprefix("Value error, ")
    if problem["type"] == "model_type":
        rule = "should be a table of keys"
    if problem["type"] == "list_type" and section:
        rule = f"should be written [[{key}]], once for each"
    return f"{where}{key} {rule.replace(' after validation', '')}, got {reprlib.repr(problem['input'])}"


def _section_in(annotation: Any) -> Any:
    """The section that a field holds, inside any list or union."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)

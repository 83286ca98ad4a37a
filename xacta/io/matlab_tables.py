"""The tables in a MATLAB file, as lines of text: a table, a struct, a matrix, or the file's own vectors."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from xacta.errors import InputError, warn
from xacta.io.header import MAX_COLUMNS
from xacta.io.lines import Lines, as_line, flag
from xacta.io.matlab import NUMERIC, OBJECTS, TABLES, check_size, open_variables

LOOSE = "workspace"  # the name of the table that the file's own vectors make
TIME = re.compile(r"(t|time|timestamp|tout)(_\w+)?", re.IGNORECASE)
FEW = 20  # a matrix may have this many quantities, so no more samples than that do not show along which axis they run
BLOCK = 2000  # rows that are held as text at a time


def matlab_tables(path: Path, wanted: str | None, is_untimed: bool) -> dict[str, Callable[[], Lines]]:
    """Each table's name, with a function that starts to read it. If one is `wanted`, no other is loaded."""
    with open_variables(path) as variables:
        usable = {
            name: each for name, each in variables.items() if each.kind.startswith((*NUMERIC, "struct", *OBJECTS))
        }
        if not usable:
            held = ", ".join(f"the {each.kind} {name}" for name, each in list(variables.items())[:20])
            raise InputError(f"there is no table, struct or array of numbers; the file holds {held or 'nothing'}")
        if wanted in usable:
            usable = {wanted: usable[wanted]}
        shared = max((each.size for each in usable.values() if each.kind in OBJECTS), default=0)
        check_size(shared + sum(each.size for each in usable.values() if each.kind not in OBJECTS))
        values = {name: each.load() for name, each in usable.items()}
    tables: dict[str, Callable[[], Lines]] = {}
    loose = {}
    for name, value in values.items():
        if usable[name].kind in TABLES:
            tables[name] = partial(_lines, _table_columns(name, value))
        elif isinstance(value, dict):
            tables[name] = partial(_fields, path, value)
        else:
            loose[name] = value
    if len(loose) > 1:
        tables[LOOSE] = partial(_fields, path, loose)
    elif loose:
        ((name, value),) = loose.items()
        tables[name] = partial(_matrix, path, name, value, is_untimed)
    return tables


def _matrix(path: Path, name: str, matrix: Any, is_untimed: bool) -> Lines:
    """One sample a row or, as Simulink's To File block saves it, one a column with the times in the first row."""
    if np.ndim(matrix) != 2 or np.iscomplexobj(matrix):
        return Lines([])
    rows, columns = matrix.shape
    if is_untimed:
        return Lines(_rows(list(_upright(path, name, matrix, max(rows, columns) if max(rows, columns) > FEW else 0).T)))
    if 1 < rows < columns and (matrix[0, 1:] > matrix[0, :-1]).all():
        if (matrix[1:, 0] > matrix[:-1, 0]).all():
            raise InputError(
                f"{name} has shape {matrix.shape}, which is ambiguous: its first row and its first column could"
                " both be the times. Save the times as a vector t beside it, or count the samples, as in"
                f" {flag('t=row[100 Hz]')}"
            )
        matrix = matrix.T
    elif columns > MAX_COLUMNS:
        raise InputError(
            f"{name} is {rows:,} × {columns:,}, and has no times. If each column is a sample, give their rate, as in"
            f" {flag(f'variable={name},t=row[100 Hz],' + ','.join(['x=1', 'y=2', 'z=3'][:rows]))}"
        )
    _check_width(matrix.shape[1])
    return Lines(_rows(list(matrix.T)))


def _fields(path: Path, fields: Mapping[str, Any]) -> Lines:
    """A vector is a column, and a matrix `p` gives `p_1`, `p_2`, …."""
    arrays = dict(_arrays(fields))
    times = [array for name, array in arrays.items() if TIME.fullmatch(name)]
    count = max((max(array.shape) for array in times or arrays.values()), default=0)
    columns: dict[str, Any] = {}
    for name, array in arrays.items():
        array = _upright(path, name, array, count)
        _check_width(len(columns) + array.shape[1])
        columns |= (
            {name: array[:, 0]} if array.shape[1] == 1 else {f"{name}_{k}": each for k, each in enumerate(array.T, 1)}
        )
    return _lines(columns)


def _upright(path: Path, name: str, array: Any, count: int) -> Any:
    """With one sample a row. The samples run along the axis that has `count` of them, or else along the longer one."""
    rows, columns = array.shape
    upright = array.T if rows != count and (columns == count or columns > rows) else array
    if min(rows, columns) > 1 and (rows == columns == count or not count) and not np.array_equal(array, array.T):
        taken, other = ("row", "column") if upright is array else ("column", "row")
        warn(
            f"{path}: {name} is {rows} × {columns}, which is ambiguous: each {taken} is taken as a sample, but each"
            f" {other} could be one. To settle it, save x, y and z as vectors."
        )
    return upright


def _arrays(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each as a matrix. What holds no numbers becomes a word, so that it is refused if its name is a pose's."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif type(value) is np.ndarray and value.dtype.kind in "fiucmM" and value.size and value.squeeze().ndim <= 2:
            yield prefix + name, value if value.ndim == 2 else np.atleast_2d(value.squeeze())
        else:
            yield prefix + name, np.array([["no plain array"]])


def _table_columns(name: str, table: Any) -> dict[str, Any]:
    """With the units that the table states. A timetable's times come first."""
    if not hasattr(table, "columns"):
        raise InputError(f"the table {name!r} is of a version that cannot be read; save it as CSV with writetable")
    titles = list(map(str, table.columns))
    units = table.attrs.get("VariableUnits") or table.attrs.get("varUnits") or []
    if any(units) and len(units) != len(titles):
        raise InputError(f"the table {name!r} has units, and variables of several columns; split them with splitvars")
    columns = {"time": table.index.to_numpy()} if table.index.dtype.kind in "mM" else {}
    for title, unit in zip_longest(titles, units if any(units) else []):
        columns[f"{title} [{unit}]" if unit else title] = table[title].to_numpy()
    return columns


def _check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"a table may have {MAX_COLUMNS:,} columns; name its variable, as in --columns variable=log")


def _lines(columns: Mapping[str, Any]) -> Lines:
    titles = (
        f"{title} [s]" if each.dtype.kind == "m" and "[" not in title else title for title, each in columns.items()
    )
    lengths = {title: len(each) for title, each in columns.items() if each.dtype.kind != "U"}
    return Lines(chain([as_line(titles)], _rows(list(columns.values()))), lengths)


def _rows(columns: list[Any]) -> Iterator[str]:
    for start in range(0, max(map(len, columns), default=0), BLOCK):
        yield from map(as_line, zip_longest(*(_cells(each[start : start + BLOCK]) for each in columns), fillvalue=""))


def _cells(values: Any) -> list[str]:
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values))
    return list(map(str, (values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values).tolist()))

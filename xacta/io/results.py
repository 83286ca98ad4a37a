"""Tables of tensions: the one that xacta writes, and any that it is given to check."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array
from xacta.atomic import write_atomically
from xacta.errors import FileError, InputError
from xacta.io.header import Vocabulary, plain
from xacta.io.logs.titles import TIME
from xacta.io.table import read_table
from xacta.progress import one_ahead, progress_bar
from xacta.result import Results, Status, rows_of

BLOCK = 10_000  # rows that are held as text at a time
PREFIXES = ("tension", "tau", "τ", "force", "cable", "t", "f")
TENSION = re.compile(rf"({'|'.join(PREFIXES)})0*([0-9]{{1,4}})")


class Tensions(NamedTuple):
    t: Array | None
    tension: Array  # N, one row a sample; NaN where a cell is empty
    statuses: list[str]  # the words of the column `status`; empty ones if there is none


def table_columns(
    t: ArrayLike, results: Results, extra_columns: Mapping[str, ArrayLike] | None = None
) -> dict[str, Any]:
    """`t, tension_1 … tension_m, wrench_error, status`, the margins, any `limited` and derived outputs, and the extras.

    An entry shaped (N, k) becomes the columns `name_1 … name_k`.
    """
    count = len(results)
    leading = {"t": as_array("t", t, (count,)), "tension": results.tension, "wrench_error": results.error_norm}
    statuses = np.array([status.name for status in Status], dtype=object)[results.status]
    _, layout = rows_of(results)
    others: dict[str, Any] = {f"margin_{name}": values for name, values in results.margins.items()}
    derived = (name for name in layout.derived if layout.outputs[name].in_table)
    others |= {name: getattr(results, name) for name in (*["limited"] * layout.has_rate_limit, *derived)}
    columns = [*_columns(leading, count), ("status", statuses), *_columns(others, count)]
    columns += _columns(extra_columns or {}, count)
    titles = [title for title, _ in columns]
    if repeated := [title for title in titles if titles.count(title) > 1]:
        raise InputError(f"the table would have two columns named {repeated[0]!r}")
    return dict(columns)


def write_table(
    path: str | PathLike[str], t: ArrayLike, results: Results, extra_columns: Mapping[str, ArrayLike] | None = None
) -> None:
    """Write `table_columns` as CSV, with every digit. Truth values become 1 and 0."""
    write_columns(path, table_columns(t, results, extra_columns))


def write_columns(path: str | PathLike[str], named: Mapping[str, Any]) -> None:
    count = len(next(iter(named.values())))
    columns = [each.view(np.uint8) if each.dtype == bool else each for each in named.values()]
    groups, header = [list(alike) for _, alike in groupby(columns, lambda each: each.dtype)], io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(as_text, named))
    starts = range(0, count, BLOCK)

    def text_from(start: int) -> bytes:
        parts = [_lines(np.column_stack([each[start : start + BLOCK] for each in group])) for group in groups]
        return b"\n".join([*map(b",".join, zip(*parts, strict=True)), b""])

    with write_atomically(path) as temporary, temporary.open("wb") as file, progress_bar("Writing") as progress:
        file.write(header.getvalue().encode())
        for start, text in zip(starts, one_ahead(text_from, starts), strict=True):
            file.write(text)
            progress(start, count)


def _lines(cells: NDArray[Any]) -> list[bytes]:
    """Each row as `str` would spell its cells. orjson has the same digits far sooner, and differs only in exponents."""
    if cells.dtype.kind not in "iu" and cells.dtype != np.float64:
        rows = zip(*(map(str, column) for column in cells.T.tolist()), strict=True)
        return list(map(str.encode, map(",".join, rows)))
    lines = orjson.dumps(cells, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2].split(b"],[")
    size = np.abs(cells)
    for row in np.flatnonzero((~(size < 1e16) | (size >= 0.9e-9) & (size < 1e-4)).any(axis=1)).tolist():
        lines[row] = ",".join(map(str, cells[row].tolist())).encode()
    return lines


def read_tensions(path: str | PathLike[str], cable_names: Sequence[str]) -> Tensions:
    """A column's title has its cable's number, counted from 1, or its name. A tension need not be finite."""
    cables, example = len(cable_names), "t, tension_1, tension_2, …"
    table = read_table(Path(path), _vocabulary(cable_names), example, finite=False, words=["status"])
    found = [name for name in table.values if name != "t"]
    numbered = [name for name in found if name.startswith("tension")]
    wanted, kept = [str(cable + 1) for cable in range(cables)], numbered if len(numbered) >= cables else found
    columns = {name.partition("_")[2]: table.values[name] for name in kept}
    if len(kept) != cables or columns.keys() != set(wanted):
        names = f", or {', '.join(cable_names)}" * (list(cable_names) != wanted)
        titles = ", ".join(table.header.columns[name].title for name in found) or "none"
        raise FileError(
            f"{path}: expected the columns tension_1 to tension_{cables}, counted from 1{names};"
            f" row {table.header.row} has {titles}"
        )
    statuses = table.words.get("status", [""] * len(table.rows))
    return Tensions(table.values.get("t"), np.column_stack([columns[number] for number in wanted]), statuses)


def _vocabulary(cable_names: Sequence[str]) -> Vocabulary:
    """`tension_2` is always the second cable. Otherwise a name comes first: `cable 2` may be another."""
    names = [plain(name) for name in cable_names]
    named = {
        prefix + name: number
        for prefix in (*PREFIXES, "")
        for number, name in enumerate(names, start=1)
        if names.count(name) == 1 and name and not name.isdecimal()
    }

    def vocabulary(word: str) -> tuple[str, str] | None:
        numbered = TENSION.fullmatch(word)
        if word in named and word not in TIME and not (numbered and numbered[1] == "tension"):
            return f"cable_{named[word]}", "force"
        return (f"tension_{numbered[2]}", "force") if numbered else TIME.get(word)

    return vocabulary


def _columns(entries: Mapping[str, ArrayLike], count: int) -> list[tuple[str, Any]]:
    columns: list[tuple[str, Any]] = []
    for name, entry in entries.items():
        values = entry if isinstance(entry, np.ndarray) and entry.dtype.kind in "bi" else as_array(name, entry)
        if as_array(name, values, (count, None) if values.ndim > 1 else (count,)).ndim == 1:
            columns.append((name, values))
        else:
            columns += [(f"{name}_{number}", column) for number, column in enumerate(values.T, start=1)]
    return columns


def as_text(title: str) -> str:
    """A spreadsheet runs a cell that begins with = + - or @, and may split at ; or a tab."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", title)

"""Tables of tensions: the one that xacta writes, and any that it is given to check."""

import csv
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.errors import FileError, InputError
from xacta.io.atomic import write_atomically
from xacta.io.pose_table import TIME
from xacta.io.progress import progress_bar
from xacta.io.table import read_table
from xacta.result import Results, Status

BLOCK = 10_000  # rows that are held as text at a time
TENSION = re.compile(r"(?:tension|tau|τ|force|cable|t|f)0*([0-9]{1,4})")


def table_columns(
    t: ArrayLike, results: Results, extra_columns: Mapping[str, ArrayLike] | None = None
) -> dict[str, Any]:
    """`t, tension_1 … tension_m, wrench_error, status`, then the extra columns.

    An extra entry shaped (N, k) becomes the columns `name_1 … name_k`.
    """
    count = len(results)
    leading = {"t": as_array("t", t, (count,)), "tension": results.tension, "wrench_error": results.error_norm}
    statuses = np.array([status.name for status in Status], dtype=object)[results.status]
    columns = [*_columns(leading, count), ("status", statuses), *_columns(extra_columns or {}, count)]
    titles = [title for title, _ in columns]
    if repeated := [title for title in titles if titles.count(title) > 1]:
        raise InputError(f"the table would have two columns named {repeated[0]!r}")
    return dict(columns)


def write_table(
    path: str | PathLike[str], t: ArrayLike, results: Results, extra_columns: Mapping[str, ArrayLike] | None = None
) -> None:
    """Write `table_columns` as CSV, with every digit. Truth values become 1 and 0."""
    named = table_columns(t, results, extra_columns)
    columns = [each.view(np.uint8) if each.dtype == bool else each for each in named.values()]
    with (
        write_atomically(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
        progress_bar("Writing") as progress,
    ):
        csv.writer(file, lineterminator="\n").writerow(map(as_text, named))
        for start in range(0, len(results), BLOCK):
            cells = (map(str, column[start : start + BLOCK].tolist()) for column in columns)
            file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
            progress(start, len(results))


def read_tensions(path: str | PathLike[str], cables: int) -> tuple[Array | None, Array]:
    """The times, if the table has them, and the tensions in N, shaped (N, cables)."""
    table = read_table(Path(path), _vocabulary, "t, tension_1, tension_2, …")
    wanted = [f"tension_{cable + 1}" for cable in range(cables)]
    found = [column.title for name, column in table.header.columns.items() if name != "t"]
    if len(found) != cables or not table.values.keys() >= set(wanted):
        raise FileError(
            f"{path}: expected the columns tension_1 to tension_{cables}, counted from 1;"
            f" row {table.header.row} has {', '.join(found) or 'none'}"
        )
    return table.values.get("t"), np.column_stack([table.values[name] for name in wanted])


def _vocabulary(word: str) -> tuple[str, str] | None:
    tension = TENSION.fullmatch(word)
    return (f"tension_{tension[1]}", "force") if tension else TIME.get(word)


def _columns(entries: Mapping[str, ArrayLike], count: int) -> list[tuple[str, Any]]:
    columns: list[tuple[str, Any]] = []
    for name, entry in entries.items():
        values = entry if isinstance(entry, np.ndarray) and entry.dtype == bool else as_array(name, entry)
        if as_array(name, values, (count, None) if values.ndim > 1 else (count,)).ndim == 1:
            columns.append((name, values))
        else:
            columns += [(f"{name}_{number}", column) for number, column in enumerate(values.T, start=1)]
    return columns


def as_text(title: str) -> str:
    """A spreadsheet runs a cell that begins with = + - or @, and may split at ; or a tab."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])", r"\1'", title)

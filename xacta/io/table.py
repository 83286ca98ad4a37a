"""Read columns of numbers from a table, as people and spreadsheets save it."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.io.header import NUMBER_START, Header, Vocabulary, find_header, plain, split
from xacta.io.numbers import NumberReader
from xacta.io.text import MEGABYTE, naming, read_text
from xacta.io.units import per_si_unit

MAX_BYTES = 1000 * MEGABYTE
MAX_ROWS = 10_000_000
BLOCK = 2000  # rows that are held as text at a time
NO_UNIT = ("-", "[-]")
COMMENT = re.compile(r"#(?!#|[A-Z/0]{3})")  # not a spreadsheet's #N/A, #DIV/0! or ####
# How C, Python, R, pandas and spreadsheets write what is not a finite number.
NOT_FINITE = re.compile(
    r"\s*(?:([-+]?)(?:(inf(?:inity)?|1\.#inf0*)|nan(?:\(\w*\))?|1\.#(?:ind|qnan)0*)|n/?a|#[a-z/0]+[!?]?)?\s*", re.I
)


@dataclass(frozen=True)
class Table:
    header: Header
    values: dict[str, Array]  # by name, in SI units
    rows: NDArray[np.int64]  # where each sample stands in the file, counted from 1
    ignored: dict[str, str]  # the titles of the other columns, with their first cells
    words: dict[str, list[str]]  # the columns that were asked for as text


def read_table(
    path: Path, vocabulary: Vocabulary, example: str, *, finite: bool = True, words: Collection[str] = ()
) -> Table:
    """The columns that `vocabulary` knows. `example` is a header to show in a message.

    Unless all must be `finite`, a cell may be empty, NaN or infinite. Columns titled as in `words` are kept as text.
    """
    text = read_text(path, MAX_BYTES)
    with naming(path):
        if text.count("\n") > MAX_ROWS:
            raise InputError(f"a table may have {MAX_ROWS:,} rows")
        lines = text.split("\n")
        del text
        try:
            return _read(lines, find_header(lines, vocabulary, example), finite, words)
        except csv.Error as error:
            raise InputError(f"cannot split the rows into cells ({error}); is a quote left open?") from None


def _read(lines: list[str], header: Header, finite: bool, words: Collection[str]) -> Table:
    records = _records(lines, header)
    first = next(records, None)
    if first and _take_units(header, *first):
        first = next(records, None)
    if first is None:
        raise InputError(f"there are no rows of numbers below the header in row {header.row}")
    counts = {name: column.per_si_unit for name, column in header.columns.items()}
    reader, records = NumberReader(header.delimiter), chain([first], records)
    blocks: dict[str, list[Array]] = {name: [] for name in header.columns}
    worded = {plain(title): index for index, title in enumerate(header.titles) if plain(title) in words}
    places, texts = [], {name: list[str]() for name in worded}
    while block := list(islice(records, BLOCK)):
        rows = [row for row, _ in block]
        places.append(np.array(rows))
        for name, column in header.columns.items():
            read = reader.read if finite else partial(_read_with_gaps, reader)
            blocks[name].append(read([cells[column.index] for _, cells in block], rows, column.title))
        for name, index in worded.items():
            texts[name] += [cells[index].strip() for _, cells in block]
    reader.finish()
    used = {column.index for column in header.columns.values()}
    ignored = {title: first[1][index] for index, title in enumerate(header.titles) if index not in used}
    values = {name: np.concatenate(parts) / counts[name] for name, parts in blocks.items()}
    return Table(header, values, np.concatenate(places), ignored, texts)


def _read_with_gaps(reader: NumberReader, cells: list[str], rows: list[int], title: str) -> Array:
    gaps = {k: gap for k, cell in enumerate(cells) if (gap := NOT_FINITE.fullmatch(cell))}
    numbers = reader.read(["0" if k in gaps else cell for k, cell in enumerate(cells)], rows, title)
    numbers[list(gaps)] = [float(f"{gap[1]}inf") if gap[2] else np.nan for gap in gaps.values()]
    return numbers


def _records(lines: list[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, with their numbers. Each must be as wide as the header."""
    width, taken = len(header.titles), list[int]()  # the lines of one row: a quoted cell may span several

    def counted() -> Iterator[str]:
        for number, line in enumerate(islice(lines, header.row, None), start=header.row + 1):
            if not COMMENT.match(line):
                taken.append(number)
                yield line + "\n"

    for cells in split(counted(), header.delimiter):
        row, joined = taken[0], "".join(cells)
        taken.clear()
        if not joined.strip():
            continue
        if "\n" in joined and joined.count(header.delimiter) >= width - 1:  # whole rows inside one cell
            raise InputError(f"a quote that opens in row {row} is not closed there")
        if len(cells) < width:
            problem = f"the row has {len(cells)} cells, but the header has {width}"
            raise InputError(f"row {row}, column {header.titles[len(cells)]!r}: {problem}")
        if len(cells) > width and "".join(cells[width:]).strip():
            hint = "; decimal commas need semicolons between the cells" * (header.delimiter == ",")
            raise InputError(f"row {row} has {len(cells)} cells, but the header has {width}{hint}")
        yield row, cells


def _take_units(header: Header, row: int, cells: list[str]) -> bool:
    """If this row holds units, as some loggers write below the names, give them to the columns."""
    units = {name: cells[column.index].strip() for name, column in header.columns.items()}
    if any(NUMBER_START.match(unit) for unit in units.values()) or not any(
        unit in NO_UNIT or per_si_unit(header.columns[name].kind, unit) for name, unit in units.items()
    ):
        return False
    for name, unit in units.items():
        column = header.columns[name]
        header.columns[name] = replace(column, unit=column.unit if unit in NO_UNIT or not unit else unit)
        if column.unit and header.columns[name].per_si_unit != column.per_si_unit:
            raise InputError(f"row {row}, column {column.title!r}: the unit {unit!r} contradicts the header")
    return True

"""Read columns of numbers from a table, as people and spreadsheets save it."""

import csv
import re
from array import array
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.io import workbook
from xacta.io.header import NUMBER_START, Header, Vocabulary, find_header, locate_header, plain, recognise, split
from xacta.io.lines import MAX_BYTES, Lines, choose
from xacta.io.matlab_tables import matlab_tables
from xacta.io.numbers import NumberReader
from xacta.io.text import naming, read_lines
from xacta.io.times import TimeReader
from xacta.io.units import per_si_unit

BLOCK = 20_000  # cells that are held as text at a time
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
    ignored: dict[int, str]  # the first cell that is not empty in each other column, by the column's index
    words: dict[str, list[str]]  # the columns that were asked for as text
    is_dated: bool  # whether the times were dates or counts since the epoch


def read_table(
    path: Path, vocabulary: Vocabulary, example: str, *, finite: bool = True, words: Collection[str] = ()
) -> Table:
    """The columns that `vocabulary` knows. `example` is a header to show in a message.

    Unless all must be `finite`, a cell may be empty, NaN or infinite. Columns titled as in `words` are kept as text.
    """

    def is_table(lines: Lines) -> bool:
        header = locate_header(lines.head, lambda title: (found := recognise(title, vocabulary)) and found[0])
        return header is not None and any((recognise(title, vocabulary) or "t")[0] != "t" for title in header.titles)

    with open_table(path, is_table) as lines:
        return read_rows(lines, find_header(lines.head, vocabulary, example), finite, words)


@contextmanager
def open_table(
    path: Path,
    is_table: Callable[[Lines], bool],
    sheet: str | None = None,
    variable: str | None = None,
    is_untimed: bool = False,
) -> Iterator[Lines]:
    """The lines of a text file, or of the sheet or MATLAB variable that is named or that `is_table`."""
    suffix = path.suffix.lower()
    with naming(path):
        if sheet is not None and suffix not in workbook.SUFFIXES:
            raise InputError(f"sheet={sheet} is for an .xlsx workbook")
        if variable is not None and suffix != ".mat":
            raise InputError(f"variable={variable} is for a .mat file")
        try:
            if suffix in workbook.SUFFIXES:
                with workbook.open_sheets(path) as sheets:
                    yield choose("sheet", sheets, sheet, is_table)
            elif suffix == ".mat":
                yield choose("variable", matlab_tables(path, variable, is_untimed), variable, is_table)
            else:
                yield Lines(read_lines(path, MAX_BYTES))
        except csv.Error as error:
            raise InputError(f"cannot split the rows into cells ({error}); is a quote left open?") from None


def read_rows(lines: Lines, header: Header, finite: bool = True, words: Collection[str] = ()) -> Table:
    """The header's columns, from the rows below it."""
    records = _records(lines, header)
    first = next(records, None)
    if first and not _take_units(header, *first) and first[0] in (header.rows or first[:1]):
        records = chain([first], records)
    if keeps := header.keeps:
        records = (record for record in records if keeps(*record))
    counts = {name: column.sign * column.per_si_unit for name, column in header.columns.items()}
    numbers = NumberReader(header.delimiter)
    times = TimeReader(header.columns["t"], numbers) if "t" in header.columns else None
    used = {column.index for column in header.columns.values()}
    ignored = {index: "" for index in range(len(header.titles)) if index not in used}
    numbered = {name: array("d") for name in header.columns}  # these grow in place, which leaves no holes in memory
    worded = {plain(title): index for index, title in enumerate(header.titles) if plain(title) in words}
    places, said = array("q"), {name: list[str]() for name in worded}
    read = numbers.read if finite else partial(_read_with_gaps, numbers)
    while block := list(islice(records, 1 + BLOCK // len(header.titles))):
        rows = [row for row, _ in block]
        places.extend(rows)
        for name, column in header.columns.items():
            texts = [cells[column.index] for _, cells in block]
            if times and name == "t":
                numbered[name].frombytes(times.read(texts, rows).tobytes())
            else:
                numbered[name].frombytes((read(texts, rows, column.title) / counts[name]).tobytes())
        for name, index in worded.items():
            said[name] += [cells[index].strip() for _, cells in block]
        for index in [index for index, cell in ignored.items() if not cell]:
            ignored[index] = next((cell for _, cells in block if (cell := cells[index].strip())), "")
    if not places:
        among = " among those that rows= names" * (header.rows is not None)
        raise InputError(f"there are no rows of numbers below the header in row {header.row}{among}")
    numbers.finish()
    values = {name: np.array(numbered.pop(name)) for name in header.columns}
    return Table(header, values, np.array(places), ignored, said, bool(times and times.is_absolute))


def _read_with_gaps(reader: NumberReader, cells: list[str], rows: list[int], title: str) -> Array:
    gaps = {k: gap for k, cell in enumerate(cells) if (gap := NOT_FINITE.fullmatch(cell))}
    numbers = reader.read(["0" if k in gaps else cell for k, cell in enumerate(cells)], rows, title)
    numbers[list(gaps)] = [float(f"{gap[1]}inf") if gap[2] else np.nan for gap in gaps.values()]
    return numbers


def _records(lines: Lines, header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, with their numbers. Each must be as wide as the header says."""
    width, taken = len(header.titles), list[int]()  # the lines of one row: a quoted cell may span several
    row = 0  # the first is read in any case, since it may hold units

    def counted() -> Iterator[str]:
        for number, line in enumerate(islice(lines, header.row, None), start=header.row + 1):
            if header.rows and number >= header.rows.stop:
                return
            if not (COMMENT.match(line) or (row and header.rows and number < header.rows.start)):
                taken.append(number)
                yield line + "\n"

    for cells in split(counted(), header.delimiter):
        start, joined = taken[0], "".join(cells)
        taken.clear()
        if not joined.strip():
            continue
        row = start
        if "\n" in joined and joined.count(header.delimiter) >= width - 1:  # whole rows inside one cell
            raise InputError(f"a quote that opens in row {row} is not closed there")
        if len(cells) < width:
            if len(cells) < (header.fewest_cells or width):
                problem = f"the row has {len(cells)} cells, but the header has {width}"
                if all(column.index < len(cells) for column in header.columns.values()):
                    spare = ",".join(f"ignore={index + 1}" for index in range(len(cells), width))
                    problem += f". If only the last ones are missing, say --columns {spare}"
                raise InputError(f"row {row}, column {header.titles[len(cells)]!r}: {problem}")
            cells += [""] * (width - len(cells))
        if len(cells) > width and "".join(cells[width:]).strip():
            hint = "; decimal commas need semicolons between the cells" * (header.delimiter == ",")
            raise InputError(f"row {row} has {len(cells)} cells, but the header has {width}{hint}")
        yield row, cells


def _take_units(header: Header, row: int, cells: list[str]) -> bool:
    """If this row holds units, as some loggers write below the names, give them to the columns."""
    units = {name: cells[column.index].strip() for name, column in header.columns.items()}
    if any(NUMBER_START.match(unit) for unit in units.values()) or not any(
        unit in NO_UNIT or (unit and per_si_unit(header.columns[name].kind, unit)) for name, unit in units.items()
    ):
        return False
    for name, unit in units.items():
        column = header.columns[name]
        header.columns[name] = replace(column, unit=column.unit if unit in NO_UNIT or not unit else unit)
        if column.unit and header.columns[name].per_si_unit != column.per_si_unit:
            raise InputError(
                f"row {row}, column {column.title!r}: the unit {unit!r} contradicts the header or --columns"
            )
    return True

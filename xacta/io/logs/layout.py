"""Where a table's numbers begin, and what each of its columns could give."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from xacta.errors import InputError
from xacta.io.header import (
    DELIMITERS,
    MAX_COLUMNS,
    MAX_TITLE,
    Header,
    locate_header,
    no_header,
    plain,
    split,
    titles_of,
)
from xacta.io.lines import Lines, flag
from xacta.io.logs.request import Request
from xacta.io.logs.titles import Offer, offer_of
from xacta.io.table import COMMENT, NO_UNIT
from xacta.io.times import DATED
from xacta.io.units import UNITS, per_si_unit
from xacta.mechanics.names import POSITIONS
from xacta.mechanics.orientations import OUR_CONVENTION

NUMBER = re.compile(r"\s*[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?\s*", re.IGNORECASE)
REFERENCE = re.compile(r"(-?)\s*(.+?)\s*(?:\[([^\[\]]*)\])?", re.DOTALL)  # a sign, a title or number, a unit
LIKE_A_POSITION = re.compile(r"(?<![a-z])(p|pos\w*|xyz|[cm]?m)(?![a-z])", re.IGNORECASE)
TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")


@dataclass
class Layout:
    """All columns are given by their indices."""

    lines: Lines
    header: Header
    offers: dict[int, Offer]
    units: dict[int, str] = field(default_factory=dict)  # that the format or a row of the header states
    quiet: set[int] = field(default_factory=set)  # columns that are known not to matter
    convention: str | None = OUR_CONVENTION  # of the columns rx, ry and rz; None if the user must say
    assumes_convention: bool = False
    may_be_y_up: bool = False
    doubts: list[str] = field(default_factory=list)
    finish: Callable[["Layout", str], None] | None = None  # called with the body, once the columns are chosen
    has_bodies_in_rows: bool = False
    is_sparse: bool = False  # rows without a pose hold other messages
    counts_frames: bool = False  # its first frame is at t = 0, whatever its number


def plain_layout(lines: Lines, request: Request, is_tum: bool = False) -> Layout:
    """A table with one row of titles, or with none."""
    references = [parts[2] for text in request.named.values() if (parts := REFERENCE.fullmatch(text))]
    numbers = [int(each) for each in references if each.isdecimal()]
    wanted = {plain(each) for each in (*references, *request.named.values()) if not each.isdecimal()}

    @cache
    def name_of(title: str) -> str | None:
        if not NUMBER.fullmatch(title) and wanted & {plain(title), plain(re.split(r"[\[(]", title)[0])} - {""}:
            return f"={title}"
        return offer.name if (offer := offer_of(title)) else None

    header, first = locate_header(lines.head, name_of), _first_numbers(lines.head, max(numbers, default=2))
    if not first and numbers:  # among many words, the columns that are named show where the numbers begin
        first = _first_numbers(lines.head, max(numbers), numbers)
    if first and not (header and _heads(header, first)):
        if numbers or (request.names_a_position and not header):
            header = _above(lines.head, first)
        elif layout := _tum(lines, first, is_tum):
            return layout
    if header is None:
        hint = f". {way_in(lines, _above(lines.head, first), request.named)}" if first else ""
        raise InputError(no_header(lines.head, "t, x, y, z, rx, ry, rz") + hint)
    return Layout(lines, header, {k: offer for k, title in enumerate(header.titles) if (offer := offer_of(title))})


def way_in(lines: Lines, header: Header, given: Collection[str]) -> str:
    """A suggestion for the time and the positions that are not `given`, from the columns of numbers that are left."""
    rows = [row for row in split(lines.head[header.row :], header.delimiter) if sum(map(_is_number, row)) > 1]
    taken = {column.index for column in header.columns.values()}
    cells = {k: [row[k] for row in rows if row[k:] and row[k].strip()] for k in range(len(header.titles))}
    free = [k for k, column in cells.items() if k not in taken and column and _is_number(column[0])]
    axes = [axis for axis in POSITIONS if axis not in given]
    pairs = []
    if "t" not in given:
        rising = (k for k in free[:1] if not (np.diff([*map(value_of, cells[k])]) <= 0).any())
        time = next(rising, None) if len(free) > len(axes) or set(given) & set(POSITIONS) else None
        pairs.append("t=row[100 Hz]" if time is None else f"t={time + 1}")
        free = [k for k in free if k != time]
    if len(axes) == len(POSITIONS):
        likely = [k for k in free if LIKE_A_POSITION.search(header.titles[k][:MAX_TITLE])]
        pairs += [f"{axis}={k + 1}" for axis, k in zip(axes, likely if len(likely) > 1 else free, strict=False)]
    counted = ". `row` counts the rows, at the rate that you give" * ("t=row[100 Hz]" in pairs)
    return f"Say which column is which, by title or number, as in {flag(','.join(pairs))}{counted}" * bool(pairs)


def value_of(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-")) if NUMBER.fullmatch(cell) else math.nan


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or (DATED.match(cell) and not re.search(r"[;|\t]|,.*[,.]", cell)))


def _first_numbers(head: list[str], width: int, named: Collection[int] = ()) -> Header | None:
    """The first row of that width or more with numbers, mostly or in the columns `named`. Its cells are titles."""
    for row, line in enumerate(head, start=1):
        if not line.strip() or COMMENT.match(line) or line.startswith("%"):
            continue
        readings = [Header(row, each, next(split([line[: MAX_COLUMNS * 50]], each))) for each in DELIMITERS]
        best = max(readings, key=lambda each: sum(map(_is_number, each.titles)))
        count = sum(map(_is_number, best.titles))
        is_mostly = count > max(1, sum(bool(cell.strip()) for cell in best.titles) / 2 - 0.5)
        if len(best.titles) >= width and (all(_is_number(best.titles[k - 1]) for k in named) if named else is_mostly):
            return best
    return None


def _heads(header: Header, first: Header) -> bool:
    """Whether the titles belong to those numbers, and are not words in a comment or in a row of numbers."""
    filled = max(k for k, cell in enumerate(first.titles, start=1) if cell.strip())
    if header.row >= first.row and sum(map(_is_number, header.titles)) > 1:
        return False
    return header.row > first.row or (header.row < first.row and filled <= len(header.titles) <= len(first.titles))


def _above(head: list[str], first: Header) -> Header:
    """The titles above those numbers, whatever they say, or else `column 1`, `column 2`, …."""
    cells = [cell.strip() for cell in first.titles]
    if len(cells) > 3 and any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1)):
        raise InputError(f"row {first.row} may number the columns or be a sample; begin it with # if it numbers them")
    rows, start = list[Header](), first.row
    for row in range(first.row - 1, 0, -1):
        line = head[row - 1]
        titles = titles_of(line, first.delimiter)
        numbers = 0 if line.startswith(("#", "%")) else sum(map(_is_number, titles))
        is_as_wide = len(next(split([line], first.delimiter), [])) == len(cells)
        if numbers and not rows and (is_as_wide or numbers == len(titles)):
            start = row  # a sample with bad cells, which must be reported and not passed over
        elif titles:
            rows.append(Header(row, first.delimiter, titles))
    if len(rows) > 1 and _heads(rows[1], first) and _are_units(rows[0].titles):
        return rows[1]
    if rows and _heads(rows[0], first):
        return rows[0]
    return Header(start - 1, first.delimiter, [f"column {k + 1}" for k in range(min(len(cells), MAX_COLUMNS))])


def _are_units(cells: list[str]) -> bool:
    units = [cell in NO_UNIT or any(per_si_unit(kind, cell) for kind in UNITS) for cell in cells if cell]
    return 2 * sum(units) > len(units)


def _tum(lines: Lines, first: Header, is_named: bool) -> Layout | None:
    """Eight numbers between spaces, of which the last four are a quaternion.

    Unless the file's name says TUM, the first of those must not be near 1, as a level platform's scalar is.
    """
    if first.delimiter not in " \t" or len(first.titles) != len(TUM) or not all(map(NUMBER.fullmatch, first.titles)):
        return None
    parts = np.abs([value_of(cell) for cell in first.titles[4:]])
    if not is_named and (abs(np.linalg.norm(parts) - 1) > 0.01 or parts[0] > 0.95):
        return None
    header = _above(lines.head, first)
    if not is_named and header.titles[0] != "column 1":
        return None
    layout = Layout(lines, header, dict(enumerate(map(Offer, TUM))))
    if not is_named:
        layout.doubts.append(
            f"there is no header, so the columns are read as TUM's: {' '.join(TUM)}."
            " To confirm that, end the file's name in .tum, or say"
            f" --columns {','.join(f'{name}={k}' for k, name in enumerate(TUM, 1))}"
        )
    return layout

"""Find a table's header under any title, and with it the delimiter, the columns and their units."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from xacta.errors import InputError
from xacta.io.units import examples, per_si_unit

DELIMITERS = ("\t", ";", ",", "|", " ")
MAX_TITLE_ROWS = 200
MAX_COLUMNS = 5000
MAX_TITLE = 200  # characters in one column's title; anything longer names no quantity
NUMBER_START = re.compile(r"\s*[-+−]?[.,]?\d")
BRACKETED = re.compile(r"(.*?)[\[({](.*)[\])}]")
SUFFIX = re.compile(r"\s+in\s+|\s*[_/,\s]\s*")  # as in `x in mm`, `x_mm`, `x / mm`
SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: ?[\[(][^\])]*[\])])?)')  # `x [mm]` is one cell

# From a title without its unit, in lower case and without separators, to the column's name and kind.
Vocabulary = Callable[[str], tuple[str, str] | None]


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    kind: str
    unit: str = ""

    @property
    def per_si_unit(self) -> float:
        count = per_si_unit(self.kind, self.unit) if self.unit else 1.0
        if count is None:
            raise InputError(
                f"column {self.title!r}: {self.unit!r} is no known unit of {self.kind};"
                f" use one of {examples(self.kind)}"
            )
        return count


@dataclass
class Header:
    row: int  # counted from 1, so also the index of the line after it
    delimiter: str
    titles: list[str]
    columns: dict[str, Column] = field(default_factory=dict)


def split(lines: Sequence[str] | Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return ([quoted or bare for quoted, bare in SPACED_CELL.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def plain(title: str) -> str:
    """`X_Dot` and `x dot` are both `xdot`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).casefold())


def bare(title: str) -> str:
    """The plain title, less any unit in brackets."""
    bracketed = BRACKETED.fullmatch(title[:MAX_TITLE])
    return plain(bracketed[1] if bracketed else title[:MAX_TITLE])


def find_header(lines: list[str], vocabulary: Vocabulary, example: str) -> Header:
    """The row, above the numbers, that names the most known columns."""
    best, most = None, (0, False)
    filled = ((row, line) for row, line in enumerate(lines, start=1) if line.strip())
    for row, line in islice(filled, MAX_TITLE_ROWS):
        if best and _holds_numbers(line, best):
            break
        for delimiter in DELIMITERS:
            if delimiter not in line.strip() and delimiter != ",":
                continue
            text = line.lstrip("#% ")[: MAX_COLUMNS * 50]  # NumPy and MATLAB write a header as a comment
            titles = [title.strip() for title in next(split([text], delimiter), [])[: MAX_COLUMNS + 1]]
            known = {found[0] for title in titles if (found := _recognise(title, vocabulary))}
            score = len(known), delimiter != " "  # a sentence in a title is no header; of equals, the last is
            if known and (score > most or (score == most and best and row > best.row)):
                best, most = Header(row, delimiter, titles), score
    if best is None:
        first = next((line for line in lines if line.strip()), None)
        state = "is empty" if first is None else f"begins with {first[:60]!r}"
        raise InputError(f"found no header row such as `{example}`: the file {state}")
    if len(best.titles) > MAX_COLUMNS:
        raise InputError(f"row {best.row}: a table may have {MAX_COLUMNS:,} columns")
    while not best.titles[-1]:
        best.titles.pop()
    for index, title in enumerate(best.titles):
        if found := _recognise(title, vocabulary):
            name, kind, unit = found
            if name in best.columns:
                other = best.columns[name].title
                raise InputError(f"row {best.row}: the columns {other!r} and {title!r} both give {name}")
            best.columns[name] = Column(index, title, kind, unit)
    return best


def _holds_numbers(line: str, header: Header) -> bool:
    cells = next(split([line[: MAX_COLUMNS * 50]], header.delimiter))
    numbers = sum(bool(NUMBER_START.match(cell)) for cell in cells)
    return len(cells) >= len(header.titles) and numbers >= sum(map(bool, header.titles)) / 2


def _recognise(title: str, vocabulary: Vocabulary) -> tuple[str, str, str] | None:
    """A title's name, kind and unit."""
    if len(title) > MAX_TITLE or not any(letter.isalpha() for letter in title):
        return None
    if bracketed := BRACKETED.fullmatch(title):
        found = vocabulary(plain(bracketed[1]))
        return (*found, bracketed[2].strip()) if found else None
    for gap in SUFFIX.finditer(title):
        found, unit = vocabulary(plain(title[: gap.start()])), title[gap.end() :].replace("_", "/")
        if found and per_si_unit(found[1], unit):
            return (*found, unit)
    found = None if re.search(r"[,;|\t'′°]", title) else vocabulary(plain(title))  # x' is not x
    return (*found, "") if found else None

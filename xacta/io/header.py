"""Find a table's header under any title, and with it the delimiter, the columns and their units."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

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
    sign: int = 1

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
    keeps: Callable[[int, list[str]], bool] | None = None  # whether a row, by its number and cells, is a sample
    rows: range | None = None  # those that are read
    fewest_cells: int | None = None  # in a row, if not all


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


def cite(header: Header, index: int) -> str:
    """How a suggestion names a column: by its title where that is safe and unique, or else by its number."""
    title = header.titles[index]
    is_safe = re.fullmatch(r"[^\W\d][\w./: -]*(\[[\w /]*\])?", title) and header.titles.count(title) == 1
    return title if is_safe else str(index + 1)


def find_header(lines: list[str], vocabulary: Vocabulary, example: str) -> Header:
    """The header, with the columns that `vocabulary` knows."""
    header = locate_header(lines, lambda title: (found := recognise(title, vocabulary)) and found[0])
    if header is None:
        raise InputError(no_header(lines, example))
    for index, title in enumerate(header.titles):
        if found := recognise(title, vocabulary):
            name, kind, unit = found
            if name in header.columns:
                other = header.columns[name].title
                raise InputError(f"row {header.row}: the columns {other!r} and {title!r} both give {name}")
            header.columns[name] = Column(index, title, kind, unit)
    return header


def no_header(lines: list[str], example: str) -> str:
    first = next((line for line in lines if line.strip()), None)
    state = "is empty" if first is None else f"begins with {first[:60]!r}"
    return f"found no header row such as `{example}`: the file {state}"


def locate_header(lines: list[str], name_of: Callable[[str], str | None]) -> Header | None:
    """The row, above the numbers, that names the most known columns."""
    best, most = None, (0, False)
    filled = [(row, line) for row, line in enumerate(lines, start=1) if line.strip()]
    for place, (row, line) in enumerate(filled[:MAX_TITLE_ROWS]):
        if best and _holds_numbers(line, best):
            break
        below = [line for _, line in filled[place + 1 : place + 3]]  # the first may hold units
        readings = [
            Header(row, each, titles_of(line, each)) for each in DELIMITERS if each in line.strip() or each == ","
        ]
        counted = [(each, known) for each in readings if (known := len(set(map(name_of, each.titles)) - {None}))]
        # `x target` is one title if only that gives the rows below as many cells
        fitting = [(each, known) for each, known in counted if any(_holds_numbers(row, each) for row in below)]
        for header, known in fitting or counted:
            score = known, header.delimiter != " "  # a sentence in a title is no header; of equals, the last is
            if score > most or (score == most and best and row > best.row):
                best, most = header, score
    if best and len(best.titles) > MAX_COLUMNS:
        raise InputError(f"row {best.row}: a table may have {MAX_COLUMNS:,} columns")
    return best


def titles_of(line: str, delimiter: str) -> list[str]:
    """The cells of a header, less empty ones at its end."""
    text = line.lstrip("#% ")[: MAX_COLUMNS * 50]  # NumPy and MATLAB write a header as a comment
    titles = [title.strip() for title in next(split([text], delimiter), [])[: MAX_COLUMNS + 1]]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _holds_numbers(line: str, header: Header) -> bool:
    cells = next(split([line[: MAX_COLUMNS * 50]], header.delimiter))
    numbers = sum(bool(NUMBER_START.match(cell)) for cell in cells)
    filled = sum(bool(title and cell.strip()) for title, cell in zip(header.titles, cells, strict=False))
    enough = sum(map(bool, header.titles)) / 2 if numbers < 3 else filled / 2  # a log may leave most cells empty
    return len(cells) >= len(header.titles) and numbers >= enough


def recognise(title: str, vocabulary: Vocabulary) -> tuple[str, str, str] | None:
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

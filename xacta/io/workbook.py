"""The sheets of an Excel workbook (.xlsx), as lines of text."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, time, timedelta
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from xacta.errors import InputError
from xacta.io.header import MAX_COLUMNS
from xacta.io.lines import MAX_BYTES, Lines, as_line
from xacta.io.text import MEGABYTE, reporting_damage
from xacta.io.units import UNITS, per_si_unit

SUFFIXES = (".xlsx", ".xlsm")


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Callable[[], Lines]]]:
    """Each sheet's name, with a function that starts to read it. No formula or macro is run."""
    from openpyxl import load_workbook

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings

        @cache
        def book(results: bool) -> Any:
            file = stack.enter_context(path.open("rb"))
            return load_workbook(file, read_only=True, data_only=results, keep_links=False)

        with reporting_damage(path, ".xlsx workbook"):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
            if size > MAX_BYTES:
                raise InputError(
                    f"it takes {size // MEGABYTE:,} MB unpacked; the limit is {MAX_BYTES // MEGABYTE:,} MB"
                )
            names = [sheet.title for sheet in book(False).worksheets]
        yield {name: partial(_sheet, path, book, name) for name in names}


def _sheet(path: Path, book: Callable[[bool], Any], name: str) -> Lines:
    def rows(results: bool) -> Iterator[Any]:
        sheet = book(results)[name]
        sheet.reset_dimensions()  # some programs state a size that leaves rows out
        yield from sheet.iter_rows()

    def lines() -> Iterator[str]:
        results, width = None, 0  # the formulas' saved results take a second pass, from the first formula on
        with reporting_damage(path, ".xlsx workbook"):
            for index, row in enumerate(rows(False)):
                if results is None and any(cell.data_type == "f" for cell in row):
                    results = islice(rows(True), index, None)
                saved = row if results is None else next(results)
                cells = list(map(_text, row[: MAX_COLUMNS + 1], saved))
                while cells and not cells[-1]:
                    cells.pop()
                width = max(width, len(cells))
                yield as_line(cells + [""] * (width - len(cells))) if cells else ""

    return Lines(lines())


def _text(cell: Any, saved: Any) -> str:
    value = saved.value
    if value is None:
        return "a formula with no saved result" if cell.data_type == "f" and saved.data_type == "n" else ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return f"{value}{_shown_unit(cell.number_format) if isinstance(value, int | float) else ''}"


@lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> str:
    """A unit that only the cell's format shows, as in `0.0 "mm"`. It stays with the number, which is then refused."""
    literal = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)|(°)', number_format.split(";")[0]))).strip()
    return f" {literal}" if any(per_si_unit(kind, literal) not in (None, 1) for kind in UNITS) else ""

"""Numbers as they are typed: decimal points or commas, grouped digits, a typographic minus."""

import re
from collections.abc import Sequence

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError

MARKS = {".": "point", ",": "comma"}
SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
MARKED_THOUSANDS = re.compile(r"^\s*[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+\s*$", re.MULTILINE)
MAYBE_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*")


class NumberReader:
    """Reads the columns of one table, which must all use the same decimal mark."""

    def __init__(self, delimiter: str) -> None:
        self._usual = "," if delimiter == ";" else "."
        self._first: dict[str, str] = {}  # where each mark was first seen
        self._certain = False  # whether a cell has shown that the mark does not group thousands

    def read(self, cells: Sequence[str], rows: Sequence[int], title: str) -> Array:
        text = "\n".join(cells)
        if not text.isascii() or " " in text or "'" in text:
            text = SPACED_THOUSANDS.sub("", text.replace("−", "-"))
        if "," in text and "." in text:
            text = MARKED_THOUSANDS.sub(lambda number: number[0].replace(number[1], ""), text)
        numbers = _floats(text, len(cells))
        tidy = text.split("\n")
        if numbers is None:
            for row, cell, number in zip(rows, cells, tidy, strict=False):
                if "\n" in cell or _floats(number, 1) is None:
                    got = cell.strip()[:40]
                    problem = f"expected a finite number, got {got!r}" if got else "the cell is empty"
                    raise InputError(f"row {row}, column {title!r}: {problem}")
            raise InputError(f"column {title!r} does not hold numbers")
        for mark in (mark for mark in MARKS if mark in text):
            if mark not in self._first:
                at = next(index for index, cell in enumerate(tidy) if mark in cell)
                self._first[mark] = f"row {rows[at]}, column {title!r}: {cells[at].strip()!r}"
            self._certain = self._certain or any(mark in cell and not MAYBE_THOUSANDS.fullmatch(cell) for cell in tidy)
        if len(self._first) > 1:
            (mark, first), (other, second) = self._first.items()
            raise InputError(
                f"{second} has a {MARKS[other]}, but {first} has a {MARKS[mark]}."
                " Use one decimal mark, and no thousands separators."
            )
        return numbers

    def finish(self) -> None:
        for mark, place in self._first.items():
            if mark != self._usual and not self._certain:
                raise InputError(
                    f"{place} is ambiguous: the {MARKS[mark]} may mark decimals or thousands."
                    f" Write decimals with a {MARKS[self._usual]}, and no thousands separators."
                )


def _floats(text: str, count: int) -> Array | None:
    if "_" in text:  # which Python would accept between digits
        return None
    try:
        numbers = np.array(list(map(float, text.replace(",", ".").split("\n"))))
    except ValueError:
        return None
    return numbers if len(numbers) == count and np.isfinite(numbers).all() else None

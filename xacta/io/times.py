"""A column of times: seconds or another unit, counts since the Unix epoch, ISO dates, or times of day."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.io.header import Column
from xacta.io.numbers import NumberReader

EPOCH = (1e9, 4.2e9)  # s from 1970 to the years 2001 and 2103
EPOCH_COUNTS = (1.0, 1e3, 1e6, 1e9)  # s, ms, µs and ns, which so narrow a range of years tells apart
DATED = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d{8}T|\d+:\d\d|\d+[./]\d+[./]\d+(\s+\d+:|\s*$))")
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
FRACTION = re.compile(r"(?:(?<=:\d\d:\d\d)|(?<=T\d{6}))[.,](\d+)")


class TimeReader:
    """Gives seconds. Dates and counts since the epoch start from 0, at the first row.

    The first is subtracted before anything is rounded: a float holds today's date only to 0.2 µs, and at 1 kHz
    that much jitter adds 1 m/s² to a motion of 1 m/s.
    """

    def __init__(self, column: Column, numbers: NumberReader) -> None:
        self._column, self._numbers, self._count = column, numbers, column.per_si_unit
        self._started = self._dated = False
        self._zoned: bool | None = None
        self._origin: Decimal | None = None

    @property
    def is_absolute(self) -> bool:
        """Whether the column gave dates, or counts since the epoch."""
        return self._origin is not None

    def read(self, cells: Sequence[str], rows: Sequence[int]) -> Array:
        if not self._started:
            self._start(cells[0], rows[0])
        if self._dated:
            exact = list(map(self._date, cells, rows))
        else:
            values = self._numbers.read(cells, rows, self._column.title)
            if self._origin is None:
                return values / self._count
            exact = list(map(_exact, cells, values))
        assert self._origin is not None
        return np.array([float(value - self._origin) / self._count for value in exact])

    def _start(self, cell: str, row: int) -> None:
        self._started, self._dated = True, bool(DATED.match(cell))
        if self._dated:
            self._count, self._origin = 1.0, self._date(cell, row)
            return
        first = self._numbers.read([cell], [row], self._column.title)[0]
        if count := epoch_count(first, (self._count,) if self._column.unit else EPOCH_COUNTS):
            self._count, self._origin = count, _exact(cell, first)

    def _date(self, cell: str, row: int) -> Decimal:
        text, place = cell.strip(), f"row {row}, column {self._column.title!r}"
        fraction = Decimal(f"0.{found[1]}") if (found := FRACTION.search(text)) else Decimal(0)
        text = FRACTION.sub("", text)
        if clock := CLOCK.fullmatch(text):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3]) + fraction
        try:
            date = datetime.fromisoformat(text.upper().removesuffix(" UTC"))
        except ValueError:
            got = f"got {cell.strip()[:40]!r}" if cell.strip() else "but the cell is empty"
            raise InputError(f"{place}: expected an ISO date such as 2024-03-01T12:30:00.250, {got}") from None
        zoned = date.tzinfo is not None
        if self._zoned not in (None, zoned):
            raise InputError(f"{place}: either every date has a time zone or none, got {cell.strip()!r}")
        self._zoned = zoned
        return Decimal((date if zoned else date.replace(tzinfo=UTC)).timestamp()) + fraction


def epoch_count(time: float, counts: Sequence[float] = EPOCH_COUNTS) -> float | None:
    """How many of its units make a second, if this is a time since the epoch."""
    return next((count for count in counts if EPOCH[0] <= time / count <= EPOCH[1]), None)


def _exact(cell: str, value: float) -> Decimal:
    """The number with every digit that was written. `value` says where the decimal mark is."""
    digits = Decimal("".join(filter(str.isdecimal, cell.lower().partition("e")[0])) or 0)
    exact = digits.scaleb(Decimal(value).adjusted() - digits.adjusted())
    return exact if float(exact) == value else Decimal(value)

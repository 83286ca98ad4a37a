"""A study's table: rounded for the terminal, or as CSV in SI units with every digit."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NamedTuple

from xacta.atomic import write_atomically


class Column(NamedTuple):
    """`name` heads the CSV column. `title` (of one or two lines), `form` and `scale` are for the terminal."""

    name: str
    title: str
    form: str = "{:.3g}"
    scale: float = 1

    def show(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if math.isnan(value):
            return "-"
        number = value * self.scale
        return f"{number:,.0f}" if 999.5 <= abs(number) < 1e7 else self.form.format(number)


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]

    def __str__(self) -> str:
        """The first column is set to the left, and the others to the right."""
        blocks = []
        for k, column in enumerate(self.columns):
            cells = ["", *column.title.split("\n")][-2:] + [column.show(row[column.name]) for row in self.rows]
            width = max(map(len, cells))
            blocks.append([cell.rjust(width) if k else cell.ljust(width) for cell in cells])
        return "\n".join("  ".join(line).rstrip() for line in zip(*blocks, strict=True))

    def write(self, path: str | PathLike[str]) -> None:
        """NaN becomes an empty cell."""
        from xacta.io.results import as_text

        def cell(value: Any) -> Any:
            return as_text(value) if isinstance(value, str) else "" if math.isnan(value) else value

        with write_atomically(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(cell(column.name) for column in self.columns)
            writer.writerows([cell(row[column.name]) for column in self.columns] for row in self.rows)

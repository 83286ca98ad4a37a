"""The lines of a table, a few at a time, so that a long log is never in memory as text."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from xacta.errors import InputError, unknown
from xacta.io.text import MEGABYTE

MAX_BYTES = 1000 * MEGABYTE
MAX_ROWS = 10_000_000
HEAD = 220  # lines with text that are held, to find the header and the first numbers in


class Lines:
    """`head` holds the first lines. Iterating gives all of them from the first, and works once.

    Where columns may differ in length, `lengths` has the number of samples of each, by its title.
    """

    def __init__(self, lines: Iterable[str], lengths: Mapping[str, int] = {}) -> None:
        self.lengths = lengths
        self.head: list[str] = []
        self._rest, filled = _limited(lines), 0
        for line in self._rest:
            self.head.append(line)
            filled += bool(line.strip())
            if filled == HEAD:
                break

    def __iter__(self) -> Iterator[str]:
        return chain(self.head, self._rest)


def as_line(cells: Iterable[str]) -> str:
    """Cells of a workbook or a MATLAB file, as a line with tabs. They are then read as any text is."""
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in map(_one_line, cells))


def flag(pairs: str) -> str:
    """`--columns` with those pairs, as they are typed in a shell."""
    if re.search(r'["$`!\\]', pairs):
        return f"--columns {shlex.quote(pairs)}"
    return f"--columns {pairs}" if re.fullmatch(r"[\w=,./:-]+", pairs) else f'--columns "{pairs}"'


def choose(
    kind: str, parts: Mapping[str, Callable[[], Lines]], wanted: str | None, is_table: Callable[[Lines], bool]
) -> Lines:
    """The sheet or variable that is `wanted`, or else the only one that holds a table."""
    if wanted is not None:
        if wanted not in parts:
            raise InputError(unknown(kind, wanted, parts))
        return parts[wanted]()
    filled = {name: lines for name, part in parts.items() if any(map(str.strip, (lines := part()).head))}
    tables = [name for name, lines in filled.items() if is_table(lines)] or list(filled)
    if len(tables) > 1:
        raise InputError(
            f"the table could be in several {kind}s: {', '.join(map(repr, tables[:20]))}."
            f" Name one, as in {flag(f'{kind}={tables[-1]}')}"
        )
    return filled[tables[0]] if tables else Lines([])


def _one_line(cell: str) -> str:
    return cell if cell.isprintable() else " ".join(cell.split())


def _limited(lines: Iterable[str]) -> Iterator[str]:
    for count, line in enumerate(lines):
        if count > MAX_ROWS:
            raise InputError(f"a table may have {MAX_ROWS:,} rows")
        yield line

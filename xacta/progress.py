"""A progress bar for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

from xacta.errors import InputError

Progress = Callable[[int, int], object]  # is told (done, total)
Item = TypeVar("Item")
Value = TypeVar("Value")
DELAY = 0.5  # s before a bar appears


@contextmanager
def progress_bar(description: str, own: Progress | None = None, delay: float = DELAY) -> Iterator[Progress]:
    """Yield the caller's `own` function, or one that shows progress in a terminal or a notebook, and then clears it."""
    if own is not None:
        if not callable(own):
            raise InputError(f"progress must be a function of (done, total), got {own!r}")
        yield own
        return
    began, shown = time.monotonic(), list[Progress]()
    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            if not shown and time.monotonic() - began >= delay:
                shown.append(
                    stack.enter_context(_line(description) if "ipykernel" in sys.modules else _bar(description))
                )
            for show in shown:
                show(done, total)

        yield report


class Stages:
    """The progress of work that comes in stages. Each counts as 100, and `expected` grows if more are needed."""

    def __init__(self, report: Progress, expected: int) -> None:
        self.expected, self._report, self._begun = expected, report, 0

    def begin(self) -> Progress:
        """The next stage. Returns the function for the progress within it."""
        before, self._begun = 100 * self._begun, self._begun + 1
        self.expected = max(self.expected, self._begun)

        def report(done: int, total: int) -> None:
            self._report(before + 100 * done // total, 100 * self.expected)

        report(0, 1)
        return report

    def finish(self) -> None:
        self._report(100 * self.expected, 100 * self.expected)


@contextmanager
def _bar(description: str) -> Iterator[Progress]:
    from rich import console, progress

    terminal = console.Console(stderr=True)
    with progress.Progress(console=terminal, transient=True, disable=not terminal.is_terminal) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _line(description: str) -> Iterator[Progress]:
    try:
        yield lambda done, total: print(f"\r{description} {done / total:4.0%}", end="", flush=True)
    finally:
        print(f"\r{' ' * (len(description) + 5)}\r", end="", flush=True)


def one_ahead(compute: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """`map`, with the next value computed on a second thread while the caller uses this one outside Python."""
    if len(items) < 2:
        yield from map(compute, items)
        return
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(compute, items[0])
        for item in items[1:]:
            value, coming = coming.result(), pool.submit(compute, item)
            yield value
        yield coming.result()

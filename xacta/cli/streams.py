"""Standard output and error that cannot fail, so that a command finishes its work and keeps its exit code."""

import io
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO


class Sturdy:
    """A stream that drops its text from the first fault on. A closed pipe is no `fault`: the reader has had enough."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self.fault = stream or io.StringIO(), ""

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            self.fault = self.fault or ("" if isinstance(error, BrokenPipeError) else error.strerror or str(error))
            with suppress(OSError):  # Python flushes once more as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())

"""Commands that we suggest, quoted so that the user can paste them."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[object]) -> str:
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_windows(word: str) -> str:
    """For both cmd and PowerShell. What either would expand between double quotes gets PowerShell's single ones."""
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    if re.search(r'[$%!`"\u201c-\u201e]|\\$', word):  # PowerShell takes curly quotes for straight ones
        return "'" + re.sub(r"(['\u2018-\u201b])", r"\1\1", word) + "'"
    return f'"{word}"'

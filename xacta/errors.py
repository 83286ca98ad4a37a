"""Mistakes in a call or a file. An outcome of solving is a `Status`, never an exception."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class XactaError(Exception):
    """Base of every error that xacta raises on purpose."""


class InputError(XactaError, ValueError):
    """An argument has the wrong shape, an impossible value or an unknown name."""


class AbsentError(InputError, AttributeError):
    """A result is asked for an output that its robot does not have."""


class FileError(XactaError):
    """A file cannot be read, understood or written."""


class UnsupportedError(XactaError):
    """The request is well formed, but this method, back end or size cannot serve it."""


class XactaWarning(UserWarning):
    """The work goes on, but slower or with a weaker guarantee."""


class JumpWarning(XactaWarning):
    """A tension jumps faster than a winch can be expected to follow."""


def warn(message: str, category: type[XactaWarning] = XactaWarning) -> None:
    """Warn at the line of the user's program that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("xacta", "contextlib", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)


def unknown(kind: str, name: str, known: Iterable[str], also: Iterable[str] = ()) -> str:
    """Say that `name` is no known `kind`, with all the choices and the likeliest spelling, which may be in `also`."""
    choices = list(known)
    close = get_close_matches(name, [*choices, *also], n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or '(none)'}."

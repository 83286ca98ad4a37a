"""What `check`, `compare`, `tune` and `workspace` share: options, and the progress bar."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from xacta.errors import InputError

Cutoff = Annotated[float, typer.Option("--cutoff", metavar="HZ", help="Where high frequencies begin.")]
Runs = Annotated[int, typer.Option("--runs", metavar="N", help="A sample's time is its median over N runs.")]


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to be told (done, total). The bar shows on a terminal only, and then disappears."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def named(option: str, text: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"{option} takes the form {example}; got {text!r}")
    return name.replace("-", "_"), value


def numbers(option: str, text: str, separator: str, example: str, counts: tuple[int, ...] = ()) -> list[float]:
    """Finite numbers between separators, and as many as one of `counts` if that is given."""
    try:
        values = [float(part) for part in text.split(separator)]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)) or (counts and len(values) not in counts):
        raise InputError(f"{option} takes the form {example}; got {text!r}")
    return values

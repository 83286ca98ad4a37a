"""`xacta list`: the bundled models, the methods, the constraints and the priorities."""

import inspect
from pathlib import Path
from typing import Annotated

import typer

from xacta.cli.extensions import Catalogue
from xacta.errors import InputError, unknown
from xacta.io import bundled
from xacta.options import REQUIRED, Configurable


def list_all(
    name: Annotated[str | None, typer.Argument(help="Explain this method, constraint or priority in full.")] = None,
    files: Annotated[list[Path] | None, typer.Option("--load", metavar="FILE.py", help="List its classes too.")] = None,
) -> None:
    """Show the bundled robots and trajectories, and the methods, constraints and priorities with their options."""
    catalogue = Catalogue.of(files)
    if name is not None:
        known: dict[str, type[Configurable]] = {**catalogue.methods, **catalogue.constraints, **catalogue.priorities}
        if name.lower() not in known:
            raise InputError(unknown("method or constraint", name, known))
        kind = known[name.lower()]
        print(f"{inspect.getdoc(kind)}\n")
        _table("Options", {_setting(kind, option): declared.doc for option, declared in kind.options.items()})
        return
    _table("Robots", bundled.robots())
    _table("Trajectories", bundled.trajectories())
    _table("Methods (--method)", {name: _brief(kind) for name, kind in catalogue.methods.items()})
    _table("Constraints (--constraint)", {name: _brief(kind) for name, kind in catalogue.constraints.items()})
    _table("Priorities (--priority)", {name: _brief(kind) for name, kind in catalogue.priorities.items()})
    print("`xacta list NAME` gives the formula of a method, a constraint or a priority, and explains its options.")


def _setting(kind: type[Configurable], option: str) -> str:
    default = kind.options[option].default
    if default is REQUIRED:
        return option
    return (
        f"{option}={default:g}" if isinstance(default, float) else f"{option}={str(default).lower().replace(' ', '')}"
    )


def _brief(kind: type[Configurable]) -> str:
    summary = " ".join((inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0]).split()).rstrip(":")
    return "\n".join(filter(None, [summary, "  ".join(_setting(kind, option) for option in kind.options)]))


def _table(title: str, rows: dict[str, str]) -> None:
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    table = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    table.add_column(style="cyan", no_wrap=True)
    for row in rows.items():
        table.add_row(*row)
    console.print(title, style="bold")
    console.print(table, "")

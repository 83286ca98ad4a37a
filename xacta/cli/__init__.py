"""The `xacta` command."""

import atexit
import gc
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated

import typer

from xacta.cli.check import check
from xacta.cli.compare import compare
from xacta.cli.export import export
from xacta.cli.importing import import_model
from xacta.cli.listing import list_all
from xacta.cli.locate import locate
from xacta.cli.simulate import simulate
from xacta.cli.solve import solve
from xacta.cli.streams import Sturdy
from xacta.cli.tune import tune
from xacta.cli.workspace import workspace
from xacta.errors import FileError, XactaError
from xacta.io.spelling import spell_out
from xacta.version import __version__

BAD_USE = 2  # exit code for a mistake in the call or a file; 1 means that the work was done and its verdict is bad

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)
app.command("solve")(solve)
app.command("check")(check)
app.command("export")(export)
app.command("compare")(compare)
app.command("tune")(tune)
app.command("workspace")(workspace)
app.command("simulate")(simulate)
app.command("locate")(locate)
app.command("import")(import_model)
app.command("list")(list_all)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"xacta {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Tension distribution for cable-driven parallel robots."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Errors and warnings come out as one line each."""
    if arguments is None:  # the process is ours, and collecting garbage among imports would cost a fifth of a run
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    for stream in (sys.stdout, sys.stderr):
        spell_out(stream)
    out, err = Sturdy(sys.stdout), Sturdy(sys.stderr)
    with warnings.catch_warnings(), redirect_stdout(out), redirect_stderr(err):
        warnings.showwarning = show
        try:
            try:
                app(arguments, prog_name="xacta")
            finally:
                out.flush()
                if out.fault:
                    raise FileError(f"cannot write to the standard output: {out.fault}")
        except XactaError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(BAD_USE)

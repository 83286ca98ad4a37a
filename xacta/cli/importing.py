"""`xacta import`: a CASPR or WireX model becomes a robot file and trajectory files."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xacta.cli.shell import command_line
from xacta.errors import FileError, InputError
from xacta.io.atomic import write_atomically

if TYPE_CHECKING:
    from xacta.io.foreign import Conversion

OVERRIDES = "Replace the model's values"


def _override(help: str, metavar: str) -> object:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=OVERRIDES)


def import_model(
    path: Annotated[Path, typer.Argument(help="A CASPR model's folder, or a WireX .wcrfx file.")],
    out: Annotated[Path | None, typer.Option(help="The robot file to write; by default NAME.toml.")] = None,
    trajectories: Annotated[
        Path | None, typer.Option(help="The folder for the trajectories; by default OUT-trajectories.")
    ] = None,
    cable_set: Annotated[str | None, typer.Option(help="Which of a CASPR model's cable sets.")] = None,
    pulleys: Annotated[
        bool | None, typer.Option(help="Take the swivel pulleys: by default yes for CASPR, no for WireX.")
    ] = None,
    mass: Annotated[float | None, _override("Of the platform.", "KG")] = None,
    center_of_mass: Annotated[str | None, _override("In m, in the platform's frame.", "X,Y,Z")] = None,
    inertia: Annotated[str | None, _override("In kg·m²: 1, 3 or 9 numbers.", "IXX,IYY,IZZ")] = None,
    gravity: Annotated[str | None, _override("In m/s²; 2 numbers for a robot in a plane.", "X,Y,Z")] = None,
    min_tension: Annotated[float | None, _override("For every cable.", "N")] = None,
    max_tension: Annotated[float | None, _override("For every cable.", "N")] = None,
) -> None:
    """Convert a CASPR or WireX model to a robot file, and CASPR's trajectories to trajectory files."""
    from xacta.io import foreign

    overrides = foreign.Overrides(
        gravity=_numbers("--gravity", gravity),
        mass=mass,
        center_of_mass=_numbers("--center-of-mass", center_of_mass),
        inertia=_numbers("--inertia", inertia),
        min_tension=min_tension,
        max_tension=max_tension,
        pulleys=pulleys,
    )
    conversion = foreign.import_model(path, overrides, cable_set)
    target = out or Path(f"{_file_name(path.stem if conversion.model.tool == 'WireX' else conversion.robot.name)}.toml")
    if target.exists() and any(target.samefile(source) for source in conversion.model.files):
        raise FileError(f"--out {target} is the model itself; name another file")
    if out is None and _holds_other(target, conversion.robot_file):
        raise FileError(f"{target} exists and differs; to replace it, say --out {target}")
    folder = trajectories or target.parent / f"{target.stem}-trajectories"
    if conversion.trajectory_files and folder.exists() and not folder.is_dir():
        raise FileError(f"{folder} is not a folder; name another with --trajectories")
    _write(target, conversion.robot_file)
    written, kept = _write_trajectories(folder, conversion.trajectory_files)
    _report(conversion, target, written, kept)


def _numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in re.split(r"\s*,\s*|\s+", text.strip("[] "))]
    except ValueError:
        raise InputError(f"{flag} takes numbers between commas, such as 0,0,0.1; got {text!r}") from None


def _file_name(name: str) -> str:
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"
    is_device = sys.platform == "win32" and re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]", stem)
    return f"{stem}_" if is_device else stem


def _holds_other(path: Path, text: str) -> bool:
    try:
        return path.is_symlink() or (path.exists() and path.read_bytes() != text.encode())
    except OSError:
        return True


def _write(path: Path, text: str) -> None:
    with write_atomically(path) as temporary:
        temporary.write_bytes(text.encode())


def _write_trajectories(folder: Path, files: dict[str, str]) -> tuple[list[Path], list[Path]]:
    """The files that now hold the trajectories, and those left alone because they hold something else."""
    written: list[Path] = []
    kept: list[Path] = []
    try:
        if files:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {folder}: {error.strerror}") from None
    stems: set[str] = set()
    for count, (name, text) in enumerate(files.items(), start=1):
        stem = _file_name(name)
        while stem.casefold() in stems:
            stem += f"-{count}"
        stems.add(stem.casefold())
        path = folder / f"{stem}.toml"
        if _holds_other(path, text):
            kept.append(path)
        else:
            _write(path, text)
            written.append(path)
    return written, kept


def _report(conversion: "Conversion", target: Path, written: list[Path], kept: list[Path]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, tool = Console(markup=False, highlight=False, emoji=False), conversion.model.tool

    def say(line: str, style: str = "") -> None:
        console.print(line, style=style, soft_wrap=True)

    say(f"Imported the {tool} model {conversion.robot.name} to {target}", "bold")
    table = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    for item in conversion.taken:
        remark = "; ".join(filter(None, ["placeholder" * item.is_placeholder, item.source]))
        table.add_row(item.key, item.value, Text(remark, "yellow" if item.is_placeholder else "dim"))
    console.print(table)
    if flags := [f"--{item.key.replace('_', '-')}" for item in conversion.taken if item.is_placeholder]:
        say(f"{tool} writes those placeholders for any robot. Give yours with {', '.join(flags)}.", "yellow")
    for note in conversion.model.notes:
        say(note)
    if written:
        say(f"Trajectories in {written[0].parent}: {', '.join(path.stem for path in written)}")
    for path in kept:
        say(
            f"Not written: {path} exists and differs. Remove it, or name another folder with --trajectories.",
            "yellow",
        )
    for name, reason in conversion.refused.items():
        say(f"Not imported: trajectory {name!r}: {reason}", "yellow")
    say(f"Next: xacta solve {command_line([target, written[0] if written else 'TRAJECTORY'])} --auto-tune")

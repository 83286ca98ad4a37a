"""Checks on output paths, made before the work so that none of it is lost."""

from collections.abc import Callable, Sequence
from pathlib import Path

from xacta.cli.options import option
from xacta.errors import FileError
from xacta.plots import FORMATS, check_format

PLOT = option("--plot FILE", "Draw a figure: .png, .pdf or .svg.")
TABLE = option("--out FILE.csv", "Write the table.")


def check_outputs(inputs: Sequence[str | Path | None], table: Path | None = None, plot: Path | None = None) -> None:
    """Refuse an output that cannot be written, or that would replace an input or the other output."""
    if plot:
        check_format(plot)
    taken = {Path(each).resolve(): "an input" for each in inputs if each and Path(each).is_file()}
    for path in filter(None, (table, plot)):
        if path.is_dir():
            raise FileError(f"cannot write {path}: it is a folder")
        if not path.parent.is_dir():
            raise FileError(f"cannot write {path}: the folder {path.parent} does not exist")
        if path.resolve() in taken:
            raise FileError(f"{path} is also {taken[path.resolve()]}; name another file")
        taken[path.resolve()] = "the table"
    if table and table.suffix.lower() in (".mat", ".npz", ".npy", ".xlsx", ".xls", ".toml", *FORMATS):
        raise FileError(f"cannot write {table}: the table is CSV text, so name it {table.with_suffix('.csv').name}")


def write_outputs(*outputs: tuple[Path | None, Callable[[Path], object]]) -> None:
    """Write each one that was asked for, and say so."""
    for path, write in outputs:
        if path:
            write(path)
            print(f"Wrote {path}")

"""Figures. Only the modules inside load matplotlib."""

from pathlib import Path

from xacta.errors import FileError

FORMATS = (".png", ".pdf", ".svg")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise FileError(f"cannot draw {path}: the name must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}")

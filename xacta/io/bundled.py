"""The robots and trajectories that ship with xacta."""

import os
import tomllib
from pathlib import Path

from xacta.errors import FileError, InputError, unknown

_PACKAGE = Path(__file__).parent.parent
MODELS = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"
FOLDERS = {"robot": MODELS / "robots", "trajectory": MODELS / "trajectories"}


def robots() -> dict[str, str]:
    """Each bundled robot's name, with a one-line description."""
    return _descriptions("robot")


def trajectories() -> dict[str, str]:
    """Each bundled trajectory's name, with a one-line description."""
    return _descriptions("trajectory")


def locate(kind: str, name_or_path: str | os.PathLike[str]) -> Path:
    """The file that the user means. A bare bundled name is the bundled model; `./name` is a file."""
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"expected the name or the path of a {kind}, got {name_or_path!r}")
    files, text = _files(kind), os.fspath(name_or_path)
    if isinstance(name_or_path, str) and text in files:
        return files[text]
    path = Path(text)
    if path.name == text and not path.suffix and not os.path.lexists(path):
        raise FileError(f"{unknown(kind, text, files)} Or give the path of a file.")
    return path


def _files(kind: str) -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in FOLDERS[kind].glob("*.toml")))


def _descriptions(kind: str) -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8"))["description"] for name, path in _files(kind).items()}

"""A model of another tool once it is ours: the robot, its trajectories, their files, and an account of every value."""

import re
import sys
from os import PathLike
from pathlib import Path

from xacta.atomic import write_atomically
from xacta.errors import FileError
from xacta.io.foreign.convert import Conversion


class ImportedModel:
    """What `import_model` returns. It prints as an account of every value that was taken, and where from.

    Attributes:
        robot: The robot.
        trajectories: The model's trajectories, by name.
        refused: Why each other trajectory was not imported, by its name.
    """

    def __init__(self, conversion: Conversion) -> None:
        """Only `import_model` has a `conversion` to give."""
        self.robot, self.trajectories, self.refused = conversion.robot, conversion.trajectories, conversion.refused
        self._conversion, self._kept = conversion, list[Path]()

    def write(
        self, path: str | PathLike[str] | None = None, trajectories: str | PathLike[str] | None = None
    ) -> list[Path]:
        """Write the robot file and the trajectory files. A file that you did not name is never replaced.

        Args:
            path: The robot file. By default it is NAME.toml in the present folder.
            trajectories: The folder for the trajectories. By default it is PATH-trajectories.

        Returns:
            The robot file, and then those that hold the trajectories. The account names any that was left alone.

        Raises:
            FileError: A file cannot be written.
        """
        conversion, model = self._conversion, self._conversion.model
        name = model.files[0].stem if model.tool == "WireX" else self.robot.name
        target = Path(f"{file_name(name)}.toml" if path is None else path)
        if target.exists() and any(target.samefile(source) for source in model.files):
            raise FileError(f"--out {target} is the model itself; name another file")
        if path is None and _holds_other(target, conversion.robot_file):
            raise FileError(f"{target} exists and differs; to replace it, say --out {target}")
        folder, files = Path(trajectories or target.parent / f"{target.stem}-trajectories"), dict[Path, str]()
        for count, (name, text) in enumerate(conversion.trajectory_files.items(), start=1):
            stem = file_name(name)
            while stem.casefold() in (each.stem.casefold() for each in files):
                stem += f"-{count}"
            files[folder / f"{stem}.toml"] = text
        if files and folder.exists() and not folder.is_dir():
            raise FileError(f"{folder} is not a folder; name another with --trajectories")
        self._kept = [each for each, text in files.items() if _holds_other(each, text)]
        written = {target: conversion.robot_file} | {each: files[each] for each in files if each not in self._kept}
        for each, text in written.items():
            try:
                if each != target:
                    folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise FileError(f"cannot make the folder {folder}: {error.strerror}") from None
            with write_atomically(each) as temporary:
                temporary.write_bytes(text.encode())
        return list(written)

    def __repr__(self) -> str:
        model, taken = self._conversion.model, self._conversion.taken
        keys, values = max(len(each.key) for each in taken), max(len(each.value) for each in taken)
        lines = [f"Imported the {model.tool} model {self.robot.name}"]
        for item in taken:
            remark = "; ".join(filter(None, ["placeholder" * item.is_placeholder, item.source]))
            lines.append(f"  {item.key:{keys}}  {item.value:{values}}  {remark}".rstrip())
        if flags := [f"--{item.key.replace('_', '-')}" for item in taken if item.is_placeholder]:
            lines.append(f"{model.tool} writes those placeholders for any robot. Give yours with {', '.join(flags)}.")
        advice = "Remove it, or name another folder with --trajectories."
        lines += [*model.notes, *(f"Not written: {path} exists and differs. {advice}" for path in self._kept)]
        return "\n".join([*lines, *(f"Not imported: trajectory {name!r}: {why}" for name, why in self.refused.items())])


def file_name(name: str) -> str:
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"
    is_device = sys.platform == "win32" and re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]", stem)
    return f"{stem}_" if is_device else stem


def _holds_other(path: Path, text: str) -> bool:
    try:
        return path.is_symlink() or (path.exists() and path.read_bytes() != text.encode())
    except OSError:
        return True

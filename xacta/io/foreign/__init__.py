"""Models of other tools, converted to xacta's robot and trajectory files."""

from pathlib import Path

from xacta.errors import FileError, InputError
from xacta.io.foreign.caspr import read_caspr
from xacta.io.foreign.convert import Conversion, Overrides, convert
from xacta.io.foreign.markup import read_xml
from xacta.io.foreign.wirex import read_wirex

__all__ = ["Conversion", "Overrides", "read_model"]


def read_model(path: Path, overrides: Overrides, cable_set: str | None = None) -> Conversion:
    """Convert a CASPR folder (or any one of its files) or a WireX file. Nothing is written."""
    if path.is_dir():
        return convert(read_caspr(path, cable_set), overrides)
    if path.suffix.lower() == ".toml":
        raise FileError(f"{path} needs no import: give it to `xacta solve` as it is")
    root = read_xml(path)
    if root.tag in ("bodies_system", "cables", "trajectories"):
        return convert(read_caspr(path, cable_set), overrides)
    if root.tag != "models":
        raise FileError(f"{path} begins with <{root.tag}>, so it is neither a CASPR nor a WireX model")
    if cable_set is not None:
        raise InputError(f"--cable-set is for CASPR models; {path} is a WireX file, which has one set")
    return convert(read_wirex(path, root), overrides)

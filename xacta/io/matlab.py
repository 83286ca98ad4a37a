"""The variables of a MATLAB file. SciPy reads those up to v7, h5py those of v7.3, and mat-io tables."""

import importlib
import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xacta.errors import InputError, UnsupportedError
from xacta.io.text import MEGABYTE, reporting_damage

MAX_BYTES = 4000 * MEGABYTE  # of numbers in memory, however well the file is compressed
NUMERIC = ("double", "single", "int", "uint")
TABLES = ("table", "timetable")
OBJECTS = (*TABLES, "datetime", "duration")  # the objects that may hold a log
HEADER_BYTES, COMPRESSED = 128, 15
VERSION_7_3 = (b"\0\2IM", b"\2\0MI")  # how its header ends, in either byte order
MAX_DEPTH = 5  # of structs within structs


class Variable(NamedTuple):
    """`load` gives an array, a dict for a struct, or a DataFrame for a table."""

    kind: str  # MATLAB's class
    size: int  # bytes, unpacked
    load: Callable[[], Any]


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables by name. None is unpacked until it is loaded."""
    with reporting_damage(path, ".mat file"), path.open("rb") as file:
        start = file.read(HEADER_BYTES)
        if start.startswith((b"# Created by Octave", b"\x89HDF")):
            raise InputError("Octave's own formats and plain HDF5 cannot be read; use save(…, '-v7')")
        if start.startswith(b"MATLAB 7.3") or start[-4:] in VERSION_7_3:
            with _extra("h5py", "a MATLAB v7.3 file", "save it with '-v7'").File(path, "r") as archive:
                yield _hdf5_variables(path, archive)
        else:
            yield _classic_variables(path, file)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"the arrays take {size // MEGABYTE:,} MB; the limit is {MAX_BYTES // MEGABYTE:,} MB")


def _extra(module: str, subject: str, otherwise: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UnsupportedError(
            f"{subject} needs the extra `matlab`: run pip install '.[matlab]' in your clone of xacta, or {otherwise}"
        ) from None


def _load_object(path: Path, name: str, kind: str) -> Any:
    with warnings.catch_warnings(action="ignore"):  # about formats of display and time zones, which change no interval
        matio = _extra("matio", f"the MATLAB {kind} {name!r}", "save it as CSV with writetable")
        return matio.load_from_mat(str(path), variable_names=[name], add_table_attrs=True)[name]


def _classic_variables(path: Path, file: Any) -> dict[str, Variable]:
    """One at a time, since SciPy cannot list a file that holds a string, a table or another object."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version, varmats_from_mat

    def load(source: Any, name: str) -> Any:
        with warnings.catch_warnings(action="error", category=UserWarning):
            return _plain(loadmat(source, variable_names=[name])[name])

    if matfile_version(file)[0] == 0:  # v4 has neither objects nor compression
        return {
            name: Variable(kind, 8 * math.prod(shape), partial(load, file, name)) for name, shape, kind in whosmat(file)
        }
    variables, parts = {}, varmats_from_mat(file)
    shared = sum(_unpacked_size(part) for name, part in parts if not name)  # where all objects keep their contents
    for name, part in parts:
        if not name:
            continue
        try:
            ((_, shape, kind),) = whosmat(part)
        except TypeError:
            kind = "opaque"
        if kind == "opaque":  # before 1.18, SciPy calls each object "None", and has its name among these words
            check_size(_unpacked_size(part))
            words = list(loadmat(part)[name][0])[:-1]
            name, _, kind = [name, *(each if isinstance(each, str) else each.decode("latin1") for each in words)][-3:]
            variables[name] = Variable(kind, shared, partial(_load_object, path, name, kind))
        else:
            size = max(_unpacked_size(part), 8 * math.prod(shape) * kind.startswith(NUMERIC))
            variables[name] = Variable(kind, size, partial(load, part, name))
    return variables


def _unpacked_size(part: io.BytesIO) -> int:
    """From the tag of a file's only variable, which gives its type and its length."""
    data = part.getbuffer()
    tag = ("<" if bytes(data[HEADER_BYTES - 2 : HEADER_BYTES]) == b"IM" else ">") + "II"
    kind, size = struct.unpack_from(tag, data, HEADER_BYTES)
    if kind == COMPRESSED:
        _, size = struct.unpack(tag, zlib.decompressobj().decompress(data[HEADER_BYTES + 8 :][:4096], 8))
    return int(size)


def _plain(value: Any, depth: int = 0) -> Any:
    """A struct as a dict. An array of structs, one a sample, gives each field as a column."""
    if type(value) is not np.ndarray or not value.dtype.names or depth > MAX_DEPTH:
        return _real(value)
    if value.size == 1:
        return {name: _plain(value[name].item(), depth + 1) for name in value.dtype.names}
    fields = {name: [np.ravel(each) for each in value[name].ravel()] for name in value.dtype.names}
    return {name: np.array(rows) if len(set(map(len, rows))) == 1 else None for name, rows in fields.items()}


def _hdf5_variables(path: Path, archive: Any) -> dict[str, Variable]:
    shared = _hdf5_size(archive, "#refs#") if "#refs#" in archive else 0  # where all objects keep their contents
    variables = {}
    for name in (name for name in archive if not name.startswith("#")):
        size, kind = _hdf5_size(archive, name), _hdf5_class(archive[name])
        if kind in OBJECTS:
            variables[name] = Variable(kind, shared, partial(_load_object, path, name, kind))
        else:
            variables[name] = Variable(kind, size, partial(_hdf5_value, archive[name]))
    return variables


def _hdf5_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "double" if hasattr(item, "shape") else "struct")
    return "sparse" if "MATLAB_sparse" in item.attrs else kind.decode() if isinstance(kind, bytes) else str(kind)


def _hdf5_size(group: Any, name: str, depth: int = 0) -> int:
    """HDF5 can point into other files. MATLAB never does, and nothing is read from them."""
    elsewhere = InputError(f"the variable {name!r} points to data outside itself")
    if type(group.get(name, getlink=True)).__name__ != "HardLink":
        raise elsewhere
    item = group[name]
    if not hasattr(item, "shape"):
        return sum(_hdf5_size(item, field, depth + 1) for field in item) if depth <= MAX_DEPTH else 0
    if item.external or item.is_virtual:
        raise elsewhere
    return int(max(8, item.dtype.itemsize) * (item.size or 0))


def _hdf5_value(item: Any, depth: int = 0) -> Any:
    """HDF5 lists MATLAB's axes in reverse. What is neither numbers nor a struct is None."""
    kind = _hdf5_class(item)
    if kind == "struct" and not hasattr(item, "shape") and depth <= MAX_DEPTH:
        return {name: _hdf5_value(item[name], depth + 1) for name in item}
    if not kind.startswith(NUMERIC):
        return None
    values: Any = np.empty((0, 0)) if item.attrs.get("MATLAB_empty") else np.asarray(item[()]).T
    return _real(values["real"] + 1j * values["imag"]) if values.dtype.names else values


def _real(value: Any) -> Any:
    """One root of a negative number leaves a whole array complex in MATLAB, even once it is overwritten."""
    return np.real_if_close(value) if type(value) is np.ndarray else value

"""W and w from NumPy's .npz and MATLAB's .mat, for users who have matrices and no robot file."""

import math
import warnings
import zipfile
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xacta.arrays import Array, as_array, as_finite
from xacta.errors import FileError, InputError, XactaError
from xacta.io.text import MEGABYTE, naming
from xacta.problem import check_limits

SUFFIXES = (".npz", ".mat")
NAMES = ("W", "w", "t", "lower", "upper")
MAX_BYTES = 4000 * MEGABYTE  # of numbers in memory, however well the file is compressed


class Matrices(NamedTuple):
    """W is (N, n, m) and w is (N, n). t counts the samples from 0 if the file has no times."""

    W: Array
    w: Array
    t: Array
    lower: Array | None
    upper: Array | None


def read_matrices(path: str | PathLike[str]) -> Matrices:
    """Read the arrays `W` and `w`, and any of `t`, `lower` and `upper`."""
    file = Path(path)
    with naming(file):
        arrays = _load(file)
        W, w = as_array("W", arrays["W"]), as_array("w", arrays["w"])
        vectors = {name: _vector(name, arrays[name]) for name in NAMES[2:] if name in arrays}
        W, w = _samples_first(W, w, vectors)
        count, _, cables = W.shape
        _check_size(8 * W.size)
        t = as_finite("t", vectors.get("t", np.arange(count)), (count,))
        for k in np.flatnonzero(np.diff(t) <= 0)[:1]:
            raise InputError(f"t must increase, but sample {k + 2} has {t[k + 1]:g} after {t[k]:g}")
        lower, upper = (_limit(name, vectors.get(name), cables) for name in ("lower", "upper"))
        if lower is not None and upper is not None:
            check_limits(lower, upper)
        return Matrices(np.ascontiguousarray(W), np.ascontiguousarray(w), t, lower, upper)


def _load(path: Path) -> dict[str, Any]:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError("matrices must be in a .npz or a .mat file")
    try:
        with path.open("rb") as file:
            start = file.read(128)
    except OSError as error:
        raise FileError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None
    if start.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError("MATLAB's v7.3 (HDF5) and Octave's text cannot be read; use save(…, '-v7')")
    try:
        return _load_npz(path) if suffix == ".npz" else _load_mat(path)
    except XactaError:
        raise
    except Exception as error:  # each library has many ways to fail on a damaged file
        raise InputError(f"this is no {suffix} file, or it is damaged ({error})") from None


def _load_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        _check_names(list(members))
        _check_size(sum(members[name].file_size for name in NAMES if name in members))
        arrays = {}
        for name in (name for name in NAMES if name in members):
            with archive.open(members[name]) as member:
                try:
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
                except ValueError as error:
                    raise InputError(f"{name} must be an array of numbers, never a pickle: {error}") from None
        return arrays


def _load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        listed = {name: (shape, kind) for name, shape, kind in whosmat(str(path))}
        _check_names(list(listed))
        wanted = [name for name in NAMES if name in listed]
        for name in wanted:
            if not listed[name][1].startswith(("double", "single", "int", "uint")):
                raise InputError(f"{name} must be a full array of numbers, got a {listed[name][1]} array")
        _check_size(sum(8 * math.prod(listed[name][0]) for name in wanted))
        arrays = loadmat(str(path), variable_names=wanted)
    return {name: arrays[name] for name in wanted}


def _check_names(names: list[str]) -> None:
    if missing := [name for name in NAMES[:2] if name not in names]:
        raise InputError(
            f"there is no array {' or '.join(missing)} (W is the wrench matrix and w the wrench);"
            f" the file holds {', '.join(names[:20]) or 'nothing'}"
        )


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"the arrays take {size // MEGABYTE:,} MB; the limit is {MAX_BYTES // MEGABYTE:,} MB")


def _vector(name: str, value: object) -> Array:
    """MATLAB has no vectors, only matrices of one row or one column."""
    array = as_finite(name, value)
    if array.size != max(array.shape, default=1):
        raise InputError(f"{name} must be a vector, got shape {array.shape}")
    return array.ravel()


def _limit(name: str, value: Array | None, cables: int) -> Array | None:
    if value is not None and value.size not in (1, cables):
        raise InputError(f"{name} needs one number, or {cables} (one per cable), got {value.size}")
    return None if value is None else np.full(cables, value)


def _samples_first(W: Array, w: Array, vectors: dict[str, Array]) -> tuple[Array, Array]:
    """The one reading of the shapes that fits. A single W serves every w."""
    shapes = f"W has shape {W.shape} and w has shape {w.shape}"
    w = np.atleast_2d(w)
    readings = []
    if W.ndim == 2 and w.ndim == 2:
        readings = [(np.broadcast_to(W, (len(rows), *W.shape)), rows) for rows in (w, w.T)]
    elif W.ndim == 3 and w.ndim == 2:
        last = np.moveaxis(W, 2, 0)
        readings = [(W, w), (last, w.T), (last, w)] + [(W, w.T)] * (w.shape[0] != w.shape[1])
    readings = [(Ws, ws) for Ws, ws in readings if Ws.size and Ws.shape[:2] == ws.shape]
    if not readings:
        raise InputError(f"{shapes}; expected N × n × m with N × n, or n × m × N with n × N")
    if len(readings) > 1:  # the lengths of t and of the limits may settle it
        readings = [(Ws, ws) for Ws, ws in readings if _suits(Ws, vectors)] or readings
    first = readings[0]
    if not all(np.array_equal(a, b, equal_nan=True) for other in readings for a, b in zip(first, other, strict=True)):
        raise InputError(
            f"{shapes}, which is ambiguous: the samples could run along more than one axis."
            " Save it with one sample more or less."
        )
    return first


def _suits(W: Array, vectors: dict[str, Array]) -> bool:
    sizes = {"t": [len(W)], "lower": [1, W.shape[2]], "upper": [1, W.shape[2]]}
    return all(vector.size in sizes[name] for name, vector in vectors.items())

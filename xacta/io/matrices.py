"""W and w from NumPy's .npz and MATLAB's .mat, for users who have matrices and no robot file."""

import zipfile
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xacta.arrays import Array, as_array, as_finite
from xacta.errors import InputError, warn
from xacta.io.matlab import NUMERIC, check_size, open_variables
from xacta.io.text import naming, reporting_damage
from xacta.io.times import epoch_count
from xacta.problem import check_limits

SUFFIXES = (".npz", ".mat")
NAMES = ("W", "w", "t", "lower", "upper")
SETTLE = "To settle it, save w as a stack of columns like W: N × n × 1, or in MATLAB n × 1 × N."


class Matrices(NamedTuple):
    """What `load_matrices` returns.

    Attributes:
        W: The wrench matrices, (N, n, m).
        w: The wrenches, (N, n).
        t: The times in s. If the file has none, it counts the samples from 0.
        lower: The lower tension limits in N, or `None` if the file has none.
        upper: The upper ones, likewise.
    """

    W: Array
    w: Array
    t: Array
    lower: Array | None
    upper: Array | None


def read_matrices(path: str | PathLike[str]) -> Matrices:
    """Read the arrays `W` and `w`, and any of `t`, `lower` and `upper`."""
    file = Path(path)
    with naming(file):
        if file.suffix.lower() not in SUFFIXES:
            raise InputError("matrices must be in a .npz or a .mat file")
        arrays = _load_mat(file) if file.suffix.lower() == ".mat" else _load_npz(file)
        W, w = as_array("W", arrays["W"]), as_array("w", arrays["w"])
        vectors = {name: _vector(name, arrays[name]) for name in NAMES[2:] if name in arrays}
        W, w = _samples_first(file, W, w, vectors)
        count, _, cables = W.shape
        check_size(8 * W.size)
        t = as_finite("t", vectors.get("t", np.arange(count)), (count,))
        if per_second := epoch_count(t[0]):
            stored = np.ravel(arrays["t"])  # as integers, if they were saved so
            t = as_finite("t", np.where(stored < stored[0], t - t[0], stored - stored[0])) / per_second
        for k in np.flatnonzero(np.diff(t) <= 0)[:1]:
            raise InputError(f"t must increase, but sample {k + 2} has {t[k + 1]:g} after {t[k]:g}")
        lower, upper = (_limit(name, vectors.get(name), cables) for name in ("lower", "upper"))
        if lower is not None and upper is not None:
            check_limits(lower, upper)
        return Matrices(np.ascontiguousarray(W), np.ascontiguousarray(w), t, lower, upper)


def _load_npz(path: Path) -> dict[str, Any]:
    with reporting_damage(path, ".npz file"), zipfile.ZipFile(path) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        _check_names(list(members))
        check_size(sum(members[name].file_size for name in NAMES if name in members))
        arrays = {}
        for name in (name for name in NAMES if name in members):
            with archive.open(members[name]) as member:
                try:
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
                except ValueError as error:
                    raise InputError(f"{name} must be an array of numbers, never a pickle: {error}") from None
        return arrays


def _load_mat(path: Path) -> dict[str, Any]:
    with open_variables(path) as variables:
        _check_names(list(variables))
        wanted = {name: variables[name] for name in NAMES if name in variables}
        for name, variable in wanted.items():
            if not variable.kind.startswith(NUMERIC):
                raise InputError(f"{name} must be a full array of numbers, got a {variable.kind} array")
        check_size(sum(variable.size for variable in wanted.values()))
        return {name: variable.load() for name, variable in wanted.items()}


def _check_names(names: list[str]) -> None:
    if missing := [name for name in NAMES[:2] if name not in names]:
        raise InputError(
            f"there is no array {' or '.join(missing)} (W is the wrench matrix and w the wrench);"
            f" the file holds {', '.join(names[:20]) or 'nothing'}"
        )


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


def _samples_first(path: Path, W: Array, w: Array, vectors: dict[str, Array]) -> tuple[Array, Array]:
    """The one reading of the shapes that fits. A single W serves every w."""
    shapes = f"W has shape {W.shape} and w has shape {w.shape}"
    w = np.atleast_2d(w)
    readings = []
    if w.ndim == 3:  # a stack of columns, which shows where the samples are
        for axis in (0, 2):
            Ws, ws = (np.moveaxis(each, axis, 0) if each.ndim == 3 else each for each in (W, w))
            if ws.shape[2] == 1 and Ws.ndim in (2, 3):
                readings.append((np.broadcast_to(Ws, (len(ws), *Ws.shape)) if Ws.ndim == 2 else Ws, ws[:, :, 0]))
    elif W.ndim == 2 and w.ndim == 2:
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
        raise InputError(f"{shapes}, which is ambiguous: the samples could run along more than one axis. {SETTLE}")
    if w.ndim == 2 and len(w) == w.shape[1] and not np.array_equal(w, w.T, equal_nan=True):
        message = (
            f"{path}: {shapes}, which is ambiguous: each row of w is taken as a sample, but each column could be one."
        )
        warn(f"{message} {SETTLE}")
    return first


def _suits(W: Array, vectors: dict[str, Array]) -> bool:
    sizes = {"t": [len(W)], "lower": [1, W.shape[2]], "upper": [1, W.shape[2]]}
    return all(vector.size in sizes[name] for name, vector in vectors.items())

"""The tensions under test, where they come from a user's function, an array or a file."""

import reprlib
import traceback
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array
from xacta.crosscheck.case import FUNCTION, TABLE, Case, Outputs
from xacta.crosscheck.verdict import Finding, Kind, failed
from xacta.errors import FileError, InputError
from xacta.io.results import read_tensions
from xacta.result import ANSWERS, Result, Results, Status

Function = Callable[[Array, Array], Any]  # gives tensions, or None
Tensions = ArrayLike | Results | str | PathLike[str]
TIME_TOLERANCE = 0.01  # share of the time step by which a table's times may be rounded


def from_function(function: Function, case: Case) -> Outputs:
    """One call a sample, in order. A lost cable has a column of zeros, and whatever it is given counts as 0 N."""
    count, active = len(case.W), case.limits["active"]
    tension, status, findings = np.empty((count, case.problem.cables)), np.empty(count, dtype=np.int64), {}
    for k in range(count):
        tension[k], status[k], finding = call(function, case.W[k] * active[k], case.w[k], case.problem.cables)
        if finding:
            findings[k] = finding
    tension[(active == 0) & np.isfinite(tension).any(axis=1, keepdims=True)] = 0
    return _checked(FUNCTION, tension, status, findings, case)


def call(function: Function, W: Array, w: Array, cables: int) -> tuple[Array, Status, Finding | None]:
    """The function gets copies in row-major order, so it may change them or hand them to C."""
    nothing = np.full(cables, np.nan)
    try:
        returned = function(np.array(W, order="C"), w.copy())
    except (Exception, SystemExit) as error:
        return nothing, Status.NUMERICAL_ERROR, failed(Kind.EXCEPTION, f"{FUNCTION} raised {_described(error)}")
    if returned is None:
        return nothing, Status.INFEASIBLE, None
    status = Status.APPROXIMATE
    if isinstance(returned, Result):
        status, returned = returned.status, returned.tension
    try:
        tension = as_array("tensions", returned)
        shape, what = tension.shape, f"an array of shape {tension.shape}"
    except InputError:
        shape, what = (), reprlib.repr(returned)
    if shape in ((cables,), (cables, 1), (1, cables)):
        return tension.flatten(), status, None
    return nothing, Status.NUMERICAL_ERROR, failed(Kind.SHAPE, f"{FUNCTION} gave {what}, and not {cables} tensions")


def from_table(tensions: Tensions, case: Case) -> Outputs:
    shape = len(case.W), case.problem.cables
    if isinstance(tensions, str | PathLike):
        rows, status = _read(Path(tensions), case)
    elif isinstance(tensions, Results):
        rows, status = as_array("tensions", tensions.tension, shape), tensions.status
    else:
        rows = as_array("tensions", tensions)
        rows = as_array("tensions", rows[None] if rows.ndim == 1 else rows, shape)
        status = np.where(np.isnan(rows).all(axis=1), Status.INFEASIBLE, Status.APPROXIMATE)
    return _checked(TABLE, rows.copy(), status, {}, case)


def _checked(name: str, tension: Array, status: NDArray[np.int64], findings: dict[int, Finding], case: Case) -> Outputs:
    """An answer that is not finite fails, unless the sample itself is not finite."""
    broken = np.isin(status, ANSWERS) & ~np.isfinite(tension).all(axis=1)
    for k in np.flatnonzero(broken & np.isfinite(case.W).all(axis=(1, 2)) & np.isfinite(case.w).all(axis=1)).tolist():
        cables = np.flatnonzero(~np.isfinite(tension[k])).tolist()
        reason = f"{name} has {tension[k, cables[0]]} on {case.places.cables(cables[:1])}, which is not finite"
        findings[k] = failed(Kind.NOT_FINITE, reason, cables)
    return Outputs(name, tension, np.where(broken, Status.NUMERICAL_ERROR, status), findings)


def _read(path: Path, case: Case) -> tuple[Array, NDArray[np.int64]]:
    """The table must have exactly these samples. Only a status that disowns its tensions is believed."""
    places, count = case.places, len(case.W)
    t, tension, words = read_tensions(path, places.cable_names)
    if t is not None and places.t is not None:
        common, allowed = min(len(t), count), TIME_TOLERANCE * np.diff(places.t).min(initial=1)
        for k in np.flatnonzero(~(np.abs(t[:common] - places.t[:common]) <= allowed))[:1]:
            raise FileError(f"{path}: sample {k + 1} is at t = {t[k]:g} s, but should be at {places.t[k]:g} s")
    if len(tension) != count:
        raise FileError(f"{path} has {len(tension):,} samples, but {places.title} has {count:,}")
    believed = {each.name: each for each in (Status.INFEASIBLE, Status.EXCESSIVE_ERROR)}
    return tension, np.array([believed.get(word, Status.APPROXIMATE) for word in words], dtype=np.int64)


def _described(error: BaseException) -> str:
    """The error, and the last line that it passed in the function's own file."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    message = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}{where}{f': {message}' * bool(message)}"

"""A trajectory from a table of poses, with any velocities, accelerations, external wrench and anchors."""

import math
import re
import warnings
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from xacta.errors import FileError, InputError, XactaWarning
from xacta.io.header import NUMBER_START, bare
from xacta.io.table import Table, read_table
from xacta.io.text import naming
from xacta.mechanics import Trajectory
from xacta.mechanics.names import ANGLES, COORDINATES, LOADS
from xacta.mechanics.recorded import Recorded, warn_of_doubts

TIME = dict.fromkeys(("t", "time", "timestamp"), ("t", "time"))
OTHER_ANGLES = re.compile(r"roll|pitch|yaw|phi|theta|psi|alpha|beta|gamma|angle|[φθψ]|q[wxyz0-3]|quat.*|orient.*")


def _known_columns() -> dict[str, tuple[str, str]]:
    known = dict(TIME)
    for q in COORDINATES:
        angular = "angular " * (q in ANGLES)
        poses = (q, f"rot{q[1]}") if angular else (q, f"pos{q}", f"position{q}")
        known |= dict.fromkeys(poses, (q, "angle" if angular else "length"))
        known |= dict.fromkeys((f"v{q}", f"{q}d", f"{q}dot"), (f"v{q}", f"{angular}velocity"))
        known |= dict.fromkeys((f"a{q}", f"{q}dd", f"{q}ddot"), (f"a{q}", f"{angular}acceleration"))
        loads = LOADS[q], f"{'moment' if angular else 'force'}{q[-1]}"
        known |= dict.fromkeys(loads, (LOADS[q], "moment" if angular else "force"))
    return known


KNOWN = _known_columns()


def read_poses(path: Path, smooth: float | None) -> Trajectory:
    if path.suffix.lower() == ".xml":
        raise FileError(f"{path} is XML, not a table; `xacta import` converts CASPR's trajectories")
    table = read_table(path, _vocabulary, "t, x, y, z, rx, ry, rz")
    with naming(path):
        _check_other_columns(path, table)
        _check_columns(table)
    values, times = table.values, table.values["t"]
    for name in ANGLES:
        if name in values and not table.header.columns[name].unit and np.abs(values[name]).max() > 2 * math.pi:
            warnings.warn(
                f"{path}: {name} reaches {np.abs(values[name]).max():g} and is read as radians."
                f" Write `{name} [deg]` or `{name} [rad]` in the header.",
                XactaWarning,
                stacklevel=3,
            )
    curves = [
        Recorded(name, times, [values[name], values.get(f"v{name}"), values.get(f"a{name}")], smooth)
        for name in COORDINATES
        if name in values
    ]
    warn_of_doubts(str(path), curves)
    others = [name for name in values if name in LOADS.values() or name.startswith("anchor")]
    curves += [Recorded(name, times, [values[name]], smooth) for name in others]
    return Trajectory._of(times, curves, path.stem)


def _vocabulary(word: str) -> tuple[str, str] | None:
    if anchor := re.fullmatch(r"anchor0?([1-9][0-9]{0,3})([xyz])", word):
        return f"anchor_{anchor[1]}_{anchor[2]}", "length"
    return KNOWN.get(word)


def _check_columns(table: Table) -> None:
    values, header = table.values, table.header
    place = f"the header in row {header.row} ({', '.join(header.titles[:12])})"
    if "t" not in values:
        raise InputError(f"{place} has no column t for the time")
    if not values.keys() & set(COORDINATES):
        raise InputError(f"{place} has none of the columns {', '.join(COORDINATES)}")
    for name in COORDINATES:
        for rate in (f"v{name}", f"a{name}"):
            if rate in values and name not in values:
                raise InputError(f"{place} has {header.columns[rate].title!r}, but no column {name}")
    times = values["t"]
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(
            f"row {table.rows[k + 1]}, column {header.columns['t'].title!r}: time must increase,"
            f" but {times[k + 1]:.15g} s follows {times[k]:.15g} s"
        )


def _check_other_columns(path: Path, table: Table) -> None:
    """A column that was meant to move the platform must not be passed over."""
    absent = [word for word, (name, _) in KNOWN.items() if name not in table.values]
    for title in table.ignored:
        word = bare(title)
        stem = bare(re.split(r"[_/\s]", title)[0])  # less a unit, as in `yaw_deg`
        if OTHER_ANGLES.fullmatch(stem) and not table.values.keys() & set(ANGLES):
            raise InputError(
                f"column {title!r}: orientations come in many conventions. Convert it to the columns"
                " rx, ry, rz, the angles in R = Rx(rx) Ry(ry) Rz(rz); a planar robot has rz alone."
            )
        if word.startswith("anchor"):
            raise InputError(f"unknown column {title!r}. Anchors are anchor_1_x, anchor_1_y, …, counted from 1.")
        if close := [stem] if stem in absent else get_close_matches(word, absent, n=1, cutoff=0.8):
            raise InputError(
                f"unknown column {title!r}. Did you mean {KNOWN[close[0]][0]!r}? A unit goes in brackets;"
                " to have the column ignored, give it a name that is less alike."
            )
    numeric = [repr(title) for title, cell in table.ignored.items() if title and NUMBER_START.match(cell)]
    if numeric:
        warnings.warn(f"{path}: ignored the columns {', '.join(numeric[:20])}", XactaWarning, stacklevel=4)

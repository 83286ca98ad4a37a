"""A trajectory from a table of poses, with any velocities, accelerations, external wrench and anchors."""

from pathlib import Path

import numpy as np

from xacta.arrays import Array
from xacta.errors import FileError, InputError, warn
from xacta.io.lines import Lines
from xacta.io.logs import doubts
from xacta.io.logs.layout import HINT, Layout, plain_layout
from xacta.io.logs.leftovers import check_leftovers
from xacta.io.logs.mocap import is_mocap, mocap_layout
from xacta.io.logs.poses import our_values
from xacta.io.logs.request import Request
from xacta.io.logs.ros import adapt_to_ros
from xacta.io.logs.selection import ORIENTATION, has_column, select_columns
from xacta.io.table import Table, open_table, read_rows
from xacta.mechanics import Trajectory
from xacta.mechanics.names import ANGLES, COORDINATES, LOADS, POSITIONS
from xacta.mechanics.recorded import Recorded, warn_of_doubts
from xacta.mechanics.trajectory import from_curves


def read_poses(path: Path, smooth: float | None, request: Request) -> Trajectory:
    times, values, doubted = _read(path, request)
    for doubt in doubted:
        warn(f"{path}: {doubt}")
    curves = [
        Recorded(name, times, [values.pop(order + name, None) for order in ("", "v", "a")], smooth)
        for name in COORDINATES
        if name in values
    ]
    warn_of_doubts(str(path), curves)
    others = [name for name in values if name in LOADS.values() or name.startswith("anchor")]
    curves += [Recorded(name, times, [values.pop(name)], smooth) for name in others]
    return from_curves(Trajectory, times, curves, path.stem)


def _read(path: Path, request: Request) -> tuple[Array, dict[str, Array], list[str]]:
    """The times, the other quantities by our names, and what the user should be warned of."""
    if path.suffix.lower() == ".xml":
        raise FileError(f"{path} is XML, not a table; `xacta import` converts CASPR's trajectories")
    with open_table(path, lambda lines: _holds_poses(lines, request), request.sheet, request.variable) as lines:
        layout = mocap_layout(lines) if is_mocap(lines) else plain_layout(lines, request, ".tum" in path.name.lower())
        adapt_to_ros(layout, request)
        dropped = select_columns(layout, request)
        table = read_rows(layout.lines, layout.header)
        doubted = check_leftovers(table, layout, request)
        _check_columns(table)
        times = _times(table, layout)
        doubted += doubts.doubt_times(table, times) + doubts.doubt_angles(table)
        doubted += doubts.doubt_velocities(table, times, set(request.named))
        values = {name: each for name, each in our_values(table, layout, request).items() if name not in dropped}
    if layout.may_be_y_up and request.up is None and not request.named.keys() & {"y", "z"}:
        doubted += doubts.doubt_up(values)
    return times, values, layout.doubts + doubted


def _holds_poses(lines: Lines, request: Request) -> bool:
    if is_mocap(lines):
        return True
    try:
        layout = plain_layout(lines, request)
    except InputError:
        return False
    if request.named:
        return all(has_column(layout, text) for text in request.named.values())
    names = {offer.name for offer in layout.offers.values()}
    return "t" in names and bool(names & set(COORDINATES))


def _check_columns(table: Table) -> None:
    values, header = table.values, table.header
    place = f"the header in row {header.row} ({', '.join(header.titles[:12])})"
    if "t" not in values:
        raise InputError(f"{place} has no column t for the time. {HINT}")
    if not values.keys() & {*POSITIONS, *ORIENTATION}:
        raise InputError(f"{place} has none of the columns {', '.join(COORDINATES)}. {HINT}")
    for name in COORDINATES:
        for rate in (f"v{name}", f"a{name}"):
            if rate in values and name not in values and not (name in ANGLES and values.keys() & {"qw", "angle1"}):
                raise InputError(f"{place} has {header.columns[rate].title!r}, but no column {name}. {HINT}")


def _times(table: Table, layout: Layout) -> Array:
    times = table.values["t"]
    if "nanosec" in table.values:
        times = times + (table.values["nanosec"] - table.is_dated * table.values["nanosec"][0]) / 1e9
    if layout.counts_frames:
        times = times - times[0]
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(
            f"row {table.rows[k + 1]}, column {table.header.columns['t'].title!r}: time must increase,"
            f" but {times[k + 1]:.15g} s follows {times[k]:.15g} s"
        )
    return times

"""A trajectory from a table of poses, with any velocities, accelerations, external wrench and anchors."""

import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from xacta.arrays import Array
from xacta.errors import FileError, InputError, warn
from xacta.io.header import split
from xacta.io.lines import Lines, flag
from xacta.io.logs import doubts
from xacta.io.logs.layout import NUMBER, Layout, plain_layout, way_in
from xacta.io.logs.leftovers import check_leftovers
from xacta.io.logs.mocap import VICON_BODIES, VICON_MARKERS, VICON_OTHERS, is_mocap, mocap_layout
from xacta.io.logs.poses import our_values
from xacta.io.logs.request import Request
from xacta.io.logs.ros import adapt_to_ros
from xacta.io.logs.selection import ORIENTATION, ROW, has_column, select_columns
from xacta.io.table import NOT_FINITE, Table, open_table, read_rows
from xacta.mechanics import Trajectory
from xacta.mechanics.names import ANGLES, COORDINATES, POSITIONS
from xacta.mechanics.recording import Recording, name_rows
from xacta.mechanics.trajectory import from_curves

BAD_ROW = re.compile(r"row (\d+)(?:, column (.*?): (?:the cell is empty|the row has|expected a)| has \d+ cells)")
ZERO_OR_NOT_FINITE = re.compile(rf"\s*-?0(?:[.,]0*)?\s*|{NOT_FINITE.pattern}", re.IGNORECASE)


def read_poses(path: Path, smooth: float | None, request: Request) -> Trajectory:
    recording = _read(path, request)
    curves = recording.curves(smooth)
    return from_curves(Trajectory, recording.times, curves, path.stem)


def _read(path: Path, request: Request) -> Recording:
    if path.suffix.lower() == ".xml":
        raise FileError(f"{path} is XML, not a table; `xacta import` converts CASPR's trajectories")
    with _open_layout(path, request) as layout:
        adapt_to_ros(layout, request)
        dropped = select_columns(layout, request)
        table, times, lost = _samples(layout, request)
        _check_columns(table, layout)
        layout.doubts += check_leftovers(table, layout, request)
        _check_rates(table)
        layout.doubts += doubts.doubt_times(table, times) + doubts.doubt_angles(table)
        layout.doubts += doubts.doubt_velocities(table, times, set(request.named))
        if layout.may_be_y_up and request.axes is None:
            layout.doubts.append(
                "the axes are taken as they are, but Motive has y up by default. Say which is up: --columns up=y or"
                " --columns up=z"
            )
        values = our_values(table, layout, request)
        names = [name for name in dict.fromkeys((*COORDINATES, *values)) if name in values]
        values = {name: values[name] for name in names if name not in (*dropped, "t", "nanosec")}
        for doubt in layout.doubts:
            warn(f"{path}: {doubt}")
        clock = f", column {table.header.columns['t'].title!r}"
        recording = Recording(str(path), times + request.shift, values, table.rows, clock=clock, empty_rows=lost)
        recording.mend_times()
    return recording


@contextmanager
def _open_layout(path: Path, request: Request) -> Iterator[Layout]:
    """What looks like a tool's export, but has no rigid body, is still read where the user names the positions."""
    holds_poses, first_error = partial(_holds_poses, request=request), None
    for sections in (VICON_BODIES, VICON_MARKERS, VICON_OTHERS, None):
        with open_table(path, holds_poses, request.sheet, request.variable, request.counts_rows) as lines:
            if not (sections and is_mocap(lines)):
                layout = plain_layout(lines, request, ".tum" in path.name.lower())
                layout.doubts += [f"it is read as a plain table, since {first_error}"] * bool(first_error)
            else:
                try:
                    layout = mocap_layout(lines, sections)
                except InputError as error:
                    if not request.names_a_position:
                        raise
                    first_error = first_error or error
                    continue
            yield layout
            return


def _holds_poses(lines: Lines, request: Request) -> bool:
    if is_mocap(lines):
        return True
    try:
        layout = plain_layout(lines, request)
    except InputError:
        return False
    names = {offer.name for offer in layout.offers.values()} | request.named.keys()
    if not all(has_column(layout, name, text) for name, text in request.named.items()):
        return False
    return bool(names & set(COORDINATES)) and ("t" in names or bool(request.named))


def _samples(layout: Layout, request: Request) -> tuple[Table, Array, Sequence[int]]:
    """The rows that hold a pose, their times, and the numbers of the rows that lack one."""
    header, lost = layout.header, array("q")
    header.rows = request.rows
    counter = header.columns.pop("t") if "t" in header.columns and header.columns["t"].index == ROW else None
    _check_lengths(layout, request)
    poses = [column.index for name, column in header.columns.items() if name in (*POSITIONS, *ORIENTATION)]
    is_void = (ZERO_OR_NOT_FINITE if "qw" in header.columns else NOT_FINITE).fullmatch  # no quaternion is 0
    is_wanted = header.keeps

    def keeps(row: int, cells: list[str]) -> bool:
        if is_wanted and not is_wanted(row, cells):
            return False
        if not (poses and is_void(cells[poses[0]]) and all(is_void(cells[index]) for index in poses)):
            return True
        if not layout.is_sparse or any(cells[index].strip() for index in poses):
            lost.append(row)
        return False

    header.keeps = keeps
    try:
        table = read_rows(layout.lines, header)
    except InputError as error:
        if lost and str(error).startswith("there are no rows"):
            raise InputError(f"{name_rows(np.array(lost))}: column {header.titles[poses[0]]!r} has no pose") from None
        if found := BAD_ROW.match(str(error)):
            raise InputError(f"{error}{_around(int(found[1]), found[2], layout)}") from None
        raise
    if counter:
        header.columns["t"] = counter
        table.values["t"] = (np.arange(len(table.rows)) + np.searchsorted(lost, table.rows)) / counter.per_si_unit
    times = table.values.get("t", np.zeros(0))
    if "nanosec" in table.values and times.size:
        times = times + (table.values["nanosec"] - table.is_dated * table.values["nanosec"][0]) / 1e9
    return table, times - times[0] if layout.counts_frames and times.size else times, lost


def _around(row: int, title: str | None, layout: Layout) -> str:
    """The way around a row that cannot be read: those before it if there are some, or else the next with numbers."""
    header = layout.header
    first = max(header.row + 1, header.rows.start if header.rows else 0)
    parts = [f"{first}-{row - 1}"] * (row > first + 1) + [
        f"{number}-"
        for number, cells in enumerate(split(layout.lines.head[row:], header.delimiter), row + 1)
        if all(NUMBER.fullmatch("".join(cells[each.index :][:1]).strip()) for each in header.columns.values())
    ]
    if parts:
        return f". Mend the row, or take a part, as in --columns rows={parts[0]}"
    is_time = "t" in header.columns and title == repr(header.columns["t"].title)
    return f". To count the rows instead, give their rate, as in {flag('t=row[100 Hz]')}" * is_time


def _check_lengths(layout: Layout, request: Request) -> None:
    """The arrays of a MATLAB file may have been recorded at different rates. Those that are read must not."""
    header, lengths = layout.header, layout.lines.lengths
    used = {column.title: lengths[column.title] for column in header.columns.values() if column.title in lengths}
    if len(set(used.values())) > 1:
        (short, few), (long, many) = (pick(used.items(), key=lambda item: item[1]) for pick in (min, max))
        own = next((used.get(each.title, many) for name, each in header.columns.items() if name in POSITIONS), many)
        others = {name: each for name, each in header.columns.items() if used.get(each.title, own) != own}
        hint = ". Resample them alike"
        if "t" in others:
            hint = f". Name the poses' own times, or give their rate, as in {flag('t=row[10 Hz]')}"
        elif others and not others.keys() & {*request.named, *POSITIONS}:
            hint += f", or say {flag(','.join(f'ignore={each.index + 1}' for each in others.values()))}"
        raise InputError(f"column {short!r} has {few:,} sample{'s' * (few > 1)} against {many:,} in {long!r}{hint}")
    if used:
        rows = header.rows or range(2**62)
        header.rows = range(rows.start, min(rows.stop, header.row + max(used.values()) + 1))


def _place(table: Table) -> str:
    return f"the header in row {table.header.row} ({', '.join(map(repr, table.header.titles[:12]))})"


def _check_columns(table: Table, layout: Layout) -> None:
    names = table.values.keys()
    hint = way_in(layout.lines, table.header, names) if "t" not in names or not names & set(POSITIONS) else ""
    if "t" not in names:
        raise InputError(f"{_place(table)} has no column t for the time. {hint}")
    if not names & set(POSITIONS) and ("y=" in hint or not names & set(ORIENTATION)):
        raise InputError(f"{_place(table)} has none of the columns {', '.join(POSITIONS)}. {hint}")


def _check_rates(table: Table) -> None:
    values = table.values
    for name in COORDINATES:
        for rate in (f"v{name}", f"a{name}"):
            if rate in values and name not in values and not (name in ANGLES and values.keys() & {"qw", "angle1"}):
                column = table.header.columns[rate]
                raise InputError(
                    f"{_place(table)} has {column.title!r}, but no column {name}. Name one, or say"
                    f" --columns ignore={column.index + 1}"
                )

"""The rigid bodies in the CSV exports of OptiTrack Motive and of Vicon Tracker and Nexus."""

import re
from collections.abc import Collection, Iterator

from xacta.errors import InputError
from xacta.io.header import DELIMITERS, Header, plain, titles_of
from xacta.io.lines import Lines
from xacta.io.logs.layout import Layout
from xacta.io.logs.titles import Offer, split_unit
from xacta.mechanics.orientations import ROTATION_VECTOR

VICON_BODIES, VICON_MARKERS = ("objects", "segments"), ("trajectories",)
VICON_OTHERS = ("devices", "joints", "model outputs")
VICON_SECTION = re.compile(rf'[\s"]*({"|".join(VICON_BODIES + VICON_MARKERS + VICON_OTHERS)}|events)[\s",;]*', re.I)
VICON_LABEL = re.compile(r"global angle\s*(?:\((.*?)\))?\s*", re.IGNORECASE)


def is_mocap(lines: Lines) -> bool:
    sections = [found[1].lower() for line in lines.head if (found := VICON_SECTION.fullmatch(line))]
    has_frames = sections[:1] == ["events"] or any("subframe" in plain(line[:30]) for line in lines.head)
    return bool(_motive_row(lines) or (sections and has_frames))


def mocap_layout(lines: Lines, sections: Collection[str] = VICON_BODIES) -> Layout:
    layout = _motive(lines, row) if (row := _motive_row(lines)) else _vicon(Lines(_vicon_section(lines, sections)))
    layout.quiet = set(range(len(layout.header.titles))) - layout.offers.keys()  # frames, markers and their errors
    layout.header.fewest_cells = 1  # a row ends after the last body that is in sight
    return layout


def _motive_row(lines: Lines) -> int | None:
    for row, line in enumerate(lines.head, start=1):
        if plain(line[:30]).startswith("formatversion") and re.search("rotationtype|lengthunits", plain(line[:5000])):
            return row
    return None


def _axes(head: list[str], second: str, tool: str) -> Header:
    """The row that begins with `Frame` and that word."""
    for row, line in enumerate(head, start=1):
        for delimiter in DELIMITERS[:3] if "frame" in line[:20].lower() else ():
            titles = titles_of(line, delimiter)
            if len(titles) > 2 and plain(titles[0]) == "frame" and plain(titles[1]).startswith(second):
                return Header(row, delimiter, titles)
    raise InputError(f"this looks like an export of {tool}, but no row begins with the titles Frame and {second}")


def _cells(line: str, header: Header) -> list[str]:
    return (titles_of(line, header.delimiter) + [""] * len(header.titles))[: len(header.titles)]


def _motive(lines: Lines, start: int) -> Layout:
    """Settings in pairs; then rows for each column's type, name, perhaps ID and parent, quantity, and axis."""
    header = _axes(lines.head, "time", "Motive")
    words = titles_of(lines.head[start - 1], header.delimiter)
    settings = dict(zip(map(plain, words), words[1:], strict=False))
    width = max(len(titles_of(line, header.delimiter)) for line in lines.head[start : header.row])
    header.titles += [""] * (width - len(header.titles))  # a marker error has no axis
    above = [cells for line in lines.head[start : header.row - 1] if any((cells := _cells(line, header))[2:])]
    if len(above) < 3:
        raise InputError("an export of Motive has rows of types, names and quantities above its axes")
    is_quaternion = plain(settings.get("rotationtype", "")) == "quaternion"
    layout = Layout(lines, header, {1: Offer("t")}, {1: split_unit(header.titles[1], "time")[1] or "s"})
    layout.convention, layout.may_be_y_up = None, True
    for index in range(2, len(header.titles)):
        kind, body, quantity, axis = (row[index] for row in (above[0], above[1], above[-1], header.titles))
        header.titles[index] = f"{body} {quantity} {axis}".strip()
        if plain(quantity) == "position":
            name, layout.units[index] = plain(axis), settings.get("lengthunits", "")
        elif plain(quantity) == "rotation":
            name, layout.units[index] = (f"q{plain(axis)}", "") if is_quaternion else (f"r{plain(axis)}", "deg")
        else:
            continue
        if plain(kind) in ("rigidbody", "bone") and plain(axis) in ("x", "y", "z", "w") and name not in ("w", "rw"):
            layout.offers[index] = Offer(name, body=body)
    if plain(settings.get("coordinatespace", "global")) != "global":
        layout.doubts.append(f"its Coordinate Space is {settings['coordinatespace']}, but poses are read as global.")
    return layout


def _vicon_section(lines: Lines, wanted: Collection[str]) -> Iterator[str]:
    """The first wanted section. The lines before it become empty, so that rows keep their numbers."""
    inside, passed = False, []
    for line in lines:
        if section := len(line) < 5000 and VICON_SECTION.fullmatch(line):
            if inside:
                return
            inside = section[1].lower() in wanted
            passed.append(section[1])
        yield line if inside else ""
    if not inside:
        raise InputError(
            f"this export of Vicon has {', '.join(passed[:9])}, but no rigid bodies. Export Objects or Segments,"
            " or follow a marker, as in --columns x=3,y=4,z=5"
        )


def _vicon(lines: Lines) -> Layout:
    """The section's name, its frame rate, the bodies' names, the axes, and their units. It has frames, not times."""
    header = _axes(lines.head, "subframe", "Vicon")
    above = [cells for line in lines.head[: header.row - 1] if any(cells := _cells(line, header))]
    below = [row for row, line in enumerate(lines.head[header.row :], header.row + 1) if any(_cells(line, header))]
    if len(above) != 3 or not below or (units := _cells(lines.head[below[0] - 1], header))[0][:1].isdecimal():
        raise InputError(
            f"row {header.row}: an export of Vicon has its frame rate and names above this row, and units below"
        )
    header.row = below[0]
    layout = Layout(lines, header, {0: Offer("t")}, {0: f"{above[1][0].replace(',', '.')} Hz"})
    layout.convention, label = ROTATION_VECTOR, ""
    for index in range(2, len(header.titles)):
        label, axis = above[2][index] or label, header.titles[index]
        stated = VICON_LABEL.match(label)
        form = plain(stated[1] or "") if stated else ""
        parts = (label[stated.end() :] if stated else label).split(":")
        body = ":".join(dict.fromkeys(parts))  # Tracker repeats the name, as `platform:platform`
        header.titles[index], layout.units[index] = f"{body} {axis}", units[index]
        if re.fullmatch(r"t[xyz]|r[xyzw]", axis.lower()):
            layout.offers[index] = Offer({"rw": "qw"}.get(axis.lower(), axis.lower().removeprefix("t")), body=body)
            layout.assumes_convention |= not form
            if form not in ("", "helical", "quaternion"):
                layout.convention = None
    layout.counts_frames = True
    return layout

"""The exports of ROS: `rostopic echo -p` and PlotJuggler."""

import re
from functools import partial

from xacta.errors import InputError
from xacta.io.header import Column, Header, split
from xacta.io.lines import flag
from xacta.io.logs.layout import Layout
from xacta.io.logs.request import Request
from xacta.io.logs.titles import Offer

BOOKKEEPING = re.compile(r"header[./]|covariance|child_frame_id|[./]twist[./]")


def adapt_to_ros(layout: Layout, request: Request) -> None:
    """If the table is such an export, tell its layout what the titles leave unsaid."""
    titles = [title.lower() for title in layout.header.titles]
    is_rostopic, is_plotjuggler = any(title.startswith("field.") for title in titles), "__time" in titles
    if not (is_rostopic or is_plotjuggler):
        return
    for index, title in enumerate(titles):
        if is_rostopic and (title.lstrip("%") == "time" or title.endswith("header.stamp")):
            layout.units[index] = "ns"
        if point := re.fullmatch(r"field\.([xyz])", title):
            layout.offers[index] = Offer(point[1], body=layout.header.titles[index][:5])
        if BOOKKEEPING.search(title):
            layout.quiet.add(index)
    layout.has_bodies_in_rows = any(title.endswith("child_frame_id") for title in titles)
    layout.finish = partial(_finish, request=request, is_sparse=is_plotjuggler)


def _finish(layout: Layout, body: str, request: Request, is_sparse: bool) -> None:
    header = layout.header
    if "t" not in request.named and "t" in header.columns:
        _prefer_stamp(layout, body)
    poses = [column.index for name, column in header.columns.items() if name not in ("t", "nanosec")]
    frames = _beside(header, body, "child_frame_id")
    wanted = request.body if request.body and request.body not in body else None
    seen: list[str] = []

    def keeps(row: int, cells: list[str]) -> bool:
        if is_sparse and not any(cells[index].strip() for index in poses):
            return False  # a message of another topic
        if frames is None:
            return True
        frame = cells[frames].strip()
        if wanted is not None or frame == request.body:
            return frame == request.body
        seen[:] = seen or [frame]
        if frame != seen[0]:
            raise InputError(
                f"row {row}, column {header.titles[frames]!r}: the rows hold several bodies, {seen[0]!r} and"
                f" {frame!r}. Name one, as in {flag(f'body={frame}')}"
            )
        return True

    if wanted is not None and frames is None:
        raise InputError(f"unknown body {wanted!r}; the poses are those of {body!r}")
    header.keeps = keeps


def _beside(header: Header, body: str, ending: str) -> int | None:
    """The column with that ending in the body's own message."""
    starts = {
        index: title[: -len(ending)] for index, title in enumerate(header.titles) if title.lower().endswith(ending)
    }
    own = [index for index, start in starts.items() if (body + start[-1:]).startswith(start)]
    return max(own, key=lambda index: len(starts[index]), default=None)


def _prefer_stamp(layout: Layout, body: str) -> None:
    """A message's stamp is when the pose was measured. The first column is when it arrived, which jitters."""
    header = layout.header

    def find(*fields: str) -> int | None:
        endings = (mark.join(["header", "stamp", *filter(None, [each])]) for each in fields for mark in "./")
        return next((index for ending in endings if (index := _beside(header, body, ending)) is not None), None)

    whole, seconds, rest = find(""), find("sec", "secs"), find("nanosec", "nsec", "nsecs")
    stamp = {"t": whole} if whole is not None else {"t": seconds, "nanosec": rest}
    found = {name: index for name, index in stamp.items() if index is not None}
    rows = list(split(layout.lines.head[header.row :], header.delimiter))
    cells = [row[index].strip() for index in found.values() for row in rows if len(row) > index and row[index].strip()]
    if len(found) < len(stamp) or (cells and not any(cell.strip("0.,") for cell in cells)):
        return  # there is none, or its publisher left it at 0
    layout.quiet.add(header.columns["t"].index)
    for name, index in found.items():
        kind = "time" if name == "t" else "pure number"
        header.columns[name] = Column(index, header.titles[index], kind, layout.units.get(index, "s" * (name == "t")))

"""Tables of ROS messages, as `rostopic echo -p`, PlotJuggler and others export them."""

import re
from functools import partial

from xacta.errors import InputError
from xacta.io.header import MAX_TITLE, Column, Header, split
from xacta.io.lines import flag
from xacta.io.logs.layout import Layout
from xacta.io.logs.request import Request
from xacta.io.logs.titles import Offer

BOOKKEEPING = re.compile(r"header[./]|covariance|child_frame_id|[./]twist[./]")
STAMP = r"(?:header[./])+stamp"  # some versions of PlotJuggler repeat the word


def adapt_to_ros(layout: Layout, request: Request) -> None:
    """If the table is such an export, tell its layout what the titles leave unsaid."""
    titles = [title.lower() for title in layout.header.titles]
    is_rostopic = any(title.startswith("field.") for title in titles)
    layout.is_sparse = "__time" in titles or any(re.match(r"/\w+/", title) for title in titles)
    if not (is_rostopic or layout.is_sparse or any(re.search(STAMP, title) for title in titles)):
        return
    for index, title in enumerate(titles):
        if is_rostopic and (title.lstrip("%") == "time" or title.endswith("header.stamp")):
            layout.units[index] = "ns"
        if point := re.fullmatch(r"field\.([xyz])", title):
            layout.offers[index] = Offer(point[1], body=layout.header.titles[index][:5])
        if BOOKKEEPING.search(title):
            layout.quiet.add(index)
    layout.has_bodies_in_rows = any(title.endswith("child_frame_id") for title in titles)
    layout.finish = partial(_finish, request=request)


def _finish(layout: Layout, body: str, request: Request) -> None:
    header = layout.header
    if "t" not in request.named and "t" in header.columns:
        _prefer_stamp(layout, body)
    frames = _beside(header, body, "child_frame_id")
    wanted = request.body if request.body and request.body not in body else None
    seen: list[str] = []

    def keeps(row: int, cells: list[str]) -> bool:
        assert frames is not None
        frame = cells[frames].strip()
        if layout.is_sparse and not frame:
            return True  # another topic's message, or a pose that names no frame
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
    header.keeps = None if frames is None else keeps


def _beside(header: Header, body: str, ending: str) -> int | None:
    """The column with that ending in the body's own message."""
    ends = {index: re.search(f"{ending}$", title[:MAX_TITLE], re.I) for index, title in enumerate(header.titles)}
    starts = {index: end.string[: end.start()] for index, end in ends.items() if end}
    own = [index for index, start in starts.items() if (body + start[-1:]).startswith(start)]
    return max(own, key=lambda index: len(starts[index]), default=None)


def _prefer_stamp(layout: Layout, body: str) -> None:
    """A message's stamp is when the pose was measured. The first column is when it arrived, which jitters."""
    header = layout.header
    whole, seconds, rest = (_beside(header, body, STAMP + end) for end in ("", "[./]secs?", "[./]n(ano)?secs?"))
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

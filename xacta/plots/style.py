"""What all figures share: their look, and how they are saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from math import ceil
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import Any, TypeAlias

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import NullFormatter

from xacta.atomic import write_atomically
from xacta.plots import check_format

# Okabe and Ito's palette, which colour-blind readers can tell apart, with a dark red for its faint yellow.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#333333")
DASHES = ("-", "--", ":", "-.")
STYLES = len(COLOURS) * len(DASHES)  # so many lines can be told apart
FONT_SIZE = 9  # pt, unless the user has set font.size. Every length in a figure is in proportion to it
LENGTHS = {"font.size": FONT_SIZE, "axes.titlesize": 10, "lines.linewidth": 1.3}
USERS_LENGTHS: list[Any] = ["lines.markersize", "axes.linewidth", "axes.labelpad", "axes.titlepad"]
USERS_LENGTHS += [f"{axis}tick.major.{each}" for axis in "xy" for each in ("size", "pad", "width")]
STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "xacta",
    "savefig.dpi": 150,
}
_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
LEGEND_ROWS, LABEL_WIDTH = 18, 56

Entries: TypeAlias = list[tuple[Artist, str]]  # of a legend


class StyledFigure(Figure):
    """A figure that keeps its look whenever it is drawn or saved, and that a notebook shows without pyplot."""

    style: Any = STYLE | LENGTHS

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(self.style):  # ticks are made only now
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(self.style):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=100)
        return image.getvalue()


@contextmanager
def figure(
    path: str | PathLike[str] | None, width: float, height: float, layout: Any = "constrained"
) -> Iterator[Figure]:
    """A figure of that size in inches. If there is a `path`, it is saved atomically when the block ends.

    Text that the block adds is never read as mathtext, because names come from users' files.
    """
    if path is not None:
        check_format(Path(path))
    scale = 1 if mpl.rcParams["font.size"] == mpl.rcParamsDefault["font.size"] else scaled(1)
    lengths = LENGTHS | {name: mpl.rcParams[name] for name in USERS_LENGTHS}
    style = STYLE | {name: scale * length for name, length in lengths.items()}
    with mpl.rc_context(style | {"text.parse_math": False}):
        drawing = StyledFigure(figsize=(scaled(width), scaled(height)), layout=layout)
        drawing.style = style
        FigureCanvasAgg(drawing)
        yield drawing
        for axis in drawing.findobj(Axis):  # ticks need mathtext if the user later makes an axis logarithmic
            for tick in (*axis.majorTicks, *axis.minorTicks):
                tick.label1.set_parse_math("$" not in tick.label1.get_text())
    if path is not None:
        with write_atomically(path) as temporary:
            drawing.savefig(temporary, metadata=_NO_DATE.get(Path(path).suffix.lower()))


def scaled(length: float) -> float:
    """A length or a font's size that was chosen for `FONT_SIZE`, at the font in use."""
    return float(length * mpl.rcParams["font.size"] / FONT_SIZE)


def inches(artist: Artist) -> tuple[float, float]:
    """The width and the height that a text or a legend would have at `FONT_SIZE`."""
    box, dpi = artist.get_window_extent(), scaled(artist.figure.dpi)
    return box.width / dpi, box.height / dpi


def add_title(drawing: Figure, title: str) -> Text:
    """Wrap the title to the figure's width, and make the figure taller by as much as the title takes."""
    heading, letters = drawing.suptitle(title, x=0.01, ha="left"), len(title)
    while (excess := scaled(inches(heading)[0]) / (0.96 * drawing.get_figwidth())) > 1:
        letters = int(letters / excess)
        heading.set_text("\n".join(fill(line, letters) for line in title.splitlines()))
    drawing.set_figheight(drawing.get_figheight() + scaled(inches(heading)[1]))
    return heading


def add_legend(parent: Axes | SubFigure, entries: Entries, **place: Any) -> Legend:
    """A legend with long labels wrapped, in as many columns as it needs."""
    handles, labels = zip(*entries, strict=True)
    legend = parent.legend(
        handles, [" "] * len(labels), ncols=ceil(len(labels) / LEGEND_ROWS), fontsize=scaled(8), **place
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):  # matplotlib may drop a label such as "_a"
        text.set_text("\n".join(fill(line, LABEL_WIDTH) for line in label.splitlines()))
    return legend


def add_side_legend(axes: Axes, entries: Entries) -> None:
    """To the right of a panel, if it has any entries."""
    if entries:
        add_legend(axes, entries, loc="upper left", bbox_to_anchor=(1, 1))


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index // len(COLOURS) % len(DASHES)],
    }


def short(value: float) -> str:
    """0.03, 320, 1e4, 3.2e-5."""
    if value == 0 or 0.01 <= abs(value) < 1000:
        return f"{value:.3g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers."""
    axis.set_major_formatter(_plain_tick)
    axis.set_minor_formatter(NullFormatter())


def _plain_tick(value: float, _: float) -> str:
    return short(value).replace("-", "−")

"""What all figures share: their look, and how they are saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.io.atomic import write_atomically
from xacta.plots import check_format

# Okabe and Ito's palette, which colour-blind readers can tell apart, with a dark red for its faint yellow.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#333333")
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "text.parse_math": False,  # names come from users' files
    "pdf.fonttype": 42,
    "svg.hashsalt": "xacta",
    "savefig.dpi": 150,
}
_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@contextmanager
def figure(path: str | PathLike[str], width: float, height: float, layout: Any = "constrained") -> Iterator[Figure]:
    """A figure of that size in inches, saved atomically when the block ends."""
    target = Path(path)
    check_format(target)
    with mpl.rc_context(STYLE):
        drawing = Figure(figsize=(width, height), layout=layout)
        yield drawing
        with write_atomically(target) as temporary:
            drawing.savefig(temporary, metadata=_NO_DATE.get(target.suffix.lower()))


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": ("-", "--", ":", "-.")[index // len(COLOURS) % 4],
    }


def short(value: float) -> str:
    """0.03, 320, 1e4, 3.2e-5."""
    if value == 0 or 0.01 <= abs(value) < 1000:
        return f"{value:.3g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def plain_ticks(axis: Axis) -> None:
    """Label a logarithmic axis without mathtext, which is switched off."""
    axis.set_major_formatter(lambda value, _: short(value).replace("-", "−"))
    axis.set_minor_formatter(NullFormatter())


def shade(axes: Axes, t: Array, where: NDArray[np.bool_], label: str | None = None, colour: str = "0.86") -> None:
    """Shade each stretch of samples, out to halfway to its neighbours."""
    edges = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
    starts, stops = edges[np.flatnonzero(np.diff(where, prepend=False, append=False))].reshape(-1, 2).T
    if starts.size:
        spans = list(zip(starts, stops - starts, strict=True))
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, lw=0, zorder=0, label=label)

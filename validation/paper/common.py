"""The paper's robot and settings, and the look of the figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

import xacta

Array: TypeAlias = NDArray[np.float64]

TUNED = {"NTNU": xacta.NTNU(b=1e6, epsilon=1e3), "EAC": xacta.EAC(gamma=1e4, eta=1e-5)}  # for the circles
ROUNDING = 1e-9  # N: a smaller wrench error counts as none
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#333333")
COLOURS = dict(zip(("EAC", "NTNU", "Laval", "Puncture", "Nearest corner", "Projections"), PALETTE, strict=False))
LIMIT: dict[str, Any] = {"color": "0.4", "lw": 0.8, "ls": "--"}
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "savefig.dpi": 130,
}


@cache
def samples(trajectory: str) -> Any:
    return xacta.load_robot("ntnu").along(xacta.load_trajectory(trajectory))


@contextmanager
def figure(folder: Path, name: str, width: float, height: float) -> Iterator[Figure]:
    with mpl.rc_context(STYLE):
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        drawing.savefig(image := BytesIO(), format="png")
    save_small(image.getvalue(), folder / f"paper-{name}.png")


def save_small(png: bytes, path: Path) -> None:
    """With a palette of 256 colours, which takes a third of the room."""
    image = Image.open(BytesIO(png)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    image.save(small := BytesIO(), format="png", optimize=True)
    write(path, small.getvalue())


def write(path: Path, content: bytes) -> None:
    """Completely or not at all."""
    temporary = path.with_name(f".{path.name}.part")
    temporary.write_bytes(content)
    temporary.replace(path)


def stretches(t: Array, where: NDArray[np.bool_]) -> list[tuple[float, float]]:
    """The first and last time of each run of samples."""
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
    return [(float(t[start]), float(t[stop - 1])) for start, stop in edges]


def shade(axes: Any, t: Array, where: NDArray[np.bool_]) -> None:
    for start, stop in stretches(t, where):
        axes.axvspan(start, stop, color="0.9", lw=0, zorder=0)
    axes.set_xlim(t[0], t[-1])
    axes.set_xlabel("time [s]")


def draw_tensions(axes: Any, t: Array, tension: Array, problem: xacta.Problem) -> None:
    axes.plot(t, tension, label=[f"cable {cable + 1}" for cable in range(problem.cables)])
    axes.axhline(problem.lower[0], **LIMIT)
    axes.axhline(problem.upper[0], **LIMIT)
    axes.set_ylabel("tension [N]")


def draw_error(axes: Any, t: Array, error: Array, **style: Any) -> None:
    axes.semilogy(t, np.maximum(error, 1e-15), lw=1, **style)
    axes.set_ylabel("wrench error ‖Wτ − w‖")

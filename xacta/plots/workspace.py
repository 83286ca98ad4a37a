"""The robot, and slices of its workspace coloured by the margin to the tension limits."""

from math import ceil
from os import PathLike
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from xacta.mechanics.names import POSITIONS
from xacta.plots.robot import attachment_points, draw_robot
from xacta.plots.style import COLOURS, add_title, figure, scaled

if TYPE_CHECKING:
    from xacta.studies.workspace.slices import Workspace

OUTSIDE, BARRED, BAND = "0.94", "0.68", COLOURS[3]


def plot_workspace(path: str | PathLike[str] | None, workspace: "Workspace", title: str) -> Figure:
    robot, cuts = workspace.robot, workspace.slices.values()
    columns = 3 if len(cuts) in (2, 4, 5) else 2
    rows = ceil((len(cuts) + 1) / columns)
    margins = np.concatenate([cut.margin[cut.inside] for cut in cuts])
    skewed = margins.size and np.median(margins) < 0.15 * margins.max()  # as under a suspended robot
    norm = PowerNorm(0.5 if skewed else 1, 0, margins.max() if margins.size else 1)
    with figure(path, 4.0 * columns + 0.8, 3.4 * rows + 0.55) as drawing:
        add_title(drawing, title)
        grid = drawing.add_gridspec(rows, columns, wspace=0.1)  # the layout overlooks labels in 3D
        sketch = drawing.add_subplot(grid[0], projection="3d" if robot.dimension == 3 else None)
        draw_robot(sketch, robot, workspace.pose, workspace.lost)
        panels = [drawing.add_subplot(grid[k + 1]) for k in range(len(cuts))]
        for axes, plane in zip(panels, workspace.slices, strict=True):
            _draw_slice(axes, workspace, plane, norm)
        if any(cut.inside.any() for cut in cuts):
            colours = mpl.cm.ScalarMappable(norm, "viridis")
            drawing.colorbar(colours, ax=panels, label="margin to the tension limits [N]", shrink=0.7, aspect=30)
        entries: list[Any] = [
            Patch(facecolor=OUTSIDE, edgecolor="0.7", label="outside the workspace"),
            Patch(color=BAND, label=f"inside, but {type(workspace.method).__name__} is not exact"),
            Line2D([], [], color="0.3", lw=0.6, marker="s", ms=3, label="cables and anchors, projected"),
        ]
        if workspace.problem.constraints:
            entries.insert(1, Patch(color=BARRED, label="lost to the constraints"))
        drawing.legend(
            handles=entries, loc="outside lower center", ncols=2 if len(entries) > 3 else 3, fontsize=scaled(8)
        )
    return drawing


def _draw_slice(axes: Axes, workspace: "Workspace", plane: tuple[str, str], norm: Normalize) -> None:
    robot, cut = workspace.robot, workspace.slices[plane]
    axes.set_facecolor(OUTSIDE)
    axes.grid(False)
    layers = (
        ((cut.margin > 0) & ~cut.inside, ListedColormap([BARRED])),
        (cut.inside, "viridis"),
        (cut.band, ListedColormap([BAND])),
    )
    for where, colours in layers:
        shown = np.where(where, cut.margin, np.nan)
        axes.pcolormesh(cut.across, cut.up, shown, cmap=colours, norm=norm, rasterized=True)
    if not cut.inside.any():
        note = "no pose of this slice\ncan be held"
        box = {"facecolor": "white", "edgecolor": "none"}
        axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes, bbox=box, zorder=9)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    if set(plane) <= set(POSITIONS):
        both = [POSITIONS.index(name) for name in plane]
        ends = np.stack([robot.anchors, attachment_points(robot, workspace.pose)])[:, :, both]
        kept = np.delete(ends, workspace.lost, axis=1)
        axes.plot(kept[..., 0], kept[..., 1], color="0.3", lw=0.6, marker="s", ms=3, markevery=[0])
        axes.set_aspect("equal")
    axes.set(xlabel=_with_unit(plane[0]), ylabel=_with_unit(plane[1]), **limits)
    if plane[1] == "z" and robot.gravity[2] > 0:
        axes.invert_yaxis()
    held = zip(robot.coordinates, workspace.pose, strict=True)
    fixed = [f"{name} = {value:.3g}" for name, value in held if name not in plane and (value or name in POSITIONS)]
    axes.set_title(", ".join(fixed), loc="left", fontsize=scaled(9))


def _with_unit(coordinate: str) -> str:
    return f"{coordinate} [{'m' if coordinate in POSITIONS else 'rad'}]"

"""Slices of a workspace, and their table."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.io.study_table import Column, Table
from xacta.mechanics import Robot
from xacta.method import Method
from xacta.problem import Problem
from xacta.runs.summary import too_few_cables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Slice:
    """A grid of poses. The other arrays have a row for each value of `up` and a column for each of `across`.

    Attributes:
        across: The values of the plane's first coordinate, in m or rad.
        up: The values of its second.
        margin: The largest possible distance of the tensions to their limits, in N. Constraints play no part.
        inside: Whether some tensions meet the wrench strictly within the limits and the constraints.
        band: Whether the pose is inside, and yet the method's answer is not exact.
        error: The method's wrench error ‖W τ − w‖₂, or NaN where its answer is not ok.
    """

    across: Array
    up: Array
    margin: Array
    inside: NDArray[np.bool_]
    band: NDArray[np.bool_]
    error: Array


@dataclass(frozen=True, eq=False, repr=False)
class Workspace:
    """What `workspace` found. It prints as a table with one row a slice.

    Attributes:
        robot: The robot.
        problem: The tension limits and the constraints.
        method: The method whose error band was found.
        pose: The pose that all slices pass through, in m and rad.
        lost: The cables that are lost, counted from 0.
        slices: Each slice, by its pair of coordinates.
    """

    robot: Robot
    problem: Problem
    method: Method
    pose: Array
    lost: tuple[int, ...]
    slices: dict[tuple[str, str], Slice]

    def write(self, path: str | PathLike[str]) -> None:
        """Write CSV with one row a pose: its plane, its coordinates, `margin`, `inside`, `band` and `error`.

        Args:
            path: The file to write.

        Raises:
            FileError: The file cannot be written.
        """
        names = [*self.robot.coordinates, "margin", "inside", "band", "error"]
        rows: list[dict[str, Any]] = []
        for plane, cut in self.slices.items():
            fields = dict(zip(self.robot.coordinates, self.pose, strict=True))
            fields |= zip(plane, np.meshgrid(cut.across, cut.up), strict=True)
            grids = np.broadcast_arrays(*fields.values(), cut.margin, 1 * cut.inside, 1 * cut.band, cut.error)
            for values in zip(*(grid.ravel().tolist() for grid in grids), strict=True):
                rows.append({"plane": " ".join(plane), **dict(zip(names, values, strict=True))})
        Table([Column(name, name) for name in ("plane", *names)], rows).write(path)

    def plot(self, path: str | PathLike[str] | None = None, *, title: str = "") -> "Figure":
        """Draw the robot and the slices.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.
            title: The figure's title. By default the robot, any lost cable and the method.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            FileError: The file cannot be written, or its name has another ending.
        """
        from xacta.plots.workspace import plot_workspace

        lost = "".join(f", cable {self.robot.cable_names[cable]} lost" for cable in self.lost)
        title = title or f"{self.robot.name} at rest{lost}: {self.method!r}"
        return plot_workspace(path, self, title)

    def __repr__(self) -> str:
        columns = [
            Column("plane", "plane"),
            Column("inside", "inside\n[% of slice]", scale=100),
            Column("margin", "largest\nmargin [N]"),
            *([Column("barred", "lost to constraints\n[% of slice]", scale=100)] * bool(self.problem.constraints)),
            Column("band", "error band\n[% of inside]", scale=100),
            Column("error", "largest error\nin the band"),
        ]
        rows = [{"plane": " ".join(plane), **_summary(cut)} for plane, cut in self.slices.items()]
        if any(np.isnan(cut.error[cut.inside]).any() for cut in self.slices.values()):  # the largest error omits these
            columns.append(Column("failed", "not ok\n[% of inside]", scale=100))
        pose = ", ".join(f"{n} = {v:.4g}" for n, v in zip(self.robot.coordinates, self.pose, strict=True))
        lost = "".join(f"; cable {self.robot.cable_names[cable]} lost" for cable in self.lost)
        few = too_few_cables(self.robot.cables - len(self.lost), self.robot.dof)
        return f"{self.method!r} at rest, through {pose}{lost}\n{Table(columns, rows)}" + (few and f"\nNote: {few}")


def _summary(cut: Slice) -> dict[str, float]:
    def largest(values: Array) -> float:
        return float(np.fmax.reduce(values, axis=None, initial=np.nan))

    return {
        "inside": float(cut.inside.mean()),
        "margin": largest(cut.margin),
        "barred": float(((cut.margin > 0) & ~cut.inside).mean()),
        "band": float(cut.band.sum() / cut.inside.sum()) if cut.inside.any() else np.nan,
        "failed": float(np.isnan(cut.error[cut.inside]).mean()) if cut.inside.any() else np.nan,
        "error": largest(cut.error[cut.band]),
    }

"""A sketch of a robot at one pose."""

from collections.abc import Collection
from itertools import combinations
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.mechanics import Robot
from xacta.mechanics.kinematics import rotation
from xacta.mechanics.names import ANGLES
from xacta.plots.style import COLOURS, line_style, scaled


def attachment_points(robot: Robot, pose: Array) -> Array:
    """Where the cables meet the platform, in the world frame: one row a cable."""
    by_name = dict(zip(robot.coordinates, pose, strict=True))
    turned = ca.evalf(rotation(ca.DM([by_name.get(name, 0.0) for name in ANGLES]))).full()
    size = robot.dimension
    return np.asarray(pose[:size] + robot.attachments @ turned[:size, :size].T)


def draw_robot(axes: Any, robot: Robot, pose: Array, lost: Collection[int]) -> None:
    """Cables run straight from their anchors, and a lost one is dotted. `axes` are 3D for a robot in space."""
    points = attachment_points(robot, pose)
    everything = np.vstack([robot.anchors, points])
    size = np.ptp(everything, axis=0).max() or 1.0
    for cable, (anchor, point) in enumerate(zip(robot.anchors, points, strict=True)):
        colour = "0.6" if cable in lost else line_style(cable)["color"]
        axes.plot(*np.column_stack([anchor, point]), color=colour, ls=":" if cable in lost else "-", lw=1.1)
        axes.plot(*anchor[:, None], "s", color=colour, ms=4)
        neighbours = np.linalg.norm(robot.anchors - anchor, axis=1) < 0.08 * np.linalg.norm(anchor - point)
        if not neighbours[:cable].any():  # anchors that stand together share one label
            names = [robot.cable_names[k] + " (lost)" * (k in lost) for k in np.flatnonzero(neighbours).tolist()]
            place = anchor + 0.08 * (anchor - point)
            place[-1] += np.copysign(0.06 * size, anchor[-1] - point[-1])
            axes.text(*place, ", ".join(names), ha="center", va="center", fontsize=scaled(8))
    corners = np.unique(points, axis=0)
    for edge in combinations(corners, 2):
        axes.plot(*np.transpose(edge), color=COLOURS[-1], lw=0.7)
    axes.plot(*corners.T, "o", color=COLOURS[-1], ms=2 if len(corners) > 1 else 6)

    frame_scene(axes, robot, everything)


def frame_scene(axes: Any, robot: Robot, points: Array, room: float = 0.14, zoom: float = 0.78) -> None:
    """Show all `points` to scale and upright, with `room` around them as a share of their extent."""
    border = room * (np.ptp(points, axis=0).max() or 1.0)
    low, high = points.min(axis=0) - border, points.max(axis=0) + border
    for name, start, stop in zip("xyz", low, high, strict=False):
        axes.set(**{f"{name}lim": (start, stop), f"{name}label": f"{name} [m]"})
    if robot.dimension == 2:
        axes.set_aspect("equal")
        return
    axes.set_box_aspect(high - low, zoom=zoom)
    axes.view_init(elev=22, azim=-60)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=scaled(7), pad=0)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("white")
        axis.labelpad = 0
    if robot.gravity[2] > 0:  # so that down is down
        axes.invert_zaxis()
        axes.invert_yaxis()

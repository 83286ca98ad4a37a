"""Draw the README's picture of a cable robot: python -m validation.readme_picture [FILE.png]

The anchors, the motion and the tensions are those of the bundled `cogiro`. The frame, the winches and the load are
sketched, and the platform is drawn larger than life.
"""

import sys
from collections.abc import Sequence
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike

import xacta
from validation.paper.common import Array, save_small
from xacta.plots.robot import attachment_points
from xacta.plots.style import COLOURS, figure

PICTURE = Path(__file__).parents[1] / "docs/figures/cable-robot.png"
MOMENT = 5.0  # s
ENLARGED = 1.7
EYE, TARGET = np.array([-3.0, -25.0, 10.8]), np.array([-2.2, 0.0, 2.4])  # m
CORNER = np.array([7.65, 5.6, 5.75])  # of the frame, m
INK, STEEL, FLOOR, WOOD, MOTOR = "#26323D", "#B4BFCA", "#F1F4F7", "#D9AE72", "#5B6B7A"


def seen(points: ArrayLike) -> Array:
    """Points in space, in perspective from `EYE`."""
    ahead = (TARGET - EYE) / np.linalg.norm(TARGET - EYE)
    right = np.cross(ahead, [0, 0, 1]) / np.hypot(*ahead[:2])
    view = (np.asarray(points) - EYE) @ np.column_stack([right, np.cross(right, ahead), ahead])
    return np.asarray(np.linalg.norm(TARGET - EYE) * view[..., :2] / view[..., 2:])


def depth(points: ArrayLike) -> float:
    """A z-order that puts near things over far ones."""
    return float(100 - np.linalg.norm((np.reshape(points, (-1, 3)).mean(axis=0) - EYE)[:2]))


def line(axes: Axes, points: ArrayLike, colour: str, width: float, **style: Any) -> None:
    style.setdefault("zorder", depth(points))
    axes.plot(*seen(points).T, color=colour, lw=width, solid_capstyle="round", **style)


def prism(axes: Axes, end: Array, along: ArrayLike, colour: str, order: float, **style: Any) -> None:
    """The convex solid that the polygon `end` sweeps out, with the faces that the eye sees, lit from above."""
    other = end + np.asarray(along)
    centre = (end + other).mean(axis=0) / 2
    sides = (np.array([end[k - 1], end[k], other[k], other[k - 1]]) for k in range(len(end)))
    for face in (end, other, *sides):
        normal = np.cross(face[1] - face[0], face[2] - face[1])
        normal *= np.sign(normal @ (face[0] - centre)) / np.linalg.norm(normal)
        if normal @ (EYE - face[0]) > 0:
            shade = np.array(to_rgb(colour)) * (0.8 + 0.2 * normal @ [-0.3, -0.45, 0.84])
            axes.add_patch(Polygon(seen(face), fc=shade, **{"ec": shade, "lw": 0.4, "zorder": order} | style))


def square(centre: ArrayLike, x: float, y: float, turn: float = 0) -> Array:
    """A level rectangle of those half widths."""
    corners = np.array([-x - y * 1j, x - y * 1j, x + y * 1j, -x + y * 1j]) * np.exp(turn * 1j)
    return np.asarray(np.asarray(centre) + np.column_stack([corners.real, corners.imag, np.zeros(4)]))


def draw_frame(axes: Axes) -> None:
    x, y, z = CORNER
    axes.add_patch(Polygon(seen(square([0, 0, 0], x + 0.7, y + 0.9)), color=FLOOR, zorder=0))
    top = square([0, 0, z], x, y)
    for k, corner in enumerate(top):
        foot = corner * [1, 1, 0]
        prism(axes, square(foot, 0.4, 0.4), [0, 0, 0.08], STEEL, depth(foot) - 2)
        prism(axes, square(foot, 0.11, 0.11), [0, 0, z], STEEL, depth(foot) - 1)
        if k != 1:  # the front beam would cross the cables
            line(axes, [top[k - 1], corner], STEEL, 3, zorder=1)


def draw_winch(axes: Axes, anchor: Array, colour: str) -> Array:
    """A motor and a drum on the floor, and the cable from there up to its pulley. Returns the drum's place."""
    inward = -np.sign(anchor) * [1, 0, 0]
    second = np.argmax(CORNER[:2] - np.abs(anchor[:2])) == 0  # of the two winches in its corner
    drum = np.sign(anchor) * CORNER * [1, 1, 0] + (2.3 if second else 0.85) * inward + [0, 0, 0.38]
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)[:, None]
    ring = np.cos(angle) * np.cross(inward, [0, 0, 1]) + np.sin(angle) * np.array([0, 0, 1])
    parts = [
        (-0.34, 0.06, 0.38, MOTOR),
        (-0.28, 0.56, 0.28, colour),
        (0.28, 0.06, 0.38, MOTOR),
        (0.34, 0.5, 0.2, MOTOR),
    ]
    for start, length, radius, paint in parts:
        end = drum + start * inward
        prism(axes, end + radius * ring, length * inward, paint, depth(end + length / 2 * inward))
    line(axes, [drum + np.array([0, 0, 0.28]), anchor], colour, 1.0, zorder=depth(drum) + 0.5)
    line(axes, [np.sign(anchor) * CORNER, anchor], STEEL, 3, zorder=199)
    axes.plot(*seen(anchor), "o", ms=6.5, mfc="white", mec=colour, mew=1.8, zorder=200)
    return np.asarray(drum)


def draw_platform(axes: Axes, pose: Array) -> Array:
    """An open box with a crate below it, and their shadow. Returns the crate's place."""
    origin, half, turn = pose[:3], ENLARGED / 2, pose[5]
    low, high = square(origin, half, half, turn), square(origin + np.array([0, 0, ENLARGED]), half, half, turn)
    crate = origin - [0, 0, 1.5]
    axes.add_patch(Polygon(seen(square(origin * [1, 1, 0], half, half, turn)), color="#DCE2E8", zorder=1))
    prism(axes, square(crate, 0.6, 0.5, turn), [0, 0, 0.85], WOOD, depth(origin) - 3, ec="#8A6738", lw=0.7)
    for corner in square(crate + np.array([0, 0, 0.85]), 0.5, 0.4, turn):
        line(axes, [corner, origin], INK, 0.8, zorder=depth(origin) - 2.5)
    prism(axes, low, [0, 0, 0.08], "#8FA0B0", depth(origin) - 2)
    for k, ring in product(range(4), (low, high)):
        line(axes, [ring[k - 1], ring[k]], INK, 2)
        line(axes, [low[k], high[k]], INK, 2)
    return np.asarray(crate)


def label(axes: Axes, text: str, point: ArrayLike, offset: tuple[float, float]) -> None:
    leader = {"arrowstyle": "-", "color": INK, "lw": 0.7, "shrinkA": 1, "shrinkB": 1}
    style: dict[str, Any] = {"ha": "center", "va": "center", "color": INK, "fontsize": 11.5, "zorder": 300}
    axes.annotate(text, tuple(seen(point)), offset, textcoords="offset points", arrowprops=leader, **style)


def draw_robot(axes: Axes, robot: xacta.Robot, poses: Array, now: int) -> None:
    pose = poses[now]
    ends = pose[:3] + ENLARGED * (attachment_points(robot, pose) - pose[:3])
    draw_frame(axes)
    drums = []
    for anchor, end, colour in zip(robot.anchors, ends, COLOURS, strict=True):
        drums.append(draw_winch(axes, anchor, colour))
        line(axes, [anchor, end], colour, 1.5)
        axes.plot(*seen(end), "o", ms=4, color=colour, zorder=depth(end) + 1)
    crate = draw_platform(axes, pose)

    track = poses[:, :3] - [0, 0, 1.05]
    line(axes, track[:-60], MOTOR, 1.2, ls=(0, (3, 2.5)), zorder=2)
    axes.plot(*seen(track[0]), "o", ms=4.5, color=MOTOR, zorder=2)
    axes.plot(*seen(track[-1]), "v", ms=7, color=MOTOR, zorder=2)

    label(axes, "frame", [-2.5, CORNER[1], CORNER[2]], (14, 20))
    label(axes, "cable", 0.55 * robot.anchors[4] + 0.45 * ends[4], (-14, 26))
    label(axes, "platform", pose[:3] + ENLARGED * np.array([0, 0.5, 1]), (0, 22))
    label(axes, "load", crate + np.array([0.3, -0.5, 0.3]), (22, -40))
    label(axes, "motion", track[900], (-44, -4))
    label(axes, "winch", drums[0] + np.array([0.8, 0, 0.1]), (42, 10))
    axes.set_aspect("equal")
    axes.margins(0.01)
    axes.set_axis_off()


def draw_series(axes: Axes, title: str, unit: str, t: Array, values: Array, now: int, colours: Sequence[str]) -> None:
    for series, colour in zip(values.T, colours, strict=True):
        axes.plot(t, series, color=colour, lw=1.5)
        axes.plot(t[now], series[now], "o", ms=3.5, color=colour)
    axes.axvline(t[now], color=STEEL, lw=0.8, zorder=0)
    axes.set_title(title, loc="left", color=INK, fontsize=11.5, fontweight="bold")
    axes.set(xlim=(t[0], t[-1]), xticks=[t[0], t[-1]])
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.yaxis.set_major_formatter(f"{{x:g}} {unit}")
    axes.locator_params(axis="y", nbins=3, integer=True)
    axes.tick_params(color=STEEL, labelcolor=MOTOR)
    axes.spines[:].set_color(STEEL)
    axes.grid(False)


def draw(path: Path) -> None:
    robot = xacta.load_robot("cogiro")
    samples = robot.along(xacta.load_trajectory("cogiro"))
    results = xacta.Solver(robot.problem()).solve_many(samples.W, samples.w)
    t, now = samples.t, int(np.searchsorted(samples.t, MOMENT))
    with figure(None, 11, 4.6, layout=None) as drawing:
        draw_robot(drawing.add_axes((0.0, 0.02, 0.69, 0.93)), robot, samples.q, now)
        above, below = (drawing.add_axes((0.745, foot, 0.23, tall)) for foot, tall in ((0.68, 0.23), (0.08, 0.33)))
        draw_series(above, "In: the platform's motion", "m", t, samples.q[:, :3], now, [MOTOR] * 3)
        for name, end in zip("xyz", samples.q[-1], strict=False):
            above.annotate(
                name,
                (t[-1], end),
                (4, {"y": 2, "z": -3}.get(name, 0)),
                textcoords="offset points",
                va="center",
                color=MOTOR,
            )
        draw_series(below, "Out: each cable's tension", "N", t, results.tension, now, COLOURS)
        arrow = {"arrowstyle": "-|>", "color": INK, "lw": 1.6, "mutation_scale": 16}
        above.annotate("", (0.86, 0.485), (0.86, 0.63), "figure fraction", arrowprops=arrow)
        drawing.text(0.872, 0.565, "xacta", color=INK, fontsize=11.5, va="center")
    drawing.savefig(image := BytesIO(), format="png")
    save_small(image.getvalue(), path)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else PICTURE)

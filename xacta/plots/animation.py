"""A simulated robot in motion, beside its tensions and its error. Matplotlib draws it, so it needs no screen."""

from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, QhullError

from xacta.arrays import Array
from xacta.plots.animation_files import FRAME_RATE, Frame, check_video, write_video
from xacta.plots.robot import frame_scene
from xacta.plots.series import BINS
from xacta.plots.simulation import draw_error, draw_slip, draw_true_tensions
from xacta.plots.style import COLOURS, figure, line_style
from xacta.plots.tensions import NOT_OK
from xacta.progress import Progress, progress_bar

if TYPE_CHECKING:
    from xacta.simulation.simulation import Record, Simulation

SHORTEST, LONGEST = 3.0, 12.0  # s of video
WIDTH, HEIGHT = 8.0, 4.2  # inches, at 100 pixels each

Points = Callable[[int], tuple[Array, Array]]  # the anchors and the attachments at a sample


def animate(
    path: str | PathLike[str],
    simulation: "Simulation",
    record: "Record",
    title: str,
    points: Points,
    progress: Progress | None,
) -> None:
    check_video(Path(path))
    duration = simulation.t[-1] - simulation.t[0]
    playing = float(np.clip(duration, SHORTEST, LONGEST))
    samples = np.linspace(0, len(simulation.t) - 1, round(playing * FRAME_RATE)).round().astype(int).tolist()
    places = np.array([points(sample) for sample in samples])[..., : simulation.plant.dimension]
    with figure(None, WIDTH, HEIGHT, layout=None) as drawing, progress_bar("Drawing", progress) as report:
        drawing.set_dpi(100)
        scene = _Scene(drawing, simulation, record, title, places, duration / playing)

        def frames() -> Iterator[Frame]:
            for done, (sample, (anchors, attachments)) in enumerate(zip(samples, places, strict=True), start=1):
                yield scene.frame(sample, anchors, attachments)
                report(done, len(samples))

        write_video(Path(path), frames())


class _Scene:
    """What stands still is drawn once. `places` are the anchors and the attachments of every frame."""

    def __init__(
        self, drawing: Figure, simulation: "Simulation", record: "Record", title: str, places: Array, speed: float
    ) -> None:
        self._simulation, self._canvas, robot = simulation, drawing.canvas, simulation.plant
        self._intact, self._carried = record.intact, [list(base.cables) for base in record.model.bases]
        size, self._speed = robot.dimension, "" if abs(speed - 1) < 0.01 else f", at {speed:.2g} × real speed"
        place = (0.0, 0.0, 0.54, 0.95) if size == 3 else (0.08, 0.12, 0.46, 0.73)
        axes: Any = drawing.add_axes(place, projection="3d" if size == 3 else None)
        self._stride = 1 + len(simulation.t) // BINS
        path = simulation.q_desired[:: self._stride, :size]
        shown = np.vstack([places.reshape(-1, size), path])
        is_flat = np.ptp(shown[:, -1]) < np.ptp(shown, axis=0).max() / 2
        frame_scene(axes, robot, shown, room=0.04, zoom=0.98 if is_flat else 0.88)
        axes.plot(*path.T, color="0.55", lw=0.9, ls="--")
        for base in self._carried:
            axes.plot(*places[0, 0, base].T, color="0.85", lw=4)  # where it stood
        drawing.text(0.01, 0.98, shorten(title, 115, placeholder=" …"), va="top")

        def line(**style: Any) -> Any:
            return axes.plot(*np.zeros((size, 1)), animated=True, **style)[0]

        self._bases = [line(color="0.45", lw=4) for _ in self._carried]
        self._trail = line(color=COLOURS[-1], lw=0.9)
        self._cables = [
            line(color=line_style(k)["color"], marker="s", ms=3.5, markevery=[0]) for k in range(robot.cables)
        ]
        self._edges = _edges(robot.attachments)
        self._platform = line(color=COLOURS[-1], lw=0.8, marker="o", ms=2 if robot.attachments.any() else 7)
        self._clock = drawing.text(0.01, 0.93, "", va="top", animated=True)
        self._cursors = self._add_panels(drawing)
        self._greatest = simulation.tension.max() or 1.0
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(drawing.bbox)  # type: ignore[attr-defined]

    def _add_panels(self, drawing: Figure) -> list[Any]:
        simulation, t = self._simulation, self._simulation.t
        grid = {"left": 0.68, "right": 0.98, "top": 0.9, "bottom": 0.11, "hspace": 0.14}
        ratios = [1.6, 1] + [1] * bool(self._carried)
        panels = drawing.subplots(len(ratios), sharex=True, height_ratios=ratios, gridspec_kw=grid)
        draw_true_tensions(panels[0], simulation)
        draw_error(panels[1], t, 1e3 * simulation.position_error, "error [mm]")
        if self._carried:
            draw_slip(panels[2], simulation)
        panels[-1].set(xlabel="time [s]", **({"xlim": (t[0], t[-1])} if t[-1] > t[0] else {}))
        drawing.align_ylabels(panels)
        return [panel.axvline(t[0], color="0.2", lw=1, animated=True) for panel in panels]

    def frame(self, sample: int, anchors: Array, attachments: Array) -> Frame:
        """A cable is as thick as its tension. One that is broken or off is grey and dotted."""
        simulation, time = self._simulation, self._simulation.t[sample]
        for base, post in zip(self._carried, self._bases, strict=True):
            _move(post, anchors[base])
        for k, cable in enumerate(self._cables):
            _move(cable, np.array([anchors[k], attachments[k]]))
            cable.set_linewidth(0.6 + 2.2 * simulation.tension[sample, k] / self._greatest)
            if not self._intact[sample, k]:
                cable.set(color="0.5", linestyle=":", linewidth=1)
        trail = [*range(0, sample, self._stride), sample]
        _move(self._trail, simulation.q[trail, : anchors.shape[1]])
        _move(self._platform, np.vstack([attachments, np.full(anchors.shape[1], np.nan)])[self._edges])
        for cursor in self._cursors:
            cursor.set_xdata([time, time])
        self._clock.set_text(f"t = {time:.2f} s{self._speed}")
        if simulation.diverged and sample == len(simulation.t) - 1:
            self._clock.set(text=f"diverged at {time:g} s", color=NOT_OK)
        self._canvas.restore_region(self._background)  # type: ignore[attr-defined]
        for artist in (*self._bases, self._trail, *self._cables, self._platform, *self._cursors, self._clock):
            self._canvas.figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())[..., :3]  # type: ignore[attr-defined]


def _edges(attachments: Array) -> list[int]:
    """The platform's outline as one line through the attachments, by their indices. −1 lifts the pen."""
    corners = np.unique(attachments, axis=0, return_index=True)[1]
    try:
        faces = corners[ConvexHull(attachments[corners]).simplices].tolist()
    except QhullError:  # it is flat
        faces = [[first, second] for first in corners.tolist() for second in corners.tolist() if first <= second]
    return [index for face in faces for index in (*face, face[0], -1)]


def _move(line: Any, points: Array) -> None:
    (line.set_data_3d if points.shape[1] == 3 else line.set_data)(*points.T)

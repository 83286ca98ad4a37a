"""Renew the pictures of the tutorial and the gallery, by running them. `make pictures` calls this."""

import contextlib
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import xacta
from tests.manual.gallery import GALLERY, run_example
from tests.manual.tutorial import PAGE, follow

FIGURES = Path(__file__).resolve().parent


def sketch(robot: xacta.Robot, path: str) -> None:
    """The tutorial's robot, as its designer would note it down."""
    middle = np.array([0, 1.5])
    ends = middle + robot.attachments
    with plt.rc_context({"path.sketch": (1, 120, 8), "font.size": 10}):
        figure, axes = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
        axes.fill(*robot.anchors.T, color="0.96")
        axes.fill(*ends.T, facecolor="#56B4E9", edgecolor="black", zorder=3)
        for number, (anchor, end) in enumerate(zip(robot.anchors, ends, strict=True), 1):
            axes.plot(*np.transpose([anchor, end]), "k-o", linewidth=1.2, markersize=4, zorder=4)
            beside = anchor + np.array([0, 0.18 if anchor[1] else -0.18])
            axes.text(*beside, f"anchor {number}: ({anchor[0]:g}, {anchor[1]:g})", ha="center", va="center")

        def note(text: str, target: object, place: tuple[float, float]) -> None:
            arrow = {"arrowstyle": "->", "color": "0.35"}
            axes.annotate(text, target, place, ha="center", va="center", arrowprops=arrow, zorder=5)

        def frame(origin: np.ndarray, size: float) -> None:
            for name, tip in zip("xy", size * np.eye(2), strict=True):
                axes.arrow(*origin, *tip, head_width=0.05, color="#D55E00", zorder=5)
                axes.text(*(origin + tip * (1 + 0.17 / size)), name, color="#D55E00", ha="center", va="center")

        frame(np.zeros(2), 0.35)
        frame(middle, 0.35)
        x, y = robot.attachments[1]
        note(f"attachment 2:\n({x:g}, {y:g})", ends[1], (1.35, 1.65))
        note(f"platform:\n{robot.mass:g} kg", middle - [0.1, 0], (-1.2, 1.5))
        note("gravity", (2.35, 1.1), (2.35, 1.9))
        axes.text(0, -0.18, "the world's origin", ha="center", va="center")
        axes.text(0, 2.7, f"each cable: {robot.lower[0]:g} to {robot.upper[0]:g} N", ha="center")
        axes.set(aspect="equal", xlim=(-2.7, 2.7), ylim=(-0.35, 3.35))
        axes.axis("off")
        figure.savefig(path, dpi=120)


def keep(drawn: str, name: str) -> None:
    """Copy a picture to the manual with a palette, which makes the file much smaller."""
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(256).save(FIGURES / name, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _, names = follow(PAGE.read_text(encoding="utf-8"))
        sketch(names["robot"], "sketch.png")
        keep("sketch.png", "tutorial-sketch.png")
        keep("workspace.png", "tutorial-workspace.png")
        keep("constrained.png", "tutorial-tensions.png")
        for example in GALLERY:
            run_example(example)
            picture = f"{Path(example).stem}.png"
            keep(picture, picture)

"""Frames as a GIF, by Pillow, or as an MP4, by the program ffmpeg."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from xacta.atomic import write_atomically
from xacta.errors import FileError

Frame: TypeAlias = NDArray[np.uint8]  # rows, columns, and red, green and blue
FRAME_RATE = 25
LAST_FRAME = 1000  # ms for which a GIF rests before it starts again


def check_video(path: Path) -> None:
    if path.suffix.lower() not in (".gif", ".mp4"):
        raise FileError(f"cannot write the video {path}: the name must end in .gif or .mp4")
    if path.suffix.lower() == ".mp4" and not shutil.which("ffmpeg"):
        raise FileError(f"cannot write {path}: MP4 needs the program ffmpeg. Install it, or name a .gif file")


def write_video(path: Path, frames: Iterator[Frame]) -> None:
    with write_atomically(path) as temporary:
        if path.suffix.lower() == ".gif":
            _write_gif(temporary, frames)
        elif complaint := _write_mp4(temporary, frames):
            raise FileError(f"cannot write {path}: ffmpeg failed: {complaint}")


def _write_gif(path: Path, frames: Iterator[Frame]) -> None:
    """All frames share one palette, so that the file needs to hold only what changes."""
    from PIL import Image, ImageColor

    from xacta.plots.style import COLOURS

    inks = [(ImageColor.getrgb(colour), 6) for colour in (*COLOURS, "red")] + [((0, 0, 0), 18)]
    tints = np.vstack([np.linspace(ink, (255, 255, 255), count) for ink, count in inks])  # for the edges of lines
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.unique(tints.round().astype(np.uint8), axis=0).tobytes())
    images = [Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE) for each in frames]
    durations = [1000 // FRAME_RATE] * (len(images) - 1) + [LAST_FRAME]
    images[0].save(path, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)


def _write_mp4(path: Path, frames: Iterator[Frame]) -> str:
    """Returns what went wrong, if anything did."""
    first = next(frames)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.shape[1]}x{first.shape[0]} -r {FRAME_RATE} -i -"
    command = ["ffmpeg", *f"-y -loglevel error {source} -pix_fmt yuv420p -f mp4".split(), f"file:{path}"]
    with tempfile.TemporaryFile() as log:
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as encoder:
            assert encoder.stdin is not None
            for frame in chain([first], frames):
                encoder.stdin.write(frame.tobytes())
        log.seek(0)
        said = " ".join(log.read().decode(errors="replace").split())
    return (said or f"exit code {encoder.returncode}") if encoder.returncode else ""

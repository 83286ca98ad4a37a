"""What the exported example's whole step costs, from motor angles to motor commands."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import xacta
from validation import cortex_m

HERE = Path(__file__).parent
SOURCES = (HERE / "controller.c", HERE / "follow.c")
COUNTS = 2**17  # of an encoder, in one turn of its motor
CASES = {"ntnu": ("circle-inside", 2e4), "ipanema": ("ipanema", 1e5), "cogiro": ("cogiro", 8e5)}  # trajectory, EA in N
WINCH = xacta.Winch(0.05, 3, 1.5e-3, 2e-3, 0.1, 2, dead_length=0.8, radius_per_turn=2e-4)  # it uses every term


@dataclass(frozen=True)
class OnCortex:
    """Flash in bytes, and instructions. `start` has the search for the pose, and `warm` every period but the first."""

    flash: int
    start: int
    warm: list[int]
    has_heap: bool


def prepare(folder: Path, name: str, precision: str, has_winches: bool = True, rows: slice = slice(None)) -> list[str]:
    """Export, write the samples, and return the compiler's flags. Each encoder reads the last period's command."""
    (path, stiffness), plain, method = CASES[name], xacta.load_robot(name), xacta.EAC(gamma=1e4)
    machine = xacta.Distributor(plain.replace(winches=WINCH, axial_stiffness=stiffness), method)
    run = machine.run(xacta.load_trajectory(path))[rows]
    (machine if has_winches else xacta.Distributor(plain, method)).export(folder, precision=precision)
    last, count = run[np.maximum(np.arange(len(run)) - 1, 0)], 2 * np.pi / COUNTS
    readings = np.round(last.motor_angle / count) * count, last.motor_speed, last.tension
    np.hstack([run.q, run.qd, run.qdd, *readings]).astype("<f4" if precision == "single" else "<f8").tofile(
        folder / "samples.bin"
    )
    return ["-I.", f"-DSAMPLES={len(run)}", *["-DPLAIN"] * (not has_winches)]


def microseconds(name: str, flags: str, rounds: int) -> tuple[float, float]:
    """A warm `tda_step` of the robot without winches, and its whole step. The two programs take turns."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = Path(scratch, "plain"), Path(scratch, "whole")
        for has_winches, folder in enumerate(folders):
            given = prepare(folder, name, "double", bool(has_winches))
            cortex_m.run(folder, "cc", *flags.split(), *given, "tda.c", *SOURCES, "-lm", "-o", "follow")
        seconds = [[float(cortex_m.run(each, each / "follow")) for each in folders] for _ in range(rounds)]
    plain, whole = 1e6 * np.median(seconds, axis=0)
    return plain, whole


def on_cortex(folder: Path, name: str, rows: slice = slice(None)) -> OnCortex:
    given = prepare(folder, name, "single", rows=rows)
    cortex_m.run(folder, *cortex_m.GCC, "-fdata-sections", *given, "-c", SOURCES[0])
    cortex_m.run(folder, *cortex_m.GCC, *cortex_m.STRICT, "-c", "tda.c")
    objects = "tda.o", "controller.o"
    done = cortex_m.emulate(folder, *given, f"-DCLOCK_SHIFT={cortex_m.CLOCK_SHIFT}", SOURCES[1], *objects)
    if done.returncode:
        raise RuntimeError(f"the example braked or lost its pose on {name} (exit code {done.returncode})")
    start, _, *warm = map(int, done.stdout.split())
    flash = cortex_m.flash(folder, "begin", "period", objects=objects)
    return OnCortex(flash, start, warm, "alloc" in cortex_m.run(folder, "arm-none-eabi-nm", "alone.elf"))

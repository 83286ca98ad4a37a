"""Where the time of a warm call goes, by sampling which block of the export is running."""

import subprocess
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

import xacta
from validation import pages
from validation.benchmark.contenders import HERE
from validation.benchmark.trajectories import GAMMA, INSIDE, OUTSIDE, samples_of
from xacta import newton
from xacta.symbolic.program import STOP

CASES = {  # robot, trajectory, and whether the wrench is noisy
    "Smooth, inside": ("ntnu", INSIDE, False),
    "Noisy, inside": ("ntnu", INSIDE, True),
    "Noisy, outside": ("ntnu", OUTSIDE, True),
    "No-slip, smooth, inside": ("ntnu-mobile", INSIDE, False),
}
PARTS = {  # a block belongs to the first part with a pattern that fits its name
    "Copying W and masking the traps": STOP,
    "Screening the input and the parameters": "begin",
    "Starting a stage, and μ": "*_start start_second warm_second follow_* switch",
    "Newton directions": "count *direction *solve",
    "Corrections": "*correct* keep_*",
    "Accepting an answer, and extrapolating": "accept*",
    "Verifying the output": "finish answer deliver",
    "Relaxing, and steps between directions": "*",
}


def shares(robot: str, path: str, noisy: bool, flags: str) -> dict[str, float]:
    """Each part's share of the time."""
    solver = xacta.Solver(xacta.load_robot(robot).problem(), xacta.EAC(gamma=GAMMA))
    W, w = samples_of(path, noisy)
    with tempfile.TemporaryDirectory() as name:
        solver.export(folder := Path(name))
        options = [*flags.split(), f"-DSAMPLES={len(W)}", f"-I{folder}"]
        subprocess.run(["cc", *options, HERE / "profile.c", "-lm", "-o", folder / "profile"], check=True)
        given = np.hstack([W.reshape(len(W), -1), w]).tobytes()
        printed = subprocess.run([folder / "profile"], input=given, capture_output=True, check=True).stdout
    counts, found = np.array(printed.split(), dtype=float), dict.fromkeys(PARTS, 0.0)
    for block, share in zip(
        [*newton.build(solver._engine.specification.declaration).blocks, STOP], counts / counts.sum(), strict=True
    ):
        found[next(part for part, names in PARTS.items() if any(fnmatchcase(block, x) for x in names.split()))] += share
    return found


def table(flags: str) -> str:
    columns = [shares(*case, flags) for case in CASES.values()]
    return pages.table(("Part", *CASES), [(part, *(f"{each[part]:.0%}" for each in columns)) for part in PARTS])

"""Run full-size exports through FMPy and Octave, on moves that leave the workspace and lose a cable.

    python -m validation.formats [--docs]

It first runs the manual's examples. It fails if a status differs from Python's, or a tension by more than `TOLERANCE`.
"""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fmpy  # type: ignore[import-untyped]
import numpy as np
from fmpy.validation import validate_fmu  # type: ignore[import-untyped]

import xacta
from validation.formats.tools import Unit, octave
from validation.pages import DOCS, hardware, report, table
from xacta.arrays import Array

TOLERANCE = {"double": 1e-9, "single": 1e-3}  # of the tension range
PERIOD = 1e-3  # s
LOST = 1  # the cable's index. It is lost after three quarters of the move
OUT_OF_COGIRO = Path(__file__).parents[2] / "tests/data/cogiro-out.toml"
CASES: list[tuple[str, str | Path, float | None, str]] = [  # robot, trajectory, rate limit in N/s, precision
    ("ntnu", "circle-outside", None, "double"),
    ("ntnu-mobile", "base", 500, "double"),
    ("cogiro", OUT_OF_COGIRO, None, "double"),
    ("cogiro", OUT_OF_COGIRO, 15_000, "double"),
    ("ntnu", "circle-outside", 500, "single"),
]


def in_python(distributor: xacta.Distributor, motion: Array, active: Array) -> tuple[Array, Array]:
    results = []
    for sample, switches in zip(motion, active, strict=True):
        distributor.set(active=switches)
        results.append(distributor.step(*sample))
    return np.array([each.tension for each in results]), np.array([each.status for each in results])


def in_fmpy(archive: Path, motion: Array, active: Array) -> tuple[Array, Array]:
    if problems := validate_fmu(str(archive)):
        raise RuntimeError(problems)
    unit = Unit(Path(fmpy.extract(archive, archive.with_suffix("")))).start()
    tensions, statuses = [], []
    for (pose, velocity, acceleration), switches in zip(motion, active, strict=True):
        tensions.append(unit.step(PERIOD, pose=pose, velocity=velocity, acceleration=acceleration, active=switches))
        statuses.append(unit["status"][0])
    return np.array(tensions), np.array(statuses)


def in_octave(folder: Path, motion: Array, active: Array) -> tuple[Array, Array]:
    script = "tda_build; solver = tda_solver(); [out.tension, out.status] = solver.step(q, qd, qdd, 'active', active);"
    out = octave(folder, script, q=motion[:, 0].T, qd=motion[:, 1].T, qdd=motion[:, 2].T, active=active.T)
    return out["tension"].T, out["status"]


def measure(folder: Path, case: tuple[str, str | Path, float | None, str]) -> Iterator[tuple[Any, bool]]:
    """The cells of one row, each with whether it passes."""
    name, path, max_rate, precision = case
    robot, trajectory = xacta.load_robot(name), xacta.load_trajectory(path)
    trajectory = trajectory.at(np.arange(0, trajectory.t[-1], PERIOD))
    motion = np.stack([trajectory.values(robot.coordinates, order) for order in range(3)], axis=1)
    active = np.ones((len(motion), robot.cables))
    active[3 * len(motion) // 4 :, LOST] = 0
    distributor = xacta.Distributor(robot, max_rate=max_rate)
    (archive,) = distributor.export(folder, precision=precision, format="fmu")
    distributor.export(folder, precision=precision, format="mex")
    expected, statuses = in_python(distributor, motion, active)
    for cell in (name, f"{max_rate:,} N/s" if max_rate else "none", precision, f"{len(motion):,}"):
        yield cell, True
    for tension, status in (in_fmpy(archive, motion, active), in_octave(folder, motion, active)):
        difference = np.abs(tension - expected).max()
        same = status == statuses if precision == "double" else (status <= 1) == (statuses <= 1)
        is_close = difference <= TOLERANCE[precision] * (robot.upper - robot.lower).min()
        yield (
            f"{difference:.0e} N" + ("" if same.all() else f", {(~same).sum()} other statuses"),
            is_close and same.all(),
        )


def run_the_manuals_examples() -> None:
    page = (DOCS / "formats.md").read_text(encoding="utf-8")
    python, matlab = (re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)[0] for language in ("python", "matlab"))
    with TemporaryDirectory() as scratch, chdir(scratch):
        for command in re.findall(r"^    (xacta .*)$", page, re.MULTILINE):
            subprocess.run(
                [sys.executable, "-m", *command.split()], check=True, env=os.environ | {"PYTHONPATH": str(DOCS.parent)}
            )
        exec(python, {})
        print(octave(Path("out-mex"), f"{matlab}\ntda_example")["printed"])


def main() -> int:
    warnings.simplefilter("error", xacta.errors.XactaWarning)
    run_the_manuals_examples()
    rows = []
    for case in CASES:
        with TemporaryDirectory() as scratch:
            rows.append(list(measure(Path(scratch), case)))
            version = octave(Path(scratch), "out.version = version();")["version"]
    heads = ("Robot", "Rate limit", "Precision", "Samples", "FMU", "MEX")
    measured = table(heads, ([cell for cell, _ in row] for row in rows))
    report("formats.md", formats=f"{measured}\n\nFMPy {fmpy.__version__} and Octave {version} on {hardware()}.")
    return 0 if all(passes for row in rows for _, passes in row) else 1


if __name__ == "__main__":
    sys.exit(main())

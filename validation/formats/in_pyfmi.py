"""Run the FMU in PyFMI, whose loader and master share nothing with FMPy's.

    python -m validation.formats.in_pyfmi [PYTHON]

PYTHON is one that has PyFMI. By default, micromamba installs one from conda-forge into a temporary folder.
The move exceeds `max_error` twice. PyFMI must run it to its end, and record what Python gives.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import xacta

TOLERANCE = 1e-9  # N
FMI2_ERROR = 3


def installed(folder: Path) -> str:
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba, or name a Python that has PyFMI.")
    channel = "--override-channels", "--channel", "conda-forge"
    subprocess.run(["micromamba", "create", "--yes", "--quiet", "--prefix", folder, *channel, "pyfmi"], check=True)
    return str(folder / "bin/python")


def checks(python: str, folder: Path) -> dict[str, bool]:
    robot, move = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside")
    move = move.at(np.arange(1400) * 1e-3)
    distributor = xacta.Distributor(robot, max_error=0.05)
    distributor.export(folder, format="fmu")
    motion = [move.values(robot.coordinates, order) for order in range(3)]
    names = [f"{name}[{k + 1}]" for name in ("pose", "velocity", "acceleration") for k in range(robot.dof)]
    np.savez(folder / "given.npz", names=names, rows=np.column_stack([move.t, *motion]))
    subprocess.run([python, "-I", Path(__file__).with_name("pyfmi_session.py")], cwd=folder, check=True)

    expected = distributor.run(move)
    with np.load(folder / "out.npz") as out:
        print(f"PyFMI {out['version']}")
        if len(out["time"]) != len(move):
            return {f"it ends after {len(out['time']):,} of {len(move):,} samples": False}
        tension = np.column_stack([out[f"tension[{k + 1}]"] for k in range(robot.cables)])
        difference = np.abs(tension[1:] - expected.tension[:-1]).max()  # a step's outputs are recorded at its end
        spells = int((expected.ok[:-1] & ~expected.ok[1:]).sum())
        messages = (folder / "log.txt").read_text().count("EXCESSIVE_ERROR at")
        return {
            f"the tensions of {len(move):,} samples are within {difference:.0e} N": difference < TOLERANCE,
            "every status is Python's": np.array_equal(out["status"][1:], expected.status[:-1]),
            f"ok is false on the same {(~expected.ok).sum()} samples": np.array_equal(out["ok"][1:], expected.ok[:-1]),
            f"the log has {messages} messages for {spells} spells that are not ok": messages == spells > 0,
            "a step past the stop time is an error": out["overstepped"] == FMI2_ERROR,
        }


def main() -> int:
    with TemporaryDirectory() as scratch:
        python = str(Path(sys.argv[1]).absolute()) if sys.argv[1:] else installed(Path(scratch, "pyfmi"))
        found = checks(python, Path(scratch))
    for claim, holds in found.items():
        print("ok    " if holds else "FAILED", claim)
    return 0 if all(found.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

"""python -m validation.cortex_m [--docs]: the footprint table of the embedding guide."""

import sys
import tempfile
from pathlib import Path

import xacta
from validation import cortex_m, pages

CASES = (
    ("ntnu", xacta.EAC(gamma=1e4), "single"),
    ("ntnu-mobile", xacta.EAC(gamma=1e4), "single"),
    ("ntnu", xacta.NTNU(), "single"),
    ("ntnu", xacta.EAC(gamma=1e4), "double"),
)


def main() -> int:
    if not cortex_m.available():
        sys.exit("Install gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.")
    rows, passed = [], True
    for name, method, precision in CASES:
        robot, trajectory = xacta.load_robot(name), xacta.load_trajectory("circle-outside")
        with tempfile.TemporaryDirectory() as folder:
            xacta.Solver(robot.problem(), method).export(
                folder, precision=precision, robot=robot, trajectory=trajectory
            )
            found = cortex_m.measure(Path(folder))
        sizes = (f"{size / 1000:.1f} kB" for size in (found.solver_flash, found.step_flash, found.stack, found.state))
        rows.append((name, type(method).__name__, precision, *sizes, "passed" if found.passed else found.output))
        passed &= found.passed
    heads = ("Robot", "Method", "Precision", "Flash, solver", "With mechanics", "Stack", "State", "Self-test")
    pages.report("embedding.md", footprint=pages.table(heads, rows))
    return not passed


if __name__ == "__main__":
    sys.exit(main())

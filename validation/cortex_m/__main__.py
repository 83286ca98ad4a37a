"""python -m validation.cortex_m [--docs]: the footprint table of the embedding guide."""

import sys
import tempfile
from pathlib import Path

import xacta
from validation import cortex_m, pages

EAC = xacta.EAC(gamma=1e4)
CASES = (  # robot, method, rate limit in N/s, precision, generator
    ("ntnu", EAC, None, "single", "xacta"),
    ("ntnu", EAC, 2000, "single", "xacta"),
    ("ntnu-mobile", EAC, None, "single", "xacta"),
    ("ntnu", xacta.NTNU(), None, "single", "xacta"),
    ("ntnu", EAC, None, "double", "xacta"),
    ("ntnu", EAC, None, "single", "casadi"),
)


def main() -> int:
    if not cortex_m.available():
        sys.exit("Install gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.")
    rows, passed = [], True
    for name, method, max_rate, precision, generator in CASES:
        robot, trajectory = xacta.load_robot(name), xacta.load_trajectory("circle-outside")
        with tempfile.TemporaryDirectory() as folder:
            distributor = xacta.Distributor(robot, method, max_rate=max_rate)
            distributor.export(folder, precision=precision, trajectory=trajectory, generator=generator)
            found = cortex_m.measure(Path(folder))
        sizes = (f"{size / 1000:.1f} kB" for size in (found.solver_flash, found.step_flash, found.stack, found.state))
        label = type(method).__name__ + (" with a rate limit" if max_rate else "")
        rows.append((name, label, precision, generator, *sizes, "passed" if found.passed else found.output))
        passed &= found.passed
    heads = (
        "Robot",
        "Method",
        "Precision",
        "Generator",
        "Flash, solver",
        "With mechanics",
        "Stack",
        "State",
        "Self-test",
    )
    pages.report("embedding.md", footprint=pages.table(heads, rows))
    return not passed


if __name__ == "__main__":
    sys.exit(main())

"""python -m validation.cortex_m [--docs]: the footprint and the instruction counts of docs/microcontrollers.md."""

import sys
import tempfile
from pathlib import Path

import xacta
from validation import cortex_m, pages
from validation.cortex_m import instructions

EAC = xacta.EAC(gamma=1e4)
CASES = (  # robot, method, rate limit in N/s, precision, generator
    ("ntnu", EAC, None, "single", "xacta"),
    ("ntnu", EAC, 2000, "single", "xacta"),
    ("ntnu-mobile", EAC, None, "single", "xacta"),
    ("ntnu", xacta.NTNU(), None, "single", "xacta"),
    ("ntnu", EAC, None, "double", "xacta"),
    ("ntnu", EAC, None, "single", "casadi"),
)
COUNTED = {  # robot, rate limit in N/s
    "EAC": ("ntnu", None),
    "With no-slip": ("ntnu-mobile", None),
    "With a rate limit": ("ntnu", 2000),
}
CLOCK, CYCLES, DEADLINE = 168e6, 2, 1e-3  # of the worked example: Hz, cycles an instruction, s


def real_time() -> dict[str, str]:
    """The table of instructions, and the worked example."""
    found = []
    for name, max_rate in COUNTED.values():
        distributor = xacta.Distributor(xacta.load_robot(name), EAC, max_rate=max_rate)
        with tempfile.TemporaryDirectory() as folder:
            found.append(instructions.count(distributor, xacta.load_trajectory("circle-outside"), Path(folder)))
    budget, plain = round(CLOCK * DEADLINE / CYCLES), found[0]
    rows = [
        ("Warm step, median", *(each.median for each in found)),
        ("Warm step, worst", *(each.worst["warm"] for each in found)),
        ("Cold start, worst", *(each.worst["cold"] for each in found)),
        ("Cable loss, worst step", *(each.worst["loss"] for each in found)),
        ("One iteration, costliest path", *(f"{each.iteration:,}" for each in found)),
        ("The rest of a step, costliest path", *(f"{each.overhead:,}" for each in found)),
        (f"`max_iterations` for {budget:,} instructions", *(each.cap(budget) or "none fits" for each in found)),
    ]
    example = (
        f"For example, a core at {CLOCK / 1e6:g} MHz that takes {CYCLES} cycles an instruction runs {budget:,}"
        f" instructions in {DEADLINE * 1e3:g} ms. For plain EAC, ({budget:,} − {plain.overhead:,}) ÷"
        f" {plain.iteration:,} is {(budget - plain.overhead) / plain.iteration:.1f}, so set"
        f" `state.max_iterations = {plain.cap(budget)}`."
    )
    return {"instructions": pages.table(("Instructions", *COUNTED), rows), "deadline": example}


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
    pages.report("microcontrollers.md", footprint=pages.table(heads, rows), **real_time())
    return not passed


if __name__ == "__main__":
    sys.exit(main())

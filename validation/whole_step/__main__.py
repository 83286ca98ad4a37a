"""python -m validation.whole_step [--docs]: the cost of the step from encoders to motors on a Cortex-M4F."""

import sys
import tempfile
from pathlib import Path
from statistics import median

from validation import cortex_m, pages, whole_step


def instructions() -> str:
    rows = []
    for name in whole_step.CASES:
        with tempfile.TemporaryDirectory() as scratch:
            found = whole_step.on_cortex(Path(scratch), name)
        counts = (f"{each:,.0f}" for each in (median(found.warm), max(found.warm), found.start))
        rows.append((f"`{name}`", f"{found.flash / 1000:.1f} kB", "used" if found.has_heap else "none", *counts))
    return pages.table(("Robot", "Flash", "Heap", "Warm step, median", "Warm step, worst", "The first search"), rows)


def main() -> None:
    if not cortex_m.available():
        sys.exit("Install gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.")
    pages.report("winches.md", cortex=instructions())


if __name__ == "__main__":
    main()

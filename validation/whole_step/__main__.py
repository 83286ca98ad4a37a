"""python -m validation.whole_step [--only time|cortex] [--docs]: the cost of the step from encoders to motors."""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from validation import cortex_m, pages, whole_step
from validation.benchmark.contenders import FLAGS

ROUNDS = 7  # in which the two programs take turns


def times(flags: str) -> str:
    rows = []
    for name in whole_step.CASES:
        with tempfile.TemporaryDirectory() as scratch:
            folders = Path(scratch, "plain"), Path(scratch, "whole")
            for has_winches, folder in enumerate(folders):
                whole_step.build(folder, name, flags, bool(has_winches))
            rounds = [[whole_step.microseconds(each) for each in folders] for _ in range(ROUNDS)]
        plain, whole = map(min, zip(*rounds, strict=True))
        rows.append((f"`{name}`", f"{plain:.2f}", f"{whole:.2f}", f"{whole / plain:.2f}"))
    table = pages.table(("Robot", "`tda_step` without winches, µs", "The whole step, µs", "Ratio"), rows)
    return f"{table}\n\n{pages.hardware()}. Flags: `{flags}`."


def instructions() -> str:
    rows = []
    for name in whole_step.CASES:
        with tempfile.TemporaryDirectory() as scratch:
            found = whole_step.on_cortex(Path(scratch), name)
        counts = (f"{each:,.0f}" for each in (median(found.warm), max(found.warm), found.start))
        rows.append((f"`{name}`", f"{found.flash / 1000:.1f} kB", "used" if found.has_heap else "none", *counts))
    return pages.table(("Robot", "Flash", "Heap", "Warm step, median", "Warm step, worst", "The first search"), rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.whole_step", description=__doc__, allow_abbrev=False)
    parser.add_argument("--only", choices=("time", "cortex"), help="run this part alone")
    parser.add_argument("--flags", default=FLAGS, help="for the timed programs, as --flags='-O2 …'")
    parser.add_argument("--docs", action="store_true", help="renew the tables of docs/winches.md")
    arguments = parser.parse_args()
    if arguments.only != "time" and not cortex_m.available():
        parser.error("install gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm, or say --only time")
    parts = {"time": lambda: times(arguments.flags), "cortex": instructions}
    pages.report("winches.md", **{name: part() for name, part in parts.items() if arguments.only in (None, name)})


if __name__ == "__main__":
    main()

"""Measure each figure beside its target: `python -m validation.smoothness [--docs] [--seeds …] [--robots DIR]`."""

import argparse
import sys
from pathlib import Path

from validation.pages import DOCS, renew

from . import rate_limit, settling, tuning
from .targets import figures_table

# A part has `PAGE`, `MARKER` and `measure(seeds, robots)`, which gives its figures.
PARTS = {"rate-limit": rate_limit, "settling": settling, "tuning": tuning}
SEEDS = (101, 102, 103, 104, 105)  # no rule was tuned on these
ROBOTS = DOCS.parents[1] / "shared" / "robots"


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation.smoothness", description="Measure how smooth tensions are.")
    parser.add_argument("--docs", action="store_true", help="renew the tables of the manual")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="each gives 24 robots, with a move each")
    parser.add_argument("--robots", type=Path, help="a folder with CASPR's models in caspr/ and WireX's in wirex/")
    parser.add_argument("--only", choices=PARTS, help="measure this part alone")
    arguments = parser.parse_args()
    if min(arguments.seeds) < 0:
        parser.error(f"--seeds must not be negative, got {min(arguments.seeds)}")
    if arguments.robots is not None and not arguments.robots.is_dir():
        parser.error(f"--robots: {arguments.robots} is not a folder")
    robots = arguments.robots or (ROBOTS if ROBOTS.is_dir() else None)

    missed = 0
    for name in [arguments.only] if arguments.only else PARTS:
        part = PARTS[name]
        figures = part.measure(arguments.seeds, robots)
        seeds = f"Measured with the seeds {', '.join(map(str, arguments.seeds))}."
        print(f"{name}\n\n{figures_table(figures)}\n\n{seeds}\n", flush=True)
        if arguments.docs:
            renew(DOCS / part.PAGE, {part.MARKER: f"{figures_table(figures, targets=False)}\n\n{seeds}"})
        missed += sum(not figure.met for figure in figures)
    print(f"Targets missed: {missed}" if missed else "Every target is met.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

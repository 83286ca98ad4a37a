"""python -m validation.sequences [--sequences N] [--docs]: follow seeded sequences with exports in both precisions."""

import argparse
import sys
from itertools import product

import numpy as np

import xacta
from validation import pages
from validation.sequences.judge import Findings
from validation.sequences.scenarios import controllers

SHOWN = 10  # places of each kind of fault


def _column(found: Findings) -> dict[str, object]:
    cold, clarabel = (f"{max(each, default=0):.0e} on {len(each):,}" for each in found.differences.values())
    return {
        "Ordinary steps": f"{len(found.iterations):,}",
        "`MAX_ITERATIONS`, `NUMERICAL_ERROR` or `BAD_INPUT`": len(found.failed),
        "Outputs beyond the limits or the rate limit, glitches included": len(found.unsafe),
        "Iterations: mean, most": f"{np.mean(found.iterations):.1f}, {max(found.iterations)}",
        "Against a cold start in `double`": cold,
        "Against Clarabel": clarabel,
        "Ok, but not what those find": len(found.wrong),
        "`INFEASIBLE`, where those have an answer": len(found.refused),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=200, help="for each controller and precision")
    parser.add_argument("--docs", action="store_true", help="put the table into the manual")
    count, double, single, firm = parser.parse_args().sequences, *map(Findings, ("double", "single", "single"))
    for k, controller in enumerate(controllers()):
        for found in (double, firm if isinstance(controller.priority, xacta.KeepDirection) else single):
            found.survey(controller, range(k * count, (k + 1) * count))
    for found, kind in product((double, single, firm), ("failed", "unsafe", "wrong", "refused")):
        for controller, seed, step in getattr(found, kind)[:SHOWN]:
            print(f"{kind} in {found.precision}: {controller}, seed {seed}, step {step}")
    columns = [_column(found) for found in (double, single, firm)]
    rows = [(name, *(column[name] for column in columns)) for name in columns[0]]
    heads = ("Figure", "`double`", "`float`", "`float` with `KeepDirection`")
    pages.report("convergence.md", sequences=pages.table(heads, rows))
    return not (double.passed and single.passed and not firm.unsafe)  # the manual gives the last one's known limits


if __name__ == "__main__":
    sys.exit(main())

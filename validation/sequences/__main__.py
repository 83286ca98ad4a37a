"""python -m validation.sequences [--sequences N] [--docs]: follow seeded sequences with exports in both precisions."""

import argparse
import sys

import numpy as np

from validation import pages
from validation.sequences.firmware import TYPES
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
    count, findings = parser.parse_args().sequences, [Findings(precision) for precision in TYPES]
    for found in findings:
        for k, controller in enumerate(controllers()):
            found.survey(controller, range(k * count, (k + 1) * count))
        for kind in ("failed", "unsafe", "wrong", "refused"):
            for controller, seed, step in getattr(found, kind)[:SHOWN]:
                print(f"{kind} in {found.precision}: {controller}, seed {seed}, step {step}")
    double, single = map(_column, findings)
    rows = [(name, double[name], single[name]) for name in double]
    pages.report("performance.md", sequences=pages.table(("Figure", "`double`", "`float`"), rows))
    return not all(found.passed for found in findings)


if __name__ == "__main__":
    sys.exit(main())

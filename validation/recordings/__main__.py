"""Plant each flaw in seeded logs, count the false alarms on clean ones, and read long logs.

    python -m validation.recordings [--only flaws|length] [--docs]

It fails on a false alarm, or if a row of the longest log costs much more time or memory than one of a shorter log.
"""

import sys
import time
import tracemalloc
from collections import Counter
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from warnings import catch_warnings

import numpy as np
from scipy.spatial.transform import Rotation

import xacta
from validation.pages import hardware, report, table
from validation.recordings import CUTOFF, FLAWS, HEADER, HOME, MOVES, REACH, false_alarms, outcome

SEEDS = 20  # for each move and flaw, and four times as many for each clean move
LENGTHS = (100_000, 1_000_000)
LINEAR = 2.0  # the most by which a row may cost more in the longest log


def flaws(path: Path) -> bool:
    def cases(count: int) -> list[tuple[str, int]]:
        return [(move, 1000 * k + seed) for (k, move), seed in product(enumerate(MOVES), range(count))]

    rows = []
    for flaw, description in FLAWS.items():
        counts = Counter(outcome(path, move, flaw, seed)[0] for move, seed in cases(SEEDS))
        rows.append((description, counts["right"], counts["named"], counts["missed"]))
    alarms = [bool(false_alarms(path, *case)) for case in cases(4 * SEEDS)]
    counted = table(("Flaw", "Right tensions", "Otherwise, the row is named", "Missed"), rows)
    report("recordings.md", flaws=f"{counted}\n\nOf {len(alarms)} clean logs, {sum(alarms)} drew a false alarm.")
    return not any(alarms)


def _cost(path: Path, count: int) -> tuple[float, float]:
    """The seconds and the peak of bytes, for a noisy log with rounded times, and a lost frame in every thousand."""
    t, rng = np.arange(count) / 360, np.random.default_rng(0)
    q = HOME + np.outer(np.sin(t), REACH) + 1e-5 * rng.normal(size=(count, 6))
    q[500::1000] = 0
    rows = np.c_[t.round(3), q[:, :3], Rotation.from_euler("XYZ", q[:, 3:]).as_quat()]
    np.savetxt(path, rows, fmt="%.7f", delimiter=",", header=HEADER, comments="")
    with catch_warnings(action="ignore", category=xacta.XactaWarning):
        start = time.process_time()
        accelerations = xacta.load_trajectory(path, smooth=CUTOFF).qdd
        seconds = time.process_time() - start
        tracemalloc.start()
        xacta.load_trajectory(path, smooth=CUTOFF)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if (error := np.abs(accelerations + np.outer(np.sin(t), REACH)).max()) > 0.05:
        raise RuntimeError(f"the accelerations of {count:,} rows are off by {error:.2g}")
    return seconds, peak


def length(path: Path) -> bool:
    _cost(path, 2000)  # which pays for the imports
    costs = np.array([np.divide(_cost(path, count), count) for count in LENGTHS])
    rows = [
        (f"{n:,}", f"{1e6 * each[0]:.0f} µs", f"{each[1]:.0f} bytes") for n, each in zip(LENGTHS, costs, strict=True)
    ]
    print(table(("Rows", "Time a row", "Memory a row"), rows), f"\n\nOn {hardware()}.")
    return bool((costs[-1] < LINEAR * costs[0]).all())


def main() -> int:
    parts = [part for part in (flaws, length) if "--only" not in sys.argv or part.__name__ in sys.argv]
    with TemporaryDirectory() as scratch:
        passed = [part(Path(scratch) / "log.csv") for part in parts]
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

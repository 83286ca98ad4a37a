"""python -m validation.benchmark: the tables of docs/performance.md."""

import argparse
import subprocess

from validation import pages
from validation.benchmark import batches, contenders, trajectories
from validation.benchmark.trajectories import BASELINE, DAQP, EAC, NO_SLIP, Timing

PATHS = ("circle-inside", "circle-outside")


def headline(timings: dict[tuple[str, str, str], Timing], call: dict[str, float], batch: dict[str, float]) -> str:
    def ratios(slow: str, fast: str, start: str, figure: str, paths: tuple[str, ...] = PATHS) -> list[float]:
        return [getattr(timings[p, start, slow], figure) / getattr(timings[p, start, fast], figure) for p in paths]

    rows = {
        "Warm mean: the paper's algorithm ÷ EAC": ratios(BASELINE, EAC, "warm", "mean"),
        "Warm, worst sample: the same": ratios(BASELINE, EAC, "warm", "worst"),
        "Cold, worst sample of circle-outside: the same": ratios(BASELINE, EAC, "cold", "worst", PATHS[1:]),
        "Warm mean on circle-outside: DAQP ÷ EAC": ratios(DAQP, EAC, "warm", "mean", PATHS[1:]),
        "Warm mean: EAC with no-slip ÷ without": ratios(NO_SLIP, EAC, "warm", "mean"),
        "`distributor.step` ÷ a 6 × 6 `numpy.linalg.solve`": [call["step"] / call["numpy"]],
        "The same, with one number set at each step, and with one for each cable": [
            call[each] / call["numpy"] for each in ("set number", "set array")
        ],
        "`solver.solve` ÷ a 6 × 6 `numpy.linalg.solve`": [call["solve"] / call["numpy"]],
        "A loop of cold C calls ÷ `solve_many`": [batch["loop"] / batch["one thread"]],
        "`solve_many` on one thread ÷ on two": [batch["one thread"] / batch["two threads"]],
    }
    cells = [(name, ", ".join(f"{each:.3g}" for each in found)) for name, found in rows.items()]
    return pages.table(("Ratio", "Measured"), cells)


def times(timings: dict[tuple[str, str, str], Timing]) -> str:
    def number(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    rows = [
        (*key, *map(number, (t.mean, t.worst, t.percentile)), f"{t.mean_iterations:.1f}, {t.most_iterations}")
        for key, t in timings.items()
    ]
    heads = ("Trajectory", "Start", "Solver", "Mean, µs", "Worst, µs", "99th percentile, µs", "Iterations: mean, most")
    return pages.table(heads, rows)


def from_python(call: dict[str, float], batch: dict[str, float]) -> str:
    rows = {
        "`distributor.step`, warm, on circle-outside": call["step"],
        "`distributor.set(gamma=…)` and `step`": call["set number"],
        "`distributor.set(upper=array)` and `step`": call["set array"],
        "`distributor.run`, with the trajectory's evaluation": call["run"],
        "`solver.solve`": call["solve"],
        "`numpy.linalg.solve`, 6 × 6": call["numpy"],
        "A loop of cold C calls on unrelated poses": batch["loop"],
        "The same, split between two independent threads": batch["two loops"],
        "One loop with `-DTDA_WIDTH=1`: no SIMD across the cables": batch["plain loop"],
        "`solve_many` on those poses": batch["one thread"],
        "The same with `threads=2`": batch["two threads"],
    }
    return pages.table(("Call", "µs a sample"), [(name, f"{each:.3g}") for name, each in rows.items()])


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.benchmark", description="Time xacta beside its rivals.")
    parser.add_argument("--flags", default=contenders.FLAGS, help="for every compiled solver, as --flags='-O2 …'")
    parser.add_argument("--docs", action="store_true", help="renew the tables of docs/performance.md")
    arguments = parser.parse_args()
    timings, call, batch = trajectories.measure(arguments.flags), batches.single_call(), batches.batch(arguments.flags)
    compiler = subprocess.run(["cc", "--version"], capture_output=True, text=True, check=True).stdout.splitlines()[0]
    tables = {
        "machine": f"{pages.hardware()}, {compiler}, DAQP {contenders.DAQP_VERSION}. Flags: `{arguments.flags}`.",
        "ratios": headline(timings, call, batch),
        "times": times(timings),
        "python": from_python(call, batch),
        "samples": pages.table(
            ("Samples", "µs a sample", "Bytes allocated a sample"),
            [(f"{count:,}", f"{each:.2f}", f"{size:.0f}") for count, each, size in batches.growth_with_samples()],
        ),
        "cables": pages.table(
            ("Cables", "Degrees of freedom", "First build, s", "Warm, µs", "Cold, µs"),
            [(m, n, *(f"{each:.2f}" for each in measured)) for m, n, *measured in batches.growth_with_cables()],
        ),
    }
    pages.report("performance.md", **tables)


if __name__ == "__main__":
    main()

"""python -m validation.benchmark: the tables of docs/performance.md."""

import argparse
import subprocess
from collections.abc import Sequence

from validation import pages, whole_step
from validation.benchmark import batches, contenders, profile, trajectories
from validation.benchmark.trajectories import (
    BASELINE,
    DAQP,
    DAQP_KEPT,
    EAC,
    NO_SLIP,
    NOISY,
    OUTSIDE,
    PACED,
    PATHS,
    Timings,
)

PARTS = ("smooth", "noisy", "paced", "profile", "step", "python", "long", "samples", "cables")
Ratios = dict[str, list[float]]


def solver_ratios(timings: Timings) -> Ratios:
    """Of several slow contenders, the fastest counts. A race that was not run gives no figures."""

    def ratios(start: str, figure: str, *slow: str, paths: tuple[str, ...] = PATHS) -> list[float]:
        def of(path: str, name: str) -> float:
            return float(getattr(timings[path, start, name], figure))

        return [min(of(path, name) for name in slow) / of(path, EAC) for path in paths if (path, start, EAC) in timings]

    return {
        "Warm mean: the paper's algorithm ÷ EAC": ratios("warm", "mean", BASELINE),
        "Warm, worst sample: the same": ratios("warm", "worst", BASELINE),
        "Cold, worst sample of circle-outside: the same": ratios("cold", "worst", BASELINE, paths=(OUTSIDE,)),
        "One call a millisecond, with the caches disturbed, mean: the same": ratios(PACED, "mean", BASELINE),
        "Noisy wrench, mean: the same": ratios(NOISY, "mean", BASELINE),
        "Warm mean: DAQP ÷ EAC": ratios("warm", "mean", DAQP),
        "Warm mean: DAQP at its best ÷ EAC": ratios("warm", "mean", DAQP, *DAQP_KEPT),
        "Noisy wrench, mean: DAQP ÷ EAC": ratios(NOISY, "mean", DAQP),
        "Noisy wrench, mean: DAQP at its best ÷ EAC": ratios(NOISY, "mean", DAQP, *DAQP_KEPT),
        "Warm mean: EAC with no-slip ÷ without": ratios("warm", "mean", NO_SLIP),
        "Cold mean: the same": ratios("cold", "mean", NO_SLIP),
    }


def python_ratios(call: dict[str, float], batch: dict[str, float]) -> Ratios:
    return {
        "`distributor.step` ÷ a 6 × 6 `numpy.linalg.solve`": [call["step"] / call["numpy"]],
        "The same, with one number set at each step, and with one for each cable": [
            call[each] / call["numpy"] for each in ("set number", "set array")
        ],
        "`solver.solve` ÷ a 6 × 6 `numpy.linalg.solve`": [call["solve"] / call["numpy"]],
        "A loop of cold C calls ÷ `solve_many`": [batch["loop"] / batch["one thread"]],
        "`solve_many` on one thread ÷ on two": [batch["one thread"] / batch["two threads"]],
    }


def cable_ratios(rows: list[tuple[int, int, float, float, float]]) -> Ratios:
    both = {cables: (warm, cold) for cables, _, _, warm, cold in rows}
    return {
        f"{odd} cables ÷ {odd + 1}: warm, cold": [a / b for a, b in zip(both[odd], both[odd + 1], strict=True)]
        for odd in batches.ODD_CABLES
        if odd in both
    }


def times(timings: Timings) -> str:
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


def measure(parts: Sequence[str], flags: str, quick: bool) -> dict[str, str]:
    """The tables of these parts, by their names in the page."""
    races, timings = trajectories.Races(flags, quick), Timings()
    for part, race in {"smooth": races.smooth, "noisy": races.noisy, "paced": races.paced}.items():
        timings |= race() if part in parts else {}
    ratios, tables = solver_ratios(timings), {"times": times(timings)} if timings else {}
    if "profile" in parts:
        tables["profile"] = profile.table(flags)
    if "step" in parts:
        steps = {name: whole_step.microseconds(name, flags, 1 if quick else 15) for name in whole_step.CASES}
        tables["step"] = pages.table(
            ("Robot", "`tda_step` without winches, µs", "From motor angles to motor commands, µs", "Ratio"),
            [
                (f"`{name}`", *(f"{x:.2f}" for x in (plain, whole, whole / plain)))
                for name, (plain, whole) in steps.items()
            ],
        )
    if "long" in parts:
        long = batches.long_run(quick)
        ratios["A million samples: `Distributor.run` ÷ `solve_many`, warm"] = [long["run"] / long["solve_many"]]
        ratios["The whole command `xacta solve --out` ÷ the same"] = [long["command"] / long["solve_many"]]
    if "python" in parts:
        call, batch = batches.single_call(quick), batches.batch(flags, quick)
        ratios |= python_ratios(call, batch)
        tables["python"] = from_python(call, batch)
    if "samples" in parts:
        tables["samples"] = pages.table(
            ("Samples", "µs a sample", "Bytes allocated a sample"),
            [(f"{count:,}", f"{each:.2f}", f"{size:.0f}") for count, each, size in batches.growth_with_samples(quick)],
        )
    if "cables" in parts:
        rows = batches.growth_with_cables(quick)
        ratios |= cable_ratios(rows)
        tables["cables"] = pages.table(
            ("Cables", "Degrees of freedom", "First build, s", "Warm, µs", "Cold, µs"),
            [(m, n, *(f"{each:.2f}" for each in measured)) for m, n, *measured in rows],
        )
    cells = [(name, ", ".join(f"{each:.3g}" for each in found)) for name, found in ratios.items() if found]
    return {"ratios": pages.table(("Ratio", "Measured"), cells), **tables}


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m validation.benchmark", description="Time xacta beside its rivals.", allow_abbrev=False
    )
    parser.add_argument("--flags", default=contenders.FLAGS, help="for every compiled solver, as --flags='-O2 …'")
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part alone; may be repeated")
    parser.add_argument("--quick", action="store_true", help="check the answers with few runs: the times are rough")
    parser.add_argument("--docs", action="store_true", help="renew the tables of docs/performance.md")
    arguments = parser.parse_args()
    if arguments.docs and (arguments.only or arguments.quick):
        parser.error("--docs needs one whole run, so it goes with neither --only nor --quick")
    compiler = subprocess.run(["cc", "--version"], capture_output=True, text=True, check=True).stdout.splitlines()[0]
    machine = f"{pages.hardware()}, {compiler}, DAQP {contenders.DAQP_VERSION}. Flags: `{arguments.flags}`."
    pages.report(
        "performance.md", machine=machine, **measure(arguments.only or PARTS, arguments.flags, arguments.quick)
    )


if __name__ == "__main__":
    main()

"""Run every experiment of the paper: `python -m validation.paper [--out DIR | --docs]`."""

import argparse
import time
from pathlib import Path

from validation.pages import hardware, renew

from . import band, circles, differentiability, geometry, motivating, no_slip, pareto, sweeps
from .claims import Claim, claims_table
from .common import write

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "paper.md"


def reproduce(folder: Path) -> tuple[list[Claim], dict[str, str]]:
    """Draw every figure into `folder`. Return the claims, and the other tables by name."""
    _say("The geometric sketch and the motivating example")
    geometry.draw(folder)
    motivating.draw(folder, example := motivating.run())
    _say("The circles")
    inside, outside = circles.run("inside"), circles.run("outside")
    circles.draw(folder, inside)
    circles.draw(folder, outside)
    _say("Bases held by friction")
    no_slip.draw(folder, friction := no_slip.run())
    _say("Differentiability and the error band")
    differentiability.draw(folder, jumps := differentiability.run())
    band.draw(folder)
    volume = band.run()
    _say("The sweeps")
    sweeps.draw(folder, tunings := {label: sweeps.run(label) for label in sweeps.SWEEPS})
    _say("The Pareto fronts, by every spectrum")
    pareto.draw(folder, clouds := pareto.run())
    claims = [
        *band.claims(volume),
        differentiability.claim(jumps),
        *circles.error_claims(inside.comparison, outside.comparison),
        sweeps.error_claim(tunings),
        *pareto.claims(clouds),
        circles.time_claim(inside),
        circles.time_claim(outside),
        sweeps.time_claim(tunings),
        *no_slip.claims(friction),
        *motivating.claims(example),
    ]
    return claims, {"tuned": pareto.standing_table(clouds), "spectra": pareto.spectra_table(clouds)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation.paper", description="Reproduce the X-ACTA paper.")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--out", type=Path, default=ROOT / "out" / "paper", help="the folder for the results")
    target.add_argument("--docs", action="store_true", help="renew docs/figures and the tables of docs/paper.md")
    arguments = parser.parse_args()
    folder = PAGE.parent / "figures" if arguments.docs else arguments.out
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {folder}: {error.strerror}")

    began = time.perf_counter()
    claims, tables = reproduce(folder)
    minutes = (time.perf_counter() - began) / 60
    table = f"{claims_table(claims)}\n\nMeasured in {minutes:.1f} minutes on {hardware()}."
    if arguments.docs:
        renew(report := PAGE, {"claims": table, **tables})
    else:
        write(report := folder / "claims.md", ("\n\n".join([table, *tables.values()]) + "\n").encode())
    for claim in claims:
        print(f"{claim.verdict:<15}{claim.statement}\n{'':<15}{claim.measured}")
    print(f"Wrote {report}, and the figures in {folder}")


def _say(step: str) -> None:
    print(f"{step} …", flush=True)


if __name__ == "__main__":
    main()

"""python -m validation.convergence [--docs]: solve seeded random problems cold and warm, and count what goes wrong."""

import sys
from dataclasses import dataclass

import numpy as np

import xacta
from validation import pages, random_problems
from validation.random_problems import Batch

SIZES = [(dof, cables) for dof in range(2, 7) for cables in (dof, dof + 1, dof + 2, 12, 24)]  # 4,000 problems each
BASES = [
    (3, [[0], [1, 2, 3]]),
    (3, [[0, 1], [2, 3], [4]]),
    (6, [[0, 1], [2, 3], [4, 7], [5, 6]]),
    (6, [[0], [1, 2, 3, 4], [5, 9]]),
]
AGREEMENT = 1e-7  # of the tension range


@dataclass(frozen=True)
class Survey:
    """One entry a problem."""

    wrong: np.ndarray  # not ok, or outside a limit or a friction cone
    difference: np.ndarray  # between a cold start and a warm one from an unrelated problem, of the tension range
    iterations: np.ndarray  # cold

    @classmethod
    def of(cls, batches: list[Batch], method: xacta.BarrierMethod) -> "Survey":
        parts = [_survey(batch, method) for batch in batches]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def passed(self) -> bool:
        return not self.wrong.any() and bool(self.difference.max() <= AGREEMENT)


def _survey(batch: Batch, method: xacta.BarrierMethod) -> tuple[np.ndarray, ...]:
    solver, (lower, upper) = (
        xacta.Solver(batch.problem, method),
        (batch.parameters[name] for name in ("lower", "upper")),
    )
    runs = [solver.solve_many(batch.W, batch.w, batch.parameters, warm_start=warm) for warm in (False, True)]
    wrong = np.zeros(len(batch.W), dtype=bool)
    for run in runs:
        wrong |= ~run.ok | ((run.tension < lower) | (run.tension > upper)).any(axis=1) | _slips(batch, run.tension)
    return wrong, (np.abs(runs[0].tension - runs[1].tension) / (upper - lower)).max(axis=1), runs[0].iterations


def _slips(batch: Batch, tension: np.ndarray) -> np.ndarray:
    """Coulomb's law from scratch, not from the margins that the solver reports."""
    slips = np.zeros(len(tension), dtype=bool)
    for constraint in batch.problem.constraints:
        for base, held in enumerate(vars(constraint)["structures"]):
            force = np.einsum("sij,sj->si", batch.W[:, :3][:, :, held], tension[:, held])
            normal = -random_problems.GRAVITY[2] * batch.parameters["mass"][:, base] + force[:, 2]
            slips |= np.hypot(force[:, 0], force[:, 1]) > batch.parameters["friction"][:, base] * normal
    return slips


def main() -> int:
    sets = {
        "limits only": [random_problems.unconstrained(0, *size, 4000) for size in SIZES],
        "no-slip": [random_problems.no_slip(0, *bases, 2500) for bases in BASES],
    }
    rows, passed = [], True
    for name, batches in sets.items():
        for method in (xacta.EAC(), xacta.NTNU()):
            found = Survey.of(batches, method)
            iterations = f"{found.iterations.mean():.1f}, {found.iterations.max()}"
            counts = f"{len(found.wrong):,}", found.wrong.sum()
            rows.append((name, type(method).__name__, *counts, f"{found.difference.max():.0e}", iterations))
            passed &= found.passed
    heads = ("Problems", "Method", "Count", "Wrong or not ok", "Warm against cold", "Cold iterations: mean, most")
    pages.report("performance.md", convergence=pages.table(heads, rows))
    return not passed


if __name__ == "__main__":
    sys.exit(main())

"""python -m validation.convergence [--matrices] [--docs]: solve many problems, and count what goes wrong.

Each is solved cold and warm, and some by Clarabel too. With --matrices, only those with a matrix inequality are.
"""

import sys
from dataclasses import dataclass
from math import isqrt

import cvxpy as cp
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
MATRICES = [(2, 3, 2), (3, 5, 3), (3, 12, 4), (6, 8, 6)]  # degrees of freedom, cables and rows: 2,500 problems each
ROBOTS = ("ntnu", "ntnu-mobile", "cogiro", "ipanema", "kntu")
SPANS = (0.1, 0.8)  # of a robot's frame: a grid about its centre, and one that is mostly outside the workspace
CLARABEL_SAMPLES = 50  # of each grid
AGREEMENT = 1e-7  # of the tension range
MATRIX_AGREEMENT = 1e-5  # where only a sliver is feasible, the rounding of a large matrix moves the answer


@dataclass(frozen=True)
class Survey:
    """One entry a problem."""

    wrong: np.ndarray  # not ok, or outside a limit, a friction cone or a matrix inequality
    difference: np.ndarray  # between a cold start and a warm one from an unrelated problem, of the tension range
    iterations: np.ndarray  # cold
    allowed: np.ndarray  # the largest difference that passes

    @classmethod
    def of(cls, batches: list[Batch], method: xacta.BarrierMethod) -> "Survey":
        parts = [_survey(batch, method) for batch in batches]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def passed(self) -> bool:
        return not self.wrong.any() and bool((self.difference <= self.allowed).all())


def _survey(batch: Batch, method: xacta.BarrierMethod) -> tuple[np.ndarray, ...]:
    solver, (lower, upper) = (
        xacta.Solver(batch.problem, method),
        (batch.parameters[name] for name in ("lower", "upper")),
    )
    runs = [solver.solve_many(batch.W, batch.w, batch.parameters, warm_start=warm) for warm in (False, True)]
    wrong = np.zeros(len(batch.W), dtype=bool)
    active = batch.parameters.get("active", 1)
    breaks = _is_indefinite if _has_matrix(batch) else _slips
    for run in runs:
        outside = (run.tension < active * lower) | (run.tension > active * upper)
        wrong |= ~run.ok | outside.any(axis=1) | breaks(batch, run.tension)
    difference = (np.abs(runs[0].tension - runs[1].tension) / (upper - lower)).max(axis=1)
    allowed = np.full(len(wrong), AGREEMENT)
    if _has_matrix(batch):
        # Far outside, the gradient is 2 γ times the wrench error. On a flat face only the barrier resists its rounding.
        allowed[:] = MATRIX_AGREEMENT
        for k in np.flatnonzero(difference > allowed).tolist():
            gradient = 2 * getattr(method, "gamma", 1) * least_error(batch, k)
            allowed[k] += np.finfo(float).eps * gradient * (upper - lower)[k].max()
    return wrong, difference, runs[0].iterations, allowed


def least_error(batch: Batch, k: int) -> float:
    """How far problem `k` lies outside its workspace, by a semidefinite model that owes nothing to the solver."""
    lower, upper, offset, slopes = (batch.parameters[name][k] for name in ("lower", "upper", "offset", "slopes"))
    unit, size, tension = upper.max(), isqrt(len(offset)), cp.Variable(len(lower))
    matrix = (offset / unit + tension @ slopes).reshape((size, size), order="C")
    within = [tension >= lower / unit, tension <= upper / unit, matrix >> 0]
    problem = cp.Problem(cp.Minimize(cp.norm(batch.W[k] @ tension - batch.w[k] / unit)), within)
    problem.solve(cp.CLARABEL)
    return float(unit * problem.value) if problem.status == cp.OPTIMAL else 0.0


def against_clarabel(batch: Batch, method: xacta.BarrierMethod, count: int) -> np.ndarray:
    """The difference on `count` of the problems, as a share of the tension range. It is infinite if either fails."""
    chosen = np.random.default_rng(0).choice(len(batch.W), count, replace=False)
    parameters = {name: value[chosen] for name, value in batch.parameters.items()}
    ours = xacta.Solver(batch.problem, method).solve_many(batch.W, batch.w, batch.parameters, warm_start=True)
    theirs = xacta.Solver(batch.problem, method, "clarabel").solve_many(batch.W[chosen], batch.w[chosen], parameters)
    difference = np.abs(ours.tension[chosen] - theirs.tension) / (parameters["upper"] - parameters["lower"])
    return np.where(ours.ok[chosen] & theirs.ok, difference.max(axis=1), np.inf)


def _has_matrix(batch: Batch) -> bool:
    return "slopes" in batch.parameters


def _is_indefinite(batch: Batch, tension: np.ndarray) -> np.ndarray:
    """By LAPACK's eigenvalues, not by the margins that the solver reports."""
    flat = batch.parameters["offset"] + np.einsum("si,sij->sj", tension, batch.parameters["slopes"])
    size = isqrt(flat.shape[1])
    return np.asarray(np.linalg.eigvalsh(flat.reshape(-1, size, size))[:, 0] <= 0)


def _slips(batch: Batch, tension: np.ndarray) -> np.ndarray:
    """Coulomb's law from scratch, not from the margins that the solver reports."""
    slips = np.zeros(len(tension), dtype=bool)
    for constraint in batch.problem.constraints:
        gravity = vars(constraint)["gravity"][2]
        for base, held in enumerate(vars(constraint)["structures"]):
            force = np.einsum("sij,sj->si", batch.W[:, :3][:, :, held], tension[:, held])
            normal = abs(gravity) * batch.parameters["mass"][:, base] - np.sign(gravity) * force[:, 2]
            slips |= np.hypot(force[:, 0], force[:, 1]) > batch.parameters["friction"][:, base] * normal
    return slips


def _report(page: str, sets: dict[str, list[Batch]], compared: str | None = None) -> bool:
    """The set that is named `compared` goes to Clarabel too."""
    rows, passed = [], True
    for name, batches in sets.items():
        for method in (xacta.EAC(), xacta.NTNU()):
            found = Survey.of(batches, method)
            iterations = f"{found.iterations.mean():.1f}, {found.iterations.max()}"
            counts = f"{len(found.wrong):,}", found.wrong.sum()
            difference, beyond = f"{found.difference.max():.0e}", (found.difference > MATRIX_AGREEMENT).sum()
            difference += f" ({beyond} beyond {MATRIX_AGREEMENT:.0e})" if beyond else ""
            passed &= found.passed
            if name == compared:
                apart = max(against_clarabel(batch, method, CLARABEL_SAMPLES).max() for batch in batches)
                difference += f"; against Clarabel, {apart:.0e} on {CLARABEL_SAMPLES * len(batches)}"
                passed &= bool(apart <= AGREEMENT)
            rows.append((name, type(method).__name__, *counts, difference, iterations))
    heads = ("Problems", "Method", "Count", "Wrong or not ok", "Warm against cold", "Cold iterations: mean, most")
    pages.report(page, convergence=pages.table(heads, rows))
    return passed


def main() -> int:
    passed = True
    if "--matrices" not in sys.argv:
        robots = [xacta.load_robot(name) for name in ROBOTS]
        sets = {
            "limits only": [random_problems.unconstrained(0, *size, 4000) for size in SIZES],
            "no-slip": [random_problems.no_slip(0, *bases, 2500) for bases in BASES],
            "real robots": [random_problems.on_grid(robot, 5, span) for robot in robots for span in SPANS],
        }
        passed = _report("convergence.md", sets, compared="real robots")
    matrices = [random_problems.matrix(0, *size, 2500) for size in MATRICES]
    return not (_report("stiffness.md", {"matrix inequality": matrices}) and passed)


if __name__ == "__main__":
    sys.exit(main())

"""Which samples lie outside the wrench-feasible workspace."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.methods import AC
from xacta.newton import MAX_CABLES, MAX_DOF
from xacta.problem import Problem
from xacta.result import Results, Status
from xacta.solver import Solver


def outside_workspace(
    problem: Problem, W: Array, w: Array, parameters: Mapping[str, Array], known: Results | None = None
) -> NDArray[np.bool_]:
    """True where no tensions within the limits and constraints meet the wrench, as the analytic centre proves.

    `parameters` hold one value a sample. Samples that are exact in `known` are inside, and are not solved again.
    """
    outside = np.zeros(len(W), dtype=bool)
    doubtful = np.arange(len(W)) if known is None else np.flatnonzero(known.status != Status.EXACT)
    if doubtful.size:
        fits = problem.cables <= MAX_CABLES and problem.dof <= MAX_DOF
        solver = Solver(problem, AC(), "newton" if fits else "ipopt")
        picked = parameters if known is None else {name: rows[doubtful] for name, rows in parameters.items()}
        results = solver.solve_many(W[doubtful], w[doubtful], picked, warm_start=True)
        outside[doubtful] = results.status == Status.INFEASIBLE
    return outside

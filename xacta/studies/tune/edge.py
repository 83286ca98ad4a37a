"""Whether a move comes near enough to the edge of the workspace for a sweep to tell settings apart."""

from xacta.method import Method
from xacta.methods import EAC
from xacta.newton import MAX_CABLES, MAX_DOF
from xacta.problem import Problem
from xacta.runs.series import Series
from xacta.solver import Solver
from xacta.studies.tune.ranges import tension_range

NEAR = 0.01  # share of the tension range


def nears_the_edge(problem: Problem, method: Method, series: Series) -> bool:
    """Whether the analytic centre ever has a margin below `NEAR`, or enters the band of a `method` that is an EAC."""
    probe, near = method if isinstance(method, EAC) else EAC(), NEAR * tension_range(problem)
    probe = probe.replace(delta=max(near / probe.force_scale, probe.delta if probe is method else 0))
    solver = Solver(problem, probe, "newton" if problem.cables <= MAX_CABLES and problem.dof <= MAX_DOF else "ipopt")
    solver._unfed.clear()  # the sweep's own solver has said so
    return bool(solver.solve_many(*series.inputs(problem, probe)).mu.any())

"""Whether a move comes near enough to the edge of the workspace for a sweep to tell settings apart."""

from xacta.engine.feasibility import probe
from xacta.engine.series import Series
from xacta.engine.specification import Specification
from xacta.methods import EAC
from xacta.studies.tune.ranges import tension_range

NEAR = 0.01  # share of the tension range


def nears_the_edge(specification: Specification, series: Series) -> bool:
    """Whether the analytic centre ever has a margin below `NEAR`, or enters the band of a method that is an EAC."""
    method, near = specification.method, NEAR * tension_range(specification.problem)
    eac = method if isinstance(method, EAC) else EAC()
    engine = probe(specification, eac.replace(delta=max(near / eac.force_scale, eac.delta if eac is method else 0)))
    return bool(engine.solve_many(series.inputs(engine.specification)).mu.any())

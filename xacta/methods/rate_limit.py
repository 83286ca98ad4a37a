"""What the rate limit solves where a method's answer τ* is out of reach: a second, small tension distribution.

    minimise WRENCH_WEIGHT ‖W τ − W τ*‖² + ‖τ − τ*‖²   over the tensions within reach, limits and constraints

With limits alone that is Laval's programme. With constraints it is a barrier method with a very light barrier.
"""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import BarrierMethod, Method
from xacta.methods.laval import Laval
from xacta.options import parameter
from xacta.problem import Problem

WRENCH_WEIGHT = 1e5  # the wrench comes first, and nearness to the answer second
COST_OF_A_STEP = 1e4  # against barrier weights of 1: the barrier then moves a tension by about 1% of a step


class NearestWithinReach(BarrierMethod):
    """minimise reach_weight (‖τ − reach_target‖² + WRENCH_WEIGHT ‖W τ − w‖²) − Σ c_k log g_k(τ), with τ in N."""

    reach_target: float = parameter(0.0, "the method's answer, N", per="cable")
    reach_weight: float = parameter(1.0, "weight of the distance from it, 1/N²", above=0)

    def objective(self, tension: Expression, lower: Expression, upper: Expression) -> Expression:
        return self.reach_weight * ca.sumsqr(tension - self.reach_target)

    def slack_cost(self, error: Expression) -> Expression:
        return self.reach_weight * WRENCH_WEIGHT * ca.sumsqr(error)


def limiter_of(problem: Problem) -> Method:
    """Its tension limits are to be the reach of one step, and its wrench W τ*."""
    return NearestWithinReach() if problem.constraints else Laval(slack_weights=WRENCH_WEIGHT)


def limiter_parameters(problem: Problem, target: Expression, smallest_step: Expression) -> dict[str, Expression]:
    """The parameters of `limiter_of(problem)` that change with the sample, from symbols or from numbers."""
    if problem.constraints:
        return {"reach_target": target, "reach_weight": COST_OF_A_STEP / smallest_step**2}
    return {"preferred": target}

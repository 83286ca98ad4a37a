"""The NTNU barrier method."""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import BarrierMethod
from xacta.options import option, parameter

ROUNDED_TIP = 1e-9  # share of the half range over which |x|^p is rounded off, for p < 2


class NTNU(BarrierMethod):
    """NTNU method: smooth everywhere, with a small wrench error inside the workspace too.

        minimise Σ |2 (τ_i − preferred_i) / (upper_i − lower_i)|^p − Σ c_k log g_k(τ)
                 + Σ_j (b_j sqrt(s_j² + ε_j) + s_j²),   s = W τ − w

    With `slack=False`, s = 0 is a constraint. The source's c1 and c2 are `lower_weight` and `upper_weight`.
    Tensions are in N, ε in N². Source: Ueland et al. (2020), as printed in "X-ACTA", section III.

    There is an answer outside the workspace too, and as a rule it is `APPROXIMATE`. With `slack=False` the status
    is `EXACT` inside the workspace and `INFEASIBLE` outside.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
    """

    lower_weight: float = 0.1
    upper_weight: float = 0.1
    b: float = parameter(200.0, "weight of the wrench error's near 1-norm, per N or N·m", per="dof", at_least=0)
    epsilon: float = parameter(1e-3, "smoothing of that 1-norm, N² or (N·m)²", per="dof", above=0)
    preferred: float | None = parameter(None, "preferred tension, N; mid-range if unset", per="cable", at_least=0)
    p: float = option(2.0, "order of the norm", above=1)
    slack: bool = option(True, "allow a wrench error", choices=(True, False))

    def objective(self, tension: Expression, lower: Expression, upper: Expression) -> Expression:
        preferred = ca.if_else(ca.SX(self.preferred) < 0, (lower + upper) / 2, self.preferred)
        offset = (tension - preferred) * (2 / (upper - lower))
        if self.p % 2 == 0:
            return ca.sum1(offset ** int(self.p))
        return ca.sum1((offset**2 + ROUNDED_TIP**2) ** (self.p / 2))

    def slack_cost(self, error: Expression) -> Expression:
        return ca.sum1(self.b * ca.sqrt(error**2 + self.epsilon) + error**2) if self.slack else None

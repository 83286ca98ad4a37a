"""The relaxed analytic centre."""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import RelaxedMethod
from xacta.options import option, parameter

ORDERS = (1, 2, 3, 4)
LEAST_EXCESS = 1e-30  # not 0, where a root has no derivative


class RAC(RelaxedMethod):
    """Relaxed analytic centre: always meets the wrench, and breaks the limits outside the workspace.

        minimise Σ c_k β(g_k(τ))   subject to   W τ = w
        β(g) = −log g                                      for g ≥ δ
        β(g) = −log δ + Σ_{j=1..k2+1} v^j / j,  v = 1 − g/δ   for g < δ

    The margins g_k are τ_i − lower_i, upper_i − τ_i and those of the constraints. RAC is the first stage of EAC.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section IV.

    Args:
        force_scale: The unit, in N, in which the margins and δ are read.
        delta: δ. The answer is AC's wherever that keeps every margin above δ · force_scale.
        k2: The order of the relaxation, from 1 to 4. Tensions are this many times differentiable.
        lower_weight: The c_k of the lower limits: one number, or one a cable.
        upper_weight: The c_k of the upper limits, likewise. A larger weight keeps tensions further from its limit.

    Raises:
        InputError: An argument is unknown, a number is not finite and above 0, or `k2` is not 1 to 4.
    """

    delta: float = parameter(0.1, "margin below which the barrier is relaxed", above=0)
    k2: int = option(2, "tensions are this many times differentiable at the relaxation", choices=ORDERS)
    force_scale: float = parameter(1.0, "unit of force, in N, in which the tuning numbers are read", above=0)

    @property
    def threshold(self) -> Expression:
        return self.delta * self.force_scale

    def barrier(self, margin: Expression) -> Expression:
        depth = 1 - margin / self.threshold
        series = sum(depth**j / j for j in range(1, self.k2 + 2))
        return ca.if_else(margin < self.threshold, series - ca.log(self.threshold), -ca.log(margin))

    def margin_at(self, push: Expression) -> Expression:
        """Solve v + … + v^k2 = δ · `push` − 1 for the depth v, and give the margin there."""
        excess = ca.fmax(self.threshold * push - 1, LEAST_EXCESS)
        if self.k2 == 1:
            depth = excess
        elif self.k2 == 2:
            depth = ca.sqrt(excess + 0.25) - 0.5
        else:
            depth = ca.fmin(excess, excess ** (1 / self.k2))
            for _ in range(6):  # Newton's method from above: six steps reach rounding
                powers = [depth**j for j in range(self.k2 + 1)]
                slope = sum(j * powers[j - 1] for j in range(1, self.k2 + 1))
                depth -= (sum(powers[1:]) - excess) / slope
        return self.threshold * (1 - depth)

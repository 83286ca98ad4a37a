"""The extended analytic centre, X-ACTA."""

from typing import Any, Self

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import InputError
from xacta.mechanics import Robot
from xacta.method import TwoStageMethod
from xacta.methods.rac import ORDERS, RAC
from xacta.methods.tuned import tuned_numbers
from xacta.options import option, parameter


class EAC(RAC, TwoStageMethod):
    """Extended analytic centre (X-ACTA): exact inside the workspace, best effort outside, smooth between.

        μ = tanh Σ_k max(δ − g_k(τ_RAC), 0)^(k3+1),   or 1 if W lacks full row rank
        μ = 0:  τ = τ_RAC
        μ > 0:  minimise −Σ c_k log g_k(τ) + (γ + η/μ²) ‖wrench_weights ∘ (W τ − w)‖²

    Margins, δ and the wrench error are read in units of `force_scale`.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section IV, with the slack eliminated.
    """

    gamma: float = parameter(500.0, "weight of the wrench error outside the workspace", above=0)
    eta: float = parameter(1e-5, "how firmly the wrench is held as μ leaves 0", above=0)
    k3: int = option(2, "tensions are this many times differentiable at the switch", choices=ORDERS)
    wrench_weights: float = parameter(1.0, "factor on each component of the wrench error", per="dof", above=0)

    @classmethod
    def tuned_for(cls, robot: Robot, **overrides: Any) -> Self:
        """An EAC whose numbers suit a robot, so that its tensions are smooth at a small wrench error."""
        if not isinstance(robot, Robot):
            raise InputError(f"{cls.__name__}.tuned_for needs an xacta.Robot, such as load_robot gives, got {robot!r}")
        given = cls(**overrides)
        return given.replace(**tuned_numbers(robot, given, overrides.keys()))

    def switch(self, shortfall: Expression) -> Expression:
        return ca.tanh(ca.sum1((shortfall * (1 / self.force_scale)) ** (self.k3 + 1)))

    def compliance(self, mu: Expression) -> Expression:
        sigma = mu**2 / (self.gamma * mu**2 + self.eta)
        return sigma / 2 * (self.force_scale / self.wrench_weights) ** 2

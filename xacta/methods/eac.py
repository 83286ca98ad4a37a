"""The extended analytic centre, X-ACTA."""

from typing import Any, Self

import casadi as ca
from numpy.typing import ArrayLike

from xacta.arrays import Expression
from xacta.errors import InputError
from xacta.mechanics import Robot
from xacta.method import TwoStageMethod
from xacta.methods.rac import ORDERS, RAC
from xacta.methods.tuned import Loads, tuned_numbers
from xacta.options import Option, option, parameter
from xacta.problem import Problem

_BAND: Any = Option(
    0.0, "least singular value of W below which μ rises; 0 for no band", True, at_least=0, optional=True
)


class EAC(RAC, TwoStageMethod):
    """Extended analytic centre (X-ACTA): exact inside the workspace, best effort outside, smooth between.

        μ = tanh Σ_k max(δ − g_k(τ_RAC), 0)^(k3+1),   or 1 if W lacks full row rank
        μ = 0:  τ = τ_RAC
        μ > 0:  minimise −Σ c_k log g_k(τ) + (γ + η/μ²) ‖wrench_weights ∘ (W τ − w)‖²

    The defaults are the paper's. They suit a 40 N robot, and can give steps in the tensions of a larger one:
    `EAC.tuned_for(robot)`, or `--auto-tune`, chooses the numbers for a robot.
    Source: Dona', Di Paola, Trevisani, Zoppi, "X-ACTA", section IV, with the slack eliminated.

    Args:
        force_scale: The unit, in N, in which the margins g_k, δ and the wrench error are read.
        delta: δ. The wrench is met exactly while RAC keeps every margin above δ · force_scale.
        gamma: γ, the weight of the squared wrench error outside the workspace.
        eta: η. The larger it is, the later and more gradually the error sets in as μ leaves 0.
        k2: The order of RAC's relaxation, from 1 to 4.
        k3: The order of the switch, from 1 to 4. Tensions are min(k2, k3) times differentiable.
        wrench_weights: Factors on the wrench error: one number, or one a component. For moments, in 1/m.
        singular_band: Where the least singular value s of W is below this, μ rises smoothly, and it is 1 below an
            eighth of it. The moments in W are divided by the RMS lever arm for that.
        lower_weight: The c_k of the lower limits: one number, or one a cable.
        upper_weight: The c_k of the upper limits, likewise. Raise it for low tensions: an unloaded cable
            rests lower_weight / (lower_weight + upper_weight) of its range above its lower limit.

    Raises:
        InputError: An argument is unknown, a number is not finite and above 0, or an order is not 1 to 4.
    """

    gamma: float = parameter(500.0, "weight of the wrench error outside the workspace", above=0)
    eta: float = parameter(1e-5, "how firmly the wrench is held as μ leaves 0", above=0)
    k3: int = option(2, "tensions are this many times differentiable at the switch", choices=ORDERS)
    wrench_weights: float = parameter(1.0, "factor on each component of the wrench error", per="dof", above=0)
    singular_band: float = _BAND

    @classmethod
    def tuned_for(
        cls, robot: Robot | Problem, *, W: ArrayLike | None = None, w: ArrayLike | None = None, **overrides: Any
    ) -> Self:
        """An EAC whose numbers suit a robot, so that its tensions are smooth at a small wrench error.

        It chooses `force_scale`, `delta`, `gamma`, `eta`, `lower_weight` and `singular_band`, to two digits, from the
        limits, the platform's weight, and W and the margins over the workspace at rest. The wrench error then exceeds
        the least possible by at most 0.2% of the range of tensions, and by at most 5% of the weight. Nothing is
        compiled, and the same robot always gives the same numbers.

        Args:
            robot: The robot, with the limits and constraints that it will run with. Or a `Problem`, with `W`.
            W: For a `Problem`: its wrench matrix, or a stack of them from all over the workspace. Any unit will do.
            w: For a `Problem`: the usual wrench, or one for each W. It stands for the platform's weight.
            **overrides: Arguments of `EAC`, which are kept as given. The chosen numbers allow for `lower_weight`,
                `upper_weight`, `force_scale` and `k3`. So `upper_weight=100` gives low tensions that are still
                exact inside the workspace, and `upper_weight=1` keeps them near mid-range.

        Returns:
            An ordinary EAC. Its `repr` shows the numbers.

        Raises:
            InputError: `robot` is neither a `Robot` nor a `Problem` with its `W`, or an override is unknown, out of
                range or of the wrong length.
        """
        given = cls(**overrides)
        if isinstance(robot, Problem) and W is not None:
            loads = Loads.of_samples(robot, W, w, given.parameter_values(robot.dof, robot.cables)["wrench_weights"])
        elif isinstance(robot, Robot) and W is w is None:
            loads = Loads.of_robot(robot)
        else:
            raise InputError(
                f"{cls.__name__}.tuned_for needs an xacta.Robot alone, such as load_robot gives, or an xacta.Problem"
                f" with W=…, got {robot!r}"
            )
        return given.replace(**tuned_numbers(loads, given, given.k3, overrides.keys()))

    def switch(self, shortfall: Expression) -> Expression:
        return ca.tanh(ca.sum1((shortfall * (1 / self.force_scale)) ** (self.k3 + 1)))

    def compliance(self, mu: Expression) -> Expression:
        sigma = mu**2 / (self.gamma * mu**2 + self.eta)
        return sigma / 2 * (self.force_scale / self.wrench_weights) ** 2

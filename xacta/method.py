"""The kinds of method. A back end serves a kind, so a new method needs no change to any solver."""

from difflib import get_close_matches
from typing import Any, ClassVar

from xacta.arrays import Array, Expression
from xacta.errors import InputError, warn
from xacta.options import Configurable, parameter


class Method(Configurable):
    """A rule that chooses tensions."""

    backends: ClassVar[tuple[str, ...]] = ()  # the first is the default
    honours_constraints: ClassVar[bool] = False
    enforces_limits: ClassVar[bool] = True


def check_method(method: object) -> None:
    if not isinstance(method, Method) or not method.backends:
        raise InputError(f"method must be an instance such as xacta.EAC(), got {method!r}")


class BarrierMethod(Method):
    """minimise objective(τ) − Σ c_k log g_k(τ) + slack_cost(W τ − w), over all margins g_k.

    With no slack cost, W τ = w is a constraint. Subclass it and write `objective`, `slack_cost` or both:
    smooth convex CasADi expressions, in which run-time parameters on `self` are symbols.
    """

    backends = ("newton", "ipopt", "clarabel")
    honours_constraints = True

    lower_weight: float = parameter(1.0, "barrier weight of the lower limits", per="cable", above=0)
    upper_weight: float = parameter(1.0, "barrier weight of the upper limits", per="cable", above=0)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = [name for name, item in vars(cls).items() if callable(item)]
        for hook in ("objective", "slack_cost"):
            if hook not in own and (close := get_close_matches(hook, own, n=1, cutoff=0.8)):
                message = f"xacta never calls {cls.__name__}.{close[0]}. Did you mean {hook}?"
                warn(message)

    def objective(self, tension: Expression, lower: Expression, upper: Expression) -> Expression:
        """The cost of the tensions, apart from the barrier: one smooth, convex CasADi expression.

        To see the wrench matrix, add a further argument named `W`, here and in `twin`.

        Args:
            tension: The m tensions in N. That of a lost cable is 0.
            lower: Their lower limits in N.
            upper: Their upper limits in N.
        """
        return 0

    def slack_cost(self, error: Expression) -> Expression:
        """The cost of the wrench error: a sum of one term a component, least at 0. `None` forbids any error.

        Args:
            error: W τ − w, in N and N·m.
        """
        return None

    def twin(self, tension: Expression, error: Expression, lower: Array, upper: Array) -> Expression:
        """Optional: objective plus slack cost in CVXPY, for the `clarabel` back end. `self` holds numbers.

        Args:
            tension: A CVXPY vector of the tensions, in N.
            error: A CVXPY vector of W τ − w.
            lower: The lower limits, as numbers.
            upper: The upper limits, as numbers.
        """
        return None


class RelaxedMethod(BarrierMethod):
    """A barrier method whose barrier is finite everywhere, so that W τ = w can always be met."""

    enforces_limits = False

    @property
    def threshold(self) -> Expression:
        """The margin in N from which on the barrier is −log."""
        raise NotImplementedError

    def barrier(self, margin: Expression) -> Expression:
        """What stands in for −log of a `margin` in N, element by element."""
        raise NotImplementedError

    def margin_at(self, push: Expression) -> Expression:
        """The margin, below the threshold, at which the barrier's slope is minus `push`, the dual variable."""
        raise NotImplementedError


class TwoStageMethod(RelaxedMethod):
    """The relaxed answer where `switch` is 0; elsewhere the true barrier with a quadratic slack cost."""

    enforces_limits = True

    def switch(self, shortfall: Expression) -> Expression:
        """μ, from the `shortfall` of each margin of the relaxed answer below the threshold, which is 0 above it."""
        raise NotImplementedError

    def compliance(self, mu: Expression) -> Expression:
        """C in W τ − w = C λ at this `mu`, per wrench component. The slack cost is Σ error² / (2 C)."""
        raise NotImplementedError


class DirectMethod(Method):
    """A method that brings its own algorithm, as blocks of CasADi expressions."""

    backends: ClassVar[tuple[str, ...]] = ("newton",)

    def build(self, program: Any) -> None:
        """Add the algorithm's blocks to a `symbolic.program.Program`. The first one added is entered first."""
        raise NotImplementedError


class LibraryMethod(Method):
    """A method that runs in Python on a library solver, and has no C."""

    backends: ClassVar[tuple[str, ...]] = ("library",)

    def distribute(self, W: Array, w: Array, lower: Array, upper: Array) -> Array | None:
        """Tensions in N from `lower` to `upper` with which `W` gives the wrench `w`, or `None` if it finds none."""
        raise NotImplementedError

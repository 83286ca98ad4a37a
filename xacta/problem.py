"""What is to be solved, apart from W and w: the size, the tension limits and any further constraints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, Expression, as_count, as_finite
from xacta.errors import InputError
from xacta.options import Configurable, option, parameter

CONE_SMOOTHING = 1e-6  # ε in N: keeps a cone's norm differentiable on its axis


class Cone(NamedTuple):
    """The second-order cone ‖vector‖ < bound, both affine in the tensions.

    It stands for the pair of margins bound ± sqrt(‖vector‖² + ε²), with ε = 1e-6.
    """

    bound: Expression
    vector: Expression


class Constraint(Configurable):
    """Something that the tensions must respect besides their limits. Subclass it and write `margin`."""

    name: str | None = option(None, "name in results and parameters; by default the class name")
    weight: float = parameter(1.0, "weight of the barrier", above=0)

    def margin(self, tension: Expression, W: Expression) -> Expression:
        """Return a concave CasADi expression that must stay positive, a `Cone`, or a list of these.

        `tension` is a column of m symbols, and `W` is n by m. Run-time parameters on `self` are symbols too.
        """
        raise InputError(f"{type(self).__name__} must define margin(self, tension, W)")

    def twin(self, tension: Expression, W: Array) -> Expression:
        """Optional: the same margins in CVXPY, for the `clarabel` back end. `W` and `self` hold numbers."""
        return None

    def under(self, gravity: Array) -> "Constraint":
        """This constraint on a robot with that gravity. Most do not depend on it."""
        return self

    @property
    def label(self) -> str:
        return self.name or "_".join(self.words())


def check_limits(lower: Array, upper: Array) -> None:
    """Refuse limits that leave a cable no room, or that let it push. The last axis runs over the cables."""
    lower, upper = np.broadcast_arrays(lower, upper)
    for broken, rule in (
        (lower < 0, "lower must not be negative"),
        (lower >= upper, "lower must be below upper"),
    ):
        if broken.any():
            at = tuple(np.argwhere(broken)[0])
            raise InputError(f"{rule}: lower[{at[-1]}] = {lower[at]:g}, upper[{at[-1]}] = {upper[at]:g}")


class Problem:
    """`dof` wrench components, per-cable tension limits in N, and constraints.

    One of `lower` and `upper` may be a single number; both may if `cables` gives the count.
    """

    def __init__(
        self,
        dof: int,
        lower: ArrayLike,
        upper: ArrayLike,
        constraints: Sequence[Constraint] = (),
        *,
        cables: int | None = None,
    ) -> None:
        limits = {"lower": as_finite("lower", lower), "upper": as_finite("upper", upper)}
        if cables is None:
            cables = next((len(limit) for limit in limits.values() if limit.ndim), None)
        if cables is None:
            raise InputError("lower and upper are single numbers, so give the count too: Problem(…, cables=8)")
        dof, cables = as_count("dof", dof), as_count("the number of cables", cables)
        for name, limit in limits.items():
            if limit.shape not in ((), (cables,)):
                raise InputError(f"{name} needs one number, or {cables} (one per cable), got shape {limit.shape}")
        self.dof, self.cables = dof, cables
        self.lower: Array = np.full(cables, limits["lower"])
        self.upper: Array = np.full(cables, limits["upper"])
        self.lower.flags.writeable = self.upper.flags.writeable = False
        check_limits(self.lower, self.upper)
        self.constraints = _checked(constraints)

    def __repr__(self) -> str:
        return (
            f"Problem(dof={self.dof}, lower={self.lower.tolist()}, upper={self.upper.tolist()},"
            f" constraints={list(self.constraints)})"
        )


def _checked(constraints: Sequence[Constraint]) -> tuple[Constraint, ...]:
    """The constraints as a tuple. Unnamed ones of the same class are told apart as `x`, `x2`, `x3`."""
    if not isinstance(constraints, Sequence):
        raise InputError(f"constraints must be a list, got {constraints!r}")
    checked: dict[str, Constraint] = {}
    for constraint in constraints:
        if not isinstance(constraint, Constraint):
            raise InputError(f"constraints must be instances of xacta.Constraint, got {constraint!r}")
        label = constraint.label
        if not (isinstance(label, str) and label.isascii() and label.isidentifier()):
            raise InputError(f"a constraint's name must be letters, digits and underscores, got {label!r}")
        if label in checked and constraint.name:
            raise InputError(f"two constraints are named {label!r}")
        count = 1
        while constraint.label in checked:
            count += 1
            constraint = constraint.replace(name=f"{label}{count}")
        checked[constraint.label] = constraint
    return tuple(checked.values())

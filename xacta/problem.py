"""What is to be solved, apart from W and w: the size, the tension limits and any further constraints."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, Expression, as_count, as_finite
from xacta.errors import InputError
from xacta.options import Configurable, Option, option, parameter

CONE_SMOOTHING = 1e-6  # ε in N: keeps a cone's norm differentiable on its axis
LARGEST_MATRIX = 6  # rows of a matrix inequality
_OWN_DELTA: Any = Option(
    None,
    "δ of RAC and EAC for this constraint, in its margin's unit; the method's if unset",
    True,
    above=0,
    optional=True,
    has_short_name=False,
    is_recent=True,
)


class Cone(NamedTuple):
    """The second-order cone ‖vector‖ < bound, both affine in the tensions.

    It stands for the pair of margins bound ± sqrt(‖vector‖² + ε²), with ε = 1e-6. `Constraint.margin` returns it.

    Attributes:
        bound: One expression, in the margin's unit.
        vector: A column of expressions, in the same unit.
    """

    bound: Expression
    vector: Expression


class PositiveDefinite(NamedTuple):
    """The matrix inequality `matrix` ≻ 0: every eigenvalue is positive. `Constraint.margin` returns it.

    It stands for one margin an eigenvalue, so its barrier is −log det. A result reports the least eigenvalue.

    Attributes:
        matrix: A symmetric matrix of at most 6 × 6, or a list of its rows. It is affine in the tensions, and
            every entry is in the margin's unit.
    """

    matrix: Expression


class Constraint(Configurable):
    """Something that the tensions must respect besides their limits. Subclass it and write `margin`.

    Annotated class attributes become keyword arguments. One that is annotated `float`, or declared with
    `xacta.parameter`, can change at every sample. A margin that depends only on lost cables is dropped.
    """

    name: str | None = option(None, "name in results and parameters; by default the class name")
    weight: float = parameter(1.0, "weight of the barrier", above=0)
    delta: float | None = _OWN_DELTA

    def margin(self, tension: Expression, W: Expression) -> Expression:
        """State what must stay positive. Run-time parameters on `self` are symbols here.

        To tell a lost cable from a slack one, add the keyword-only argument `active`, here and in `twin`.
        It then receives 1 for each cable, or 0 for a lost one.

        Args:
            tension: A CasADi column of the m tensions, in N. That of a lost cable is 0.
            W: The n × m wrench matrix, as CasADi symbols.

        Returns:
            A smooth expression that is concave in the tensions, a column of them, a `Cone`, a `PositiveDefinite`,
            or a list of these. A dictionary names them: `{"tilt": …}` is reported as `<label>_tilt`.
        """
        raise InputError(f"{type(self).__name__} must define margin(self, tension, W)")

    def twin(self, tension: Expression, W: Array) -> Expression:
        """Optional: state the same margins in CVXPY, so that the `clarabel` back end can check them.

        Args:
            tension: A CVXPY vector of the m tensions, in N.
            W: The n × m wrench matrix, as numbers. The parameters on `self` are numbers too.

        Returns:
            What `margin` returns, in CVXPY and in the same order.
        """
        return None

    def for_robot(self, robot: Any) -> "Constraint":
        """This constraint on that `robot`, an `xacta.Robot`. Override it to take the robot's numbers."""
        return self.under(robot.gravity)

    def under(self, gravity: Array) -> "Constraint":
        """This constraint on a robot with that `gravity`, a vector in m/s². Most do not depend on it."""
        return self

    @property
    def label(self) -> str:
        """The name in results, and the prefix of the parameters: `name`, or the class name as in `no_slip`."""
        return self.name or "_".join(self.words())


def active_if_asked(formula: Callable[..., Expression], active: Expression) -> dict[str, Expression]:
    """The keyword arguments of a constraint's `margin` or `twin`."""
    asked = inspect.signature(formula).parameters.get("active")
    return {"active": active} if asked and asked.kind is asked.KEYWORD_ONLY else {}


def if_named(formula: Callable[..., Expression], **offered: Expression) -> dict[str, Expression]:
    """Those of the offered keyword arguments that a user's formula names."""
    return {name: offered[name] for name in inspect.signature(formula).parameters if name in offered}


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
    """The size, the tension limits and the constraints of what a `Solver` solves. `Robot.problem` makes one.

    Args:
        dof: The number n of wrench components.
        lower: The least tension of each cable in N, or one number for all.
        upper: The greatest tension of each cable in N, or one number for all.
        constraints: What the tensions must respect besides their limits.
        cables: The number m of cables. It is needed only if `lower` and `upper` are both single numbers.
        dimension: 2 for a robot in a plane and 3 for one in space. It is needed only if `dof` is neither 2 nor 6,
            and a constraint follows the anchors or the lever arms, or EAC has a `singular_band`.
        rms_lever_arm: The RMS distance in m from the platform's origin to its attachments. Only a `singular_band` needs
            it, to weigh the moments in W against the forces.

    Raises:
        InputError: A size is wrong, a lower limit is negative or not below its upper one, or two constraints
            have the same name.
    """

    dimension: int | None = None  # for pickles from before these existed
    rms_lever_arm = 1.0

    def __init__(
        self,
        dof: int,
        lower: ArrayLike,
        upper: ArrayLike,
        constraints: Sequence[Constraint] = (),
        *,
        cables: int | None = None,
        dimension: int | None = None,
        rms_lever_arm: float = 1.0,
    ) -> None:
        self.rms_lever_arm = option(above=0).check("rms_lever_arm", rms_lever_arm)
        if dimension not in (None, 2, 3):
            raise InputError(f"dimension must be 2 or 3, got {dimension!r}")
        limits = {"lower": as_finite("lower", lower), "upper": as_finite("upper", upper)}
        if cables is None:
            cables = next((len(limit) for limit in limits.values() if limit.ndim), None)
        if cables is None:
            raise InputError("lower and upper are single numbers, so give the count too: Problem(…, cables=8)")
        dof, cables = as_count("dof", dof), as_count("the number of cables", cables)
        for name, limit in limits.items():
            if limit.shape not in ((), (cables,)):
                raise InputError(f"{name} needs one number, or {cables} (one per cable), got shape {limit.shape}")
        self.dof, self.cables, self.dimension = dof, cables, dimension or {2: 2, 6: 3}.get(dof)
        self.lower: Array = np.full(cables, limits["lower"])
        self.upper: Array = np.full(cables, limits["upper"])
        self.lower.flags.writeable = self.upper.flags.writeable = False
        check_limits(self.lower, self.upper)
        self.constraints = _checked(constraints)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some `changes` to the constructor's arguments."""
        return Problem(**vars(self) | changes)

    def __repr__(self) -> str:
        return (
            f"Problem(dof={self.dof}, lower={self.lower.tolist()}, upper={self.upper.tolist()},"
            f" constraints={list(self.constraints)})"
        )


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an xacta.Problem, such as robot.problem(), got {problem!r}")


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

"""What the constraints on bases and supports share."""

from collections.abc import Sequence
from numbers import Integral

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.errors import InputError
from xacta.options import option
from xacta.problem import Constraint


def check_structures(constraint: Constraint, structures: Sequence[Sequence[int]]) -> Sequence[Sequence[int]]:
    if not all(hasattr(cables, "__iter__") for cables in structures):
        raise InputError(
            f"{constraint.label}: structures must be lists of cables, as in [[0, 1], [2]], got {structures!r}"
        )
    return structures


def check_cables(constraint: Constraint, cables: Sequence[int], W: Expression) -> list[int]:
    """The cables as a list, if they are distinct columns of W."""
    count = W.shape[1]
    listed = list(cables) if hasattr(cables, "__iter__") else []
    valid = all(isinstance(cable, Integral) and 0 <= cable < count for cable in listed)
    if not listed or not valid or len(set(listed)) < len(listed):
        raise InputError(
            f"{constraint.label}: expected a list of distinct cables from 0 to {count - 1}, got {cables!r}"
        )
    return [int(cable) for cable in listed]


class OnTheGround(Constraint):
    """A constraint on bases that stand under gravity: the robot's, or with no robot −9.81 along the last axis."""

    gravity: Sequence[float] | None = option(
        None, "gravity in m/s², with 2 components for a robot in a plane; the robot's if unset"
    )

    def under(self, gravity: Array) -> Constraint:
        if self.gravity is None:
            return self.replace(gravity=gravity.tolist())
        own = as_finite(f"{self.label}: gravity", self.gravity)
        if own.shape != gravity.shape or not np.allclose(own, gravity, rtol=0, atol=0.01 * np.linalg.norm(gravity)):
            raise InputError(f"{self.label}: gravity is {own.tolist()}, but the robot's is {gravity.tolist()}")
        return self

    def gravity_for(self, W: Expression) -> Array:
        """Gravity as an array, if it is not zero and has as many components as a force in W.

        Args:
            W: The wrench matrix, n × m. Only its shape is read.

        Returns:
            Gravity in m/s², with 2 or 3 components.

        Raises:
            InputError: Gravity is zero or has the wrong size, or it is unset and W does not settle its size.
        """
        sizes = {2: [2], 6: [3]}.get(W.shape[0], [size for size in (2, 3) if size <= W.shape[0]])
        given = [0, 0, -9.81][-sizes[0] :] if self.gravity is None and len(sizes) == 1 else self.gravity
        vector = np.zeros(0) if given is None else as_finite(f"{self.label}: gravity", given)
        if vector.ndim != 1 or len(vector) not in sizes or not vector.any():
            raise InputError(
                f"{self.label}: gravity must be a non-zero vector with"
                f" {' or '.join(map(str, sizes))} components, got {self.gravity}"
            )
        return vector


def ground_frame(gravity: Array) -> tuple[float, Expression, Expression]:
    """‖gravity‖, the upward unit vector, and an orthonormal basis of the ground in rows."""
    strength = float(np.linalg.norm(gravity))
    up = -gravity / strength
    return strength, ca.DM(up), ca.DM(np.linalg.svd(up[None])[2][1:])


def pull(W: Expression, tension: Expression, cables: list[int], dimension: int) -> Expression:
    """Σ u_i τ_i over `cables`: their force on the platform, and minus their force on the anchors."""
    return W[:dimension, cables] @ tension[cables]

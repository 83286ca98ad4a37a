"""What the constraints on bases and supports share."""

from collections.abc import Sequence
from numbers import Integral

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.errors import InputError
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


def check_gravity(constraint: Constraint, gravity: Sequence[float], W: Expression) -> Array:
    """Gravity as an array, if it is not zero and has as many components as a force in W."""
    vector = as_finite(f"{constraint.label}: gravity", gravity)
    sizes = {2: [2], 6: [3]}.get(W.shape[0], [size for size in (2, 3) if size <= W.shape[0]])
    if vector.ndim != 1 or len(vector) not in sizes or not vector.any():
        raise InputError(
            f"{constraint.label}: gravity must be a non-zero vector with"
            f" {' or '.join(map(str, sizes))} components, got {vector.tolist()}"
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

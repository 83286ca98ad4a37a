"""Between orientations by the shortest rotation about one fixed axis: spherical interpolation."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import InputError
from xacta.mechanics.kinematics import rotation
from xacta.mechanics.names import ANGLES
from xacta.mechanics.orientations import singular
from xacta.mechanics.stacks import evaluate

LOCKED = 1e-4  # cos ry, below which rounding spoils the exact derivatives


class ShortestTurns:
    """The angles of R = R_k exp(s θ K) between waypoints k and k + 1, where s follows the timing law.

    θ and the axis, whose cross-product matrix is K, are those of R_kᵀ R_k+1.
    """

    names: tuple[str, ...] = ANGLES

    def __init__(self, times: Array, angles: Array, law: Callable[[Expression], Expression]) -> None:
        from scipy.spatial.transform import Rotation

        turns = Rotation.from_euler("XYZ", angles[:-1]).inv() * Rotation.from_euler("XYZ", angles[1:])
        sizes = turns.magnitude()
        axes = turns.as_rotvec() / np.where(sizes > 0, sizes, 1)[:, None]
        self._pieces = np.column_stack([times[:-1], np.diff(times), sizes, axes, angles[:-1]])

        time, piece = ca.SX.sym("t"), ca.SX.sym("piece", 9)
        start, span, size, axis, origin = ca.vertsplit(piece, [0, 1, 2, 3, 6, 9])
        angle, K = size * law((time - start) / span), ca.skew(axis)
        R = rotation(origin) @ (ca.SX.eye(3) + ca.sin(angle) * K + (1 - ca.cos(angle)) * K @ K)
        values = ca.vertcat(ca.atan2(-R[1, 2], R[2, 2]), ca.asin(R[0, 2]), ca.atan2(-R[0, 1], R[0, 0]))
        self._derivatives = []
        for order in range(4):
            self._derivatives.append(ca.Function(f"turn_{order}", [time, piece], [ca.densify(values)]))
            values = ca.jacobian(values, time)

    def __call__(self, times: Array, order: int) -> Array:
        pieces = self._pieces[np.maximum(np.searchsorted(self._pieces[:, 0], times, side="right") - 1, 0)]
        arguments = ("t", times[:, None], (1,)), ("piece", pieces, (9,))
        angles = evaluate(self._derivatives[0], *arguments)[:, 0]
        for k in np.flatnonzero(~(np.cos(angles[:, 1]) > LOCKED))[:1]:
            raise InputError(f"at t = {times[k]:g} s, {singular(np.nan_to_num(angles[k, 1], nan=np.pi / 2))}")
        return evaluate(self._derivatives[order], *arguments)[:, 0] if order else angles

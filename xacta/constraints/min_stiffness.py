"""A least stiffness of the platform."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics.kinematics import in_space
from xacta.options import option, optional, parameter, recent
from xacta.problem import Constraint, PositiveDefinite


class MinStiffness(Constraint):
    """Keep the platform stiffer than `stiffness`, in its weakest direction or in a given one. One margin, in N/m:

        K − stiffness · I ≻ 0,   or   dᵀ K d − stiffness > 0 for the unit direction d
        K = Σ EA_i / (ℓ_i + dead_length_i) W_i W_iᵀ + Σ τ_i (J_iᵀ (I − u_i u_iᵀ) J_i / ℓ_i + T_i)

    K is `Robot.stiffness_matrix`. Cable i pulls along u_i on the lever arm b_i, whose end moves by J_i x.
    T_i = (b_i · u_i) I − (b_i u_iᵀ + u_i b_iᵀ)/2 acts on rotations alone. A lost cable adds nothing.
    Source: minus the derivative of W τ, for straight cables that are springs.

    A result names the margin `min_stiffness`.

    Raises:
        InputError: An option is missing or unknown, or its value is not allowed.
        UnsupportedError: The robot has pulleys.
    """

    stiffness: float = parameter(doc="least stiffness, N/m")
    direction: Sequence[float] | None = option(None, "a displacement, with or without a rotation; the weakest if unset")
    length: float = parameter(1.0, "radius at which a rotation counts as a displacement, m", above=0)
    axial_stiffness: float | None = parameter(None, "EA, N; the robot's if unset, or else 0", per="cable", at_least=0)
    cable_length: float = parameter(doc="cable lengths, m", source="cable_length", above=0)
    lever_arm: float = parameter(doc="from the platform's origin to each attachment, m", source="lever_arm")
    dead_length: float | None = recent(
        optional(parameter(doc="cable before each anchor, m; the winches' if unset", per="cable", at_least=0))
    )

    def for_robot(self, robot: Any) -> Constraint:
        for cable in np.flatnonzero(robot.pulley_radii):
            raise UnsupportedError(
                f"{self.label} takes straight cables, but cable {robot.cable_names[cable]} has a pulley"
            )
        dead = [each.dead_length for each in robot.winches or ()]
        own = self.replace(dead_length=dead) if any(dead) and self.dead_length is None else self
        return own.replace(axial_stiffness=robot.axial_stiffness) if self.axial_stiffness is None else own

    def margin(self, tension: Expression, W: Expression, *, active: Expression = 1) -> Expression:
        arms, lengths = ca.SX(self.lever_arm), ca.SX(self.cable_length)
        (dof, cables), axes = W.shape, arms.shape[1]
        rows = self._rows(dof, axes)
        springs = active * ca.fmax(self.axial_stiffness, 0)
        if (dead := self._ours("dead_length")) is not None:
            springs *= lengths / (lengths + dead)
        K = W @ ca.diag((springs - tension) / lengths) @ W.T
        for i in range(cables):
            arm, pull = (ca.vertcat(each, ca.SX(3 - axes, 1)) for each in (arms[i, :].T, W[:axes, i]))
            moves = ca.horzcat(ca.SX.eye(3), -ca.skew(arm))[:, rows]
            turning = ca.diagcat(ca.SX(3, 3), ca.dot(arm, pull) * ca.SX.eye(3) - (arm @ pull.T + pull @ arm.T) / 2)
            K += tension[i] * (moves.T @ moves / lengths[i] + turning[rows, rows])
        scale = ca.vertcat(*[1] * axes, *[1 / self.length] * (dof - axes))
        return self._above(ca.triu2symm(ca.triu(K * (scale @ scale.T))), axes)

    def twin(self, tension: Expression, W: Array, *, active: Any = 1) -> Expression:
        (dof, cables), axes = W.shape, np.asarray(self.lever_arm).shape[1]
        arms, pulls = in_space(self.lever_arm), in_space(W[:axes].T)
        rows, lengths = self._rows(dof, axes), np.ravel(self.cable_length)
        scale = np.where(np.arange(dof) < axes, 1, 1 / self.length)[:, None]
        shifts, turns = (np.eye(6)[rows] * scale).reshape(dof, 2, 3).swapaxes(0, 1)  # one row a unit motion
        whole = lengths + (0 if (dead := self._ours("dead_length")) is None else np.ravel(dead))
        K = (scale * W * active * np.clip(np.ravel(self.axial_stiffness), 0, None) / whole) @ (scale * W).T  # type: ignore[arg-type]
        for i in range(cables):
            swings = np.cross(turns, arms[i])
            sideways, levers = np.cross(shifts + swings, pulls[i]), swings @ np.cross(turns, pulls[i]).T
            K = K + tension[i] * (sideways @ sideways.T / lengths[i] + (levers + levers.T) / 2)
        return self._above(K, axes)

    def _rows(self, dof: int, axes: int) -> list[int]:
        """The platform's coordinates among the six of space."""
        if dof not in (axes, 3 * axes - 3):
            raise InputError(f"{self.label}: no platform has {dof} degrees of freedom in {axes} dimensions")
        return [0, 1, 5][:dof] if axes == 2 else list(range(dof))

    def _above(self, K: Expression, axes: int) -> Expression:
        dof = K.shape[0]
        if self.direction is None:
            return PositiveDefinite(K - self.stiffness * np.eye(dof))
        given = as_finite(f"{self.label}: direction", self.direction)
        if given.shape not in ((axes,), (dof,)) or not given.any():
            counts = " or ".join(map(str, sorted({axes, dof})))
            raise InputError(f"{self.label}: direction needs {counts} numbers, not all 0, got {given.tolist()}")
        unit = np.pad(given, (0, dof - len(given)))[:, None] / np.hypot.reduce(given)
        return (K @ unit).T @ unit - self.stiffness

"""Spend the wrench error where it moves the platform least."""

from typing import Any, Self

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import InputError
from xacta.mechanics.reach import first_value
from xacta.options import parameter
from xacta.priority import Priority


class LeastAcceleration(Priority):
    """Outside the workspace, choose the wrench error that accelerates the platform's mass least.

        Q = sqrt(mass) L⁻¹,   M = L Lᵀ,   so that ‖Q e‖² = mass · eᵀ M⁻¹ e

    M is the mass matrix, and L its Cholesky factor. A force counts in N, and a moment about the centre of mass is
    divided by the radius of gyration. So the tensions do not depend on where the platform's origin is put.
    Source: Gauss's principle of least constraint.

    Args:
        mass_matrix: M, with the forces' rows first. A `Distributor` takes the platform's at each pose.

    Raises:
        InputError: An option is unknown, or the robot has no mass or no inertia about some axis.
    """

    mass_matrix: float = parameter(doc="the platform's mass matrix, kg to kg·m²", source="mass_matrix")

    def weights(self, W: Expression, w: Expression) -> Expression:
        M: Expression = self.mass_matrix
        lower = ca.chol(ca.triu2symm(ca.triu(M)) / M[0, 0]).T
        return ca.solve(lower, ca.SX.eye(w.numel()))

    def twin(self, W: Array, w: Array) -> Array:
        M = np.asarray(self.mass_matrix)
        return np.asarray(np.sqrt(M[0, 0]) * np.linalg.inv(np.linalg.cholesky(M)))

    def for_robot(self, robot: Any) -> Self:
        masses = np.linalg.eigvalsh(first_value(robot, "mass_matrix"))
        if masses[0] <= 1e-12 * masses[-1]:
            raise InputError(
                f"LeastAcceleration needs a mass and an inertia about every axis, but the robot {robot.name!r} has"
                f" mass = {robot.mass:g} and inertia = {robot.inertia.tolist()}"
            )
        return self

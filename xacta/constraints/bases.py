"""What the constraints on bases and supports share."""

from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_finite
from xacta.errors import InputError
from xacta.options import option, optional, parameter, recent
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


class UnderGravity(Constraint):
    """A constraint that depends on gravity: the robot's, or with no robot −9.81 along the last axis."""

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


class Ground(NamedTuple):
    """The ground under one base, and what it must supply for each kg of that base, in m/s²."""

    up: Expression  # its unit normal
    level: Expression  # takes a vector to its part along the ground
    pressing: Expression
    dragging: Expression


class OnTheGround(UnderGravity):
    """A constraint on bases that stand on the ground, which may slope, and that may accelerate."""

    slope: Array | None = recent(
        optional(parameter(doc="rise of the ground per metre along each axis, as [0.1, 0, 0]; or one row a base"))
    )
    acceleration: Array | None = recent(optional(parameter(doc="acceleration of the bases, m/s²; or one row a base")))
    moving: bool = recent(option(False, "each base also accelerates as its anchors do", choices=(True, False)))
    anchor_acceleration: Array | None = recent(
        optional(parameter(doc="with `moving`, the anchors' accelerations, m/s²", source="anchor_acceleration"))
    )

    def _has(self, name: str) -> bool:
        follows_moving = name == "anchor_acceleration" and name not in self._taken
        return bool(self._ours("moving")) if follows_moving else super()._has(name)

    def parameter_values(self, dof: int, cables: int, dimension: int | None = None) -> dict[str, Array]:
        values, slope = super().parameter_values(dof, cables, dimension), self._ours("slope")
        gravity = None if slope is None else self.gravity_for(np.empty((dof, 0)))
        fits = gravity is not None and np.shape(slope)[-1:] == gravity.shape
        if fits and (np.abs(slope @ gravity) > 1e-6 * np.linalg.norm(gravity)).any():  # type: ignore[arg-type]
            raise InputError(
                f"{self.label}: slope points uphill along the level, so it has no part along gravity;"
                f" got {slope.tolist()}. [0.1, 0, 0] is a grade of 10% that rises towards +x"
            )
        return values

    @property
    def _is_level_and_still(self) -> bool:
        """Whether gravity presses straight down on the ground, and nothing else moves the bases."""
        return self._ours("slope") is None and self._ours("acceleration") is None and not self._ours("moving")

    def _ground(self, W: Expression, base: int, structures: Sequence[Sequence[int]]) -> Ground:
        """The ground under one base, as symbols."""
        gravity = self.gravity_for(W)
        strength = float(np.linalg.norm(gravity))
        up, level = ca.DM(-gravity / strength), ca.DM(np.linalg.svd(-gravity[None] / strength)[2][1:])
        if self._is_level_and_still:
            return Ground(up, level, strength, 0)
        if self._ours("slope") is not None:
            normal = up - level.T @ level @ self._of_base("slope", base, len(structures), len(gravity))
            up = normal / ca.norm_2(normal)
            level = ca.SX.eye(len(gravity)) - up @ up.T
        needed = ca.SX(ca.DM(-gravity))
        if self._ours("acceleration") is not None:
            needed += self._of_base("acceleration", base, len(structures), len(gravity))
        if self._ours("moving"):
            cables = list(structures[base])
            needed += ca.sum1(ca.SX(self._ours("anchor_acceleration"))[cables, :]).T / len(cables)
        return Ground(up, level, ca.dot(up, needed), level @ needed)

    def _ground_in_numbers(self, W: Array, base: int, structures: Sequence[Sequence[int]]) -> tuple[Array, Array]:
        """For a twin: the normal into the ground under one base, and the gravity felt there."""
        gravity = self.gravity_for(W)
        down, shape = gravity / np.linalg.norm(gravity), (len(structures), len(gravity))
        slope, own = (
            np.broadcast_to(0.0 if each is None else each, shape)[base]
            for each in (self._ours("slope"), self._ours("acceleration"))
        )
        felt = gravity - own
        if self._ours("moving"):
            felt -= np.mean(np.asarray(self._ours("anchor_acceleration"))[list(structures[base])], axis=0)
        normal = down + slope - down * (down @ slope)
        return normal / np.linalg.norm(normal), felt

    def _of_base(self, name: str, base: int, bases: int, axes: int) -> Expression:
        value = ca.SX(self._ours(name))
        if value.shape not in ((axes, 1), (bases, axes)):
            got = value.shape[0] if value.shape[1] == 1 else value.shape
            raise InputError(
                f"{self.label}: {name} needs {axes} numbers, or {bases} rows of them (one a base), got {got}"
            )
        return value if value.shape[1] == 1 else value[base, :].T


def pull(W: Expression, tension: Expression, cables: list[int], dimension: int) -> Expression:
    """Σ u_i τ_i over `cables`: their force on the platform, and minus their force on the anchors."""
    return W[:dimension, cables] @ tension[cables]

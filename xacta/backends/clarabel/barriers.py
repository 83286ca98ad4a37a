"""The logarithmic barrier and its relaxation, as cones. Margins are margin + matrix x, of about `size`."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.pieces import Piece, Written


class Logarithm(NamedTuple):
    """−Σ c log g."""

    weights: Array

    def derivatives(self, margin: Array, floor: Array) -> tuple[Array, Array]:
        """Minus the first, and the second, derivative of each term. They only choose the frame."""
        distance = np.maximum(np.abs(margin), floor)
        return self.weights / distance, self.weights / distance**2

    def pieces(self, margin: Array, matrix: Array, size: Array, unit: float) -> list[Piece]:
        data = {"offset": margin / size, "slope": matrix / size[:, None], "weight": self.weights / unit}
        return [Piece(_logarithm, data)]


def _logarithm(x: Expression, offset: Expression, slope: Expression, weight: Expression) -> Written:
    logarithm = cp.Variable(offset.size)
    return -weight @ logarithm, [cp.ExpCone(logarithm, np.ones(offset.size), offset + slope @ x)]


class Relaxed(NamedTuple):
    """Σ c β(g), where β(g) = min {−log(g + δ v) + Σ_{j=1..degree} v^j / j : v ≥ 0, g + δ v ≥ δ}."""

    weights: Array
    delta: float
    degree: int

    def derivatives(self, margin: Array, floor: Array) -> tuple[Array, Array]:
        distance, depth = np.maximum(margin, self.delta), np.maximum(1 - margin / self.delta, 0)
        dual = self.weights * sum(depth**j for j in range(self.degree)) / distance
        return dual, dual / np.maximum(distance, self.delta * depth)

    def pieces(self, margin: Array, matrix: Array, size: Array, unit: float) -> list[Piece]:
        depth = np.maximum(1 - margin / self.delta, 0)
        deep = (depth > 1) & (self.weights * depth**self.degree > 1e3 * unit)
        weight = self.weights / unit
        near = [self._near(margin[~deep], matrix[~deep], size[~deep], weight[~deep])] if not deep.all() else []
        return near + ([self._deep(depth[deep], matrix[deep], weight[deep])] if deep.any() else [])

    def _near(self, margin: Array, matrix: Array, size: Array, weight: Array) -> Piece:
        depth = np.maximum(1 / weight, 1) ** (1 / self.degree)  # the unit of v
        size, powers = np.maximum(size, self.delta * depth), np.arange(1, self.degree + 1)[:, None]
        data = {
            "offset": margin / size,
            "slope": matrix / size[:, None],
            "clearance": (margin - self.delta) / size,
            "lift": self.delta * depth / size,
            "weight": weight,
            "power_weight": weight * depth**powers / powers,
        }
        return Piece(_near, data)

    def _deep(self, depth: Array, matrix: Array, weight: Array) -> Piece:
        """Far below the threshold, v = 1 − g/δ. Its powers are split into their tangents and the rest."""
        powers = np.arange(1, self.degree + 1)[:, None]
        terms = weight * depth**powers
        step, growth = terms[-1] ** -0.5, -matrix / (self.delta * depth[:, None])
        data = {
            "tangent": terms.sum(axis=0) @ growth,
            "slope": growth / step[:, None],
            "step": step,
            "power_weight": terms * step**2 / powers,
        }
        return Piece(_deep, data)


def _near(x: Expression, **data: Expression) -> Written:
    degree, count = data["power_weight"].shape
    logarithm, depth = cp.Variable(count), cp.Variable(count)
    change = data["slope"] @ x + cp.multiply(data["lift"], depth)
    series = sum(data["power_weight"][j] @ cp.power(depth, j + 1) for j in range(degree))
    cone = cp.ExpCone(logarithm, np.ones(count), data["offset"] + change)
    return series - data["weight"] @ logarithm, [depth >= 0, data["clearance"] + change >= 0, cone]


def _deep(x: Expression, **data: Expression) -> Written:
    """With r = 1 + step · u, write r^j = 1 + j step u + step² rest_j, from r^j = (r^h)² or (r^h)² / r."""
    degree, count = data["power_weight"].shape
    u, step = cp.Variable(count), data["step"]
    ratio, rest = 1 + cp.multiply(step, u), {1: np.zeros(count)}
    cost, constraints = data["tangent"] @ x, [u == data["slope"] @ x, ratio >= 0]
    for j in range(2, degree + 1):
        rest[j], half = cp.Variable(count), rest[(j + 1) // 2]
        root, above, below = j // 2 * u + cp.multiply(step, half), rest[j] - 2 * half, ratio if j % 2 else 1
        constraints.append(cp.SOC(above + below, cp.vstack([2 * root, above - below])))
        cost += data["power_weight"][j - 1] @ rest[j]
    return cost, constraints

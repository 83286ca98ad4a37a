"""The costs beside the barrier. Each leaves out its value at the centre, which would drown the barrier."""

from typing import Any

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.frame import Frame, Norm, expansion
from xacta.backends.clarabel.pieces import Piece, Written
from xacta.errors import InputError, XactaError
from xacta.problem import if_named


class Cost:
    """A convex function of the tensions. `gradient` and `root` only choose the frame, and may be rough."""

    auxiliaries = 0  # entries of x that it needs for itself

    def gradient(self, centre: Array) -> Array:
        return np.zeros(len(centre))

    def root(self, centre: Array) -> Array:
        """Rows R such that RᵀR is about the Hessian, or less."""
        return np.empty((0, len(centre)))

    def pieces(self, frame: Frame, column: int) -> list[Piece]:
        """The cost in `frame`. Its own entries of x start at `column`."""
        raise NotImplementedError

    def near(self, centre: Array, span: Array) -> "Cost":
        """A cost with the same first two derivatives at `centre`, which keeps its digits there."""
        return self


def linear(x: Expression, slope: Expression) -> Written:
    return slope @ x, []


class Squares(Cost):
    """Σ weight_j (A τ − b)_j² + tilt · τ."""

    def __init__(self, A: Array, b: Array, weight: Array, tilt: Array | float = 0) -> None:
        self._A, self._b, self._root, self._tilt = A, b, np.sqrt(2 * weight), tilt + np.zeros(A.shape[1])

    def gradient(self, centre: Array) -> Array:
        return np.asarray(self._residual(centre) @ self.root(centre) + self._tilt)

    def root(self, centre: Array) -> Array:
        return self._root[:, None] * self._A

    def pieces(self, frame: Frame, column: int) -> list[Piece]:
        root = self.root(frame.centre) @ frame.basis
        slope = (self._residual(frame.centre) @ root + self._tilt @ frame.basis) / frame.unit
        return [Piece(_quadratic, {"slope": slope, "root": root / np.sqrt(2 * frame.unit)})]

    def _residual(self, centre: Array) -> Array:
        return np.asarray(self._root * (self._A @ centre - self._b))


def _quadratic(x: Expression, slope: Expression, root: Expression) -> Written:
    return slope @ x + cp.sum_squares(root @ x), []


class SmoothAbsolute(Cost):
    """weight ‖(row · τ − target, smoothing)‖."""

    auxiliaries = 1

    def __init__(self, row: Array, target: float, weight: float, smoothing: float) -> None:
        self._row, self._target, self._weight, self._smoothing = row, target, weight, smoothing

    def gradient(self, centre: Array) -> Array:
        return self._weight * self._norm(centre).along

    def root(self, centre: Array) -> Array:
        norm = self._norm(centre)
        return np.asarray(np.sqrt(self._weight / norm.length) * norm.across)

    def pieces(self, frame: Frame, column: int) -> list[Piece]:
        norm = self._norm(frame.centre)
        slope = self._weight * norm.along @ frame.basis / frame.unit
        scale = min(frame.unit / self._weight, norm.length + float(np.abs(self._row @ frame.basis).max()))
        slope[column] = self._weight * scale / frame.unit
        return [Piece(linear, {"slope": slope}), norm.excess(frame, column, scale)]

    def _norm(self, centre: Array) -> Norm:
        value = np.array([self._row @ centre - self._target, self._smoothing])
        return Norm(value, np.array([self._row, 0 * self._row]))


class Powers(Cost):
    """Σ |scale_i (τ_i − preferred_i)|^p."""

    def __init__(self, scale: Array, preferred: Array, p: float) -> None:
        self._scale, self._preferred, self._p = scale, preferred, p

    def pieces(self, frame: Frame, column: int) -> list[Piece]:
        offset, slope = self._scale * (frame.centre - self._preferred), self._scale[:, None] * frame.basis
        return [Piece(_powers, {"offset": offset, "slope": slope, "weight": 1 / frame.unit}, (self._p,))]


def _powers(x: Expression, p: float, offset: Expression, slope: Expression, weight: Expression) -> Written:
    power = cp.Variable(offset.size)
    return weight * cp.sum(power), [cp.PowCone3D(power, np.ones(offset.size), offset + slope @ x, 1 / p)]


class MethodTwin:
    """A method's `twin`, for one set of parameter values."""

    def __init__(self, method: Any, lower: Array, upper: Array, active: Array, **keywords: Array) -> None:
        self._method, self._lower, self._upper, self._active, self._keywords = method, lower, upper, active, keywords

    def at(self, W: Array) -> "MethodTwin":
        """For a sample with that wrench matrix. Most twins do not ask for it, and serve all samples."""
        asked = if_named(self._method.twin, W=W)
        return MethodTwin(self._method, self._lower, self._upper, self._active, **asked) if asked else self

    def cost(self, tension: Expression, error: Expression) -> Expression:
        name = f"{type(self._method).__name__}.twin"
        try:
            cost = self._method.twin(
                cp.multiply(self._active, tension), error, self._lower, self._upper, **self._keywords
            )
        except XactaError:
            raise
        except Exception as failure:
            raise InputError(f"{name} failed: {type(failure).__name__}: {failure}") from failure
        if cost is None or np.size(cost) != 1:
            raise InputError(f"{name} must give one CVXPY expression, got {cost!r}")
        return cp.sum(cost)

    def write(self, x: Expression, **data: Expression) -> Written:
        tension, error = cp.Variable(len(self._lower)), cp.Variable(data["error"].size)
        links = [tension == data["centre"] + data["basis"] @ x, error == data["error"] + data["slope"] @ x]
        return data["weight"] * self.cost(tension, error), links


class TwinCost(Cost):
    """What a method's twin makes of τ and W τ − w."""

    def __init__(self, twin: MethodTwin, W: Array, w: Array) -> None:
        self._twin, self._W, self._w = twin, W, w

    def pieces(self, frame: Frame, column: int) -> list[Piece]:
        data = {
            "centre": frame.centre,
            "basis": frame.basis,
            "error": self._W @ frame.centre - self._w,
            "slope": self._W @ frame.basis,
            "weight": 1 / frame.unit,
        }
        return [Piece(self._twin.write, data)]

    def near(self, centre: Array, span: Array) -> Cost:
        tension = cp.Variable(len(centre))
        cost = self._twin.cost(tension, self._W @ tension - self._w)

        def at(point: Array) -> Array:
            tension.save_value(point)
            return np.ravel(cost.value)

        for gradient, root in expansion(at, centre, span):
            if abs(at(centre)) <= 1e5 * (1 + np.linalg.norm(root * span, -2) ** 2):  # or its rounding would steer
                return Squares(root, root @ centre, np.full(len(root), 0.5), gradient)
        return self

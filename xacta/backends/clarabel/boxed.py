"""Laval and the minimum norms: programs over the closed box of tensions. Cables that are off are left out."""

from typing import Any

import cvxpy as cp
import numpy as np

from xacta.arrays import Array, Expression
from xacta.backends.clarabel.costs import Squares
from xacta.backends.clarabel.frame import Frame, whitened
from xacta.backends.clarabel.margins import Margins
from xacta.backends.clarabel.passes import AGREEMENT, MAX_PASSES, deepest
from xacta.backends.clarabel.pieces import Piece, Programs, Written
from xacta.mechanics.equilibrium import WIDENING, Equilibrium, settle
from xacta.result import Status, Unsolved


def laval(programs: Programs, method: Any, W: Array, w: Array, lower: Array, upper: Array, on: Any) -> Array:
    """minimise sᵀ D1 s + (τ − preferred)ᵀ D2 (τ − preferred), s = w − W τ."""
    middle = (lower + upper) / 2
    preferred = np.where(method.preferred[on] < 0, middle, method.preferred[on])
    weights = np.concatenate([method.slack_weights, method.tension_weights[on]])
    cost = Squares(np.vstack([W, np.eye(len(middle))]), np.concatenate([w, preferred]), weights)
    return _least_squares(programs, cost, middle, np.eye(len(middle)), lower, upper)


def minimum_norm(programs: Programs, order: float, W: Array, w: Array, lower: Array, upper: Array) -> Array:
    """minimise ‖τ‖ subject to W τ = w."""
    equilibrium, ones = Equilibrium(W, w), np.ones(len(lower))
    if not equilibrium.reachable(upper):
        raise Unsolved(Status.INFEASIBLE)
    directions, scale = equilibrium.null_space, float((upper - lower).max())
    box = Margins(W, lower, upper, ones, [])
    tension, ceiling = deepest(programs, box, equilibrium.nearest((lower + upper) / 2), directions)
    if ceiling < -1e-12 * scale:
        raise Unsolved(Status.INFEASIBLE)
    if directions.size and order == 2:
        tension = _least_squares(programs, Squares(np.diag(ones), 0 * ones, ones), tension, directions, lower, upper)
    elif directions.size:
        frame = Frame(tension, scale * directions)
        cost = Piece(_norm, {"offset": tension / scale, "slope": directions}, (order,))
        x, inaccuracy = programs.solve(directions.shape[1], [cost, _box(frame, lower, upper)])
        if inaccuracy > 1e-9:
            raise Unsolved(Status.NUMERICAL_ERROR)
        tension = tension + frame.basis @ x
    return settle(W, w, tension, lower, upper)


def _least_squares(
    programs: Programs, cost: Squares, centre: Array, directions: Array, lower: Array, upper: Array
) -> Array:
    """The first pass spans the whole box. Later ones resolve the direction in which the cost is flattest."""
    span, root = upper - lower, cost.root(centre)
    flattest = float(np.linalg.svd(root @ directions, compute_uv=False)[-1])
    resolution = max(span.min(), 1e-2 * span.max())  # the rate limit may pin a cable to a limit
    fine = (1e-2 * flattest * resolution) ** 2
    unit = max(fine, float(np.abs(cost.gradient(centre)) @ span))
    for _ in range(MAX_PASSES):
        gradient = cost.gradient(centre)
        room = np.abs(np.where(gradient > 0, centre - lower, upper - centre))
        pressed = (room < 1e-5 * span) & (directions.shape[1] == len(centre))
        fineness = np.where(pressed, np.abs(gradient) / np.maximum(unit, np.abs(gradient) * room), 0)
        rows = [root / np.sqrt(unit), np.diag(np.maximum(fineness, 1 / span))]
        frame = Frame(centre, whitened(directions, rows), unit)
        x, inaccuracy = programs.solve(directions.shape[1], [*cost.pieces(frame, 0), _box(frame, lower, upper)])
        step = frame.basis @ x
        centre = centre + step
        if max(np.abs(step).max(), np.sqrt(inaccuracy * unit) / flattest) <= AGREEMENT * resolution:
            return centre
        unit = max(fine, unit * min(1e-3, max(inaccuracy, 1e-9)))
    raise Unsolved(Status.NUMERICAL_ERROR)


def _box(frame: Frame, lower: Array, upper: Array) -> Piece:
    """The limits, widened just enough to leave an interior where the wrench pins a cable to one of them."""
    offset = np.concatenate([frame.centre - lower, upper - frame.centre]) + WIDENING * upper.max()
    slope = np.vstack([frame.basis, -frame.basis])
    size = np.maximum(np.abs(offset), np.abs(slope).max(axis=1))
    return Piece(_inside, {"offset": offset / size, "slope": slope / size[:, None]})


def _inside(x: Expression, offset: Expression, slope: Expression) -> Written:
    return 0, [offset + slope @ x >= 0]


def _norm(x: Expression, order: float, offset: Expression, slope: Expression) -> Written:
    return cp.norm(offset + slope @ x, order), []

"""The infeasibility certificate: multipliers that prove that the margins cannot all be positive (Farkas)."""

import math

import casadi as ca

from xacta.arrays import Expression
from xacta.methods import EAC
from xacta.newton.iterate import Iterate
from xacta.newton.step_length import go_to_step
from xacta.result import Status
from xacta.symbolic.algebra import both, total, trough
from xacta.symbolic.program import Block

THINNEST_INTERIOR = 64  # units of rounding: a feasible set thinner than this counts as empty
UNBALANCED = 4  # the sum of the duals over that of |λ|, from which on the margins may conflict
GATE, TEST = "weigh_certificate", "test_infeasibility"


def is_needed(iterate: Iterate) -> bool:
    """Whether the method has a stage that a certificate can end."""
    has_hard_condition = bool(iterate.declaration.margins) or not iterate.has_error_cost
    return iterate.two_stage or (has_hard_condition and not iterate.can_relax)


def _add_gates(iterate: Iterate, before: Block) -> None:
    """Lead to the test only where it is worth its time.

    A full step meets the wrench where it must, so no certificate bounds the margins below the smallest one there.
    Where the wrench may give way, λ balances the duals, unless they have no bound because the margins conflict.
    """
    declaration, lowest = iterate.declaration, trough(iterate.factors_ahead, iterate.precision.largest)
    may_succeed = ca.SX(1)
    if not iterate.matrices:  # whose factors leave out what is off the diagonal
        may_succeed = lowest < math.sqrt(iterate.precision.epsilon) * total(declaration.upper)
        if iterate.two_stage:
            is_far_outside = _saturates(iterate, declaration.formulas.threshold - iterate.factors_ahead)
            may_succeed = ca.if_else(iterate.second, may_succeed if declaration.margins else 0, is_far_outside)
    is_open = ca.SX(1)
    if declaration.margins and (iterate.has_second_stage or iterate.has_error_cost) and not iterate.matrices:
        is_open = total(iterate.dual) > UNBALANCED * total(ca.fabs(iterate.multiplier))
    if iterate.two_stage:
        is_open = ca.if_else(iterate.second, is_open if declaration.margins else 0, iterate.any_relaxed)
    before.go(GATE, when=is_open)
    block = iterate.program.block(GATE, "Try a certificate if the step leaves a margin low enough for one.")
    block.go(TEST, when=may_succeed)
    go_to_step(iterate, block)


def _saturates(iterate: Iterate, shortfall: Expression, count: Expression = 1) -> Expression:
    """Whether these shortfalls, `count` times over, make μ round to 1. A tanh need not be called to know that."""
    mu = iterate.declaration.formulas.switch(ca.fmax(shortfall, 0))
    if type(iterate.declaration.method).switch is not EAC.switch:  # type: ignore[attr-defined]
        return mu == 1
    return count * mu.dep(0) >= math.log(16 / iterate.precision.epsilon) / 2


def add_test(iterate: Iterate, before: Block, rechecking: Expression) -> None:
    """For any z ≥ 0 and λ, concavity bounds Σ z_k g_k − λᵀ(W τ − w) over the box by its tangent's best corner.

    Divided by the multipliers' 1-norm, that is an upper bound on the smallest margin, limits included, of any
    tensions that meet the wrench. With λ = 0 it speaks of the constraints and the limits alone.
    For a matrix M, z g is the trace of Z M, with any Z ⪰ 0.
    """
    program, declaration = iterate.program, iterate.declaration
    _add_gates(iterate, before)
    block = program.block(TEST, "Stop if the multipliers prove that the margins cannot all hold.")
    tension, first = iterate.tension, 2 * declaration.cables
    weighted_dual = (declaration.weights * iterate.dual * ca.fmax(1 + iterate.dual_change, 0))[first:, 0]
    normals, factors = iterate.normals[first:, :], iterate.factors[first:, 0]
    k = 0
    for margin in declaration.margins:
        if margin.vector is not None:
            # g₊ is convex: only with g₋ is the sum concave.
            weighted_dual[k + 1] = ca.fmin(weighted_dual[k], weighted_dual[k + 1])
        k += margin.count
    weighted_pairs, blur = ca.SX(0, 1), 0
    for each in iterate.matrices or ():
        weighted = each.weight * each.certificate(iterate.dual * ca.fmax(1 + iterate.dual_change, 0))
        weighted_dual[each.rows.start - first : each.rows.stop - first] = weighted[: each.size]
        weighted_pairs = ca.vertcat(weighted_pairs, 2 * weighted[each.size :])
        blur += ca.dot(weighted[: each.size], each.noise)  # its terms can be far larger than the tensions
        normals = ca.vertcat(normals, each.normals[each.size :, :])
        factors = ca.vertcat(factors, each.entries[each.size :])
    weighted = ca.vertcat(weighted_dual, weighted_pairs)
    holds_wrench = 0 if iterate.has_error_cost else ca.logic_not(iterate.second)
    multiplier = (iterate.multiplier + iterate.multiplier_step) * holds_wrench

    of_margins = normals.T @ weighted
    slope = of_margins - program.W.T @ multiplier
    corner = ca.fmax(slope * declaration.lower, slope * declaration.upper)
    bound = total(corner) + ca.dot(multiplier, program.w) + (ca.dot(weighted, factors) - ca.dot(of_margins, tension))
    dual_norm = total(ca.fabs(slope)) + ca.sum1(weighted_dual)
    size = total(declaration.upper)
    if declaration.margins:  # their tangent is taken at tensions that a huge wrench can leave far outside the box
        size = ca.fmax(size, total(ca.fabs(tension)))
    rounding = THINNEST_INTERIOR * iterate.precision.epsilon * size * (1 / declaration.cables)

    if iterate.two_stage:
        # The relaxed answer then falls short by at least this much, and μ is as good as known.
        shortfall = declaration.formulas.threshold - rounding - bound / dual_norm
        # By Hölder's inequality, the powers of its shortfalls add up as if this many margins did.
        count = 1 if iterate.matrices else 1 / total((ca.vertcat(slope, weighted_dual) * (1 / dual_norm)) ** 2)
        block.go("skip_first_stage", when=both(iterate.relaxed, bound < 0, _saturates(iterate, shortfall, count)))
        block.go("cold_start", when=both(iterate.relaxed, rechecking))
    is_empty = bound < rounding * dual_norm + THINNEST_INTERIOR * iterate.precision.epsilon * blur
    block.go(program.failure(Status.INFEASIBLE), when=both(ca.logic_not(iterate.relaxed), is_empty))
    go_to_step(iterate, block)

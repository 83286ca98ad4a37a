"""The infeasibility certificate: multipliers that prove that the margins cannot all be positive (Farkas)."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.result import Status
from xacta.symbolic.algebra import both, total

THINNEST_INTERIOR = 64  # units of rounding: a feasible set thinner than this counts as empty


def add_infeasibility_test(iterate: Iterate, rechecking: Expression) -> None:
    """For any z ≥ 0 and λ, concavity bounds Σ z_k g_k − λᵀ(W τ − w) over the box by its tangent's best corner.

    Divided by the multipliers' 1-norm, that is an upper bound on the smallest margin, limits included, of any
    tensions that meet the wrench. With λ = 0 it speaks of the constraints and the limits alone.
    For a matrix M, z g is the trace of Z M, with any Z ⪰ 0.
    """
    program, declaration = iterate.program, iterate.declaration
    block = program.block("test_infeasibility", "Stop if the multipliers prove that the margins cannot all hold.")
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

    slope = normals.T @ weighted - declaration.live_W.T @ multiplier
    corner = ca.fmax(slope * (declaration.lower - tension), slope * (declaration.upper - tension))
    bound = total(corner) + ca.dot(weighted, factors)
    bound += ca.dot(multiplier, declaration.w) - ca.dot(declaration.live_W.T @ multiplier, tension)
    dual_norm = total(ca.fabs(slope)) + ca.sum1(weighted_dual)
    rounding = THINNEST_INTERIOR * iterate.precision.epsilon * total(declaration.upper) * (1 / declaration.cables)

    if iterate.two_stage:
        # The relaxed answer then falls short by at least this much, and μ is as good as known.
        shortfall = ca.fmax(declaration.formulas.threshold - rounding - bound / dual_norm, 0)
        block.go("skip_first_stage", when=both(iterate.relaxed, bound < 0, declaration.formulas.switch(shortfall) == 1))
        block.go("cold_start", when=both(iterate.relaxed, rechecking))
    is_empty = bound < rounding * dual_norm + THINNEST_INTERIOR * iterate.precision.epsilon * blur
    block.go(program.failure(Status.INFEASIBLE), when=both(ca.logic_not(iterate.relaxed), is_empty))
    block.go("choose_step")

"""Finish a short Newton step by corrections that reuse its factorisation: the chord method.

A full step meets every condition but one: its duals lie on a tangent to the barrier's slope, not on the slope
itself. Each correction feeds what is missing through the same linear system. If the step changes no slack or dual by
more than a share ε, the system's curvature is off by at most about 2ε, so the error shrinks by that factor each time.
"""

from dataclasses import dataclass

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.symbolic.algebra import Factorisation, both, largest, total
from xacta.symbolic.program import Block

SHORT_STEP = 0.1  # the largest ε: beyond it, a new factorisation is the cheaper way
MOST_CORRECTIONS = 20  # in one call, so that the cap on iterations still bounds its time
START = "start_correction"


@dataclass(frozen=True)
class Chord:
    """What the direction leaves in the memory for its corrections."""

    factorisation: Factorisation
    change: Expression  # ε
    tolerance: Expression  # N


def can_correct(iterate: Iterate) -> bool:
    """Whether the limits' barrier is all that is not linear. In `float`, flash is dear and the tolerance is near."""
    is_linear = not (iterate.declaration.margins or iterate.has_error_cost) and iterate.hessian.is_zero()
    return is_linear and iterate.precision.c_type == "double"


def add_corrections(iterate: Iterate, begin: Block, chord: Chord) -> None:
    """Add the blocks from `START` on. They accept the step or, if it does not settle, go on with it as a full step."""
    program, declaration = iterate.program, iterate.declaration
    register, count = program.register, iterate.dual.numel()
    margin, dual, curvature = (register(f"chord_{name}", count) for name in ("margin", "dual", "curvature"))
    scaling, amounts = register("chord_scaling", declaration.cables), program.scalars("chord_amounts", declaration.dof)
    left, last_size = register("corrections_left"), register("last_correction")
    begin.set(left, MOST_CORRECTIONS)

    def settles(size: Expression) -> Expression:
        return 2 * chord.change * size <= chord.tolerance

    block = program.block(START, "Find the margins and the duals at the end of a short step.")
    tangent = iterate.dual / (iterate.slack + iterate.relaxation_slope)
    softness = 1 / (ca.fabs(iterate.normals).T @ (declaration.weights * tangent))
    block.set(margin, iterate.factors_ahead)
    block.set(dual, iterate.dual * (1 + iterate.dual_change))
    block.set(curvature, tangent)
    block.set(scaling, softness)
    block.set(amounts, 0)
    block.set(last_size, iterate.precision.largest)
    is_accurate = _is_accurate(iterate, chord.factorisation, total(softness))
    block.go("correct", when=both(is_accurate, left > 0, ca.logic_not(iterate.path_following)))
    block.go("choose_step")

    block = program.block("correct", "Correct the step for the barrier's curvature, with the same factorisation.")
    wanted = _dual_at(iterate, margin)
    step, more = chord.factorisation.solve(scaling, iterate.normals.T @ (declaration.weights * (wanted - dual)))
    moved, size = iterate.normals @ step, total(ca.fabs(step))
    block.set(iterate.tension_step, iterate.tension_step + step)
    block.set(margin, margin + moved)
    block.set(dual, wanted - curvature * moved)
    block.set(amounts, amounts + more)
    block.set(left, left - 1)
    block.set(last_size, size)
    block.go("correct", when=both(ca.logic_not(settles(size)), size < last_size, left > 1))
    block.go("end_correction")

    block = program.block("end_correction", "Accept the corrected step if it has settled, and is still short.")
    dual_change = dual / iterate.dual - 1
    block.set(iterate.multiplier_step, iterate.multiplier_step + chord.factorisation.multiplier(amounts))
    block.set(iterate.dual_change, dual_change)
    iterate.accept(block, when=both(settles(last_size), largest(ca.fabs(dual_change)) <= 2 * SHORT_STEP))
    block.go("choose_step")


def _is_accurate(iterate: Iterate, factorisation: Factorisation, softness: Expression) -> Expression:
    """Whether the system is so well conditioned that rounding is within the tolerance, and is not regularised."""
    squared_condition = (
        total(ca.vec(iterate.declaration.live_W) ** 2) * softness * largest(factorisation.inverse_pivots)
    )
    allowed = (iterate.precision.accuracy / iterate.precision.epsilon) ** 2
    return both(squared_condition < allowed, iterate.least_curvature * softness < 0.5)


def _dual_at(iterate: Iterate, margin: Expression) -> Expression:
    """Minus the slope of the stage's barrier."""
    margin = margin + iterate.precision.epsilon**4  # a relaxed margin can be exactly 0, and is divided by all the same
    if not iterate.can_relax:
        return 1 / margin
    symbol = ca.SX.sym("margin")
    slope = ca.gradient(iterate.declaration.formulas.barrier(symbol), symbol)
    slopes = ca.vertcat(*(ca.substitute(slope, symbol, each) for each in ca.vertsplit(margin)))
    return ca.if_else(iterate.relaxed, -slopes, 1 / margin)

"""Finish a short Newton step by corrections that reuse its factorisation: the chord method.

A full step meets every condition but one: its duals lie on a tangent to the barrier's slope, not on the slope
itself. Each correction feeds what is missing through the same linear system. If the step changes no slack or dual by
more than a share ε, the system's curvature is off by at most about 2ε, so the error shrinks by that factor each time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import stopping
from xacta.newton.iterate import Iterate
from xacta.newton.tangent import Tangent
from xacta.symbolic.algebra import both, peak, total
from xacta.symbolic.cholesky import Cholesky
from xacta.symbolic.program import Block

SHORT_STEP = 0.1  # the largest ε: beyond it, a new factorisation is the cheaper way
MOST_CORRECTIONS = 20  # in one call, so that the cap on iterations still bounds its time
START = "start_correction"
CORRECTING = (START, "correct", "end_correction")  # the blocks


@dataclass(frozen=True)
class Chord:
    """What the direction leaves in the memory for its corrections."""

    factor: Cholesky
    scaling: Expression  # the inverse of the Hessian's diagonal
    change: Expression  # ε
    tolerance: Expression  # N


def begin_chord(
    iterate: Iterate, block: Block, factor: Cholesky, scaling: Expression, change: Expression, is_accurate: Expression
) -> Chord:
    """Have the direction's `block` go to `START` if its step is short, and store what the corrections need."""
    program = iterate.program
    block.go(START, when=both(is_accurate, change <= SHORT_STEP))
    kept = [program.keep(block, each) for each in (scaling, change, stopping.tolerance(iterate))]
    return Chord(factor.kept(program, block), *kept)


def add_corrections(iterate: Iterate, begin: Block, chord: Chord, tangents: Sequence[Tangent]) -> None:
    """Add the blocks from `START` on. They accept the step or, if it does not settle, go on with it as a full step."""
    program, declaration, factor = iterate.program, iterate.declaration, chord.factor
    register, count = program.register, iterate.dual.numel()
    margin, dual, dual_slope = (register(f"chord_{name}", count) for name in ("margin", "dual", "dual_slope"))
    rows = program.table("chord_rows", declaration.dof, declaration.cables)  # L⁻¹ W times the scaling
    amounts = program.scalars("chord_amounts", declaration.dof)  # Lᵀ times the correction of Δλ
    left, last_size = register("corrections_left"), register("last_correction")
    begin.set(left, MOST_CORRECTIONS)

    def settles(size: Expression) -> Expression:
        return 2 * chord.change * size <= chord.tolerance

    block = program.block(START, "Find the margins and the duals at the end of a short step.")
    block.set(margin, iterate.factors_ahead)
    block.set(dual, iterate.dual * (1 + iterate.dual_change))
    block.set(dual_slope, 1 / (iterate.slack + iterate.relaxation_slope))
    block.set(ca.vec(rows.T), ca.vec(factor.forward(program.W @ ca.diag(chord.scaling)).T))
    block.set(amounts, 0)
    block.set(last_size, iterate.precision.largest)
    block.go("correct", when=left > 0)
    block.go("choose_step")

    block = program.block("correct", "Correct the step for the barrier's curvature, with the same factorisation.")
    wanted = _dual_at(iterate, margin)
    missing = iterate.normals.T @ (declaration.weights * (wanted - dual))
    more = ca.vertcat(*(total(row.T * missing) for row in ca.vertsplit(rows))) * factor.inverse_pivots
    step = (chord.scaling * missing - rows[::2, :].T @ more[::2]) - rows[1::2, :].T @ more[1::2, 0]  # two short chains
    moved, size = iterate.normals @ step, total(ca.fabs(step))
    block.set(iterate.tension_step, iterate.tension_step + step)
    block.set(margin, margin + moved)
    block.set(dual, wanted - iterate.dual * dual_slope * moved)
    block.set(amounts, amounts + more)
    block.set(left, left - 1)
    block.set(last_size, size)
    block.go("correct", when=both(ca.logic_not(settles(size)), size < last_size, left > 1))
    block.go("end_correction")

    block = program.block("end_correction", "Accept the corrected step if it has settled, and is still short.")
    dual_change, multiplier_step = dual / iterate.dual - 1, factor.backward(amounts)
    block.set(iterate.multiplier_step, iterate.multiplier_step + multiplier_step)
    block.set(iterate.dual_change, dual_change)
    is_accurate = stopping.is_cholesky_accurate(iterate, factor, total(chord.scaling), multiplier_step, chord.tolerance)
    is_short = peak(ca.fabs(dual_change)) <= 2 * SHORT_STEP
    iterate.go_by_stage(block, [each.keep for each in tangents], when=both(settles(last_size), is_short, is_accurate))
    block.go("choose_step")
    for tangent, then in zip(tangents, iterate.accepting, strict=True):
        tangent.add_keep(factor.backward(ca.diag(factor.inverse_pivots) @ rows), dual_slope, then)


def _dual_at(iterate: Iterate, margin: Expression) -> Expression:
    """Minus the slope of the stage's barrier."""
    margin = margin + iterate.precision.epsilon**4  # a relaxed margin can be exactly 0, and is divided by all the same
    if not iterate.can_relax:
        return 1 / margin
    symbol = ca.SX.sym("margin")
    slope = ca.gradient(iterate.declaration.formulas.barrier(symbol), symbol)
    slopes = ca.vertcat(*(ca.substitute(slope, symbol, each) for each in ca.vertsplit(margin)))
    return ca.if_else(iterate.relaxed, -slopes, 1 / margin)

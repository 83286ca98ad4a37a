"""Start a stage along the tangent of its last answer, where the input is too rough to extrapolate.

The last sample's factorisation gives ∂τ/∂w. So most of what noise has done to the wrench is made up for before the
first direction, which then is short enough to be corrected. This is only a start, and no accuracy rests on it.
"""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import step_length
from xacta.newton.iterate import Iterate
from xacta.newton.warm_start import History
from xacta.symbolic.algebra import total
from xacta.symbolic.program import Block

LONGEST_TANGENT = 8.0  # the sum of the duals' relative changes: beyond it, the input has jumped


class Tangent:
    """One stage's tangent: the slopes of its tensions in the wrench, and of its duals' logarithms in their margins."""

    def __init__(self, iterate: Iterate, history: History) -> None:
        program, declaration, stage = iterate.program, iterate.declaration, history.stage
        self._iterate, self._history = iterate, history
        self._sensitivity = program.table(f"{stage}_sensitivity", declaration.dof, declaration.cables)
        self._dual_slope = program.register(f"{stage}_dual_slope", iterate.dual.numel())
        self.keep, self.follow = f"keep_{stage}_tangent", f"follow_{stage}_tangent"  # the names of its blocks

    def add_keep(self, sensitivity: Expression, dual_slope: Expression, then: str) -> None:
        block = self._iterate.program.block(self.keep, "Keep the slopes of the answer, for the next sample.")
        block.set(ca.vec(self._sensitivity.T), ca.vec(sensitivity.T))
        block.set(self._dual_slope, dual_slope)
        block.set(self._iterate.corrected, 1)
        block.go(then)

    def add_follow(self, otherwise: str) -> tuple[Block, Expression]:
        """The block sets all of the iterate but the duals, which are returned."""
        iterate, program = self._iterate, self._iterate.program
        block = program.block(self.follow, "Start from the last answer, moved along its tangent.")
        tension, multiplier, dual = self._history.answer
        met = ca.vertcat(*(total(row.T * tension) for row in ca.vertsplit(program.W)))
        missing = program.w - met + (iterate.compliance * multiplier if self._history.is_second else 0)
        fall = self._dual_slope * (iterate.normals @ (self._sensitivity.T @ missing))
        self._history.recall_answer(block)
        block.set(iterate.slack, ca.fmax(1 + fall, step_length.FULL_STEP_FLOOR) / dual)
        block.go(otherwise, when=ca.logic_not(total(ca.fabs(fall)) <= LONGEST_TANGENT))
        return block, dual * ca.fmax(1 - fall, step_length.FULL_STEP_FLOOR)

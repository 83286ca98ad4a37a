"""Where a stage starts: its earlier answers, extrapolated one sample ahead."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.symbolic.algebra import both, finite, total
from xacta.symbolic.program import Block

SMOOTH = 0.5  # a backward difference is used if the next one is below this share of it
LEAST_DUAL = 0.25  # share of the last dual below which none is predicted
CERTIFICATE, UNFINISHED = -1.0, 0.5  # values of `known`, beside the count of answers in a row


class History:
    """One stage's last answer, its backward differences, and the prediction that they give.

    Along a smooth path the prediction is cubic, and one Newton step finishes. After a jump, or on noisy
    input, the differences do not shrink, and the prediction falls back to the last answer. With linear
    margins and quadratic costs the step depends on the duals alone, so nothing else is extrapolated.
    A matrix's dual is extrapolated as its logarithm, since its eigenvalues have kinks where they cross.
    """

    def __init__(self, iterate: Iterate, stage: str) -> None:
        self._iterate, self.stage, self.is_second = iterate, stage, stage == "second"
        register, declaration = iterate.program.register, iterate.declaration
        self._moves_tension = iterate.curved_margins or iterate.curved_objective
        self._sizes = [declaration.cables * self._moves_tension, iterate.dual.numel(), iterate.error.numel()]
        self._duals = slice(self._sizes[0], sum(self._sizes[:2]))
        self._matrices = matrices = iterate.matrices
        self._sizes.append(matrices.unfinished().numel() if matrices else 0)
        self._logarithms = slice(sum(self._sizes[:3]), sum(self._sizes))
        self._frames = register(f"{stage}_frames", matrices.frames.numel() if matrices else 0)
        self.known = register(f"{stage}_known")
        self._tension = register(f"{stage}_tension", 0 if self._moves_tension else declaration.cables)
        self._slack = register(f"{stage}_slack", iterate.slack.numel())  # goes with the duals in `_next`
        self._multiplier = register(f"{stage}_multiplier", declaration.dof)
        self.has_tangent = register(f"{stage}_has_tangent", None if iterate.can_correct else 0)  # and needs it
        self._ill_conditioned = register(f"{stage}_ill_conditioned", None if iterate.uses_cholesky else 0)
        self._last, self._first, self._second, self._next = (
            register(f"{stage}_{name}", sum(self._sizes))
            for name in ("last", "difference", "second_difference", "next")
        )

    @property
    def answer(self) -> tuple[Expression, Expression, Expression]:
        """The last tensions, multipliers and duals."""
        tension, dual, _ = self._split(self._last)
        return tension, self._multiplier, dual

    @property
    def logarithms(self) -> Expression:
        """Those of the matrices' last duals."""
        return self._last[self._logarithms, 0]

    def record(
        self, block: Block, tension: Expression, multiplier: Expression, dual: Expression, error: Expression
    ) -> None:
        known, epsilon = self.known, self._iterate.precision.epsilon
        logarithms = [each.logarithm(dual, epsilon) for each in self._matrices or ()]
        answer = self._store(block, tension, multiplier, dual, error, logarithms)
        first = ca.if_else(known >= 1, answer - self._last, 0)
        second = ca.if_else(known >= 2, first - self._first, 0)
        third = ca.if_else(known >= 3, second - self._second, 0)
        size = [self._relative_size(each) for each in (first, second, third)]
        linear = size[1] <= SMOOTH * size[0]
        cubic = both(linear, size[2] <= SMOOTH * size[1])
        ahead = answer + linear * first + cubic * (second + third)
        ahead[self._duals] = ca.fmax(ahead[self._duals], LEAST_DUAL * dual)
        block.set(self._next, ahead)
        block.set(self._slack, 1 / ahead[self._duals])
        block.set(self.has_tangent, both(self._iterate.corrected, ca.logic_not(cubic)))
        block.set(self._last, answer)
        block.set(self._first, first)
        block.set(self._second, second)
        block.set(known, ca.fmin(known * (known >= 1) + 1, 3))

    def suspend(self, block: Block) -> None:
        """Keep an unfinished iterate to go on from, but not as an answer to extrapolate."""
        iterate = self._iterate
        kept = self._store(block, iterate.tension, iterate.multiplier, iterate.dual, iterate.error)
        block.set(self._next, kept)
        block.set(self.has_tangent, 0)
        block.set(self._slack, iterate.slack)
        block.set(
            self.known, UNFINISHED * finite(ca.vertcat(kept, iterate.tension, iterate.multiplier), iterate.precision)
        )

    def keep_certificate(self, block: Block) -> None:
        """Keep the multipliers that the last direction led to. They may prove the same of the next sample."""
        iterate = self._iterate
        multiplier, dual = (
            iterate.multiplier + iterate.multiplier_step,
            iterate.dual * ca.fmax(1 + iterate.dual_change, 0),
        )
        block.set(self._next, self._store(block, iterate.tension, multiplier, dual, iterate.error))
        block.set(self.known, CERTIFICATE)
        block.set(self.has_tangent, 0)

    def recall_answer(self, block: Block) -> None:
        """Set the iterate to the last answer, except for the slacks and duals."""
        iterate, (tension, multiplier, _) = self._iterate, self.answer
        block.set(ca.vertcat(iterate.tension, iterate.multiplier), ca.vertcat(tension, multiplier))
        block.set(iterate.ill_conditioned, self._ill_conditioned)

    def recall(self, block: Block) -> Expression:
        """Set the iterate to the prediction, except for the duals, which are returned."""
        iterate, resumes = self._iterate, self.known < 1
        tension, dual, error = self._split(self._next)
        block.set(iterate.tension, tension)
        block.set(iterate.slack, self._slack)
        block.set(iterate.error, error)
        multiplier = self._multiplier
        if iterate.has_error_cost:
            multiplier = ca.if_else(resumes, multiplier, iterate.at_error(iterate.error_gradient, error))
        block.set(iterate.multiplier, multiplier)
        block.set(iterate.ill_conditioned, self._ill_conditioned)
        if self._matrices:
            self._matrices.recall(block, self._frames, self._next[self._logarithms], ca.logic_not(resumes))
        return dual

    def _relative_size(self, difference: Expression) -> Expression:
        relative = ca.fabs(difference[self._duals]) * self._iterate.slack
        if self._matrices:
            relative[self._matrices.rows] = 0
            relative = ca.vertcat(relative, ca.fabs(difference[self._logarithms]))
        return total(relative)

    def _split(self, values: Expression) -> tuple[Expression, Expression, Expression]:
        tension, dual, error, _ = ca.vertsplit(values, [sum(self._sizes[:k]) for k in range(5)])
        return tension if self._moves_tension else self._tension, dual, error

    def _store(
        self,
        block: Block,
        tension: Expression,
        multiplier: Expression,
        dual: Expression,
        error: Expression,
        logarithms: list[Expression] | None = None,
    ) -> Expression:
        block.set(self._multiplier, multiplier)
        block.set(self._ill_conditioned, self._iterate.ill_conditioned)
        stored = ca.vertcat(dual, error)
        if self._matrices:
            block.set(self._frames, self._matrices.frames)
            stored = ca.vertcat(stored, *(logarithms or [self._matrices.unfinished()]))
        if self._moves_tension:
            return ca.vertcat(tension, stored)
        block.set(self._tension, tension)
        return stored

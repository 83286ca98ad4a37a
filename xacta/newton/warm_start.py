"""Where a stage starts: its earlier answers, extrapolated one sample ahead."""

import casadi as ca

from xacta.algebra import both, finite, total
from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.program import Block

SMOOTH = 0.5  # a backward difference is used if the next one is below this share of it
LEAST_PUSH = 0.25  # share of the last push below which none is predicted
PROOF, UNFINISHED = -1.0, 0.5  # values of `known`, beside the count of answers in a row


class History:
    """One stage's last answer, its backward differences, and the prediction that they give.

    Along a smooth path the prediction is cubic, and one Newton step finishes. After a jump, or on noisy
    input, the differences do not shrink, and the prediction falls back to the last answer. With linear
    margins and quadratic costs the step depends on the pushes alone, so nothing else is extrapolated.
    """

    def __init__(self, iterate: Iterate, stage: str) -> None:
        self._iterate = iterate
        register, declaration = iterate.program.register, iterate.declaration
        self._moves_tension = iterate.curved_margins or iterate.curved_objective
        self._sizes = [declaration.cables * self._moves_tension, iterate.push.numel(), iterate.slack.numel()]
        self._pushes = slice(self._sizes[0], sum(self._sizes[:2]))
        self.known = register(f"{stage}_known")
        self._tension = register(f"{stage}_tension", 0 if self._moves_tension else declaration.cables)
        self._multiplier = register(f"{stage}_multiplier", declaration.dof)
        self._last, self._first, self._second, self._next = (
            register(f"{stage}_{name}", sum(self._sizes)) for name in ("last", "slope", "bend", "next")
        )

    @property
    def answer(self) -> tuple[Expression, Expression, Expression]:
        """The last tensions, multipliers and pushes."""
        tension, push, _ = self._split(self._last)
        return tension, self._multiplier, push

    def record(
        self, block: Block, tension: Expression, multiplier: Expression, push: Expression, slack: Expression
    ) -> None:
        known = self.known
        answer = self._store(block, tension, multiplier, push, slack)
        first = ca.if_else(known >= 1, answer - self._last, 0)
        second = ca.if_else(known >= 2, first - self._first, 0)
        third = ca.if_else(known >= 3, second - self._second, 0)
        size = [total(ca.fabs(each[self._pushes]) * self._iterate.gap) for each in (first, second, third)]
        linear = size[1] <= SMOOTH * size[0]
        cubic = both(linear, size[2] <= SMOOTH * size[1])
        ahead = answer + linear * first + cubic * (second + third)
        ahead[self._pushes] = ca.fmax(ahead[self._pushes], LEAST_PUSH * push)
        block.set(self._next, ahead)
        block.set(self._last, answer)
        block.set(self._first, first)
        block.set(self._second, second)
        block.set(known, ca.fmin(known * (known >= 1) + 1, 3))

    def pause(self, block: Block) -> None:
        """Keep an unfinished iterate to go on from, but not as an answer to extrapolate."""
        iterate = self._iterate
        kept = self._store(block, iterate.tension, iterate.multiplier, iterate.push, iterate.slack)
        block.set(self._next, kept)
        block.set(self._last[self._pushes], iterate.gap)
        block.set(
            self.known, UNFINISHED * finite(ca.vertcat(kept, iterate.tension, iterate.multiplier), iterate.precision)
        )

    def keep_proof(self, block: Block) -> None:
        """Keep the multipliers that the last direction led to. They may prove the same of the next sample."""
        iterate = self._iterate
        multiplier, push = (
            iterate.multiplier + iterate.multiplier_step,
            iterate.push * ca.fmax(1 + iterate.push_change, 0),
        )
        block.set(self._next, self._store(block, iterate.tension, multiplier, push, iterate.slack))
        block.set(self.known, PROOF)

    def recall(self, block: Block) -> Expression:
        """Set the iterate to the prediction, except for the pushes, which are returned."""
        iterate, resumes = self._iterate, self.known < 1
        tension, push, slack = self._split(self._next)
        block.set(iterate.tension, tension)
        block.set(iterate.gap, ca.if_else(resumes, self._last[self._pushes], 1 / push))
        block.set(iterate.slack, slack)
        multiplier = self._multiplier
        if iterate.has_slack:
            multiplier = ca.if_else(resumes, multiplier, iterate.at_slack(iterate.slack_slope, slack))
        block.set(iterate.multiplier, multiplier)
        return push

    def _split(self, values: Expression) -> tuple[Expression, Expression, Expression]:
        tension, push, slack = ca.vertsplit(values, [sum(self._sizes[:k]) for k in range(4)])
        return tension if self._moves_tension else self._tension, push, slack

    def _store(
        self, block: Block, tension: Expression, multiplier: Expression, push: Expression, slack: Expression
    ) -> Expression:
        block.set(self._multiplier, multiplier)
        if self._moves_tension:
            return ca.vertcat(tension, push, slack)
        block.set(self._tension, tension)
        return ca.vertcat(push, slack)

"""Where a stage starts: its earlier answers, extrapolated one sample ahead."""

import casadi as ca

from xacta.algebra import both, total
from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.program import Block

SMOOTH = 0.5  # a backward difference is used if the next one is below this share of it
LEAST_PUSH = 0.25  # share of the last push below which none is predicted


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
        self._sizes = [iterate.push.numel(), declaration.cables * self._moves_tension, iterate.slack.numel()]
        self.known = register(f"{stage}_known")  # answers in a row so far, up to 3
        self._tension = register(f"{stage}_tension", 0 if self._moves_tension else declaration.cables)
        self._multiplier = register(f"{stage}_multiplier", declaration.dof)
        self._last, self._first, self._second, self._next = (
            register(f"{stage}_{name}", sum(self._sizes)) for name in ("last", "slope", "bend", "next")
        )

    @property
    def answer(self) -> tuple[Expression, Expression, Expression]:
        """The last tensions, multipliers and pushes."""
        push, tension, _ = self._split(self._last)
        return tension, self._multiplier, push

    def record(
        self, block: Block, tension: Expression, multiplier: Expression, push: Expression, slack: Expression
    ) -> None:
        known, count = self.known, push.numel()
        answer = self._store(block, tension, multiplier, push, slack)
        first = (answer - self._last) * (known >= 1)
        second = (first - self._first) * (known >= 2)
        third = (second - self._second) * (known >= 3)
        size = [total(ca.fabs(each[:count]) * self._iterate.gap) for each in (first, second, third)]
        linear = size[1] <= SMOOTH * size[0]
        cubic = both(linear, size[2] <= SMOOTH * size[1])
        ahead = answer + linear * first + cubic * (second + third)
        block.set(self._next, ca.vertcat(ca.fmax(ahead[:count], LEAST_PUSH * push), ahead[count:, 0]))
        block.set(self._last, answer)
        block.set(self._first, first)
        block.set(self._second, second)
        block.set(known, ca.fmin(known * (known >= 1) + 1, 3))

    def pause(self, block: Block, usable: Expression) -> None:
        """Keep an unfinished iterate to go on from, but not as an answer to extrapolate."""
        iterate = self._iterate
        block.set(
            self._next, self._store(block, iterate.tension, iterate.multiplier, iterate.push, iterate.slack)
        )
        block.set(self.known, 0.5 * usable)

    def recall(self, block: Block) -> Expression:
        """Set the iterate to the prediction, except for the pushes, which are returned."""
        iterate = self._iterate
        push, tension, slack = self._split(self._next)
        block.set(iterate.tension, tension)
        block.set(iterate.gap, 1 / push)
        block.set(iterate.slack, slack)
        slope = iterate.at_slack(iterate.slack_slope, slack) if iterate.has_slack else self._multiplier
        block.set(iterate.multiplier, slope)
        return push

    def _split(self, values: Expression) -> tuple[Expression, Expression, Expression]:
        push, tension, slack = ca.vertsplit(values, [sum(self._sizes[:k]) for k in range(4)])
        return push, tension if self._moves_tension else self._tension, slack

    def _store(
        self, block: Block, tension: Expression, multiplier: Expression, push: Expression, slack: Expression
    ) -> Expression:
        block.set(self._multiplier, multiplier)
        if self._moves_tension:
            return ca.vertcat(push, tension, slack)
        block.set(self._tension, tension)
        return ca.vertcat(push, slack)

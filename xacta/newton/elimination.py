"""Factor a diagonal plus many dense rank-one terms, in a block that loops over the cables.

A 6 × 6 matrix inequality has 21 such terms, too many to unroll. Householder's reflections take them in without
forming their sum, so that an active eigenvalue cannot drown the flat directions.
"""

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic.algebra import total
from xacta.symbolic.program import Block, Program

ELIMINATE = "eliminate"


class Elimination:
    """diag(diagonal) + rowsᵀ diag(weights) rows = L diag(`pivots`) Lᵀ, and `solved` = L⁻¹ columns.

    The block `before` stores the arguments, and the block `then` reads the results.
    """

    def __init__(
        self,
        program: Program,
        before: Block,
        then: str,
        diagonal: Expression,
        rows: Expression,
        weights: Expression,
        columns: Expression,
    ) -> None:
        cables = diagonal.numel()
        ahead = program.register("elimination_ahead", cables)  # how many passes each cable's own is away
        self.pivots = program.register("elimination_pivots", cables)
        self.solved = program.table("elimination_solved", columns.shape[1], cables).T
        self._lower = program.table("elimination_lower", cables, cables).T
        rest = program.table("elimination_rows", *rows.shape).T
        before.set(
            ca.veccat(ahead, self.pivots, self.solved, rest), ca.veccat(ca.DM(range(cables)), diagonal, columns, rows.T)
        )
        stored = program.scalars("elimination_weights", weights.numel())
        before.set(stored, weights)
        before.go(ELIMINATE)

        block = program.block(ELIMINATE, "Eliminate one cable from the Hessian.")
        current = ahead == 0

        def of_current(values: Expression) -> Expression:
            return ca.vertcat(*(total(ca.if_else(current, column, 0)) for column in ca.horzsplit(values)))

        own, entries = of_current(self.pivots), of_current(rest)
        weighted = stored * entries
        pivot = own + total(weighted * entries)
        below = ca.if_else(ahead > 0, (rest @ weighted) * (1 / pivot), 0)
        reflected = below * (1 / (1 + ca.sqrt(own / pivot)))
        block.set(self.pivots, ca.if_else(current, pivot, self.pivots))
        block.set(ca.vec(rest), ca.vec(rest - reflected @ entries.T))
        block.set(ca.vec(self.solved), ca.vec(self.solved - below @ of_current(self.solved).T))
        for j, column in enumerate(ca.horzsplit(self._lower)):
            block.set(column, ca.if_else(ahead[0] == -j, below, column))
        block.set(ahead, ahead - 1)
        block.go(ELIMINATE, when=ahead[0] > 1 - cables)
        block.go(then)

    def backward(self, column: Expression) -> Expression:
        """L⁻ᵀ column."""
        rows = ca.vertsplit(column)
        for j in reversed(range(len(rows))):
            for i in reversed(range(j + 1, len(rows))):
                rows[j] = rows[j] - self._lower[i, j] * rows[i]
        return ca.vertcat(*rows)

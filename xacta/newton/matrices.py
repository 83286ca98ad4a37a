"""Matrix inequalities in the Newton iteration.

The dual of M(τ) ≻ 0 is a matrix U = Q diag(u) Qᵀ, and its slack shares the `frame` Q. There each diagonal entry of
Qᵀ M Q is an ordinary linear margin, with its own slack s and dual u. The entry of each pair (i, j) must go to 0:

    ΔU_ij = −κ_ij (M_ij + normal_ij Δτ),    1/κ_ij = (s_i + s_j)/(u_i + u_j) + (ψ(u_i) − ψ(u_j))/(u_i − u_j)

That is Newton's step on S U + U S = 2 t I (Alizadeh, Haeberly and Overton). After it, U is diagonalised again.
The frame follows U and not M, whose eigenvectors are lost in rounding once several eigenvalues press on 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.spectra import DECOMPOSE, MEASURE, SWEEP, Spectra
from xacta.symbolic import spectrum
from xacta.symbolic.algebra import clip, largest, smallest, total
from xacta.symbolic.program import Block, Program
from xacta.symbolic.spectrum import TINY, of_pairs

ALIGN, PROJECT = "align", "project"
STEPPED, PREDICTED, AT_MIDDLE = 0, 1, 2  # where the next frames come from
LARGEST_TURN = 0.7  # of ΔU_ij / (u_i + u_j) in one step: at 1, two equal duals would leave U singular
LEAST_SHARE = 0.05  # of the least dual, below which turning the frame takes none


@dataclass(frozen=True)
class DualMatrix:
    """The registers of one matrix inequality. `entries`, `normals` and `noise` are written in its `frame`."""

    rows: slice  # of the slacks and the duals
    weight: Expression
    frame: Expression
    entries: Expression  # of M at the iterate, packed
    normals: Expression
    noise: Expression  # the rounding error of each eigenvalue, in units of rounding
    turn: Expression  # ΔU_ij
    least_dual: float  # that of the largest eigenvalue which the precision can hold

    @property
    def size(self) -> int:
        return int(self.frame.shape[0])

    def stepped(self, dual: Expression) -> Expression:
        """diag(dual) + ΔU to first order, packed. As (I + E) diag(dual) (I + E)ᵀ it has no negative eigenvalue."""
        dual = dual[self.rows]
        first, second = of_pairs(dual)
        inverse = 1 / (first + second + self.least_dual)
        first, second = first * inverse, second * inverse
        amount = clip(self.turn * inverse, -LARGEST_TURN, LARGEST_TURN) / (first**2 + second**2 + TINY)
        factor = ca.densify(ca.SX.eye(self.size))
        for k, (i, j) in enumerate(spectrum.pairs(self.size)):
            factor[j, i], factor[i, j] = amount[k] * first[k], amount[k] * second[k]
        return spectrum.packed(factor @ ca.diag(dual) @ factor.T)

    def certificate(self, dual: Expression) -> Expression:
        """diag(dual) + ΔU, which balances the gradient to rounding; but `stepped` where that is not definite."""
        linear = ca.vertcat(dual[self.rows], self.turn)
        return ca.if_else(spectrum.is_definite(linear), linear, self.stepped(dual))

    def logarithm(self, dual: Expression, epsilon: float) -> Expression:
        """log(U + ΔU) in the problem's own axes. Unlike the frame, it is smooth along a path."""
        dual = ca.fmax(dual[self.rows], self.least_dual)
        slopes = spectrum.divided_differences(dual, ca.log(dual), 1 / dual, epsilon)
        return spectrum.in_frame(ca.vertcat(ca.log(dual), slopes * self.turn), self.frame.T)


class DualMatrices:
    """All matrix inequalities of a program, and the blocks from `ALIGN` to `PROJECT` that give them new frames."""

    def __init__(self, program: Program, slack: Expression, dual: Expression) -> None:
        self._program, self._slack, self._dual = program, slack, dual
        self.spectra = spectra = program.once(Spectra)
        self.origin = program.register("frame_origin")
        declaration = program.declaration
        self._each = [
            DualMatrix(
                declaration.rows(margin),
                margin.weight,
                frame,
                entries,
                normals,
                program.scalars(f"frame_noise_{k}", margin.count),
                program.scalars(f"frame_turn_{k}", len(spectrum.pairs(margin.count))),
                4 / program.precision.largest,
            )
            for k, (margin, frame, entries, normals) in enumerate(
                zip(
                    declaration.matrices,
                    spectra.frame_registers("frame"),
                    spectra.registers("frame_entries"),
                    spectra.slope_registers("frame_normals"),
                    strict=True,
                )
            )
        ]
        self.frames = ca.veccat(*(each.frame for each in self))
        self.turn = ca.vertcat(*(each.turn for each in self))
        self.rows = [row for each in self for row in range(each.rows.start, each.rows.stop)]
        # One row a pair. Its weight counts both of its entries.
        self.normals = ca.vertcat(*(each.normals[each.size :, :] for each in self))
        self.weights = ca.vertcat(*(ca.repmat(2 * each.weight, each.turn.numel()) for each in self))

    def __iter__(self) -> Iterator[DualMatrix]:
        return iter(self._each)

    def of_pairs(self, values: Expression) -> tuple[Expression, Expression]:
        """From one value a factor, that of the first and of the second direction of every pair."""
        first, second = zip(*(of_pairs(values[each.rows]) for each in self), strict=True)
        return ca.vertcat(*first), ca.vertcat(*second)

    def entries_at(self, tension: Expression) -> list[Expression]:
        return [each.entries + each.normals @ (tension - self._program.tension) for each in self]

    def lower_bounds(self, tension: Expression) -> list[Expression]:
        """No eigenvalue at `tension` is below the least of these (Gershgorin)."""
        matrices = map(spectrum.unpacked, self.entries_at(tension))
        return [ca.diag(each) - ca.sum2(ca.fabs(each - ca.diag(ca.diag(each)))) for each in matrices]

    def coupling(self, relaxation: Expression, relaxation_slope: Expression) -> Expression:
        """κ of each pair."""
        dual, epsilon = self._dual, self._program.precision.epsilon
        slopes = relaxation_slope / dual
        give = [
            spectrum.divided_differences(dual[each.rows], relaxation[each.rows], slopes[each.rows], epsilon)
            for each in self
        ]
        duals = sum(self.of_pairs(dual))
        return duals / (sum(self.of_pairs(self._slack)) + duals * ca.fmax(ca.vertcat(*give), 0))

    def residuals(self, rounding: float) -> Expression:
        """M_ij of each pair, or 0 where it is within its share of `rounding` times the eigenvalues' noise."""
        parts = [(each.entries[each.size :], ca.fmin(*of_pairs(each.noise)) * (rounding / each.size)) for each in self]
        return ca.vertcat(*(ca.if_else(ca.fabs(part) <= noise, 0, part) if rounding else part for part, noise in parts))

    def change(self, turn: Expression) -> Expression:
        """A turn relative to its two duals: about the angle, or the relative change of duals that are equal."""
        return ca.fabs(turn) / ca.fmax(*self.of_pairs(self._dual))

    def steepest_fall(self, slack_change: Expression, dual_change: Expression) -> Expression:
        """The largest relative fall, in a full step, of any pair's 2 × 2 block of the slack or of the dual."""
        share, falls = self.turn / sum(self.of_pairs(self._dual)), []
        for values, change in ((self._slack, slack_change), (self._dual, dual_change)):
            (first, second), (a, b) = self.of_pairs(ca.sqrt(values)), self.of_pairs(change)
            coupling = share * (first / second + second / first)
            falls.append(ca.sqrt((a - b) ** 2 / 4 + coupling**2) - (a + b) / 2)
        return largest(ca.vertcat(*falls))

    def recall(self, block: Block, frames: Expression, stored: Expression, is_logarithm: Expression) -> None:
        """`stored` holds either each `logarithm`, or a turn in `frames` behind a diagonal that is not read."""
        block.set(self.origin, ca.if_else(is_logarithm, PREDICTED, STEPPED))
        block.set(self.frames, frames)
        block.set(ca.vertcat(*self.spectra.entries), stored)
        for each, part in zip(self, self.split(stored), strict=True):
            block.set(each.turn, part[each.size :])

    def unfinished(self) -> Expression:
        """What `recall` takes in place of the logarithms."""
        return ca.vertcat(*(ca.vertcat(ca.SX.zeros(each.size), each.turn) for each in self))

    def split(self, stored: Expression) -> list[Expression]:
        counts = [each.entries.numel() for each in self]
        return list(ca.vertsplit(stored, [sum(counts[:k]) for k in range(len(counts) + 1)]))

    def add_blocks(self, barrier_parameter: Expression) -> Block:
        """Returns the block `PROJECT`, from which the caller goes on."""
        program, spectra, declaration = self._program, self.spectra, self._program.declaration
        block = program.block(ALIGN, "Find the frames in which the matrices' duals are diagonal.")
        block.set(ca.veccat(*spectra.frames), self.frames)
        block.set(ca.vertcat(*spectra.carried), (self._slack * self._dual)[self.rows])
        block.go("align_predicted", when=self.origin == PREDICTED)
        block.go("align_at_middle", when=self.origin == AT_MIDDLE)
        block.go("align_stepped")

        block = program.block("align_stepped", "Diagonalise the duals after a step.")
        block.set(ca.vertcat(*spectra.entries), ca.vertcat(*(each.stepped(self._dual) for each in self)))
        floors = [LEAST_SHARE * smallest(self._dual[each.rows]) + each.least_dual for each in self]
        self._take(block, SWEEP, list(map(ca.fmax, spectra.values, floors)), spectra.carried)

        block = program.block("align_predicted", "Diagonalise the predicted logarithms of the duals.")
        self._take(block, DECOMPOSE, list(map(ca.exp, spectra.values)), [1] * len(floors))

        block = program.block("align_at_middle", "Start from the matrices' own eigenvectors at mid-range.")
        block.set(spectra.tension, program.tension)
        half, duals = (declaration.upper - declaration.lower) / 2, []
        for values, slopes in zip(spectra.values, spectra.slopes, strict=True):
            swing = ca.mmax(ca.fabs(slopes) @ half)
            slack = ca.fmax(ca.fabs(values), 0.1 * swing) + program.precision.accuracy * total(half)
            duals.append(barrier_parameter / slack)
        self._take(block, MEASURE, duals, [barrier_parameter] * len(duals))

        block = program.block(PROJECT, "Write the matrices and their slopes in the frames.")
        block.set(self.origin, STEPPED)
        block.set(self.turn, 0)
        matrices = zip(self, spectra.at(program.tension), spectra.offsets, spectra.slopes, strict=True)
        for each, entries, offset, slopes in matrices:
            normals = ca.horzcat(*(spectrum.in_frame(column, each.frame) for column in ca.horzsplit(slopes)))
            terms = spectrum.unpacked(ca.fabs(offset) + ca.fabs(slopes) @ ca.fabs(program.tension))
            block.set(each.entries, spectrum.in_frame(entries, each.frame))
            block.set(ca.vec(each.normals.T), ca.vec(normals.T))
            block.set(each.noise, ca.fabs(each.frame).T @ (terms @ ca.sum2(ca.fabs(each.frame))))
        return block

    def _take(self, caller: Block, entry: str, duals: list[Expression], products: list[Expression]) -> None:
        """Call `entry`, and take its frames with these duals. `products` are those of slack and dual."""
        block = self._program.block(f"{caller.name}_done", "Take the new frames, with their duals and slacks.")
        self.spectra.call(caller, entry, then=block.name)
        block.set(self.frames, ca.veccat(*self.spectra.frames))
        for each, dual, product in zip(self, duals, products, strict=True):
            block.set(self._dual[each.rows], dual)
            block.set(self._slack[each.rows], product / dual)
        block.go(PROJECT)

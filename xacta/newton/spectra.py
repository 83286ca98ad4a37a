"""The blocks that diagonalise one symmetric matrix for each matrix inequality, and return to their caller."""

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic import spectrum
from xacta.symbolic.algebra import both, total
from xacta.symbolic.program import STOP, Block, Program

SWEEP, DECOMPOSE, MEASURE = "sweep", "decompose", "measure"


class Spectra:
    """Each list has one item a matrix. A call ends with the eigenvalues in `values`, and their vectors in `frames`.

    `SWEEP` takes `entries` that are written in `frames`. `DECOMPOSE` takes them in the problem's own axes, and
    uses `frames` as a guess. `MEASURE` does the same for the margins' own matrices at `tension`.
    """

    def __init__(self, program: Program) -> None:
        self._program, declaration = program, program.declaration
        self.sizes = [margin.count for margin in declaration.matrices]
        self.entries = self.registers("jacobi_entries")
        self.frames = self.frame_registers("jacobi_frame")
        self.carried = [program.scalars(f"jacobi_carried_{k}", size) for k, size in enumerate(self.sizes)]
        self.values = [entries[:size] for entries, size in zip(self.entries, self.sizes, strict=True)]
        self.tension = program.register("jacobi_tension", declaration.cables)
        self._caller, self._sweeps = program.register("jacobi_caller"), program.register("jacobi_sweeps")

        # The matrices are offset + slopes τ, with one row a packed entry. Both are stored once a sample.
        self.offsets, self.slopes = self.registers("matrix_offset"), self.slope_registers("matrix_slopes")
        self.loaded: list[tuple[Expression, Expression]] = []
        for margin, offset, slopes in zip(declaration.matrices, self.offsets, self.slopes, strict=True):
            at_zero = ca.substitute(margin.parts, declaration.tension, ca.SX.zeros(declaration.cables))
            jacobian = ca.densify(ca.jacobian(margin.parts, declaration.tension))
            self.loaded += [(offset, at_zero), (ca.vec(slopes.T), ca.vec(jacobian.T))]
        for register, value in self.loaded:
            program.blocks["begin"].set(register, value)
        self._add_blocks()

    def registers(self, name: str) -> list[Expression]:
        """For each matrix, one cell a packed entry."""
        return [self._program.scalars(f"{name}_{k}", len(spectrum.places(size))) for k, size in enumerate(self.sizes)]

    def slope_registers(self, name: str) -> list[Expression]:
        """For each matrix, one row a packed entry and one column a cable."""
        program, counts = self._program, (len(spectrum.places(size)) for size in self.sizes)
        return [program.table(f"{name}_{k}", count, program.declaration.cables) for k, count in enumerate(counts)]

    def frame_registers(self, name: str) -> list[Expression]:
        return [
            ca.reshape(self._program.scalars(f"{name}_{k}", size**2), size, size) for k, size in enumerate(self.sizes)
        ]

    def at(self, tension: Expression) -> list[Expression]:
        """The margins' matrices, packed."""
        return [offset + slopes @ tension for offset, slopes in zip(self.offsets, self.slopes, strict=True)]

    def call(self, block: Block, entry: str, then: str) -> None:
        """End `block` by going to `entry`, and from there to the block `then`."""
        returns = self._program.blocks[SWEEP]
        is_first = returns.otherwise == STOP
        caller = 0 if is_first else len(returns.jumps)
        returns.go(then, when=None if is_first else self._caller == caller)
        block.set(self._caller, caller)
        block.set(self._sweeps, 0)
        block.go(entry)

    def measured_before(self, block: Block, tension: Expression) -> list[Expression]:
        """The eigenvalues of the margins' matrices at `tension`, as `block` can read them."""
        before = self._program.preface(block, f"{block.name}_measured", "Have the matrices' eigenvalues found.")
        before.set(self.tension, tension)
        self.call(before, MEASURE, then=block.name)
        return self.values

    def _add_blocks(self) -> None:
        program = self._program
        block = program.block(MEASURE, "Evaluate the matrices.")
        block.set(ca.vertcat(*self.entries), ca.vertcat(*self.at(self.tension)))
        block.go(DECOMPOSE)

        block = program.block(DECOMPOSE, "Write each matrix in its last frame, where it is nearly diagonal.")
        for entries, frame, size in zip(self.entries, self.frames, self.sizes, strict=True):
            is_frame = ca.fabs(total(ca.vec(frame) ** 2) - size) < 0.5  # it is 0 after a reset, and NaN after bad input
            start = spectrum.orthonormal(ca.if_else(is_frame, frame, ca.densify(ca.SX.eye(size))))
            block.set(ca.vec(frame), ca.vec(start))
            block.set(entries, spectrum.in_frame(entries, start))
        block.go(SWEEP)

        block = program.block(SWEEP, "One sweep of Jacobi's rotations, repeated until the matrices are diagonal.")
        diagonal = []
        for size, *state in zip(self.sizes, self.entries, self.frames, self.carried, strict=True):
            swept = spectrum.sweep(size)(*state)
            block.set(ca.veccat(*state), ca.veccat(*swept))
            diagonal.append(spectrum.is_diagonal(swept[0], program.precision.epsilon))
        block.set(self._sweeps, self._sweeps + 1)
        block.go(SWEEP, when=both(ca.logic_not(both(*diagonal)), self._sweeps < spectrum.MOST_SWEEPS))

"""The answer as a differentiable expression of W, w and the parameters.

Hold a converged iterate fixed, and take one more Newton step on symbolic data. The residual is zero, so the
step's derivative is −J⁻¹ ∂R/∂data: the implicit function theorem, through the solver's own stable factorisation.
Newton's method converges quadratically, so a second step makes the second derivatives exact too.
"""

from typing import Any

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import UnsupportedError
from xacta.newton import PRECISIONS
from xacta.newton.direction import GRAM_SCHMIDT, SET_UP, TEST
from xacta.newton.elimination import ELIMINATE
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import PROJECT
from xacta.newton.stages import add_stages
from xacta.newton.verification import Output, add_begin
from xacta.symbolic import spectrum
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program


def implicit_answer(declaration: Declaration, order: int) -> Any:
    """(a solver's memory after a solve, W flat, w, packed parameters) → tensions, with `order` exact derivatives."""
    if declaration.matrices and order > 1:
        raise UnsupportedError(
            f"{declaration.matrices[0].name} is a matrix inequality, and gives first derivatives only:"
            " use sensitivity or rates in place of casadi_function"
        )
    program = Program(declaration, PRECISIONS["double"])
    iterate, histories = add_stages(program, add_begin(program), differentiable=True)
    first = histories[0]
    Output(program)  # for its registers, so that the memory is laid out as the solver's
    solved = program.memory
    data = [ca.SX.sym("data", each.numel()) for each in (declaration.flat_W, declaration.w, declaration.parameters)]
    given = _Memory(program, solved).with_(
        (declaration.flat_W, data[0]), (declaration.w, data[1]), (declaration.parameters, data[2])
    )

    if iterate.matrices:
        given = given.with_(*((register, given.read(value)) for register, value in iterate.matrices.spectra.loaded))

    final = given
    if iterate.two_stage:
        known = first.known >= 1  # otherwise μ saturated at 1, and there is no relaxed answer
        registers = iterate.tension, iterate.multiplier, iterate.dual
        relaxed = given.with_(
            *(
                (register, ca.if_else(known, value, register))
                for register, value in zip(registers, first.answer, strict=True)
            ),
            (iterate.compliance, 0),
            (iterate.independent, known),
        )
        relaxed = _in_frames(iterate, relaxed, ca.if_else(known, first.logarithms, 0))
        stepped = _steps(iterate, relaxed, order, relax=True).read(iterate.tension)
        factors = ca.substitute(relaxed.read(iterate.factor_formulas), declaration.tension, stepped)
        switch = declaration.formulas.switch(declaration.shortfall(at_answer := ca.SX.sym("factors", factors.numel())))
        mu = ca.if_else(known, ca.substitute(relaxed.read(switch), at_answer, factors), 1)
        final = given.with_((program.mu, mu))
        final = final.with_((iterate.compliance, final.read(declaration.formulas.compliance(program.mu))))
    final = _in_frames(iterate, final, ca.if_else(iterate.second, histories[-1].logarithms, first.logarithms))
    final = _steps(iterate, final, order, relax=iterate.can_relax and not iterate.two_stage)
    return ca.Function("implicit", [solved, *data], [final.read(declaration.active * iterate.tension)], {"cse": True})


class _Memory:
    """A program's memory, holding expressions."""

    def __init__(self, program: Program, cells: Expression) -> None:
        self._program, self._cells = program, cells

    def read(self, expression: Expression) -> Expression:
        return ca.substitute(ca.SX(expression), self._program.memory, self._cells)

    def with_(self, *changes: tuple[Expression, Expression]) -> "_Memory":
        cells = ca.SX(self._cells)
        for register, value in changes:
            if register.numel():
                cells[self._program.addresses(register).tolist()] = value
        return _Memory(self._program, cells)

    def after(self, name: str) -> "_Memory":
        block = self._program.blocks[name]
        return self.with_((ca.vertcat(*block.targets), self.read(ca.vertcat(*block.values))))


def _in_frames(iterate: Iterate, memory: _Memory, logarithms: Expression) -> _Memory:
    """With the matrices written in the frames of the duals that have these `logarithms`. The frames are constants."""
    if not iterate.matrices:
        return memory
    for each, logarithm in zip(iterate.matrices, iterate.matrices.split(memory.read(logarithms)), strict=True):
        values, frame = spectrum.eigen(logarithm)
        memory = memory.with_((iterate.dual[each.rows], ca.exp(values)), (ca.vec(each.frame), ca.vec(frame)))
    return memory.after(PROJECT)


def _steps(iterate: Iterate, memory: _Memory, count: int, relax: bool) -> _Memory:
    if iterate.can_relax:
        memory = memory.with_((iterate.relaxation, 0), (iterate.relaxation_slope, 0))
    registers = ca.vertcat(iterate.tension, iterate.multiplier, iterate.error, iterate.dual)
    steps = ca.vertcat(
        iterate.tension_step, iterate.multiplier_step, iterate.error_step, iterate.dual * iterate.dual_change
    )
    for _ in range(count):
        memory = memory.with_((iterate.slack, memory.read(1 / iterate.dual)))
        for name in ["relax"] * relax + [SET_UP, *[ELIMINATE] * iterate.declaration.cables, GRAM_SCHMIDT, TEST]:
            memory = memory.after(name) if name in iterate.program.blocks else memory
        memory = memory.with_((registers, memory.read(registers + steps)))
    return memory

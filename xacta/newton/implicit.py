"""The answer as a differentiable expression of W, w and the parameters.

Hold a converged iterate fixed, and take one more Newton step on symbolic data. The residual is zero, so the
step's derivative is −J⁻¹ ∂R/∂data: the implicit function theorem, through the solver's own stable factorisation.
Newton's method converges quadratically, so a second step makes the second derivatives exact too.
"""

from typing import Any

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import PRECISIONS, direction
from xacta.newton.iterate import Iterate
from xacta.newton.stages import add_stages
from xacta.newton.verification import Output, add_begin
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program


def implicit_answer(declaration: Declaration, order: int) -> Any:
    """(a solver's memory after a solve, W flat, w, packed parameters) → tensions, with `order` exact derivatives."""
    program = Program(declaration, PRECISIONS["double"])
    iterate, first = add_stages(program, add_begin(program), differentiable=True)
    Output(program)  # for its registers, so that the memory is laid out as the solver's
    solved = program.memory
    data = [ca.SX.sym("data", each.numel()) for each in (declaration.flat_W, declaration.w, declaration.parameters)]
    given = _Memory(program, solved).with_(
        (declaration.flat_W, data[0]), (declaration.w, data[1]), (declaration.parameters, data[2])
    )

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
        relaxed = _steps(iterate, relaxed, order, relax=True)
        mu = ca.if_else(known, relaxed.read(declaration.formulas.switch(declaration.shortfall(iterate.factors))), 1)
        final = given.with_((program.mu, mu))
        final = final.with_((iterate.compliance, final.read(declaration.formulas.compliance(program.mu))))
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


def _steps(iterate: Iterate, memory: _Memory, count: int, relax: bool) -> _Memory:
    if iterate.can_relax:
        memory = memory.with_((iterate.relaxation, 0), (iterate.relaxation_slope, 0))
    registers = ca.vertcat(iterate.tension, iterate.multiplier, iterate.error, iterate.dual)
    steps = ca.vertcat(
        iterate.tension_step, iterate.multiplier_step, iterate.error_step, iterate.dual * iterate.dual_change
    )
    for _ in range(count):
        memory = memory.with_((iterate.slack, memory.read(1 / iterate.dual)))
        for name in ("relax",) * relax + direction.BLOCKS:
            memory = memory.after(name) if name in iterate.program.blocks else memory
        memory = memory.with_((registers, memory.read(registers + steps)))
    return memory

"""The answer as a differentiable expression of W, w and the parameters.

Hold a converged iterate fixed, and take one more Newton step on symbolic data. The residual is zero, so the
step's derivative is −J⁻¹ ∂R/∂data: the implicit function theorem, through the solver's own stable factorisation.
Newton's method converges quadratically, so a second step makes the second derivatives exact too.
"""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import UnsupportedError
from xacta.newton import PRECISIONS, add_method
from xacta.newton.direction import GRAM_SCHMIDT, SET_UP, TEST
from xacta.newton.elimination import ELIMINATE
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import PROJECT
from xacta.newton.priority import HOLDER, MEASURE, POSE, WEIGH, Weighing, posed
from xacta.newton.verification import Output, add_begin
from xacta.symbolic import spectrum
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program, Translation


def implicit_answer(declaration: Declaration, order: int) -> Any:
    """(a solver's memory after a solve, W flat, w, packed parameters) → tensions, with `order` exact derivatives."""
    if declaration.matrices and order > 1:
        raise UnsupportedError(
            f"{declaration.matrices[0].name} is a matrix inequality, and gives first derivatives only:"
            " use sensitivity or rates in place of casadi_function"
        )
    program = Program(declaration, PRECISIONS["double"])
    stages, weighing = add_method(program, add_begin(program), differentiable=True)
    assert stages is not None
    iterate, histories = stages
    first = histories[0]
    Output(program)  # for its registers, so that the memory is laid out as the solver's
    solved = program.memory
    inputs = declaration.flat_W, declaration.w, ca.vertcat(*declaration.symbols.values())
    data = [ca.SX.sym("data", each.numel()) for each in inputs]
    given = _with_matrices(iterate, _Memory(program, solved).with_(*zip(inputs, data, strict=True)))
    if weighing:
        given = given.with_(*((cells, given.read(value)) for cells, value in posed(program, weighed=False)))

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
    if weighing:
        weighed = _weighed(weighing, given.where(weighing.done), order)
        cells = ca.vertcat(ca.vec(program.W), program.w)
        final = final.with_((cells, ca.if_else(weighing.done, weighed.read(cells), given.read(cells))))
    final = _in_frames(iterate, final, ca.if_else(iterate.second, histories[-1].logarithms, first.logarithms))
    final = _steps(iterate, final, order, relax=iterate.can_relax and not iterate.two_stage)
    return ca.Function("implicit", [solved, *data], [final.read(declaration.active * iterate.tension)], {"cse": True})


@dataclass(frozen=True)
class _Memory:
    """A program's memory, holding expressions. With a `prefix`, it is seen from the program embedded under that."""

    program: Program
    cells: Expression
    prefix: str = ""
    translate: Translation = list

    def read(self, expression: Expression) -> Expression:
        return ca.substitute(self.translate([ca.SX(expression)])[0], self.program.memory, self.cells)

    def where(self, condition: Expression) -> "_Memory":
        """Elsewhere, no slope passes through it, not even NaN."""
        return replace(self, cells=ca.if_else(self.read(condition), self.cells, 0))

    def with_(self, *changes: tuple[Expression, Expression]) -> "_Memory":
        cells = ca.SX(self.cells)
        for register, value in changes:
            if register.numel():
                cells[self.program.addresses(register).tolist()] = value
        return replace(self, cells=cells)

    def after(self, name: str) -> "_Memory":
        block = self.program.blocks[self.prefix + name]
        return self.with_((ca.vertcat(*block.targets), self.read(ca.vertcat(*block.values))))


def _with_matrices(iterate: Iterate, memory: _Memory) -> _Memory:
    loaded = iterate.matrices.spectra.loaded if iterate.matrices else ()
    return memory.with_(*((register, memory.read(value)) for register, value in loaded))


def _weighed(weighing: Weighing, memory: _Memory, order: int) -> _Memory:
    """With Q W and Q w as functions of the data, through the solve for `hold` if there is one."""
    if weighing.holder:
        (iterate, (history,)), translate = weighing.holder
        held = replace(memory, prefix=HOLDER, translate=translate).where(iterate.program.mu == 0)
        held = _in_frames(iterate, _with_matrices(iterate, held), history.logarithms)
        dual = _steps(iterate, held, order, relax=False).read(iterate.dual)
        memory = memory.with_((weighing.regular, memory.after(MEASURE).read(weighing.regular)))
        memory = memory.with_((iterate.dual, ca.if_else(memory.read(iterate.program.mu) == 0, dual, 1)))
    return memory.after(WEIGH).after(POSE)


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

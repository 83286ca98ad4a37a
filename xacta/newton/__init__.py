"""From a declaration to a `Program`: the Newton iteration, or a direct method's own blocks."""

import numpy as np

from xacta.errors import UnsupportedError
from xacta.mechanics.equilibrium import RANK_TOLERANCE
from xacta.method import BarrierMethod, DirectMethod, TwoStageMethod
from xacta.methods.rate_limit import limiter_of
from xacta.newton.priority import Weighing, pose
from xacta.newton.rate_limit import add_rate_limit
from xacta.newton.stages import SECOND_STAGE, Stages, add_stages
from xacta.newton.verification import Output, add_begin
from xacta.result import EXACT_TOLERANCE
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Block, Precision, Program

PRECISIONS = {
    "double": Precision("double", 2.0**-52, float(np.finfo(np.float64).max), 1e-10, EXACT_TOLERANCE, RANK_TOLERANCE),
    "single": Precision("float", 2.0**-23, float(np.finfo(np.float32).max), 1e-5, 2e-6, 1e-5),
}
MAX_CABLES = 64
MAX_DOF = 12


def build(declaration: Declaration, precision: str = "double") -> Program:
    method = declaration.method
    if not isinstance(method, BarrierMethod | DirectMethod):
        raise UnsupportedError(f"{type(method).__name__} rests on a library solver, and has no C")
    if declaration.cables > MAX_CABLES or declaration.dof > MAX_DOF:
        raise UnsupportedError(
            f"generated code is unrolled, so it stops at {MAX_CABLES} cables and {MAX_DOF} degrees of freedom;"
            f" this problem has {declaration.cables} and {declaration.dof}. The ipopt back end has no such limit"
        )
    program = Program(declaration, PRECISIONS[precision])
    _, weighing = add_method(program, add_begin(program))
    output = Output(program)
    if declaration.rate_limit:
        posed = Declaration(declaration.problem, limiter_of(declaration.problem), (), declaration.priority)
        limiter = Program(posed, program.precision)
        begin = limiter.block("begin", "Start the search for the nearest tensions within reach.")
        pose(limiter, begin, weighed=True)
        _add_blocks(limiter, _after(limiter, begin) if declaration.priority else begin)
        program.default_max_iterations += limiter.default_max_iterations
        add_rate_limit(output, limiter, weighing)
    return program


def add_method(program: Program, begin: Block, differentiable: bool = False) -> tuple[Stages | None, Weighing | None]:
    """The blocks from `begin` to the method's answer, with those of any priority."""
    if not program.declaration.priority:
        return _add_blocks(program, begin, differentiable), None
    weighing = Weighing(program, begin, differentiable)
    if isinstance(program.declaration.method, TwoStageMethod):
        pose(program, begin, weighed=False)
        stages = _add_blocks(program, begin, differentiable)
        weighing.precede(program.blocks[SECOND_STAGE])
    else:
        start = _after(program, begin)
        stages = _add_blocks(program, start, differentiable)
        weighing.precede(start)
    return stages, weighing


def _after(program: Program, begin: Block) -> Block:
    begin.go("start_weighed")
    return program.block("start_weighed", "Start the method on the weighed problem.")


def _add_blocks(program: Program, begin: Block, differentiable: bool = False) -> Stages | None:
    if not isinstance(program.declaration.method, DirectMethod):
        return add_stages(program, begin, differentiable)
    earlier = len(program.blocks)
    program.declaration.formulas.build(program)
    begin.go(list(program.blocks)[earlier])
    return None

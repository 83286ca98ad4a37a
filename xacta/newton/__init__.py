"""From a declaration to a `Program`: the Newton iteration, or a direct method's own blocks."""

import numpy as np

from xacta.errors import UnsupportedError
from xacta.mechanics.equilibrium import RANK_TOLERANCE
from xacta.method import BarrierMethod, DirectMethod
from xacta.methods.rate_limit import limiter_of
from xacta.newton.rate_limit import add_rate_limit
from xacta.newton.stages import add_stages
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
    _add_method(program, add_begin(program))
    output = Output(program)
    if declaration.rate_limit:
        limiter = Program(Declaration(declaration.problem, limiter_of(declaration.problem)), program.precision)
        _add_method(limiter, limiter.block("begin", "Start the search for the nearest tensions within reach."))
        program.default_max_iterations += limiter.default_max_iterations
        add_rate_limit(output, limiter)
    return program


def _add_method(program: Program, begin: Block) -> None:
    if isinstance(program.declaration.method, DirectMethod):
        program.declaration.formulas.build(program)
        begin.go(list(program.blocks)[1])
    else:
        add_stages(program, begin)

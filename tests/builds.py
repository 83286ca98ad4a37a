"""Which of the tests' solvers are optimised. Optimising is most of what a solver costs, and few tests depend on it.

The policy depends only on the test and the solver, never on what ran before. The flags are part of a library's name in
the cache, so both kinds share one folder.
"""

from collections import OrderedDict
from contextvars import ContextVar

from xacta.backends.newton import backend, stepper
from xacta.codegen import compiler, load_program, load_step

_load_library = compiler.load_library
_added_flags = ContextVar("added_flags", default=())
_kernels = {True: OrderedDict(), False: OrderedDict()}


def is_common(program):
    """Our own methods on 8 cables in space, with nothing added. Many tests solve long moves with these few."""
    declaration = program.declaration
    is_plain = not declaration.problem.constraints and not declaration.rate_limit
    is_ours = type(declaration.method).__module__.startswith("xacta.")
    return is_plain and is_ours and (declaration.dof, declaration.cables) == (6, 8)


def optimise(everything):
    """From now on, compile all solvers and control steps as for a user, or else only the common solvers."""
    backend.Kernel._recent = _kernels[everything]
    backend.load_program = load_program if everything else _load_program
    stepper.load_step = load_step if everything else _load_step
    compiler.load_library = _load_library if everything else _load_with_added_flags


def _load_with_added_flags(source, identity="", flags=()):
    return _load_library(source, identity, (*flags, *_added_flags.get()))


def _unoptimised(load, *arguments):
    before = _added_flags.set(("-O0",))
    try:
        return load(*arguments)
    finally:
        _added_flags.reset(before)


def _load_program(program, lanes=False):
    return load_program(program, lanes) if lanes or is_common(program) else _unoptimised(load_program, program)


def _load_step(program, robot, sources):
    return _unoptimised(load_step, program, robot, sources)

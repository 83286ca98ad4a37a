"""The first and last blocks of every generated solver. They screen the input and verify the output."""

import casadi as ca

from xacta.arrays import Expression
from xacta.options import AUTOMATIC
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, finite, meets, smallest, total
from xacta.symbolic.program import FINISH, Block, Program


def parameters_allowed(program: Program) -> Expression:
    """The checks that Python makes when a parameter is set, for callers in C."""
    declaration = program.declaration
    positive, non_negative = [declaration.upper - declaration.lower], []
    for name, symbol in declaration.symbols.items():
        declared = declaration.options[name]
        if declared.above is not None:
            positive.append(symbol - declared.above)
        if declared.at_least is not None:
            non_negative.append(symbol - (AUTOMATIC if declared.default is None else declared.at_least))
    switches = total(ca.fabs(declaration.active * (declaration.active - 1)))
    return both(smallest(ca.vertcat(*positive)) > 0, smallest(ca.vertcat(*non_negative)) >= 0, switches == 0)


def add_begin(program: Program) -> Block:
    """Screen the sample. The caller adds the jump into the method."""
    declaration = program.declaration
    block = program.block("begin", "Refuse a sample or a parameter that is not finite, or not allowed.")
    for register in (program.iterations, program.mu, program.deficient):
        block.set(register, 0)
    given = ca.vertcat(declaration.flat_W, declaration.w, declaration.parameters)
    block.go("bad_input", when=ca.logic_not(both(finite(given, program.precision), parameters_allowed(program))))
    return block


def add_finish(program: Program) -> None:
    """Verify the method's answer against the problem itself, and make any other outcome safe to apply."""
    declaration, precision = program.declaration, program.precision
    lower, upper, active = declaration.lower, declaration.upper, declaration.active
    last_good = program.register("last_good", declaration.cables)
    has_good = program.register("has_good")
    middle = declaration.middle

    def report(block: Block, tension: Expression) -> tuple[Expression, Expression]:
        error = declaration.W @ tension - declaration.w
        margins = ca.substitute(declaration.reported_margins, declaration.tension, tension)
        block.set(program.wrench_error, error)
        block.set(program.margins, margins)
        return error, margins

    block = program.block(FINISH, "Verify the answer, and give it its status.")
    answer = program.tension
    clipped = clip(answer, lower, upper)
    tension = active * (clipped if declaration.method.enforces_limits else answer)
    error, margins = report(block, tension)
    met = meets(declaration.W, tension, declaration.w, precision)
    sound = finite(ca.vertcat(total(answer), total(error), margins), precision)
    claimed = program.status <= Status.APPROXIMATE
    holds = smallest(ca.vertcat(0, margins)) >= 0
    status = ca.if_else(both(met, program.mu == 0), Status.EXACT.value, Status.APPROXIMATE.value)
    if declaration.method.enforces_limits:
        sound = both(sound, holds)
    else:
        within = both(holds, total(active * ca.fabs(answer - clipped)) == 0)
        status = ca.if_else(within, status, Status.OUT_OF_LIMITS.value)
    accepted = both(claimed, sound, ca.logic_or(met, program.status == Status.APPROXIMATE))
    refusal = ca.if_else(both(sound, program.deficient), Status.INFEASIBLE.value, Status.NUMERICAL_ERROR.value)
    block.set(program.status, ca.if_else(accepted, status, ca.if_else(claimed, refusal, program.status)))
    block.go("make_safe", when=ca.logic_not(accepted))
    block.go("deliver")

    block = program.block("deliver", "Hand over a verified answer.")
    block.set(program.tension, tension)
    if declaration.method.enforces_limits:
        block.set(last_good, answer)
        block.set(has_good, 1)
    else:
        good = program.status <= Status.APPROXIMATE
        block.set(last_good, ca.if_else(good, answer, last_good))
        block.set(has_good, ca.logic_or(good, has_good))

    block = program.block("bad_input", "Hold the last good tensions.")
    block.set(program.status, Status.BAD_INPUT.value)
    block.set(program.tension, ca.if_else(has_good, last_good, middle))
    block.go("make_safe")

    block = program.block("make_safe", "Bring tensions that are no answer within the limits.")
    fallback = ca.if_else(has_good, last_good, 0)  # for a cable whose limits are themselves broken
    limited = clip(ca.if_else(finite(answer, precision), answer, middle), lower, upper)
    has_limits = both(lower >= 0, lower < upper, upper <= precision.largest)
    safe = ca.if_else(active != 0, ca.if_else(has_limits, limited, fallback), 0)
    block.set(program.tension, safe)
    report(block, safe)

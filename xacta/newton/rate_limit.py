"""The blocks that keep each tension within one step of the last output, and keep the wrench as far as that allows."""

import casadi as ca

from xacta.arrays import Expression
from xacta.methods.rate_limit import limiter_parameters
from xacta.newton.priority import Weighing
from xacta.newton.verification import DELIVER, LIMIT_RATE, Output
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, finite, smallest, total
from xacta.symbolic.program import Program

PREFIX = "limiter_"


def add_rate_limit(output: Output, limiter: Program, weighing: Weighing | None) -> None:
    """`limiter` is the program of `methods.rate_limit`, from its first block up to its answer."""
    program, declaration, inner = output.program, output.declaration, limiter.declaration
    lower, upper, active, target = declaration.lower, declaration.upper, declaration.active, program.tension
    low, high, smallest_step = _reach(output)
    strays = _strays(output, low, high)

    block = program.block(LIMIT_RATE, "The output is out of reach: pose the nearest tensions within reach.")
    width = program.precision.accuracy * upper  # the limits win where they are out of reach, and leave this much room
    block.set(inner.lower, ca.if_else(active, clip(low, lower, upper - width), lower))
    block.set(inner.upper, ca.if_else(active, clip(high, lower + width, upper), upper))
    block.set(inner.w, declaration.W @ target)
    changing = limiter_parameters(declaration.problem, ca.if_else(active, target, declaration.middle), smallest_step)
    for name, value in changing.items():
        block.set(inner.symbols[name], value)
    block.set(program.limited, 1)
    block.go(PREFIX + next(iter(limiter.blocks)), when=both(output.answered, ca.logic_not(strays)))
    block.go("slew")
    if weighing:
        weighing.precede_rate_limit(block, when=output.answered)

    shared = {name: ca.DM(inner.values[name].ravel()) for name in inner.symbols.keys() - {*changing, "lower", "upper"}}
    of_constraints = inner.symbols.keys() - {*inner.method.options, *inner.safeguards.values(), "lower", "upper"}
    shared |= {name: declaration.symbols[name] for name in of_constraints}
    shared |= {"W": declaration.flat_W, "weighing": declaration.flat_Q}
    shared |= {"iterations": program.iterations, "max_iterations": program.max_iterations}
    program.embed(limiter, PREFIX, shared, then="verify_limited")

    block = program.block("verify_limited", "Verify the limited tensions, and give them their status.")
    tension = active * clip(limiter.tension, inner.lower, inner.upper)
    _, margins = output.report(block, tension)
    converged = limiter.status <= Status.APPROXIMATE
    sound = both(finite(ca.vertcat(limiter.tension, margins), program.precision), smallest(ca.vertcat(0, margins)) >= 0)
    failure = ca.if_else(converged, Status.NUMERICAL_ERROR.value, limiter.status)
    block.set(program.status, ca.if_else(both(converged, sound), output.status_of(tension)[1], failure))
    block.set(program.tension, ca.if_else(both(converged, sound), tension, target))
    block.go(DELIVER, when=both(converged, sound))
    block.go("slew")

    block = program.block("slew", "Not ok: move each tension towards its target, at its limit.")
    moved = clip(target, low, high)
    within = ca.if_else(both(output.has_limits, ca.logic_not(strays)), clip(moved, lower, upper), moved)
    tension = ca.if_else(active != 0, within, 0)
    block.set(program.tension, tension)
    block.set(program.status, ca.if_else(strays, Status.OUT_OF_LIMITS.value, program.status))
    output.report(block, tension)
    block.go(DELIVER)


def _reach(output: Output) -> tuple[Expression, Expression, Expression]:
    """The least and greatest tensions within one step, whatever the limits, and the smallest step of any cable."""
    declaration, precision, last = output.declaration, output.program.precision, output.last_output
    step = declaration.max_step(declaration.symbols)
    unlimited = precision.largest / 4
    step = ca.if_else(step >= 0, ca.fmin(step, unlimited), unlimited)
    rounded_down = ca.fmax(step - 2 * precision.epsilon * (ca.fabs(last) + step), 0)  # so no sum passes the limit
    return last - rounded_down, last + rounded_down, smallest(ca.fmin(step, declaration.upper - declaration.lower))


def _strays(output: Output, low: Expression, high: Expression) -> Expression:
    """Whether a method that does not enforce the limits is beyond them, or is still on its way back."""
    program, declaration = output.program, output.declaration
    if declaration.method.enforces_limits:
        return ca.SX(0)
    has_strayed = program.register("has_strayed")
    program.blocks[DELIVER].set(has_strayed, program.status == Status.OUT_OF_LIMITS)
    out_of_reach = total(declaration.active * ca.logic_or(low > declaration.upper, high < declaration.lower)) > 0
    return ca.logic_or(program.status == Status.OUT_OF_LIMITS, both(output.answered, has_strayed, out_of_reach))

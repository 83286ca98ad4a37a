"""The first and last blocks of every generated solver. They screen the input and verify the output."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.spectra import Spectra
from xacta.options import AUTOMATIC
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, finite, meets, smallest, total, trough
from xacta.symbolic.program import FINISH, Block, Program

DELIVER, LIMIT_RATE = "deliver", "limit_rate"


def parameters_allowed(program: Program) -> Expression:
    """The checks that Python makes when a parameter is set, for callers in C."""
    declaration = program.declaration
    positive, non_negative = [declaration.upper - declaration.lower], []
    positive.append(declaration.extras.conditions(declaration.symbols))
    for name, symbol in declaration.symbols.items():
        declared = declaration.options[name]
        if declared.above is not None:
            excess = symbol - declared.above
            positive.append(ca.if_else(symbol == AUTOMATIC, 1, excess) if declared.is_bound else excess)
        if declared.at_least is not None:
            non_negative.append(
                symbol - (AUTOMATIC if declared.default is None and not declared.optional else declared.at_least)
            )
    switches = total(ca.fabs(declaration.active * (declaration.active - 1)))
    return both(trough(ca.vertcat(*positive)) > 0, trough(ca.vertcat(*non_negative)) >= 0, switches == 0)


def add_begin(program: Program) -> Block:
    """Screen the sample. The caller adds the jump into the method."""
    declaration = program.declaration
    block = program.block("begin", "Refuse a sample or a parameter that is not finite, or not allowed.")
    for register in (program.iterations, program.mu, program.deficient, program.limited):
        block.set(register, 0)
    given = ca.vertcat(declaration.flat_W, declaration.w, *declaration.symbols.values())
    block.go("bad_input", when=ca.logic_not(both(finite(given, program.precision), parameters_allowed(program))))
    return block


class Output:
    """Adds the blocks that verify the method's answer against the problem, and make any other outcome safe."""

    def __init__(self, program: Program) -> None:
        self.program, self.declaration = program, program.declaration
        self.answered = program.register("answered")  # 1 if the method has an answer within the limits
        self.last_good = program.register("last_good", self.declaration.cables)
        self.has_good = program.register("has_good")
        self.last_output, self.has_output = program.last_output, program.has_output
        self._add_finish()
        self._add_hold()
        self._add_deliver()

    @property
    def has_limits(self) -> Expression:
        """For each cable, whether its limits make sense. After `BAD_INPUT` they may not."""
        lower, upper = self.declaration.lower, self.declaration.upper
        return both(lower >= 0, lower < upper, upper <= self.program.precision.largest)

    def report(self, block: Block, tension: Expression) -> tuple[Expression, Expression]:
        """Store the wrench error and the margins of these tensions, and return them."""
        declaration = self.declaration
        if declaration.matrices:
            declaration = declaration.with_eigenvalues(self.program.once(Spectra).measured_before(block, tension))
        error = declaration.W @ tension - declaration.w
        margins, reported = ca.substitute(
            [declaration.margin_values, declaration.reported_margins], [declaration.tension], [tension]
        )
        block.set(self.program.wrench_error, error)
        block.set(self.program.margins, reported)
        return error, margins

    def status_of(self, tension: Expression) -> tuple[Expression, Expression]:
        """Whether tensions within all limits meet the wrench, and the status that they have."""
        met = meets(self.declaration.W, tension, self.declaration.w, self.program.precision.exact)
        return met, ca.if_else(both(met, self.program.mu == 0), Status.EXACT.value, Status.APPROXIMATE.value)

    def _hand_on(self, block: Block, tension: Expression) -> None:
        declaration = self.declaration
        if declaration.rate_limit:
            step = declaration.max_step(declaration.symbols)
            too_far = both(ca.fabs(tension - self.last_output) > step, step >= 0)
            block.go(LIMIT_RATE, when=both(self.has_output, total(ca.if_else(too_far, declaration.active, 0)) != 0))
        block.go(DELIVER)

    def _add_finish(self) -> None:
        program, declaration = self.program, self.declaration
        block = program.block(FINISH, "Verify the answer, and give it its status.")
        answer, active = program.tension, declaration.active
        clipped = clip(answer, declaration.lower, declaration.upper)
        tension = active * (clipped if declaration.method.enforces_limits else answer)
        error, margins = self.report(block, tension)
        met, status = self.status_of(tension)
        sound = finite(ca.vertcat(total(answer), total(error), margins), program.precision)
        claimed = program.status <= Status.APPROXIMATE
        holds, within = smallest(ca.vertcat(0, margins)) >= 0, ca.SX(1)
        if declaration.method.enforces_limits:
            sound = both(sound, holds)
        else:
            within = both(holds, total(active * ca.fabs(answer - clipped)) == 0)
            status = ca.if_else(within, status, Status.OUT_OF_LIMITS.value)
        accepted = both(claimed, sound, ca.logic_or(met, program.status == Status.APPROXIMATE))
        refusal = ca.if_else(both(sound, program.deficient), Status.INFEASIBLE.value, Status.NUMERICAL_ERROR.value)
        block.set(program.status, ca.if_else(accepted, status, ca.if_else(claimed, refusal, program.status)))
        block.set(self.answered, within)
        block.go("hold", when=ca.logic_not(accepted))
        block.go("answer")

        block = program.block("answer", "Take the verified answer as the output.")
        block.set(program.tension, tension)
        self._hand_on(block, tension)

    def _add_hold(self) -> None:
        program, declaration = self.program, self.declaration
        block = program.block("bad_input", "Report BAD_INPUT.")
        block.set(program.status, Status.BAD_INPUT.value)
        block.set(program.tension, declaration.middle)
        block.go("hold")

        block = program.block("hold", "No answer: hold the last good tensions, else the fallback, else the iterate.")
        fallback = declaration.safeguard("fallback")
        iterate = ca.if_else(finite(program.tension, program.precision), program.tension, declaration.middle)
        held = ca.if_else(self.has_good, self.last_good, ca.if_else(fallback >= 0, fallback, iterate))
        within = clip(held, declaration.lower, declaration.upper)
        without_limits = ca.if_else(self.has_good, self.last_good, 0)
        safe = ca.if_else(declaration.active != 0, ca.if_else(self.has_limits, within, without_limits), 0)
        block.set(program.tension, safe)
        block.set(self.answered, 0)
        self.report(block, safe)
        self._hand_on(block, safe)

    def _add_deliver(self) -> None:
        program = self.program
        block = program.block(DELIVER, "Bound the wrench error, and remember the output.")
        bound = self.declaration.safeguard("max_error")
        excessive = both(bound > 0, program.status <= Status.APPROXIMATE, total(program.wrench_error**2) > bound**2)
        block.set(program.status, ca.if_else(excessive, Status.EXCESSIVE_ERROR.value, program.status))
        block.set(self.last_good, ca.if_else(self.answered, program.tension, self.last_good))
        block.set(self.has_good, ca.logic_or(self.answered, self.has_good))
        for name, formula in self.declaration.derived.items():
            block.set(program.results[name], ca.substitute(formula, self.declaration.tension, program.tension))
        if self.declaration.remembers:
            block.set(self.last_output, program.tension)
            block.set(self.has_output, 1)

"""A barrier method from start to answer: one stage, or the two of EAC."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import certificate, step_length
from xacta.newton.correction import CORRECTING, add_corrections
from xacta.newton.direction import GRAM_SCHMIDT, add_direction
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import ALIGN
from xacta.newton.singular_band import SINGULAR, add_band
from xacta.newton.tangent import Tangent
from xacta.newton.warm_start import CERTIFICATE, History
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, peak, project, rank_floor, smallest, total, trough
from xacta.symbolic.program import FINISH, Block, Program

SECOND_STAGE = "start_second"
PRESSED = 8  # over the threshold: the largest dual that the second stage takes over from a certificate
Stages = tuple[Iterate, list[History]]


def add_stages(program: Program, begin: Block, differentiable: bool = False, stops_at_switch: bool = False) -> Stages:
    """Add all Newton blocks. Returns the iterate and each stage's history."""
    iterate = Iterate(program, differentiable, stops_at_switch)
    histories = [History(iterate, stage) for stage in ("first", "second")[: 1 + iterate.has_second_stage]]
    tangents = [Tangent(iterate, history) for history in histories if iterate.can_correct]
    first = histories[0]
    if program.declaration.settles:
        begin.set(iterate.stiffness, ca.if_else(program.has_output, program.declaration.stiffness, 0))
    begin, depths = add_band(program, begin)
    if iterate.has_second_stage:
        begin.set(ca.vertcat(iterate.second, iterate.compliance), 0)
    if iterate.two_stage:
        begin.go("recall_certificate", when=first.known == CERTIFICATE)
    if not iterate.has_error_cost:
        begin.set(iterate.rank_known, 0)
        begin.set(iterate.independent, 1)
    for tangent in tangents[:1]:
        _add_tangent_start(iterate, begin, tangent, first, "warm_start")
    begin.go("warm_start", when=first.known > 0)
    begin.go("cold_start")

    block = program.block("cold_start", "Start from mid-range.")
    slack = step_length.start_at_middle(iterate, block)
    block.set(ca.vertcat(first.known, iterate.ill_conditioned), 0)
    _start_stage(iterate, block, 1 / slack)

    block = program.block("warm_start", "Start from the earlier answers, extrapolated.")
    _start_stage(iterate, block, first.recall(block))

    iterate.add_alignment(both(first.known == CERTIFICATE, iterate.relaxed) if iterate.two_stage else 0)
    chord = add_direction(iterate)
    block = program.block("choose_step", "Go on with a step, unless a certificate may end the stage.")
    if certificate.is_needed(iterate):
        certificate.add_test(iterate, block, rechecking=first.known == CERTIFICATE)
    step_length.go_to_step(iterate, block)
    step_length.add_step_rules(iterate)
    if not iterate.has_error_cost:
        _add_rank(iterate)
    if chord:  # after the steps: SIMD lanes run the earliest block first, and so correct together
        add_corrections(iterate, begin, chord, tangents)

    accept = program.block("accept", "Take the last step, and remember the answer.")
    tension = _accept(iterate, accept, first, Status.APPROXIMATE if iterate.has_error_cost else Status.EXACT)
    if iterate.two_stage:
        _add_switch(iterate, histories, tension, depths)
    else:
        accept.go(FINISH)
    if iterate.has_second_stage:
        _add_second_stage(iterate, first, histories[1], tangents[1:])
    else:
        _add_suspend(iterate, "suspend", first)
    for status in (Status.INFEASIBLE, Status.NUMERICAL_ERROR):
        if status.name.lower() in program.blocks:
            program.blocks[status.name.lower()].set(ca.vertcat(*(history.known for history in histories)), 0)
    for name in (*CORRECTING, *(name for each in tangents for name in (each.keep, each.follow))) if chord else ():
        program.blocks[name].instead = GRAM_SCHMIDT  # only Cholesky's method leads to them
    return iterate, histories


def _start_stage(iterate: Iterate, block: Block, dual: Expression, relaxed: bool = True) -> None:
    block.set(iterate.barrier_parameter, 1)
    block.set(iterate.path_following, 0)
    block.set(iterate.steps_left, step_length.FULL_STEPS_WITH_MATRICES if iterate.matrices else step_length.FULL_STEPS)
    iterate.resume(block, dual, peak(dual) if relaxed else 0)


def _add_tangent_start(iterate: Iterate, before: Block, tangent: Tangent, history: History, otherwise: str) -> None:
    before.go(tangent.follow, when=both(history.has_tangent, history.known > 0))
    _start_stage(iterate, *tangent.add_follow(otherwise), relaxed=not history.is_second)


def _accept(iterate: Iterate, block: Block, history: History, status: Status) -> Expression:
    tension = iterate.tension + iterate.tension_step
    multiplier = iterate.multiplier + iterate.multiplier_step
    dual = iterate.dual * (1 + iterate.dual_change)
    block.set(iterate.tension, tension)
    block.set(iterate.multiplier, multiplier)
    block.set(iterate.dual, dual)
    block.set(iterate.error, iterate.error + iterate.error_step)
    block.set(iterate.program.status, status.value)
    history.record(block, tension, multiplier, dual, iterate.error + iterate.error_step)
    return tension


def _add_suspend(iterate: Iterate, name: str, history: History) -> None:
    block = iterate.program.block(name, "Out of iterations: keep the iterate, for the next call to go on from.")
    history.suspend(block)
    block.go(iterate.program.failure(Status.MAX_ITERATIONS))


def _add_rank(iterate: Iterate) -> None:
    """Rows of W that depend on earlier ones are left out; `finish` then sees whether the wrench is met anyway."""
    program, declaration = iterate.program, iterate.declaration
    block = program.block("rank", "Find the rows of W that depend on the others.")
    W, floor = declaration.live_W, rank_floor(declaration.live_W, iterate.precision)
    ones = ca.SX.ones(declaration.cables)
    independent = project(W, ones, 0 * ones, ca.SX.zeros(declaration.dof), floor=floor).pivots > floor
    deficient = smallest(independent) == 0
    block.set(iterate.rank_known, 1)
    if iterate.two_stage:
        block.go("skip_first_stage", when=deficient)
    else:
        block.set(iterate.independent, independent)
        block.set(iterate.multiplier, iterate.multiplier * independent)
        block.set(program.deficient, deficient)
    block.go("direction")


def _add_switch(iterate: Iterate, histories: list[History], tension: Expression, depths: Expression) -> None:
    """The ways to μ. `depths` are those in the singular band, if there is one."""
    program, declaration, first = iterate.program, iterate.declaration, histories[0]
    formulas, then = declaration.formulas, SECOND_STAGE if iterate.has_second_stage else FINISH

    accept = program.blocks["accept"]
    matrices = iterate.matrices
    bounded = declaration.with_eigenvalues(matrices.lower_bounds(tension) if matrices else [])
    inside = trough(iterate.at(bounded.factors, tension), iterate.precision.largest) >= formulas.threshold
    inside = inside if depths is None else both(inside, depths[0] == 0)
    for second in histories[1:]:
        accept.set(second.known, second.known * ca.logic_not(inside))
    accept.go(FINISH, when=inside)
    accept.go("switch")

    block = program.block("switch", "Find mu from the relaxed answer.")
    measured = declaration.with_eigenvalues(
        matrices.spectra.measured_before(block, iterate.tension) if matrices else []
    )
    mu = formulas.switch(declaration.shortfall(iterate.at(measured.factors, iterate.tension), depths))
    block.set(program.mu, mu)
    block.go(FINISH, when=mu == 0)
    block.go(then)

    block = program.block("recall_certificate", "The last sample was far outside: try its certificate on this one.")
    block.set(iterate.dual, first.recall(block))
    block.set(ca.vertcat(iterate.multiplier_step, iterate.dual_change), 0)
    block.go(ALIGN if matrices else certificate.TEST)

    block = program.block("skip_first_stage", "The relaxed answer is not needed: mu is 1.")
    first.keep_certificate(block)
    block.set(program.mu, 1)
    if matrices:
        block.set(iterate.dual, 1 / step_length.start_at_middle(iterate, block))
    else:  # the first stage has found which limits are pressed, so the second goes on from there
        dual = clip(iterate.dual, 1 / total(declaration.upper), PRESSED / formulas.threshold)
        block.set(iterate.dual, dual)
        block.set(iterate.tension, step_length.within_limits(iterate, iterate.tension, 1 / dual))
        block.set(iterate.multiplier, 0)
    block.go(then)

    if depths is not None:
        block = program.block(SINGULAR, "W is all but singular: mu is 1.")
        block.set(ca.vertcat(first.known, program.mu, iterate.independent), ca.vertcat(0, 1, *[1] * declaration.dof))
        block.set(iterate.dual, 1 / step_length.start_at_middle(iterate, block))
        block.go(then)


def _add_second_stage(iterate: Iterate, first: History, second: History, tangents: list[Tangent]) -> None:
    program, formulas, matrices = iterate.program, iterate.declaration.formulas, iterate.matrices
    block = program.block(SECOND_STAGE, "Allow a wrench error, and put the true barrier in place.")
    block.set(ca.vertcat(iterate.second, iterate.rank_known), 1)
    block.set(iterate.compliance, formulas.compliance(program.mu))
    block.set(iterate.slack, 1 / iterate.dual)
    for tangent in tangents:
        _add_tangent_start(iterate, block, tangent, second, "warm_second")
    block.go("warm_second", when=second.known > 0)
    _start_stage(iterate, block, iterate.dual, relaxed=False)

    block = program.block("warm_second", "Start the second stage from its earlier answers, extrapolated.")
    block.set(iterate.dual, second.recall(block))
    block.go(ALIGN if matrices else "count")

    block = program.block("accept_second", "Take the second stage's last step, and remember the answer.")
    _accept(iterate, block, second, Status.APPROXIMATE)
    block.go(FINISH)

    block = program.block("suspend", "Out of iterations, in one stage or the other.")
    block.go("suspend_second", when=iterate.second)
    block.go("suspend_first")
    _add_suspend(iterate, "suspend_first", first)
    _add_suspend(iterate, "suspend_second", second)

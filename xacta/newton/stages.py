"""A barrier method from start to answer: one stage, or the two of EAC."""

import casadi as ca

from xacta.algebra import largest, project, rank_floor, smallest
from xacta.arrays import Expression
from xacta.newton import update
from xacta.newton.certificate import add_judge
from xacta.newton.direction import add_direction
from xacta.newton.iterate import Iterate
from xacta.newton.warm_start import PROOF, History
from xacta.program import FINISH, Block, Program
from xacta.result import Status


def add_stages(program: Program, begin: Block, differentiable: bool = False) -> tuple[Iterate, History]:
    """Add all Newton blocks. Returns the iterate and the first stage's history."""
    iterate = Iterate(program, differentiable)
    histories = [History(iterate, stage) for stage in ("first", "second")[: 1 + iterate.two_stage]]
    first = histories[0]
    if iterate.two_stage:
        begin.set(ca.vertcat(iterate.second, iterate.compliance), 0)
        begin.go("recall_proof", when=first.known == PROOF)
    if not iterate.has_slack:
        begin.set(iterate.ranked, 0)
        begin.set(iterate.independent, 1)
    begin.go("warm_start", when=first.known > 0)
    begin.go("cold_start")

    block = program.block("cold_start", "Start from mid-range.")
    gap = update.start_at_middle(iterate, block)
    block.set(first.known, 0)
    _open(iterate, block, 1 / gap)

    block = program.block("warm_start", "Start from the earlier answers, extrapolated.")
    _open(iterate, block, first.recall(block))

    can_be_infeasible = not iterate.can_relax and (program.declaration.margins or not iterate.has_slack)
    doubt = ca.SX(bool(can_be_infeasible))
    if iterate.two_stage:
        doubt = ca.if_else(iterate.second, bool(program.declaration.margins), iterate.yielding)
    add_direction(iterate, doubt)
    if not doubt.is_zero():
        add_judge(iterate, rechecking=first.known == PROOF)
    update.add_updates(iterate)
    if not iterate.has_slack:
        _add_rank(iterate)

    accept = program.block("accept", "Take the last step, and remember the answer.")
    tension = _accept(iterate, accept, first, Status.APPROXIMATE if iterate.has_slack else Status.EXACT)
    if iterate.two_stage:
        _add_second_stage(iterate, first, histories[1], tension)
    else:
        accept.go(FINISH)
        _add_pause(iterate, "pause", first)
    for status in (Status.INFEASIBLE, Status.NUMERICAL_ERROR):
        if status.name.lower() in program.blocks:
            program.blocks[status.name.lower()].set(ca.vertcat(*(history.known for history in histories)), 0)
    return iterate, first


def _open(iterate: Iterate, block: Block, push: Expression, relaxed: bool = True) -> None:
    block.set(iterate.centring, 1)
    block.set(iterate.careful, 0)
    block.set(iterate.patience, update.BOLD_STEPS)
    iterate.resume(block, push, largest(push) if relaxed else 0)


def _accept(iterate: Iterate, block: Block, history: History, status: Status) -> Expression:
    tension = iterate.tension + iterate.tension_step
    multiplier = iterate.multiplier + iterate.multiplier_step
    push = iterate.push * (1 + iterate.push_change)
    block.set(iterate.tension, tension)
    block.set(iterate.multiplier, multiplier)
    block.set(iterate.push, push)
    block.set(iterate.slack, iterate.slack + iterate.slack_step)
    block.set(iterate.program.status, status.value)
    history.record(block, tension, multiplier, push, iterate.slack + iterate.slack_step)
    return tension


def _add_pause(iterate: Iterate, name: str, history: History) -> None:
    block = iterate.program.block(name, "Out of iterations: keep the iterate, for the next call to go on from.")
    history.pause(block)
    block.go(iterate.program.failure(Status.MAX_ITERATIONS))


def _add_rank(iterate: Iterate) -> None:
    """Rows of W that depend on earlier ones are left out; `finish` then sees whether the wrench is met anyway."""
    program, declaration = iterate.program, iterate.declaration
    block = program.block("rank", "Find the rows of W that depend on the others.")
    W, floor = declaration.live_W, rank_floor(declaration.live_W, iterate.precision)
    ones = ca.SX.ones(declaration.cables)
    independent = project(W, ones, 0 * ones, ca.SX.zeros(declaration.dof), floor=floor).pivots > floor
    deficient = smallest(independent) == 0
    block.set(iterate.ranked, 1)
    if iterate.two_stage:
        block.go("saturate", when=deficient)
    else:
        block.set(iterate.independent, independent)
        block.set(iterate.multiplier, iterate.multiplier * independent)
        block.set(program.deficient, deficient)
    block.go("direction")


def _add_second_stage(iterate: Iterate, first: History, second: History, tension: Expression) -> None:
    program, declaration = iterate.program, iterate.declaration
    formulas = declaration.formulas

    accept = program.blocks["accept"]
    inside = smallest(iterate.at(declaration.factors, tension)) >= formulas.threshold
    accept.set(second.known, second.known * ca.logic_not(inside))
    accept.go(FINISH, when=inside)
    accept.go("switch")

    block = program.block("switch", "Find mu from the relaxed answer.")
    mu = formulas.switch(declaration.shortfall(iterate.factors))
    block.set(program.mu, mu)
    block.go(FINISH, when=mu == 0)
    block.go("open_second")

    block = program.block("recall_proof", "The last sample was far outside: try its proof on this one.")
    block.set(iterate.push, first.recall(block))
    block.set(ca.vertcat(iterate.multiplier_step, iterate.push_change), 0)
    block.go("judge")

    block = program.block("saturate", "The relaxed answer is not needed: mu is 1.")
    first.keep_proof(block)
    block.set(program.mu, 1)
    block.set(iterate.push, 1 / update.start_at_middle(iterate, block))
    block.go("open_second")

    block = program.block("open_second", "Allow a wrench error, and put the true barrier in place.")
    block.set(ca.vertcat(iterate.second, iterate.ranked), 1)
    block.set(iterate.compliance, formulas.compliance(program.mu))
    block.set(iterate.gap, 1 / iterate.push)
    block.go("warm_second", when=second.known > 0)
    _open(iterate, block, iterate.push, relaxed=False)

    block = program.block("warm_second", "Start the second stage from its earlier answers, extrapolated.")
    block.set(iterate.push, second.recall(block))
    block.go("count")

    block = program.block("accept_second", "Take the second stage's last step, and remember the answer.")
    _accept(iterate, block, second, Status.APPROXIMATE)
    block.go(FINISH)

    block = program.block("pause", "Out of iterations, in one stage or the other.")
    block.go("pause_second", when=iterate.second)
    block.go("pause_first")
    _add_pause(iterate, "pause_first", first)
    _add_pause(iterate, "pause_second", second)

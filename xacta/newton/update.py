"""How far to go along a Newton direction: boldly at first, and carefully if that does not settle."""

import casadi as ca

from xacta.algebra import both, clip, largest, smallest, total
from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.program import Block
from xacta.result import Status

BOLD_STEPS = 30  # before a stage starts again, carefully
BOLD_FLOOR = 0.05  # a bold step leaves at least this share of a gap or a push
CAREFUL_FLOOR = 0.02  # the same for a careful step
CAREFUL_STEPS = 20  # at t = 1, before the steps are damped, which breaks a cycle
CAUTION = 0.01  # the floor's rise a step from then on
FIRST_CENTRING = 1e4  # the least t to start from
FASTEST_CENTRING, SLOWEST_CENTRING = 0.05, 0.8  # factors on t, after a full step and after a short one
SHORTEST_STEP = 1e-12
SETTLED = 0.005  # of the precision's `exact`: a smaller relative change of λ is not made


def add_updates(iterate: Iterate) -> None:
    program = iterate.program
    block = program.block("choose", "Step boldly while there is patience for it.")
    block.go("careful_length", when=iterate.careful)
    block.go("bold_step", when=iterate.patience > 0)
    block.go("restart")
    _add_bold_step(iterate)
    _add_careful_step(iterate)
    _add_restart(iterate)
    if iterate.can_relax:
        _add_relax(iterate)

    program.add_counter("direction", at_cap="pause")

    block = program.block("breakdown", "The direction is not finite.")
    block.go(program.failure(Status.NUMERICAL_ERROR), when=iterate.careful)
    block.go("restart")


def _move(iterate: Iterate, block: Block, primal: Expression, dual: Expression, gap: Expression) -> None:
    """Move τ, e and λ. Under the true barrier τ stays inside its limits, where every formula is defined."""
    declaration = iterate.declaration
    lower, upper, cables = declaration.lower, declaration.upper, declaration.cables
    tension = iterate.tension + primal * iterate.tension_step
    inset = ca.fmin(gap, ca.repmat(upper - lower, 2)) * BOLD_FLOOR
    inside = clip(tension, lower + inset[:cables], upper - inset[cables : 2 * cables])
    block.set(iterate.tension, ca.if_else(iterate.relaxed, tension, inside))
    # A direction depends on λ only through the rounding of Wᵀλ. Once λ has settled, that is kept the same.
    moves = total(ca.fabs(iterate.multiplier_step)) > SETTLED * iterate.precision.exact * total(
        ca.fabs(iterate.multiplier)
    )
    block.set(iterate.multiplier, iterate.multiplier + dual * moves * iterate.multiplier_step)
    if iterate.has_slack:
        block.set(iterate.slack, iterate.slack + primal * iterate.slack_step)


def _add_bold_step(iterate: Iterate) -> None:
    """A full step, with each gap and push kept positive on its own.

    This settles which limits are active in a few steps, as an active-set method would, but it can cycle.
    """
    block = iterate.program.block("bold_step", "Take the full step, keeping each gap and push positive.")
    gap = iterate.gap * ca.fmax(1 + iterate.gap_change, BOLD_FLOOR)
    push = iterate.push * ca.fmax(1 + iterate.push_change, BOLD_FLOOR)
    _move(iterate, block, 1, 1, gap[: 2 * iterate.declaration.cables])
    block.set(iterate.gap, gap)
    block.set(iterate.patience, iterate.patience - 1)
    iterate.resume(block, push, largest(push))


def _add_careful_step(iterate: Iterate) -> None:
    """An interior-point step: common step lengths, and a centring t that falls to 1 as steps grow long."""
    program = iterate.program
    primal, dual = program.register("primal_length"), program.register("dual_length")
    searches = iterate.curved_objective or iterate.curved_slack

    block = program.block("careful_length", "Find the longest steps that keep all gaps and pushes positive.")
    floor = clip(-iterate.patience * CAUTION, CAREFUL_FLOOR, 0.5)
    changes = ca.vertcat(iterate.gap_change, iterate.push_change)
    shared = ca.if_else(iterate.patience < 0, largest(ca.fabs(changes)), 0)  # one length, and no large rise either
    for length, change in ((primal, iterate.gap_change), (dual, iterate.push_change)):
        block.set(length, (1 - floor) / ca.fmax(ca.fmax(-smallest(change), shared), 1 - floor))
    block.set(iterate.patience, iterate.patience - (iterate.centring == 1))
    block.go("search" if searches else "careful_step")
    if searches:
        _add_search(iterate, primal, dual)

    block = program.block("careful_step", "Take an interior-point step.")
    gap = iterate.gap * (1 + primal * iterate.gap_change)
    push = iterate.push * (1 + dual * iterate.push_change)
    _move(iterate, block, primal, dual, gap[: 2 * iterate.declaration.cables])
    block.set(iterate.gap, gap)
    mean = total(gap * push) * (1 / gap.numel())
    shortfall = 1 - ca.fmin(primal, dual)
    block.set(
        iterate.centring,
        clip(mean * clip(shortfall**2, FASTEST_CENTRING, SLOWEST_CENTRING), 1, iterate.centring),
    )
    iterate.resume(block, push, largest(push))


def _add_search(iterate: Iterate, primal: Expression, dual: Expression) -> None:
    """Halve the step while the costs' slope along it outgrows their quadratic model by more than the step gains."""
    program, declaration = iterate.program, iterate.declaration
    block = program.block("search", "Shorten a step that overshoots the objective or the slack cost.")
    step, tension = iterate.tension_step, iterate.tension
    modelled = ca.dot(step, iterate.at(iterate.hessian, tension) @ step)
    actual = ca.dot(step, iterate.at(iterate.gradient, tension + primal * step) - iterate.at(iterate.gradient, tension))
    if iterate.has_slack:
        slope = iterate.at_slack(iterate.slack_slope, iterate.slack)
        ahead = iterate.at_slack(iterate.slack_slope, iterate.slack + primal * iterate.slack_step)
        modelled += ca.dot(iterate.slack_step, iterate.multiplier + iterate.multiplier_step - slope)
        actual += ca.dot(iterate.slack_step, ahead - slope)
    barrier = total(declaration.weights * iterate.gap * iterate.push * iterate.gap_change**2)
    fits = actual <= 1.5 * modelled + (1.5 - primal) * barrier
    shorten = both(ca.logic_not(fits), primal > SHORTEST_STEP)
    block.set(primal, ca.if_else(shorten, primal / 2, primal))
    block.go("search", when=shorten)
    block.go("careful_step")


def _add_restart(iterate: Iterate) -> None:
    block = iterate.program.block("restart", "Start the stage again from mid-range, carefully.")
    gap = start_at_middle(iterate, block)
    centring = FIRST_CENTRING + _cost_at_middle(iterate) * (1 / gap.numel())
    block.set(iterate.patience, CAREFUL_STEPS)
    block.set(iterate.centring, centring)
    block.set(iterate.careful, 1)
    iterate.resume(block, centring / gap, centring / smallest(gap))


def _cost_at_middle(iterate: Iterate) -> Expression:
    """Roughly what the stage's costs add up to at mid-range. A barrier of that weight outweighs them."""
    declaration, formulas = iterate.declaration, iterate.declaration.formulas
    middle = declaration.middle
    error = declaration.live_W @ middle - declaration.w
    miss = total(ca.fabs(error)) + total(ca.fmax(-iterate.at(declaration.factors, middle), 0))
    cost = ca.dot(ca.fabs(iterate.at(iterate.gradient, middle)), declaration.upper - middle)
    if iterate.has_slack:
        return cost + miss * total(ca.fabs(iterate.at_slack(iterate.slack_slope, ca.repmat(miss, declaration.dof))))
    if iterate.two_stage:
        return cost + miss**2 / smallest(formulas.compliance(1))
    return cost + (ca.fabs(formulas.barrier(-miss)) if iterate.can_relax else 0)


def start_at_middle(iterate: Iterate, block: Block) -> Expression:
    """Set all but the pushes, and return the gaps. A constraint's is at least a share of its swing over the box."""
    declaration = iterate.declaration
    middle, half = declaration.middle, (declaration.upper - declaration.lower) / 2
    others = declaration.factors[2 * declaration.cables :, 0]
    swing = ca.fabs(ca.jacobian(others, declaration.tension)) @ half
    wide = ca.fmax(ca.fabs(others), 0.1 * swing) + iterate.precision.accuracy * total(half)
    gap = ca.vertcat(half, half, iterate.at(wide, middle))
    block.set(iterate.tension, middle)
    block.set(ca.vertcat(iterate.multiplier, iterate.slack), 0)
    block.set(iterate.gap, gap)
    return gap


def _add_relax(iterate: Iterate) -> None:
    """ψ(u) = 1/u − g(u), where g(u) is the margin at which the relaxed barrier has slope −u."""
    formulas, push = iterate.declaration.formulas, iterate.push
    block = iterate.program.block("relax", "Let margins under a strong push give way.")
    symbol = ca.SX.sym("margin")
    stiffness = ca.Function(
        "stiffness",
        [symbol, iterate.declaration.parameters],
        [ca.hessian(formulas.barrier(symbol), symbol)[0]],
    )
    margin = formulas.margin_at(push)
    curvature = ca.vertcat(*(stiffness(each, iterate.declaration.parameters) for each in ca.vertsplit(margin)))
    yields, inverse = push * formulas.threshold > 1, 1 / push
    block.set(iterate.give, ca.if_else(yields, inverse - margin, 0))
    block.set(iterate.give_rate, ca.if_else(yields, ca.fmax(push / curvature - inverse, 0), 0))
    block.go("count")

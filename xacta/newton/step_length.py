"""How far to go along a Newton direction: full steps first, and path following if those do not converge."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import AT_MIDDLE
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, largest, peak, smallest, total
from xacta.symbolic.program import Block

FULL_STEPS = 30  # before a stage starts again on the central path
FULL_STEPS_WITH_MATRICES = 15  # no set of active directions settles, so they succeed soon or not at all
FULL_STEP_FLOOR = 0.05  # a full step leaves at least this share of a slack or a dual
STAGE_FLOORS = (0.1, 0.012)  # the same in EAC's two stages: the second one's duals have further to go
INSET = 0.05  # of a slack: so far inside its limit a tension is kept
DAMPED_STEP_FLOOR = 0.02  # the same for a damped step
STEPS_BEFORE_CYCLING = 20  # at t = 1, before the steps are shortened further, which breaks a cycle
FLOOR_GROWTH = 0.01  # the floor's rise a step from then on
FIRST_BARRIER_PARAMETER = 1e4  # the least t to start from
FASTEST_DECREASE, SLOWEST_DECREASE = 0.05, 0.8  # factors on t, after a full step and after a short one
SHORTEST_STEP = 1e-12
SETTLED = 0.005  # of the precision's `exact`: a smaller relative change of λ is not made


def go_to_step(iterate: Iterate, block: Block) -> None:
    """Take full steps while any are left, and then follow the central path."""
    block.go("step_length", when=iterate.path_following)
    block.go("full_step", when=iterate.steps_left > 0)
    block.go("restart")


def add_step_rules(iterate: Iterate) -> None:
    program = iterate.program
    _add_full_step(iterate)
    _add_damped_step(iterate)
    _add_restart(iterate)
    if iterate.can_relax:
        _add_relax(iterate)

    program.add_counter("direction", at_cap="suspend")

    block = program.block("breakdown", "The direction is not finite.")
    block.go(program.failure(Status.NUMERICAL_ERROR), when=iterate.path_following)
    block.go("restart")


def within_limits(iterate: Iterate, tension: Expression, slack: Expression) -> Expression:
    lower, upper, cables = iterate.declaration.lower, iterate.declaration.upper, iterate.declaration.cables
    inset = ca.fmin(slack[: 2 * cables], ca.repmat(upper - lower, 2)) * (INSET * iterate.needs_inset)
    return clip(tension, lower + inset[:cables], upper - inset[cables:])


def _move(
    iterate: Iterate, block: Block, primal_length: Expression, dual_length: Expression, slack: Expression
) -> None:
    """Move τ, e and λ. Under the true barrier τ stays inside its limits, where every formula is defined."""
    tension = iterate.tension + primal_length * iterate.tension_step
    if iterate.declaration.has_formulas or not iterate.two_stage:  # plain EAC never reads τ before its answer
        tension = ca.if_else(iterate.relaxed, tension, within_limits(iterate, tension, slack))
    block.set(iterate.tension, tension)
    # A direction depends on λ only through the rounding of Wᵀλ. Once λ has settled, that is kept the same.
    moves = total(ca.fabs(iterate.multiplier_step)) > SETTLED * iterate.precision.exact * total(
        ca.fabs(iterate.multiplier)
    )
    block.set(iterate.multiplier, iterate.multiplier + dual_length * moves * iterate.multiplier_step)
    if iterate.has_error_cost:
        block.set(iterate.error, iterate.error + primal_length * iterate.error_step)


def _add_full_step(iterate: Iterate) -> None:
    """A full step, with each slack and dual kept positive on its own.

    This settles which limits are active in a few steps, as an active-set method would, but it can cycle.
    """
    block = iterate.program.block("full_step", "Take the full step, keeping each slack and dual positive.")
    floor = ca.if_else(iterate.second, *STAGE_FLOORS[::-1]) if iterate.two_stage else FULL_STEP_FLOOR
    slack = iterate.slack * ca.fmax(floor, 1 + iterate.slack_change)
    dual = iterate.dual * ca.fmax(floor, 1 + iterate.dual_change)
    _move(iterate, block, 1, 1, slack)
    block.set(iterate.slack, slack)
    block.set(iterate.steps_left, iterate.steps_left - 1)
    iterate.resume(block, dual, peak(dual))


def _add_damped_step(iterate: Iterate) -> None:
    """An interior-point step: common step lengths, and a barrier parameter t that falls to 1 as steps grow long."""
    program = iterate.program
    primal_length, dual_length = program.register("primal_length"), program.register("dual_length")
    searches = iterate.curved_objective or iterate.curved_error_cost

    block = program.block("step_length", "Find the longest steps that keep all slacks and duals positive.")
    floor = clip(-iterate.steps_left * FLOOR_GROWTH, DAMPED_STEP_FLOOR, 0.5)
    changes = ca.vertcat(iterate.slack_change, iterate.dual_change)
    shared = ca.if_else(iterate.steps_left < 0, largest(ca.fabs(changes)), 0)  # one length, and no large rise either
    if iterate.matrices:
        shared = ca.fmax(shared, iterate.matrices.steepest_fall(iterate.slack_change, iterate.dual_change))
    for length, change in ((primal_length, iterate.slack_change), (dual_length, iterate.dual_change)):
        block.set(length, (1 - floor) / ca.fmax(ca.fmax(-smallest(change), shared), 1 - floor))
    block.set(iterate.steps_left, iterate.steps_left - (iterate.barrier_parameter == 1))
    block.go("line_search" if searches else "damped_step")
    if searches:
        _add_line_search(iterate, primal_length, dual_length)

    block = program.block("damped_step", "Take an interior-point step.")
    slack = iterate.slack * (1 + primal_length * iterate.slack_change)
    dual = iterate.dual * (1 + dual_length * iterate.dual_change)
    _move(iterate, block, primal_length, dual_length, slack)
    block.set(iterate.slack, slack)
    if iterate.matrices:
        block.set(iterate.matrices.turn, dual_length * iterate.matrices.turn)
    mean = total(slack * dual) * (1 / slack.numel())
    shortfall = 1 - ca.fmin(primal_length, dual_length)
    block.set(
        iterate.barrier_parameter,
        clip(mean * clip(shortfall**2, FASTEST_DECREASE, SLOWEST_DECREASE), 1, iterate.barrier_parameter),
    )
    iterate.resume(block, dual, peak(dual))


def _add_line_search(iterate: Iterate, primal_length: Expression, dual_length: Expression) -> None:
    """Halve the step while the costs' slope along it outgrows their quadratic model by more than the step gains."""
    program, declaration = iterate.program, iterate.declaration
    block = program.block(
        "line_search", "Shorten a step that overshoots the objective or the cost of the wrench error."
    )
    step, tension = iterate.tension_step, iterate.tension
    modelled = ca.dot(step, iterate.at(iterate.hessian, tension) @ step + iterate.stiffness * step)
    actual = ca.dot(
        step, iterate.at(iterate.gradient, tension + primal_length * step) - iterate.at(iterate.gradient, tension)
    )
    if iterate.has_error_cost:
        slope = iterate.at_error(iterate.error_gradient, iterate.error)
        ahead = iterate.at_error(iterate.error_gradient, iterate.error + primal_length * iterate.error_step)
        modelled += ca.dot(iterate.error_step, iterate.multiplier + iterate.multiplier_step - slope)
        actual += ca.dot(iterate.error_step, ahead - slope)
    barrier = total(declaration.weights * iterate.slack * iterate.dual * iterate.slack_change**2)
    fits = actual <= 1.5 * modelled + (1.5 - primal_length) * barrier
    shorten = both(ca.logic_not(fits), primal_length > SHORTEST_STEP)
    block.set(primal_length, ca.if_else(shorten, primal_length / 2, primal_length))
    block.go("line_search", when=shorten)
    block.go("damped_step")


def _add_restart(iterate: Iterate) -> None:
    block = iterate.program.block("restart", "Start the stage again from mid-range, on the central path.")
    slack = start_at_middle(iterate, block)
    barrier_parameter = FIRST_BARRIER_PARAMETER + _cost_at_middle(iterate) * (1 / slack.numel())
    block.set(iterate.steps_left, STEPS_BEFORE_CYCLING)
    block.set(iterate.barrier_parameter, barrier_parameter)
    block.set(iterate.path_following, 1)
    iterate.resume(block, barrier_parameter / slack, barrier_parameter / smallest(slack))


def _cost_at_middle(iterate: Iterate) -> Expression:
    """Roughly what the stage's costs add up to at mid-range. A barrier of that weight outweighs them."""
    declaration, formulas = iterate.declaration, iterate.declaration.formulas
    middle = declaration.middle
    error = iterate.program.W @ middle - iterate.program.w
    miss = total(ca.fabs(error)) + total(ca.fmax(-iterate.at(_rough_factors(iterate), middle), 0))
    cost = ca.dot(ca.fabs(iterate.at(iterate.gradient, middle)), declaration.upper - middle)
    if iterate.has_error_cost:
        return cost + miss * total(ca.fabs(iterate.at_error(iterate.error_gradient, ca.repmat(miss, declaration.dof))))
    if iterate.two_stage:
        return cost + miss**2 / smallest(formulas.compliance(1))
    return cost + (ca.fabs(formulas.barrier(-miss)) if iterate.can_relax else 0)


def start_at_middle(iterate: Iterate, block: Block) -> Expression:
    """Set all but the duals, and return the slacks. A constraint's is at least a share of its swing over the box."""
    declaration = iterate.declaration
    middle, half = declaration.middle, (declaration.upper - declaration.lower) / 2
    others = _rough_factors(iterate)[2 * declaration.cables :, 0]
    swing = ca.fabs(ca.jacobian(others, declaration.tension)) @ half
    wide = ca.fmax(ca.fabs(others), 0.1 * swing) + iterate.precision.accuracy * total(half)
    slack = ca.vertcat(half, half, iterate.at(wide, middle))
    block.set(iterate.tension, middle)
    block.set(ca.vertcat(iterate.multiplier, iterate.error), 0)
    block.set(iterate.slack, slack)
    if iterate.matrices:
        block.set(iterate.matrices.origin, AT_MIDDLE)
    return slack


def _rough_factors(iterate: Iterate) -> Expression:
    """The factors, with a matrix's diagonal for its eigenvalues: at a start, there is no frame yet."""
    declaration = iterate.declaration
    entries = iterate.matrices.spectra.at(declaration.tension) if iterate.matrices else []
    diagonals = [column[: each.count] for column, each in zip(entries, declaration.matrices, strict=True)]
    return declaration.with_eigenvalues(diagonals).factors


def _add_relax(iterate: Iterate) -> None:
    """ψ(u) = 1/u − g(u), where g(u) is the margin at which the relaxed barrier has slope −u."""
    formulas, dual = iterate.declaration.formulas, iterate.dual
    block = iterate.program.block("relax", "Relax the margins whose duals are beyond the threshold.")
    symbol = ca.SX.sym("margin")
    barrier_curvature = ca.Function(
        "barrier_curvature",
        [symbol, iterate.declaration.parameters],
        [ca.hessian(formulas.barrier(symbol), symbol)[0]],
    )
    margin = formulas.margin_at(dual)
    curvature = ca.vertcat(*(barrier_curvature(each, iterate.declaration.parameters) for each in ca.vertsplit(margin)))
    is_relaxed, inverse = dual * formulas.threshold > 1, 1 / dual
    # A relaxed margin follows from its dual alone. A slack that lags behind would only cost a further step.
    centred = ca.if_else(is_relaxed, inverse, iterate.slack)
    block.set(iterate.slack, ca.if_else(iterate.path_following, iterate.slack, centred))
    block.set(iterate.relaxation, ca.if_else(is_relaxed, inverse - margin, 0))
    block.set(iterate.relaxation_slope, ca.if_else(is_relaxed, ca.fmax(dual / curvature - inverse, 0), 0))
    block.go("count")

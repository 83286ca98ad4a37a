"""The Newton direction, and the test of whether one full step along it is the answer."""

from dataclasses import dataclass, fields

import casadi as ca

from xacta.algebra import Projection, both, finite, largest, project, rank_floor, smallest, total
from xacta.arrays import Expression
from xacta.newton.hessian import Hessian, margin_curvature
from xacta.newton.iterate import Iterate

LINEAR_RANGE = 0.25  # relative change of a gap or a push within which the linearisation is trusted
ROUNDING = 8  # units of rounding allowed for in a sum
SLACK_SHARE = 1 / 16  # of the tolerance: an error in the slack reaches the tensions through W's inverse
BLOCKS = ("direction", "solve")  # the second exists only where the Hessian couples cables


@dataclass(frozen=True)
class _System:
    """H Δτ + Wᵀ Δλ = force, with H = L diag(1 / freedom) Lᵀ. For each factor, Δu/u = drive − rate · normal Δτ."""

    columns: Expression  # L⁻¹ Wᵀ
    freedom: Expression
    force: Expression  # L⁻¹ force
    exposure: Expression  # how far the force would move the cables if none of it cancelled
    drive: Expression
    rate: Expression
    centred: Expression  # t / (s u)
    diagonal: Expression  # the part of H that comes from the limits
    normals: Expression
    factors: Expression
    noise: Expression  # the factors' rounding error


def add_direction(iterate: Iterate, doubt: Expression) -> None:
    """Eliminate gaps, pushes and slack, which leaves H Δτ + Wᵀ Δλ = force and W Δτ − C Δλ = target.

    Where `doubt` holds and the step is not the last, the multipliers go to the judge.
    """
    program, declaration, precision = iterate.program, iterate.declaration, iterate.precision
    block = program.block(BLOCKS[0], "Solve the Newton system, and test for convergence.")
    system, hessian = _linearise(iterate)
    if declaration.margins or not hessian.is_diagonal:
        # Through memory, all cables look alike again, and the rest can be printed as loops.
        system = _System(*(program.keep(block, getattr(system, each.name)) for each in fields(system)))
        hessian.keep(lambda values: program.keep(program.blocks[BLOCKS[0]], values))
        block.go(BLOCKS[1])
        purpose, block.purpose = block.purpose, "Set up the Newton system."
        block = program.block(BLOCKS[1], purpose)

    compliance, slack_lead = _slack_model(iterate)
    target = declaration.w - declaration.live_W @ iterate.tension + slack_lead
    target += iterate.slack if iterate.has_slack else 0
    refine = compliance is None  # with no slack to fall back on, multipliers grow without bound at the boundary
    solution = project(
        system.columns.T, system.freedom, system.force, target, compliance, iterate.independent, refine=refine
    )
    step = hessian.backward(solution.step)
    push_change = system.drive - system.rate * (system.normals @ step)
    gap_change = system.centred - 1 - push_change
    slack_step = slack_lead + compliance * solution.multiplier if iterate.has_slack else iterate.slack_step
    block.set(iterate.tension_step, step)
    block.set(iterate.multiplier_step, solution.multiplier)
    block.set(iterate.push_change, push_change)
    block.set(iterate.gap_change, gap_change)
    block.set(iterate.slack_step, slack_step)

    if not iterate.has_slack:
        # A weighted pivot is at most the unweighted one times the largest freedom.
        floor = rank_floor(declaration.live_W, precision) * total(1 / system.diagonal)
        block.go("rank", when=ca.logic_not(ca.logic_or(iterate.ranked, smallest(solution.pivots) > floor)))
    sums = ca.vertcat(total(push_change), total(solution.multiplier))
    block.go("breakdown", when=ca.logic_not(finite(sums, precision)))
    change = ca.fmax(ca.fabs(push_change), ca.fabs(gap_change))
    converged = _converged(iterate, system, solution, refine, step, slack_step, change)
    if iterate.two_stage:
        block.go("accept_second", when=both(converged, iterate.second))
    block.go("accept", when=converged)
    block.go("judge", when=doubt)
    block.go("choose")


def _linearise(iterate: Iterate) -> tuple[_System, Hessian]:
    declaration, gap, push = iterate.declaration, iterate.gap, iterate.push
    cables, W = declaration.cables, declaration.live_W
    noise, reach = _margin_noise(iterate), gap + iterate.give_rate
    shared = 1 / (gap * push * reach)  # one division serves all three
    rate = push * (shared * gap)
    limits, others = slice(2 * cables), slice(2 * cables, None)
    actual = iterate.factors - noise + iterate.give
    if not iterate.differentiable:
        settled = ca.fabs(actual - gap) <= noise / 4  # the rest is rounding, which a stiff margin would only amplify
        actual[others, 0] = ca.if_else(settled, gap, actual)[others, 0]
    drive = (iterate.centring - push * actual) * (shared * gap)
    force = declaration.weights * push
    stiffness = force * rate

    # A cable is held at least so stiffly that the rounding of the forces cannot throw it out of its range.
    least = iterate.precision.epsilon * total(force) / total(declaration.upper)
    diagonal = ca.fmax(stiffness[:cables] + stiffness[cables : 2 * cables], least)
    hessian = Hessian(diagonal, iterate.at(iterate.hessian, iterate.tension) + margin_curvature(iterate, stiffness))
    for k in range(2 * cables, gap.numel()):
        hessian.add(stiffness[k], iterate.normals[k, :].T)

    # Large forces cancel first, or they would round away the small ones that share a load between twin cables.
    pushed = force + force * drive
    large = iterate.normals[others, :].T @ pushed[others, 0] - W.T @ iterate.multiplier
    small = iterate.normals[limits, :].T @ pushed[limits] - iterate.at(iterate.gradient, iterate.tension)
    unbalanced, freedom = large + small, 1 / ca.vertcat(*hessian.pivots)
    return _System(
        columns=hessian.forward(W.T),
        freedom=freedom,
        force=hessian.forward(unbalanced),
        exposure=total(ca.fabs(freedom * unbalanced)),
        drive=drive,
        rate=rate,
        centred=iterate.centring * shared * reach,
        diagonal=diagonal,
        normals=iterate.normals,
        factors=iterate.factors,
        noise=noise,
    ), hessian


def _converged(
    iterate: Iterate,
    system: _System,
    solution: Projection,
    refined: bool,
    step: Expression,
    slack_step: Expression,
    change: Expression,
) -> Expression:
    """Whether all that a full step leaves behind, by linearising and by rounding, is within the tolerance."""
    declaration, precision, tension = iterate.declaration, iterate.precision, iterate.tension
    share, rounding = 1 / declaration.cables, ROUNDING * precision.epsilon
    room = total(declaration.upper - declaration.lower)
    size = ca.fmin(room, total(ca.fabs(ca.vertcat(tension, declaration.w))) + 1e-6 * room) * share
    tolerance, reach = precision.accuracy * size, iterate.gap + iterate.give_rate

    cancelled = system.exposure
    if not refined:
        cancelled = ca.fmax(cancelled, total(system.freedom) * total(ca.fabs(solution.multiplier)) * share)
    allows_error = ca.SX(1) if iterate.has_slack else iterate.second
    tests = [
        iterate.centring == 1,
        largest(change) <= LINEAR_RANGE,
        total(change**2 * reach) <= tolerance,  # a margin is left off by the product of the two changes and its gap
        precision.epsilon * cancelled <= size * ca.if_else(allows_error, precision.accuracy, precision.exact / 4),
    ]
    if iterate.curved_margins:
        others = slice(2 * declaration.cables, None)
        moved = iterate.at(declaration.factors, tension + step) - system.factors - system.normals @ step
        allowed = ca.fmin(tolerance, LINEAR_RANGE * reach) + system.noise / 2
        tests.append(smallest((allowed - ca.fabs(moved))[others]) >= 0)
        tests.append(largest(ca.fabs(step)) * largest(change[others]) <= tolerance)
    if iterate.curved_objective:
        gradient, hessian = iterate.at(iterate.gradient, tension), iterate.at(iterate.hessian, tension)
        missed = iterate.at(iterate.gradient, tension + step) - gradient - hessian @ step
        blur = rounding * (ca.fabs(gradient) + ca.fabs(ca.diag(hessian) * tension))
        tests.append(smallest(tolerance * system.diagonal + blur - ca.fabs(missed)) >= 0)
    if iterate.curved_slack:
        slope = iterate.at_slack(iterate.slack_slope, iterate.slack + slack_step)
        curvature = iterate.at_slack(iterate.slack_curvature, iterate.slack + slack_step)
        curvature = ca.fmax(curvature, precision.epsilon**2)  # as in the step: e⁴ has none at 0
        missed = slope - iterate.multiplier - solution.multiplier
        blur = rounding * (ca.fabs(slope) + ca.fabs(iterate.multiplier) + curvature * size)
        tests.append(smallest(SLACK_SHARE * tolerance * curvature + blur - ca.fabs(missed)) >= 0)
    return both(*tests)


def _slack_model(iterate: Iterate) -> tuple[Expression, Expression]:
    """C and the lead in Δe = lead + C Δλ.

    Newton's method overshoots on a cost like sqrt(e² + ε), which is nearly flat away from its kink. Where λ has
    fallen short of the slope, the chord to the kink is added to the curvature. It vanishes at the answer.
    """
    multiplier, slack = iterate.multiplier, iterate.slack
    if iterate.two_stage:
        return iterate.compliance, iterate.compliance * multiplier
    if not iterate.has_slack:
        return None, 0
    slope = iterate.at_slack(iterate.slack_slope, slack)
    curvature = iterate.at_slack(iterate.slack_curvature, slack)
    if iterate.curved_slack:
        at_kink = iterate.at_slack(iterate.slack_curvature, ca.SX.zeros(slack.numel()))
        shortfall = ca.fmin((slope - multiplier) * slack, 2 * slope * slack)
        chord = ca.fmax(shortfall, 0) / ca.fmax(slack**2, iterate.precision.epsilon**2)
        curvature = ca.fmax(curvature, ca.fmin(curvature + chord, at_kink))
    compliance = 1 / ca.fmax(curvature, iterate.precision.epsilon**2)
    return compliance, compliance * (multiplier - slope)


def _margin_noise(iterate: Iterate) -> Expression:
    """The rounding error of each constraint's factors. Staying that far inside keeps a recomputed margin positive."""
    declaration = iterate.declaration
    sizes = [ca.SX.zeros(2 * declaration.cables)]
    for margin in declaration.margins:
        parts = margin.bound if margin.vector is None else ca.vertcat(margin.bound, margin.vector)
        slopes = ca.fabs(ca.jacobian(parts, declaration.tension))
        sizes += [ca.sum1(slopes @ ca.fabs(declaration.tension))] * len(margin.factors)
    return ROUNDING * iterate.precision.epsilon * iterate.at(ca.vertcat(*sizes), iterate.tension)

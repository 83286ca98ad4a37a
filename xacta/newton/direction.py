"""The Newton direction, and the test of whether one full step along it is the answer."""

import casadi as ca

from xacta.algebra import both, finite, largest, project, rank_floor, smallest, total
from xacta.arrays import Expression
from xacta.newton.hessian import Hessian, margin_curvature
from xacta.newton.iterate import Iterate

LINEAR_RANGE = 0.25  # relative change of a gap or a push within which the linearisation is trusted
ROUNDING = 8  # units of rounding allowed for in a sum


def add_direction(iterate: Iterate, otherwise: str) -> None:
    """Eliminate gaps, pushes and slack, which leaves H Δτ + Wᵀ Δλ = force and W Δτ − C Δλ = target."""
    declaration, precision = iterate.declaration, iterate.precision
    cables, W = declaration.cables, declaration.live_W
    tension, gap, push, multiplier = iterate.tension, iterate.gap, iterate.push, iterate.multiplier
    block = iterate.program.block("direction", "Solve the Newton system, and test for convergence.")

    # Δu/u = drive − rate · ∇g Δτ, for each factor.
    noise = _margin_noise(iterate)
    reach = gap + iterate.give_rate
    shared = 1 / (gap * push * reach)
    inverse = shared * gap
    rate = push * inverse
    drive = (iterate.centring - push * (iterate.factors - noise + iterate.give)) * inverse
    force = declaration.weights * push
    stiffness = force * rate

    # A cable is held at least so stiffly that the rounding of the forces cannot throw it out of its range.
    room = total(declaration.upper - declaration.lower)
    size = ca.fmin(room, total(ca.fabs(ca.vertcat(tension, declaration.w))) + 1e-6 * room) * (1 / cables)
    least = precision.epsilon * total(force) / total(declaration.upper)
    diagonal = ca.fmax(stiffness[:cables] + stiffness[cables : 2 * cables], least)
    objective_hessian = iterate.at(iterate.hessian, tension)
    hessian = Hessian(diagonal, objective_hessian + margin_curvature(iterate, stiffness))
    for k in range(2 * cables, gap.numel()):
        hessian.add(stiffness[k], iterate.normals[k, :].T)
    gradient = iterate.at(iterate.gradient, tension)
    unbalanced = hessian.forward(iterate.normals.T @ (force + force * drive) - gradient - W.T @ multiplier)
    freedom = 1 / ca.vertcat(*hessian.pivots)

    compliance, slack_lead = _slack_model(iterate)
    target = declaration.w - W @ tension + slack_lead + (iterate.slack if iterate.has_slack else 0)
    refine = compliance is None  # with no slack to fall back on, multipliers grow without bound at the boundary
    solution = project(
        hessian.forward(W.T).T, freedom, unbalanced, target, compliance, iterate.independent, refine=refine
    )
    step = hessian.backward(solution.step)
    push_change = drive - rate * (iterate.normals @ step)
    gap_change = iterate.centring * shared * reach - 1 - push_change
    block.set(iterate.tension_step, step)
    block.set(iterate.multiplier_step, solution.multiplier)
    block.set(iterate.push_change, push_change)
    block.set(iterate.gap_change, gap_change)

    # After a full step, a margin is off by the product of the two changes times its gap.
    tolerance = precision.accuracy * size
    cancelled = total(ca.fabs(freedom * unbalanced))
    if not refine:
        cancelled = ca.fmax(cancelled, total(freedom) * total(ca.fabs(solution.multiplier)) * (1 / cables))
    allows_error = 1 if iterate.has_slack else iterate.second
    change = ca.fmax(ca.fabs(push_change), ca.fabs(gap_change))
    tests = [
        iterate.centring == 1,
        largest(change) <= LINEAR_RANGE,
        total(change**2 * reach) <= tolerance,
        precision.epsilon * cancelled
        <= size * ca.if_else(ca.SX(allows_error), precision.accuracy, precision.exact / 4),
    ]
    if iterate.curved_margins:
        others = slice(2 * cables, None)
        moved = iterate.at(declaration.factors, tension + step) - iterate.factors - iterate.normals @ step
        allowed = ca.fmin(tolerance, LINEAR_RANGE * reach) + noise / 2
        tests.append(smallest((allowed - ca.fabs(moved))[others]) >= 0)
        tests.append(largest(ca.fabs(step)) * largest(change[others]) <= tolerance)
    if iterate.curved_objective:
        missed = iterate.at(iterate.gradient, tension + step) - gradient - objective_hessian @ step
        blur = ROUNDING * precision.epsilon * (ca.fabs(gradient) + ca.diag(objective_hessian) * ca.fabs(tension))
        tests.append(smallest(tolerance * diagonal + blur - ca.fabs(missed)) >= 0)
    if iterate.has_slack:
        slack_step = slack_lead + compliance * solution.multiplier
        block.set(iterate.slack_step, slack_step)
    if iterate.curved_slack:
        slope = iterate.at_slack(iterate.slack_slope, iterate.slack + slack_step)
        curvature = iterate.at_slack(iterate.slack_curvature, iterate.slack + slack_step)
        blur = ROUNDING * precision.epsilon * (ca.fabs(slope) + ca.fabs(multiplier) + curvature * size)
        tests.append(smallest(tolerance * curvature + blur - ca.fabs(slope - multiplier - solution.multiplier)) >= 0)

    if not iterate.has_slack:
        # A weighted pivot is at most the unweighted one times the largest freedom.
        full_rank = smallest(solution.pivots) > rank_floor(W, precision) * total(
            1 / diagonal if declaration.margins else freedom
        )
        block.go("rank", when=ca.logic_not(ca.logic_or(iterate.ranked, full_rank)))
    block.go(
        "breakdown",
        when=ca.logic_not(finite(ca.vertcat(total(push_change), total(solution.multiplier)), precision)),
    )
    converged = both(*tests)
    if iterate.two_stage:
        block.go("accept_second", when=both(converged, iterate.second))
    block.go("accept", when=converged)
    block.go(otherwise)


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

"""The Newton direction, and the test of whether one full step along it is the answer."""

from dataclasses import dataclass, fields, replace

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import correction
from xacta.newton.elimination import Elimination
from xacta.newton.hessian import Hessian, margin_curvature
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import DualMatrices
from xacta.problem import LARGEST_MATRIX
from xacta.symbolic.algebra import Projection, both, finite, largest, project, rank_floor, smallest, total
from xacta.symbolic.program import Block

LINEAR_RANGE = 0.25  # relative change of a slack or a dual within which the linearisation is trusted
ROUNDING = 8  # units of rounding allowed for in a sum
ERROR_SHARE = 1 / 16  # of the tolerance: a miss in the wrench error reaches the tensions through W's inverse
FARTHEST = 1e4  # tension ranges: a larger slack makes an error in its dual matter no more
COARSEST = 1e-5  # share of a tension that linearising may leave behind, where rounding leaves more
BLOCKS = ("direction", "solve")  # the second exists only where the Hessian couples cables


@dataclass(frozen=True)
class _System:
    """H Δτ + Wᵀ Δλ = rhs, with H = L diag(1 / inverse_pivots) Lᵀ.

    For each factor, Δu/u = dual_offset − dual_slope · normal Δτ.
    For each pair of a matrix, ΔU = −coupling · (pair_residual + normal Δτ).
    """

    columns: Expression  # L⁻¹ Wᵀ
    inverse_pivots: Expression
    rhs: Expression  # L⁻¹ rhs
    uncancelled_step: Expression  # how far rhs would move the tensions if none of its terms cancelled
    dual_offset: Expression
    dual_slope: Expression
    centrality: Expression  # t / (s u)
    diagonal: Expression  # the part of H that comes from the limits
    normals: Expression
    factors: Expression
    noise: Expression  # the factors' rounding error
    coupling: Expression
    pair_residual: Expression


def add_direction(iterate: Iterate) -> correction.Chord | None:
    """Eliminate slacks, duals and the wrench error, which leaves H Δτ + Wᵀ Δλ = rhs and W Δτ − C Δλ = target.

    Returns what corrections of the step need, if the problem allows them.
    """
    program, declaration, precision = iterate.program, iterate.declaration, iterate.precision
    block = program.block(BLOCKS[0], "Solve the Newton system, and test for convergence.")
    system, hessian, elimination, residual = _linearise(iterate, block)
    if declaration.margins or not hessian.is_diagonal:
        # Through memory, all cables look alike again, and the rest can be printed as loops.
        system = _System(*(program.keep(block, getattr(system, each.name)) for each in fields(system)))
        hessian.keep(lambda values: program.keep(program.blocks[BLOCKS[0]], values))
        if not elimination:
            block.go(BLOCKS[1])
        purpose, block.purpose = block.purpose, "Set up the Newton system."
        block = program.block(BLOCKS[1], purpose)
    if elimination:
        inverse_pivots = 1 / elimination.pivots
        system = replace(
            system,
            columns=elimination.solved[:, :-1],
            rhs=elimination.solved[:, -1],
            inverse_pivots=inverse_pivots,
            uncancelled_step=total(ca.fabs(inverse_pivots * residual)),
        )

    compliance, error_offset = _error_model(iterate)
    target = declaration.w - declaration.live_W @ iterate.tension + error_offset
    target += iterate.error if iterate.has_error_cost else 0
    refine = compliance is None  # with no wrench error allowed, multipliers grow without bound at the boundary
    solution = project(
        system.columns.T, system.inverse_pivots, system.rhs, target, compliance, iterate.independent, refine=refine
    )
    step = hessian.backward(elimination.backward(solution.step) if elimination else solution.step)
    dual_change = system.dual_offset - system.dual_slope * (system.normals @ step)
    slack_change = system.centrality - 1 - dual_change
    error_step = error_offset + compliance * solution.multiplier if iterate.has_error_cost else iterate.error_step
    block.set(iterate.tension_step, step)
    block.set(iterate.multiplier_step, solution.multiplier)
    block.set(iterate.dual_change, dual_change)
    block.set(iterate.slack_change, slack_change)
    block.set(iterate.error_step, error_step)

    if not iterate.has_error_cost:
        # A weighted pivot is at most the unweighted one times the largest inverse pivot.
        floor = rank_floor(declaration.live_W, precision) * total(1 / system.diagonal)
        block.go("rank", when=ca.logic_not(ca.logic_or(iterate.rank_known, smallest(solution.pivots) > floor)))
    sums = ca.vertcat(total(dual_change), total(solution.multiplier))
    block.go("breakdown", when=ca.logic_not(finite(sums, precision)))
    change = ca.fmax(ca.fabs(dual_change), ca.fabs(slack_change))
    is_sound = both(iterate.barrier_parameter == 1, _is_above_rounding(iterate, system, solution, refine))
    converged = both(is_sound, _leaves_little(iterate, system, solution, step, error_step, change))
    if iterate.matrices:
        turn = -system.coupling * (system.pair_residual + iterate.matrices.normals @ step)
        block.set(iterate.matrices.turn, turn)
        converged = both(converged, _frames_converged(iterate, iterate.matrices, turn, system.noise))
    iterate.accept(block, when=converged)
    block.go("choose_step")
    if not correction.can_correct(iterate):
        return None
    block.go(correction.START, when=both(is_sound, largest(change) <= correction.SHORT_STEP))
    scalars = largest(change), precision.accuracy * _sizes(iterate)[1]
    return correction.Chord(solution.factorisation.kept(program, block), *(program.keep(block, x) for x in scalars))


def _linearise(iterate: Iterate, block: Block) -> tuple[_System, Hessian, Elimination | None, Expression]:
    """With matrices, an `Elimination` finishes what the Hessian began, and the last result is the stored rhs."""
    declaration, slack, dual = iterate.declaration, iterate.slack, iterate.dual
    cables, W = declaration.cables, declaration.live_W
    noise, relaxed_slack = _margin_noise(iterate), slack + iterate.relaxation_slope
    shared = 1 / (slack * dual * relaxed_slack)  # one division serves all three
    dual_slope = dual * (shared * slack)
    limits, others = slice(2 * cables), slice(2 * cables, None)
    actual = iterate.factors - noise + iterate.relaxation
    if not iterate.differentiable:
        settled = ca.fabs(actual - slack) <= noise / 4  # the rest is rounding, which a stiff margin would only amplify
        actual[others, 0] = ca.if_else(settled, slack, actual)[others, 0]
    dual_offset = (iterate.barrier_parameter - dual * actual) * (shared * slack)
    rhs = declaration.weights * dual
    barrier_curvature = rhs * dual_slope

    diagonal = ca.fmax(barrier_curvature[:cables] + barrier_curvature[cables : 2 * cables], iterate.least_curvature)
    hessian = Hessian(
        diagonal, iterate.at(iterate.hessian, iterate.tension) + margin_curvature(iterate, barrier_curvature)
    )
    matrices = iterate.matrices
    for k in range(2 * cables, slack.numel()):
        if not (matrices and k in matrices.rows):
            hessian.add(barrier_curvature[k], iterate.normals[k, :].T)

    # Large terms cancel first, or they would round away the small ones that share a load between twin cables.
    next_duals = rhs + rhs * dual_offset
    large = iterate.normals[others, :].T @ next_duals[others, 0] - W.T @ iterate.multiplier
    small = iterate.normals[limits, :].T @ next_duals[limits] - iterate.at(iterate.gradient, iterate.tension)
    coupling = pair_residual = ca.SX(0, 1)
    if matrices:
        coupling = matrices.coupling(iterate.relaxation, iterate.relaxation_slope)
        pair_residual = matrices.residuals(0 if iterate.differentiable else ROUNDING * iterate.precision.epsilon / 4)
        large -= matrices.normals.T @ (matrices.weights * coupling * pair_residual)
    residual, inverse_pivots = large + small, 1 / ca.vertcat(*hessian.pivots)
    system = _System(
        columns=hessian.forward(W.T),
        inverse_pivots=inverse_pivots,
        rhs=hessian.forward(residual),
        uncancelled_step=total(ca.fabs(inverse_pivots * residual)),
        dual_offset=dual_offset,
        dual_slope=dual_slope,
        centrality=iterate.barrier_parameter * shared * relaxed_slack,
        diagonal=diagonal,
        normals=iterate.normals,
        factors=iterate.factors,
        noise=noise,
        coupling=coupling,
        pair_residual=pair_residual,
    )
    if not matrices:
        return system, hessian, None, None
    elimination = Elimination(
        iterate.program,
        block,
        BLOCKS[1],
        diagonal=ca.vertcat(*hessian.pivots),
        rows=hessian.forward(ca.vertcat(iterate.normals[matrices.rows, :], matrices.normals).T).T,
        weights=ca.vertcat(barrier_curvature[matrices.rows], matrices.weights * coupling),
        columns=ca.horzcat(system.columns, system.rhs),
    )
    unfinished = dict.fromkeys(("columns", "inverse_pivots", "rhs", "uncancelled_step"), ca.SX(0, 1))
    return replace(system, **unfinished), hessian, elimination, iterate.program.keep(block, residual)


def _sizes(iterate: Iterate) -> tuple[Expression, Expression]:
    """The sum of the tension ranges, and the size of one tension, of which the tolerances are shares."""
    declaration = iterate.declaration
    room = total(declaration.upper - declaration.lower)
    load = total(ca.fabs(ca.vertcat(iterate.tension, declaration.w)))
    return room, ca.fmin(room, load + 1e-6 * room) * (1 / declaration.cables)


def _frames_converged(iterate: Iterate, matrices: DualMatrices, turn: Expression, noise: Expression) -> Expression:
    """A turn by θ moves the smaller eigenvalue of a pair by θ² times their distance. A slack one does not mind."""
    room, size = _sizes(iterate)
    change, slack = matrices.change(turn), matrices.of_pairs(iterate.slack)
    distance = ca.fmax(*slack) + sum(matrices.of_pairs(iterate.relaxation + iterate.relaxation_slope))
    moved = change**2 * distance
    allowed = ca.fmin(*matrices.of_pairs(LINEAR_RANGE * (iterate.slack + iterate.relaxation_slope) + noise / 2))
    return both(
        largest(change) <= LINEAR_RANGE,
        largest(moved - allowed * (1 / LARGEST_MATRIX)) <= 0,  # the eigenvalue stays positive
        total(moved * ca.fmin(room / ca.fmin(*slack), 1)) <= iterate.precision.accuracy * size,
    )


def _is_above_rounding(iterate: Iterate, system: _System, solution: Projection, refined: bool) -> Expression:
    """Whether the terms that cancel in the step are small enough for their rounding to be within the tolerance."""
    precision, cancelled = iterate.precision, system.uncancelled_step
    if not refined:
        share = 1 / iterate.declaration.cables
        cancelled = ca.fmax(cancelled, total(system.inverse_pivots) * total(ca.fabs(solution.multiplier)) * share)
    allows_error = ca.SX(1) if iterate.has_error_cost else iterate.second
    allowed = _sizes(iterate)[1] * ca.if_else(allows_error, precision.accuracy, precision.exact / 4)
    return precision.epsilon * cancelled <= allowed


def _leaves_little(
    iterate: Iterate,
    system: _System,
    solution: Projection,
    step: Expression,
    error_step: Expression,
    change: Expression,
) -> Expression:
    """Whether all that a full step leaves behind by linearising is within the tolerance."""
    declaration, precision, tension = iterate.declaration, iterate.precision, iterate.tension
    rounding = ROUNDING * precision.epsilon
    (room, size), others = _sizes(iterate), slice(2 * declaration.cables, None)
    slack = ca.SX(iterate.slack)
    slack[others, 0] = ca.fmin(slack[others, 0], FARTHEST * room)
    if iterate.matrices:
        slack[iterate.matrices.rows] = ca.fmin(iterate.slack[iterate.matrices.rows], room)
    tolerance, relaxed_slack = precision.accuracy * size, slack + iterate.relaxation_slope
    if iterate.matrices:
        # Each new frame rounds the gradient anew, which moves the tensions this far along a flat face.
        jitter = (
            precision.epsilon
            * total(ca.fabs(iterate.multiplier))
            * total(system.inverse_pivots)
            * (1 / declaration.cables)
        )
        tolerance = ca.fmax(tolerance, ca.fmin(ERROR_SHARE * jitter, COARSEST * size))

    tests = [
        largest(change) <= LINEAR_RANGE,
        total(change**2 * relaxed_slack) <= tolerance,  # the second-order term of s u = t
    ]
    if iterate.curved_margins:
        moved = iterate.at(iterate.factor_formulas, tension + step) - system.factors - system.normals @ step
        allowed = ca.fmin(tolerance, LINEAR_RANGE * relaxed_slack) + system.noise / 2
        allowed += rounding * iterate.slack  # of a huge margin
        tests.append(smallest((allowed - ca.fabs(moved))[others]) >= 0)
        tests.append(largest(ca.fabs(step)) * largest(change[others]) <= tolerance)
    if iterate.curved_objective:
        gradient, hessian = iterate.at(iterate.gradient, tension), iterate.at(iterate.hessian, tension)
        missed = iterate.at(iterate.gradient, tension + step) - gradient - hessian @ step
        blur = rounding * (ca.fabs(gradient) + ca.fabs(ca.diag(hessian) * tension))
        tests.append(smallest(tolerance * system.diagonal + blur - ca.fabs(missed)) >= 0)
    if iterate.curved_error_cost:
        slope = iterate.at_error(iterate.error_gradient, iterate.error + error_step)
        curvature = iterate.at_error(iterate.error_curvature, iterate.error + error_step)
        curvature = ca.fmax(curvature, precision.epsilon**2)  # as in the step: e⁴ has none at 0
        missed = slope - iterate.multiplier - solution.multiplier
        blur = rounding * (ca.fabs(slope) + ca.fabs(iterate.multiplier) + curvature * size)
        tests.append(smallest(ERROR_SHARE * tolerance * curvature + blur - ca.fabs(missed)) >= 0)
    return both(*tests)


def _error_model(iterate: Iterate) -> tuple[Expression, Expression]:
    """C and the offset in Δe = offset + C Δλ.

    Newton's method overshoots on a cost like sqrt(e² + ε), which is nearly flat away from its kink. Where λ has
    fallen short of the slope, the chord to the kink is added to the curvature. It vanishes at the answer.
    """
    multiplier, error = iterate.multiplier, iterate.error
    if iterate.two_stage:
        return iterate.compliance, iterate.compliance * multiplier
    if not iterate.has_error_cost:
        return None, 0
    slope = iterate.at_error(iterate.error_gradient, error)
    curvature = iterate.at_error(iterate.error_curvature, error)
    if iterate.curved_error_cost:
        at_kink = iterate.at_error(iterate.error_curvature, ca.SX.zeros(error.numel()))
        shortfall = ca.fmin((slope - multiplier) * error, 2 * slope * error)
        chord = ca.fmax(shortfall, 0) / ca.fmax(error**2, iterate.precision.epsilon**2)
        curvature = ca.fmax(curvature, ca.fmin(curvature + chord, at_kink))
    compliance = 1 / ca.fmax(curvature, iterate.precision.epsilon**2)
    return compliance, compliance * (multiplier - slope)


def _margin_noise(iterate: Iterate) -> Expression:
    """The rounding error of each constraint's factors. Staying that far inside keeps a recomputed margin positive."""
    declaration = iterate.declaration
    sizes = [ca.SX.zeros(2 * declaration.cables)]
    of_matrices = (each.noise for each in iterate.matrices or ())
    for margin in declaration.margins:
        if margin.kind == "matrix":
            sizes.append(next(of_matrices))
        else:
            slopes = ca.fabs(ca.jacobian(margin.parts, declaration.tension))
            sizes += [ca.sum1(slopes @ ca.fabs(declaration.tension))] * margin.count
    return ROUNDING * iterate.precision.epsilon * iterate.at(ca.vertcat(*sizes), iterate.tension)

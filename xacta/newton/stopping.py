"""Whether one full step along a Newton direction is the answer."""

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import DualMatrices
from xacta.newton.system import ROUNDING, System
from xacta.problem import LARGEST_MATRIX
from xacta.symbolic.algebra import Projection, both, largest, peak, smallest, total
from xacta.symbolic.cholesky import Cholesky
from xacta.symbolic.program import Precision

LINEAR_RANGE = 0.25  # relative change of a slack or a dual within which the linearisation is trusted
ERROR_SHARE = 1 / 16  # of the tolerance: a miss in the wrench error reaches the tensions through W's inverse
FARTHEST = 1e4  # tension ranges: a larger slack makes an error in its dual matter no more
COARSEST = 1e-5  # share of a tension that linearising may leave behind, where rounding leaves more


def _sizes(iterate: Iterate) -> tuple[Expression, Expression]:
    """The sum of the tension ranges, and the size of one tension, of which the tolerances are shares."""
    declaration = iterate.declaration
    room = total(declaration.upper - declaration.lower)
    load = total(ca.fabs(ca.vertcat(iterate.tension, declaration.w)))
    return room, ca.fmin(room, load + 1e-6 * room) * (1 / declaration.cables)


def tolerance(iterate: Iterate) -> Expression:
    """How far from the answer the tensions may be, in N."""
    return iterate.precision.accuracy * _sizes(iterate)[1]


def is_cholesky_accurate(
    iterate: Iterate, factor: Cholesky, softness: Expression, multiplier_step: Expression, allowed: Expression
) -> Expression:
    """Whether rounding in the normal equations moves the tensions by no more than is `allowed`, in N.

    That rounding is an error in the wrench, which the root of the condition number amplifies. Where the wrench must
    be met, it also counts on its own, against the tighter tolerance of an exact answer.
    """
    amplification = factor.condition + ca.if_else(_allows_error(iterate), 0, exactness(iterate.precision))
    rounding = iterate.precision.epsilon**2 * total(factor.diagonal * multiplier_step**2)
    return softness * amplification * rounding <= allowed**2


def exactness(precision: Precision) -> float:
    """The square of the tensions' accuracy over the wrench error that rounding may cause in an exact answer."""
    return float(round(4 * precision.accuracy / precision.exact) ** 2)


def _allows_error(iterate: Iterate) -> Expression:
    return ca.SX(1) if iterate.has_error_cost else iterate.second


def frames_converged(iterate: Iterate, matrices: DualMatrices, turn: Expression, noise: Expression) -> Expression:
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


def is_above_rounding(iterate: Iterate, system: System, solution: Projection, refined: bool) -> Expression:
    """Whether the terms that cancel in the step are small enough for their rounding to be within the tolerance."""
    precision, cancelled = iterate.precision, total(ca.fabs(system.inverse_pivots * system.residual))
    if not refined:
        share = 1 / iterate.declaration.cables
        # An objective stiffens only the working cables. A lost one, which λ does not reach, would then outweigh them.
        softness = total(system.inverse_pivots * (iterate.declaration.active if iterate.has_stiff_objective else 1))
        cancelled = ca.fmax(cancelled, softness * total(ca.fabs(solution.multiplier)) * share)
    allowed = _sizes(iterate)[1] * ca.if_else(_allows_error(iterate), precision.accuracy, precision.exact / 4)
    return precision.epsilon * cancelled <= allowed


def is_short(iterate: Iterate, dual_change: Expression) -> Expression:
    """A quick part of `leaves_little`, which most steps fail."""
    limits, accuracy = (
        slice(2 * iterate.declaration.cables),
        max(iterate.precision.accuracy, COARSEST * bool(iterate.matrices)),
    )
    return total(dual_change[limits] ** 2 * iterate.slack[limits]) <= accuracy * _sizes(iterate)[1]


def leaves_little(
    iterate: Iterate,
    system: System,
    step: Expression,
    multiplier_step: Expression,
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
        peak(change) <= LINEAR_RANGE,
        total(change**2 * relaxed_slack) <= tolerance,  # the second-order term of s u = t
    ]
    if rows := declaration.scalar_rows[2 * declaration.cables :]:
        # After a huge wrench, a slack can be so small that rounding decides its dual's change, and may make it 0.
        doubt = system.dual_slope[rows] * (ca.fabs(system.normals[rows, :]) @ ca.fabs(step))
        tests.append(precision.epsilon * peak(doubt) <= LINEAR_RANGE)
    if iterate.curved_margins:
        moved = iterate.at(iterate.factor_formulas, tension + step) - system.factors - system.normals @ step
        allowed = ca.fmin(tolerance, LINEAR_RANGE * relaxed_slack) + system.noise / 2
        allowed += rounding * iterate.slack  # of a huge margin
        tests.append(smallest((allowed - ca.fabs(moved))[others]) >= 0)
        tests.append(largest(ca.fabs(step)) * largest(change[others]) <= tolerance)
    if iterate.curved_objective:
        gradient, hessian = iterate.at(iterate.gradient, tension), iterate.at(iterate.hessian, tension)
        missed = iterate.at(iterate.gradient, tension + step) - gradient - hessian @ step - iterate.stiffness * step
        blur = rounding * (ca.fabs(gradient) + ca.fabs((ca.diag(hessian) + iterate.stiffness) * tension))
        tests.append(smallest(tolerance * system.diagonal + blur - ca.fabs(missed)) >= 0)
    if iterate.curved_error_cost:
        slope = iterate.at_error(iterate.error_gradient, iterate.error + error_step)
        curvature = iterate.at_error(iterate.error_curvature, iterate.error + error_step)
        curvature = ca.fmax(curvature, precision.epsilon**2)  # as in the step: e⁴ has none at 0
        missed = slope - iterate.multiplier - multiplier_step
        blur = rounding * (ca.fabs(slope) + ca.fabs(iterate.multiplier) + curvature * size)
        tests.append(smallest(ERROR_SHARE * tolerance * curvature + blur - ca.fabs(missed)) >= 0)
    return both(*tests)

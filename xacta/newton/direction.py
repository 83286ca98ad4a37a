"""The Newton direction: by Cholesky's method where the system is well conditioned, and by Gram–Schmidt elsewhere."""

from dataclasses import dataclass

import casadi as ca

from xacta.arrays import Expression
from xacta.newton import correction, stopping
from xacta.newton.iterate import Iterate
from xacta.newton.system import System, error_model, linearise, set_up
from xacta.symbolic.algebra import both, finite, peak, project, rank_floor, smallest, total
from xacta.symbolic.cholesky import Cholesky, project_by_cholesky
from xacta.symbolic.program import Block

SET_UP, CHOLESKY, GRAM_SCHMIDT, TEST = "direction", "cholesky_solve", "solve", "test_direction"
JUDGE = "judge_direction"
WORST_CONDITION = 1e8  # for Cholesky's method, which loses as many digits as this has
STIFFEST = 1 / 8  # of the largest number: a larger curvature has no inverse, pins its tension, and seems converged


@dataclass(frozen=True)
class _Step:
    tension: Expression
    multiplier: Expression
    is_accurate: Expression  # whether its rounding is within the tolerance, and it aims at the answer


def add_direction(iterate: Iterate) -> correction.Chord | None:
    """Add the blocks from `SET_UP` on. Returns what corrections of the step need, if the problem allows them."""
    program, chord = iterate.program, None
    before = program.block(SET_UP, "Set up the Newton system, and choose how to solve it.")
    system = set_up(iterate, before, then=GRAM_SCHMIDT)
    is_stored = bool(before.targets)  # if so, the step also goes through memory, to one test for both methods
    stored = _Step(
        iterate.tension_step, iterate.multiplier_step, program.register("accurate", None if is_stored else 0)
    )

    def hand_on(block: Block, system: System, step: _Step) -> Expression:
        block.set(ca.vertcat(stored.tension, stored.multiplier), ca.vertcat(step.tension, step.multiplier))
        if not is_stored:
            return _test(iterate, block, system, step)
        block.set(stored.is_accurate, step.is_accurate)
        block.go(TEST)
        return None

    if iterate.uses_cholesky:
        before.go(CHOLESKY, when=ca.logic_not(ca.logic_or(iterate.ill_conditioned, iterate.path_following)))
        block = program.block(CHOLESKY, "Solve the Newton system by its normal equations.")
        block.instead = GRAM_SCHMIDT
        plain = system if is_stored else linearise(iterate, regularise=False)
        step, factor = _by_cholesky(iterate, block, plain)
        change = hand_on(block, plain, step)
        if iterate.can_correct:
            chord = correction.begin_chord(iterate, block, factor, plain.inverse_pivots, change, step.is_accurate)
    block = program.block(GRAM_SCHMIDT, "Solve the Newton system by Gram-Schmidt.")
    hand_on(block, system, _by_gram_schmidt(iterate, block, system))
    if is_stored:
        _test(iterate, program.block(TEST, "Step the slacks and duals."), system, stored)
    return chord


def _by_cholesky(iterate: Iterate, block: Block, system: System) -> tuple[_Step, Cholesky]:
    """The block leaves an ill-conditioned system to Gram–Schmidt, and with it any doubt about the rank of W."""
    solution, factor = project_by_cholesky(*_equations(iterate, system))
    floor = rank_floor(iterate.program.W, iterate.precision) * system.softness
    ill_conditioned = ca.logic_not(both(smallest(solution.pivots) > floor, factor.condition < WORST_CONDITION))
    block.set(iterate.ill_conditioned, ill_conditioned)
    block.go(GRAM_SCHMIDT, when=ill_conditioned)
    is_accurate = stopping.is_cholesky_accurate(
        iterate, factor, system.softness, solution.multiplier, stopping.tolerance(iterate)
    )
    if not system.hessian.is_diagonal:  # large terms then cancel in L⁻¹ too
        is_accurate = both(is_accurate, stopping.is_above_rounding(iterate, system, solution, refined=True))
    return _Step(system.step(solution), solution.multiplier, is_accurate), factor


def _by_gram_schmidt(iterate: Iterate, block: Block, system: System) -> _Step:
    W, equations = iterate.program.W, _equations(iterate, system)
    refine = equations[-1] is None  # with no wrench error allowed, multipliers grow without bound at the boundary
    solution = project(*equations, iterate.independent, refine=refine)
    least_pivot = smallest(solution.pivots)
    block.set(iterate.ill_conditioned, least_pivot * WORST_CONDITION < total(ca.vec(W) ** 2) * system.softness)
    if not iterate.has_error_cost:
        floor = rank_floor(W, iterate.precision) * system.softness
        block.go("rank", when=ca.logic_not(ca.logic_or(iterate.rank_known, least_pivot > floor)))
    is_accurate = both(iterate.barrier_parameter == 1, stopping.is_above_rounding(iterate, system, solution, refine))
    return _Step(system.step(solution), solution.multiplier, is_accurate)


def _equations(iterate: Iterate, system: System) -> tuple[Expression, Expression, Expression, Expression, Expression]:
    """H Δτ + Wᵀ Δλ = residual and W Δτ − C Δλ = target, as the arguments of `project`."""
    program, (compliance, error_offset) = iterate.program, error_model(iterate)
    target = program.w - program.W @ iterate.tension + error_offset
    target += iterate.error if iterate.has_error_cost else 0
    return system.columns.T, system.inverse_pivots, system.rhs, target, compliance


def _test(iterate: Iterate, block: Block, system: System, step: _Step) -> Expression:
    """Complete the step, and accept it if it is the last. Returns the largest relative change of a slack or a dual."""
    dual_change = system.dual_offset - system.dual_slope * (system.normals @ step.tension)
    slack_change = system.centrality - 1 - dual_change
    compliance, error_offset = error_model(iterate)
    error_step = error_offset + compliance * step.multiplier if iterate.has_error_cost else iterate.error_step
    block.set(iterate.dual_change, dual_change)
    block.set(iterate.slack_change, slack_change)
    block.set(iterate.error_step, error_step)
    block.set(iterate.corrected, 0)

    is_finite = finite(ca.vertcat(total(dual_change), total(step.multiplier)), iterate.precision)
    curvature = total(iterate.declaration.weights * iterate.dual * iterate.dual)
    block.go("breakdown", when=ca.logic_not(both(is_finite, curvature < STIFFEST * iterate.precision.largest)))
    if matrices := iterate.matrices:
        block.set(matrices.turn, -system.coupling * (system.pair_residual + matrices.normals @ step.tension))
    if block.name == TEST:  # the full test evaluates the formulas again, and so waits for a short step
        block.go(JUDGE, when=both(step.is_accurate, stopping.is_short(iterate, dual_change)))
        block.go("choose_step")
        block = iterate.program.block(JUDGE, "Test a short step for convergence.")
        dual_change, slack_change, error_step = iterate.dual_change, iterate.slack_change, iterate.error_step
    change = ca.fmax(ca.fabs(dual_change), ca.fabs(slack_change))
    converged = stopping.leaves_little(iterate, system, step.tension, step.multiplier, error_step, change)
    if matrices:
        converged = both(converged, stopping.frames_converged(iterate, matrices, matrices.turn, system.noise))
    iterate.go_by_stage(block, iterate.accepting, when=both(step.is_accurate, converged))
    block.go("choose_step")
    return peak(change)

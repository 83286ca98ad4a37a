"""The Newton system: the optimality conditions, linearised, with the slacks, duals and wrench error eliminated."""

from dataclasses import dataclass, replace
from functools import partial

import casadi as ca

from xacta.arrays import Expression
from xacta.newton.elimination import Elimination
from xacta.newton.hessian import Hessian, margin_curvature
from xacta.newton.iterate import Iterate
from xacta.newton.matrices import DualMatrices
from xacta.symbolic.algebra import Projection, total
from xacta.symbolic.program import Block, Program

ROUNDING = 8  # units of rounding allowed for in a sum


@dataclass(frozen=True)
class System:
    """H Δτ + Wᵀ Δλ = residual, with H = L diag(1 / inverse_pivots) Lᵀ.

    For each factor, Δu/u = dual_offset − dual_slope · normal Δτ.
    For each pair of a matrix, ΔU = −coupling · (pair_residual + normal Δτ).
    """

    hessian: Hessian
    columns: Expression  # L⁻¹ Wᵀ
    inverse_pivots: Expression
    rhs: Expression  # L⁻¹ residual
    residual: Expression
    dual_offset: Expression
    dual_slope: Expression
    centrality: Expression  # t / (s u)
    diagonal: Expression  # the part of H that comes from the limits and from settling
    normals: Expression
    factors: Expression
    noise: Expression  # the factors' rounding error
    coupling: Expression
    pair_residual: Expression
    elimination: Elimination | None = None  # the rest of L, if there are matrices

    @property
    def softness(self) -> Expression:
        """A bound on the norm of H⁻¹. So a weighted pivot is at most the unweighted one times this."""
        return total(1 / self.diagonal)

    def step(self, solution: Projection) -> Expression:
        return self.hessian.backward(self.elimination.backward(solution.step) if self.elimination else solution.step)

    def kept(self, program: Program, block: Block) -> "System":
        """Have `block` store it. Through memory all cables look alike again, so the rest can be printed as loops."""
        stored = {name: program.keep(block, value) for name, value in vars(self).items() if isinstance(value, ca.SX)}
        self.hessian.keep(partial(program.keep, block))
        return replace(self, **stored)


def set_up(iterate: Iterate, block: Block, then: str) -> System:
    """The system as the blocks after `block` have it. Where the Hessian couples cables, `block` stores it."""
    program, system = iterate.program, linearise(iterate)
    if iterate.matrices:
        return _eliminated(iterate, iterate.matrices, system, block, then)
    block.go(then)
    return system if system.hessian.is_diagonal and not iterate.declaration.margins else system.kept(program, block)


def linearise(iterate: Iterate, regularise: bool = True) -> System:
    """The Hessian lacks the terms of matrices. Only a problem with no constraints can do without `regularise`."""
    declaration, slack, dual = iterate.declaration, iterate.slack, iterate.dual
    cables, W = declaration.cables, iterate.program.W
    noise, relaxed_slack = _margin_noise(iterate), slack + iterate.relaxation_slope
    limits, others = slice(2 * cables), slice(2 * cables, None)
    actual = iterate.factors - noise + iterate.relaxation
    if not iterate.differentiable:
        settled = ca.fabs(actual - slack) <= noise / 4  # the rest is rounding, which a stiff margin would only amplify
        actual[others, 0] = ca.if_else(settled, slack, actual)[others, 0]
        if iterate.has_stiff_objective:  # it can press a slack far below that rounding, and no margin is so stiff
            relaxed_slack += noise / 4
    shared = 1 / (slack * dual * relaxed_slack)  # one division serves all three
    dual_slope = dual * (shared * slack)
    dual_offset = (iterate.barrier_parameter - dual * actual) * (shared * slack)
    rhs = declaration.weights * dual
    barrier_curvature = rhs * dual_slope

    if regularise:
        diagonal = ca.fmax(barrier_curvature[:cables] + barrier_curvature[cables : 2 * cables], iterate.least_curvature)
        diagonal += iterate.stiffness
    else:  # written so that its inverse waits for no other division
        below, above = relaxed_slack[:cables], relaxed_slack[cables:]
        diagonal = 1 / (
            below * above / (rhs[:cables] * above + rhs[cables:] * below + iterate.stiffness * below * above)
        )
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
    return System(
        hessian=hessian,
        columns=hessian.forward(W.T),
        inverse_pivots=inverse_pivots,
        rhs=hessian.forward(residual),
        residual=residual,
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


def _eliminated(iterate: Iterate, matrices: DualMatrices, system: System, block: Block, then: str) -> System:
    """With the matrices' terms in the Hessian: an `Elimination` finishes what the `Hessian` began."""
    hessian, curvature = system.hessian, iterate.declaration.weights * iterate.dual * system.dual_slope
    elimination = Elimination(
        iterate.program,
        block,
        then,
        diagonal=ca.vertcat(*hessian.pivots),
        rows=hessian.forward(ca.vertcat(iterate.normals[matrices.rows, :], matrices.normals).T).T,
        weights=ca.vertcat(curvature[matrices.rows], matrices.weights * system.coupling),
        columns=ca.horzcat(system.columns, system.rhs),
    )
    unfinished = dict.fromkeys(("columns", "inverse_pivots", "rhs"), ca.SX(0, 1))
    return replace(
        replace(system, **unfinished).kept(iterate.program, block),
        elimination=elimination,
        columns=elimination.solved[:, :-1],
        rhs=elimination.solved[:, -1],
        inverse_pivots=1 / elimination.pivots,
    )


def error_model(iterate: Iterate) -> tuple[Expression, Expression]:
    """C and the offset in Δe = offset + C Δλ.

    Newton's method overshoots on a cost like sqrt(e² + ε), which is nearly flat away from its kink. Where λ has
    fallen short of the slope, the chord to the kink is added to the curvature. It vanishes at the answer.
    """
    multiplier, error = iterate.multiplier, iterate.error
    if iterate.has_second_stage:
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

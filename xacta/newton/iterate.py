"""The variables of the primal–dual Newton iteration, and the conditions that it solves.

For each factor g_k(τ) with weight c_k there is a `slack` s_k > 0 and a `dual` u_k > 0, the multiplier over c_k:

    ∇f(τ) − Σ c_k u_k ∇g_k(τ) + Wᵀ λ = 0
    W τ − w = e,    where the cost of the wrench error has slope λ at e (or e = 0)
    g_k(τ) + ψ(u_k) = s_k,    s_k u_k = t

The answer is at the barrier parameter t = 1. The `relaxation` ψ is 0 for the true barrier. For a relaxed one, it
is how far a margin may fall short under a large dual. Slacks are variables of their own because an active one
can be far below the rounding of τ. `matrices.py` extends this to matrix inequalities.
"""

from collections.abc import Sequence

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import InputError
from xacta.method import RelaxedMethod, TwoStageMethod
from xacta.newton.matrices import ALIGN, DualMatrices
from xacta.symbolic.algebra import largest, total
from xacta.symbolic.program import Block, Program


class Iterate:
    """The registers that the Newton blocks share. Both stages of a two-stage method use the same ones."""

    def __init__(self, program: Program, differentiable: bool, stops_at_switch: bool = False) -> None:
        self.differentiable = differentiable  # no residual is then dropped as rounding, for its slope is not
        self.program = program
        self.declaration = declaration = program.declaration
        self.precision = program.precision
        cables, dof, count = declaration.cables, declaration.dof, declaration.weights.numel()
        register = program.register
        self.can_relax = isinstance(declaration.method, RelaxedMethod)
        self.two_stage = isinstance(declaration.method, TwoStageMethod)
        self.has_second_stage = self.two_stage and not stops_at_switch  # or else μ and the relaxed answer are all
        self.has_error_cost = declaration.slack_cost is not None
        if self.can_relax and self.has_error_cost:
            raise InputError(f"{type(declaration.method).__name__}: a relaxed method cannot have a slack cost")

        self.tension = program.tension
        self.multiplier = register("multiplier", dof)
        self.slack = register("slack", count)
        self.dual = register("dual", count)
        self.error = register("error", dof if self.has_error_cost else 0)
        self.relaxation = register("relaxation", count) if self.can_relax else ca.SX.zeros(count)
        self.relaxation_slope = register("relaxation_slope", count) if self.can_relax else ca.SX.zeros(count)  # u dψ/du
        self.any_relaxed = register("any_relaxed", None if self.can_relax else 0)  # 1 if any relaxation is not 0
        self.compliance = register("compliance", dof) if self.has_second_stage else None
        self.second = register("second_stage") if self.has_second_stage else ca.SX(0)
        self.barrier_parameter = register("barrier_parameter")  # t
        self.path_following = register("path_following")  # 1 once full steps have failed on this stage
        self.steps_left = register("steps_left")  # of the step rule in hand
        self.independent = ca.SX.ones(dof) if self.has_error_cost else register("independent", dof)
        self.rank_known = ca.SX(1) if self.has_error_cost else register("rank_known")

        # In `float`, few systems are conditioned well enough, and flash is dear.
        self.uses_cholesky = self.precision.c_type == "double" and not declaration.matrices
        self.ill_conditioned = register(
            "ill_conditioned", None if self.uses_cholesky else 0
        )  # as of the last direction

        self.tension_step = register("tension_step", cables)
        self.multiplier_step = register("multiplier_step", dof)
        self.error_step = register("error_step", self.error.numel())
        self.slack_change = register("slack_change", count)  # Δs / s
        self.dual_change = register("dual_change", count)  # Δu / u

        self.matrices = DualMatrices(program, self.slack, self.dual) if declaration.matrices else None
        in_frames = self.matrices.entries_at(declaration.tension) if self.matrices else []
        diagonals = [entries[: each.count] for entries, each in zip(in_frames, declaration.matrices, strict=True)]
        self.factor_formulas = declaration.with_eigenvalues(diagonals).factors

        self.gradient = ca.gradient(declaration.objective, declaration.tension)
        self.hessian = ca.jacobian(self.gradient, declaration.tension)
        self.stiffness = register("stiffness", cables) if declaration.settles else ca.SX.zeros(cables)  # of settling
        if declaration.settles:  # its Hessian is the stiffness, which the system takes apart from the objective's
            self.gradient += self.stiffness * (declaration.tension - program.last_output)
        self.has_stiff_objective = declaration.settles or not self.hessian.is_zero()
        self.curved_objective = bool(ca.depends_on(self.hessian, declaration.tension))
        normals = ca.jacobian(self.factor_formulas, declaration.tension)
        self.curved_margins = bool(ca.depends_on(normals, declaration.tension))
        plain = ca.vertcat(ca.SX(0, 1), *(each.bound for each in declaration.margins if each.kind == "plain"))
        is_defined_at_limits = not self.curved_objective and ca.is_linear(plain, declaration.tension)
        self.needs_inset = not (is_defined_at_limits and self.two_stage)  # AC puts out its iterate where it fails
        self.normals = self.at(normals, self.tension)
        self.factors = self.at(self.factor_formulas, self.tension)
        self.error_gradient = self.error_curvature = ca.SX(0, 1)
        if self.has_error_cost:
            self.error_gradient = ca.gradient(declaration.slack_cost, declaration.error)
            curvature = ca.sparsify(ca.jacobian(self.error_gradient, declaration.error))
            if curvature.nnz() != ca.diag(curvature).nnz():
                raise InputError("slack_cost must be a sum of terms that each depend on one component of the error")
            self.error_curvature = ca.densify(ca.diag(curvature))
        self.curved_error_cost = bool(ca.depends_on(self.error_curvature, declaration.error))

        # Where the limits' barrier is all that is not linear, a factorisation can serve more than one step.
        is_linear = self.hessian.is_zero() and not (declaration.margins or self.has_error_cost)
        self.can_correct = self.uses_cholesky and is_linear
        self.corrected = register("corrected", None if self.can_correct else 0)  # 1 if the last direction was
        self.accepting = ("accept", "accept_second")[: 1 + self.has_second_stage]  # the block that ends each stage

    @property
    def relaxed(self) -> Expression:
        """Whether the stage in hand uses the relaxed barrier."""
        return ca.logic_not(self.second) if self.can_relax else ca.SX(0)

    @property
    def least_curvature(self) -> Expression:
        """A regularisation, so that the rounding of the gradient cannot throw a tension out of its range."""
        return self.precision.epsilon * total(self.declaration.weights * self.dual) / total(self.declaration.upper)

    @property
    def factors_ahead(self) -> Expression:
        """The factors after a full step, as the Newton system has linearised them."""
        return self.slack * (1 + self.slack_change) - (self.relaxation + self.relaxation_slope * self.dual_change)

    def at(self, expression: Expression, tension: Expression) -> Expression:
        return ca.substitute(ca.SX(expression), self.declaration.tension, tension)

    def at_error(self, expression: Expression, error: Expression) -> Expression:
        return ca.substitute(expression, self.declaration.error, error)

    def go_by_stage(self, block: Block, targets: Sequence[str], when: Expression) -> None:
        """If the condition holds, jump to the target of the stage in hand."""
        if self.has_second_stage:
            block.go(targets[1], when=ca.logic_and(when, self.second))
        block.go(targets[0], when=when)

    def resume(self, block: Block, dual: Expression, largest_dual: Expression) -> None:
        """Store `dual`, and go on to the next Newton direction by way of whatever that needs."""
        block.set(self.dual, dual)
        if self.matrices:
            block.go(ALIGN)
        else:
            self._relax_and_count(block, largest_dual)

    def add_alignment(self, rechecking: Expression) -> None:
        """The blocks that `resume` needs for matrices. While `rechecking`, they end in the infeasibility test."""
        if self.matrices:
            block = self.matrices.add_blocks(self.barrier_parameter)
            block.go("test_infeasibility", when=rechecking)
            self._relax_and_count(block, largest(self.dual))

    def _relax_and_count(self, block: Block, largest_dual: Expression) -> None:
        if self.can_relax:
            block.set(self.relaxation, 0)
            block.set(self.relaxation_slope, 0)
            is_relaxed = ca.logic_and(self.relaxed, largest_dual * self.declaration.formulas.threshold > 1)
            block.set(self.any_relaxed, is_relaxed)
            block.go("relax", when=is_relaxed)
        block.go("count")

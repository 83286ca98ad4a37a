"""The variables of the primal–dual Newton iteration, and the conditions that it solves.

For each factor g_k(τ) with weight c_k there is a `gap` s_k > 0 and a `push` u_k > 0, the multiplier over c_k:

    ∇f(τ) − Σ c_k u_k ∇g_k(τ) + Wᵀ λ = 0
    W τ − w = e,    where the slack cost has slope λ at e (or e = 0)
    g_k(τ) + ψ(u_k) = s_k,    s_k u_k = t

The answer is at t = 1. The `give` ψ is 0 for the true barrier; for a relaxed one it is how far a margin
yields to a push. Gaps are variables of their own because an active one can be far below the rounding of τ.
"""

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import InputError
from xacta.method import RelaxedMethod, TwoStageMethod
from xacta.program import Block, Program


class Iterate:
    """The registers that the Newton blocks share. Both stages of a two-stage method use the same ones."""

    def __init__(self, program: Program, differentiable: bool) -> None:
        self.differentiable = differentiable  # no residual is then dropped as rounding, for its slope is not
        self.program = program
        self.declaration = declaration = program.declaration
        self.precision = program.precision
        cables, dof, count = declaration.cables, declaration.dof, declaration.factors.numel()
        register = program.register
        self.can_relax = isinstance(declaration.method, RelaxedMethod)
        self.two_stage = isinstance(declaration.method, TwoStageMethod)
        self.has_slack = declaration.slack_cost is not None
        if self.can_relax and self.has_slack:
            raise InputError(f"{type(declaration.method).__name__}: a relaxed method cannot have a slack cost")

        self.tension = program.tension
        self.multiplier = register("multiplier", dof)
        self.gap = register("gap", count)
        self.push = register("push", count)
        self.slack = register("slack", dof if self.has_slack else 0)
        self.give = register("give", count) if self.can_relax else ca.SX.zeros(count)
        self.give_rate = register("give_rate", count) if self.can_relax else ca.SX.zeros(count)  # u dψ/du
        self.yielding = register("yielding", None if self.can_relax else 0)  # 1 if any give is not 0
        self.compliance = register("compliance", dof) if self.two_stage else None
        self.second = register("second_stage") if self.two_stage else ca.SX(0)
        self.centring = register("centring")  # t
        self.careful = register("careful")  # 1 once bold steps have failed on this stage
        self.patience = register("patience")  # bold steps left
        self.independent = ca.SX.ones(dof) if self.has_slack else register("independent", dof)
        self.ranked = ca.SX(1) if self.has_slack else register("ranked")

        self.tension_step = register("tension_step", cables)
        self.multiplier_step = register("multiplier_step", dof)
        self.slack_step = register("slack_step", self.slack.numel())
        self.gap_change = register("gap_change", count)  # Δs / s
        self.push_change = register("push_change", count)  # Δu / u

        self.gradient = ca.gradient(declaration.objective, declaration.tension)
        self.hessian = ca.jacobian(self.gradient, declaration.tension)
        self.curved_objective = bool(ca.depends_on(self.hessian, declaration.tension))
        normals = ca.jacobian(declaration.factors, declaration.tension)
        self.curved_margins = bool(ca.depends_on(normals, declaration.tension))
        self.normals = self.at(normals, self.tension)
        self.factors = self.at(declaration.factors, self.tension)
        self.slack_slope = self.slack_curvature = ca.SX(0, 1)
        if self.has_slack:
            self.slack_slope = ca.gradient(declaration.slack_cost, declaration.error)
            curvature = ca.sparsify(ca.jacobian(self.slack_slope, declaration.error))
            if curvature.nnz() != ca.diag(curvature).nnz():
                raise InputError("slack_cost must be a sum of terms that each depend on one component of the error")
            self.slack_curvature = ca.densify(ca.diag(curvature))
        self.curved_slack = bool(ca.depends_on(self.slack_curvature, declaration.error))

    @property
    def relaxed(self) -> Expression:
        """Whether the stage in hand uses the relaxed barrier."""
        return ca.logic_not(self.second) if self.can_relax else ca.SX(0)

    def at(self, expression: Expression, tension: Expression) -> Expression:
        return ca.substitute(ca.SX(expression), self.declaration.tension, tension)

    def at_slack(self, expression: Expression, slack: Expression) -> Expression:
        return ca.substitute(expression, self.declaration.error, slack)

    def resume(self, block: Block, push: Expression, largest_push: Expression) -> None:
        """Store `push`, and go on to the next Newton direction by way of whatever that needs."""
        block.set(self.push, push)
        if self.can_relax:
            block.set(self.give, 0)
            block.set(self.give_rate, 0)
            yields = ca.logic_and(self.relaxed, largest_push * self.declaration.formulas.threshold > 1)
            block.set(self.yielding, yields)
            block.go("relax", when=yields)
        block.go("count")

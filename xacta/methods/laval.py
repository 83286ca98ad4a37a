"""The Laval quadratic programme."""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import DirectMethod
from xacta.options import parameter
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, finite, first, largest, project, smallest
from xacta.symbolic.program import FINISH, Program

ROUNDING = 16  # units of rounding below which a multiplier counts as 0


class Laval(DirectMethod):
    """Laval method: continuous with kinks, and a small wrench error inside the workspace too.

        minimise sᵀ D₁ s + (τ − preferred)ᵀ D₂ (τ − preferred),   s = W τ − w,   lower ≤ τ ≤ upper

    D₁ and D₂ are diagonal, and tensions are in N. An active-set method finds the exact solution.
    Source: Côté et al. (2016), as printed in "X-ACTA", section III.

    There is an answer within the limits for every wrench, and as a rule it is `APPROXIMATE`.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    backends = ("newton", "ipopt", "clarabel")

    slack_weights: float = parameter(
        1e4, "weight of each squared wrench error (D1), per N² or (N·m)²", per="dof", above=0
    )
    tension_weights: float = parameter(1.0, "weight of each squared tension offset (D2), per N²", per="cable", above=0)
    preferred: float | None = parameter(None, "preferred tension, N; mid-range if unset", per="cable", at_least=0)

    def cost(self, tension: Expression, error: Expression, lower: Expression, upper: Expression) -> Expression:
        """The cost that the method minimises, for the back ends that take it as a formula.

        Args:
            tension: A column of m tensions, in N.
            error: The column W τ − w, in N and N·m.
            lower: The lower tension limits, in N.
            upper: The upper tension limits, in N.

        Returns:
            A scalar CasADi expression.
        """
        preferred = self._preferred(lower, upper)
        return ca.sum1(self.slack_weights * error**2) + ca.sum1(self.tension_weights * (tension - preferred) ** 2)

    def build(self, program: Program) -> None:
        declaration, precision = program.declaration, program.precision
        lower, upper, W, tension = declaration.lower, declaration.upper, program.W, program.tension
        side = program.register("side", declaration.cables)  # −1 at the lower limit, 1 at the upper, 0 free
        least_cost = program.register("least_cost")  # so far in this call
        program.default_max_iterations = max(program.default_max_iterations, 10 * declaration.cables)

        block = program.block("start", "Start with the cables that were at their limits last time.")
        block.set(tension, ca.if_else(side < 0, lower, ca.if_else(side > 0, upper, declaration.middle)))
        block.set(program.status, Status.APPROXIMATE.value)
        block.set(least_cost, precision.largest)
        block.go("count")
        program.add_counter("active_set")

        block = program.block("active_set", "Go towards the free cables' optimum, and fix a cable that blocks the way.")
        cost = self.cost(declaration.tension, declaration.error, lower, upper)
        curvature, slope = ca.hessian(cost, declaration.tension)
        stiffness, slope = ca.diag(curvature), ca.substitute(slope, declaration.tension, tension)
        compliance = 1 / ca.diag(ca.hessian(cost, declaration.error)[0])
        freedom = (side == 0) / stiffness
        solution = project(W, freedom, -slope, program.w - W @ tension, compliance, refine=True)
        step = solution.step

        room = ca.if_else(step > 0, upper - tension, tension - lower)
        lengths = ca.if_else(ca.fabs(step) > room, room / ca.fabs(step), 1)
        length = smallest(lengths)
        blocked = length < 1
        fixed = both(blocked, first(lengths == length))
        moved = ca.if_else(fixed, ca.if_else(step > 0, upper, lower), clip(tension + length * step, lower, upper))

        noise = ROUNDING * precision.epsilon * (ca.fabs(W).T @ ca.fabs(solution.multiplier) + stiffness * upper)
        pull = side * (slope + W.T @ solution.multiplier) - noise  # positive: it wants to leave its limit
        block.set(tension, moved)
        block.set(side, ca.if_else(fixed, ca.sign(step), side))
        broken = ca.logic_not(finite(ca.vertcat(step, pull), precision))
        block.go(program.failure(Status.NUMERICAL_ERROR), when=broken)
        block.go("count", when=blocked)
        block.go("release", when=largest(pull) > 0)
        block.go(FINISH)
        self._add_release(program, side, least_cost, program.keep(block, pull))

    def _add_release(self, program: Program, side: Expression, least_cost: Expression, pull: Expression) -> None:
        """A true pull lowers the cost. One that is only rounding does not, and would be followed in a circle."""
        declaration, tension = program.declaration, program.tension
        lower, upper = declaration.lower, declaration.upper
        tried = program.register("tried", declaration.cables)  # released since the cost last fell

        def cost_at(point: Expression) -> Expression:
            return self.cost(point, program.W @ point - program.w, lower, upper)

        block = program.block("release", "Release the cable that pulls most, but none twice unless the cost falls.")
        reached, is_first = cost_at(tension), least_cost == program.precision.largest
        in_vain = both(tried, reached >= least_cost, ca.logic_not(is_first))
        pull = ca.if_else(in_vain, 0, pull)
        released = both(pull > 0, first(pull == largest(pull)))
        # Where the last call's limits have led astray, the preferred tensions are the better start.
        preferred = self._preferred(lower, upper)
        nearest = clip(preferred, lower, upper)
        restarts = both(is_first, cost_at(nearest) < reached)
        block.set(tension, ca.if_else(restarts, nearest, tension))
        block.set(side, ca.if_else(restarts, ca.sign(preferred - nearest), ca.if_else(released, 0, side)))
        block.set(tried, both(ca.logic_or(in_vain, released), ca.logic_not(restarts)))
        block.set(least_cost, ca.fmin(reached, least_cost))
        block.go("count", when=largest(pull) > 0)
        block.go(FINISH)

    def _preferred(self, lower: Expression, upper: Expression) -> Expression:
        return ca.if_else(ca.SX(self.preferred) < 0, (lower + upper) / 2, self.preferred)

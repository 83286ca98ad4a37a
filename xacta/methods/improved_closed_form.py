"""The improved closed form."""

import casadi as ca

from xacta.method import DirectMethod
from xacta.methods.closed_form import least_change
from xacta.result import Status
from xacta.symbolic.algebra import both, clip, finite, first, largest, meets, total
from xacta.symbolic.program import FINISH, Program

ROUNDING = 16  # units of rounding by which a tension may pass its limit, and is clipped


class ImprovedClosedForm(DirectMethod):
    """Improved closed form: exact where it succeeds, but it can fail inside the workspace.

    Take the closed form, fix the most violated cable at its limit, drop its column and repeat. It is
    `INFEASIBLE` when fewer than n cables would stay free. Tensions are in N.
    Source: Pott (2013), as described in "X-ACTA", section III, and as CASPR computes it.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    def fallback(self, program: Program) -> str:
        """The block that takes over on failure, when `tension` holds the last iterate that met the wrench.

        Args:
            program: The program that is being built. A subclass adds its own blocks to it.

        Returns:
            The name of that block.
        """
        return program.failure(Status.INFEASIBLE)

    def build(self, program: Program) -> None:
        declaration, precision = program.declaration, program.precision
        lower, upper, W = declaration.lower, declaration.upper, declaration.live_W
        free = program.register("is_free", declaration.cables)
        start = program.register("start", declaration.cables)  # mid-range, or the limit of a fixed cable

        block = program.block("free_all", "Start with every cable free.")
        block.set(free, declaration.active)
        block.set(start, declaration.middle)
        block.set(program.tension, declaration.middle)
        block.go("count")
        program.add_counter("closed_form")
        fallback = self.fallback(program)

        block = program.block("closed_form", "Solve with the free cables, and fix the most violated one.")
        tension = start + least_change(program, free, declaration.w - W @ start)[0]
        met = meets(W, tension, declaration.w, precision.exact)
        limited = clip(tension, lower, upper)
        violation = ca.fabs(tension - limited)
        within = largest(violation - ROUNDING * precision.epsilon * upper) <= 0
        worst = first(violation == largest(violation))
        latest = ca.if_else(ca.logic_or(met, program.iterations == 1), tension, program.tension)
        block.set(program.tension, ca.if_else(both(met, within), limited, latest))
        block.set(free, free * ca.logic_not(worst))
        block.set(start, ca.if_else(worst, limited, start))
        block.set(program.status, Status.EXACT.value)
        block.go(program.failure(Status.NUMERICAL_ERROR), when=ca.logic_not(finite(tension, precision)))
        block.go(FINISH, when=both(met, within))
        block.go("count", when=both(met, total(free) > declaration.dof))
        block.go(fallback)

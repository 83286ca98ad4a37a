"""The puncture method, as the X-ACTA paper describes it."""

import casadi as ca

from xacta.methods.improved_closed_form import ImprovedClosedForm
from xacta.result import Status
from xacta.symbolic.algebra import largest
from xacta.symbolic.program import FINISH, Program


class Puncture(ImprovedClosedForm):
    """Puncture: the improved closed form and, where that fails, its last iterate τ′ pulled back into the box.

        τ = mid + t (τ′ − mid),   with the largest t ≤ 1 that respects the limits, in N

    Source: "X-ACTA", section III. Müller's method of the same name is `MullerPuncture`.

    The status is `EXACT` where the improved closed form succeeds, and otherwise `APPROXIMATE`.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    def fallback(self, program: Program) -> str:
        declaration = program.declaration
        block = program.block("puncture", "Follow the ray from mid-range to the last iterate, up to the box.")
        ray = program.tension - declaration.middle
        reach = largest(ca.fabs(ray) / (declaration.upper - declaration.middle))
        block.set(program.tension, declaration.middle + ray / ca.fmax(reach, 1))
        block.set(program.status, Status.APPROXIMATE.value)
        block.go(FINISH)
        return block.name

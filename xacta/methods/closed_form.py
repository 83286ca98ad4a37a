"""The closed form."""

import casadi as ca

from xacta.arrays import Expression
from xacta.method import DirectMethod
from xacta.result import Status
from xacta.symbolic.algebra import project, rank_floor, smallest
from xacta.symbolic.program import FINISH, Program


def least_change(program: Program, free: Expression, missing: Expression) -> tuple[Expression, Expression]:
    """W⁺ missing over the `free` cables, and whether their columns lack full row rank."""
    W = program.declaration.live_W
    floor = rank_floor(W, program.precision)
    solution = project(W, free, ca.SX.zeros(free.numel()), missing, floor=floor, refine=True)
    return solution.step, smallest(solution.pivots) <= floor


class ClosedForm(DirectMethod):
    """Closed form: the tensions nearest to mid-range that meet the wrench, whatever the limits.

        τ = mid + W⁺ (w − W mid),   in N

    Source: Pott et al. (2009), as cited in "X-ACTA", section I.

    The status is `OUT_OF_LIMITS` where these tensions break a limit, which can happen inside the workspace too.

    Raises:
        InputError: An argument is given. This method has no options.
        UnsupportedError: A solver is built for a problem with constraints.
    """

    enforces_limits = False

    def build(self, program: Program) -> None:
        declaration = program.declaration
        block = program.block("closed_form", "Project mid-range onto the tensions that meet the wrench.")
        missing = declaration.w - declaration.live_W @ declaration.middle
        change, deficient = least_change(program, declaration.active, missing)
        block.set(program.tension, declaration.middle + change)
        block.set(program.deficient, deficient)
        block.set(program.status, Status.EXACT.value)
        block.go(FINISH)

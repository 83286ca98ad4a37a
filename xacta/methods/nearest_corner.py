"""The nearest-corner method."""

import casadi as ca

from xacta.errors import UnsupportedError
from xacta.methods.closed_form import least_change
from xacta.methods.improved_closed_form import ImprovedClosedForm
from xacta.options import option
from xacta.result import Status
from xacta.symbolic.algebra import total
from xacta.symbolic.program import FINISH, Program

MAX_CABLES = 16


class NearestCorner(ImprovedClosedForm):
    """Nearest corner: the improved closed form and, where that fails, a weighted mean of the box's corners.

        τ = Σ d_i^−p c_i / Σ d_i^−p,   d_i = ‖W⁺ (w − W c_i)‖,   over all 2^m corners c_i, in N

    A corner with d_i = 0 is the answer. `average="projections"` takes the mean of the corners' projections onto
    W τ = w, as the paper prints it: that meets the wrench and breaks the limits.
    Source: Boumann and Bruckmann (2020), as described in "X-ACTA", section III.

    The status is `EXACT` where the improved closed form succeeds. Elsewhere the mean of the corners is
    `APPROXIMATE`, and a mean of projections that breaks a limit is `OUT_OF_LIMITS`.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
        UnsupportedError: A solver is built for a problem with constraints, or with more than 16 cables.
    """

    p: float = option(2.0, "power of the inverse distance", above=0)
    average: str = option("corners", "what the mean is taken of", choices=("corners", "projections"))

    @property
    def enforces_limits(self) -> bool:  # type: ignore[override]
        """Whether the answer always respects the limits. A mean of projections does not."""
        return self.average == "corners"

    def fallback(self, program: Program) -> str:
        declaration, register = program.declaration, program.register
        cables, dof, W = declaration.cables, declaration.dof, declaration.live_W
        if cables > MAX_CABLES:
            raise UnsupportedError(
                f"NearestCorner visits all 2^m corners of the tension box, so it takes at most {MAX_CABLES}"
                f" cables; {cables} would be {2**cables:,} corners a sample"
            )
        flat_inverse, digits = register("pseudoinverse", cables * dof), register("corner_digits", cables)
        inverse = ca.reshape(flat_inverse, cables, dof)
        moment, mass, nearest = register("moment", cables), register("mass"), register("nearest")

        block = program.block("first_corner", "Find the pseudoinverse, and start the sums.")
        columns = [least_change(program, declaration.active, unit) for unit in ca.horzsplit(ca.SX.eye(dof))]
        block.set(flat_inverse, ca.vertcat(*(column for column, _ in columns)))
        block.set(program.deficient, columns[0][1])
        block.set(ca.vertcat(digits, moment, mass), 0)
        block.set(nearest, program.precision.largest)
        block.go("next_corner")

        # Weights are relative to the nearest corner so far, so that no power overflows.
        block = program.block("next_corner", "Add one corner to the sums, and count on in binary.")
        corner = ca.if_else(digits, declaration.upper, declaration.lower)
        touching = (program.precision.epsilon**2 * total(declaration.upper)) ** 2
        square = ca.fmax(total((inverse @ (declaration.w - W @ corner)) ** 2), touching)
        least = ca.fmin(nearest, square)
        fade, weight = (least / nearest) ** (self.p / 2), (least / square) ** (self.p / 2)
        block.set(moment, fade * moment + weight * corner)
        block.set(mass, fade * mass + weight)
        block.set(nearest, least)
        carry = ca.SX(1)
        for digit in ca.vertsplit(digits):
            block.set(digit, digit != carry)
            carry = ca.logic_and(digit, carry)
        block.go("mean", when=carry)
        block.go("next_corner")

        block = program.block("mean", "Take the weighted mean.")
        mean = moment / mass
        projected = self.average == "projections"
        block.set(program.tension, mean + inverse @ (declaration.w - W @ mean) if projected else mean)
        block.set(program.status, (Status.EXACT if projected else Status.APPROXIMATE).value)
        block.go(FINISH)
        return "first_corner"

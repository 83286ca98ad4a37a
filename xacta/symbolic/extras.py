"""What a robot adds to a solver: parameters that play no part in the problem, and outputs that follow from them."""

from collections.abc import Mapping

import casadi as ca

from xacta.arrays import Array, Expression
from xacta.options import Option


class Extras:
    """None at all. A solver keeps and screens these parameters like its own, so every interface offers them."""

    options: Mapping[str, Option] = {}
    values: Mapping[str, Array] = {}

    def outputs(self, symbols: Mapping[str, Expression], tension: Expression) -> dict[str, Expression]:
        """The formulas of some of `OUTPUTS`, by name."""
        return {}

    def conditions(self, symbols: Mapping[str, Expression]) -> Expression:
        """A column that must be above 0, or else the sample is `BAD_INPUT`."""
        return ca.SX(0, 1)

    def in_full(self, name: str, given: object, samples: int | None) -> object:
        """A value as a user may write it, in a form that any parameter takes."""
        return given

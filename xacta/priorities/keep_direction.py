"""Give up the size of a request, and keep its direction."""

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.options import parameter
from xacta.priority import Priority
from xacta.symbolic.priority import NO_REQUEST, NO_SHARE


class KeepDirection(Priority):
    """Outside the workspace, hold the platform first, and supply as much of the request as fits, in its direction.

        v = w − hold,   d = v / sqrt(‖v‖² + ε²),   Q = K I − (K − 1) d dᵀ,   K = firmness ^ inside

    The cables then supply hold + share · v, and `Result.share` reports that share. Where they can barely supply
    `hold`, that line could lead far from w. So `inside` falls from 1 to 0 there, and the method acts as it does
    with no priority. ε is 1e-4 of `hold`, and at least 1e-6 N.
    Source: the direct allocation of aircraft control, as in the toolbox QCAT, made smooth.

    Args:
        hold: The wrench that comes first, in N and N·m. A `Distributor` takes the one that holds the platform at
            rest, with no external load. For a `Solver` it is 0 until it is given.
        firmness: How many times as much an error across the request weighs as one along it.

    Raises:
        InputError: An option is unknown, or its value is not allowed.
    """

    hold: float = parameter(0.0, "the wrench that comes first, N and N·m", source="hold")
    firmness: float = parameter(1000.0, "weight of an error across the request, against one along it", at_least=1)

    def weights(self, W: Expression, w: Expression, *, inside: Expression = 1) -> Expression:
        request, across = w - self.hold, self.firmness**inside
        inverse = request.T * (1 / (ca.sumsqr(request) + NO_SHARE**2 * ca.sumsqr(self.hold) + NO_REQUEST**2))
        return across * ca.SX.eye(w.numel()) - (across - 1) * request @ inverse

    def twin(self, W: Array, w: Array, *, inside: float = 1) -> Array:
        axes, (size,), _ = np.linalg.svd((w - self.hold)[:, None])  # the first axis lies along the request
        gains = np.full(len(w), np.exp(inside * np.log(self.firmness)))
        gains[0] = 1 + (gains[0] - 1) / (1 + (size / np.hypot(NO_REQUEST, NO_SHARE * np.linalg.norm(self.hold))) ** 2)
        return np.asarray(axes * gains @ axes.T)

"""The rate limit of the back ends that solve in Python. `newton/rate_limit.py` is the same rule in generated code."""

from collections.abc import Callable, Mapping

import numpy as np

from xacta.arrays import Array
from xacta.methods.rate_limit import limiter_parameters
from xacta.result import Status
from xacta.symbolic.declaration import Declaration

NARROWEST = 1e-8  # share of the upper limit: the room that the limits leave where they are out of reach

Nearest = Callable[[Array, Array, Mapping[str, Array]], tuple[Status, Array]]  # solves `limiter_of(problem)`


class RateLimit:
    """Remembers the last output, and keeps the next within one step of it."""

    def __init__(self, declaration: Declaration, nearest: Nearest) -> None:
        self._declaration, self._nearest = declaration, nearest
        self.last: Array | None = None
        self.has_strayed = False  # the last output was beyond the limits, as its method allows

    def apply(
        self, status: Status, target: Array, W: Array, values: Mapping[str, Array]
    ) -> tuple[Status, Array] | None:
        """The status and the tensions, if `target` is out of reach. `APPROXIMATE` may still prove to be exact."""
        lower, upper, on = values["lower"], values["upper"], values["active"] > 0
        step = self._declaration.max_step(values)
        step = np.where(step >= 0, step, np.finfo(float).max / 4)
        if self.last is None or not (np.abs(target - self.last) > step)[on].any():
            return None
        rounded_down = np.maximum(step - 2 * np.finfo(float).eps * (np.abs(self.last) + step), 0)
        low, high = self.last - rounded_down, self.last + rounded_down
        out_of_reach = ((low > upper) | (high < lower))[on].any()
        if status == Status.OUT_OF_LIMITS or (status.ok and self.has_strayed and out_of_reach):
            return Status.OUT_OF_LIMITS, np.clip(target, low, high) * on
        if status.ok:
            reach = {
                "lower": np.where(on, np.clip(low, lower, upper - NARROWEST * upper), lower),
                "upper": np.where(on, np.clip(high, lower + NARROWEST * upper, upper), upper),
            }
            aim, smallest_step = np.where(on, target, (lower + upper) / 2), np.minimum(step, upper - lower).min()
            changing = limiter_parameters(self._declaration.problem, aim, smallest_step)
            status, tension = self._nearest(W, W @ target, reach | changing)
            if status.ok:
                return Status.APPROXIMATE, tension
        return status, np.clip(np.clip(target, low, high), lower, upper) * on

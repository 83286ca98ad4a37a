"""The optimality conditions of a quadratic `cost` over the closed box of tensions."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.optimality.evaluator import Evaluator
from xacta.symbolic.declaration import Declaration


class CostConditions:
    """The gradient of the cost is zero for a free cable, and presses a cable at a limit against it."""

    def __init__(self, declaration: Declaration) -> None:
        self._declaration, live = declaration, declaration.tension * declaration.active
        error = declaration.weighed(declaration.W @ live - declaration.w)
        cost = declaration.formulas.cost(live, error, declaration.lower, declaration.upper)
        self._derivatives = Evaluator(declaration, list(ca.hessian(cost, declaration.tension)))

    def optimum(self, tension: Array, W: Array, w: Array, values: Mapping[str, Array]) -> Array:
        """The tensions that meet the conditions, by active sets from `tension`; NaN if there are none."""
        lower, upper, on = values["lower"], values["upper"], values["active"] > 0
        data, near = (W, w, self._declaration.pack(values)), 1e-9 * (upper - lower)
        tension = np.where(tension < lower + near, lower, np.where(tension > upper - near, upper, tension))
        free = on & (lower < tension) & (tension < upper)
        for _ in range(20 * len(tension)):
            hessian, gradient = self._derivatives(tension, *data)
            hessian, step = hessian.reshape(len(tension), -1), np.zeros(len(tension))
            if not np.isfinite(gradient).all() or (np.linalg.eigvalsh(hessian[on][:, on]) <= 0).any():
                break
            step[free] = -np.linalg.solve(hessian[free][:, free], gradient[free])
            stop = np.where(step > 0, upper, lower)
            room = np.divide(stop - tension, step, out=np.full(len(step), np.inf), where=step != 0)
            if room.min() < 1:
                tension, blocked = tension + room.min() * step, room.argmin()
                tension[blocked], free[blocked] = stop[blocked], False
                continue
            tension, gradient = tension + step, gradient + hessian @ step
            noise = 1e-15 * np.abs(hessian) @ upper
            pulled_in = np.where(on & ~free, np.where(tension <= lower, -gradient, gradient) - noise, 0)
            if pulled_in.max() <= 0:
                return tension
            free[pulled_in.argmax()] = True
        return np.full(len(tension), np.nan)

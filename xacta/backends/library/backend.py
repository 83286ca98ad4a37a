"""The `library` back end: methods that run in Python, for comparison."""

import numpy as np

from xacta.arrays import Array, as_array
from xacta.backends.base import Attempt, PythonBackend
from xacta.mechanics.equilibrium import settle
from xacta.result import Status


class Library(PythonBackend):
    """Calls the method's `distribute` on the cables that are on, and verifies what comes back.

    `max_iterations` replaces a method's option of that name. `StopIteration` means that it ran out of them.
    """

    def limiter_class(self) -> type[PythonBackend]:
        from xacta.backends.ipopt.backend import Ipopt

        return Ipopt

    def attempt(self, W: Array, w: Array) -> Attempt:
        on, tension = self.values["active"] > 0, self.values["lower"].copy()
        if not on.any():
            return Attempt(tension, Status.INFEASIBLE if w.any() else None)
        method, _ = self.declaration.with_values(self.values)
        per_cable = [name for name, declared in method.options.items() if declared.per == "cable"]
        method = method.bind({name: self.values[name][on] for name in per_cable})
        if self.max_iterations is not None and "max_iterations" in method.options:
            method = method.bind({"max_iterations": self.max_iterations})
        W, lower, upper = W[:, on], self.values["lower"][on], self.values["upper"][on]
        try:
            found = method.distribute(W.copy(), w.copy(), lower.copy(), upper.copy())
        except StopIteration:
            return Attempt(None, Status.MAX_ITERATIONS)
        if found is None:
            return Attempt(None, Status.INFEASIBLE)
        found = as_array(f"the tensions of {type(method).__name__}.distribute", found, lower.shape)
        tension[on] = settle(W, w, found, lower, upper) if np.isfinite(found).all() else found
        return Attempt(tension)

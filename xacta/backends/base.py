"""What `Solver` asks of a back end, and the part that those which solve in Python share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.declaration import Declaration
from xacta.result import EXACT_TOLERANCE, Status


class Backend(ABC):
    """Solves checked samples, and returns rows in the declaration's `layout`."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        self.declaration = declaration
        self.max_iterations = max_iterations  # None: the back end's own default
        self.values = {name: value.copy() for name, value in declaration.values.items()}  # changed in place

    @abstractmethod
    def solve(self, W: Array, w: Array) -> Array:
        """One row, which the caller may keep."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the warm start and the last good tensions."""

    def solve_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool, threads: int) -> Array:
        """One row a sample. `varying` holds a value a sample for some parameters; `Solver` restores them."""
        rows = np.empty((len(W), self.declaration.layout.size))
        for sample in range(len(W)):
            for name, column in varying.items():
                self.values[name][...] = column[sample]
            if not warm:
                self.reset()
            rows[sample] = self.solve(W[sample], w[sample])
        return rows


class Attempt(NamedTuple):
    """What a library solver found. `status` is `None` if it claims a solution, which is then verified."""

    tension: Array | None
    status: Status | None = None
    iterations: int = 0
    mu: float = 0.0
    slack: bool = False  # whether the method allows a wrench error on this sample


class PythonBackend(Backend):
    """Keeps the promises of `Status` around an `attempt` that may fail in any way."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self._margins = declaration.function("margins", [declaration.reported_margins])
        self._last_good: Array | None = None

    @abstractmethod
    def attempt(self, W: Array, w: Array) -> Attempt:
        """Solve one finite sample with `self.values`. Tensions of cables that are off are ignored."""

    def reset(self) -> None:
        self._last_good = None

    def solve(self, W: Array, w: Array) -> Array:
        lower, upper, active = (self.values[name] for name in ("lower", "upper", "active"))
        parameters = self.declaration.pack(self.values)
        middle = (lower + upper) / 2
        with np.errstate(all="ignore"):
            if np.isfinite(W).all() and np.isfinite(w).all() and np.isfinite(parameters).all():
                found = self.attempt(W, w)
            else:
                found = Attempt(self._last_good, Status.BAD_INPUT)
            status, tension = found.status, found.tension
            if tension is None or not np.isfinite(tension).all():
                status, tension = status or Status.NUMERICAL_ERROR, middle
            clipped = np.clip(tension, lower, upper) * active
            beyond = (np.abs(tension * active - clipped) > 1e-7 * (upper - lower)).any()
            unbounded = status is None and not self.declaration.method.enforces_limits
            tension = tension * active if unbounded else clipped
            error = W @ tension - w
            margins = np.empty(0)
            if self.declaration.margins:
                margins = self._margins(tension, W.ravel(), w, parameters).full().ravel()
            if status is None:
                met = np.abs(error).sum() <= EXACT_TOLERANCE * (
                    (np.abs(W) @ np.abs(tension)).sum() + np.abs(w).sum()
                )
                holds = (margins >= 0).all() and (tension == clipped).all()
                if not np.isfinite(error).all() or not (met or found.slack):
                    status, tension = Status.NUMERICAL_ERROR, clipped
                    error = W @ tension - w
                elif beyond or not holds:
                    status = Status.OUT_OF_LIMITS if unbounded else Status.NUMERICAL_ERROR
                else:
                    status = Status.EXACT if met and found.mu == 0 else Status.APPROXIMATE
        if status.ok:
            self._last_good = np.where(active, tension, middle)
        return np.concatenate([[status, found.iterations, found.mu], tension, error, margins])

"""What `Solver` asks of a back end, and the part that those which solve in Python share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.equilibrium import meets
from xacta.result import Status
from xacta.symbolic.declaration import Declaration


class Backend(ABC):
    """Solves checked samples, and returns rows in the declaration's `layout`."""

    compiled = False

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

    def store(self, values: Mapping[str, Array]) -> None:
        """Change parameters, which the caller has checked."""
        for name, value in values.items():
            self.values[name][...] = value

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

    def time_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool) -> Array:
        """The seconds that each sample of `solve_many` takes."""
        seconds = np.empty(len(W))
        for sample in range(len(W)):
            one = slice(sample, sample + 1)
            began = time.perf_counter()
            self.solve_many(W[one], w[one], {name: column[one] for name, column in varying.items()}, warm, 1)
            seconds[sample] = time.perf_counter() - began
        return seconds


class Attempt(NamedTuple):
    """What a library solver found. `status` is `None` if it claims a solution, which is then verified."""

    tension: Array | None
    status: Status | None = None
    iterations: int = 0
    mu: float = 0.0
    slack: bool = False  # whether the method allows a wrench error on this sample


class Unsolved(Exception):
    """Ends an attempt with this status."""

    def __init__(self, status: Status) -> None:
        self.status = status


class PythonBackend(Backend):
    """Keeps the promises of `Status` around an `attempt` that may fail in any way."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self._margins = declaration.function("margins", [declaration.reported_margins])
        self._last_good: Array | None = None

    @abstractmethod
    def attempt(self, W: Array, w: Array) -> Attempt:
        """Solve one finite sample with `self.values`. Tensions of cables that are off are ignored."""

    def margins(self, tension: Array, W: Array, w: Array) -> Array:
        """The constraints' margins, as they are reported."""
        parameters = self.declaration.pack(self.values)
        return np.asarray(self._margins(tension, W.ravel(), w, parameters).full().ravel())

    def reset(self) -> None:
        self._last_good = None

    def solve(self, W: Array, w: Array) -> Array:
        lower, upper, active = (self.values[name] for name in ("lower", "upper", "active"))
        middle = (lower + upper) / 2
        with np.errstate(all="ignore"):
            found = self._guarded_attempt(W, w)
            status, tension = found.status, found.tension
            if tension is None or not np.isfinite(tension).all():
                status, tension = status or Status.NUMERICAL_ERROR, middle
            tension, clipped = tension * active, np.clip(tension, lower, upper) * active
            if status is None and self.declaration.method.enforces_limits:
                if (np.abs(tension - clipped) > 1e-7 * (upper - lower)).any():
                    status = Status.NUMERICAL_ERROR
                tension = clipped
            if status is None:
                status = self._verdict(found, tension, bool((tension == clipped).all()), W, w)
            if status > Status.OUT_OF_LIMITS:
                tension = clipped
            error = W @ tension - w
            margins = self.margins(tension, W, w) if self.declaration.margins else np.empty(0)
        if status.ok:
            self._last_good = np.where(active, tension, middle)
        return np.concatenate([[status, found.iterations, found.mu], tension, error, margins])

    def _guarded_attempt(self, W: Array, w: Array) -> Attempt:
        if not all(np.isfinite(given).all() for given in (W, w, self.declaration.pack(self.values))):
            return Attempt(self._last_good, Status.BAD_INPUT)
        try:
            return self.attempt(W, w)
        except (ArithmeticError, np.linalg.LinAlgError):
            return Attempt(None, Status.NUMERICAL_ERROR)

    def _verdict(self, found: Attempt, tension: Array, within: bool, W: Array, w: Array) -> Status:
        """The status of tensions that are claimed to be the method's answer."""
        met = meets(W, w, tension)
        if not np.isfinite(W @ tension - w).all() or not (met or found.slack):
            return Status.NUMERICAL_ERROR
        if not within or (self.declaration.margins and not (self.margins(tension, W, w) >= 0).all()):
            return Status.NUMERICAL_ERROR if self.declaration.method.enforces_limits else Status.OUT_OF_LIMITS
        return Status.EXACT if met and found.mu == 0 else Status.APPROXIMATE

"""What the engine asks of a back end, and the part that those which solve in Python share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.backends.interrupts import deferred_interrupt
from xacta.backends.rate_limit import RateLimit
from xacta.backends.weighing import Weighing
from xacta.mechanics.equilibrium import meets
from xacta.methods.rate_limit import limiter_of
from xacta.outputs import STORED
from xacta.result import Result, Status, Unsolved
from xacta.symbolic.declaration import LAST_OUTPUT, WEIGHTS, Declaration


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
    def reset(self, tension: Array | None = None, has_strayed: bool = False) -> None:
        """Forget the warm start. `tension`, or nothing, is from now on the last good output.

        `has_strayed` says that it was an output with the status `OUT_OF_LIMITS`.
        """

    @property
    @abstractmethod
    def last_good(self) -> Array | None:
        """The tensions that are held where there is no answer."""

    def store(self, values: Mapping[str, Array]) -> None:
        """Change parameters, which the caller has checked."""
        for name, value in values.items():
            self.values[name][...] = value

    def solve_many(self, W: Array, w: Array, varying: Mapping[str, Array], warm: bool, threads: int) -> Array:
        """One row a sample. `varying` holds a value a sample for some parameters; the engine restores them."""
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


class PythonBackend(Backend):
    """Verifies an `attempt` that may fail in any way, and applies the safeguards to it."""

    weighing_class: ClassVar[type[Weighing]] = Weighing

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__(declaration, max_iterations)
        self._margins = declaration.function("margins", [declaration.reported_margins])
        self._derived = {name: declaration.function("output", [each]) for name, each in declaration.derived.items()}
        self._last_good: Array | None = None
        self._rate_limit = RateLimit(declaration, self._nearest) if declaration.rate_limit else None
        self._iterations, self._wrench = 0, np.zeros(declaration.dof)  # of the sample in hand

    @abstractmethod
    def attempt(self, W: Array, w: Array) -> Attempt:
        """Solve one finite sample with `self.values`. Tensions of cables that are off are ignored."""

    def margins(self, tension: Array, W: Array, w: Array) -> Array:
        """The constraints' margins, as they are reported."""
        parameters = self.declaration.pack(self.values)
        return np.asarray(self._margins(tension, W.ravel(), w, parameters).full().ravel())

    def weighed(self, W: Array, w: Array) -> tuple[Array, Array]:
        """Q W and Q w. From now until the sample is done, `values` hold Q."""
        if not self.declaration.priority:
            return W, w
        if WEIGHTS not in self.values:
            self.values[WEIGHTS] = self._weighing.at(W, w, self.values)
            self._iterations += self._weighing.iterations
        return self.values[WEIGHTS] @ W, self.values[WEIGHTS] @ w

    @property
    def last_good(self) -> Array | None:
        return self._last_good

    def limiter_class(self) -> type["PythonBackend"]:
        """The back end that solves the rate limit's problem."""
        return type(self)

    def reset(self, tension: Array | None = None, has_strayed: bool = False) -> None:
        self._last_good = tension
        self._remember(tension, has_strayed)

    def solve(self, W: Array, w: Array) -> Array:
        try:
            return self._solve(W, w)
        finally:
            self.values.pop(WEIGHTS, None)

    def _solve(self, W: Array, w: Array) -> Array:
        self._iterations, self._wrench = 0, w
        with deferred_interrupt(), np.errstate(all="ignore"):
            found = self._guarded_attempt(W, w)
            status, tension = self._safe_output(found, W, w)
            answered, self._iterations = status.ok, self._iterations + found.iterations
            limited = self._rate_limit and self._rate_limit.apply(status, tension, W, self.values)
            if limited:
                status, tension = limited
                if status.ok and found.mu == 0 and meets(W, w, tension):
                    status = Status.EXACT
            error = W @ tension - w
            if status.ok and 0 < self._safeguard("max_error") < np.hypot.reduce(error, initial=0):
                status = Status.EXCESSIVE_ERROR
            margins = self.margins(tension, W, w) if self.declaration.margins else np.empty(0)
            if answered:
                self._last_good = tension
        stored = status, self._iterations, found.mu, tension, error, margins, bool(limited)
        outputs: dict[str, Any] = dict(zip(STORED, stored, strict=True))
        for name, formula in self._derived.items():
            outputs[name] = formula(tension, W.ravel(), w, self.declaration.pack(self.values)).full().ravel()
        self._remember(tension, status == Status.OUT_OF_LIMITS)
        row = np.empty(self.declaration.layout.size)
        for name, span in self.declaration.layout.spans.items():
            row[span] = outputs[name]
        return row

    def _remember(self, output: Array | None, has_strayed: bool) -> None:
        if self.declaration.settles:
            self.values[LAST_OUTPUT] = np.full(self.declaration.cables, np.nan if output is None else output)
        if self._rate_limit:
            self._rate_limit.last, self._rate_limit.has_strayed = output, has_strayed

    def _safeguard(self, role: str) -> Array:
        return self.values[self.declaration.safeguards[role]]

    def _guarded_attempt(self, W: Array, w: Array) -> Attempt:
        if not all(np.isfinite(given).all() for given in (W, w, self.declaration.pack(self.values))):
            return Attempt(None, Status.BAD_INPUT)
        try:
            return self.attempt(W, w)
        except (ArithmeticError, np.linalg.LinAlgError):
            return Attempt(None, Status.NUMERICAL_ERROR)

    def _safe_output(self, found: Attempt, W: Array, w: Array) -> tuple[Status, Array]:
        """Where there is no answer, the tensions are the last good ones, else the fallback, else the attempt's."""
        lower, upper, active = (self.values[name] for name in ("lower", "upper", "active"))
        status, tension = found.status, found.tension
        if tension is None or not np.isfinite(tension).all():
            status, tension = status or Status.NUMERICAL_ERROR, (lower + upper) / 2
        tension, clipped = tension * active, np.clip(tension, lower, upper) * active
        if status is None and self.declaration.method.enforces_limits:
            if (np.abs(tension - clipped) > np.maximum(1e-7 * (upper - lower), 1e-11 * upper.max())).any():
                status = Status.NUMERICAL_ERROR
            tension = clipped
        if status is None:
            status = self._verdict(found, tension, bool((tension == clipped).all()), W, w)
        if status <= Status.OUT_OF_LIMITS:
            return status, tension
        fallback = self._safeguard("fallback")
        held = np.where(fallback >= 0, fallback, clipped) if self._last_good is None else self._last_good
        return status, np.clip(held, lower, upper) * active

    @cached_property
    def _limiter(self) -> "PythonBackend":
        problem = self.declaration.problem
        posed = Declaration(problem, limiter_of(problem), (), self.declaration.priority)
        return self.limiter_class()(posed, self.max_iterations)

    @cached_property
    def _weighing(self) -> Weighing:
        return self.weighing_class(self.declaration, partial(type(self), max_iterations=self.max_iterations))

    def _nearest(self, W: Array, w: Array, posed: Mapping[str, Array]) -> tuple[Status, Array]:
        limiter, own = self._limiter, self._limiter.declaration
        shared = own.symbols.keys() - {*own.method.options, *own.safeguards.values()}
        limiter.store({**{name: self.values[name] for name in shared}, **posed})
        if own.priority:
            try:
                self.weighed(W, self._wrench)
            except Unsolved as unsolved:
                return unsolved.status, posed["lower"]
            limiter.values[WEIGHTS] = self.values[WEIGHTS]
        result = Result(limiter.solve(W, w), own.layout)
        self._iterations += result.iterations
        return result.status, result.tension

    def _verdict(self, found: Attempt, tension: Array, within: bool, W: Array, w: Array) -> Status:
        """The status of tensions that are claimed to be the method's answer."""
        met = meets(W, w, tension)
        if not np.isfinite(W @ tension - w).all() or not (met or found.slack):
            return Status.NUMERICAL_ERROR
        if not within or (self.declaration.margins and not (self.margins(tension, W, w) >= 0).all()):
            return Status.NUMERICAL_ERROR if self.declaration.method.enforces_limits else Status.OUT_OF_LIMITS
        return Status.EXACT if met and found.mu == 0 else Status.APPROXIMATE

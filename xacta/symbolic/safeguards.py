"""The run-time parameters that guard a method's answer: the error bound, the fallback, the rate limit and settling."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.options import AUTOMATIC, Option, spread

SAFEGUARDS = {
    "max_error": Option(None, "largest wrench error (2-norm) that is ok", True, above=0, is_bound=True),
    "fallback": Option(None, "tensions to hold, N, until there has been an answer", True, "cable", at_least=0),
    "max_step": Option(None, "largest change of a tension in one call, N", True, "cable", above=0, is_bound=True),
    "max_rate": Option(None, "largest rate of a tension, N/s", True, "cable", above=0, is_bound=True),
    "period": Option(1e-3, "time from one call to the next, s", True, above=0),
    "settling_time": Option(None, "time in which the tensions that the wrench leaves free settle, s", True, at_least=0),
}
ALWAYS = ("max_error", "fallback")
RATE_LIMITS = {"max_step": ("max_step",), "max_rate": ("max_rate", "period")}  # the limit is the product of these
IN_TIME = RATE_LIMITS | {"settling_time": ("settling_time", "period")}  # they go on from the last output


def parameter_roles(asked: Collection[str]) -> tuple[str, ...]:
    """Those that a solver has a parameter for. All but `ALWAYS` are code of their own."""
    needed = {*ALWAYS, *(each for role in asked for each in IN_TIME.get(role, ()))}
    return tuple(role for role in SAFEGUARDS if role in needed)


@dataclass(frozen=True, eq=False)
class Safeguards:
    """Those that were asked for, by role, as a solver stores them: at full shape, with `AUTOMATIC` for no value."""

    stored: Mapping[str, Array] = field(default_factory=dict)

    def changed(self, cables: int, **given: ArrayLike | None) -> "Safeguards":
        """A copy with these values, checked. A solver has one rate limit, so a new one replaces the other kind."""
        kept = self.without(*RATE_LIMITS) if given.keys() & RATE_LIMITS else self
        return Safeguards({**kept.stored, **{role: checked_safeguard(role, given[role], cables) for role in given}})

    def without(self, *roles: str) -> "Safeguards":
        return Safeguards({role: value for role, value in self.stored.items() if role not in roles})

    def bound(self, role: str) -> Array:
        """A rate limit or the error bound, with infinity where there is none."""
        return as_bound(self.stored.get(role, np.array(AUTOMATIC)))

    @property
    def max_error(self) -> float | None:
        return bound if (bound := float(self.bound("max_error"))) < np.inf else None

    @property
    def settling_time(self) -> float:
        """In s, or 0 for none."""
        return max(float(self.stored.get("settling_time", 0)), 0)

    @property
    def rate_limit(self) -> str | None:
        """The role that states the rate limit, if there is one."""
        return next((role for role in RATE_LIMITS if role in self.stored), None)


def as_bound(stored: Array) -> Array:
    return np.where(stored == AUTOMATIC, np.inf, stored)


def checked_safeguard(role: str, given: ArrayLike | None, cables: int) -> Array:
    """A safeguard's value as a constructor is given it, in its stored form and at its full shape."""
    declared = SAFEGUARDS[role]
    value = np.asarray(declared.check(role, as_array(role, given, None if declared.per else ())))
    return spread(role, value, (cables,), "one per cable") if declared.per else value

"""Parameters that change in time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.symbolic.parameters import checked_parameters
from xacta.symbolic.safeguards import as_bound

InTime = Mapping[str, ArrayLike | Callable[[float], ArrayLike] | None]  # one value, one a sample, or a function of t
ABRUPT = 10  # a change that is this many times those on either side of it is a step


@dataclass(frozen=True)
class Changes:
    """A parameter's new values, by the time in s from which each holds. Until the first, it has the controller's."""

    values: Mapping[float, Any]

    def at(self, specification: Specification, name: str, t: Array) -> Array:
        """One row for each of these times."""
        declaration, own, times = specification.declaration, specification.values, np.sort(list(self.values))
        given = ({name: self.values[time]} for time in times.tolist())
        later = (checked_parameters(declaration, own, each, None, True)[name] for each in given)
        stack = np.array([own[name], *later])[np.searchsorted(times - 1e-12 * np.abs(times), t, "right")]
        return as_bound(stack) if declaration.options[name].is_bound else stack


def sampled(name: str, given: Any, t: Array) -> Any:
    """A copy of the numbers, or a function's values with one row a sample."""
    if given is None or isinstance(given, Changes):
        return given
    if not callable(given):
        return as_array(name, given).copy()
    return as_array(f"{name}(t)", [given(time) for time in t.tolist()])


def check_times(name: str, changes: Changes, t: Array) -> None:
    if (last := max(changes.values)) > t[-1]:
        raise InputError(f"{name} is to change at {last:g} s, but the samples end at {t[-1]:g} s")


def steps_in(rows: Array) -> NDArray[np.bool_]:
    """Whether the value at each sample has stepped from the one before, as opposed to drifting."""
    with np.errstate(invalid="ignore"):
        change = np.pad(np.nan_to_num(np.abs(np.diff(rows.reshape(len(rows), -1), axis=0))), ((2, 1), (0, 0)))
        return np.asarray((change[1:-1] / ABRUPT > np.maximum(change[:-2], change[2:])).any(axis=1))


def slopes_of(values: list[Array], times: list[Array]) -> Array:
    """The rate at the middle one of three samples: the harmonic mean of the slopes on either side, as in van Leer's
    limiter. That is of second order where the values are smooth, and 0 beside a step. At an end, one slope serves.
    """
    with np.errstate(all="ignore"):
        before, after = (((values[k + 1] - values[k]).T / (times[k + 1] - times[k])).T for k in (0, 1))
        before, after = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        return np.where(before * after > 0, 2 / (1 / before + 1 / after), 0)

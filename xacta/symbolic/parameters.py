"""Run-time parameters as users give them: for one sample, or with one row a sample."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.errors import InputError
from xacta.options import AUTOMATIC, Option
from xacta.problem import check_limits
from xacta.symbolic.declaration import LIMITS, Declaration

Parameters = Mapping[str, ArrayLike | None]


def named(parameters: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to numbers, got {parameters!r}")
    return parameters or {}


def checked_parameters(
    declaration: Declaration, current: Mapping[str, Array], parameters: Parameters, samples: int | None, finite: bool
) -> dict[str, Array]:
    """Parameters by full name and at full shape. NaN passes unless `finite`: it makes a sample BAD_INPUT."""
    checked = {}
    for given_name, given in parameters.items():
        name = declaration.full_name(given_name)
        declared, shape = declaration.options[name], current[name].shape
        if given is None and declared.default is None and not declared.optional:
            checked[name] = np.full(shape, AUTOMATIC)
            continue
        value = as_array(name, declaration.extras.in_full(name, given, samples))
        if value.shape not in ((), shape):
            value = _one_row_a_sample(name, value, shape, samples)
        if value.ndim > len(shape) or not _is_plainly_allowed(name, declared, value.ravel().tolist()):
            value = _allowed(name, declared, value, finite or name in LIMITS)
        checked[name] = np.full(shape, value) if value.ndim < len(shape) else value
    if "lower" in checked or "upper" in checked:
        lower, upper = checked.get("lower", current["lower"]), checked.get("upper", current["upper"])
        if np.count_nonzero(lower >= upper):
            check_limits(lower, upper)
    return checked


def _one_row_a_sample(name: str, value: Array, shape: tuple[int, ...], samples: int | None) -> Array:
    column = (samples, *[1] * len(shape))  # never (N,), which would change its meaning where N = m
    if value.shape not in (column, (samples, *shape)):
        rows = " or ".join(map(str, dict.fromkeys([(samples, *shape), column])))
        each = f"; with one row a sample, {rows}" if samples is not None else ""
        raise InputError(f"{name} must be one number or have shape {shape}{each}, got {value.shape}")
    return np.broadcast_to(value, (len(value), *shape))


def _is_plainly_allowed(name: str, declared: Option, numbers: list[float]) -> bool:
    """The usual case, in a fraction of NumPy's time: a control loop may change a parameter at every step."""
    if name == "active":
        return {0, 1}.issuperset(numbers)
    least = min(numbers)
    return (
        isfinite(sum(numbers))
        and (declared.above is None or least > declared.above)
        and (declared.at_least is None or least >= declared.at_least)
    )


def _allowed(name: str, declared: Option, value: Array, finite: bool) -> Array:
    """`value` in its stored form, or an error that names what is wrong with it."""
    given = value.ravel()
    if declared.is_bound:
        given, value = given[given != np.inf], np.where(value == np.inf, AUTOMATIC, value)
    elif declared.default is None and not declared.optional:
        given = given[given != AUTOMATIC]
    declared.check(name, given if finite else given[np.isfinite(given)])
    if name == "active" and not np.isin(value, (0, 1)).all():
        raise InputError(f"active must hold 0 or 1, got {value[~np.isin(value, (0, 1))][0]:g}")
    return value

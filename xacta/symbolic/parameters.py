"""Run-time parameters as users give them: for one sample, or with one row a sample."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.errors import InputError
from xacta.options import AUTOMATIC
from xacta.problem import check_limits
from xacta.symbolic.declaration import Declaration

Parameters = Mapping[str, ArrayLike | None]


def checked_parameters(
    declaration: Declaration, current: Mapping[str, Array], parameters: Parameters, samples: int | None, finite: bool
) -> dict[str, Array]:
    """Parameters by full name and at full shape. NaN passes unless `finite`: it makes a sample BAD_INPUT."""
    checked = {}
    for given_name, given in parameters.items():
        name = declaration.full_name(given_name)
        declared, shape = declaration.options[name], current[name].shape
        if given is None and declared.default is None:
            checked[name] = np.full(shape, AUTOMATIC)
            continue
        value = as_array(name, given)
        column = (samples, *[1] * len(shape))  # never (N,), which would change its meaning where N = m
        if value.shape == column != shape:
            value = np.broadcast_to(value, (len(value), *shape))
        elif value.shape not in ((), shape, (samples, *shape)):
            rows = " or ".join(map(str, dict.fromkeys([(samples, *shape), column])))
            each = f"; with one row a sample, {rows}" if samples is not None else ""
            raise InputError(f"{name} must be one number or have shape {shape}{each}, got {value.shape}")
        is_limit = name in ("lower", "upper", "active")
        given_values = value[value != AUTOMATIC] if declared.default is None else value.ravel()
        declared.check(name, given_values if finite or is_limit else given_values[np.isfinite(given_values)])
        if name == "active" and not np.isin(value, (0, 1)).all():
            raise InputError(f"active must hold 0 or 1, got {value[~np.isin(value, (0, 1))][0]:g}")
        checked[name] = np.full(shape, value) if value.ndim == 0 else value
    if "lower" in checked or "upper" in checked:
        check_limits(checked.get("lower", current["lower"]), checked.get("upper", current["upper"]))
    return checked

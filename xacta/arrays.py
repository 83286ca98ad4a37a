"""Array types, and the conversion that every numeric argument goes through."""

import reprlib
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xacta.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = slice | list[int] | NDArray[np.integer[Any]] | NDArray[np.bool_]  # picks some samples
Expression: TypeAlias = Any  # of CasADi or CVXPY, whose operators carry no useful types
FLOAT = np.dtype(np.float64)


def as_array(name: str, value: object, shape: tuple[int | None, ...] | None = None) -> Array:
    """Convert to floats, and check the shape if one is given; `None` in it stands for any length."""
    if type(value) is np.ndarray and value.dtype is FLOAT and value.shape == shape:  # as in a control loop
        return value
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers in rows of equal length, got {reprlib.repr(value)}")
    if shape is not None and (
        array.ndim != len(shape)
        or any(wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True))
    ):
        raise InputError(f"{name} must have shape {str(shape).replace('None', 'N')}, got {array.shape}")
    return array.astype(np.float64, copy=False)


def as_finite(name: str, value: object, shape: tuple[int | None, ...] | None = None) -> Array:
    """Like `as_array`, but refuse NaN and infinity."""
    array = as_array(name, value, shape)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return array


def as_count(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)

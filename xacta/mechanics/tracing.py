"""Turn a Python function of time into curves: a formula if CasADi can trace it, and samples if not."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_array, as_finite
from xacta.errors import warn
from xacta.mechanics.curves import Curve, Formula
from xacta.mechanics.recorded import Recorded

PROBES = 25  # times at which a trace must agree with the function itself


def call(label: str, function: Callable[[Any], Any], time: float) -> Array:
    """The function's numbers at one time. CasADi's columns count as vectors."""
    value = function(time)
    array = as_array(f"{label}({time:g})", value.full() if isinstance(value, ca.DM) else _plain(value))
    return np.atleast_1d(array[..., 0] if array.ndim > 1 and array.shape[-1] == 1 else array)


def curves_of(label: str, function: Callable[[Any], Any], names: Sequence[str], times: Array) -> list[Curve]:
    shape = call(label, function, float(times[0])).shape

    def sample(instants: Array) -> Array:
        rows = [as_finite(f"{label}({t:g})", call(label, function, t), shape) for t in instants.tolist()]
        return np.reshape(rows, (len(instants), -1))

    # Tracing can succeed and still be wrong: math.sin turns a symbol into NaN without complaint.
    probes = times[np.linspace(0, len(times) - 1, PROBES).astype(int)]
    expected = sample(probes)
    for boxed in (False, True):
        formula = _trace(function, names, boxed)
        if formula is not None and np.allclose(formula(probes, 0), expected, rtol=1e-10, atol=1e-12):
            return [formula]
    warn(
        f"CasADi cannot trace {label}(t), so its derivatives come from a spline through its samples. For"
        " exact ones, use numpy's or casadi's functions instead of math's, and casadi.if_else instead of if."
    )
    return [Recorded(name, times, [column]) for name, column in zip(names, sample(times).T, strict=True)]


def _trace(function: Callable[[Any], Any], names: Sequence[str], boxed: bool) -> Formula | None:
    """Call the function on a symbol. Boxed in an array, the symbol broadcasts by NumPy's rules."""
    time, box = ca.SX.sym("t"), np.empty(1, dtype=object)
    box[0] = time
    try:
        with warnings.catch_warnings(action="ignore"):
            values = ca.SX(ca.vertcat(*_entries(function(box if boxed else time))))
        return Formula(names, time, values) if values.numel() == len(names) else None
    except Exception:  # the user's code meets a symbol: it may fail in any way, having worked on numbers
        return None


def _entries(value: Any) -> list[Expression]:
    """The scalars of nested lists, arrays and CasADi matrices, row by row."""
    if isinstance(value, ca.SX | ca.DM):
        return list(ca.vertsplit(ca.vec(value.T)))
    if isinstance(value, np.ndarray):
        return _entries(value.tolist())
    if isinstance(value, list | tuple):
        return [entry for item in value for entry in _entries(item)]
    return [value]


def _plain(value: Any) -> Any:
    """Nested lists with plain numbers in place of CasADi's."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.full().squeeze() if isinstance(value, ca.DM) else value

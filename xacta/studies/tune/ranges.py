"""What a sweep varies: the default ranges, scaled to the robot, and the checks on a user's own."""

from collections.abc import Collection, Mapping
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_finite
from xacta.engine.specification import Specification
from xacta.errors import InputError, unknown
from xacta.method import BarrierMethod, Method
from xacta.methods import EAC, NTNU, RAC, Laval
from xacta.problem import Problem
from xacta.symbolic.safeguards import SAFEGUARDS

PAPER_RANGE = 35.0  # N between the tension limits of the robot that the methods' defaults were made for
MAX_SETTINGS = 100_000
HALF_DECADES = np.logspace(-2, 2, 9)  # the factors of a sweep around a method's own numbers, apart from these:
SETTLING_TIMES = (0.03, 0.1, 0.3)  # s
FACTORS = {"eta": np.logspace(-4, 4, 5), "delta": np.logspace(-2, 2, 5, base=2)}


def tension_range(problem: Problem) -> float:
    return float(np.median(problem.upper - problem.lower))


def single_value(method: Method, name: str) -> float:
    """A parameter's value, or NaN if it is automatic or differs from cable to cable."""
    value = getattr(method, name)
    return value if isinstance(value, float) else np.nan


def decades(first: float, last: float, count: int) -> Array:
    """From 10^first to 10^last in equal ratios, rounded to two digits so that a value can be typed again."""
    return np.array([float(f"{value:.2g}") for value in np.logspace(first, last, count)])


def default_sweep(
    problem: Problem, method: Method, held: Collection[str] = (), tuned: bool = False
) -> dict[str, Array]:
    """Wide ranges for a method's tuning numbers. Those in `held`, or not at their defaults, stay as they are.

    If that leaves nothing to vary, or the method is `tuned`, the sweep goes around its own numbers, apart from `held`.
    The unit of force is the power of ten nearest to the robot's tension range over the paper's.
    """
    power = round(np.log10(tension_range(problem) / PAPER_RANGE))
    relaxation = {"delta": np.array([0.03, 0.1, 0.3, 1.0]), "force_scale": decades(power, power, 1)}
    if isinstance(method, EAC):
        sweep = {"gamma": decades(0, 6, 13), "eta": decades(-9, 3, 7), **relaxation}
    elif isinstance(method, RAC):
        sweep = relaxation
    elif isinstance(method, NTNU):
        sweep = {"b": decades(-power, 7 - power, 15), "epsilon": decades(2 * power - 6, 2 * power + 6, 13)}
    elif isinstance(method, Laval):
        sweep = {"slack_weights": decades(0, 8, 17)}
    else:
        sweep = _around_defaults(method)
    sweep = {name: values for name, values in sweep.items() if name not in held}
    free = {name: v for name, v in sweep.items() if np.array_equal(getattr(method, name), method.options[name].default)}
    if tuned or all(len(values) == 1 for values in free.values()):
        free = {
            name: _around(method, name) for name, v in sweep.items() if len(v) > 1 and single_value(method, name) > 0
        }
    if not free:
        tunable = ", ".join(_tunable(method))
        advice = f"give a sweep over one of {tunable}" if tunable else "it has no run-time parameters"
        raise InputError(f"{method!r} leaves nothing to tune by default: {advice}")
    return free


def settling_times(specification: Specification, sweep: Mapping[str, ArrayLike] | None) -> list[float]:
    """Those to weigh against the controller as it is. A sweep of the user's own has only those that it names."""
    if sweep is None:
        is_open = (
            isinstance(specification.method, BarrierMethod) and "settling_time" not in specification.safeguards.stored
        )
        return [*SETTLING_TIMES] * is_open
    if not isinstance(sweep, Mapping) or "settling_time" in specification.method.options:
        return []
    times = np.unique(as_finite("sweep: settling_time", sweep.get("settling_time", ())))
    SAFEGUARDS["settling_time"].check("sweep: settling_time", times)
    return [time for time in times.tolist() if time != specification.safeguards.settling_time]


def checked_sweep(method: Method, sweep: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Each parameter's values, sorted and without repeats."""
    if not isinstance(sweep, Mapping) or not sweep:
        raise InputError(f"sweep must map parameters to values, as in {{'gamma': [1e2, 1e4]}}, got {sweep!r}")
    checked = {}
    for name, given in sweep.items():
        if name not in _tunable(method):
            kind = type(method).__name__
            if name in method.options:
                raise InputError(f"sweep: {name} is fixed when {kind} is compiled; use compare for its values")
            raise InputError(f"sweep: {unknown(f'parameter of {kind}', str(name), _tunable(method))}")
        values = as_finite(f"sweep: {name}", given)
        if values.ndim > 1 or not values.size:
            raise InputError(f"sweep: {name} must be a list of numbers, got {values.tolist()}")
        method.options[name].check(f"sweep: {name}", values)
        checked[name] = np.unique(values)
    if (settings := prod(map(len, checked.values()))) > MAX_SETTINGS:
        raise InputError(f"sweep has {settings:,} settings; the limit is {MAX_SETTINGS:,}")
    return checked


def _tunable(method: Method) -> list[str]:
    return [name for name, declared in method.options.items() if declared.run_time]


def _around(method: Method, name: str) -> Array:
    """A parameter's own value, and multiples of it that are rounded to two digits."""
    own, factors = single_value(method, name), FACTORS.get(name, HALF_DECADES)
    return _allowed(
        method, name, np.array([own if factor == 1 else float(f"{own * factor:.2g}") for factor in factors])
    )


def _allowed(method: Method, name: str, values: Array) -> Array:
    declared = method.options[name]
    return values[(values > (declared.above or 0)) & (values >= (declared.at_least or 0))]


def _around_defaults(method: Method) -> dict[str, Array]:
    """Three decades either side of the first two positive numbers that a user's method declares."""
    own = (name for name in _tunable(method) if name not in BarrierMethod.options)
    sweep = {}
    for name in own:
        declared = method.options[name]
        if isinstance(declared.default, int | float) and declared.default > 0 and not declared.source:
            values = decades(np.log10(declared.default) - 3, np.log10(declared.default) + 3, 13)
            sweep[name] = _allowed(method, name, values)
    return dict(list(sweep.items())[:2])

"""A priority's matrix as a formula, and the measure of how far inside the workspace its `hold` lies."""

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import InputError
from xacta.priority import Priority
from xacta.problem import if_named
from xacta.symbolic.algebra import clip, total
from xacta.symbolic.margins import as_column, as_matrix, call

NO_REQUEST, NO_SHARE = 1e-6, 1e-4  # N, and of `hold`: a smaller request may be rounding, and has no direction
NO_ERROR = 2e-6  # of W τ and w: the rounding of `float`, which takes nothing from the share
WELL_INSIDE = 5  # bands from the limits and constraints: from there on, `inside` is 1
WELL_REGULAR = 2  # the same for the least singular value, in singular bands
STEP = (10, -15, 6)  # the quintic step's coefficients of x³, x⁴ and x⁵
TINY = 1e-30  # keeps a divisor above 0


def weights_of(priority: Priority, W: Expression, w: Expression, active: Expression, inside: Expression) -> Expression:
    """Q, n × n. `priority` holds symbols for its parameters."""
    label, dof = f"{type(priority).__name__}.weights", w.numel()
    Q = as_matrix(label, call(priority.weights, W, w, **if_named(priority.weights, active=active, inside=inside)))
    if Q.shape not in ((dof, dof), (dof, 1)):
        raise InputError(f"{label} must give {dof} × {dof} entries, or a diagonal of {dof}, got {Q.shape}")
    Q = ca.reshape(as_column(label, Q), *Q.shape)
    return ca.densify(Q if Q.is_square() else ca.diag(Q))


def clear_of_margins(nearness: Expression) -> Expression:
    """It rises from 0 to 1 as a soft minimum of the margins goes from 1 to 5 bands. `nearness` is band ÷ margin."""
    powers = ((ca.fmin(nearness, 1) ** 2) ** 2) ** 2
    return _rise(1 / ca.sqrt(ca.sqrt(ca.sqrt(total(powers) + TINY))), WELL_INSIDE)


def clear_of_singular_poses(least_singular_value: Expression, band: Expression) -> Expression:
    """It rises from 0 to 1 as the least singular value goes from 1 to 2 bands."""
    return ca.if_else(band > 0, _rise(least_singular_value / ca.fmax(band, TINY), WELL_REGULAR), 1)


def _rise(bands: Expression, end: float) -> Expression:
    """The quintic step, which has two continuous derivatives."""
    x = clip((bands - 1) * (1 / (end - 1)), 0, 1)
    return x**2 * x * (STEP[0] + x * (STEP[1] + x * STEP[2]))

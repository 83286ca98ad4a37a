"""How near a wrench matrix is to losing its rank."""

import casadi as ca

from xacta.arrays import Expression
from xacta.symbolic.algebra import total
from xacta.symbolic.cholesky import Cholesky

DEPTH = 30 ** (1 / 3)  # thresholds: the shortfall that a singular W counts as
INNER, CORE = 1 / 2, 1 / 8  # shares of the band: between them μ goes on to 1, and within the core it is 1
NEAREST, TINY = 1e-6, 1e-30  # keep divisors above 0: a share of the band, and a number


def least_singular_value(W: Expression, epsilon: float) -> Expression:
    """s = (Σ σ_j⁻²)^(−1/2), which is smooth, lies below the least σ_j, and tends to it as W loses its rank.

    It changes by no more than the Frobenius norm of a change in W. `epsilon` is the unit of rounding.
    """
    rows, count = ca.horzsplit(ca.densify(W.T)), W.shape[0]
    rest = {(j, k): total(rows[j] * rows[k]) for j in range(count) for k in range(j, count)}
    diagonal, inverses, lower = ca.vertcat(*(rest[j, j] for j in range(count))), [], {}
    floor = epsilon * total(diagonal) + TINY
    for j in range(count):
        inverses.append(1 / ca.fmax(rest[j, j], floor))
        for k in range(j + 1, count):
            lower[j, k] = rest[j, k] * inverses[j]
            for i in range(k, count):
                rest[k, i] -= lower[j, k] * rest[j, i]
    factor = Cholesky(diagonal, ca.vertcat(*inverses), lower)
    trace = total(factor.inverse_pivots * ca.sum2(factor.forward(ca.SX.eye(count)) ** 2))
    return ca.if_else(trace > 0, 1 / ca.sqrt(trace), 0)  # it may overflow to NaN where the rank is far short


def depths_in_band(least: Expression, band: Expression) -> Expression:
    """Two shortfalls, in thresholds. One rises from 0 at the band's edge, and one without bound towards its core.

    So μ is 1 before W is too ill-conditioned for the first stage, and does not jump where the rank is lost.
    """
    outer = DEPTH * ca.fmax(band - least, 0) / ca.fmax(band, TINY)
    return ca.vertcat(outer, ca.fmax(INNER * band - least, 0) / ca.fmax(least - CORE * band, NEAREST * band + TINY))

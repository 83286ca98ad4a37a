"""Whether a small error dies away, by the poles of the linear loop."""

from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.simulation.modes import Modes
from xacta.simulation.winches import Response


class Linear(NamedTuple):
    """A robot at one pose. What belongs to a cable has one entry a cable, and winches are as the cable feels them."""

    M: Array
    W: Array
    compliance: Array  # m/N
    winch_mass: Array  # kg
    winch_damping: Array  # N·s/m


ROUNDING = 1e-9
UNIT_MASS = Linear(np.eye(1), np.eye(1), np.zeros(1), np.zeros(1), np.zeros(1))


def is_stable(
    bandwidth: float,
    period: float,
    response: Response,
    plant: Linear = UNIT_MASS,
    believed: Linear = UNIT_MASS,
    retardation: float | None = None,
    modes: Modes | None = None,
) -> bool:
    """With a `retardation`, torques drive the plant's elastic cables. With `modes`, the feedback is from encoders.

    Each signal below is the matrix that gives it from the state. `wound` is the cable that the winches have pulled in.
    """
    from scipy.linalg import expm

    if not bandwidth:
        return True
    (dof, cables), W = plant.W.shape, plant.W
    sizes = [dof] * 3 + [cables] * 7
    state = np.eye(sum(sizes))
    x, v, filtered, wound, winding, lagged, ringing, ringing_rate, held, last = np.split(state, np.cumsum(sizes[:-1]))
    source = ringing if response.resonance else held
    pull = lagged if response.lag else source

    rates, kept = [(x, v)], [x, v]
    if response.lag:
        rates, kept = [*rates, (lagged, (source - lagged) / response.lag)], [*kept, lagged]
    if response.resonance:
        swing = np.tensordot(response.oscillator()[1], [ringing, ringing_rate, held], 1)
        rates, kept = [*rates, (ringing, ringing_rate), (ringing_rate, swing)], [*kept, ringing, ringing_rate]
    if retardation is None:
        tension, wound = pull, W.T @ x + plant.compliance[:, None] * pull
    else:
        tension = (wound - W.T @ x + retardation * (winding - W.T @ v)) / plant.compliance[:, None]
        net = pull - tension - plant.winch_damping[:, None] * winding
        rates, kept = [*rates, (wound, winding), (winding, net / plant.winch_mass[:, None])], [*kept, wound, winding]
    rates.append((v, np.linalg.solve(plant.M, W @ tension)))

    sampled = [(each, each) for each in kept]
    if modes is None:
        acceleration, speed = -(bandwidth**2) * x - 2 * bandwidth * v, W.T @ v
    else:
        proportional, derivative, taken = modes.gains(period)
        error = -np.linalg.pinv(W.T) @ (wound - believed.compliance[:, None] * last)
        change = taken @ (error - filtered)
        acceleration, speed = proportional @ error + derivative @ change / period, 0 * held
        sampled.append((filtered, filtered + change))
    command = np.linalg.pinv(W) @ believed.M @ acceleration
    forward = believed.winch_mass[:, None] * W.T @ acceleration + believed.winch_damping[:, None] * speed
    sampled += [(last, command), (held, command + (retardation is not None) * forward)]

    flow, sampling = (sum(signal.T @ value for signal, value in pairs) for pairs in (rates, sampled))
    step = expm(flow * period) @ sampling
    return bool(np.isfinite(step).all() and np.abs(np.linalg.eigvals(step)).max() < 1 + ROUNDING)

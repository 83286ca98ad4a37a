"""The feedback law, and what its sensors add to the truth."""

import numpy as np

from xacta.arrays import Array
from xacta.simulation.winches import Response

VELOCITY_FILTER = 10  # bandwidths: the cut-off of the differentiator through which noise reaches the velocity


def gains(bandwidth: float) -> tuple[float, float]:
    """The proportional and the derivative gain, in 1/s² and 1/s, for critical damping at `bandwidth` rad/s."""
    return bandwidth**2, 2 * bandwidth


def sensor_noise(size: Array, count: int, period: float, bandwidth: float, seed: int) -> tuple[Array, Array]:
    """White noise on the pose, and the noise on the velocity that its filtered differences give. One row a step."""
    pose = size * np.random.default_rng(seed).standard_normal((count, len(size)))
    if not size.any():
        return pose, pose
    from scipy.signal import lfilter

    kept = np.exp(-VELOCITY_FILTER * bandwidth * period)
    return pose, lfilter([1 - kept], [1, -kept], np.diff(pose, axis=0, prepend=pose[:1]) / period, axis=0)


def is_stable(bandwidth: float, period: float, response: Response) -> bool:
    """Whether a small error in one coordinate dies away, under this control period and with these winches.

    The states are the error, its rate, the lag's output, the resonance's two, and the command, which is held.
    """
    from scipy.linalg import expm

    if not bandwidth:
        return True
    rates, source = np.zeros((6, 6)), 3 if response.resonance else 5
    rates[0, 1], rates[3:, 3:] = 1, response.oscillator()
    if response.lag:
        rates[2, [2, source]] = -1 / response.lag, 1 / response.lag
    rates[1, 2 if response.lag else source] = 1
    sampling = np.eye(6)
    sampling[5] = [*(-gain for gain in gains(bandwidth)), 0, 0, 0, 0]
    used = [0, 1] + [2] * bool(response.lag) + [3, 4] * bool(response.resonance)
    step = (expm(rates * period) @ sampling)[np.ix_(used, used)]
    return bool(np.isfinite(step).all() and np.abs(np.linalg.eigvals(step)).max() < 1 + 1e-9)

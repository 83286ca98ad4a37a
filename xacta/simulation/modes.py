"""The platform's vibrations on its cables, and the feedback that encoders allow in each.

An encoder sees the platform through a spring. Above the frequency at which the platform rings on that spring, it sees
mostly the stretch, and feedback on it is unstable. So each mode's bandwidth stays well below that mode's frequency.
"""

from typing import NamedTuple

import numpy as np

from xacta.arrays import Array

VELOCITY_FILTER = 10  # bandwidths: the cut-off of the differentiator that gives the velocity
SHARE_OF_RESONANCE = 1 / 6  # the filtered PD term has a gain of 21 bandwidths², and 21 / 6² is safely below 1


class Modes(NamedTuple):
    """At one pose, or at a stack of them. `shapes` has one column a mode."""

    bandwidths: Array
    shapes: Array

    @classmethod
    def of(cls, M: Array, W: Array, stiffness: Array, bandwidth: float) -> "Modes":
        """From the mass matrix, the wrench matrix and each cable's stiffness in N/m."""
        root = np.linalg.inv(np.linalg.cholesky(M))
        scaled = root @ W
        squares, shapes = np.linalg.eigh(scaled * stiffness[..., None, :] @ scaled.swapaxes(-1, -2))
        allowed = SHARE_OF_RESONANCE * np.sqrt(np.maximum(squares, 0))
        return cls(np.minimum(allowed, bandwidth), root.swapaxes(-1, -2) @ shapes)

    def gains(self, period: float) -> tuple[Array, Array, Array]:
        """The proportional and the derivative gain, and the share of its input that the filter takes in a period."""
        omega, inverse = self.bandwidths[..., None, :], np.linalg.inv(self.shapes)
        taken = -np.expm1(-VELOCITY_FILTER * omega * period)
        return self.shapes * omega**2 @ inverse, self.shapes * 2 * omega @ inverse, self.shapes * taken @ inverse

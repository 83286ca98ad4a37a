"""What forward kinematics returns."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from xacta.arrays import Array


class Fit(IntEnum):
    """The outcome of forward kinematics. The exported C uses the same numbers.

    Attributes:
        FOUND: The pose fits each working cable's length to within `max_residual`.
        MISFIT: No pose that was found fits so well. A cable may be slack or slipping, and the residual shows it.
        AMBIGUOUS: Several poses fit, or only one that the cables cannot hold. A guess decides.
        SINGULAR: The lengths leave a direction of motion open, or ry is so near ±90° that the angles are.
        TOO_FEW_CABLES: Fewer cables work than there are degrees of freedom.
        MAX_ITERATIONS: The search stopped at its cap.
        BAD_INPUT: A working cable's reading is NaN or infinite, or gives a length or a drum that is not above 0.
    """

    FOUND = 0
    MISFIT = 1
    AMBIGUOUS = 2
    SINGULAR = 3
    TOO_FEW_CABLES = 4
    MAX_ITERATIONS = 5
    BAD_INPUT = 6


@dataclass(frozen=True, eq=False, repr=False)
class Location:
    """Where the platform is, for one set of lengths or with one row a sample. It is true if all of it is `ok`.

    Attributes:
        pose: In the robot's coordinates, in m and rad. It is NaN unless the status is `FOUND` or `MISFIT`.
        velocity: Its time derivative. It is NaN if no speeds were given.
        residual: In m, each cable's length less that at the pose. A slack cable has a positive one, and a lost one 0.
        status: A `Fit`, or an array of their numbers.
        iterations: How many it took.
    """

    pose: Array
    velocity: Array
    residual: Array
    status: Any
    iterations: Any

    @property
    def ok(self) -> Any:
        """Whether the status is `FOUND`. Check it before you use a pose."""
        return self.status == Fit.FOUND

    def __bool__(self) -> bool:
        return bool(np.all(self.ok))

    def __repr__(self) -> str:
        if self.pose.ndim == 1:
            return f"Location({self.status.name}, pose={np.round(self.pose, 6) + 0.0})"
        counts = (f", {count} {Fit(k).name}" for k, count in enumerate(np.bincount(self.status)) if count)
        return f"Location({len(self.pose)} samples{''.join(counts)})"

"""Steps in the tensions: the largest, those that no winch could follow, and chatter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array

SHARE, WINDOW = 0.02, 1e-3  # a change of more than this share of the tension range within this many s is a jump
LARGE, ISOLATED = 0.1, 8  # between slower samples, so is this share if it is this many times the steps around it
CHATTER, REVERSALS = 0.01, 10  # so many steps of this share of the range, each against the last, within a second


@dataclass(frozen=True)
class Step:
    """The change of one cable's tension on the way to a sample."""

    cable: int
    sample: int
    size: float  # N
    duration: float  # s


@dataclass(frozen=True)
class Steps:
    """A cable's own step as it is lost or comes back is no step here: nothing can smooth it."""

    largest: Step | None
    largest_jump: Step | None
    jumps: NDArray[np.bool_]  # the samples at which a jump ends
    chatter: Step | None  # the largest step of any cable that keeps reversing

    @classmethod
    def of(
        cls,
        t: Array,
        tension: Array,
        active: NDArray[np.bool_],
        follows: NDArray[np.bool_],
        span: Array,
        max_rate: Array,
    ) -> "Steps":
        """`follows` marks each sample that comes straight after the one before. What `max_rate` allows is no jump."""
        jumps, steps, jumped, chatter = np.zeros(len(t), dtype=bool), [], [], []
        lag = (
            min(max(1, int(WINDOW / np.median(np.diff(t)[follows[1:]]) + 1e-6)), len(t) - 1) if follows[1:].any() else 0
        )
        for cable in range(tension.shape[1]) if lag else ():
            column, cuts = tension[:, cable].copy(), ~follows | np.diff(active[:, cable], prepend=active[0, cable])
            stretch = np.cumsum(cuts, dtype=np.int32) if cuts[1:].any() else None
            size = _changes(column, stretch, 1)
            steps.append(_step(cable, t, size, 1))
            if steps[-1].size * lag <= min(CHATTER, SHARE) * span[cable]:
                continue  # as in most runs, the steps add up to no jump
            if (size := _reversals(t, column, size, span[cable])).any():
                chatter.append(_step(cable, t, size, 1))
            size = _changes(column, stretch, lag)
            found = size > SHARE * span[cable] * np.maximum((t[lag:] - t[:-lag]) / WINDOW, 1)
            large, around = np.flatnonzero(size > LARGE * span[cable]), np.pad(size, 2, constant_values=np.inf)
            found[large] |= size[large] > ISOLATED * np.maximum(around[large], around[large + 4])
            if max_rate[cable] < np.inf:
                found &= size > (1 + 1e-9) * max_rate[cable] * (t[lag:] - t[:-lag])
            if found.any():
                jumps[lag:] |= found
                jumped.append(_step(cable, t, size * found, lag))
        largest = [max(each, key=lambda step: step.size, default=None) for each in (steps, jumped, chatter)]
        return cls(largest[0], largest[1], jumps, largest[2])

    @property
    def jump_count(self) -> int:
        """Jumps at neighbouring samples count as one."""
        return int((self.jumps[1:] & ~self.jumps[:-1]).sum())


def _changes(tension: Array, stretch: NDArray[np.int32] | None, lag: int) -> Array:
    """The size of each change over `lag` samples. Across two stretches it is 0."""
    size = np.abs(tension[lag:] - tension[:-lag])
    return size if stretch is None else np.where(stretch[lag:] == stretch[:-lag], size, 0)


def _reversals(t: Array, tension: Array, size: Array, span: float) -> Array:
    """The `size` of each large step that undoes the large step before it, where many such come close together."""
    large = np.flatnonzero(size > CHATTER * span)
    rises, sizes = tension[large + 1] > tension[large], np.zeros_like(size)
    turns = large[1:][rises[1:] != rises[:-1]]
    if len(turns) > REVERSALS:
        crowded = turns[REVERSALS:][t[turns[REVERSALS:]] - t[turns[:-REVERSALS]] <= 1]
        sizes[crowded] = size[crowded]
    return sizes


def _step(cable: int, t: Array, sizes: Array, lag: int) -> Step:
    start = int(sizes.argmax())
    return Step(cable, start + lag, float(sizes[start]), float(t[start + lag] - t[start]))

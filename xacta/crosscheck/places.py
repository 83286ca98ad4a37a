"""Where the samples of a cross-check lie, and what the cables are called, in the words of a report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows

MOST_LISTED = 4  # stretches


@dataclass(frozen=True, eq=False)
class Places:
    """Samples have times in s, or poses in m and rad, or only their `numbers`, counted from 0 before any thinning."""

    title: str
    cable_names: tuple[str, ...]
    numbers: NDArray[np.int64]
    t: Array | None = None
    poses: Array | None = None
    coordinates: tuple[str, ...] = ()

    def picked(self, rows: Rows) -> "Places":
        t, poses = (None if each is None else each[rows] for each in (self.t, self.poses))
        return replace(self, numbers=self.numbers[rows], t=t, poses=poses)

    def at(self, sample: int) -> str:
        if self.poses is not None:
            pose = zip(self.coordinates, self.poses[sample], strict=True)
            return f"at the pose {', '.join(f'{name}={value:.6g}' for name, value in pose)}"
        return f"at sample {self.numbers[sample]}" if self.t is None else f"at {self.t[sample]:.10g} s"

    def during(self, samples: NDArray[np.int64]) -> str:
        """The stretches that these rising samples make, or the box around their poses."""
        if len(samples) == 1:
            return self.at(samples[0])
        if self.poses is not None:
            box = zip(self.coordinates, self.poses[samples].min(axis=0), self.poses[samples].max(axis=0), strict=True)
            return "within " + ", ".join(f"{name}={low:.3g}…{high:.3g}" for name, low, high in box)
        marks = self.numbers if self.t is None else self.t
        stretches = np.split(marks[samples], np.flatnonzero(np.diff(samples) > 1) + 1)
        spans = [f"{each[0]:.10g}" + f" to {each[-1]:.10g}" * (len(each) > 1) for each in stretches[:MOST_LISTED]]
        more = f", and in {len(stretches) - MOST_LISTED:,} more stretches" * (len(stretches) > MOST_LISTED)
        return (f"at samples {listed(spans)}" if self.t is None else f"at {listed(f'{s} s' for s in spans)}") + more

    def cables(self, indices: Sequence[int]) -> str:
        if len(indices) == len(self.cable_names) > 2:
            return "all cables"
        return f"cable{'s' * (len(indices) > 1)} {listed(self.cable_names[cable] for cable in indices)}"


def listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

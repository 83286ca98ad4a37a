"""What a study knows of its samples, whichever method runs over them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, as_count
from xacta.engine.feasibility import outside_along
from xacta.engine.series import Series
from xacta.engine.specification import Specification
from xacta.mechanics.trajectory import positive


@dataclass(frozen=True, eq=False)
class Workload:
    """The samples' times, which of them lie outside the workspace, and how they are to be measured."""

    t: Array
    outside: NDArray[np.bool_]
    breaks: list[int]  # the samples at which a cable is lost or comes back, or a parameter steps
    cutoff: float
    runs: int
    title: str  # the robot, the trajectory and any lost cable

    @classmethod
    def of(cls, specification: Specification, series: Series, cutoff: float, runs: int) -> "Workload":
        cutoff, runs = positive("cutoff", cutoff), as_count("runs", runs)
        outside = outside_along(specification, series, np.arange(len(series.t)))
        active = series.active()
        breaks = np.flatnonzero(np.diff(active, axis=0).any(axis=1) | series.steps(specification)[1:]) + 1
        lost = [name for name, works in zip(series.cable_names, active.T, strict=True) if not works.all()]
        title = series.title + "".join(f", cable {name} lost" for name in lost)
        return cls(series.t, outside, breaks.tolist(), cutoff, runs, title)

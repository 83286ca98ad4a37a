"""A model as another tool gives it: in three dimensions, and perhaps with gaps that the user must fill."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.mechanics.names import MOTIONS


@dataclass
class ForeignCable:
    name: str
    anchor: Array
    attachment: Array
    min_tension: float | None
    max_tension: float | None
    pulley: tuple[float, Array] | None = None  # radius and axis
    axial_stiffness: float | None = None
    winch: dict[str, float] = field(default_factory=dict)  # some keys of a robot file's `winch`


@dataclass
class ForeignModel:
    tool: str
    files: list[Path]
    name: str
    motion: str
    axes: tuple[int, ...]  # which of the tool's axes become our x, y and perhaps z
    mass: float | None
    center_of_mass: Array
    inertia: Array | None  # 3 × 3, about the centre of mass
    cables: list[ForeignCable]
    gravity: Array = field(default_factory=lambda: np.array([0.0, 0.0, -9.81]))
    uses_pulleys: bool = True  # unless the user says otherwise
    needs_center: bool = False  # it has no pose of its own, so one is looked for
    sources: dict[str, str] = field(default_factory=dict)  # where a value came from, if that is not plain
    placeholders: set[str] = field(default_factory=set)  # values that the tool writes for any robot
    notes: list[str] = field(default_factory=list)
    trajectories: dict[str, dict[str, Any]] = field(default_factory=dict)  # as trajectory files
    refused: dict[str, str] = field(default_factory=dict)  # trajectories, each with the reason

    def add_rest(self, name: str, description: str, pose: Array) -> None:
        """A trajectory of one second at rest, so that every model has something to solve."""
        path = dict(zip(MOTIONS[self.motion], pose, strict=False))
        self.trajectories.setdefault(name, {"description": description, "duration": 1, "rate": 100, "path": path})

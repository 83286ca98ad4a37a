"""A log in other axes than the robot's, or with another origin."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.mechanics.names import POSITIONS
from xacta.mechanics.orientations import OUR_CONVENTION, quaternions_of

VECTOR = re.compile(r"([vafm]?|anchor_\d+_)[xyz]")


@dataclass(frozen=True)
class Frame:
    """`axes` renames the axes of the world and of the platform alike. Then the log's world is put at `pose` in ours."""

    axes: Array  # our x, y and z in the log's, one a row
    pose: Array  # x y z rx ry rz

    @property
    def turns(self) -> bool:
        return bool(self.pose[3:].any() or not np.array_equal(self.axes, np.eye(3)))

    def vectors(self, values: dict[str, Array]) -> dict[str, Array]:
        """Positions, their rates, loads and anchors in our frame. Other values stay."""
        if not (self.turns or self.pose.any()):
            return values
        matrix = self._rotation().as_matrix().round(15) @ self.axes
        ours = {name: each for name, each in values.items() if not VECTOR.fullmatch(name)}
        for stem in dict.fromkeys(found[1] for name in values if (found := VECTOR.fullmatch(name))):
            for axis, row, origin in zip(POSITIONS, matrix, self.pose, strict=False):
                terms = {stem + each: weight for each, weight in zip(POSITIONS, row, strict=True) if weight}
                if not (given := terms.keys() & values.keys()):
                    continue
                if (lacking := terms.keys() - given) and stem not in ("f", "m"):
                    raise InputError(f"the frame mixes {min(given)} with {min(lacking)}, which the table lacks")
                sign = np.linalg.det(self.axes) if stem == "m" else 1  # a moment's sense follows the axes' handedness
                offset = 0.0 if stem in ("v", "a", "f", "m") else origin
                ours[stem + axis] = offset + np.sum(
                    [sign * terms[name] * values[name] for name in sorted(given)], axis=0
                )
        return ours

    def quaternions(self, quaternions: Array) -> Array:
        renamed = np.c_[quaternions[:, :3] @ self.axes.T * np.linalg.det(self.axes), quaternions[:, 3]]
        if not self.pose[3:].any():
            return np.asarray(renamed)
        turn = self._rotation()
        return np.asarray((turn * turn.from_quat(renamed)).as_quat())

    def _rotation(self) -> Any:
        from scipy.spatial.transform import Rotation

        return Rotation.from_quat(quaternions_of(self.pose[3:], OUR_CONVENTION))

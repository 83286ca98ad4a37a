"""The names of what changes along a trajectory, and the coordinates that each kind of robot has."""

import re
from collections.abc import Sequence

from xacta.errors import InputError, unknown

POSITIONS = ("x", "y", "z")
ANGLES = ("rx", "ry", "rz")
COORDINATES = POSITIONS + ANGLES
LOADS = dict(zip(COORDINATES, ("fx", "fy", "fz", "mx", "my", "mz"), strict=True))  # the external wrench
MOTIONS = {
    "spatial": COORDINATES,
    "planar": ("x", "y", "rz"),
    "point-3d": POSITIONS,
    "point-2d": ("x", "y"),
}
ANCHOR = re.compile(r"anchor_([1-9][0-9]{0,3})_([xyz])")


def anchor_names(cables: int, dimension: int) -> list[str]:
    """`anchor_1_x`, `anchor_1_y`, …: cable by cable, counted from 1."""
    return [f"anchor_{cable + 1}_{axis}" for cable in range(cables) for axis in POSITIONS[:dimension]]


def coordinate_names(count: int, given: Sequence[str] | None) -> tuple[str, ...]:
    """Check the names of `count` coordinates. Two, three and six are x y, x y z and all, unless named."""
    if given is None:
        if count not in (2, 3, 6):
            raise InputError(
                f"a pose has 2 (x y), 3 (x y z) or 6 (x y z rx ry rz) numbers, got {count};"
                " name any other choice with `coordinates`"
            )
        return COORDINATES[:count]
    for name in given:
        if name not in COORDINATES:
            raise InputError(unknown("coordinate", str(name), COORDINATES))
    if not 0 < count == len(given) == len(set(given)):
        raise InputError(f"coordinates must be {count} different names, one a column, got {list(given)}")
    return tuple(given)

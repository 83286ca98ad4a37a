"""CASPR's joints that leave one body free, and how their coordinates become ours."""

from typing import NamedTuple


class Joint(NamedTuple):
    motion: str
    axes: tuple[int, ...]  # CASPR's axes that become our x, y and perhaps z
    signs: tuple[int, ...]  # from its coordinates to ours; none if they are of another kind
    note: str = ""


JOINTS = {
    "SPATIAL_EULER_XYZ": Joint("spatial", (0, 1, 2), (1,) * 6),
    "SPATIAL_QUATERNION": Joint("spatial", (0, 1, 2), (), "Orientations are now the angles rx, ry, rz."),
    "T_XYZ": Joint("point-3d", (0, 1, 2), (1, 1, 1)),
    "PLANAR_XY": Joint("planar", (0, 1), (1, 1, 1)),
    "PLANAR_YZ": Joint("planar", (1, 2), (1, 1, 1), "CASPR's y and z are now x and y; rz is its angle."),
    # Seen with x to the right and z up, CASPR's turn about y is clockwise.
    "PLANAR_XZ": Joint("planar", (0, 2), (1, 1, -1), "CASPR's z is now y; rz is minus its angle."),
    "P_XY": Joint("point-2d", (0, 1), (1, 1)),
    "P_XZ": Joint("point-2d", (0, 2), (1, 1), "CASPR's z is now y."),
}

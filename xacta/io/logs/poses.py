"""From a table's own orientation and axes to ours."""

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.io.logs.layout import Layout
from xacta.io.logs.request import Request
from xacta.io.logs.selection import ANGLE_RATES, ORIENTATION
from xacta.io.logs.titles import QUATERNION, TURNS
from xacta.io.table import Table
from xacta.mechanics import orientations
from xacta.mechanics.names import ANGLES
from xacta.mechanics.orientations import OUR_CONVENTION

UNIT_LENGTH = 0.02  # how far rounding may take a quaternion's length from 1
AGREEMENT = 0.02  # rad by which two forms of one orientation may differ


def our_values(table: Table, layout: Layout, request: Request) -> dict[str, Array]:
    """The table's values, in the robot's frame and with the orientation as rx, ry and rz."""
    frame = request.its_frame
    values = frame.vectors({name: each for name, each in table.values.items() if name not in ORIENTATION})
    given = [name for name in ORIENTATION if name in table.values]
    if not given:
        return values
    convention = request.orientation or layout.convention
    quaternions = _quaternions(table) if "qw" in given else None
    if angles := [name for name in given if name not in QUATERNION]:
        if convention is None or (angles[-1] in TURNS and request.orientation is None):
            raise InputError(
                f"columns {_titles(table, angles)}: orientations come in many conventions. Name theirs, as in"
                " --columns orientation=intrinsic-xyz, or export quaternions."
            )
        ordered = _ordered(table, angles, convention)
        is_ours = convention == OUR_CONVENTION and not frame.turns and angles[0] in ANGLES
        if quaternions is not None:
            _check_agreement(table, given, quaternions, orientations.quaternions_of(ordered, convention))
        if is_ours:
            return values | {name: table.values[name] for name in angles}
        if layout.assumes_convention and request.orientation is None and (np.abs(ordered).max(axis=0) > 1e-6).sum() > 1:
            layout.doubts.append(
                f"the columns {_titles(table, angles)} are read as a rotation vector, Vicon's helical form. Confirm"
                " that with --columns orientation=rotvec, or name another convention."
            )
        quaternions = orientations.quaternions_of(ordered, convention)
    assert quaternions is not None
    if rates := [name for name in ANGLE_RATES if name in table.values]:
        raise InputError(
            f"columns {_titles(table, rates)}: rates of angles go only with our own rx, ry and rz. Leave them out,"
            f" as in --columns {','.join(f'ignore={table.header.columns[name].index + 1}' for name in rates)}, and the"
            " orientations give them."
        )
    converted = orientations.our_angles(frame.quaternions(quaternions) if frame.turns else quaternions)
    if (row := orientations.first_singular(converted)) is not None:
        raise InputError(
            f"row {table.rows[row]}, columns {_titles(table, given)}: {orientations.singular(converted[row, 1])}"
        )
    return values | dict(zip(ANGLES, converted.T, strict=True))


def _titles(table: Table, names: list[str]) -> str:
    return ", ".join(repr(table.header.columns[name].title) for name in names)


def _stack(table: Table, names: tuple[str, ...]) -> Array:
    return np.column_stack([table.values.get(name, np.zeros(len(table.rows))) for name in names])


def _quaternions(table: Table) -> Array:
    quaternions = _stack(table, QUATERNION)
    lengths = np.hypot.reduce(quaternions, axis=1)
    for k in np.flatnonzero(np.abs(lengths - 1) > UNIT_LENGTH)[:1]:
        titles = _titles(table, [name for name in QUATERNION if name in table.values])
        raise InputError(
            f"row {table.rows[k]}, columns {titles}: a quaternion has length 1, got {lengths[k]:.4g}. If tracking was"
            " lost there, remove the row; if these are no quaternion, name the right columns."
        )
    return quaternions


def _ordered(table: Table, names: list[str], convention: str) -> Array:
    """The angles in the order in which the convention lists its axes. Of rx, ry and rz, a missing one is 0."""
    axes = "xyz" if convention == orientations.ROTATION_VECTOR else convention[-3:]
    if names == list(TURNS):
        return _stack(table, TURNS)
    if names[-1] in TURNS or len(set(axes)) < 3:
        found = sorted(table.header.columns[name].index for name in names)
        raise InputError(
            f"columns {_titles(table, names)}: say which angle is which in {convention}, as in --columns"
            f" {','.join(f'{turn}={index + 1}' for turn, index in zip(TURNS, found, strict=False))}"
        )
    return _stack(table, tuple(f"r{axis}" for axis in axes))


def _check_agreement(table: Table, names: list[str], first: Array, second: Array) -> None:
    apart = orientations.angles_between(first, second)
    for k in np.flatnonzero(apart > AGREEMENT)[:1]:
        raise InputError(
            f"row {table.rows[k]}, columns {_titles(table, names)}: the angles and the quaternion differ by"
            f" {np.degrees(apart[k]):.3g}°. Choose one, as in --columns qw={table.header.columns['qw'].index + 1}"
        )

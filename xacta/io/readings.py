"""A log of what the winches measure: lengths or motor angles, and perhaps their rates and the tensions."""

import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.errors import FileError
from xacta.io.header import Vocabulary, plain
from xacta.io.logs.titles import TIME
from xacta.io.table import read_table
from xacta.mechanics import Robot
from xacta.mechanics.names import anchor_names

QUANTITIES = {  # each with its kind of unit, and the plain words for it
    "motor_angle": ("angle", "motorangle angle theta θ"),
    "unstretched_length": ("length", "unstretchedlength unstretched"),
    "length": ("length", "length cablelength l"),
    "motor_speed": ("angular velocity", "motorspeed omega ω"),
    "speed": ("velocity", "speed cablespeed"),
    "tension": ("force", "tension tau τ force"),
}
NUMBERED = re.compile(r"(\D+)0*([0-9]{1,4})")


class Readings(NamedTuple):
    t: Array | None
    values: dict[str, Array]  # by quantity, with one row a sample; NaN where a cell is empty
    anchors: Array | None


def read_readings(path: str | PathLike[str], robot: Robot) -> Readings:
    """A column's title is a quantity and its cable's number, counted from 1, or its name."""
    table = read_table(Path(path), _vocabulary(robot), "t, motor_angle_1, motor_angle_2, …", finite=False)
    values = {}
    for quantity in QUANTITIES:
        found = [name for name in table.values if name.rpartition("_")[0] == quantity]
        wanted = [f"{quantity}_{cable + 1}" for cable in range(robot.cables)]
        if found and set(found) != set(wanted):
            titles = ", ".join(table.header.columns[name].title for name in found)
            expected = f"{wanted[0]} to {wanted[-1]}, counted from 1"
            raise FileError(f"{path}: expected the columns {expected}; row {table.header.row} has {titles}")
        if found:
            values[quantity] = np.column_stack([table.values[name] for name in wanted])
    if values.keys().isdisjoint(("motor_angle", "unstretched_length", "length")):
        raise FileError(
            f"{path}: row {table.header.row} has no columns length_1, unstretched_length_1 or motor_angle_1, …"
        )
    names, anchors = anchor_names(robot.cables, robot.dimension), None
    if not table.values.keys().isdisjoint(names):
        columns = (table.values.get(name, own) for name, own in zip(names, robot.anchors.ravel(), strict=True))
        anchors = np.column_stack(np.broadcast_arrays(*columns)).reshape(-1, *robot.anchors.shape)
    return Readings(table.values.get("t"), values, anchors)


def _vocabulary(robot: Robot) -> Vocabulary:
    words = {word: (quantity, kind) for quantity, (kind, listed) in QUANTITIES.items() for word in listed.split()}
    names = [plain(name) for name in robot.cable_names]
    known = {plain(name): (name, "length") for name in anchor_names(robot.cables, robot.dimension)} | TIME
    for number, name in enumerate(names, start=1):
        if names.count(name) == 1 and name and not name.isdecimal():
            known = {word + name: (f"{each}_{number}", kind) for word, (each, kind) in words.items()} | known

    def vocabulary(word: str) -> tuple[str, str] | None:
        if (numbered := NUMBERED.fullmatch(word)) and numbered[1] in words:
            quantity, kind = words[numbered[1]]
            return f"{quantity}_{numbered[2]}", kind
        return known.get(word)

    return vocabulary

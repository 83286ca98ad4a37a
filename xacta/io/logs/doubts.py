"""Columns that were read, but whose numbers suggest that they mean something else."""

import math
import re

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError
from xacta.io.header import bare, cite
from xacta.io.lines import flag
from xacta.io.logs.titles import TURNS
from xacta.io.table import Table
from xacta.mechanics.names import ANGLES, COORDINATES
from xacta.mechanics.recorded import ENOUGH_ROWS, contradicts

LONG_STEPS = ((0.9, 200.0), (0.2, 2000.0))  # a step and a duration, in s, that together suggest milliseconds
LONG_DATED_STEP = 10.0  # s
SHORT_STEP = 2e-6  # s
DAYS = ((36_526, 73_050), (730_486, 767_011))  # the years 2000 to 2100, in Excel and in MATLAB's datenum
DAY_STEP = 2e-5  # days, which is 1.7 s


def doubt_times(table: Table, times: Array) -> list[str]:
    column = table.header.columns["t"]
    if len(times) < 3 or column.index < 0:
        return []

    def unit(name: str) -> str:
        return flag(f"t={column.index + 1}[{name}]")

    step, span = float(np.median(np.diff(times))), times[-1] - times[0]
    read = f"column {column.title!r} is read as steps of {step:.3g} s over {span:.3g} s."
    if not column.unit and step < DAY_STEP and any(first <= times[0] <= last for first, last in DAYS):
        raise InputError(
            f"{read} Does it count days, as the dates of Excel and MATLAB do? Then say {unit('days')}, and"
            f" otherwise {unit('s')}"
        )
    if step < SHORT_STEP:
        return [f"{read} Check its unit" + ("." if column.unit else f", and state it, as in {unit('s')}")]
    is_long = step >= LONG_DATED_STEP if table.is_dated else any(step >= a and span >= b for a, b in LONG_STEPS)
    if column.unit or not is_long:
        return []
    likely, word = ("ns", "nano") if step >= 1e5 else ("us", "micro") if step >= 900 else ("ms", "milli")
    cause = "Does it count from the machine's start, not from 1970?" if table.is_dated else f"Is it in {word}seconds?"
    return [f"{read} {cause} Give its unit in the header, or as in {unit(likely)}; [s] ends this warning."]


def doubt_angles(table: Table) -> list[str]:
    doubts = []
    for name in (name for name in (*ANGLES, *TURNS) if name in table.values):
        column, largest = table.header.columns[name], np.abs(table.values[name]).max()
        if not column.unit and largest > 2 * math.pi:
            doubts.append(
                f"{column.title} reaches {largest:g} and is read as radians. Write `{column.title} [deg]` or"
                f" `{column.title} [rad]` in the header, or say {flag(f'{name}={column.index + 1}[deg]')}"
            )
    return doubts


def doubt_velocities(table: Table, times: Array, named: set[str]) -> list[str]:
    """`xd` and `x_d` are the velocity to some and the desired x to others. The numbers must bear the first out."""
    doubts = []
    for name in COORDINATES:
        column = table.header.columns.get(f"v{name}")
        if column is None or f"v{name}" in named or not re.fullmatch(rf"{name}d", bare(column.title)):
            continue
        values, rates = table.values[name], table.values[f"v{name}"]
        if not (contradicts(times, values, rates) if len(times) > 1 else rates.any()):
            continue
        cited = cite(table.header, column.index)
        remedy = (
            f"Say {flag(f'{name}={cited}')} to follow it, {flag(f'ignore={cited}')} to leave it out,"
            f" or {flag(f'v{name}={cited}')} if it is the velocity."
        )
        is_subscript = not column.title[len(name)].isalpha()
        if np.linalg.norm(rates - values) < np.linalg.norm(rates) / 2 or (is_subscript and len(times) > ENOUGH_ROWS):
            raise InputError(
                f"column {column.title!r} is not the velocity of {name}; is it the desired {name}? {remedy}"
            )
        if is_subscript:
            doubts.append(
                f"column {column.title!r} is read as the velocity of {name}, not as the desired {name}. {remedy}"
            )
    return doubts

"""Seeded logs of `cogiro`, the flaws that real recordings have, and what the reader makes of them."""

import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import xacta
from xacta.arrays import Array

HEADER = "t,x,y,z,qx,qy,qz,qw"
FIRST_ROW = 2
HOME = np.array([0.3, -0.2, 2.0, 0.05, -0.03, 0.1])
REACH = np.array([0.5, 0.5, 0.3, 0.05, 0.05, 0.1])
RATES = (50, 100, 120, 240, 360, 1000)  # Hz
NOISES = (0, 1e-6, 1e-5, 1e-4, 5e-4)  # m and rad
CUTOFF = 5.0  # Hz, for a log with noise
WITHIN = 3.0  # times the most that noise moves the clean log's tensions …
FLOOR = 0.005  # … plus this share of the largest tension
NEARBY = 2  # rows by which a message may miss a place


def _stroke(t: Array, rng: np.random.Generator) -> Array:
    """From rest, 0 to 1 in as little as 0.4 s, and rest again."""
    return np.clip((t - rng.uniform(0.2, 1.2)) / rng.uniform(0.4, 1.5), 0, 1)


MOVES: dict[str, Callable[[Array, np.random.Generator], Array]] = {
    "rest": lambda t, rng: 0 * t,
    "sway": lambda t, rng: np.sin(rng.uniform(0.5, 4) * t + rng.uniform(0, 6)),
    "least jerk": lambda t, rng: np.polyval([6, -15, 10, 0, 0, 0], _stroke(t, rng)),
    "bang-bang": lambda t, rng: np.where((s := _stroke(t, rng)) < 0.5, 2 * s**2, 1 - 2 * (1 - s) ** 2),
    "dead stop": lambda t, rng: _stroke(t, rng) ** 2,
    "shaking": lambda t, rng: 0.3 * np.sin(t) + 0.002 * np.sin(rng.uniform(20, 60) * t),
}


FLAWS = {
    "zeros": "Frames of zeros",
    "empty": "Empty frames",
    "outlier": "Outliers of 1 cm to 10 m",
    "flip": "An orientation flipped by 180°",
    "frozen": "A pose that sticks",
    "gap": "Missing rows",
    "clock": "A clock that jumps",
    "repeat": "Repeated rows",
    "rounded": "Times rounded to 1 ms",
}


class Log(NamedTuple):
    """Each table has the columns of `HEADER`."""

    exact: Array
    noisy: Array
    smooth: float | None


def clean_log(move: str, rng: np.random.Generator) -> Log:
    """One in four is sampled at uneven times, which it states truly."""
    rate, noise = rng.choice(RATES), rng.choice(NOISES)
    t = np.arange(3 * rate) / rate
    t += rng.uniform(0, 0.4 / rate, len(t)) * (rng.random() < 0.25)
    q = HOME + np.outer(MOVES[move](t, rng), REACH * rng.uniform(-1, 1, 6))
    exact, noisy = (
        np.c_[t, each[:, :3], Rotation.from_euler("XYZ", each[:, 3:]).as_quat()]
        for each in (q, q + noise * rng.normal(size=q.shape))
    )
    return Log(exact, noisy, CUTOFF if noise else None)


def plant(flaw: str, table: Array, rng: np.random.Generator) -> tuple[Array, range]:
    """The table with that flaw, and the samples at which it begins and ends. One in five is at an end."""
    table, count = table.copy(), int(rng.choice([1, 1, 2, 3, 8, 30]))
    first = int(rng.choice([1, len(table) - count]) if rng.random() < 0.2 else rng.integers(5, len(table) - 40))
    first -= first == 1 and flaw in ("zeros", "empty", "outlier", "flip")
    rows, step = slice(first, first + count), np.median(np.diff(table[:, 0]))
    match flaw:
        case "zeros":
            table[rows, 1:] = np.r_[np.zeros(6), rng.integers(2)]
        case "empty":
            table[rows, 1:] = np.nan
        case "outlier":
            table[rows, rng.integers(1, 4)] += rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 1)
        case "flip":
            turn = Rotation.from_rotvec(np.pi * np.eye(3)[rng.integers(3)])
            table[rows, 4:] = (Rotation.from_quat(table[rows, 4:]) * turn).as_quat()
        case "frozen":
            table[rows, 1:] = table[first - 1, 1:]
        case "gap":
            table, count = np.delete(table, slice(first, min(first + 4 * count, len(table) - 1)), axis=0), 0
        case "clock":
            table[first:, 0] += rng.choice([-1, 1]) * step * 10 ** rng.uniform(-0.5, 3)
            count = 0
        case "repeat":
            table = np.insert(table, [first] * count, table[first - 1], axis=0)
        case "rounded":
            table[:, 0] = (
                (np.arange(len(table)) * step).round(3) if np.ptp(np.diff(table[:, 0])) < 1e-9 else table[:, 0]
            )
            first, count = 0, len(table)
    return table, range(first, first + count + 1)


@cache
def _distributor() -> xacta.Distributor:
    return xacta.Distributor(xacta.load_robot("cogiro"))


def read(path: Path, table: Array, smooth: float | None) -> tuple[xacta.Trajectory | None, list[str]]:
    """The trajectory, unless it is refused, and all that is said about it."""
    np.savetxt(path, table, fmt="%.12f", delimiter=",", header=HEADER, comments="")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", xacta.XactaWarning)
        try:
            return xacta.load_trajectory(path, smooth=smooth), [str(each.message) for each in said]
        except xacta.XactaError as error:
            return None, [str(error)]


def _tensions(trajectory: xacta.Trajectory, times: Array) -> Array:
    with warnings.catch_warnings(action="ignore", category=xacta.XactaWarning):
        return _distributor().run(trajectory.at(times)).tension


def false_alarms(path: Path, move: str, seed: int) -> list[str]:
    """What is said about a clean log, other than that it is noisy."""
    log = clean_log(move, np.random.default_rng(seed))
    return [message for message in read(path, log.noisy, log.smooth)[1] if "dominates" not in message]


def outcome(path: Path, move: str, flaw: str, seed: int) -> tuple[str, list[str]]:
    """`right` if the tensions are the clean log's within its noise, `named` if a message has the place, or `missed`."""
    rng = np.random.default_rng(seed)
    log = clean_log(move, rng)
    table, place = plant(flaw, log.noisy, rng)
    (exact, _), (clean, _), (flawed, said) = (read(path, each, log.smooth) for each in (log.exact, log.noisy, table))
    if exact is None or clean is None:
        raise RuntimeError(f"a clean log of {move} with the seed {seed} is refused")
    if flawed:  # a flaw of the clock moves the times, and leaves the rows
        times = clean.t if len(flawed) == len(clean) else flawed.t.clip(clean.t[0], clean.t[-1])
        expected = _tensions(clean, times)
        allowed = WITHIN * np.abs(_tensions(exact, times) - expected).max() + FLOOR * expected.max()
        if np.abs(_tensions(flawed, flawed.t) - expected).max() <= allowed:
            return "right", said
    lists = re.findall(r"\brows? ([\d, to]+)", " ".join(said))
    samples = [int(row) - FIRST_ROW for row in re.findall(r"\d+", " ".join(lists))]
    return "named" if any(place.start - NEARBY <= k < place.stop + NEARBY for k in samples) else "missed", said

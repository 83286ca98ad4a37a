"""Find what real recordings suffer from: jumps, lost frames, gaps, and times that are less even than the samples."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.mechanics.names import ANGLES
from xacta.mechanics.recorded import NOISE_FLOOR

Indices = NDArray[np.int64]

FEWEST_ROWS = 10  # in which a flaw stands out
AROUND = 15  # steps that show what is usual at a place
GAP = 5.5  # usual steps
FINE_CLOCK = 2e-6  # s: times with six decimals stay as they are
EVEN = 0.8  # the share of the steps that must be regular, for the others to stand out
JUMP = 6.0  # times the usual roughness, which is 3 σ of white noise
COARSEST = {False: 1e-3, True: 1e-2}  # m and rad: a flicker of up to this may be a sensor's last digit
SLIGHT, IMPOSSIBLE = 0.05, 1000.0  # m/s² or rad/s² that a jump would take
MOST_LOST, LONGEST_LOSS = 10, 0.25  # rows and s that are bridged. A longer excursion may be real


class Jumps(NamedTuple):
    """Step k leads from sample k to k + 1."""

    steps: Indices
    sizes: Array  # one row a step and one column a quantity, in m and rad
    certainty: Array  # above 1, a jump; above 0.5, enough to be the other half of one


def gaps(times: Array) -> Indices:
    """The steps that are far longer than is usual, both around them and in the whole recording."""
    steps = np.diff(times)
    if len(times) < FEWEST_ROWS:
        return np.arange(0)
    return np.flatnonzero(steps > GAP * np.maximum(_median(steps, AROUND), np.median(steps)))


def dropped_frames(times: Array) -> Indices:
    """The steps that pass over a frame or more. Where the others are uneven, it takes a longer step to show that."""
    if len(times) < FEWEST_ROWS:
        return np.arange(0)
    steps = np.diff(times)
    usual = _median(steps, AROUND)
    is_even = np.mean(np.abs(steps / usual - 1) < 0.05) > EVEN
    return np.flatnonzero(steps > (1.5 * usual if is_even else 2 * np.maximum(usual, np.quantile(steps, 0.9))))


def held_frames(times: Array, values: Iterable[Array]) -> tuple[Indices, Indices]:
    """A tracker that loses its body may repeat the last pose, in the midst of a move.

    Returns the samples that repeat it until it catches up, and the step from which it never changes again, if any.
    """
    columns = list(values)
    if len(times) < FEWEST_ROWS or not columns or (moved := _differences(columns, 1)).all():
        return np.arange(0), np.arange(0)
    starts, ends = _runs(moved == 0)
    noise = JUMP * np.median(_differences(columns, 3))
    speed, inside = moved / np.diff(times), (starts > 0) & (ends < len(moved) - 1) & (ends - starts <= MOST_LOST)
    first, last = starts[inside], ends[inside]
    is_held = (speed[last] > 1.4 * np.maximum(speed[first - 1], speed[last + 1])) & (speed[last + 1] > 0)
    is_held &= sum(np.abs(each[last + 2] - each[first - 1]) for each in columns) > np.maximum(noise, COARSEST[False])
    is_held &= (times[last] - times[first] < LONGEST_LOSS) & (np.mean(moved == 0) < 1 - EVEN)
    held = _samples(first + 1, last + 1, is_held)
    final = starts[-1]  # a move that slows down to rest, or a log that rests elsewhere too, is no such stop
    is_dead = ends[-1] == len(moved) and final >= FEWEST_ROWS and (moved[:final] == 0).sum() == len(held)
    is_dead = is_dead and moved[final - 2] > 0.8 * moved[final - 3] and moved[final - 3 : final].sum() > noise / 2
    return held, starts[-1:] if is_dead else np.arange(0)


def jumps(times: Array, values: Mapping[str, Array]) -> Jumps:
    """The steps in which a quantity moves unlike in those on either side, by far more than its roughness there.

    A running median keeps a step and removes a spike. So one over the accelerations, and then one over the velocities
    that those leave unexplained, pass any sudden change of acceleration or of velocity, but none of position.
    """
    found: dict[int, tuple[Indices, Array, Array]] = {}
    if len(times) >= FEWEST_ROWS:
        steps = np.diff(times)
        usual, between = _median(steps, AROUND), (steps[1:] + steps[:-1]) / 2
        for column, (name, each) in enumerate(values.items()):
            change = np.diff(each)
            if name in ANGLES:
                change -= 2 * np.pi * np.round(change / (2 * np.pi))
            acceleration = np.diff(change / steps) / between
            unexplained = np.r_[0, np.cumsum((acceleration - _median(acceleration, 9)) * between)]
            size = (unexplained - _median(unexplained, 5)) * steps
            roughness = np.pad(np.abs(np.diff(acceleration)), 1, "edge") * usual**2
            flicker = np.median(rough) if (rough := roughness[roughness > 1e-9]).size else 0.0
            gross = np.maximum(IMPOSSIBLE * usual**2, 10 * COARSEST[name in ANGLES])  # however rough it is around
            limit = np.maximum(np.minimum(JUMP * _median(roughness, AROUND), gross), _stairs(times, change))
            least = 4 * max(min(flicker, COARSEST[name in ANGLES]), np.median(roughness))
            least = np.minimum(least, np.maximum(gross, 60 * np.quantile(roughness, 0.05)))  # if most rows are flawed
            certainty = np.abs(size) * np.minimum(usual / steps, 1) / np.maximum(limit, least).clip(SLIGHT * usual**2)
            at = np.flatnonzero(certainty > 0.5)
            found[column] = at, size[at], certainty[at]
    every = np.unique(np.concatenate([np.arange(0), *(at for at, _, _ in found.values())]))
    sizes, certainties = np.zeros((2, len(every), len(values)))
    for column, (at, size, certainty) in found.items():
        rows = np.searchsorted(every, at)
        sizes[rows, column], certainties[rows, column] = size, certainty
    return Jumps(every, sizes, certainties.max(axis=1, initial=0))


def _stairs(times: Array, change: Array) -> Array:
    """A bound on the stairs in a move whose sensor is slower than its logger. They are noise, not jumps."""
    starts, ends = _runs(change == 0)
    if (times[ends] - times[starts] < LONGEST_LOSS).sum() < FEWEST_ROWS:
        return np.zeros_like(change)
    stairs = np.flatnonzero(change)
    return np.asarray(np.interp(np.arange(len(change)), stairs, 3 * _median(np.abs(change[stairs]), 9)))


def zeroed_frames(times: Array, values: Iterable[Array]) -> Indices:
    """Short runs of poses that are all 0, and out of reach from both sides. They may be too many to stand out."""
    distance, steps = _differences(values, 0), np.diff(times)
    if len(times) < FEWEST_ROWS or np.all(distance):
        return np.arange(0)
    starts, ends = _runs(np.r_[False, distance[1:-1] == 0, False])
    is_lost = (ends - starts <= MOST_LOST) & (times[ends] - times[starts] <= LONGEST_LOSS)
    reach = np.maximum(IMPOSSIBLE * np.maximum(steps[starts - 1], steps[ends - 1]) ** 2, 100 * COARSEST[False])
    return _samples(starts, ends, is_lost & (np.minimum(distance[starts - 1], distance[ends]) > reach))


def lost_frames(times: Array, found: Jumps, names: Iterable[str]) -> Indices:
    """The samples between a jump and those that soon undo it."""
    turns = 2 * np.pi * np.array([name in ANGLES for name in names])
    lost, first = list[int](), 0
    while first < len(found.steps):
        start, following = found.steps[first], first + 1
        for last in range(first + 1, min(first + MOST_LOST + 1, len(found.steps))):
            end, together = found.steps[last], slice(first, last + 1)
            if end - start > MOST_LOST or times[end] - times[start] > LONGEST_LOSS:
                break
            left = found.sizes[together].sum(axis=0)
            left -= turns * np.round(left / (2 * np.pi))
            is_undone = np.abs(left).max() < 0.4 * np.abs(found.sizes[[first, last]]).max(axis=1).min()
            if is_undone and found.certainty[together].max() > 1:
                lost += range(start + 1, end + 1)
                following = last + 1
                break
        first = following
    return np.array(lost, dtype=np.int64)


def steady_times(times: Array, values: Iterable[Array]) -> tuple[Array, float] | None:
    """Times at a steady rate, and that rate in Hz, if the values show that the samples were taken so.

    They are, where the times were rounded, or noted when each sample arrived. Some frames may be missing.
    """
    steps = np.diff(times)
    if len(times) < 2 * FEWEST_ROWS or (longest := np.quantile(steps, 0.95)) <= 0:
        return None
    period = steps[steps <= 1.5 * longest].mean()
    if period <= 0 or steps.min() < -longest or np.ptp(steps) < 1e-6 * period:
        return None
    single = steps[np.abs(steps - period) < 0.6 * period]
    counts = np.arange(len(times)), np.r_[0, np.cumsum(np.round(steps / (single.mean() if single.size else period)))]
    grids = [(frames, _rate(times, frames)) for frames in counts if frames[-1] > 0]
    for frames, rate in sorted(grids, key=lambda grid: np.ptp(times - grid[0] / grid[1])):
        offsets = times - frames / rate
        if np.ptp(offsets) < FINE_CLOCK:
            break
        if np.ptp(offsets) < 2 * longest and _ignores(values, offsets, frames, rate):
            return times[0] + frames / rate, rate
    return None


def _rate(times: Array, frames: NDArray[np.number]) -> float:
    """That of the best line through the times, with no more digits than they bear out."""
    centred = frames - frames.mean()
    rate = float(centred @ centred / (centred @ (times - times[0])))
    spread = np.ptp(times - frames / rate)
    short = (round(rate, digits) for digits in range(3))
    return next((each for each in short if each > 0 and np.ptp(times - frames / each) <= 1.2 * spread), rate)


def _ignores(values: Iterable[Array], offsets: Array, frames: NDArray[np.number], rate: float) -> bool:
    """Whether the motion lacks the unevenness that these offsets of the times would give it, and that matters.

    A sample that is really taken δ late is v δ further on. Fourth differences show that, without the motion itself.
    """
    unbroken = np.convolve(np.diff(frames) == 1, np.ones(4), "valid") == 4
    uneven = np.diff(offsets, 4)
    if not unbroken.any() or np.mean(np.abs(uneven[unbroken]) > 1e-6 / rate) < 0.1:  # as at one jump of the clock
        return False
    verdicts = []
    for each in values:
        seen, speed = np.diff(each, 4), _median(np.diff(each), AROUND)[1:-2] * rate
        expected, noise = speed * uneven, np.median(np.abs(seen))
        used = unbroken & (np.abs(speed) > noise * rate / 2) & (np.abs(seen) < 10 * (np.abs(expected) + noise) + 1e-12)
        seen, expected = seen[used], expected[used]
        power = expected @ expected
        if len(seen) >= FEWEST_ROWS and power > len(seen) * (3 * NOISE_FLOOR / rate**2) ** 2:
            share, doubt = seen @ expected / power, np.sqrt(seen @ seen / power / len(seen))
            if doubt < 0.1 and seen @ seen < 4 * power:
                verdicts.append(abs(share) < 0.4)
    return bool(verdicts) and all(verdicts)


def _runs(marked: NDArray[np.bool_]) -> Indices:
    """Where each run of marks starts, and where it has ended."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2).T


def _samples(starts: Indices, ends: Indices, chosen: NDArray[np.bool_]) -> Indices:
    return np.concatenate([np.arange(0), *map(np.arange, starts[chosen], ends[chosen])])


def _differences(columns: Iterable[Array], order: int) -> Array:
    return np.asarray(sum(np.abs(np.diff(each, order)) for each in columns))


def _median(values: Array, width: int) -> Array:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, min(width, len(values) - 1 | 1), mode="mirror"))

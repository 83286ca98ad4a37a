"""The one step between a recording, of whatever format, and its curves. It mends what has one meaning, and says so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, warn
from xacta.mechanics import flaws
from xacta.mechanics.flaws import Indices
from xacta.mechanics.names import ANCHOR, ANGLES, COORDINATES, LOADS
from xacta.mechanics.orientations import without_flips
from xacta.mechanics.recorded import Recorded, warn_of_doubts

MOST_LISTED = 5
PASSES = 3  # a large flaw can hide a small one beside it


@dataclass
class Recording:
    """`values` go by our names, such as `x`, `vx`, `ax` and `fz`. `rows` number the samples, as messages name them."""

    subject: str
    times: Array
    values: dict[str, Array]
    rows: Indices
    is_file: bool = True
    clock: str = ""  # where the times stand, for a message
    empty_rows: Sequence[int] = ()  # that had a time but no pose

    def mend_times(self) -> None:
        """Make rounded times even, and drop repeated rows. After that, the times must increase."""
        if len(self.empty_rows):
            self._say(f"left out {name_rows(np.array(self.empty_rows))}, with no pose, as when tracking is lost.")
        if even := flaws.steady_times(self.times, self._places().values()):
            shift = np.abs(even[0] - self.times).max()
            self._say(
                f"the poses were taken at a steady {even[1]:.6g} Hz, but their times are rounded or jitter, by up to"
                f" {1000 * shift:.2g} ms. The steady times are used."
            )
            self.times = even[0]
        repeats = np.flatnonzero(np.diff(self.times) == 0) + 1
        for column in self.values.values():
            repeats = repeats[column[repeats] == column[repeats - 1]]
        if repeats.size:
            self._say(f"left out {self._name(repeats)}, with the same time and values as the row before.")
            self.times, self.rows = np.delete(self.times, repeats), np.delete(self.rows, repeats)
            self.values = {name: np.delete(column, repeats) for name, column in self.values.items()}
        if (back := np.flatnonzero(np.diff(self.times) <= 0)).size:
            k = back[0]
            raise InputError(
                f"{self._name(back[:1] + 1)}{self.clock}: time must increase, but {self.times[k + 1]:.15g} s follows"
                f" {self.times[k]:.15g} s. {self._way_out(back)}{self._steady()}"
            )

    def curves(self, smooth: float | None, is_exact: bool = False) -> list[Recorded]:
        """The curves, which bridge lost frames. `values` are handed over. What `is_exact` is taken as it stands."""
        values = self.values
        if values.keys() >= set(ANGLES) and not any(order + name in values for order in "va" for name in ANGLES):
            values |= zip(ANGLES, without_flips(np.column_stack([values[name] for name in ANGLES])).T, strict=True)
        good, is_sound = (slice(None), True) if is_exact else self._judge()
        times = self.times if isinstance(good, slice) else self.times[good]

        def curve(name: str) -> Recorded:
            columns = [values.pop(order + name)[good] if order + name in values else None for order in ("", "v", "a")]
            return Recorded(name, times, columns, smooth)

        poses = [curve(name) for name in list(values) if name in COORDINATES]
        if is_sound:  # or the jump would pass for noise, which a filter only spreads
            warn_of_doubts(self.subject, poses)
        loads = [
            Recorded(name, self.times, [values.pop(name)], smooth) for name in list(values) if name in LOADS.values()
        ]
        return poses + loads + [curve(name) for name in list(values) if ANCHOR.fullmatch(name)]

    def _judge(self) -> tuple[Indices | slice, bool]:
        """Warn of each kind of flaw. Returns the samples that are not lost, and whether they are free of jumps."""
        places, every = self._places(), np.arange(len(self.times))
        good, gaps = np.delete(every, flaws.zeroed_frames(self.times, places.values())), flaws.gaps(self.times)
        held, dead = flaws.held_frames(self.times[good], (column[good] for column in places.values()))
        good, dead = np.delete(good, held), good[dead]
        for attempt in range(PASSES + 1):
            found = flaws.jumps(self.times[good], {name: column[good] for name, column in places.items()})
            if attempt == PASSES or not (lost := flaws.lost_frames(self.times[good], found, places)).size:
                break
            good = np.delete(good, lost)
        if len(good) < len(every):
            self._say(
                f"in {self._name(np.delete(every, good))}, the pose jumps away and back, or sticks and catches up, as"
                " when tracking is lost or a body is taken for its mirror image. The poses there are interpolated."
            )
        if (dropped := self._unexplained(np.setdiff1d(flaws.dropped_frames(self.times), gaps))).size:
            self._say(
                f"frames are missing, or the clock skips, before {self._name(dropped + 1)}. A spline bridges that."
            )
        if dead.size:
            self._say(
                f"the pose stops dead at {self._name(dead + 1)} and never changes again, as when tracking is lost."
                f" {self._way_out(dead)}"
            )
        is_jump = (found.certainty > 1) & ~np.isin(good[found.steps], gaps)
        jumps, sizes = good[found.steps[is_jump] + 1] - 1, np.abs(found.sizes[is_jump])
        gaps = np.union1d(self._unexplained(gaps), gaps[np.diff(self.times)[gaps] > flaws.LONGEST_LOSS])
        way_out = self._way_out(np.union1d(gaps, jumps))
        if gaps.size:
            k = gaps[np.diff(self.times)[gaps].argmax()]
            self._say(
                f"there is a gap, or the clock jumps, before {self._name(gaps + 1)}. No sample lies between"
                f" {self.times[k]:.6g} and {self.times[k + 1]:.6g} s, so any motion there is made up."
                f" {way_out}{self._steady() * bool(self._unexplained(gaps).size)}"
            )
        if jumps.size:
            name, size = list(places)[sizes.max(axis=0).argmax()], sizes.max()
            steps = np.diff(self.times)
            self._say(
                f"the pose jumps at {self._name(jumps + 1)}, by up to"
                f" {f'{np.degrees(size):.3g}°' if name in ANGLES else f'{size:.2g} m'} in {name}, as when tracking or"
                " the clock fails. The tensions around a jump are wrong, with or without a filter."
                f" {way_out}{self._steady() * bool((np.abs(steps[jumps] / np.median(steps) - 1) > 0.2).any())}"
            )
        return good if len(good) < len(every) else slice(None), not jumps.size

    def _unexplained(self, steps: Indices) -> Indices:
        """Those that do not pass over rows with no pose, which have been named."""
        return steps[~np.isin(self.rows[steps + 1] - 1, self.empty_rows)]

    def _places(self) -> Mapping[str, Array]:
        """What cannot jump. A load can."""
        return {name: column for name, column in self.values.items() if name in COORDINATES or ANCHOR.fullmatch(name)}

    def _say(self, message: str) -> None:
        warn(f"{self.subject}: {message}")

    def _name(self, samples: Indices) -> str:
        return name_rows(self.rows[samples], "row" if self.is_file else "sample")

    def _way_out(self, breaks: Indices) -> str:
        """The longest stretch that has none of these steps."""
        edges = np.r_[0, breaks + 1, len(self.times)]
        k = np.diff(edges).argmax()
        first, last = self.rows[[edges[k], edges[k + 1] - 1]]
        return f"Take a part, as in {f'--columns rows={first}-{last}' if self.is_file else f'[{first}:{last + 1}]'}."

    def _steady(self) -> str:
        steps = np.diff(self.times)
        steps = steps[(steps >= 0) & (steps <= 2 * np.quantile(steps, 0.95, method="lower"))]
        if not (self.is_file and steps.any()):
            return ""
        return f' If only the clock is at fault, count the rows, as in --columns "t=row[{1 / steps.mean():.4g} Hz]".'


def name_rows(rows: Indices, word: str = "row") -> str:
    """Such as `rows 7, 20 to 23 and 2 more`."""
    starts = np.r_[0, np.flatnonzero(np.diff(rows) > 1) + 1, len(rows)][: MOST_LISTED + 1]
    runs = [f"{rows[a]} to {rows[b - 1]}" if b > a + 1 else str(rows[a]) for a, b in pairwise(starts)]
    more = f" and {len(rows) - starts[-1]:,} more" * int(starts[-1] < len(rows))
    return f"{word}{'s' * (len(rows) > 1)} {', '.join(runs)}{more}"

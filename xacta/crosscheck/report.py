"""What a cross-check found."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.crosscheck.saved_sample import Case
from xacta.crosscheck.verdict import Verdict


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """Arrays have one row a sample. The first source is the one under test. Only a passed report is true."""

    case: Case
    tolerance: float  # N
    tensions: dict[str, Array]  # by source
    statuses: dict[str, NDArray[np.int64]]
    disagreements: dict[tuple[str, str], Array]  # N; NaN unless both sources have an answer
    residuals: dict[str, Array]  # N; NaN where there is no answer, and empty for a method with no conditions
    residual_kind: str | None
    verdicts: NDArray[np.int64]  # compare equal to the members of `Verdict`
    reasons: list[str]  # empty for a sample that passed
    notes: list[str]  # back ends that do not apply, and what that leaves unchecked

    @property
    def verdict(self) -> Verdict:
        return Verdict(int(self.verdicts.max()))

    @property
    def passed(self) -> bool:
        return self.verdict == Verdict.PASSED

    @property
    def worst(self) -> int:
        """The sample with the gravest verdict, and among those the largest disagreement or residual."""
        measures = [np.zeros(len(self.verdicts)), *self.disagreements.values(), *self.residuals.values()]
        return int(np.where(self.verdicts == self.verdict, np.fmax.reduce(measures), -1).argmax())

    def save_worst(self, path: str | PathLike[str]) -> None:
        """Write the worst sample as JSON, for `xacta check --replay`."""
        self.case.save(path, self.worst, self.reasons[self.worst], self.tensions)

    def rows(self) -> list[tuple[str, float, int | None]]:
        """For each pair and each residual: a title, the largest value in N, and its sample if any."""
        series = {f"{first} against {second}": distances for (first, second), distances in self.disagreements.items()}
        series |= {f"{self.residual_kind} residual of {name}": each for name, each in self.residuals.items()}
        return [
            (title, np.nan, None) if np.isnan(each).all() else (title, np.nanmax(each), int(np.nanargmax(each)))
            for title, each in series.items()
        ]

    def tally(self) -> str:
        counts = Counter(map(Verdict, self.verdicts))
        return ", ".join(f"{counts[verdict]} {verdict.name.lower()}" for verdict in sorted(counts))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"{self.verdict.name}: {self.tally()} (tolerance {self.tolerance:.3g} N)"]
        lines += [f"  {title}: {value:.2g} N at sample {at}" for title, value, at in self.rows() if at is not None]
        if not self.passed:
            lines.append(f"  worst is sample {self.worst}: {self.reasons[self.worst]}")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])

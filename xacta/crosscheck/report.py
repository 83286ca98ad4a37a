"""What a cross-check found."""

from collections import Counter
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.crosscheck.case import Case
from xacta.crosscheck.places import counted
from xacta.crosscheck.saved_sample import save_sample
from xacta.crosscheck.verdict import Finding, Verdict
from xacta.result import ANSWERS, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fault(NamedTuple):
    """The samples that did not pass for one kind of reason. Samples and cables are counted from 0."""

    kind: str
    verdict: Verdict
    samples: NDArray[np.int64]
    cables: tuple[int, ...]
    worst: int


class Diagnosis(NamedTuple):
    """A mistake that `explained` so many of the wrong samples on which it was `tried`.

    Its `kind` is "swap", "delay", "sign", "unit", "transpose" or "rounding".
    """

    kind: str
    text: str
    explained: int
    tried: int


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """What a cross-check found. It prints as a summary, and is true only if every sample passed.

    Arrays have one row for each sample that was checked. The first source is the one under test.

    Attributes:
        case: The problem and the samples, as they were checked.
        tolerance: How far a tension may be off, in N.
        tensions: Each source's tensions in N, by its name: `"solver"`, `"table"`, a back end or `"witness"`.
        statuses: Each source's statuses, as numbers that compare equal to the members of `Status`.
        disagreements: The distance in N between each pair of sources. It is NaN unless both have an answer.
        residuals: Each source's residual in N, or NaN where it has no answer. A method with no conditions has none.
        residual_kind: The conditions that the residuals measure: `"optimality"`, `"feasibility"` or `None`.
        verdicts: Numbers that compare equal to the members of `Verdict`.
        reasons: Why each sample did not pass. The text is empty for one that did.
        notes: What else a reader should know, such as a back end that does not apply.
        faults: The samples that did not pass, grouped by kind, with the gravest and most frequent first.
            Each group has its `kind`, `verdict`, `samples`, `cables` and `worst` sample.
        diagnosis: The mistake that explains the failures, with its `kind` and `text`, or `None` if none does.
    """

    case: Case
    tolerance: float
    tensions: dict[str, Array]
    statuses: dict[str, NDArray[np.int64]]
    disagreements: dict[tuple[str, str], Array]
    residuals: dict[str, Array]
    residual_kind: str | None
    verdicts: NDArray[np.int64]
    reasons: list[str]
    notes: list[str]
    faults: list[Fault] = field(default_factory=list)
    diagnosis: Diagnosis | None = None

    @property
    def verdict(self) -> Verdict:
        """The gravest verdict of any sample."""
        return Verdict(int(self.verdicts.max()))

    @property
    def passed(self) -> bool:
        """Whether every sample passed."""
        return self.verdict == Verdict.PASSED

    @property
    def t(self) -> Array | None:
        """The time of each sample in s, or `None` if the samples have no times."""
        return self.case.places.t

    @property
    def poses(self) -> Array | None:
        """The pose of each sample in m and rad if the whole workspace was checked, and otherwise `None`."""
        return self.case.places.poses

    @property
    def worst(self) -> int:
        """The sample with the gravest verdict, and among those the largest disagreement or residual."""
        if self.case.is_any and self.faults:
            return self.faults[0].worst
        measures = [np.zeros(len(self.verdicts)), *self.disagreements.values(), *self.residuals.values()]
        return int(np.where(self.verdicts == self.verdict, np.fmax.reduce(measures), -1).argmax())

    def save_worst(self, path: str | PathLike[str]) -> None:
        """Write the worst sample as JSON, for `xacta check --replay`.

        Args:
            path: The file to write.

        Raises:
            FileError: The file cannot be written.
        """
        save_sample(path, self.case, self.worst, self.reasons[self.worst], self.tensions)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the tensions under test, how far they are off, and where each kind of fault lies.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            FileError: The file cannot be written.
        """
        from xacta.plots.check import Checked, plot_check

        case, places = self.case, self.case.places
        answers = {
            name: np.where(np.isin(self.statuses[name], ANSWERS)[:, None], tension, np.nan)
            for name, tension in self.tensions.items()
        }
        subject, *others = answers
        with np.errstate(all="ignore"):
            error = np.linalg.norm(np.einsum("knm,km->kn", case.W, answers[subject]) - case.w, axis=1)
        checked = Checked(
            problem=case.problem,
            cable_names=places.cable_names,
            tension=answers[subject],
            reference=(others[0], answers[others[0]]) if others and not case.is_any else None,
            error=error,
            outside=self.statuses[others[0]] == Status.INFEASIBLE if others else np.zeros(len(error), dtype=bool),
            tolerance=self.tolerance,
            faults={fault.kind: fault.samples for fault in self.faults},
        )
        title = "\n".join([self._subject_line(), *self._verdict_lines()])
        return plot_check(path, checked, title, places.t, places.numbers, places.poses, places.coordinates)

    def rows(self) -> list[tuple[str, float, int | None]]:
        """For each pair and each residual: a title, the largest value in N, and its sample if any."""
        series = {f"{first} against {second}": distances for (first, second), distances in self.disagreements.items()}
        series |= {f"{self.residual_kind} residual of {name}": each for name, each in self.residuals.items()}
        return [
            (title, np.nan, None) if np.isnan(each).all() else (title, np.nanmax(each), int(np.nanargmax(each)))
            for title, each in series.items()
        ]

    def tally(self) -> str:
        """How many samples have each verdict, as in "1398 passed, 3 failed"."""
        counts = Counter(map(Verdict, self.verdicts))
        return ", ".join(f"{counts[verdict]} {verdict.name.lower()}" for verdict in sorted(counts))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        places, lines = self.case.places, self._verdict_lines()
        for fault in self.faults:
            cables = f", on {places.cables(fault.cables)}" if fault.cables else ""
            lines.append(
                f"  {fault.kind}: {counted(len(fault.samples), 'sample')}{cables}, {places.during(fault.samples)}"
            )
            lines.append(f"    worst {places.at(fault.worst)}: {self.reasons[fault.worst]}")
        lines.append(self._subject_line())
        for title, value, sample in self.rows():
            where = "" if sample is None or places.poses is not None else f" {places.at(sample)}"
            lines.append(f"  {title:<36}{'no answers' if sample is None else f'{value:.1e} N'}{where}")
        subject, statuses = next(iter(self.statuses.items()))
        for status in (Status.OUT_OF_LIMITS, Status.INFEASIBLE, Status.EXCESSIVE_ERROR):
            if count := int((statuses == status).sum()):
                lines.append(f"  note: {subject} reports {status.name} for {count:,} of the samples")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])

    def _verdict_lines(self) -> list[str]:
        lines = [f"{self.verdict.name}: {self.tally()} (tolerance {self.tolerance:.3g} N)"]
        if found := self.diagnosis:
            evidence = f"That explains {found.explained} of {counted(found.tried, 'wrong sample')} tried"
            lines.append(f"  likely cause: {found.text}. {evidence}.")
        return lines

    def _subject_line(self) -> str:
        return f"{self.case.places.title}: {'any method' if self.case.is_any else repr(self.case.method)}"


def report_of(
    case: Case,
    tolerance: float,
    tensions: dict[str, Array],
    statuses: dict[str, NDArray[np.int64]],
    findings: list[Finding],
    notes: list[str],
) -> Report:
    """A report with one finding a sample, and as yet no disagreements or residuals."""
    groups: dict[tuple[str, Verdict], list[int]] = {}
    for sample, finding in enumerate(findings):
        if finding.verdict != Verdict.PASSED:
            groups.setdefault((str(finding.kind), finding.verdict), []).append(sample)
    faults = []
    for (kind, verdict), samples in groups.items():
        cables = tuple(sorted({cable for k in samples for cable in findings[k].cables}))
        faults.append(Fault(kind, verdict, np.array(samples), cables, max(samples, key=lambda k: findings[k].size)))
    faults.sort(key=lambda fault: (-fault.verdict, -len(fault.samples)))
    verdicts, reasons = np.array([each.verdict for each in findings], np.int64), [each.reason for each in findings]
    return Report(case, tolerance, tensions, statuses, {}, {}, None, verdicts, reasons, notes, faults)

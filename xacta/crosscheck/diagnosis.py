"""Name the mistake behind a failed check: the one that, once it is undone, makes the tensions right."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.crosscheck.case import Case
from xacta.crosscheck.outputs import Function, call
from xacta.crosscheck.report import Diagnosis, Report
from xacta.crosscheck.suspects import InputMistake, input_mistakes, output_mistakes
from xacta.crosscheck.verdict import Kind, Verdict
from xacta.crosscheck.violations import wrench_miss
from xacta.engine.engine import Engine
from xacta.result import ANSWERS

PROBES, CALLS = 64, 8  # samples on which a mistake is tried, and those on which the function is called again
REPAIRED, NEAR = 0.01, 1e-3  # a repair leaves this share of the misfit, and at most this share of the tension range
MOSTLY, FEW = 0.5, 0.1  # a mistake explains this share of the wrong samples, and spoils so few for each of them
FLOAT_ERROR = 1e-3  # of the tension range: what the self-test of an export in float allows
ROUNDED_KINDS = {Kind.WRONG, Kind.LIMITS, Kind.WRENCH, Kind.RATE_LIMIT, Kind.UNDECIDED}
BRIDGED = 8  # failures that are so many checked samples apart make one stretch, in all of which a mistake must hold


def diagnose(case: Case, report: Report, solver: Engine, function: Function | None) -> Diagnosis | None:
    """`case` has all samples, and `solver` is ours for its method.

    A mistake must hold for all samples, or else throughout the stretches that fail. Of equals, the first is named.
    """
    failing, numbers = np.flatnonzero(report.verdicts == Verdict.FAILED), report.case.places.numbers
    stretches = np.split(numbers[failing], np.flatnonzero(np.diff(failing) > BRIDGED) + 1)
    within = np.concatenate([np.arange(each[0], each[-1] + 1) for each in stretches])
    for rows in [np.arange(len(case.W))] + [within] * (len(within) < MOSTLY * len(case.W)):
        with np.errstate(all="ignore"):
            trial = _Trial(case, rows, solver, report.tolerance)
            found = (
                [*trial.of_outputs(may_be_late=rows is not within), *trial.of_inputs(function)]
                if trial.rows.size
                else []
            )
        if found:
            return max(found, key=lambda each: each.explained / each.tried)
    return _rounding(report, failing)


def _rounding(report: Report, failing: NDArray[np.int64]) -> Diagnosis | None:
    """Tensions with the digits of a `float`, that are off by no more than a solver in `float` is."""
    subject, case = next(iter(report.tensions)), report.case.picked(failing)
    tension, kinds = report.tensions[subject][failing], {each.kind for each in report.faults}
    if not kinds <= ROUNDED_KINDS:
        return None
    misses = [each[failing] for pair, each in report.disagreements.items() if subject in pair]
    worst, span = np.fmax.reduce(misses or wrench_miss(case.W, case.w, tension), axis=None), case.span.min()
    coarse, printed = (tension.ravel() == [float(f"{each:.{digits}g}") for each in tension.flat] for digits in (5, 8))
    has_the_digits = (printed | np.isclose(tension, np.float32(tension), 5e-9, 0).ravel()).all() and not coarse.all()
    if not (has_the_digits and report.tolerance < worst <= FLOAT_ERROR * span):
        return None
    text = (
        f"the rounding of float, which is {worst / span:.0e} of the tension range here."
        f" For a solver in float, pass --tolerance {3 * worst:.1g} (tolerance={3 * worst:.1g} in Python)"
    )
    return Diagnosis("rounding", text, len(failing), len(failing))


class _Trial:
    """Some samples that have an answer, drawn from the given `rows`."""

    def __init__(self, case: Case, rows: NDArray[np.int64], solver: Engine, tolerance: float) -> None:
        assert case.outputs is not None
        self._case, self._solver, self._tolerance = case, solver, tolerance
        self._tension = np.where(np.isin(case.outputs.status, ANSWERS)[:, None], case.outputs.tension, np.nan)
        rows = np.random.default_rng(0).permutation(rows)[: 8 * PROBES]
        free = self._answers(replace(case.picked(rows), previous=None))
        kept = np.flatnonzero(np.isfinite(free).all(axis=1))[:PROBES]
        self.rows, self._free = rows[kept], free[kept]

    def of_outputs(self, may_be_late: bool) -> Iterator[Diagnosis]:
        before = self._misfit(self._tension)
        for mistake in output_mistakes(self._case, self._tension, self.rows, self._free, may_be_late):
            undone = mistake.undo(self._tension)
            after = self._misfit(undone)
            if mistake.delay:  # in a slow move, a neighbour would mend any glitch
                after = np.fmax(after, self._misfit_elsewhere(undone, self.rows - mistake.delay))
            known = np.isfinite(before) & np.isfinite(after)
            yield from self._verdict(mistake.kind, mistake.text, before[known], after[known])

    def of_inputs(self, function: Function | None) -> Iterator[Diagnosis]:
        """A function is called again with its inputs put right. Outputs are also held against the misread ones."""
        before, mistakes = self._misfit(self._tension), list(input_mistakes(self._case))
        known, called = np.isfinite(before), min(CALLS, len(self.rows))
        if function:
            again = self._called(function, None, called)  # a fault that does not repeat is none of the inputs
            for mistake in mistakes if (again > self._tolerance).any() else ():
                yield from self._verdict(mistake.kind, mistake.text, again, self._called(function, mistake, called))
        for mistake in mistakes:
            if mistake.misread:
                after = self._misfit(self._tension, mistake)
                yield from self._verdict(mistake.kind, mistake.text, before[known], after[known])

    def _verdict(self, kind: str, text: str, before: Array, after: Array) -> Iterator[Diagnosis]:
        wrong, near = before > self._tolerance, NEAR * self._case.span.min()
        repaired = int((wrong & (after <= np.maximum(self._tolerance, np.minimum(REPAIRED * before, near)))).sum())
        spoiled = (~wrong & (after > self._tolerance)).sum()
        if repaired >= max(MOSTLY * wrong.sum(), min(3, len(self._tension))) and spoiled <= FEW * repaired:
            yield Diagnosis(kind, text, repaired, int(wrong.sum()))

    def _misfit(self, tension: Array, mistake: InputMistake | None = None) -> Array:
        """How far the probes' tensions are from right, for their W and w as the `mistake` has them."""
        case = self._samples(tension, self.rows)
        if mistake and mistake.misread:
            W, w = mistake.misread(case.W, case.w)
            case = replace(case, W=W, w=w)
        expected = self._answers(case) if mistake or case.previous is not None else self._free
        if mistake:  # tensions that are all at their limits are the answer to many a wrong question
            lower, upper, active = case.limits.values()
            room = np.minimum(expected - lower, upper - expected) / (upper - lower)
            expected = np.where((np.abs(room) * active > NEAR).any(axis=1, keepdims=True), expected, np.nan)
        return _distance(case, tension[self.rows], expected)

    def _misfit_elsewhere(self, tension: Array, rows: NDArray[np.int64]) -> Array:
        """The same for other rows than the probes, with NaN where there is no such sample or it has no answer."""
        kept = rows.clip(0, len(tension) - 1)
        expected = self._answers(case := self._samples(tension, kept))
        return np.where(
            (kept == rows) & np.isfinite(expected).all(axis=1), _distance(case, tension[kept], expected), np.nan
        )

    def _samples(self, tension: Array, rows: NDArray[np.int64]) -> Case:
        return self._case.following(tension).picked(rows)

    def _called(self, function: Function, mistake: InputMistake | None, count: int) -> Array:
        case = self._case.picked(self.rows[:count])
        inputs, active = (case.W * case.limits["active"][:, None], case.w), case.limits["active"]
        W, w = mistake.offset(*inputs) if mistake else inputs
        tension = np.array([call(function, *sample, case.problem.cables)[0] for sample in zip(W, w, strict=True)])
        return _distance(case, tension * active, self._free[:count])

    def _answers(self, case: Case) -> Array:
        results = case.solved_from_previous(self._solver)
        return np.where(np.isin(results.status, ANSWERS)[:, None], results.tension, np.nan)


def _distance(case: Case, tension: Array, expected: Array) -> Array:
    """In N: to the expected tensions, or to meeting the wrench within the limits, whichever is nearer."""
    lower, upper, active = case.limits.values()
    beyond = np.abs(np.clip(tension, lower, upper) * active - tension).max(axis=1)
    to_wrench = np.maximum(wrench_miss(case.W, case.w, tension), beyond)
    size = np.maximum(wrench_miss(case.W, case.w, 0 * tension), np.abs(tension).max(axis=1))
    to_wrench[~(to_wrench < REPAIRED * size)] = np.inf  # no tensions at all would meet a wrench that is small enough
    nearer = np.fmin(to_wrench, np.abs(tension - expected).max(axis=1))
    return np.where(np.isfinite(tension).all(axis=1), np.minimum(nearer, np.finfo(float).max), np.inf)

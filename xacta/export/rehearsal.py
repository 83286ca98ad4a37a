"""Try an export's self-test before anything is written. It needs no C compiler."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.errors import UnsupportedError, XactaError, XactaWarning
from xacta.export.emulation import Emulator
from xacta.export.vectors import Vectors
from xacta.mechanics import Robot
from xacta.method import BarrierMethod
from xacta.methods import EAC
from xacta.options import AUTOMATIC
from xacta.result import Status
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program

SELF_TEST_TOLERANCE = {"double": 1e-6, "float": 1e-3}  # of the tension range
GROSS = 1e-2  # of the tension range: refused on the user's trajectory, and reported even of a further made-up sample
MORE_SAMPLES = 8  # times the self-test's: float goes wrong in thin parts of the workspace, which those can miss
BREAKDOWNS = (Status.MAX_ITERATIONS, Status.NUMERICAL_ERROR, Status.BAD_INPUT)

MakeVectors = Callable[[Mapping[str, Array], int], Vectors]  # the last argument multiplies their count


def rehearse(
    program: Program, values: Mapping[str, Array], vectors: Vectors, robot: Robot | None, make: MakeVectors
) -> None:
    """Warn if the self-test's samples are not ok, or if `float` does not give their answers.

    A double-precision export is the program that gave the answers, so only a single-precision one is run again.

    Raises:
        UnsupportedError: On the user's trajectory, `float` calls tensions ok that are far from the answer.
    """
    if problem := _not_ok(program, vectors):
        warnings.warn(problem, XactaWarning, stacklevel=4)
    if program.precision.c_type != "float":
        return
    declaration, emulator = program.declaration, Emulator(program)
    is_continuous = isinstance(declaration.method, BarrierMethod)  # another may jump at a tie, in any precision
    more = [make(values, MORE_SAMPLES)] if is_continuous else []
    trial = _Trial.of(emulator, values, [vectors, *more])
    if not trial.failures:
        return
    message = f"float is too coarse for {declaration.method!r}{f' on {robot.name}' if robot else ''}: {trial}."
    message += f" {_remedy(emulator, values, robot, make)}"
    if is_continuous and trial.worst_on_trajectory > GROSS:
        raise UnsupportedError(f"{message} Nothing was written.")
    warnings.warn(message, XactaWarning, stacklevel=4)


def _not_ok(program: Program, vectors: Vectors) -> str | None:
    """Many made-up samples lie outside the workspace on purpose, so there it is enough that the method says so."""
    status, given = vectors.status, vectors.from_trajectory
    every = np.array([*status, *(each for _, each in vectors.limited)])
    if np.isin(every, BREAKDOWNS).any():
        found = f"{_counted(every[np.isin(every, BREAKDOWNS)])} among its {len(every)} samples"
        advice = (
            "Check the parameters, and scale them to the robot, as --auto-tune or EAC.tuned_for(robot) does for EAC"
        )
    elif (status > Status.APPROXIMATE).all():
        found = f"no sample that is ok ({_counted(status)})"
        advice = "Check that the limits and the constraints leave room for any tensions"
    elif (status[:given] > Status.APPROXIMATE).any():
        found = (
            f"{_counted(status[:given][status[:given] > Status.APPROXIMATE])} among {given} samples of the trajectory"
        )
        advice = "`xacta solve` shows where. EAC has an answer outside the workspace too, if the constraints can be met"
    else:
        return None
    return f"with {program.declaration.method!r} and its parameters as they stand, the self-test has {found}. {advice}."


def _counted(status: NDArray[np.int64]) -> str:
    return " and ".join(f"{count} {Status(each).name}" for each, count in sorted(Counter(status.tolist()).items()))


@dataclass
class _Trial:
    """How the solves in `float` compare with those in `double`, by the self-test's rules."""

    solves: int = 0
    failures: int = 0
    other_status: int = 0
    worst_newtons: float = 0.0
    worst_on_trajectory: float = 0.0  # as a share of the tension range, among those that are ok

    @classmethod
    def of(cls, emulator: Emulator, values: Mapping[str, Array], sets: list[Vectors]) -> "_Trial":
        """Each sample is solved cold and then after its neighbour. Those of the first set also meet the rate limit."""
        trial, program, safeguards = cls(), emulator.program, emulator.program.declaration.safeguards
        W, w, tension, status = (
            np.concatenate([getattr(each, field) for each in sets]) for field in ("W", "w", "tension", "status")
        )
        on_trajectory = np.concatenate([np.arange(len(each.w)) < each.from_trajectory for each in sets])
        is_strict = on_trajectory | (np.arange(len(w)) < len(sets[0].w))
        width, values = values["upper"] - values["lower"], {**values, safeguards["max_error"]: np.array(AUTOMATIC)}
        memory = emulator.memory(values, len(w))
        if limit := program.declaration.rate_limit:
            memory[program.span(program.declaration.symbols[safeguards[limit]])] = AUTOMATIC
        for _ in ("cold", "warm"):
            trial.add(emulator.solve(memory, W, w), (tension, status), width, on_trajectory, is_strict)
            memory = np.roll(memory, 1, axis=1)
        if limited := sets[0].limited:
            memory = emulator.memory(values, len(limited))
            for kind in ("good", "output"):
                memory[emulator.cells(f"last_{kind}")] = np.roll(sets[0].tension, 1, axis=0).T
                memory[emulator.cells(f"has_{kind}")] = 1
            expected = np.array([each for each, _ in limited]), np.array([each for _, each in limited])
            trial.add(emulator.solve(memory, sets[0].W, sets[0].w), expected, width, np.zeros(len(limited), bool), True)
        return trial

    def add(
        self,
        found: tuple[Array, NDArray[np.int64]],
        expected: tuple[Array, NDArray[np.int64]],
        width: Array,
        on_trajectory: NDArray[np.bool_],
        is_strict: NDArray[np.bool_] | bool,
    ) -> None:
        """Where it is not strict, only a gross miss that passes as ok counts."""
        same_status = np.maximum(found[1], Status.APPROXIMATE) == np.maximum(expected[1], Status.APPROXIMATE)
        compared = same_status & (expected[1] <= np.where(is_strict, Status.OUT_OF_LIMITS, Status.APPROXIMATE))
        miss = np.where(compared[:, None], np.abs(found[0] - expected[0]), 0)
        share = (miss / width).max(axis=1)
        self.solves += len(share)
        other_status = int((~same_status & is_strict).sum())
        self.failures += other_status + int((share > np.where(is_strict, SELF_TEST_TOLERANCE["float"], GROSS)).sum())
        self.other_status += other_status
        self.worst_newtons = max(self.worst_newtons, float(miss.max()))
        delivered = share[on_trajectory & (found[1] <= Status.APPROXIMATE)]
        self.worst_on_trajectory = max(self.worst_on_trajectory, float(delivered.max(initial=0)))

    def __str__(self) -> str:
        far = self.failures - self.other_status
        findings = [
            f"{far} differ from double by more than {SELF_TEST_TOLERANCE['float']:.1%} of the tension range,"
            f" and by up to {_newtons(self.worst_newtons)}, with no sign of it in the status"
        ] * bool(far)
        findings += [f"{self.other_status} end with another status than in double"] * bool(self.other_status)
        return f"of {self.solves} trial solves, {', and '.join(findings)}"


def _newtons(force: float) -> str:
    return f"{force:,.0f} N" if force >= 10 else f"{force:.2g} N"


def _remedy(emulator: Emulator, values: Mapping[str, Array], robot: Robot | None, make: MakeVectors) -> str:
    """Tuning is recommended only once it has passed the same trial."""
    declaration, double = emulator.program.declaration, "export with --precision double"
    if not isinstance(method := declaration.method, EAC):
        return f"Use EAC with --auto-tune, or {double}."
    if robot is None:
        return (
            f"Raise force_scale in proportion to the tensions, as EAC.tuned_for(robot) does, or {double}."
            " These W were made up: pass robot= to try your own geometry."
        )
    try:
        tuned = method.tuned_for(robot, k3=method.k3)
    except XactaError:
        return f"Raise force_scale in proportion to the tensions, or {double}."
    numbers = Declaration(declaration.problem, tuned).values
    values = {**values, **{name: numbers[name] for name in method.options if name in numbers}}
    trial = _Trial.of(emulator, values, [make(values, each) for each in (1, MORE_SAMPLES)])
    if trial.failures:
        return f"--auto-tune does not mend that. Lower gamma or raise force_scale, or {double}."
    return (
        f"Use --auto-tune, or EAC.tuned_for(robot) in Python: {tuned!r} stays within {_newtons(trial.worst_newtons)}."
        f" Or {double}."
    )

"""Try an export on its trajectory and its self-test before anything is written. It needs no C compiler."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xacta import newton
from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.series import Inputs, MotionSeries
from xacta.engine.specification import Specification
from xacta.errors import UnsupportedError, XactaError, warn
from xacta.export.emulation import Emulator
from xacta.export.vectors import Vectors, reference_for
from xacta.method import BarrierMethod
from xacta.methods import EAC
from xacta.options import AUTOMATIC
from xacta.progress import Stages
from xacta.result import Status
from xacta.runs.run import Run, run_along
from xacta.symbolic.program import Program
from xacta.symbolic.safeguards import IN_TIME

SELF_TEST_TOLERANCE = {"double": 1e-6, "float": 1e-3}  # of the tension range
GROSS = 1e-2  # of the tension range: refused on the user's trajectory, and reported even of a further made-up sample
MORE_SAMPLES = 8  # times the self-test's: float goes wrong in thin parts of the workspace, which those can miss
STEPS_AFTER_A_LOSS = 2
TRIAL_STAGES = 4 + STEPS_AFTER_A_LOSS  # solves in float: cold, warm, under a rate limit, and before and after a loss
BREAKDOWNS = (Status.MAX_ITERATIONS, Status.NUMERICAL_ERROR, Status.BAD_INPUT)


def rehearse(
    program: Program, specification: Specification, series: MotionSeries | None, vectors: Vectors, stages: Stages
) -> None:
    """Warn of a jump on the trajectory, of samples that are not ok, and if `float` does not give their answers.

    A double-precision export is the program that gave the answers, so only a single-precision one is run again.

    Raises:
        UnsupportedError: On the user's trajectory, `float` calls tensions ok that are far from the answer.
    """
    method, robot = specification.method, specification.robot
    run = None if series is None else run_along(Engine(specification), series, stages.begin())
    if found := _not_ok(vectors, run):
        warn(f"with {method!r} and its parameters as they stand, {found}.")
    if program.precision.c_type != "float":
        return
    emulator, is_continuous = Emulator(program, stages), isinstance(method, BarrierMethod)  # another may jump at a tie
    more = [Vectors.of(specification, series, MORE_SAMPLES)] if is_continuous else []
    trial = _Trial.of(emulator, specification, [vectors, *more])
    if not trial.failures and not trial.after_a_loss:
        return
    message = f"float is too coarse for {method!r}{f' on {robot.name}' if robot else ''}: {trial}."
    message += f" {_remedy(specification, series, stages)}"
    if is_continuous and trial.worst_on_trajectory > GROSS:
        raise UnsupportedError(f"{message} Nothing was written.")
    warn(message)


def _not_ok(vectors: Vectors, run: Run | None) -> str | None:
    """Many made-up samples lie outside the workspace on purpose, so there it is enough that the method says so."""
    every = np.array([*vectors.status, *(each for _, each in vectors.limited)])
    if np.isin(every, BREAKDOWNS).any():
        return (
            f"the self-test has {_counted(every[np.isin(every, BREAKDOWNS)])} among its {len(every)} samples."
            " Check the parameters, and scale them to the robot, as --auto-tune or EAC.tuned_for(robot) does for EAC"
        )
    if (vectors.status > Status.APPROXIMATE).all():
        return (
            f"the self-test has no sample that is ok ({_counted(vectors.status)})."
            " Check that the limits and the constraints leave room for any tensions"
        )
    if run is not None and not run.ok.all():
        return (
            f"there are {_counted(run.status[~run.ok])} among the {len(run):,} samples of the trajectory,"
            f" first at {run.t[~run.ok][0]:g} s. `xacta solve` shows where and why"
        )
    return None


def _after_a_loss(emulator: Emulator, specification: Specification, vectors: Vectors) -> str:
    """Breakdowns that `double` lacks, as each sample loses a cable. Ties abound, so no tension is compared."""
    count, cables = vectors.tension.shape
    memory, samples = emulator.memory(specification.values, count), (vectors.W, vectors.w)
    emulator.solve(memory, *samples, vectors.parameters)
    active = specification.working * (np.arange(count)[:, None] % cables != range(cables))
    lost = Inputs(*samples, vectors.parameters | {"active": active})
    after = np.array([emulator.solve(memory, *lost)[1] for _ in range(STEPS_AFTER_A_LOSS)])
    answered = reference_for(specification).solve_many(lost, warm_start=False).ok
    return _counted(after[np.isin(after, BREAKDOWNS) & answered])


def _counted(status: NDArray[np.int64]) -> str:
    return " and ".join(f"{count:,} {Status(each).name}" for each, count in sorted(Counter(status.tolist()).items()))


@dataclass
class _Trial:
    """How the solves in `float` compare with those in `double`, by the self-test's rules."""

    solves: int = 0
    failures: int = 0
    other_status: int = 0
    worst_newtons: float = 0.0
    worst_on_trajectory: float = 0.0  # as a share of the tension range, among those that are ok
    after_a_loss: str = ""  # the breakdowns

    @classmethod
    def of(cls, emulator: Emulator, specification: Specification, sets: list[Vectors]) -> "_Trial":
        """Each sample is solved cold and then after its neighbour. Those of the first set also go on from it."""
        trial, program, safeguards = cls(), emulator.program, emulator.program.declaration.safeguards
        W, w, tension, status = (
            np.concatenate([getattr(each, field) for each in sets]) for field in ("W", "w", "tension", "status")
        )
        on_trajectory = np.concatenate([np.arange(len(each.w)) < each.from_trajectory for each in sets])
        is_strict = on_trajectory | (np.arange(len(w)) < len(sets[0].w))
        width = specification.problem.upper - specification.problem.lower
        values = specification.values | {safeguards["max_error"]: np.array(AUTOMATIC)}
        given = {name: np.concatenate([each.parameters[name] for each in sets]) for name in sets[0].parameters}
        memory = emulator.memory(values, len(w))
        for role in safeguards.keys() & IN_TIME:
            memory[program.span(program.declaration.symbols[safeguards[role]])] = AUTOMATIC
        for _ in ("cold", "warm"):
            trial.add(emulator.solve(memory, W, w, given), (tension, status), width, on_trajectory, is_strict)
            memory = np.roll(memory, 1, axis=1)
        if limited := sets[0].limited:
            memory = emulator.memory(values, len(limited))
            for kind in ("good", "output"):
                memory[emulator.cells(f"last_{kind}")] = np.roll(sets[0].tension, 1, axis=0).T
                memory[emulator.cells(f"has_{kind}")] = 1
            expected = np.array([each for each, _ in limited]), np.array([each for _, each in limited])
            found = emulator.solve(memory, sets[0].W, sets[0].w, sets[0].parameters)
            trial.add(found, expected, width, np.zeros(len(limited), bool), True)
        trial.after_a_loss = _after_a_loss(emulator, specification, sets[0])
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
        findings += [f"there are {self.after_a_loss} after a cable is lost"] * bool(self.after_a_loss)
        return f"of {self.solves} trial solves, {', and '.join(findings)}"


def _newtons(force: float) -> str:
    return f"{force:,.0f} N" if force >= 10 else f"{force:.2g} N"


def _remedy(specification: Specification, series: MotionSeries | None, stages: Stages) -> str:
    """Tuning is recommended only once it has passed the same trial."""
    robot, double = specification.robot, "export with --precision double"
    if not isinstance(method := specification.method, EAC):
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
    mended = specification.replace(method=tuned)
    stages.expected += TRIAL_STAGES
    emulator = Emulator(newton.build(mended.declaration, "single"), stages)
    trial = _Trial.of(emulator, mended, [Vectors.of(mended, series, each) for each in (1, MORE_SAMPLES)])
    if trial.failures or trial.after_a_loss:
        return f"--auto-tune does not mend that. Lower gamma or raise force_scale, or {double}."
    return (
        f"Use --auto-tune, or EAC.tuned_for(robot) in Python: {tuned!r} stays within {_newtons(trial.worst_newtons)}."
        f" Or {double}."
    )

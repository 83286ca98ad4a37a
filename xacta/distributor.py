"""The upper level: from a robot's motion to tensions."""

import builtins
import copy
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array
from xacta.backends.base import Backend
from xacta.backends.newton.backend import Newton
from xacta.backends.newton.stepper import Stepper
from xacta.codegen.compiler import CompilerError
from xacta.errors import InputError
from xacta.io.progress import Progress
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import first_value
from xacta.mechanics.robot import check_robot
from xacta.method import Method, check_method
from xacta.methods import EAC
from xacta.methods.huge_limit import warn_of_huge_limit, weight_of
from xacta.problem import Constraint
from xacta.result import Result, Status
from xacta.runs.run import Run
from xacta.runs.series import Failures, MotionSeries, inputs_from
from xacta.runs.setup import Setup
from xacta.solver import Solver
from xacta.symbolic.convexity import warn_if_not_convex
from xacta.symbolic.parameters import checked_safeguard

_STEP_ARGUMENTS = ("q", "qd", "qdd", *Motion._fields[3:])


class _TimedSolver(Solver):
    """A solver whose rate limit is in N/s, and so comes with a period."""

    _RATE_LIMIT = "max_rate"


class Distributor:
    """Chooses a robot's cable tensions from its motion, one control step at a time or along a trajectory.

    It computes W and w, and fills in every parameter that follows the motion. It remembers its last answer, so
    give each thread its own. It pickles, and the copy starts cold.

    Args:
        robot: The robot, with its tension limits and its own constraints.
        method: The rule that chooses the tensions. By default `EAC()`; `EAC.tuned_for(robot)` is smoother.
        constraints: Constraints besides the robot's own.
        period: The time in s from one `step` to the next. Only the rate limit needs it.
        max_rate: The rate limit: the fastest that a tension may change, in N/s. Give one number, or one a cable
            with infinity for no limit. By default it is the robot's.
        max_error: The largest wrench error ‖W τ − w‖₂ that is ok. Above it, the status is `EXCESSIVE_ERROR`.
        fallback: The tensions in N to return where there is no answer, and has been none yet.
        backend: `"newton"` (generated C), `"ipopt"` or `"clarabel"`. By default the method's first.
        max_iterations: The most iterations that one step may take.

    Attributes:
        robot: The robot.
        method: The method, as it was given. `parameters` has the present numbers.
        problem: The tension limits and all constraints, as they were given.

    Raises:
        InputError: An argument or a formula is not valid.
        UnsupportedError: The method cannot honour the constraints, or does not run on that back end or size.
    """

    def __init__(
        self,
        robot: Robot,
        method: Method | None = None,
        constraints: Sequence[Constraint] = (),
        *,
        period: float = 1e-3,
        max_rate: ArrayLike | None = None,
        max_error: float | None = None,
        fallback: ArrayLike | None = None,
        backend: str | None = None,
        max_iterations: int | None = None,
    ) -> None:
        check_robot(robot)
        method = EAC() if method is None else method
        check_method(method)
        if not isinstance(constraints, Sequence):
            raise InputError(f"constraints must be a list, got {constraints!r}")
        self.robot, self.method, self.problem = robot, method, robot.problem(constraints)
        warn_of_huge_limit(self.problem, method, weight_of(robot))
        self._constraints, self._period = tuple(constraints), float(checked_safeguard("period", period, 0))
        self._solver = solver = _TimedSolver(
            self.problem,
            method,
            backend,
            max_iterations=max_iterations,
            max_step=robot.max_rate if max_rate is None else max_rate,
            max_error=max_error,
            fallback=fallback,
        )
        self._held: set[str] = set()  # parameters that would follow the motion, but were set
        self._initial: Any = None  # the tensions that `reset` gave
        self._shape, self._resting = (robot.dof,), Motion.at_rest(robot, np.zeros(robot.dof))
        self._give_first_values()
        self._connect()
        solver._unfed.clear()

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """A read-only copy of the run-time parameters by name, without those that follow the motion."""
        return MappingProxyType({n: value for n, value in self._solver.parameters.items() if n not in self._sources})

    @property
    def period(self) -> float:
        """The time in s from one `step` to the next."""
        return self._period

    @property
    def compiled(self) -> bool:
        """Whether the mechanics and the solver run as generated C."""
        return self._stepper is not None

    def step(
        self,
        q: ArrayLike,
        qd: ArrayLike,
        qdd: ArrayLike,
        external: ArrayLike | None = None,
        *,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
        anchor_accelerations: ArrayLike | None = None,
    ) -> Result:
        """Choose the tensions for one control period. It is one call into the C that `export` writes.

        Args:
            q: The pose in the robot's coordinates, in m and rad.
            qd: Its first time derivative. The rates of the angles are Euler rates.
            qdd: Its second time derivative.
            external: Any other wrench on the platform, in N and N·m, apart from its weight.
            anchors: The anchors in m, one row a cable, if they are not the robot's own.
            anchor_velocities: Their velocities in m/s, if they move.
            anchor_accelerations: Their accelerations in m/s², if they move.

        Returns:
            The tensions and their status. Check `ok` before you use them. NaN in an argument gives `BAD_INPUT`.

        Raises:
            InputError: An argument has the wrong shape.
        """
        stepper, shape = self._stepper, self._shape
        if stepper is None:
            return self._step_in_python(q, qd, qdd, external, anchors, anchor_velocities, anchor_accelerations)
        pose, velocity, acceleration, load, _, _, _ = stepper.motion
        pose[...] = as_array("q", q, shape)
        velocity[...] = as_array("qd", qd, shape)
        acceleration[...] = as_array("qdd", qdd, shape)
        load[...] = 0.0 if external is None else as_array("external", external, shape)
        if anchors is anchor_velocities is anchor_accelerations is None:
            stepper.step()
            return self._result(stepper)
        given = anchors, anchor_velocities, anchor_accelerations
        try:
            for name, cells, value in zip(Motion._fields[4:], stepper.motion[4:], given, strict=True):
                if value is not None:
                    cells[...] = as_array(name, value, cells.shape)
            stepper.step()
        finally:
            stepper.rest()
        return self._result(stepper)

    def run(self, trajectory: Trajectory, fail: Failures | None = None, *, progress: Progress | None = None) -> Run:
        """Choose the tensions along a trajectory, as `step` would at each of its samples.

        The periods are the trajectory's. Each run starts as the first step after the last `reset` does, and
        leaves the state of `step` alone. Ctrl-C stops it.

        Args:
            trajectory: The motion, with any external wrench and moving anchors.
            fail: Cables to lose, each by its index from 0 or its name, with the time in s from which it is lost.
            progress: A function that is told `(done, total)`. By default a long run shows a bar.

        Returns:
            The results, with their times and their motion.

        Raises:
            InputError: The trajectory does not fit the robot, or `fail` names an unknown cable or a later time.

        Warns:
            JumpWarning: A tension jumps faster than a winch can be expected to follow.
        """
        setup, series = self._setup(), self._series(trajectory, fail)
        solver, solve = self._runner(setup, series, self._solver.backend)
        return Run._of(setup, series, solver, progress, solve)

    def set(self, **parameters: ArrayLike | None) -> None:
        """Change run-time parameters for all later steps and runs.

        Nothing is compiled, except for a first rate limit. A parameter that follows the motion stops doing so
        once it is set, and `None` lets it follow again. Either compiles the mechanics again.

        Args:
            **parameters: `lower`, `upper`, `active` (0 switches a cable off), `max_rate`, `period`, `max_error`,
                `fallback`, the method's tuning numbers, and the constraints' parameters, as `no_slip_friction` or,
                where that is clear, `friction`.

        Raises:
            InputError: A name is unknown, or a value is not allowed. Nothing is changed then.
        """
        solver, period = self._solver, None
        if "period" in parameters and not solver._declaration.is_users("period"):
            period = float(checked_safeguard("period", parameters.pop("period"), 0))
        released = self._released(parameters) if self._held else set()
        try:
            solver.set(**parameters)
        finally:
            if solver._engine is not self._engine:
                self._connect()
        if period is not None:
            self._store_period(period)
        held = self._sources.keys() & map(solver._declaration.full_name, parameters) if self._sources else set()
        if held or released:
            self._held = (self._held | held) - released
            self._connect()

    def reset(self, tension: ArrayLike | None = None) -> None:
        """Forget the earlier steps, so that the next one starts cold.

        Args:
            tension: The tensions in N that the winches have now. The rate limit then starts from them, and they
                are held if the next sample has no answer. Without them, the next sample is free.

        Raises:
            InputError: `tension` is not one finite number a cable.
        """
        self._solver.reset(tension)
        self._initial = copy.deepcopy(tension)

    def export(
        self,
        folder: str | PathLike[str],
        name: str = "tda",
        *,
        precision: str = "double",
        trajectory: Trajectory | None = None,
        generator: str = "xacta",
        format: str = "c",
    ) -> list[Path]:
        """Write the mechanics and the solver, with the parameters as they stand, as C99.

        Args:
            folder: Where to write. Files in it that xacta did not write, or that were edited, are left alone.
            name: The prefix of every file, symbol and macro.
            precision: `"double"`, or `"single"` for a processor that has only `float`.
            trajectory: Samples of it are added to the self-test, and all of it is searched for jumps.
            generator: `"xacta"` prints loops and SIMD, and leaves to CasADi only what it lacks, such as a lookup
                table. `"casadi"` has CasADi's own generator write every formula, which is larger and slower.
            format: `"c"`, `"fmu"` for an FMI 2.0 co-simulation unit, or `"mex"` for MATLAB and Octave. The last two
                wrap the same C.

        Returns:
            The files that were written.

        Raises:
            InputError: An argument is not valid.
            UnsupportedError: The method, or a function that a formula calls, has no C, or an FMU lacks the extra `fmu`.
                Or `float` gives wrong tensions on `trajectory`. Other findings of the self-test are warnings.
            FileError: The folder cannot be written.

        Warns:
            JumpWarning: On `trajectory`, a tension jumps faster than a winch can be expected to follow.
        """
        from xacta.export import export

        files = export(self._engine, folder, name, precision, self.robot, trajectory, self._sources, generator, format)
        if trajectory is not None:  # a jump hides between the self-test's few samples, but a whole run warns of it
            setup, series = self._setup(), self._series(trajectory, None)
            solver, solve = self._runner(setup, series, "newton")
            Run._of(setup, series, solver, None, solve)
        return files

    def __reduce__(self) -> tuple[Any, ...]:
        solver = self._solver
        max_rate = np.inf if solver._declaration.rate_limit else None
        options = {"period": self._period, "backend": solver.backend, "max_iterations": solver.max_iterations}
        build = partial(Distributor, max_rate=max_rate, **options)  # type: ignore[arg-type]
        return build, (self.robot, self.method, self._constraints), (solver._values(), self._held, self._initial)

    def __setstate__(self, state: tuple[dict[str, Array], Any, Any]) -> None:
        self._engine.store(state[0])
        self._held = {*state[1]}
        self._connect()
        self.reset(state[2])

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and "_solver" in vars(self):
            raise InputError(f"a Distributor's {name} cannot be assigned: change parameters with .set(name=value)")
        vars(self)[name] = value

    def __repr__(self) -> str:
        constraints = "".join(f", {each.label}" for each in self.problem.constraints)
        return f"Distributor({self.robot!r}, {self.method!r}{constraints})"

    def _released(self, parameters: dict[str, Any]) -> "builtins.set[str]":
        """Take out of `parameters` those that are held and are set to `None`, and return their full names."""
        unset = {name: self._engine.declaration.full_name(name) for name, value in parameters.items() if value is None}
        for name in (name for name, full in unset.items() if full in self._held):
            del parameters[name]
        return self._held.intersection(unset.values())

    def _give_first_values(self) -> None:
        """Parameters that wait for the motion get a first value, at which their curvature can be checked."""
        declaration, values = self._solver._declaration, self._solver._engine.values
        if unset := {name: each for name, each in declaration.sources.items() if np.isnan(values[name]).any()}:
            self._solver._engine.store({name: first_value(self.robot, source) for name, source in unset.items()})
            warn_if_not_convex(declaration, values)

    def _connect(self) -> None:
        """Put the compiled mechanics in front of the solver, where it is compiled too."""
        self._engine: Backend = self._solver._engine
        self._sources = {
            name: each for name, each in self._engine.declaration.sources.items() if name not in self._held
        }
        self._store_period(self._period)
        self._stepper: Stepper | None = None
        if isinstance(self._engine, Newton) and self._engine.compiled:
            with suppress(CompilerError):  # the solver came from the cache, and the compiler has gone since
                self._stepper = Stepper.of(self._engine, self.robot, self._sources)

    def _store_period(self, period: float) -> None:
        self._period = period
        if name := self._engine.declaration.safeguards.get("period"):
            self._engine.values[name][...] = period

    def _step_in_python(self, *given: ArrayLike | None) -> Result:
        motion = Motion._make(
            rest if value is None and k > 2 else as_array(label, value, rest.shape)
            for k, (label, value, rest) in enumerate(zip(_STEP_ARGUMENTS, given, self._resting, strict=True))
        )
        W, w, parameters = inputs_from(motion, self.robot, self.problem, self.method, ())
        self._engine.store({name: parameters[name] for name in self._sources})
        return self._solver._solve(W, w)

    def _result(self, stepper: Stepper) -> Result:
        row, solver = stepper.solver.row.copy(), self._solver
        if solver._layout.margin_names and row[0] == Status.INFEASIBLE:
            return Result(row, solver._layout, solver._explainer(stepper.solver.W[None], {}))
        return Result(row, solver._layout)

    def _runner(
        self, setup: Setup, series: MotionSeries, backend: str
    ) -> tuple[Solver, Callable[[slice], tuple[Array, float]] | None]:
        """What solves a run apart from the state of `step`: the compiled step, or else a new solver on `backend`."""
        if self._stepper is None:
            solver = setup.solver(backend, self._solver.max_iterations)
            solver.reset(self._initial)
            return solver, None
        stepper = self._stepper.on(self._solver._engine.fresh(self._initial))
        return self._solver, partial(self._run_part, stepper, series)

    def _run_part(self, stepper: Stepper, series: MotionSeries, part: slice) -> tuple[Array, float]:
        motion, varying = series.motion(part), {"active": series.active(part).astype(float)}
        if name := self._engine.declaration.safeguards.get("period"):
            varying[name] = series.periods[part]
        began = time.perf_counter()
        return stepper.step_many(motion, varying), time.perf_counter() - began

    def _setup(self) -> Setup:
        """The problem, the method and the safeguards with their present numbers."""
        declaration, values, present = self._engine.declaration, self._solver._values(), self.parameters
        method, constraints = declaration.with_changes(values, skip=self._sources)
        problem = self.problem.replace(lower=values["lower"], upper=values["upper"], constraints=constraints)
        safeguards: dict[str, Any] = {role: present.get(name) for role, name in declaration.safeguards.items()}
        max_rate = present.get(declaration.safeguards["max_rate"], np.inf) if declaration.rate_limit else None
        return Setup(problem, method, max_rate, safeguards["max_error"], safeguards["fallback"])

    def _series(self, trajectory: Trajectory, fail: Failures | None) -> MotionSeries:
        series = MotionSeries.of(self.robot, trajectory, fail, self._held)
        series.lost_from[self._engine.values["active"] == 0] = -np.inf
        return series

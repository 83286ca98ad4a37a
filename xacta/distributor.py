"""The upper level: from a robot's motion to tensions."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.engine.schedule import InTime
from xacta.engine.series import Failures, MotionSeries
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.location import Location
from xacta.mechanics.robot import check_robot
from xacta.method import Method
from xacta.methods.huge_limit import warn_of_huge_limit, weight_of
from xacta.priority import Priority
from xacta.problem import Constraint
from xacta.progress import Progress, progress_bar
from xacta.result import Result
from xacta.runs.run import Run, run_along

if TYPE_CHECKING:
    from xacta.engine.slopes import MotionSensitivity


class Distributor:
    """Chooses a robot's cable tensions from its motion, one control step at a time or along a trajectory.

    It computes W and w, and fills in every parameter that follows the motion. It remembers its last answer, so
    give each thread its own. It pickles, and the copy starts cold.

    Args:
        robot: The robot, with its tension limits and its own constraints.
        method: The rule that chooses the tensions. By default `EAC()`; `EAC.tuned_for(robot)` is smoother.
        constraints: Constraints besides the robot's own.
        priority: What gives way outside the workspace, such as `KeepDirection()`. It needs EAC, NTNU or Laval.
        period: The time in s from one `step` to the next. Only the rate limit and settling need it.
        max_rate: The rate limit: the fastest that a tension may change, in N/s. Give one number, or one a cable
            with infinity for no limit. By default it is the robot's.
        max_error: The largest wrench error ‖W τ − w‖₂ that is ok. Above it, the status is `EXCESSIVE_ERROR`.
        fallback: The tensions in N to return where there is no answer, and has been none yet.
        settling_time: The time in s in which the tensions that the wrench leaves free follow the method's answer.
            It calms them under noise and on a tie, and 0.1 suits most robots. It needs a barrier method.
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
        priority: Priority | None = None,
        period: float = 1e-3,
        max_rate: ArrayLike | None = None,
        max_error: float | None = None,
        fallback: ArrayLike | None = None,
        settling_time: float | None = None,
        backend: str | None = None,
        max_iterations: int | None = None,
    ) -> None:
        check_robot(robot)
        if not isinstance(constraints, Sequence):
            raise InputError(f"constraints must be a list, got {constraints!r}")
        safeguards = {"period": period, "max_rate": max_rate, "max_error": max_error, "fallback": fallback}
        safeguards["settling_time"] = settling_time
        specification = Specification.of(robot, method, constraints, backend, max_iterations, priority, **safeguards)
        warn_of_huge_limit(specification.problem, specification.method, weight_of(robot))
        self.__setstate__((specification, robot, specification.method, specification.problem))

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """A read-only copy of the run-time parameters by name, without those that follow the motion."""
        return self._engine.specification.parameters

    @property
    def priority(self) -> Priority | None:
        """What gives way outside the workspace, if that was said."""
        return self._engine.specification.priority

    @property
    def period(self) -> float:
        """The time in s from one `step` to the next."""
        return self._engine.specification.period

    @property
    def compiled(self) -> bool:
        """Whether the mechanics and the solver run as generated C."""
        return self._engine.stepper is not None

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
        return self._engine.step(q, qd, qdd, external, anchors, anchor_velocities, anchor_accelerations)

    def locate(
        self,
        motor_angle: ArrayLike,
        motor_speed: ArrayLike | None = None,
        tension: ArrayLike | None = None,
        *,
        guess: ArrayLike | None = None,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
        max_iterations: int | None = None,
    ) -> Location:
        """Where the platform is in this control period, from the encoders. It is `tda_locate` of the exported C.

        It starts from the last pose that it found or, after `reset`, searches for the one that the cables can hold.
        Cables that are not `active` are ignored. A stack with one row a sample is taken in order.

        Args:
            motor_angle: The m angles in rad, which grow as the winches pay out.
            motor_speed: Their rates in rad/s, for the velocity.
            tension: The m tensions in N that stretch the cables. By default the last good ones of `step` or those
                given to `reset`. Before there are any, they are the `fallback`, or else 0.
            guess: A pose to start from instead.
            anchors: The anchors in m, one row a cable, if they are not the robot's own.
            anchor_velocities: Their velocities in m/s, if they move.
            max_iterations: The most iterations for this call. By default, enough for a whole search.

        Returns:
            The pose, the velocity, the residual and a status. Check `ok` before you use them.

        Raises:
            InputError: The robot has no winches, an argument has the wrong shape, or the guess is not finite.
        """
        moving = {"anchors": anchors, "anchor_velocities": anchor_velocities}
        return self._engine.locate(
            motor_angle, motor_speed, tension, guess=guess, **moving, max_iterations=max_iterations
        )

    def run(
        self,
        trajectory: Trajectory,
        fail: Failures | None = None,
        *,
        parameters: InTime | None = None,
        progress: Progress | None = None,
    ) -> Run:
        """Choose the tensions along a trajectory, as `step` would at each of its samples.

        The periods are the trajectory's. Each run starts as the first step after the last `reset` does, and
        leaves the state of `step` alone. Ctrl-C stops it.

        Args:
            trajectory: The motion, with any external wrench and moving anchors.
            fail: Cables to lose, each by its index from 0 or its name, with the time in s from which it is lost.
            parameters: Any of those of `set` but the period, for this run alone. Each is one value, one row a sample,
                or a function of the time in s. A column of shape (N, 1) gives all cables the same number.
            progress: A function that is told `(done, total)`. By default a long run shows a bar.

        Returns:
            The results, with their times and their motion.

        Raises:
            InputError: The trajectory does not fit the robot, `fail` names an unknown cable or a later time, or a
                parameter is unknown or not allowed.

        Warns:
            JumpWarning: A tension jumps faster than a winch can be expected to follow.
        """
        engine = self._engine.ready_for(parameters)
        return run_along(engine, MotionSeries(engine.specification, trajectory, fail, parameters), progress)

    def set(self, **parameters: ArrayLike | None) -> None:
        """Change run-time parameters for all later steps and runs.

        Nothing is compiled, except for a first rate limit, settling time or singular band, or the first payload of a
        robot without winches. A parameter that follows the motion stops doing so once it is set, and `None` lets it
        follow again. Either compiles the mechanics again.

        Args:
            **parameters: `lower`, `upper`, `active` (0 switches a cable off), `max_rate`, `period`, `max_error`,
                `fallback`, `settling_time`, the method's tuning numbers, and the constraints' parameters, as
                `no_slip_friction` or, where that is clear, `friction`. `payload_mass` in kg, `payload_center` in m in
                the platform's frame and `payload_inertia` in kg·m² about that centre describe a body that is added to
                the platform. The winches' numbers are `winch_zero_length`, `winch_axial_stiffness` and so on, and
                `max_residual` is the most in m by which `locate` lets a length miss.

        Raises:
            InputError: A name is unknown, or a value is not allowed. Nothing is changed then.
        """
        self._engine.set(parameters)

    def reset(self, tension: ArrayLike | None = None) -> None:
        """Forget the earlier steps, so that the next one starts cold.

        Args:
            tension: The tensions in N that the winches have now. The rate limit and settling start from them, and
                they are held if the next sample has no answer. Without them, the next sample is free.

        Raises:
            InputError: `tension` is not one finite number a cable.
        """
        self._engine.reset(tension)

    def sensitivity(
        self,
        q: ArrayLike,
        qd: ArrayLike,
        qdd: ArrayLike,
        external: ArrayLike | None = None,
        *,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
        anchor_accelerations: ArrayLike | None = None,
    ) -> "MotionSensitivity":
        """The exact derivatives of the method's answer with respect to the motion, W, w and every parameter.

        `q`, `qd`, `qdd`, `external`, `anchors`, `anchor_velocities` and `anchor_accelerations` are as in `step`, whose
        state is left alone. A rate limit and settling play no part.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        from xacta.engine.slopes import sensitivity

        motion = self._engine.motion(q, qd, qdd, external, anchors, anchor_velocities, anchor_accelerations)
        return sensitivity(self._engine, motion)

    def tension_rates(self, trajectory: Trajectory, fail: Failures | None = None) -> Array:
        """dτ/dt in N/s along a `trajectory`, one row a sample: the `tension_rate` of `run(trajectory, fail)`.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        return self.run(trajectory, fail).tension_rate

    def casadi_function(self, *parameters: str) -> Any:
        """The method's answer as a twice differentiable CasADi function, for MX and Opti. No safeguard applies.

        Args:
            *parameters: The names of the parameters that become arguments. The others keep their present values,
                or follow the motion.

        Returns:
            A function (q, qd, qdd, external, *parameters) → tension in N. It gives NaN where there is no answer.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        from xacta.engine.slopes import casadi_function

        return casadi_function(self._engine, parameters)

    def export(
        self,
        folder: str | PathLike[str],
        name: str = "tda",
        *,
        precision: str = "double",
        trajectory: Trajectory | None = None,
        generator: str = "xacta",
        format: str = "c",
        parameters: InTime | None = None,
        progress: Progress | None = None,
    ) -> list[Path]:
        """Write the mechanics and the solver, with the parameters as they stand, as C99.

        Args:
            folder: Where to write. Files in it that xacta did not write, or that were edited, are left alone.
            name: The prefix of every file, symbol and macro.
            precision: `"double"`, or `"single"` for a processor that has only `float`.
            trajectory: All of it is tried, and samples of it are added to the self-test.
            generator: `"xacta"` prints loops and SIMD, and leaves to CasADi only what it lacks, such as a lookup
                table. `"casadi"` has CasADi's own generator write every formula, which is larger and slower.
            format: `"c"`, `"fmu"` for an FMI 2.0 co-simulation unit, or `"mex"` for MATLAB and Octave. The last two
                wrap the same C.
            parameters: Those that change along `trajectory`, as in `run`. They shape the trial and the self-test.
            progress: A function that is told `(done, total)`. By default a long export shows a bar.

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

        with progress_bar("Exporting", progress) as report:
            return export(
                self._engine.specification,
                folder,
                name,
                precision,
                trajectory,
                generator,
                format,
                parameters,
                progress=report,
            )

    def __getstate__(self) -> tuple[Any, ...]:
        return self._engine.specification, self.robot, self.method, self.problem

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if isinstance(state[0], Specification):
            specification, self.robot, self.method, self.problem = state
            self._engine = Engine(specification, compile_mechanics=True)
        else:  # of version 0.1, which has called the constructor
            (values, held, initial), built = state, self._engine.specification
            settings = built.differences({name: values[name] for name in values.keys() - built.sources.keys()})
            self._engine.set(settings | {name: values[name] for name in held})
            self.reset(initial)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and "_engine" in vars(self):
            raise InputError(f"a Distributor's {name} cannot be assigned: change parameters with .set(name=value)")
        vars(self)[name] = value

    def __repr__(self) -> str:
        constraints = "".join(f", {each.label}" for each in self.problem.constraints)
        priority = f", {self.priority!r}" if self.priority else ""
        return f"Distributor({self.robot!r}, {self.method!r}{constraints}{priority})"

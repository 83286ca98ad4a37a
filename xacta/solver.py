"""The lower level: from a wrench matrix and a wrench to tensions, with every method and back end."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array, as_count
from xacta.engine.engine import Engine
from xacta.engine.series import Failures, Inputs, MatrixSeries
from xacta.engine.specification import Specification
from xacta.errors import InputError
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.robot import check_robot
from xacta.method import Method
from xacta.priority import Priority
from xacta.problem import Problem, check_problem
from xacta.progress import Progress, progress_bar
from xacta.result import Result, Results
from xacta.runs.run import Run, run_along
from xacta.symbolic.parameters import Parameters

if TYPE_CHECKING:
    from xacta.backends.newton.sensitivity import Sensitivity


class Solver:
    """Chooses tensions from W and w, for one problem and one method. With a robot, use `Distributor` instead.

    A solver remembers its last answer, so give each thread its own. It pickles, and the copy starts cold.

    Args:
        problem: The size, the tension limits and the constraints.
        method: The rule that chooses the tensions. By default `EAC()`.
        backend: `"newton"` (generated C), `"ipopt"` or `"clarabel"`. By default the method's first.
        priority: What gives way outside the workspace, such as `KeepDirection()`. It needs EAC, NTNU or Laval.
        max_iterations: The most iterations that one solve may take.
        max_step: The rate limit: the most that a tension may change from one call to the next, in N. Give one
            number, or one a cable with infinity for no limit.
        max_error: The largest wrench error ‖W τ − w‖₂ that is ok. Above it, the status is `EXCESSIVE_ERROR`.
        fallback: The tensions in N to return where there is no answer, and has been none yet.
        settling_time: The time in s in which the tensions that the wrench leaves free follow the method's answer.
        period: The time in s from one call to the next. Only settling needs it.

    Raises:
        InputError: An argument or a formula is not valid.
        UnsupportedError: The method cannot honour the constraints, or does not run on that back end or size.
    """

    _engine: Engine

    def __init__(
        self,
        problem: Problem,
        method: Method | None = None,
        backend: str | None = None,
        *,
        priority: Priority | None = None,
        max_iterations: int | None = None,
        max_step: ArrayLike | None = None,
        max_error: float | None = None,
        fallback: ArrayLike | None = None,
        settling_time: float | None = None,
        period: float = 1e-3,
    ) -> None:
        check_problem(problem)
        safeguards = {"max_step": max_step, "max_error": max_error, "fallback": fallback}
        safeguards |= {"settling_time": settling_time, "period": period}
        specification = Specification.of(problem, method, (), backend, max_iterations, priority, **safeguards)
        self.__setstate__((specification, problem, specification.method))

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """A read-only copy of every run-time parameter, by name. `set` changes them.

        The safeguards are there only while they are set.
        """
        return self._engine.specification.parameters

    @property
    def max_iterations(self) -> int | None:
        """The cap on one solve's iterations, or `None` for the back end's own."""
        return self._engine.specification.max_iterations

    @property
    def compiled(self) -> bool:
        """Whether the solver runs as generated C."""
        return self._engine.backend.compiled

    def set(self, **parameters: ArrayLike | None) -> None:
        """Change run-time parameters for all later solves. What `Distributor.set` says of compiling holds here too.

        Args:
            **parameters: `lower`, `upper`, `active` (0 switches a cable off), `max_step`, `max_error`, `fallback`,
                `settling_time`, `period`, the method's tuning numbers, and the constraints' parameters, as
                `no_slip_friction` or, where that is clear, `friction`.

        Raises:
            InputError: A name is unknown, or a value is not allowed. Nothing is changed then.
        """
        self._engine.set(parameters)

    def reset(self, tension: ArrayLike | None = None) -> None:
        """Forget the earlier samples, and go on from `tension` if it is given, as `Distributor.reset` does."""
        self._engine.reset(tension)

    def solve(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None = None) -> Result:
        """Solve one sample, starting from the previous solution.

        Args:
            W: The wrench matrix, n × m.
            w: The wrench that the cables must supply, in N and N·m.
            parameters: Run-time parameters by name, for this sample only.

        Returns:
            The tensions and their status. Check `ok` before you use them.

        Raises:
            InputError: An argument has the wrong shape, or a parameter is unknown or not allowed.
        """
        if parameters or self._may_be_unfed:
            return self._engine.solve(W, w, self._engine.checked(self._fed(parameters)))
        return self._engine.solve(W, w)

    def solve_many(
        self,
        W: ArrayLike,
        w: ArrayLike,
        parameters: Parameters | None = None,
        *,
        warm_start: bool | None = None,
        threads: int = 1,
    ) -> Results:
        """Solve N samples.

        Args:
            W: The wrench matrices, (N, n, m).
            w: The wrenches, (N, n), in N and N·m.
            parameters: Run-time parameters for this call only, each as one value or with one row a sample.
            warm_start: Whether each sample starts from the one before, or all are solved cold and side by side.
                By default the data decide. The answers are the same either way. A rate limit needs the first,
                and so does settling.
            threads: The number of threads for samples that are solved side by side.

        Returns:
            The fields of `Result`, with one row a sample.

        Raises:
            InputError: An argument has the wrong shape, or a parameter is unknown or not allowed.
        """
        if self._engine.specification.declaration.remembers and warm_start is not None and not warm_start:
            raise InputError(
                "a rate limit or settling ties each sample to the one before, so warm_start cannot be False"
            )
        return self._engine.solve_many(self._inputs(W, w, parameters), warm_start, as_count("threads", threads))

    def run(
        self,
        W: ArrayLike,
        w: ArrayLike,
        t: ArrayLike | None = None,
        parameters: Parameters | None = None,
        *,
        fail: Failures | None = None,
        max_rate: ArrayLike | None = None,
        progress: Progress | None = None,
    ) -> Run:
        """Solve N samples in order, as `xacta solve` does with a file of matrices.

        Each run starts as the first solve after the last `reset` does, and leaves the state of `solve` alone.

        Args:
            W: The wrench matrices, (N, n, m), or one for all samples.
            w: The wrenches, (N, n), in N and N·m.
            t: The samples' times in s. By default they count from 0, and settling takes the solver's `period`.
            parameters: As in `solve_many`.
            fail: Cables to lose, each by its index from 0, with the time from which it is lost.
            max_rate: A rate limit in N/s, in the place of `max_step`. It needs `t`.
            progress: A function that is told `(done, total)`. By default a long run shows a bar.

        Returns:
            The results with their times. They print as a summary, and have `write` and `plot`.

        Raises:
            InputError: An argument has the wrong shape, or a parameter is unknown or not allowed.

        Warns:
            JumpWarning: A tension jumps faster than a winch can be expected to follow.
        """
        engine = self._engine
        if t is None and max_rate is not None:
            raise InputError("max_rate is in N/s, so it needs the samples' times t")
        if max_rate is not None:
            engine = Engine(engine.specification.with_safeguards(max_rate=max_rate))
        return run_along(engine, MatrixSeries(engine.specification, (W, w, t), parameters, fail), progress)

    def time_many(
        self,
        W: ArrayLike,
        w: ArrayLike,
        parameters: Parameters | None = None,
        *,
        warm_start: bool = True,
        runs: int = 1,
    ) -> Array:
        """Time each of N samples. Generated C is timed in C.

        Args:
            W: The wrench matrices, (N, n, m).
            w: The wrenches, (N, n).
            parameters: As in `solve_many`.
            warm_start: Whether each sample starts from the one before. Each run starts cold either way.
            runs: How many times to go through the samples.

        Returns:
            The seconds that each sample takes, shaped (runs, N).
        """
        return self._engine.time_many(self._inputs(W, w, parameters), warm_start, as_count("runs", runs))

    def sensitivity(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None = None) -> "Sensitivity":
        """The exact derivatives of the method's answer with respect to W, w and every parameter.

        A rate limit and settling play no part in them. They describe the output once both are idle.

        Args:
            W: The wrench matrix, n × m.
            w: The wrench, in N and N·m.
            parameters: Run-time parameters by name, for this sample only.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        engine = self._engine
        given = engine.checked(self._fed(parameters))
        return engine.derivatives.at(*engine.sample(W, w), engine.specification.values | given)

    def tension_rates(
        self,
        W: ArrayLike,
        w: ArrayLike,
        W_rate: ArrayLike,
        w_rate: ArrayLike,
        parameters: Parameters | None = None,
        parameter_rates: Mapping[str, ArrayLike] | None = None,
    ) -> Array:
        """The exact time derivatives of the tensions at N samples.

        Args:
            W: The wrench matrices, (N, n, m).
            w: The wrenches, (N, n).
            W_rate: dW/dt, as `Robot.rates_along` gives it.
            w_rate: dw/dt, likewise.
            parameters: As in `solve_many`.
            parameter_rates: The time derivatives of parameters, one row a sample. Any other counts as constant.

        Returns:
            dτ/dt in N/s, shaped (N, m). It is NaN where there is no answer. It is also NaN where a rate limit
            acts on these samples, taken in order from a free first one, since the output is not the answer there.
            With a settling time, it is the output's last step over its period, from the second sample on.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        rates = Inputs(as_array("W_rate", W_rate), as_array("w_rate", w_rate), dict(parameter_rates or {}))
        return self._engine.tension_rates(self._inputs(W, w, parameters), rates)

    def casadi_function(self, *parameters: str) -> Any:
        """The method's answer as a twice differentiable CasADi function, for MX and Opti. No safeguard applies.

        Args:
            *parameters: The names of the parameters that become arguments. The others keep their present values.

        Returns:
            A function (W, w, *parameters) → tension in N. The tensions are NaN where there is no answer.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        specification = self._engine.specification
        names = [specification.declaration.full_name(name) for name in self._fed(parameters)]
        return self._engine.derivatives.function(names, specification.values)

    def export(
        self,
        folder: str | PathLike[str],
        name: str = "tda",
        *,
        precision: str = "double",
        robot: Robot | None = None,
        trajectory: Trajectory | None = None,
        generator: str = "xacta",
        format: str = "c",
        progress: Progress | None = None,
    ) -> list[Path]:
        """Write this solver, with its parameters as they stand, as C99.

        `folder`, `name`, `precision`, `trajectory`, `generator`, `format` and `progress` are as in
        `Distributor.export`, and so are the files, the errors and the warnings. With a `robot`, the C also turns a
        motion into W and w, and fills in every parameter that follows it. Without one, the inputs of an FMU or a MEX
        function are W and w.
        """
        from xacta.export import export

        specification = self._engine.specification
        if robot is not None:  # which feeds the parameters that `set` fed here
            check_robot(robot)
            specification = specification.replace(robot=robot, held=frozenset())
        with progress_bar("Exporting", progress) as report:
            return export(specification, folder, name, precision, trajectory, generator, format, progress=report)

    def __getstate__(self) -> tuple[Specification, Problem, Method]:
        return self._engine.specification.starting_from(None), self.problem, self.method

    def __setstate__(self, state: tuple[Specification, Problem, Method] | dict[str, Array]) -> None:
        if isinstance(state, dict):  # of version 0.1, which has called the constructor
            self.set(**self._engine.specification.differences(state))
        else:
            specification, self.problem, self.method = state
            self.backend, self._may_be_unfed = specification.solved_by, bool(specification.sources)
            self._engine = Engine(specification)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and "_engine" in vars(self):
            raise InputError(f"a Solver's {name} cannot be assigned: change parameters with solver.set(name=value)")
        vars(self)[name] = value

    def __repr__(self) -> str:
        return f"Solver({self.method!r}, backend={self.backend!r}, {self.problem.cables} cables)"

    def _inputs(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None) -> Inputs:
        return Inputs(as_array("W", W), as_array("w", w), dict(self._fed(parameters)))

    def _fed(self, given: Collection[str] | None) -> Any:
        """`given`, after a warning, once, if it lacks a parameter that follows the motion."""
        specification = self._engine.specification
        if self._may_be_unfed and specification.warn_if_unfed([*map(specification.declaration.full_name, given or ())]):
            self._may_be_unfed = False
        return given or {}

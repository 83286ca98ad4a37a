"""The lower level: from a wrench matrix and a wrench to tensions, with every method and back end."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xacta import backends
from xacta.arrays import FLOAT, Array, as_array, as_count, as_finite
from xacta.errors import InputError, UnsupportedError, XactaWarning, unknown
from xacta.method import Method, check_method
from xacta.methods import EAC
from xacta.options import AUTOMATIC, spread
from xacta.problem import Problem, check_problem
from xacta.result import Result, Results, Status
from xacta.symbolic.convexity import warn_if_not_convex
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.parameters import Parameters, checked_parameters, checked_safeguard

if TYPE_CHECKING:
    from xacta.backends.newton.sensitivity import Derivatives, Sensitivity
    from xacta.mechanics import Robot, Trajectory


class Solver:
    """Chooses tensions from W and w, for one problem and one method. With a robot, use `Distributor` instead.

    A solver remembers its last answer, so give each thread its own. It pickles, and the copy starts cold.

    Args:
        problem: The size, the tension limits and the constraints.
        method: The rule that chooses the tensions. By default `EAC()`.
        backend: `"newton"` (generated C), `"ipopt"` or `"clarabel"`. By default the method's first.
        max_iterations: The most iterations that one solve may take.
        max_step: The rate limit: the most that a tension may change from one call to the next, in N. Give one
            number, or one a cable with infinity for no limit.
        max_error: The largest wrench error ‖W τ − w‖₂ that is ok. Above it, the status is `EXCESSIVE_ERROR`.
        fallback: The tensions in N to return where there is no answer, and has been none yet.

    Raises:
        InputError: An argument or a formula is not valid.
        UnsupportedError: The method cannot honour the constraints, or does not run on that back end or size.
    """

    _RATE_LIMIT: ClassVar[str] = "max_step"  # the parameter that states it

    def __init__(
        self,
        problem: Problem,
        method: Method | None = None,
        backend: str | None = None,
        *,
        max_iterations: int | None = None,
        max_step: ArrayLike | None = None,
        max_error: float | None = None,
        fallback: ArrayLike | None = None,
    ) -> None:
        method = EAC() if method is None else method
        check_problem(problem)
        check_method(method)
        backend = method.backends[0] if backend is None else backend
        if backend not in backends.NAMES:
            raise InputError(unknown("back end", str(backend), backends.NAMES))
        if backend not in method.backends:
            raise UnsupportedError(f"{type(method).__name__} runs on {', '.join(method.backends)}, not on {backend}")
        if max_iterations is not None:
            as_count("max_iterations", max_iterations)
        self.problem, self.method, self.backend = problem, method, backend
        self._max_iterations = max_iterations
        given = {self._RATE_LIMIT: max_step, "max_error": max_error, "fallback": fallback}
        safeguards = {
            role: checked_safeguard(role, value, problem.cables) for role, value in given.items() if value is not None
        }
        declaration = Declaration(problem, method, None if max_step is None else self._RATE_LIMIT)
        warn_if_not_convex(declaration)
        self._load(declaration, {declaration.safeguards[role]: value for role, value in safeguards.items()})
        self._unfed = set(declaration.sources)
        self._shapes = (problem.dof, problem.cables), (problem.dof,)

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """A read-only copy of every run-time parameter, by name. `set` changes them.

        `max_step`, `max_error` and `fallback` are there only while they are set.
        """
        values = self._values()
        for name in self._declaration.safeguards.values():
            if (unset := values[name] == AUTOMATIC).all():
                del values[name]
            elif self._declaration.options[name].is_bound:
                values[name] = np.where(unset, np.inf, values[name])
        for value in values.values():
            value.flags.writeable = False
        return MappingProxyType(values)

    @property
    def max_iterations(self) -> int | None:
        """The cap on one solve's iterations, or `None` for the back end's own."""
        return self._max_iterations

    @property
    def compiled(self) -> bool:
        """Whether the solver runs as generated C."""
        return self._engine.compiled

    def set(self, **parameters: ArrayLike | None) -> None:
        """Change run-time parameters for all later solves. Nothing is compiled, except for a first rate limit.

        Args:
            **parameters: `lower`, `upper`, `active` (0 switches a cable off), `max_step`, `max_error`, `fallback`,
                the method's tuning numbers, and the constraints' parameters, as `no_slip_friction` or, where that
                is clear, `friction`.

        Raises:
            InputError: A name is unknown, or a value is not allowed. Nothing is changed then.
        """
        if self._RATE_LIMIT in parameters and not self._declaration.rate_limit:
            self._add_rate_limit()
        given = checked_parameters(self._declaration, self._engine.values, parameters, None, True)
        self._engine.store(given)
        if self._unfed:
            self._unfed -= given.keys()

    def reset(self, tension: ArrayLike | None = None) -> None:
        """Forget the earlier samples, so that the next solve starts cold.

        Args:
            tension: The tensions in N that the winches have now. The rate limit then starts from them, and they
                are held if the next sample has no answer. Without them, the next sample is free.

        Raises:
            InputError: `tension` is not one finite number a cable.
        """
        if tension is not None:
            tension = spread("tension", as_finite("tension", tension), (self.problem.cables,), "one per cable")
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
        if parameters or self._unfed:
            given = self._checked(parameters or {})
            self._warn_if_unfed(given, stacklevel=3)
            before = {name: self._engine.values[name].copy() for name in given}
            self._engine.store(given)
            try:
                return self._solve(W, w)
            finally:
                self._engine.store(before)
        return self._solve(W, w)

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
                By default the data decide. The answers are the same either way. A rate limit needs the first.
            threads: The number of threads for samples that are solved side by side.

        Returns:
            The fields of `Result`, with one row a sample.

        Raises:
            InputError: An argument has the wrong shape, or a parameter is unknown or not allowed.
        """
        as_count("threads", threads)
        if self._declaration.rate_limit:
            if warm_start is not None and not warm_start:
                raise InputError("a rate limit ties each sample to the one before, so warm_start cannot be False")
            warm_start = True
        with self._batch(W, w, parameters) as (W, w, varying):
            warm = _follows_a_path(W, w) if warm_start is None else bool(warm_start)
            rows = self._engine.solve_many(W, w, varying, warm, threads)
            explain = self._layout.margin_names and (rows[:, 0] == Status.INFEASIBLE).any()
            return Results(rows, self._layout, self._explainer(W, varying) if explain else None)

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
        as_count("runs", runs)
        with self._batch(W, w, parameters) as (W, w, varying):
            seconds = np.empty((runs, len(W)))
            for run in seconds if len(W) else ():
                self.reset()
                run[:] = self._engine.time_many(W, w, varying, warm_start)
            return seconds

    def sensitivity(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None = None) -> "Sensitivity":
        """The exact derivatives of the method's answer with respect to W, w and every parameter.

        A rate limit plays no part in them. They describe the output wherever the limit is idle.

        Args:
            W: The wrench matrix, n × m.
            w: The wrench, in N and N·m.
            parameters: Run-time parameters by name, for this sample only.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        given = self._checked(parameters or {})
        self._warn_if_unfed(given, stacklevel=3)
        return self._derivatives.at(*self._sample(W, w), self._values() | given)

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

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        with self._batch(W, w, parameters) as (W, w, varying):
            values = {name: np.broadcast_to(value, (len(W), *value.shape)) for name, value in self._values().items()}
            rates = {name: np.broadcast_to(0.0, value.shape) for name, value in values.items()}
            for given_name, given in (parameter_rates or {}).items():
                name = self._declaration.full_name(given_name)
                rates[name] = as_array(f"the rate of {name}", given, values[name].shape)
            slopes = as_array("W_rate", W_rate, W.shape), as_array("w_rate", w_rate, w.shape)
            found = self._derivatives.rates((W, w), slopes, values | varying, rates)
            if self._declaration.rate_limit:
                found[Results(self._engine.fresh().solve_many(W, w, varying, True, 1), self._layout).limited] = np.nan
            return found

    def casadi_function(self, *parameters: str) -> Any:
        """The method's answer as a twice differentiable CasADi function, for MX and Opti. No rate limit applies.

        Args:
            *parameters: The names of the parameters that become arguments. The others keep their present values.

        Returns:
            A function (W, w, *parameters) → tension in N. The tensions are NaN where there is no answer.

        Raises:
            UnsupportedError: The method is no barrier method, and so is not differentiable.
        """
        names = [self._declaration.full_name(name) for name in parameters]
        self._warn_if_unfed(names, stacklevel=3)
        return self._derivatives.function(names, self._values())

    def export(
        self,
        folder: str | PathLike[str],
        name: str = "tda",
        *,
        precision: str = "double",
        robot: "Robot | None" = None,
        trajectory: "Trajectory | None" = None,
        generator: str = "xacta",
        format: str = "c",
    ) -> list[Path]:
        """Write this solver, with its parameters as they stand, as C99.

        Args:
            folder: Where to write. Files in it that xacta did not write, or that were edited, are left alone.
            name: The prefix of every file, symbol and macro.
            precision: `"double"`, or `"single"` for a processor that has only `float`.
            robot: With it, the C also turns a motion into W and w.
            trajectory: Samples of it are added to the self-test.
            generator: `"xacta"` prints loops and SIMD, and leaves to CasADi only what it lacks, such as a lookup
                table. `"casadi"` has CasADi's own generator write every formula, which is larger and slower.
            format: `"c"`, `"fmu"` for an FMI 2.0 co-simulation unit, or `"mex"` for MATLAB and Octave. The last two
                wrap the same C. Without `robot`, their inputs are W and w.

        Returns:
            The files that were written.

        Raises:
            InputError: An argument is not valid.
            UnsupportedError: The method, or a function that a formula calls, has no C, or an FMU lacks the extra `fmu`.
                Or `float` gives wrong tensions on `trajectory`. Other findings of the self-test are warnings.
            FileError: The folder cannot be written.
        """
        from xacta.export import export

        return export(
            self._engine, folder, name, precision, robot, trajectory, self._declaration.sources, generator, format
        )

    def __reduce__(self) -> tuple[Any, ...]:
        max_step = np.inf if self._declaration.rate_limit else None
        build = partial(Solver, max_iterations=self._max_iterations, max_step=max_step)
        return build, (self.problem, self.method, self.backend), self._values()

    def __setstate__(self, values: Mapping[str, Array]) -> None:
        self._unfed = {name for name in self._unfed if np.array_equal(values[name], self._engine.values[name], True)}
        self._engine.store(values)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and "_engine" in vars(self):
            raise InputError(f"a Solver's {name} cannot be assigned: change parameters with solver.set(name=value)")
        vars(self)[name] = value

    def __repr__(self) -> str:
        return f"Solver({self.method!r}, backend={self.backend!r}, {self.problem.cables} cables)"

    def _load(self, declaration: Declaration, values: Mapping[str, Array]) -> None:
        self._engine = backends.load(self.backend)(declaration, self._max_iterations)
        self._declaration, self._layout = declaration, declaration.layout
        self._engine.store(values)

    def _add_rate_limit(self) -> None:
        """The limit is code of its own, which a solver has only once it is asked for."""
        declaration = Declaration(self.problem, self.method, self._RATE_LIMIT)
        if declaration.safeguards[self._RATE_LIMIT] == self._RATE_LIMIT:  # or else that name is a user's parameter
            last_good = self._engine.last_good
            self._load(declaration, self._values())
            self._engine.reset(last_good)

    def _values(self) -> dict[str, Array]:
        return {name: value.copy() for name, value in self._engine.values.items()}

    def _solve(self, W: ArrayLike, w: ArrayLike) -> Result:
        if not (
            type(W) is type(w) is np.ndarray and (W.shape, w.shape) == self._shapes and W.dtype is w.dtype is FLOAT
        ):
            W, w = self._sample(W, w)
        row = self._engine.solve(W, w)
        if self._layout.margin_names and row[0] == Status.INFEASIBLE:
            return Result(row, self._layout, self._explainer(W[None], {}))
        return Result(row, self._layout)

    def _sample(self, W: ArrayLike, w: ArrayLike) -> tuple[Array, Array]:
        """W and w, checked. w may be a column, as CasADi and MATLAB have it."""
        wrench = as_array("w", w)
        wrench = wrench[:, 0] if wrench.shape == (self.problem.dof, 1) else wrench
        return as_array("W", W, self._shapes[0]), as_array("w", wrench, self._shapes[1])

    @contextmanager
    def _batch(
        self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None
    ) -> Iterator[tuple[Array, Array, dict[str, Array]]]:
        """Checked samples, and the parameters that vary over them. All parameters are restored afterwards."""
        W = as_array("W", W, (None, *self._shapes[0]))
        w = as_array("w", w, (len(W), *self._shapes[1]))
        before = self._values()
        given = self._checked(parameters or {}, samples=len(W))
        self._warn_if_unfed(given, stacklevel=5)
        varying = {name: value for name, value in given.items() if value.ndim > before[name].ndim}
        try:
            self._engine.store({name: value for name, value in given.items() if name not in varying})
            yield W, w, varying
        finally:
            self._engine.store(before)

    def _warn_if_unfed(self, given: Collection[str], stacklevel: int) -> None:
        if unfed := sorted(self._unfed.difference(given)):
            self._unfed.clear()
            listed = " and ".join(f"{name} follows the {self._declaration.sources[name]}" for name in unfed)
            has_value = all(np.isfinite(self._engine.values[name]).all() for name in unfed)
            effect = "keeps its first value, and another problem is solved" if has_value else "has no value (BAD_INPUT)"
            advice = "Pass it as a parameter, or use xacta.Distributor, which fills it in"
            warnings.warn(f"{listed}, but nobody feeds it, so it {effect}. {advice}.", XactaWarning, stacklevel)

    @cached_property
    def _derivatives(self) -> "Derivatives":
        from xacta.backends.newton.sensitivity import Derivatives

        return Derivatives(self._declaration, self._max_iterations)

    def _checked(self, parameters: Parameters, samples: int | None = None) -> dict[str, Array]:
        return checked_parameters(self._declaration, self._engine.values, parameters, samples, False)

    def _explainer(self, W: Array, varying: Mapping[str, Array]) -> Callable[[int], tuple[str, ...]]:
        columns = {name: column.copy() for name, column in varying.items()}
        return partial(_conflicts, self.problem, self.method, W.copy(), self._values(), columns)


def _conflicts(
    problem: Problem,
    method: Method,
    W: Array,
    values: dict[str, Array],
    varying: dict[str, Array],
    sample: int,
) -> tuple[str, ...]:
    from xacta.backends.ipopt.conflicts import conflicting_margins

    declaration = Declaration(problem, method)
    at_sample = declaration.values | values | {name: column[sample] for name, column in varying.items()}
    return conflicting_margins(declaration, W[sample], at_sample)


def _follows_a_path(W: Array, w: Array) -> bool:
    """Whether neighbouring samples are much closer to each other than samples far apart."""
    if len(W) < 64:
        return True
    probes = np.linspace(0, len(W) - 2, 32).astype(int)
    with np.errstate(all="ignore"):
        for data in (W.reshape(len(W), -1), w):
            near = np.abs(data[probes + 1] - data[probes]).sum(axis=1)
            far = np.abs(data[probes] - np.roll(data[probes], 11, axis=0)).sum(axis=1)
            if (near > 0.25 * far).mean() > 0.5:
                return False
    return True

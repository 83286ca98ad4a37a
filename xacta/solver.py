"""One interface to every method and back end."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from xacta import backends
from xacta.arrays import Array, as_array, as_count
from xacta.errors import InputError, UnsupportedError, unknown
from xacta.method import Method
from xacta.methods import EAC
from xacta.problem import Problem
from xacta.result import Result, Results, Status
from xacta.symbolic.convexity import warn_if_not_convex
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.parameters import Parameters, checked_parameters

if TYPE_CHECKING:
    from xacta.backends.newton.sensitivity import Derivatives, Sensitivity
    from xacta.mechanics import Robot, Trajectory

FLOAT = np.dtype(np.float64)


class Solver:
    """Chooses tensions for one problem with one method (EAC by default).

    `backend` is "newton" (generated C), "ipopt" or "clarabel"; by default the method's first.
    `max_iterations` caps one solve. A solver keeps a warm start, so give each thread its own.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method | None = None,
        backend: str | None = None,
        *,
        max_iterations: int | None = None,
    ) -> None:
        method = EAC() if method is None else method
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be an xacta.Problem, such as robot.problem(), got {problem!r}")
        if not isinstance(method, Method) or not method.backends:
            raise InputError(f"method must be an instance such as xacta.EAC(), got {method!r}")
        backend = method.backends[0] if backend is None else backend
        if backend not in backends.NAMES:
            raise InputError(unknown("back end", str(backend), backends.NAMES))
        if backend not in method.backends:
            raise UnsupportedError(f"{type(method).__name__} runs on {', '.join(method.backends)}, not on {backend}")
        if max_iterations is not None:
            as_count("max_iterations", max_iterations)
        self.problem, self.method, self.backend = problem, method, backend
        self._max_iterations = max_iterations
        self._declaration = Declaration(problem, method)
        warn_if_not_convex(self._declaration)
        self._engine = backends.load(backend)(self._declaration, max_iterations)
        self._layout = self._declaration.layout
        self._shapes = (problem.dof, problem.cables), (problem.dof,)

    @property
    def parameters(self) -> MappingProxyType[str, Array]:
        """A read-only copy of every run-time parameter, by name. `set` changes them."""
        values = {name: value.copy() for name, value in self._engine.values.items()}
        for value in values.values():
            value.flags.writeable = False
        return MappingProxyType(values)

    @property
    def max_iterations(self) -> int | None:
        return self._max_iterations

    @property
    def compiled(self) -> bool:
        """Whether the solver runs as generated C."""
        return self._engine.compiled

    def set(self, **parameters: ArrayLike | None) -> None:
        """Change run-time parameters for all later solves. Nothing is compiled.

        They are `lower`, `upper`, `active` (0 switches a cable off), the method's tuning numbers, and the
        constraints' parameters, as `no_slip_friction` or, where that is clear, `friction`.
        """
        self._engine.store(self._checked(parameters, finite=True))

    def reset(self) -> None:
        """Forget the previous solution, so that the next solve starts cold."""
        self._engine.reset()

    def solve(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None = None) -> Result:
        """Solve one sample, starting from the previous solution. `parameters` hold for this sample only."""
        if parameters:
            given = self._checked(parameters)
            before = {name: self._engine.values[name].copy() for name in given}
            self._engine.store(given)
            try:
                return self.solve(W, w)
            finally:
                self._engine.store(before)
        if not (
            type(W) is type(w) is np.ndarray and (W.shape, w.shape) == self._shapes and W.dtype is w.dtype is FLOAT
        ):
            W, w = self._sample(W, w)
        row = self._engine.solve(W, w)
        if self._layout.margin_names and row[0] == Status.INFEASIBLE:
            return Result(row, self._layout, self._explainer(W[None], {}))
        return Result(row, self._layout)

    def solve_many(
        self,
        W: ArrayLike,
        w: ArrayLike,
        parameters: Parameters | None = None,
        *,
        warm_start: bool | None = None,
        threads: int = 1,
    ) -> Results:
        """Solve N samples: `W` is (N, n, m) and `w` is (N, n).

        `parameters` hold for this call only, each as one value or as one a sample (first axis N).
        With `warm_start`, each sample starts from the one before; without, samples are solved side by side,
        on `threads` threads. By default the data decide. The answers are the same either way.
        """
        as_count("threads", threads)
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
        """The seconds that each sample takes, shaped (runs, N). Each run starts cold. Generated C is timed in C."""
        as_count("runs", runs)
        with self._batch(W, w, parameters) as (W, w, varying):
            seconds = np.empty((runs, len(W)))
            for run in seconds if len(W) else ():
                self.reset()
                run[:] = self._engine.time_many(W, w, varying, warm_start)
            return seconds

    def sensitivity(self, W: ArrayLike, w: ArrayLike, parameters: Parameters | None = None) -> "Sensitivity":
        """The exact derivatives of one sample's tensions with respect to W, w and every parameter."""
        return self._derivatives.at(*self._sample(W, w), self.parameters | self._checked(parameters or {}))

    def tension_rates(
        self,
        W: ArrayLike,
        w: ArrayLike,
        W_rate: ArrayLike,
        w_rate: ArrayLike,
        parameters: Parameters | None = None,
        parameter_rates: Mapping[str, ArrayLike] | None = None,
    ) -> Array:
        """dτ/dt in N/s, shaped (N, m), from N samples and their time derivatives. NaN where there is no answer.

        `robot.rates_along(trajectory)` gives `W_rate` and `w_rate`. A parameter with no rate is taken as constant.
        """
        with self._batch(W, w, parameters) as (W, w, varying):
            values = {name: np.broadcast_to(value, (len(W), *value.shape)) for name, value in self.parameters.items()}
            rates = {name: np.broadcast_to(0.0, value.shape) for name, value in values.items()}
            for given_name, given in (parameter_rates or {}).items():
                name = self._declaration.full_name(given_name)
                rates[name] = as_array(f"the rate of {name}", given, values[name].shape)
            slopes = as_array("W_rate", W_rate, W.shape), as_array("w_rate", w_rate, w.shape)
            return self._derivatives.rates((W, w), slopes, values | varying, rates)

    def casadi_function(self, *parameters: str) -> Any:
        """This solver as a twice differentiable CasADi function (W, w, *parameters) → tension, for MX and Opti.

        Parameters that are not named keep their present values. The tensions are NaN where there is no answer.
        """
        return self._derivatives.function([self._declaration.full_name(name) for name in parameters], self.parameters)

    def export(
        self,
        folder: str | PathLike[str],
        name: str = "tda",
        *,
        precision: str = "double",
        robot: "Robot | None" = None,
        trajectory: "Trajectory | None" = None,
    ) -> list[Path]:
        """Write this solver, with its parameters as they stand, as C99 in `folder`. Returns the files written.

        `name` is the prefix of every file, symbol and macro. `precision` is "double" or "single".
        With `robot`, the C also turns a motion into W and w. `trajectory` adds samples to the self-test.
        """
        from xacta.export import export

        return export(self._engine, folder, name, precision, robot, trajectory)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the definition and the parameters. The copy starts cold."""
        build = partial(Solver, max_iterations=self._max_iterations)
        return build, (self.problem, self.method, self.backend), dict(self.parameters)

    def __setstate__(self, parameters: Mapping[str, Array]) -> None:
        self._engine.store(parameters)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_") and "_engine" in vars(self):
            raise InputError(f"a Solver's {name} cannot be assigned: change parameters with solver.set(name=value)")
        vars(self)[name] = value

    def __repr__(self) -> str:
        return f"Solver({self.method!r}, backend={self.backend!r}, {self.problem.cables} cables)"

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
        before = self.parameters
        given = self._checked(parameters or {}, samples=len(W))
        varying = {name: value for name, value in given.items() if value.ndim > before[name].ndim}
        try:
            self._engine.store({name: value for name, value in given.items() if name not in varying})
            yield W, w, varying
        finally:
            self._engine.store(before)

    @cached_property
    def _derivatives(self) -> "Derivatives":
        from xacta.backends.newton.sensitivity import Derivatives

        return Derivatives(self._declaration, self._max_iterations)

    def _checked(self, parameters: Parameters, samples: int | None = None, finite: bool = False) -> dict[str, Array]:
        return checked_parameters(self._declaration, self._engine.values, parameters, samples, finite)

    def _explainer(self, W: Array, varying: Mapping[str, Array]) -> Callable[[int], tuple[str, ...]]:
        columns = {name: column.copy() for name, column in varying.items()}
        return partial(_conflicts, self.problem, self.method, W.copy(), dict(self.parameters), columns)


def _conflicts(
    problem: Problem,
    method: Method,
    W: Array,
    values: dict[str, Array],
    varying: dict[str, Array],
    sample: int,
) -> tuple[str, ...]:
    from xacta.backends.ipopt.conflicts import conflicting_margins

    at_sample = values | {name: column[sample] for name, column in varying.items()}
    return conflicting_margins(Declaration(problem, method), W[sample], at_sample)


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

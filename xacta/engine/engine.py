"""The only thing that turns a specification and samples into results."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta import backends
from xacta.arrays import FLOAT, Array, Rows, as_array
from xacta.backends.base import Backend
from xacta.backends.newton.backend import Newton
from xacta.backends.newton.stepper import Stepper
from xacta.codegen.compiler import CompilerError
from xacta.engine.diagnosis import diagnose
from xacta.engine.locator import Locator
from xacta.engine.series import Inputs, MotionSeries, Series, inputs_from
from xacta.engine.specification import Specification
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics.location import Location
from xacta.mechanics.motion import ROWS_AT_A_TIME, Motion
from xacta.options import altered
from xacta.outputs import HOW_TO_GIVE_WINCHES
from xacta.progress import Progress, one_ahead
from xacta.result import UNSOLVED, Explain, Result, Results, rows_of
from xacta.symbolic.convexity import warn_if_not_convex
from xacta.symbolic.domain import warn_if_singular, warn_if_undefined
from xacta.symbolic.parameters import Parameters, checked_parameters

if TYPE_CHECKING:
    from xacta.backends.newton.sensitivity import Derivatives

ROWS_IN_PYTHON = 32  # samples between two reports of progress, for a solver that is not compiled
STEP_ARGUMENTS = ("q", "qd", "qdd", *Motion._fields[3:])


class Engine:
    """A specification at work, with the warm start and the last output. A pickled one starts afresh.

    With `compile_mechanics`, steps and runs go through the robot's C. They give the same bits, sooner.
    """

    specification: Specification
    backend: Backend
    _locator: Locator | None = None

    def __init__(self, specification: Specification, compile_mechanics: bool = False) -> None:
        problem, backend = specification.problem, _backend(specification, specification.initial)
        for doubt in (warn_if_not_convex, warn_if_undefined, warn_if_singular):
            doubt(specification.declaration, specification.values)
        self._compiles_mechanics = compile_mechanics
        self._shapes = (problem.dof, problem.cables), (problem.dof,)
        self._adopt(specification, backend)

    def fresh(self) -> "Engine":
        """Another with the same specification, which has solved nothing yet."""
        backend = _backend(self.specification, self.specification.initial)
        return altered(
            self, {"backend": backend, "stepper": self.stepper and self.stepper.on(backend), "_locator": None}
        )

    def set(self, settings: Parameters) -> None:
        """Apply settings, and go on from the last output."""
        old, new = self.specification, self.specification.with_settings(settings)
        if new.declaration is not old.declaration:
            return self._adopt(new, _backend(new, self.backend.last_good))
        before = old.values
        self.backend.store({name: value for name, value in new.values.items() if value is not before[name]})
        self.specification = new
        return self._adopt(new, self.backend) if new.held != old.held else None

    def ready_for(self, parameters: Mapping[str, Any] | None) -> "Engine":
        """Itself, or another if these parameters in time need other code."""
        ready = self.specification.ready_for(parameters)
        return self if ready is self.specification else Engine(ready, self._compiles_mechanics)

    def reset(self, tension: ArrayLike | None = None) -> None:
        """Start cold from these tensions, now and in every fresh engine."""
        self.specification = self.specification.starting_from(tension)
        self.backend.reset(self.specification.initial)
        self._locator = None

    def checked(self, parameters: Parameters | None, samples: int | None = None) -> dict[str, Array]:
        """Parameters for one call, by full name and at full shape."""
        return checked_parameters(self.backend.declaration, self.specification.values, parameters or {}, samples, False)

    def sample(self, W: ArrayLike, w: ArrayLike) -> tuple[Array, Array]:
        """W and w, checked. w may be a column, as CasADi and MATLAB have it."""
        wrench = as_array("w", w)
        wrench = wrench[:, 0] if wrench.shape == (*self._shapes[1], 1) else wrench
        return as_array("W", W, self._shapes[0]), as_array("w", wrench, self._shapes[1])

    def motion(self, *given: ArrayLike | None) -> Motion:
        """The arguments of `step`, checked."""
        return Motion._make(
            rest if value is None and k > 2 else as_array(label, value, rest.shape)
            for k, (label, value, rest) in enumerate(zip(STEP_ARGUMENTS, given, self._resting, strict=True))
        )

    def solve(self, W: ArrayLike, w: ArrayLike, given: Mapping[str, Array] | None = None) -> Result:
        """One sample. `given` are `checked` parameters, for it alone."""
        if given:
            self.backend.store(given)
            try:
                return self.solve(W, w)
            finally:
                self.backend.store({name: self.specification.values[name] for name in given})
        if not (
            type(W) is type(w) is np.ndarray and (W.shape, w.shape) == self._shapes and W.dtype is w.dtype is FLOAT
        ):
            W, w = self.sample(W, w)
        return self._result(self.backend.solve(W, w), W, w)

    def step(
        self, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike, external: ArrayLike | None, *anchors: ArrayLike | None
    ) -> Result:
        """One control period. `anchors` are their positions, velocities and accelerations."""
        stepper, shape = self.stepper, self._shapes[1]
        if stepper is None:
            motion = self.motion(q, qd, qdd, external, *anchors)
            W, w, followed = inputs_from(self.specification, motion)
            return self.solve(W, w if all(np.isfinite(each).all() for each in motion) else w + np.nan, followed)
        pose, velocity, acceleration, load, _, _, _ = stepper.motion
        pose[...] = as_array("q", q, shape)
        velocity[...] = as_array("qd", qd, shape)
        acceleration[...] = as_array("qdd", qdd, shape)
        load[...] = 0.0 if external is None else as_array("external", external, shape)
        if anchors[0] is anchors[1] is anchors[2] is None:
            stepper.step()
            return self._result(stepper.solver.row.copy(), stepper.solver.W, stepper.solver.w)
        try:
            for name, cells, value in zip(STEP_ARGUMENTS[4:], stepper.motion[4:], anchors, strict=True):
                if value is not None:
                    cells[...] = as_array(name, value, cells.shape)
            stepper.step()
        finally:
            stepper.rest()
        return self._result(stepper.solver.row.copy(), stepper.solver.W, stepper.solver.w)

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
        """See `Distributor.locate`."""
        robot, values = self.specification.robot, self.specification.values
        if robot is None or robot.winches is None:
            raise InputError(
                f"locate needs a robot with winches: {HOW_TO_GIVE_WINCHES}. For lengths, use robot.forward_kinematics"
            )
        locator = self._locator = self._locator or Locator(robot)
        locator.adopt(values)
        if tension is None and (tension := self.backend.last_good) is None:
            tension = values[self.specification.declaration.safeguards["fallback"]]  # unset, it is negative: no stretch
        given = {"motor_angle": as_array("motor_angle", motor_angle), "motor_speed": motor_speed, "tension": tension}
        given |= {"anchors": anchors, "anchor_velocities": anchor_velocities}
        return locator.locate(
            {name: (name, each) for name, each in given.items()} | {"last": ("guess", guess)}, max_iterations
        )

    def solve_many(self, inputs: Inputs, warm_start: bool | None = True, threads: int = 1) -> Results:
        """See `Solver.solve_many`. With no warm start, each sample is a first one, with no output before it."""
        with self._batch(inputs) as (W, w, varying):
            warm = (
                (self.backend.declaration.remembers or _follows_a_path(W, w))
                if warm_start is None
                else bool(warm_start)
            )
            rows = self.backend.solve_many(W, w, varying, warm, threads)
            explain = self._has_formulas and np.isin(rows[:, 0], UNSOLVED).any()
            return Results(rows, self.layout, self._explainer(W, w, varying) if explain else None)

    def time_many(self, inputs: Inputs, warm_start: bool = True, runs: int = 1) -> Array:
        """See `Solver.time_many`."""
        with self._batch(inputs) as (W, w, varying):
            seconds = np.empty((runs, len(W)))
            for run in seconds if len(W) else ():
                self.backend.reset()
                run[:] = self.backend.time_many(W, w, varying, warm_start)
            return seconds

    def run(
        self, series: Series, progress: Progress | None, picked: NDArray[np.int64] | None = None
    ) -> tuple[Array, float]:
        """The rows that a fresh engine gives for a series, or for `picked` samples, and the seconds spent solving."""
        engine, specification, count = self.fresh(), self.specification, len(series.t if picked is None else picked)
        size, seconds = ROWS_AT_A_TIME if self.backend.compiled else ROWS_IN_PYTHON, 0.0
        rows = np.empty((count, self.layout.size))
        parts = [slice(start, start + size) for start in range(0, count, size)]
        chosen: Sequence[Rows] = parts if picked is None else [picked[part] for part in parts]
        moving = series if engine.stepper and isinstance(series, MotionSeries) else None
        motions = one_ahead(moving.motion, chosen) if moving else repeat(None)
        for part, at, motion in zip(parts, chosen, motions, strict=False):
            if engine.stepper and moving and motion:
                schedule, began = moving.stacks(specification, at), time.perf_counter()
                engine.stepper.step_many(motion, schedule, rows[part])
            else:
                inputs, began = series.inputs(specification, at), time.perf_counter()
                rows[part], _ = rows_of(engine.solve_many(inputs))
            seconds += time.perf_counter() - began
            if progress:
                progress(min(part.stop, count), count)
        return rows, seconds

    @cached_property
    def derivatives(self) -> "Derivatives":
        from xacta.backends.newton.sensitivity import Derivatives

        return Derivatives(self.specification.declaration, self.specification.max_iterations)

    def tension_rates(self, inputs: Inputs, rates: Inputs) -> Array:
        """See `Solver.tension_rates`."""
        with self._batch(inputs) as (W, w, varying):
            values = {name: np.broadcast_to(each, (len(W), *each.shape)) for name, each in self._values().items()}
            changes = {name: np.broadcast_to(0.0, value.shape) for name, value in values.items()}
            for given_name, given in rates.parameters.items():
                name = self.backend.declaration.full_name(given_name)
                changes[name] = as_array(f"the rate of {name}", given, values[name].shape)
            slopes = as_array("W_rate", rates.W, W.shape), as_array("w_rate", rates.w, w.shape)
            found = self.derivatives.rates((W, w), slopes, values | varying, changes)
        if self.backend.declaration.remembers:
            (free := self.fresh()).reset()
            results, names = free.solve_many(inputs), self.backend.declaration.safeguards
            found[results.limited] = np.nan
            if "settling_time" in names:
                times, periods = ((values | varying)[names[role]] for role in ("settling_time", "period"))
                lags = np.flatnonzero(times[1:] > 0) + 1
                found[lags] = (results.tension[lags] - results.tension[lags - 1]) / periods[lags, None]
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.specification, self._compiles_mechanics)

    def _adopt(self, specification: Specification, backend: Backend) -> None:
        """Put the compiled mechanics in front of the solver, where it is compiled too."""
        self.specification, self.backend, self.layout = specification, backend, backend.declaration.layout
        self.stepper: Stepper | None = None
        self._has_formulas = backend.declaration.has_formulas
        vars(self).pop("derivatives", None)
        if self._compiles_mechanics and specification.robot and isinstance(backend, Newton) and backend.compiled:
            with suppress(CompilerError):  # the solver came from the cache, and the compiler has gone since
                self.stepper = Stepper.of(backend, specification.robot, specification.sources)

    @cached_property
    def _resting(self) -> Motion:
        assert self.specification.robot is not None
        return Motion.at_rest(self.specification.robot, np.zeros(self._shapes[1]))

    @contextmanager
    def _batch(self, inputs: Inputs) -> Iterator[tuple[Array, Array, dict[str, Array]]]:
        """Checked samples, and the parameters that vary over them. All parameters are restored afterwards."""
        W = as_array("W", inputs.W, (None, *self._shapes[0]))
        w = as_array("w", inputs.w, (len(W), *self._shapes[1]))
        given, own = self.checked(inputs.parameters, len(W)), self.specification.values
        varying = {name: value for name, value in given.items() if value.ndim > own[name].ndim}
        try:
            self.backend.store({name: value for name, value in given.items() if name not in varying})
            yield W, w, varying
        finally:
            self.backend.store({name: own[name] for name in given})

    def _values(self) -> dict[str, Array]:
        return {name: value.copy() for name, value in self.backend.values.items()}

    def _result(self, row: Array, W: Array, w: Array) -> Result:
        if self._has_formulas and row.item(0) in UNSOLVED:
            return Result(row, self.layout, self._explainer(W[None], w[None], {}))
        return Result(row, self.layout)

    def _explainer(self, W: Array, w: Array, varying: Mapping[str, Array]) -> Explain:
        problem, method, priority = self.specification.problem, self.specification.method, self.specification.priority
        columns = {name: column.copy() for name, column in varying.items()}
        return partial(diagnose, problem, method, W.copy(), self._values(), columns, w=w.copy(), priority=priority)


def _backend(specification: Specification, last_good: Array | None) -> Backend:
    method, constraints = specification.method, specification.problem.constraints
    if constraints and not method.honours_constraints:
        labels = ", ".join(each.label for each in constraints)
        raise UnsupportedError(
            f"{type(method).__name__} cannot honour constraints ({labels}); AC, RAC, EAC and NTNU can"
        )
    if "settling_time" in specification.safeguards.stored and not specification.declaration.settles:
        raise UnsupportedError(f"{type(method).__name__} cannot take a settling time; AC, RAC, EAC and NTNU can")
    if specification.priority and not specification.declaration.allows_error:
        raise UnsupportedError(
            f"{type(method).__name__} weighs no wrench error, so it cannot take a priority; EAC, NTNU and Laval can"
        )
    backend = backends.load(specification.solved_by)(specification.declaration, specification.max_iterations)
    backend.store(specification.values)
    backend.reset(last_good)
    return backend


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

"""The options that the commands share, and the specification and the samples that they describe."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from xacta import priorities
from xacta.arrays import Array
from xacta.backends import NAMES
from xacta.cli.extensions import Catalogue
from xacta.cli.options import option, parse_failures, parse_value, split_settings
from xacta.engine.machine import Machine
from xacta.engine.schedule import Changes
from xacta.engine.series import MatrixSeries, MotionSeries, Series
from xacta.engine.specification import Specification, warn_if_meant_for_the_platform
from xacta.errors import InputError, warn
from xacta.io import load_matrices, load_robot, load_trajectory
from xacta.io.matrices import SUFFIXES
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.payload import PAYLOAD
from xacta.method import Method
from xacta.methods import BUNDLED, EAC
from xacta.methods.huge_limit import warn_of_huge_limit, weight_of
from xacta.options import resolve
from xacta.priority import PREFIX, Priority
from xacta.problem import Constraint, Problem
from xacta.symbolic.declaration import LIMITS
from xacta.symbolic.safeguards import SAFEGUARDS

FLAGGED = (
    "priority",
    "max_rate",
    "max_error",
    "settling_time",
    "max_iterations",
    "backend",
)  # not for --set


class _StandIn(Method):
    """Holds the place of the methods that a command chooses itself."""

    backends = NAMES


@dataclass(frozen=True)
class Controller:
    """The options that say what is solved."""

    method: str = option("--method -m NAME", "See `xacta list`.", "eac")
    settings: list[str] | None = option(
        "--set NAME=VALUE[@TIME]",
        "An option of the method, priority or constraints, or `lower`, `upper`, `active`, `fallback`, `payload_mass`"
        " and the like. With @TIME, the value holds from then on.",
    )
    auto_tune: bool = option(
        "--auto-tune", "Choose EAC's numbers from the robot or the samples, and print them.", False
    )
    max_rate: str | None = option("--max-rate N/s", "The rate limit: one number, or one a cable; `inf` for none.")
    max_error: float | None = option("--max-error ERROR", "A sample with a larger wrench error is not ok.")
    settling_time: float | None = option("--settling-time SECONDS", "Calm the tensions that the wrench leaves free.")
    files: list[Path] | None = option("--load FILE.py", "Run this file, and use the classes in it.")
    constraints: list[str] | None = option("--constraint NAME", "Add a constraint; give its options with --set.")
    priority: str | None = option("--priority NAME", "What gives way outside the workspace; see `xacta list`.")
    backend: str | None = option("--backend NAME", "newton (the default), ipopt or clarabel.")
    max_iterations: int | None = option("--max-iterations N", "Cap the iterations of one sample.")

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue.of(self.files)

    @cached_property
    def fixed(self) -> dict[str, Any]:
        """The settings that have no time."""
        return split_settings(self.settings)[0]

    @cached_property
    def changes(self) -> dict[str, Any]:
        """The others, as the `parameters` of a series."""
        return {name: Changes(values) for name, values in split_settings(self.settings)[1].items()}

    def specification(self, subject: Robot | Problem, common: Mapping[str, Any] | None = None) -> Specification:
        """For a command that has no times. `common` is as in `in_time`."""
        for name in self.changes:
            raise InputError(f"--set {name}=…@TIME needs a trajectory along which it can change")
        return self.in_time(subject, common)

    def in_time(
        self,
        subject: Robot | Problem,
        common: Mapping[str, Any] | None = None,
        method_options: Collection[str] = (),
        **samples: Array,
    ) -> Specification:
        """Ready for the `changes`, apart from those of `method_options`.

        With `common` settings in place of --set, the method is a stand-in, for a command that chooses its own.
        A problem comes with the `samples` W and w, for --auto-tune.
        """
        start = self._at_the_start(subject, common, samples)
        ready = start.ready_for({name: None for name in self.changes if name not in method_options})
        for name in ready.held - start.held:
            raise InputError(f"--set: {name} follows the motion, so give it a value with no @TIME too")
        return ready

    def _at_the_start(
        self, subject: Robot | Problem, common: Mapping[str, Any] | None, samples: Mapping[str, Array]
    ) -> Specification:
        kind, settings = (self._kind(), self.fixed) if common is None else (_StandIn, common)
        base = subject.problem() if isinstance(subject, Robot) else subject
        owners = [*base.constraints, *self.catalogue.applied]
        owners += [each for each in map(self.catalogue.constraint, self.constraints or ()) if each not in owners]
        chosen = self._priority()
        problem_given, method_given, priority_given, *given = _shares(settings, kind, chosen, owners, subject)
        built = [
            (owner.replace if isinstance(owner, Constraint) else owner)(**values)
            for owner, values in zip(owners, given, strict=True)
        ]
        limits = {name: value for name, value in problem_given.items() if name in ("lower", "upper")}
        subject = subject.replace(**limits, constraints=built)
        method = self.built(kind, method_given, subject, **samples)
        safeguards = {"max_rate": self.max_rate and parse_value(self.max_rate), "max_error": self.max_error}
        safeguards["settling_time"] = self.settling_time
        priority = chosen(**priority_given) if chosen else None
        plain = Specification.of(subject, method, (), self.backend, self.max_iterations, priority, **safeguards)
        if plain.robot and common is None:
            warn_of_huge_limit(plain.problem, method, weight_of(plain.robot))
        prefixes = ["", "", PREFIX, *(f"{each.label}_" for each in plain.problem.constraints)]
        shares = zip(prefixes, [problem_given, method_given, priority_given, *given], strict=True)
        return applied(plain, {prefix + key: value for prefix, share in shares for key, value in share.items()})

    def built(self, kind: type[Method], values: dict[str, Any], subject: Robot | Problem, **samples: Array) -> Method:
        """The method with those options and, with --auto-tune, the robot's numbers for the rest."""
        if not (self.auto_tune and issubclass(kind, EAC)):
            return kind(**values)
        plain, tuned = vars(kind(**values)), kind.tuned_for(subject, **samples, **values)
        chosen = {name: value for name, value in vars(tuned).items() if not np.array_equal(value, plain[name])}
        settings = (f"--set {name}={','.join(f'{x:.12g}' for x in np.ravel(value))}" for name, value in chosen.items())
        print(f"Tuned for {subject.name if isinstance(subject, Robot) else 'these samples'}:", *settings)
        return tuned

    def _priority(self) -> type[Priority] | None:
        loaded = [name for name, each in self.catalogue.priorities.items() if each not in priorities.BUNDLED]
        if loaded and not self.priority:
            warn(f"no priority applies; to use the loaded one, say --priority {' or '.join(loaded)}")
        return self.catalogue.priority(self.priority) if self.priority else None

    def _kind(self) -> type[Method]:
        kind = self.catalogue.method(self.method)
        loaded = [name for name, each in self.catalogue.methods.items() if each not in BUNDLED]
        if loaded and kind in BUNDLED:
            warn(f"the method is {kind.__name__}; to use the loaded one, say --method {' or '.join(loaded)}")
        if self.auto_tune and not issubclass(kind, EAC):
            raise InputError(f"--auto-tune chooses the numbers of EAC, but the method is {kind.__name__}")
        return kind


@dataclass(frozen=True)
class Sampling:
    """The options that say how the samples are read."""

    failures: list[str] | None = option("--fail CABLE@TIME", "Lose a cable (its name, or number from 1) from then.")
    rate: float | None = option("--rate HZ", "Resample the trajectory.")
    smooth: float | None = option("--smooth HZ", "Low-pass filter a noisy table of poses.")
    columns: list[str] | None = option(
        "--columns NAME=COLUMN,…",
        "A table's columns, by title or number from 1, as in `t=2,x=7[mm],qx=3` or `t=row[100 Hz]`. It also takes"
        " `orientation=`, `up=`, `axes=`, `frame=`, `shift=`, `rows=`, `body=`, `sheet=`, `variable=` and `ignore=`.",
    )

    @property
    def needs_trajectory(self) -> bool:
        return any(each is not None for each in (self.rate, self.smooth, self.columns))

    def move(self, robot_name: str, trajectory: str | None) -> Trajectory:
        if trajectory is None:
            raise InputError(f"name a trajectory after {robot_name}; `xacta list` shows the bundled ones")
        from xacta.io.logs.request import joined

        columns = joined(self.columns) if self.columns else None
        return load_trajectory(trajectory, rate=self.rate, smooth=self.smooth, columns=columns)


def load(
    source: str,
    trajectory: str | None,
    controller: Controller,
    sampling: Sampling,
    common: Mapping[str, Any] | None = None,
    method_options: Collection[str] = (),
) -> tuple[Specification, Series]:
    """A robot and a trajectory, or one file of W and w. The last two are as in `Controller.in_time`."""
    in_time = controller.changes
    if Path(source).suffix.lower() not in SUFFIXES:
        robot, move = load_robot(source), sampling.move(source, trajectory)
        specification = controller.in_time(robot, common, method_options)
        fail = parse_failures(sampling.failures, robot.cable_names)
        return specification, MotionSeries(specification, move, fail, in_time, method_options)
    if trajectory is not None or sampling.needs_trajectory:
        raise InputError(f"{source} holds W and w, so it takes no trajectory, --rate, --smooth or --columns")
    W, w, t, lower, upper = load_matrices(source)
    limits: dict[str, Any] = {"lower": lower, "upper": upper} | controller.fixed
    timed = (
        "--max-rate is in N/s" if controller.max_rate else "--settling-time is in s" * bool(controller.settling_time)
    )
    if timed and len(t) > 1 and np.array_equal(t, np.arange(len(t))):
        raise InputError(f"{timed}, but {source} only counts its samples: add an array t with their times")
    if missing := [name for name in ("lower", "upper") if limits[name] is None]:
        raise InputError(f"{source} has no array {missing[0]!r}: add it, or say --set {missing[0]}=NEWTONS")
    problem = Problem(W.shape[1], limits["lower"], limits["upper"], cables=W.shape[2])
    specification = controller.in_time(problem, common, W=W, w=w)
    if common is None:
        warn_of_huge_limit(specification.problem, specification.method, float(np.abs(w[np.isfinite(w)]).max(initial=0)))
    for name, followed in specification.sources.items():
        if np.isnan(specification.values[name]).any():
            raise InputError(f"{source} has no {followed}, which {name} follows: say --set {name}=VALUE")
    fail = parse_failures(sampling.failures, [str(cable + 1) for cable in range(W.shape[2])])
    series = MatrixSeries(specification, (W, w, t), in_time, fail, method_options)
    series.title = Path(source).name
    return specification, series


def applied(specification: Specification, settings: Mapping[str, Any]) -> Specification:
    """Settings shape the constructors first. Then the run-time ones, by full name, mean what they mean to `set`."""
    symbols = {*specification.declaration.symbols, *(x for x in PAYLOAD if not specification.declaration.is_users(x))}
    return specification.with_settings({name: value for name, value in settings.items() if name in symbols})


def _shares(
    settings: Mapping[str, Any],
    kind: type[Method],
    priority: type[Priority] | None,
    owners: list[Any],
    subject: Robot | Problem,
) -> list[dict[str, Any]]:
    """The settings of the problem, method, priority and each constraint. Of two with one name, the second wins."""
    labels = (each.label if isinstance(each, Constraint) else "_".join(each.words()) for each in owners)
    prefixes = ["", PREFIX, *(f"{label}_" for label in labels)]
    options = {
        prefix: owner.options for prefix, owner in zip(prefixes, [kind, priority or Priority, *owners], strict=True)
    }
    later = {"fallback": SAFEGUARDS["fallback"], **(Machine(subject).options if isinstance(subject, Robot) else {})}
    users = {name for prefix, each in options.items() for key in each for name in (key, prefix + key)}
    problem = LIMITS | {name: each for name, each in later.items() if name not in users}
    places, shares = {prefix: k for k, prefix in enumerate(prefixes, 1)}, [dict[str, Any]() for _ in (0, *prefixes)]
    for name, value in settings.items():
        try:
            prefix, key = resolve(name, options | {"": problem | kind.options}, "option")
        except InputError as error:
            if name in FLAGGED:
                raise InputError(f"--set {name}: that has a flag of its own, --{name.replace('_', '-')}") from None
            raise InputError(f"--set: {error}") from None
        if isinstance(subject, Robot):
            warn_if_meant_for_the_platform(name, prefix + key)
        shares[0 if name in problem else places[prefix]][key] = value
    return shares

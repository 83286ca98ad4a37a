"""What the shared arguments describe: a robot or matrices, a method, constraints and safeguards."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xacta.cli.extensions import Catalogue
from xacta.cli.options import parse_failures, parse_settings, parse_value
from xacta.distributor import Distributor
from xacta.errors import InputError, XactaWarning
from xacta.io import load_robot, load_trajectory
from xacta.io.matrices import SUFFIXES, read_matrices
from xacta.mechanics import Robot, Trajectory
from xacta.method import Method
from xacta.methods import BUNDLED, EAC, ClosedForm
from xacta.methods.huge_limit import warn_of_huge_limit, weight_of
from xacta.options import Option, resolve
from xacta.problem import Constraint, Problem
from xacta.runs.series import MatrixSeries, MotionSeries, Series, loss_times, sourced
from xacta.runs.setup import Setup
from xacta.symbolic.declaration import LIMITS
from xacta.symbolic.parameters import checked_safeguard
from xacta.symbolic.safeguards import SAFEGUARDS


@dataclass(frozen=True)
class Choices:
    """The options that say what is solved. `method` is `None` for a command that chooses its own."""

    catalogue: Catalogue
    method: str | None
    settings: dict[str, Any]
    constraints: Sequence[str] = ()
    auto_tune: bool = False
    max_rate: str | None = None
    max_error: float | None = None

    @classmethod
    def of(
        cls,
        method: str | None,
        settings: Sequence[str] | None,
        files: Sequence[Path] | None,
        constraints: Sequence[str] | None,
        auto_tune: bool,
        max_rate: str | None,
        max_error: float | None,
    ) -> "Choices":
        return cls(
            Catalogue.of(files), method, parse_settings(settings), constraints or (), auto_tune, max_rate, max_error
        )

    def build(self, kind: type[Method], values: dict[str, Any], robot: Robot | None) -> Method:
        """The method with those options and, with --auto-tune, the robot's numbers for the rest."""
        if not (self.auto_tune and issubclass(kind, EAC)):
            return kind(**values)
        if robot is None:
            raise InputError("--auto-tune needs a robot, and a file of W and w has none")
        plain, tuned = vars(kind(**values)), kind.tuned_for(robot, **values)
        chosen = {name: value for name, value in vars(tuned).items() if not np.array_equal(value, plain[name])}
        settings = (f"--set {name}={','.join(f'{x:.12g}' for x in np.ravel(value))}" for name, value in chosen.items())
        print(f"Tuned for {robot.name}:", *settings)
        return tuned


@dataclass(frozen=True)
class Job:
    """`robot` has the setup's limits and constraints. `held` are the parameters that --set holds still."""

    setup: Setup
    robot: Robot | None
    held: frozenset[str]

    @classmethod
    def of(cls, subject: Robot | Problem, choices: Choices) -> "Job":
        """Each setting must find exactly one owner."""
        robot = subject if isinstance(subject, Robot) else None
        base, catalogue, kind = (
            subject.problem() if isinstance(subject, Robot) else subject,
            choices.catalogue,
            _kind(choices),
        )
        owners = [*base.constraints, *catalogue.applied]
        owners += [each for each in map(catalogue.constraint, choices.constraints) if each not in owners]
        prefixes = [(each.label if isinstance(each, Constraint) else "_".join(each.words())) + "_" for each in owners]
        options: dict[str, dict[str, Option]] = {
            "": {"lower": LIMITS["lower"], "upper": LIMITS["upper"], **kind.options}
        }
        options |= {prefix: owner.options for prefix, owner in zip(prefixes, owners, strict=True)}
        has_fallback = not any("fallback" in each for each in options.values())  # or else it is a user's option
        options[""] |= {"fallback": SAFEGUARDS["fallback"]} if has_fallback else {}
        given: dict[str, dict[str, Any]] = {prefix: {} for prefix in options}
        for name, value in choices.settings.items():
            try:
                prefix, option = resolve(name, options, "option")
            except InputError as error:
                if name in ("max_rate", "max_error"):
                    raise InputError(f"--set {name}: that has a flag of its own, --{name.replace('_', '-')}") from None
                raise InputError(f"--set: {error}") from None
            given[prefix][option] = value
        held = frozenset(prefix + option for prefix, values in given.items() for option in values)

        last = {prefix: k for k, prefix in enumerate(prefixes)}  # of two with one name, settings go to the second
        built = [
            (owner.replace if isinstance(owner, Constraint) else owner)(**given[prefix] if last[prefix] == k else {})
            for k, (prefix, owner) in enumerate(zip(prefixes, owners, strict=True))
        ]
        limits = {"lower": given[""].pop("lower", base.lower), "upper": given[""].pop("upper", base.upper)}
        fallback = given[""].pop("fallback", None) if has_fallback else None
        robot = robot and robot.replace(**limits, constraints=built)
        problem = robot.problem() if robot else base.replace(**limits, constraints=built)
        method = choices.build(kind, given[""], robot)
        if robot and choices.method is not None:
            warn_of_huge_limit(problem, method, weight_of(robot))
        own_rate = robot.max_rate if robot else None
        max_rate = own_rate if choices.max_rate is None else parse_value(choices.max_rate)
        for role, value in (("max_rate", max_rate), ("max_error", choices.max_error)):
            if value is not None:
                checked_safeguard(role, value, problem.cables)
        setup = Setup(problem, method, max_rate, choices.max_error, fallback)
        return cls(setup, robot, held.intersection(sourced(problem, method)))

    def distributor(self, backend: str | None = None, period: float = 1e-3, hold: bool = True) -> Distributor:
        """With `hold`, a parameter that --set gave keeps its value. Otherwise that is only its first."""
        setup = self.setup
        assert self.robot is not None
        safeguards: dict[str, Any] = {
            "max_rate": setup.max_rate,
            "max_error": setup.max_error,
            "fallback": setup.fallback,
        }
        robot = self.robot.replace(max_rate=None)
        distributor = Distributor(robot, setup.method, period=period, backend=backend, **safeguards)
        distributor.set(**{name: distributor._solver.parameters[name] for name in self.held if hold})
        return distributor


def load_job(
    source: str,
    trajectory: str | None,
    choices: Choices,
    failures: Sequence[str] | None,
    rate: float | None,
    smooth: float | None,
    columns: str | None = None,
) -> tuple[Job, Series]:
    """A robot and a trajectory, or one file of W and w."""
    if Path(source).suffix.lower() not in SUFFIXES:
        robot = load_robot(source)
        move = load_move(source, trajectory, rate, smooth, columns)
        job = Job.of(robot, choices)
        return job, MotionSeries.of(job.robot or robot, move, parse_failures(failures, robot.cable_names), job.held)
    if trajectory is not None or rate is not None or smooth is not None or columns is not None:
        raise InputError(f"{source} holds W and w, so it takes no trajectory, --rate, --smooth or --columns")
    W, w, t, lower, upper = read_matrices(source)
    limits: dict[str, Any] = {"lower": lower, "upper": upper} | choices.settings
    if choices.max_rate is not None and len(t) > 1 and np.array_equal(t, np.arange(len(t))):
        raise InputError(f"--max-rate is in N/s, but {source} only counts its samples: add an array t with their times")
    if missing := [name for name in ("lower", "upper") if limits[name] is None]:
        raise InputError(f"{source} has no array {missing[0]!r}: add it, or say --set {missing[0]}=NEWTONS")
    job = Job.of(Problem(W.shape[1], limits["lower"], limits["upper"], cables=W.shape[2]), choices)
    if choices.method is not None:
        warn_of_huge_limit(job.setup.problem, job.setup.method, float(np.abs(w[np.isfinite(w)]).max(initial=0)))
    series = MatrixSeries(t, W, w, title=Path(source).name)
    for name, (owner, option, followed) in sourced(job.setup.problem, job.setup.method).items():
        if (value := getattr(owner, option)) is None:
            raise InputError(f"{source} has no {followed}, which {name} follows: say --set {name}=VALUE")
        if name in job.held:
            series.parameters[name] = np.broadcast_to(value, (len(t), *(np.shape(value) or _ones(owner, option))))
    if failures:
        lost_from = loss_times(parse_failures(failures, series.cable_names), series.cable_names, t)
        series.parameters["active"] = (t[:, None] < lost_from).astype(float)
    return job, series


def load_move(
    robot_name: str, trajectory: str | None, rate: float | None, smooth: float | None, columns: str | None = None
) -> Trajectory:
    if trajectory is None:
        raise InputError(f"name a trajectory after {robot_name}; `xacta list` shows the bundled ones")
    return load_trajectory(trajectory, rate=rate, smooth=smooth, columns=columns)


def _ones(owner: Any, option: str) -> tuple[int, ...]:
    return (1, 1) if owner.options[option].per == "point" else (1,)


def _kind(choices: Choices) -> type[Method]:
    if choices.method is None:
        return ClosedForm
    kind = choices.catalogue.method(choices.method)
    loaded = [name for name, each in choices.catalogue.methods.items() if each not in BUNDLED]
    if loaded and kind in BUNDLED:
        message = f"the method is {kind.__name__}; to use the loaded one, say --method {' or '.join(loaded)}"
        warnings.warn(message, XactaWarning, stacklevel=2)
    if choices.auto_tune and not issubclass(kind, EAC):
        raise InputError(f"--auto-tune chooses the numbers of EAC, but the method is {kind.__name__}")
    return kind

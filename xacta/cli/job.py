"""The arguments that the commands share, and the problem that they describe."""

import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from xacta.arrays import Array
from xacta.cli.extensions import Catalogue
from xacta.errors import InputError, XactaWarning, unknown
from xacta.io import load_robot, load_trajectory
from xacta.io.matrices import SUFFIXES, read_matrices
from xacta.mechanics import Robot
from xacta.mechanics.samples import Samples
from xacta.method import Method
from xacta.methods import BUNDLED, ClosedForm
from xacta.options import REQUIRED, Configurable
from xacta.problem import Constraint, Problem

RobotName = Annotated[str, typer.Argument(metavar="ROBOT", help="A bundled name or a robot file.")]
Source = Annotated[
    str, typer.Argument(metavar="ROBOT", help="A bundled name, a robot file, or W and w in .npz or .mat.")
]
TrajectoryName = Annotated[
    str | None, typer.Argument(metavar="TRAJECTORY", help="A bundled name, a TOML file or a table of poses.")
]
MethodName = Annotated[str, typer.Option("--method", "-m", metavar="NAME", help="See `xacta list`.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="An option of the method or a constraint, or `lower` or `upper`."),
]
Files = Annotated[
    list[Path] | None,
    typer.Option("--load", metavar="FILE.py", help="Run this file, and use its methods and constraints."),
]
Constraints = Annotated[
    list[str] | None,
    typer.Option("--constraint", metavar="NAME", help="Add a constraint; give its options with --set."),
]
Failures = Annotated[
    list[str] | None,
    typer.Option("--fail", metavar="CABLE@TIME", help="Lose a cable (its name, or number from 1) from a time on."),
]
Rate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="Resample the trajectory.")]
Smooth = Annotated[float | None, typer.Option("--smooth", metavar="HZ", help="Low-pass filter a noisy table of poses.")]


def parse_settings(settings: Sequence[str] | None) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is a number, numbers between commas, a JSON list, true, false, none, or a word."""
    parsed = {}
    for setting in settings or ():
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set takes NAME=VALUE, such as gamma=1e4; got {setting!r}")
        parsed[name.replace("-", "_")] = _value(text)
    return parsed


def _value(text: str) -> Any:
    words = {"true": True, "false": False, "none": None}
    if text.lower() in words:
        return words[text.lower()]
    for parse in (int, float, json.loads, lambda text: [float(part) for part in text.strip("[]").split(",")]):
        try:
            return parse(text)
        except (ValueError, RecursionError):
            continue
    return text


def configure(
    subject: Robot | Problem,
    method: str | None,
    settings: Sequence[str] | None = None,
    files: Sequence[Path] | None = None,
    constraints: Sequence[str] | None = None,
) -> tuple[Problem, Method]:
    """Apply --method, --set, --load and --constraint to a problem. Each setting must find exactly one owner.

    `method` is None for a command that chooses its own.
    """
    base = subject.problem() if isinstance(subject, Robot) else subject
    catalogue, given = Catalogue.of(files), parse_settings(settings)
    kind = ClosedForm if method is None else catalogue.method(method)
    loaded = [name for name, each in catalogue.methods.items() if each not in BUNDLED]
    if method is not None and loaded and kind in BUNDLED:
        message = f"the method is {kind.__name__}; to use the loaded one, say --method {' or '.join(loaded)}"
        warnings.warn(message, XactaWarning, stacklevel=2)
    owners = [*base.constraints, *catalogue.applied]
    owners += [each for each in map(catalogue.constraint, constraints or ()) if each not in owners]
    labels = [owner.label if isinstance(owner, Constraint) else "_".join(owner.words()) for owner in owners]

    limits = {"lower": base.lower, "upper": base.upper}
    method_values: dict[str, Any] = {}
    constraint_values: list[dict[str, Any]] = [{} for _ in owners]
    places = {name: (limits, name) for name in limits} | {name: (method_values, name) for name in kind.options}
    short: dict[str, list[str]] = {}
    for label, owner, values in zip(labels, owners, constraint_values, strict=True):
        for name in owner.options:
            places[f"{label}_{name}"] = values, name
            short.setdefault(name, []).append(f"{label}_{name}")
    for name, value in given.items():
        meant = [name] if name in places else short.get(name, [])
        if len(meant) > 1:
            raise InputError(f"--set {name} is ambiguous: say {' or '.join(meant)}")
        if not meant:
            raise InputError(f"--set: {unknown('option', name, [*limits, *kind.options, *short])}")
        values, key = places[meant[0]]
        values[key] = value

    built = [
        owner.replace(**values) if isinstance(owner, Constraint) else owner(**_first_values(owner, subject) | values)
        for owner, values in zip(owners, constraint_values, strict=True)
    ]
    if isinstance(subject, Robot):
        built = [each.under(subject.gravity) for each in built]
        method_values = _first_values(kind, subject) | method_values
    return Problem(base.dof, limits["lower"], limits["upper"], built, cables=base.cables), kind(**method_values)


def _first_values(kind: type[Configurable], subject: Robot | Problem) -> dict[str, Any]:
    """Stand-ins for required parameters that a robot's motion will fill in."""
    required = (name for name, each in kind.options.items() if each.source and each.default is REQUIRED)
    return dict.fromkeys(required, 1.0) if isinstance(subject, Robot) else {}


def cable_index(word: str, names: Sequence[str]) -> int:
    """A cable from its name, or from its number counted from 1."""
    if word in names:
        return list(names).index(word)
    if word.isdecimal() and 1 <= int(word) <= len(names):
        return int(word) - 1
    raise InputError(f"{unknown('cable', word, names)} Cables count from 1.")


@dataclass(frozen=True)
class Job:
    """A problem, a method and samples. `parameters` hold one row a sample: cable failures, cable speeds."""

    title: str
    problem: Problem
    method: Method
    t: Array
    W: Array
    w: Array
    cable_names: tuple[str, ...]
    parameters: dict[str, Array] = field(default_factory=dict)
    samples: Samples[Robot] | None = None

    @classmethod
    def load(
        cls,
        source: str,
        trajectory: str | None,
        method: str | None = "eac",
        settings: Sequence[str] | None = None,
        files: Sequence[Path] | None = None,
        constraints: Sequence[str] | None = None,
        failures: Sequence[str] | None = None,
        rate: float | None = None,
        smooth: float | None = None,
    ) -> "Job":
        robot = samples = None
        if Path(source).suffix.lower() in SUFFIXES:
            if trajectory is not None or rate is not None or smooth is not None:
                raise InputError(f"{source} holds W and w, so it takes no trajectory, --rate or --smooth")
            W, w, t, lower, upper = read_matrices(source)
            limits: dict[str, Any] = {"lower": lower, "upper": upper} | parse_settings(settings)
            if missing := [name for name in ("lower", "upper") if limits[name] is None]:
                raise InputError(f"{source} has no array {missing[0]!r}: add it, or say --set {missing[0]}=NEWTONS")
            base = Problem(W.shape[1], limits["lower"], limits["upper"], cables=W.shape[2])
            title, names = Path(source).name, tuple(str(cable + 1) for cable in range(base.cables))
        else:
            robot = load_robot(source)
            if trajectory is None:
                raise InputError(f"name a trajectory after {source}; `xacta list` shows the bundled ones")
            samples = robot.along(load_trajectory(trajectory, rate=rate, smooth=smooth))
            W, w, t = samples.W, samples.w, samples.t
            title, names = f"{robot.name} on {Path(trajectory).stem}", tuple(robot.cable_names)
        problem, chosen = configure(robot or base, method, settings, files, constraints)
        parameters = {"active": _active(failures, names, t)} if failures else {}
        if samples is not None:
            parameters |= sourced_parameters(problem, chosen, samples, parse_settings(settings))
        return cls(title, problem, chosen, t, W, w, names, parameters, samples)

    @property
    def parameter_rates(self) -> dict[str, Array]:
        """The time derivatives of the parameters that follow the trajectory."""
        rate_of = {"cable_length": "cable_speed", "cable_speed": "cable_acceleration"}
        sources = _sources(self.problem, self.method).items()
        return {
            name: getattr(self.samples, rate_of[source]) for name, (_, source) in sources if name in self.parameters
        }

    @property
    def problem_parameters(self) -> dict[str, Array]:
        """`parameters` without the method's own, so that another method can take them."""
        return {name: value for name, value in self.parameters.items() if name not in self.method.options}


def _active(failures: Sequence[str], names: Sequence[str], t: Array) -> Array:
    active = np.ones((len(t), len(names)))
    for failure in failures:
        cable, at, text = failure.rpartition("@")
        time = _value(text.strip())
        if not at or isinstance(time, bool) or not isinstance(time, int | float) or not math.isfinite(time):
            raise InputError(f"--fail takes CABLE@TIME, such as 3@0.5; got {failure!r}")
        if time > t[-1]:
            raise InputError(f"--fail {failure}: the trajectory ends at {t[-1]:g} s")
        active[t >= time - 1e-12 * abs(time), cable_index(cable.strip(), names)] = 0
    return active


def sourced_parameters(
    problem: Problem, method: Method, samples: Samples[Robot], given: dict[str, Any]
) -> dict[str, Array]:
    """The values of those parameters along the trajectory, except the ones that --set gave."""
    sources = _sources(problem, method).items()
    return {name: getattr(samples, source) for name, (short, source) in sources if not {name, short} & given.keys()}


def _sources(problem: Problem, method: Method) -> dict[str, tuple[str, str]]:
    """The parameters that ask to be filled in along the trajectory: full name, then short name and source."""
    owners = [("", method), *((f"{each.label}_", each) for each in problem.constraints)]
    return {
        prefix + name: (name, declared.source)
        for prefix, owner in owners
        for name, declared in owner.options.items()
        if declared.source
    }

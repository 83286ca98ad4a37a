"""Trajectory files: waypoints, a circle, formulas, or formulas beside one of the other two."""

import math
from pathlib import Path
from typing import Any, Literal

import casadi as ca
import numpy as np
from pydantic import Field

from xacta.arrays import Array, Expression
from xacta.errors import InputError, unknown
from xacta.io.formula import parse
from xacta.io.schema import Positive, Section, read_toml
from xacta.io.text import naming
from xacta.mechanics import Trajectory
from xacta.mechanics.curves import TIMING_LAWS, Curve, Formula, Waypoints
from xacta.mechanics.names import ANCHOR, COORDINATES, LOADS, POSITIONS, coordinate_names
from xacta.mechanics.trajectory import DEFAULT_RATE, even_times, from_curves
from xacta.mechanics.turns import ShortestTurns

MAX_FORMULAS = 200
STATES = {
    "linear": ("pose",),
    "cubic": ("pose", "velocity"),
    "quintic": ("pose", "velocity", "acceleration"),
}


class Waypoint(Section):
    t: float
    pose: list[float]
    velocity: list[float] | None = None
    acceleration: list[float] | None = None


class Circle(Section):
    center: list[float] = Field(min_length=2, max_length=3)
    radius: Positive
    axis: list[float] = Field(default=[0.0, 0.0, 1.0], min_length=3, max_length=3)
    start: list[float] = Field(default=[1.0, 0.0, 0.0], min_length=2, max_length=3)
    turns: float = 1.0


class TrajectoryFile(Section):
    name: str | None = None
    description: str = ""
    rate: Positive = DEFAULT_RATE
    duration: Positive | None = None
    timing: Literal["quintic", "cubic", "linear"] = "quintic"
    rotation: Literal["angles", "shortest"] = "angles"
    coordinates: list[str] | None = None
    waypoint: list[Waypoint] | None = Field(default=None, min_length=2)
    circle: Circle | None = None
    path: dict[str, Any] = Field(default={}, max_length=MAX_FORMULAS)


def read_trajectory(path: Path) -> Trajectory:
    file = read_toml(path, "trajectory", TrajectoryFile)
    with naming(path):
        return build_trajectory(file, path.stem)


def build_trajectory(file: TrajectoryFile, default_name: str) -> Trajectory:
    start, end = _span(file)
    time = ca.SX.sym("t")
    progress = TIMING_LAWS[file.timing]((time - start) / (end - start))
    curves = _waypoints(file, file.waypoint) if file.waypoint else []
    if file.circle:
        names = POSITIONS[: len(file.circle.center)]
        curves.append(Formula(names, time, _circle(file.circle, progress)[: len(names)]))
    if file.path:
        formulas = [_formula(name, text, {"s": progress, "t": time}) for name, text in file.path.items()]
        curves.append(Formula(list(file.path), time, ca.vertcat(*formulas)))
    trajectory = from_curves(Trajectory, even_times(start, end, file.rate), curves, file.name or default_name)
    if not trajectory.coordinates:
        raise InputError("there is no motion: give [[waypoint]] tables, a [circle], or coordinates in [path]")
    for name in trajectory.names:
        if trajectory.names.count(name) > 1:
            raise InputError(f"{name} is given twice: by two of [[waypoint]], [circle] and [path]")
    for order in range(3):  # so that a formula which divides by zero is reported with its file
        trajectory.values(trajectory.coordinates if order else trajectory.names, order)
    return trajectory


def _span(file: TrajectoryFile) -> tuple[float, float]:
    if file.waypoint:
        if file.duration is not None:
            raise InputError("duration must be left out, as the times of the waypoints set it")
        for number, (before, point) in enumerate(zip(file.waypoint, file.waypoint[1:], strict=False), start=2):
            if point.t <= before.t:
                raise InputError(f"waypoint {number}: t must increase, but {point.t:g} follows {before.t:g}")
        return file.waypoint[0].t, file.waypoint[-1].t
    for key in sorted(file.model_fields_set & {"coordinates", "rotation"}):
        raise InputError(f"{key} applies to waypoints, but there is no [[waypoint]]")
    if file.duration is None:
        raise InputError("duration is missing")
    return 0.0, file.duration


def _waypoints(file: TrajectoryFile, points: list[Waypoint]) -> list[Curve]:
    names = coordinate_names(len(file.coordinates or points[0].pose), file.coordinates)
    for number, point in enumerate(points, start=1):
        for key in STATES["quintic"]:
            values = getattr(point, key)
            if values is not None and key not in STATES[file.timing]:
                raise InputError(f'waypoint {number}: timing = "{file.timing}" cannot meet a given {key}')
            if values is not None and len(values) != len(names):
                raise InputError(
                    f"waypoint {number}: {key} needs {len(names)} numbers ({', '.join(names)}), got {values}"
                )
    rest = [0.0] * len(names)
    states = [np.array([getattr(point, key) or rest for point in points]) for key in STATES[file.timing]]
    times = np.array([point.t for point in points])
    if file.rotation == "angles":
        return [Waypoints(names, times, states)]
    if names != COORDINATES or any(state[:, 3:].any() for state in states[1:]):
        raise InputError('rotation = "shortest" needs all six coordinates, with the angles at rest at each waypoint')
    moves = Waypoints(POSITIONS, times, [state[:, :3] for state in states])
    return [moves, ShortestTurns(times, states[0][:, 3:], TIMING_LAWS[file.timing])]


def _circle(circle: Circle, progress: Expression) -> Expression:
    """center + radius (cos θ · start + sin θ · axis × start), with θ = 2π · turns · s."""
    axis, start = _direction("axis", circle.axis), _direction("start", circle.start)
    if abs(axis @ start) > 1e-6:
        raise InputError(f"circle: start = {circle.start} must be at right angles to axis = {circle.axis}")
    if len(circle.center) == 2 and axis[:2].any():
        raise InputError(f"circle: axis = {circle.axis} leaves the x–y plane, so center needs 3 numbers")
    angle = 2 * math.pi * circle.turns * progress
    spoke = ca.cos(angle) * ca.DM(start) + ca.sin(angle) * ca.DM(np.cross(axis, start))
    return ca.DM([*circle.center, 0.0][:3]) + circle.radius * spoke


def _direction(key: str, values: list[float]) -> Array:
    if not any(values):
        raise InputError(f"circle: {key} must not be zero, got {values}")
    return np.array([value / math.hypot(*values) for value in (*values, 0.0)[:3]])


def _formula(name: str, text: object, variables: dict[str, Expression]) -> Expression:
    known = [*COORDINATES, *LOADS.values(), "anchor_1_x"]
    if name not in known and not ANCHOR.fullmatch(name):
        raise InputError(f"path: {unknown('key', name, known)}")
    if type(text) not in (str, int, float):
        raise InputError(f"path: {name} must be a number or a formula in quotes, got {text!r}")
    try:
        return parse(str(text), variables)
    except InputError as error:
        raise InputError(f"path: {name}: {error}") from None

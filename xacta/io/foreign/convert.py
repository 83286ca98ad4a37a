"""From another tool's model to our files, with an account of every value that was taken."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import tomlkit

from xacta.arrays import Array
from xacta.errors import InputError, UnsupportedError
from xacta.io.foreign.model import ForeignCable, ForeignModel
from xacta.io.robot_file import RobotFile, build_robot
from xacta.io.schema import FORMAT, validate
from xacta.io.text import naming
from xacta.io.trajectory_file import TrajectoryFile, build_trajectory
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion
from xacta.mechanics.reach import pose_ranges, spread_poses

UNITS = {
    "gravity": "m/s²",
    "mass": "kg",
    "center_of_mass": "m",
    "inertia": "kg·m²",
    "min_tension": "N",
    "max_tension": "N",
    "axial_stiffness": "N",
    "drum_radius": "m",
    "gear_ratio": "",
    "winch_inertia": "kg·m²",
}
WINCH = {"drum_radius": "drum_radius", "gear_ratio": "gear_ratio", "winch_inertia": "inertia"}  # by their flags
IN_PLANE = 1e-9  # m, or the share of a unit vector
CANDIDATES = 300  # poses that are tried for the centre
MARGIN = 1e-3  # share of the load, or of a narrower range, by which each tension must clear its limits


@dataclass(frozen=True)
class Overrides:
    """Values that replace the model's, as they would stand in our robot file. None keeps the model's."""

    gravity: Sequence[float] | None = None
    mass: float | None = None
    center_of_mass: Sequence[float] | None = None
    inertia: Sequence[float] | None = None  # one moment, a diagonal, or a tensor row by row
    min_tension: float | None = None
    max_tension: float | None = None
    axial_stiffness: float | None = None
    drum_radius: float | None = None
    gear_ratio: float | None = None
    winch_inertia: float | None = None
    pulleys: bool | None = None


class Taken(NamedTuple):
    key: str
    value: str
    source: str
    is_placeholder: bool = False


@dataclass(frozen=True)
class Conversion:
    """The files as text. Each has been read back, so each will load."""

    model: ForeignModel
    robot: Robot
    robot_file: str
    trajectories: dict[str, Trajectory]
    trajectory_files: dict[str, str]
    refused: dict[str, str]
    taken: list[Taken]


def convert(model: ForeignModel, overrides: Overrides) -> Conversion:
    with naming(model.files[0].parent if len(model.files) > 1 else model.files[0]):
        pulleys = model.uses_pulleys if overrides.pulleys is None else overrides.pulleys
        values = _values(model, overrides)
        cables = [_cable(model, cable, count, overrides, pulleys) for count, cable in enumerate(model.cables, start=1)]
        _all_or_none(model, cables)
        names = [cable["name"] for cable in cables if "name" in cable]
        if len(set(names)) < len(names) or any(name.isdigit() for name in names):
            cables = [{key: cable[key] for key in cable if key != "name"} for cable in cables]
        gravity = values.pop("gravity")
        document = _plain(
            {
                "name": model.name,
                "motion": model.motion,
                "gravity": gravity,
                "platform": values,
                "cable": cables,
            }
        )
        robot = build_robot(validate(RobotFile, document), model.name)
    if model.needs_center:
        _add_center(model, robot)
    taken = _account(model, overrides, document, pulleys)
    credit = f"Imported from the {model.tool} model {model.name}."
    doubts = [f"Check {item.key}: it is {model.tool}'s placeholder." for item in taken if item.is_placeholder]
    moves, files, refused = {}, {}, dict(model.refused)
    for name, trajectory in model.trajectories.items():
        try:
            plain = _plain({"name": name, **trajectory})
            moves[name] = build_trajectory(validate(TrajectoryFile, plain), name)
            files[name] = _as_toml(plain, [credit])
        except InputError as error:
            refused[name] = str(error)
    return Conversion(model, robot, _as_toml(document, [credit, *model.notes, *doubts]), moves, files, refused, taken)


def _values(model: ForeignModel, overrides: Overrides) -> dict[str, Any]:
    """Gravity, and the keys of [platform]."""
    axes, inertia = list(model.axes), model.inertia
    values: dict[str, Any] = {"gravity": model.gravity[axes], "mass": model.mass}
    if not model.motion.startswith("point"):
        normal = 3 - sum(axes)  # of a plane
        values["center_of_mass"] = model.center_of_mass[axes]
        values["inertia"] = inertia if inertia is None or len(axes) == 3 else inertia[normal, normal]
    for key in ("gravity", "mass", "center_of_mass", "inertia"):
        if (given := getattr(overrides, key)) is not None:
            values[key] = _inertia(given, model.motion) if key == "inertia" else given
    for key in (key for key, value in values.items() if value is None):
        raise InputError(f"the model has no {key}; give one with {_flag(key)}")
    return values


def _inertia(given: Sequence[float], motion: str) -> Any:
    if len(given) not in (1, 3, 9):
        raise InputError(f"--inertia takes 1, 3 or 9 numbers, got {len(given)}")
    if len(given) == 1:
        return [given[0]] * 3 if motion == "spatial" else given[0]
    return np.reshape(given, (3, 3)) if len(given) == 9 else given


def _cable(model: ForeignModel, cable: ForeignCable, count: int, overrides: Overrides, pulleys: bool) -> dict[str, Any]:
    axes = list(model.axes)

    def check_in_plane(direction: Array, subject: str, hint: str = "") -> None:
        if np.abs(np.delete(direction, axes)).sum() > IN_PLANE:
            raise UnsupportedError(f"{subject} leaves the plane in which the robot moves{hint}")

    check_in_plane(cable.anchor - cable.attachment, f"cable {count}")
    name = " ".join(cable.name.split())
    entry: dict[str, Any] = {} if re.fullmatch(rf"((cable)?[ _]?{count})?", name.lower()) else {"name": name}
    entry |= {"anchor": cable.anchor[axes], "attachment": cable.attachment[axes]}
    for key in ("min_tension", "max_tension"):
        given = getattr(overrides, key)
        entry[key] = getattr(cable, key) if given is None else given
        if given is None and (entry[key] is None or math.isinf(entry[key])):
            raise InputError(f"cable {count} has no finite {key}; give one with {_flag(key)}")
    if cable.pulley and pulleys:
        radius, axis = cable.pulley
        check_in_plane(axis, f"the pulley axis of cable {count}", "; --no-pulleys ignores it")
        entry["pulley"] = {"radius": radius, "axis": axis[axes]}
    if (
        stiffness := cable.axial_stiffness if overrides.axial_stiffness is None else overrides.axial_stiffness
    ) is not None:
        entry["axial_stiffness"] = stiffness
    own = {key: value for flag, key in WINCH.items() if (value := getattr(overrides, flag)) is not None}
    if "drum_radius" in (winch := cable.winch | own):
        entry["winch"] = winch
    elif own:
        raise InputError(f"cable {count} has no drum radius; give one with --drum-radius")
    return entry


def _all_or_none(model: ForeignModel, cables: list[dict[str, Any]]) -> None:
    """A robot file has a stiffness or a winch for every cable, or for none."""
    for key, flag in (("axial_stiffness", "--axial-stiffness"), ("winch", "--drum-radius")):
        lacking = [str(count) for count, cable in enumerate(cables, start=1) if key not in cable]
        if 0 < len(lacking) < len(cables):
            model.notes.append(
                f"Not taken: {key}, since the model has none for cable {', '.join(lacking)}. See {flag}."
            )
            for cable in cables:
                cable.pop(key, None)


def _account(model: ForeignModel, overrides: Overrides, document: dict[str, Any], pulleys: bool) -> list[Taken]:
    cables = document["cable"]
    shown = {
        "motion": model.motion,
        "cables": len(cables),
        "gravity": document["gravity"],
        **document["platform"],
    }
    shown |= {key: _range([cable[key] for cable in cables]) for key in ("min_tension", "max_tension")}
    for flag in ("axial_stiffness", *WINCH):
        places = [cable.get("winch", {}).get(WINCH[flag]) if flag in WINCH else cable.get(flag) for cable in cables]
        shown |= {flag: _range(given)} if (given := [each for each in places if each is not None]) else {}
    if np.ndim(tensor := shown.get("inertia", 0)) == 2 and np.array_equal(tensor, np.diag(np.diag(tensor))):
        shown["inertia"] = np.diag(tensor).tolist()
    taken = []
    for key, value in shown.items():
        overridden = getattr(overrides, key, None) is not None
        source = _flag(key) if overridden else model.sources.get(key, "")
        text = f"{value} {UNITS.get(key, '')}".strip()
        taken.append(Taken(key, text, source, key in model.placeholders and not overridden))
    if radii := [cable.pulley[0] for cable in model.cables if cable.pulley]:
        size = f"radius {_range(radii)} m"
        value, source = (size, "") if pulleys else ("left out", f"--pulleys takes them ({size})")
        taken.append(Taken("pulleys", value, source))
    return taken


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _range(values: list[float]) -> str:
    return " to ".join(f"{value:.15g}" for value in sorted({min(values), max(values)}))


def _plain(value: Any) -> Any:
    """Lists and floats, at 15 digits so that a sum such as 0.1 + 0.2 reads as it should."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, str) else float(f"{value:.15g}") + 0.0


def _as_toml(document: dict[str, Any], comments: list[str]) -> str:
    lines = ("".join(filter(str.isprintable, comment)) for comment in comments)
    return "".join(f"# {line}\n" for line in lines) + tomlkit.dumps({"format": FORMAT, **document})


def _add_center(model: ForeignModel, robot: Robot) -> None:
    """A pose that the robot can hold, for a model that brings none.

    It is the middle of the frame or, below level anchors, of the space in which the platform hangs; or else nearby.
    """
    middle, d = np.mean(list(pose_ranges(robot).values()), axis=1), robot.dimension
    column = np.tile(middle, (21, 1))  # straight above and below
    column[:, d - 1] = np.linspace(*list(pose_ranges(robot).values())[d - 1], len(column))
    poses = np.round(np.concatenate([column, spread_poses(robot, CANDIDATES)]), 3)
    poses[:, d:] = 0
    nearest = poses[np.argsort(np.linalg.norm(poses - middle, axis=1), kind="stable")]
    held = next((pose for pose in (middle, *nearest) if _holds(robot, pose)), None)
    if held is None:
        model.notes.append("No level pose was found that the cables can hold. Check the platform and the limits.")
    model.add_rest("center", "At rest near the middle of the frame", (middle if held is None else held)[:d])


def _holds(robot: Robot, pose: Array) -> bool:
    from scipy.optimize import linprog

    W, w = (Motion.at_rest(robot, pose).quantity(robot.formulas, name) for name in ("W", "wrench"))
    margin = MARGIN * np.minimum(robot.upper - robot.lower, max(np.abs(w).max(), 1))
    bounds = np.column_stack([robot.lower + margin, robot.upper - margin])
    return bool(np.isfinite(W).all() and linprog(np.zeros(robot.cables), A_eq=W, b_eq=w, bounds=bounds).success)

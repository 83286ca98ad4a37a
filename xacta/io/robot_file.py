"""Robot files: the schema, and the way from it to a `Robot`."""

import math
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from xacta.constraints import NoSlip
from xacta.errors import FileError, InputError, unknown
from xacta.io.schema import NotNegative, Positive, Section, read_toml
from xacta.io.text import naming
from xacta.mechanics import Robot, Winch
from xacta.mechanics.checks import MAX_CABLES


class Platform(Section):
    mass: Positive
    center_of_mass: list[float] | None = None
    inertia: Any = None  # a tensor, a diagonal or a number: `Robot` tells them apart


class Pulley(Section):
    radius: NotNegative
    axis: list[float]


class WinchTable(Section):
    drum_radius: Positive
    gear_ratio: Positive | None = None
    inertia: NotNegative | None = None
    viscous_friction: NotNegative | None = None
    coulomb_friction: NotNegative | None = None
    friction_speed: Positive | None = None
    dead_length: NotNegative | None = None
    zero_length: float | None = None
    radius_per_turn: NotNegative | None = None


class Cable(Section):
    name: str | None = None
    anchor: list[float]
    attachment: list[float] | None = None
    min_tension: NotNegative
    max_tension: Positive
    max_rate: Positive | None = None
    axial_stiffness: Positive | None = None
    pulley: Pulley | None = None
    winch: WinchTable | None = None


class Base(Section):
    cables: list[Any] = Field(min_length=1)
    mass: Positive
    friction: Positive


class RobotFile(Section):
    name: str | None = None
    description: str = ""
    motion: Literal["spatial", "planar", "point-3d", "point-2d"] = "spatial"
    gravity: list[float] | None = None
    platform: Platform
    cable: list[Cable] = Field(min_length=1, max_length=MAX_CABLES)
    base: list[Base] = Field(default=[])


def read_robot(path: Path) -> Robot:
    if path.is_dir():
        raise FileError(f"{path} is a folder, not a robot file; `xacta import` converts a CASPR model")
    file = read_toml(path, "robot", RobotFile)
    with naming(path):
        return build_robot(file, path.stem)


def build_robot(file: RobotFile, default_name: str) -> Robot:
    size = 3 if file.motion in ("spatial", "point-3d") else 2

    def vector(field: str, values: list[float] | None) -> list[float]:
        if values is None:
            return [0.0] * size
        if len(values) != size and not (len(values) == 3 and values[2] == 0):
            axes = "x, y, z" if size == 3 else "x, y"
            raise InputError(f"{field} needs {size} numbers ({axes}) on a {file.motion} robot, got {values}")
        return values[:size]

    cables = {f"cable {number}": cable for number, cable in enumerate(file.cable, start=1)}
    for label, cable in cables.items():
        _check_cable(label, cable, file.motion)
    if _holds_truth_value(file.platform.inertia):
        raise InputError(f"platform: inertia must hold numbers, got {file.platform.inertia}")
    gravity = file.gravity
    if size == 2 and gravity and len(gravity) == 3 and all(len(cable.anchor) == 3 for cable in file.cable):
        gravity = gravity[:2]  # the anchors show that the plane is z = 0, and it bears the rest of the weight
    robot = Robot(
        name=file.name or default_name,
        description=file.description,
        motion=file.motion,
        gravity=None if gravity is None else vector("gravity", gravity),
        mass=file.platform.mass,
        center_of_mass=vector("platform: center_of_mass", file.platform.center_of_mass),
        inertia=file.platform.inertia,
        cable_names=[cable.name or str(number) for number, cable in enumerate(file.cable, start=1)],
        anchors=[vector(f"{label}: anchor", cable.anchor) for label, cable in cables.items()],
        attachments=[vector(f"{label}: attachment", cable.attachment) for label, cable in cables.items()],
        lower=[cable.min_tension for cable in file.cable],
        upper=[cable.max_tension for cable in file.cable],
        max_rate=[cable.max_rate or math.inf for cable in file.cable],
        axial_stiffness=_for_all_or_none(cables, "axial_stiffness") or None,
        winches=[Winch(**each.model_dump(exclude_none=True)) for each in _for_all_or_none(cables, "winch")] or None,
        pulley_radii=[cable.pulley.radius if cable.pulley else 0.0 for cable in file.cable],
        pulley_axes=[
            vector(f"{label}: pulley: axis", cable.pulley.axis if cable.pulley else None)
            for label, cable in cables.items()
        ],
    )
    return robot.replace(constraints=[_no_slip(file.base, robot)]) if file.base else robot


def _check_cable(label: str, cable: Cable, motion: str) -> None:
    if cable.min_tension >= cable.max_tension:
        raise InputError(
            f"{label}: min_tension = {cable.min_tension:g} must be below max_tension = {cable.max_tension:g}"
        )
    if cable.attachment is None and not motion.startswith("point"):
        raise InputError(f"{label}: attachment is missing")
    if cable.pulley and not any(cable.pulley.axis):
        raise InputError(f"{label}: pulley: axis must not be zero, got {cable.pulley.axis}")


def _for_all_or_none(cables: dict[str, Cable], key: str) -> list[Any]:
    given = [getattr(cable, key) for cable in cables.values() if getattr(cable, key)]
    for label, cable in cables.items():
        if given and getattr(cable, key) is None:
            raise InputError(f"{label}: {key} is missing; give it for every cable, or for none")
    return given


def _holds_truth_value(value: object) -> bool:
    """NumPy would read `true` as 1."""
    return any(map(_holds_truth_value, value)) if isinstance(value, list) else isinstance(value, bool)


def _no_slip(bases: list[Base], robot: Robot) -> NoSlip:
    if not robot.gravity.any():
        raise InputError("base: friction needs weight, but gravity is zero")
    structures: list[list[int]] = []
    taken: set[int] = set()
    for number, base in enumerate(bases, start=1):
        structures.append([_cable_index(f"base {number}", cable, robot) for cable in base.cables])
        for cable in structures[-1]:
            if cable in taken:
                raise InputError(f"base {number}: cable {cable + 1} is already on a base")
            taken.add(cable)
    return NoSlip(
        structures=structures,
        mass=_one_or_each([base.mass for base in bases]),
        friction=_one_or_each([base.friction for base in bases]),
        gravity=robot.gravity.tolist(),
    )


def _one_or_each(values: list[float]) -> Any:
    return values if len(set(values)) > 1 else values[0]


def _cable_index(label: str, cable: object, robot: Robot) -> int:
    if isinstance(cable, str):
        if cable not in robot.cable_names:
            raise InputError(f"{label}: {unknown('cable', cable, robot.cable_names)}")
        return robot.cable_names.index(cable)
    if type(cable) is not int or not 1 <= cable <= robot.cables:
        raise InputError(f"{label}: cables are names, or numbers from 1 to {robot.cables}, got {cable!r}")
    return cable - 1

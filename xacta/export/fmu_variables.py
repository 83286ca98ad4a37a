"""The variables of an FMU: their names, units, start values and value references."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array
from xacta.export.parameters import Parameter, offered
from xacta.mechanics import Robot
from xacta.mechanics.location import Fit
from xacta.mechanics.payload import CENTER, MASS
from xacta.mechanics.reach import first_value
from xacta.options import AUTOMATIC
from xacta.result import Status
from xacta.symbolic.declaration import BAND, Declaration

UNITS = {  # the powers of the SI base units
    "s": {"s": 1},
    "kg": {"kg": 1},
    "m": {"m": 1},
    "m/s": {"m": 1, "s": -1},
    "m/s2": {"m": 1, "s": -2},
    "rad": {"rad": 1},
    "rad/s": {"s": -1, "rad": 1},
    "rad/s2": {"s": -2, "rad": 1},
    "N": {"kg": 1, "m": 1, "s": -2},
    "N.m": {"kg": 1, "m": 2, "s": -2},
    "N/s": {"kg": 1, "m": 1, "s": -3},
}
TYPES = {float: "Real", int: "Integer", bool: "Boolean"}
PARAMETER_UNITS = {
    "lower": "N",
    "upper": "N",
    "fallback": "N",
    "max_step": "N",
    "max_rate": "N/s",
    "settling_time": "s",
    MASS: "kg",
    CENTER: "m",
}


@dataclass(frozen=True)
class Variable:
    name: str
    description: str
    unit: str
    start: float


@dataclass(frozen=True)
class Group:
    """The entries of one array, row by row. `role` is input, output, tunable or fixed."""

    name: str
    role: str
    type: str
    variables: list[Variable]
    parameter: Parameter | None = None


def variable_groups(
    declaration: Declaration,
    values: Mapping[str, Array],
    sources: Mapping[str, str],
    robot: Robot | None,
    caps: Sequence[int],
) -> tuple[list[Group], dict[str, int]]:
    """All variables, and the value reference of each group's first one. Each type counts from 0.

    Every input but the pose does nothing at 0, since that is what tools give to a port that is not connected.
    `caps` are those on the iterations of the solver and, with winches, of the forward kinematics.
    """
    cables = [f"cable {name}" for name in (robot.cable_names if robot else range(1, declaration.cables + 1))]
    zeros = np.zeros(declaration.cables)
    inputs = _motion(robot, cables) if robot else _matrices(declaration)
    inputs.append(_group("lost", "input", zeros, "true switches the cable off", cables, type="Boolean"))
    settings = [
        _group("initial_tension", "fixed", zeros + AUTOMATIC, "tension to start from (unset is -1)", cables, "N"),
        _group("max_iterations", "tunable", caps[0], "bounds the time of one step", type="Integer"),
    ]
    if MASS in declaration.extras.options:
        inputs.append(_group("added_mass", "input", 0, f"mass that counts on top of {MASS}", units="kg"))
    outputs = _results(declaration, robot, cables)
    locating = _locating(robot, cables, caps[1]) if robot and robot.winches else []
    taken = {group.name for group in (*inputs, *settings, *outputs, *locating)}
    roles = {name: role for role, name in declaration.safeguards.items()}
    roles |= {name: name for name in ("lower", "upper", *declaration.extras.options)}
    parameters = [
        _of_parameter(each, PARAMETER_UNITS.get(roles.get(each.key, ""), ""))
        for each in offered(declaration, values, sources, taken)
        if roles.get(each.key) != "period" and not (robot and each.source)  # each step fills those in
    ]
    groups, first, counts = [*inputs, *outputs, *parameters, *settings, *locating], {}, Counter[str]()
    later = (*declaration.layout.derived, *BAND)
    for group in sorted(groups, key=lambda each: each.name in later):  # the others keep theirs
        first[group.name] = counts[group.type]
        counts[group.type] += len(group.variables)
    return groups, first


def _motion(robot: Robot, cables: list[str]) -> list[Group]:
    axes, still, fixed = robot.coordinates, np.zeros(robot.dof), np.zeros_like(robot.anchors)
    points = [f"{cable}, {axis}" for cable in cables for axis in axes[: robot.dimension]]
    return [
        _group("pose", "input", first_value(robot, "pose"), "pose", axes, _units(robot, "m", "rad")),
        _group("velocity", "input", still, "first derivative of the pose", axes, _units(robot, "m/s", "rad/s")),
        _group("acceleration", "input", still, "second derivative of the pose", axes, _units(robot, "m/s2", "rad/s2")),
        _group("external", "input", still, "wrench on the platform, less its weight", axes, _units(robot, "N", "N.m")),
        _group("anchor_displacements", "input", fixed, "how far the anchor has moved", points, "m"),
        _group("anchor_velocities", "input", fixed, "velocity of the anchor", points, "m/s"),
        _group("anchor_accelerations", "input", fixed, "acceleration of the anchor", points, "m/s2"),
    ]


def _locating(robot: Robot, cables: list[str], cap: int) -> list[Group]:
    axes, each, still = robot.coordinates, np.zeros(robot.cables), np.zeros(robot.dof)
    fits = ", ".join(f"{fit.value} {fit.name}" for fit in Fit)
    return [
        _group("locate", "input", 0, "true has each step find the pose from the encoders first", type="Boolean"),
        _group("guess", "input", 0, "true has it start from the input pose", type="Boolean"),
        _group("encoder_angle", "input", each, "measured motor angle", cables, "rad"),
        _group("encoder_speed", "input", each, "measured motor speed", cables, "rad/s"),
        _group("measured_tension", "input", each, "what stretches the cable (all 0 is the last good)", cables, "N"),
        _group("located_pose", "output", still, "pose from the encoders", axes, _units(robot, "m", "rad")),
        _group("located_velocity", "output", still, "its derivative", axes, _units(robot, "m/s", "rad/s")),
        _group("located_residual", "output", each, "length less that at the pose, positive if slack", cables, "m"),
        _group("located_status", "output", 0, fits, type="Integer"),
        _group("located_ok", "output", 0, "whether the pose was found in this step", type="Boolean"),
        _group("locate_iterations", "tunable", cap, "bounds the time that locating takes", type="Integer"),
    ]


def _matrices(declaration: Declaration) -> list[Group]:
    return [
        _group("W", "input", np.zeros((declaration.dof, declaration.cables)), "wrench matrix, one column a cable"),
        _group("w", "input", np.zeros(declaration.dof), "wrench that the cables must exert"),
    ]


def _results(declaration: Declaration, robot: Robot | None, cables: list[str]) -> list[Group]:
    layout, groups = declaration.layout, []
    labels = {None: (), "cable": cables, "dof": robot.coordinates if robot else (), "margin": layout.margin_names}
    statuses = ", ".join(f"{each.value} {each.name}" for each in Status)
    for name, output in layout.outputs.items():
        units = output.unit if output.unit != "wrench" else _units(robot, "N", "N.m") if robot else ""
        start, doc = np.zeros(layout.count(name) if output.per else ()), statuses if name == "status" else output.doc
        groups.append(_group(name, "output", start, doc, labels[output.per], units, TYPES[output.kind]))
    return [group for group in groups if group.variables]


def _of_parameter(parameter: Parameter, unit: str) -> Group:
    description = (parameter.option.doc or parameter.key) + (" (unset is -1)" if parameter.may_be_unset else "")
    role = "input" if parameter.source else "tunable"
    variables = _group(parameter.name, role, parameter.value, description, units=unit).variables
    return Group(parameter.name, role, "Real", variables, parameter)


def _units(robot: Robot, linear: str, angular: str) -> list[str]:
    return [linear] * robot.dimension + [angular] * (robot.dof - robot.dimension)


def _group(
    name: str,
    role: str,
    start: ArrayLike,
    description: str,
    labels: Sequence[str] = (),
    units: str | Sequence[str] = "",
    type: str = "Real",
) -> Group:
    """`labels` and `units` have one entry a variable. One unit stands for all."""
    variables = [
        Variable(
            name + (f"[{','.join(str(each + 1) for each in index)}]" if index else ""),
            f"{description}: {labels[k]}" if labels else description,
            units if isinstance(units, str) else units[k],
            float(value),
        )
        for k, (index, value) in enumerate(np.ndenumerate(np.asarray(start)))
    ]
    return Group(name, role, type, variables)

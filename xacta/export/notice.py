"""What every generated file says of its origin."""

import hashlib
from collections.abc import Mapping
from importlib.metadata import version

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.codegen.names import as_comment
from xacta.codegen.robot_numbers import NUMBERS
from xacta.mechanics import Robot
from xacta.symbolic.declaration import Declaration

LICENCE = (
    "SPDX-License-Identifier: MIT",
    "Copyright (c) 2026 The xacta contributors. You may use, change and distribute this file, also in a closed",
    "product, under the MIT licence. Keep this notice with it. It comes with no warranty.",
)


def notice(declaration: Declaration, values: Mapping[str, Array], robot: Robot | None, settings: object) -> list[str]:
    """Lines that are safe in any kind of comment. `settings` is what else decides the answers or their names."""
    method = declaration.method
    constraints = ", ".join(type(each).__name__ for each in declaration.problem.constraints) or "none"
    origin = [
        f"Written by xacta {version('xacta')}.",
        f"Method: {method!r}. Constraints: {constraints}." + (f" Robot: {robot.name}." if robot else ""),
        f"Input: sha256 {_input_hash(declaration, values, robot, settings)}",
    ]
    return [*(as_comment(line).replace("--", "-_") for line in origin), *LICENCE]


def _input_hash(declaration: Declaration, values: Mapping[str, Array], robot: Robot | None, settings: object) -> str:
    """Of the formulas and the numbers themselves, so a file's comments, layout and path do not enter."""
    costs = [each for each in (declaration.objective, declaration.slack_cost) if each is not None]
    formulas = declaration.function("formulas", [declaration.factors, *map(ca.SX, costs)], declaration.error)
    fixed = {name: getattr(declaration.method, name) for name in declaration.method.options if name not in values}
    numbers = {**values, **{f"robot {name}": getattr(robot, name) for name in NUMBERS if robot}}
    parts = [
        type(declaration.method).__name__,
        fixed,
        declaration.layout.margin_names,
        formulas.serialize(),
        {name: np.asarray(value, dtype=float).tolist() for name, value in numbers.items()},
        robot and (robot.name, robot.motion, robot.cable_names),
        settings,
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()

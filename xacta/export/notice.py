"""What every generated file says of its origin."""

import hashlib

import numpy as np

from xacta.codegen.names import as_comment
from xacta.codegen.robot_numbers import NUMBERS
from xacta.engine.specification import Specification
from xacta.version import __version__

LICENCE = (
    "SPDX-License-Identifier: MIT",
    "Copyright (c) 2026 The xacta contributors. You may use, change and distribute this file, also in a closed",
    "product, under the MIT licence. Keep this notice with it. It comes with no warranty.",
)


def notice(specification: Specification, settings: object) -> list[str]:
    """Lines that are safe in any kind of comment. `settings` is what else decides the answers or their names."""
    method, robot = specification.method, specification.robot
    constraints = ", ".join(type(each).__name__ for each in specification.problem.constraints) or "none"
    priority = f" Priority: {type(specification.priority).__name__}." if specification.priority else ""
    origin = [
        f"Written by xacta {__version__}.",
        f"Method: {method!r}. Constraints: {constraints}.{priority}" + (f" Robot: {robot.name}." if robot else ""),
        f"Input: sha256 {_input_hash(specification, settings)}",
    ]
    return [*(as_comment(line).replace("--", "-_") for line in origin), *LICENCE]


def _input_hash(specification: Specification, settings: object) -> str:
    """Of the formulas and the numbers themselves, so a file's comments, layout and path do not enter."""
    declaration, values, robot = specification.declaration, specification.values, specification.robot
    fixed = {name: getattr(declaration.method, name) for name in declaration.method.options if name not in values}
    numbers = {**values, **{f"robot {name}": getattr(robot, name) for name in NUMBERS if robot}}
    parts = [
        type(declaration.method).__name__,
        fixed,
        declaration.layout.margin_names,
        declaration.all_formulas.serialize(),
        {name: np.asarray(value, dtype=float).tolist() for name, value in numbers.items()},
        robot and (robot.name, robot.motion, robot.cable_names),
        specification.max_iterations,
        specification.sources,
        settings,
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()

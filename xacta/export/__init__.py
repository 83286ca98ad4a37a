"""A solver as a folder of C for firmware."""

from os import PathLike
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from xacta import newton
from xacta.arrays import Array
from xacta.backends.base import Backend
from xacta.codegen import source
from xacta.codegen.expressions import Expressions
from xacta.codegen.names import as_comment, check_prefix
from xacta.codegen.printer import Statements
from xacta.errors import InputError, unknown
from xacta.export.folder import write_folder
from xacta.export.vectors import Vectors
from xacta.mechanics import Robot, Trajectory
from xacta.problem import Problem
from xacta.symbolic.graph import Graph

SELF_TEST_TOLERANCE = {"double": 1e-6, "single": 1e-3}  # of the tension range


def export(
    solver: Backend,
    folder: str | PathLike[str],
    name: str,
    precision: str,
    robot: Robot | None,
    trajectory: Trajectory | None,
) -> list[Path]:
    """See `Solver.export`."""
    check_prefix(name)
    if precision not in tuple(newton.PRECISIONS):
        raise InputError(unknown("precision", str(precision), newton.PRECISIONS))
    declaration = solver.declaration
    _check_models(declaration.problem, robot, trajectory)
    program = newton.build(declaration, precision)
    c = Expressions(name, program.precision.c_type)
    context = source.context(program, c)
    title = type(declaration.method).__name__ + (f" for {robot.name}" if robot else "")
    context |= {
        "title": as_comment(title),
        "defaults": {key: _literals(c, key, value) for key, value in solver.values.items()},
        "max_iterations": min(solver.max_iterations or program.default_max_iterations, 32767),
        "robot": robot,
        "mechanics": robot and _mechanics(robot, c),
        "vectors": Vectors.of(solver, robot, trajectory),
        "tolerance": SELF_TEST_TOLERANCE[precision],
        "literals": lambda values: ", ".join(map(c.literal, np.ravel(values))),
    }
    essential = {f"{name}.h": "solver.h", f"{name}.c": "solver.c"}
    companions = {
        f"{name}_example.c": "example.c",
        f"{name}_selftest.c": "selftest.c",
        "CMakeLists.txt": "CMakeLists.txt",
        "README.md": "README.md",
    }
    texts = [
        {file: source.render(template, **context) for file, template in files.items()}
        for files in (essential, companions)
    ]
    return write_folder(Path(folder), name, *texts)


def _check_models(problem: Problem, robot: Robot | None, trajectory: Trajectory | None) -> None:
    if not isinstance(robot, Robot | None):
        raise InputError(f"robot must be an xacta.Robot, such as xacta.load_robot('ntnu'), got {robot!r}")
    if trajectory is not None and (robot is None or not isinstance(trajectory, Trajectory)):
        raise InputError(f"trajectory must be an xacta.Trajectory, and needs a robot too; got {trajectory!r}")
    if robot and (robot.dof, robot.cables) != (problem.dof, problem.cables):
        raise InputError(
            f"the robot has {robot.dof} degrees of freedom and {robot.cables} cables,"
            f" but the solver has {problem.dof} and {problem.cables}"
        )


def _literals(c: Expressions, name: str, values: Array) -> list[str]:
    literals = [c.literal(value) for value in values.ravel()]
    for value, literal in zip(values.ravel(), literals, strict=True):
        if value != 0 and float(literal.rstrip("f")) == 0:
            raise InputError(f"{name} = {value:g} is too small for a C {c.c_type}")
    return literals


def _mechanics(robot: Robot, c: Expressions) -> dict[str, Any]:
    """The statements of the robot's functions, from the formulas that Python evaluates."""
    sizes = dict.fromkeys(("pose", "velocity", "acceleration", "external"), robot.dof) | {"anchors": robot.anchors.size}
    sizes["anchor_velocities"] = robot.anchors.size
    symbols = {name: ca.SX.sym(name, size) for name, size in sizes.items()}
    pose, velocity, acceleration, external, *flat = symbols.values()
    anchors, drift = (ca.reshape(each, robot.dimension, robot.cables) for each in flat)
    inputs = [f"{name}[{index}]" for name, size in sizes.items() for index in range(size)]
    results = {
        "W": ca.vec(robot.formulas.wrench_matrix(pose, anchors).T),
        "w": robot.formulas.required_wrench(pose, velocity, acceleration, external),
        "length": robot.formulas.cable_lengths(pose, anchors),
        "speed": robot.formulas.cable_speeds(pose, anchors, velocity, drift),
    }
    statements = {}
    for name, result in results.items():
        function = ca.Function(name, [ca.vertcat(*symbols.values())], [ca.densify(result)], {"cse": True})
        outputs = [f"{name}[{k}]" for k in range(result.numel())]
        graph = Graph.of(function, [len(inputs) + k for k in range(len(outputs))])
        statements[name] = Statements(graph, inputs + outputs, c).lines
    return statements

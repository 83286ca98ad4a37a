"""A solver as a folder of C for firmware, as an FMU, or as a MEX function."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from xacta import newton
from xacta.arrays import Array
from xacta.backends.base import Backend
from xacta.codegen import source
from xacta.codegen.expressions import Expressions
from xacta.codegen.names import as_comment, check_prefix
from xacta.errors import InputError, unknown
from xacta.export.fmu import fmu_archive
from xacta.export.folder import write_folder
from xacta.export.glossary import glossary_of
from xacta.export.mex import mex_files
from xacta.export.notice import notice
from xacta.export.rehearsal import SELF_TEST_TOLERANCE, rehearse
from xacta.export.vectors import Vectors
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.reach import first_value
from xacta.problem import Problem
from xacta.result import Status

FORMATS = {  # with the headers that each includes, and that an export of the same name would hide
    "c": (),
    "fmu": ("fmi2functions", "fmi2functiontypes", "fmi2typesplatform"),
    "mex": ("mex", "matrix", "tmwtypes", "mexproto", "mxtypes"),
}


def export(
    solver: Backend,
    folder: str | PathLike[str],
    name: str,
    precision: str,
    robot: Robot | None,
    trajectory: Trajectory | None,
    sources: Mapping[str, str],
    generator: str,
    format: str,
) -> list[Path]:
    """See `Solver.export`. `sources` are the parameters that the robot's control step fills in."""
    check_prefix(name)
    if format not in tuple(FORMATS):
        raise InputError(unknown("format", str(format), FORMATS))
    if name.lower() in FORMATS[format]:
        raise InputError(f"name {name!r} would hide a header that the format {format} needs; choose another")
    if precision not in tuple(newton.PRECISIONS):
        raise InputError(unknown("precision", str(precision), newton.PRECISIONS))
    if generator not in source.GENERATORS:
        raise InputError(unknown("generator", str(generator), source.GENERATORS))
    declaration = solver.declaration
    _check_models(declaration.problem, robot, trajectory)
    program = newton.build(declaration, precision)
    c = Expressions(name, program.precision.c_type)
    values = _first_values(solver, robot)
    context = source.solver_context(program, c, robot, sources if robot else {}, generator, glossary_of(program, name))
    defaults = {key: _literals(c, key, value) for key, value in values.items()}

    def make_vectors(values: Mapping[str, Array], times: int = 1) -> Vectors:
        return Vectors.of(declaration, values, robot, trajectory, sources, times)

    vectors = make_vectors(values)
    rehearse(program, values, vectors, robot, make_vectors)
    moves = [each[: vectors.from_trajectory].tolist() for each in (vectors.W, vectors.w)]
    settings = name, precision, solver.max_iterations, dict(sources), moves
    context |= {
        "notice": notice(declaration, values, robot, settings),
        "status_names": [each.name for each in Status],
        "title": as_comment(type(declaration.method).__name__ + (f" for {robot.name}" if robot else "")),
        "defaults": defaults,
        "inner": f"{name}_inner",
        "storage": f"{name.upper()}_APART ",
        "max_iterations": min(solver.max_iterations or program.default_max_iterations, 32767),
        "vectors": vectors,
        "tolerance": SELF_TEST_TOLERANCE[c.c_type],
    }

    def rendered(files: Mapping[str, str]) -> dict[str, str]:
        return {file: source.render(template, **context) for file, template in files.items()}

    code = rendered({f"{name}.h": "solver.h", f"{name}.c": "solver.c"})
    self_test = rendered({f"{name}_selftest.c": "selftest.c"})
    if format == "fmu":
        return write_folder(Path(folder), name, {f"{name}.fmu": fmu_archive(context, values, sources, code)}, {})
    if format == "mex":
        essential, companions = mex_files(context, values, sources, code)
        return write_folder(Path(folder), name, code | essential, companions | self_test)
    project = rendered({"CMakeLists.txt": "CMakeLists.txt", "README.md": "README.md"})
    return write_folder(Path(folder), name, code, rendered({f"{name}_example.c": "example.c"}) | self_test | project)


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


def _first_values(solver: Backend, robot: Robot | None) -> dict[str, Array]:
    """The parameters as they stand. One that still waits for the motion gets a first value from the robot."""
    values = dict(solver.values)
    for name, source_name in solver.declaration.sources.items():
        if not np.isfinite(values[name]).all():
            if robot is None:
                raise InputError(f"{name} has no value: set a first one, or export with a robot, which fills it in")
            values[name] = first_value(robot, source_name)
    return values


def _literals(c: Expressions, name: str, values: Array) -> list[str]:
    literals = [c.literal(value) for value in values.ravel()]
    for value, literal in zip(values.ravel(), literals, strict=True):
        if value != 0 and float(literal.rstrip("f")) == 0:
            raise InputError(f"{name} = {value:g} is too small for a C {c.c_type}")
    return literals

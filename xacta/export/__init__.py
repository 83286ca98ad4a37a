"""A solver as a folder of C for firmware, as an FMU, or as a MEX function."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from xacta import newton
from xacta.arrays import Array
from xacta.codegen import source
from xacta.codegen.expressions import Expressions
from xacta.codegen.names import as_comment, check_prefix
from xacta.engine.locator import PARAMETERS
from xacta.engine.schedule import InTime
from xacta.engine.series import MotionSeries
from xacta.engine.specification import Specification
from xacta.errors import InputError, unknown
from xacta.export.fmu import fmu_archive
from xacta.export.folder import write_folder
from xacta.export.glossary import glossary_of
from xacta.export.locating import located, locator_glossary
from xacta.export.mex import mex_files
from xacta.export.notice import notice
from xacta.export.rehearsal import SELF_TEST_TOLERANCE, TRIAL_STAGES, rehearse
from xacta.export.vectors import Vectors
from xacta.mechanics import Trajectory
from xacta.mechanics.forward_kinematics import forward_kinematics_of, geometry_of
from xacta.progress import Progress, Stages
from xacta.result import Status

FORMATS = {  # with the headers that each includes, and that an export of the same name would hide
    "c": (),
    "fmu": ("fmi2functions", "fmi2functiontypes", "fmi2typesplatform"),
    "mex": ("mex", "matrix", "tmwtypes", "mexproto", "mxtypes"),
}


def export(
    specification: Specification,
    folder: str | PathLike[str],
    name: str,
    precision: str,
    trajectory: Trajectory | None,
    generator: str,
    format: str,
    parameters: InTime | None = None,
    *,
    progress: Progress,
) -> list[Path]:
    """See `Solver.export`."""
    check_prefix(name)
    if format not in tuple(FORMATS):
        raise InputError(unknown("format", str(format), FORMATS))
    if name.lower() in FORMATS[format]:
        raise InputError(f"name {name!r} would hide a header that the format {format} needs; choose another")
    if precision not in tuple(newton.PRECISIONS):
        raise InputError(unknown("precision", str(precision), newton.PRECISIONS))
    if generator not in source.GENERATORS:
        raise InputError(unknown("generator", str(generator), source.GENERATORS))
    if parameters and trajectory is None:
        raise InputError("parameters in time need a trajectory; for the exported values, use `set`")
    specification = specification.ready_for(parameters)
    declaration, values, robot = specification.declaration, specification.values, specification.robot
    if trajectory is not None and (robot is None or not isinstance(trajectory, Trajectory)):
        raise InputError(f"trajectory must be an xacta.Trajectory, and needs a robot too; got {trajectory!r}")
    for key in (key for key in specification.sources if not np.isfinite(values[key]).all()):
        raise InputError(f"{key} has no value: set a first one, or export with a robot, which fills it in")
    stages = Stages(progress, 3 + (trajectory is not None) + TRIAL_STAGES * (precision == "single"))
    stages.begin()
    program, sources = newton.build(declaration, precision), specification.sources if robot else declaration.sources
    specification, c = specification.replace(backend="newton"), Expressions(name, program.precision.c_type)
    stages.begin()
    glossary, locator = glossary_of(program, name), None
    if robot and robot.winches:
        kinematics = forward_kinematics_of(robot, program.precision)
        locator = kinematics, locator_glossary(kinematics, glossary)
    context = source.solver_context(program, c, robot, sources if robot else {}, generator, glossary, locator)
    defaults = {key: _literals(c, key, value) for key, value in values.items()}
    series = None if trajectory is None else MotionSeries(specification, trajectory, None, parameters)
    if series:
        series.check(specification)
    stages.begin()
    vectors = Vectors.of(specification, series)
    rehearse(program, specification, series, vectors, stages)
    stages.finish()
    moves = [each[: vectors.from_trajectory].tolist() for each in (vectors.W, vectors.w)]
    context |= {
        "notice": notice(specification, (name, precision, moves)),
        "status_names": [each.name for each in Status],
        "title": as_comment(type(specification.method).__name__ + (f" for {robot.name}" if robot else "")),
        "defaults": defaults,
        "inner": f"{name}_inner",
        "storage": f"{name.upper()}_APART ",
        "max_iterations": min(specification.max_iterations or program.default_max_iterations, 32767),
        "vectors": vectors,
        "tolerance": SELF_TEST_TOLERANCE[c.c_type],
    }
    if robot and locator:
        cases = (
            located(specification, *each) for each in zip(vectors.steps, (x[0] for x in vectors.motions), strict=True)
        )
        context |= {"geometry": geometry_of(robot), "locator_parameters": PARAMETERS, "located": list(cases)}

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


def _literals(c: Expressions, name: str, values: Array) -> list[str]:
    literals = [c.literal(value) for value in values.ravel()]
    for value, literal in zip(values.ravel(), literals, strict=True):
        if value != 0 and float(literal.rstrip("f")) == 0:
            raise InputError(f"{name} = {value:g} is too small for a C {c.c_type}")
    return literals

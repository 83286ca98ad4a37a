"""Files. The readers load on first use, so that `import xacta` does not wait for them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from xacta.arrays import as_array
from xacta.errors import InputError, unknown, warn
from xacta.io import bundled
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import warn_if_millimetres

if TYPE_CHECKING:
    from xacta.io.foreign.imported import ImportedModel
    from xacta.io.matrices import Matrices


def load_robot(name_or_path: str | PathLike[str]) -> Robot:
    """Read a robot file, or one of the bundled robots by name.

    Args:
        name_or_path: The path of a TOML file, or a name that `xacta list` shows, such as `"cogiro"`. A bundled
            name wins over a file of the same name, so write `"./cogiro"` for the file.

    Returns:
        The robot, in SI units. Any bases in the file become its `NoSlip` constraint.

    Raises:
        FileError: There is no such robot, the file cannot be read, or a field in it is missing, unknown or wrong.
        InputError: `name_or_path` is neither text nor a path.

    Warns:
        XactaWarning: The anchors or the attachments look like millimetres.
    """
    from xacta.io.robot_file import read_robot

    robot = read_robot(bundled.locate("robot", name_or_path))
    warn_if_millimetres(robot)
    return robot


def load_trajectory(
    name_or_path: str | PathLike[str],
    *,
    rate: float | None = None,
    smooth: float | None = None,
    columns: str | Mapping[str, str | float | Sequence[str | float]] | None = None,
) -> Trajectory:
    """Read a trajectory from TOML or from a table of poses, or one of the bundled ones by name.

    Args:
        name_or_path: The path of a `.toml` file, the path of a table (text, `.xlsx` or `.mat`), or a name that
            `xacta list` shows, such as `"circle-inside"`.
        rate: Resample the motion at this rate, in Hz. By default it keeps the file's own samples.
        smooth: The cut-off, in Hz, of a low-pass filter for a noisy table. By default nothing is filtered.
        columns: What a table's own titles do not say, as text such as `"t=2,x=7[mm],qx=3"` or as a mapping such as
            `{"t": 2, "x": "travel [mm]"}`. A column is a title or a number from 1, with an optional sign and unit.
            `t=row[100 Hz]` counts the rows of a table with no times. The names `orientation`, `up`, `axes`, `frame`,
            `shift`, `rows`, `body`, `sheet`, `variable` and `ignore` say how to read the table.

    Returns:
        The trajectory, in SI units and radians, whatever units the table has. Dates and times since the epoch
        count from the first row.

    Raises:
        FileError: There is no such trajectory, the file cannot be read, or a field or cell in it is wrong.
        InputError: `rate` or `smooth` is not a positive number, `columns` is not valid, `smooth` or `columns` is
            given for a TOML file, or `rate` would give more than 10,000,000 samples.

    Warns:
        XactaWarning: A table has a column that is ignored, times or angles in an unlikely unit, lost frames, repeated
            rows, jumps, gaps, rounded times, derivatives that contradict its poses, or so much noise that it
            dominates the accelerations.
    """
    from xacta.mechanics.trajectory import even_times, positive

    path = bundled.locate("trajectory", name_or_path)
    if path.suffix.lower() == ".toml":
        from xacta.io.trajectory_file import read_trajectory

        if smooth is not None:
            raise InputError(f"smooth is for tables of poses; {name_or_path} has exact derivatives")
        if columns is not None:
            raise InputError(f"columns is for tables of poses; {name_or_path} is none")
        trajectory = read_trajectory(path)
    else:
        from xacta.io.logs.request import Request
        from xacta.io.pose_table import read_poses

        trajectory = read_poses(path, None if smooth is None else positive("smooth", smooth), Request.of(columns))
    if rate is None or len(trajectory) == 1:
        return trajectory
    return trajectory.at(even_times(trajectory.t[0], trajectory.t[-1], rate))


def load_matrices(path: str | PathLike[str]) -> "Matrices":
    """Read the arrays `W` and `w`, and any of `t`, `lower` and `upper`, from the `.npz` or `.mat` file at `path`.

    Raises:
        FileError: The file cannot be read, or an array in it is missing, wrong or ambiguous.
    """
    from xacta.io.matrices import read_matrices

    return read_matrices(path)


def import_model(
    path: str | PathLike[str], *, cable_set: str | None = None, pulleys: bool | None = None, **values: ArrayLike | None
) -> "ImportedModel":
    """Convert a CASPR or WireX model, as `xacta import` does. Nothing is written until you call `write`.

    Args:
        path: A CASPR model's folder or any of its files, or a WireX `.wcrfx` file.
        cable_set: Which of a CASPR model's cable sets.
        pulleys: Whether to take the swivel pulleys. By default they are taken from CASPR, and not from WireX.
        **values: `mass`, `center_of_mass`, `inertia`, `gravity`, `min_tension`, `max_tension`, `axial_stiffness`,
            `drum_radius`, `gear_ratio` and `winch_inertia` replace the model's, in SI units.
            An inertia is one number, a diagonal or a tensor.

    Raises:
        FileError: The model cannot be read, or has something that a robot here cannot have.
        InputError: An argument is not valid.

    Warns:
        XactaWarning: A value is one that the tool writes for any robot.
    """
    from xacta.io.foreign import Overrides, read_model
    from xacta.io.foreign.convert import UNITS
    from xacta.io.foreign.imported import ImportedModel

    given = {}
    for name, value in ((name, value) for name, value in values.items() if value is not None):
        if name not in UNITS:
            raise InputError(unknown("argument of import_model", name, UNITS))
        is_number = name not in ("gravity", "center_of_mass", "inertia")
        given[name] = float(as_array(name, value, ())) if is_number else as_array(name, value).ravel().tolist()
    conversion = read_model(Path(path), Overrides(**given, pulleys=pulleys), cable_set)  # type: ignore[arg-type]
    if doubtful := [item.key for item in conversion.taken if item.is_placeholder]:
        warn(f"{path}: {conversion.model.tool} writes this {' and '.join(doubtful)} for any robot. Give your own.")
    return ImportedModel(conversion)

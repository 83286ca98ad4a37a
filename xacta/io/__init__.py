"""Files. The readers load on first use, so that `import xacta` does not wait for them."""

from collections.abc import Mapping, Sequence
from os import PathLike

from xacta.errors import InputError
from xacta.io import bundled
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.plausibility import warn_if_millimetres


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
    columns: str | Mapping[str, str | int | Sequence[str | int]] | None = None,
) -> Trajectory:
    """Read a trajectory from TOML or from a table of poses, or one of the bundled ones by name.

    Args:
        name_or_path: The path of a `.toml` file, the path of a table (text, `.xlsx` or `.mat`), or a name that
            `xacta list` shows, such as `"circle-inside"`.
        rate: Resample the motion at this rate, in Hz. By default it keeps the file's own samples.
        smooth: The cut-off, in Hz, of a low-pass filter for a noisy table. By default nothing is filtered.
        columns: What a table's own titles do not say, as text such as `"t=2,x=7[mm],qx=3"` or as a mapping such as
            `{"t": 2, "x": "travel [mm]"}`. A column is a title or a number from 1, with an optional sign and unit.
            The names `orientation`, `up`, `body`, `sheet`, `variable` and `ignore` say how to read the table.

    Returns:
        The trajectory, in SI units and radians, whatever units the table has. Dates and times since the epoch
        count from the first row.

    Raises:
        FileError: There is no such trajectory, the file cannot be read, or a field or cell in it is wrong.
        InputError: `rate` or `smooth` is not a positive number, `columns` is not valid, `smooth` or `columns` is
            given for a TOML file, or `rate` would give more than 10,000,000 samples.

    Warns:
        XactaWarning: A table has a column that is ignored, times or angles in an unlikely unit, derivatives that
            contradict its poses, or so much noise that it dominates the accelerations.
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

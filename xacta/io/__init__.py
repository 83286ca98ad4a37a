"""Files. The readers load on first use, so that `import xacta` does not wait for them."""

from os import PathLike

from xacta.errors import InputError
from xacta.io import bundled
from xacta.mechanics import Robot, Trajectory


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
    """
    from xacta.io.robot_file import read_robot

    return read_robot(bundled.locate("robot", name_or_path))


def load_trajectory(
    name_or_path: str | PathLike[str], *, rate: float | None = None, smooth: float | None = None
) -> Trajectory:
    """Read a trajectory from TOML or from a table of poses, or one of the bundled ones by name.

    Args:
        name_or_path: The path of a `.toml` file, the path of a table with any other ending, or a name that
            `xacta list` shows, such as `"circle-inside"`.
        rate: Resample the motion at this rate, in Hz. By default it keeps the file's own samples.
        smooth: The cut-off, in Hz, of a low-pass filter for a noisy table. By default nothing is filtered.

    Returns:
        The trajectory, in SI units and radians, whatever units the table has.

    Raises:
        FileError: There is no such trajectory, the file cannot be read, or a field or cell in it is wrong.
        InputError: `rate` or `smooth` is not a positive number, `smooth` is given for a TOML file, or `rate` would
            give more than 10,000,000 samples.

    Warns:
        XactaWarning: A table has a column that is ignored, derivatives that contradict its poses, or so much
            noise that it dominates the accelerations.
    """
    from xacta.mechanics.trajectory import even_times, positive

    path = bundled.locate("trajectory", name_or_path)
    if path.suffix.lower() == ".toml":
        from xacta.io.trajectory_file import read_trajectory

        if smooth is not None:
            raise InputError(f"smooth is for tables of poses; {name_or_path} has exact derivatives")
        trajectory = read_trajectory(path)
    else:
        from xacta.io.pose_table import read_poses

        trajectory = read_poses(path, None if smooth is None else positive("smooth", smooth))
    if rate is None or len(trajectory) == 1:
        return trajectory
    return trajectory.at(even_times(trajectory.t[0], trajectory.t[-1], rate))

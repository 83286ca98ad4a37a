"""Files. The readers load on first use, so that `import xacta` does not wait for them."""

from os import PathLike

from xacta.errors import InputError
from xacta.io import bundled
from xacta.mechanics import Robot, Trajectory


def load_robot(name_or_path: str | PathLike[str]) -> Robot:
    """Read a robot file, or one of the bundled robots by name."""
    from xacta.io.robot_file import read_robot

    return read_robot(bundled.locate("robot", name_or_path))


def load_trajectory(
    name_or_path: str | PathLike[str], *, rate: float | None = None, smooth: float | None = None
) -> Trajectory:
    """Read a trajectory from TOML or from a table of poses, or one of the bundled ones by name.

    `rate` resamples it, in Hz. `smooth` is the cut-off, in Hz, of a low-pass filter for a noisy table.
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

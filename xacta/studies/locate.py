"""The poses behind a log of lengths or motor angles."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_finite
from xacta.engine.locator import from_lengths
from xacta.engine.series import Failures, loss_times
from xacta.errors import FileError, warn
from xacta.mechanics import Robot
from xacta.mechanics.forward_kinematics import DRUM
from xacta.mechanics.location import Fit, Location
from xacta.mechanics.robot import check_robot
from xacta.mechanics.winches import numbers_of
from xacta.outputs import HOW_TO_GIVE_WINCHES

ADVICE = {
    Fit.MISFIT: "no pose fits; check the units, the zero lengths and the residuals, or raise --max-residual",
    Fit.AMBIGUOUS: "the lengths do not tell which pose it is; give the first one with --guess",
    Fit.SINGULAR: "the lengths leave a direction of motion open",
    Fit.TOO_FEW_CABLES: "fewer cables work than there are degrees of freedom",
    Fit.BAD_INPUT: "a cell is empty or not finite, or a length is not above 0",
}


@dataclass(frozen=True, eq=False, repr=False)
class Track(Location):
    """What `locate` returns: a `Location` with one row for each of the log's. It prints as a summary.

    Attributes:
        t: The times in s, or `None` if the log has none.
        robot: The robot.
        source: The columns that were used: `"motor_angle"`, `"unstretched_length"` or `"length"`.
    """

    t: Array | None
    robot: Robot
    source: str

    def write(self, path: str | PathLike[str]) -> None:
        """Write the time, the pose, any velocity, the status and the residuals to the CSV file `path`."""
        from xacta.io.results import write_columns

        names, columns = self.robot.coordinates, {} if self.t is None else {"t": self.t}
        columns |= dict(zip(names, self.pose.T, strict=True))
        if np.isfinite(self.velocity).any():
            columns |= {f"{name}_dot": each for name, each in zip(names, self.velocity.T, strict=True)}
        columns["status"] = np.array([each.name for each in Fit], dtype=object)[self.status]
        write_columns(path, columns | {f"residual_{k}": each for k, each in enumerate(self.residual.T, start=1)})

    def __repr__(self) -> str:
        def when(row: int) -> str:
            return f"sample {row + 1}" if self.t is None else f"{self.t[row]:g} s"

        words = self.source.replace("_", " ")
        lines = [f"{self.robot.name}: {self.ok.sum():,} of {len(self.pose):,} poses found, from the {words}s"]
        if np.isfinite(self.residual).any():
            row, cable = divmod(int(np.nanargmax(np.abs(self.residual))), self.robot.cables)
            size, name = 1e3 * self.residual[row, cable], self.robot.cable_names[cable]
            lines.append(f"  largest residual: {size:.3g} mm, of cable {name} at {when(row)}")
        for fit, advice in ADVICE.items():
            if len(rows := np.flatnonzero(self.status == fit)):
                lines.append(f"  {len(rows):,} {fit.name}, the first at {when(int(rows[0]))}: {advice}")
        return "\n".join(lines)


def locate(
    robot: Robot,
    path: str | PathLike[str],
    *,
    guess: ArrayLike | None = None,
    fail: Failures | None = None,
    max_residual: float | None = None,
) -> Track:
    """Turn a log of motor angles or cable lengths into poses, as `xacta locate` does. Each starts from the one before.

    Args:
        robot: The robot. Motor angles need its winches.
        path: A table with `motor_angle_1 …`, `length_1 …` or `unstretched_length_1 …`, of which the first that it has
            is used. It may also have `t`, `tension_1 …`, `motor_speed_1 …` or `speed_1 …`, and `anchor_1_x …`.
        guess: A pose near the first one. Without it, a search finds the one that the cables can hold.
        fail: Cables that are lost, each by its index from 0 or its name, with the time in s from which it is.
        max_residual: The most in m by which a length may miss. By default a thousandth of the frame's diagonal.

    Returns:
        The poses, with their residuals and statuses. It prints as a summary, and has `write`.

    Raises:
        FileError: The table cannot be read, or does not fit the robot.
        InputError: An argument is not valid.
    """
    from xacta.io.readings import read_readings

    check_robot(robot)
    t, values, anchors = read_readings(path, robot)
    usable = [
        name for name in ("motor_angle",) * bool(robot.winches) + ("length", "unstretched_length") if name in values
    ]
    if not usable:
        raise FileError(f"{path} has motor angles, but {robot.name!r} has no winches: {HOW_TO_GIVE_WINCHES}")
    if fail and t is None:
        raise FileError(f"{path} has no column t, so no cable can be lost at a time")
    source, is_unstretched = usable[0], usable[0] != "length"
    if is_unstretched and robot.axial_stiffness is not None and "tension" not in values:
        warn(f"{path} has no columns tension_1 …, so the stretch of the cables is left out.")
    locator = from_lengths(robot, is_unstretched, max_residual)
    if source == "motor_angle" and robot.winches:
        locator.store({name: each for name, each in numbers_of(robot.winches).items() if name in DRUM})
    rates = {"motor_angle": "motor_speed", "length": "speed"}.get(source, "") if anchors is None else ""
    given = {
        "motor_angle": values[source],
        "motor_speed": values.get(rates),
        "tension": values.get("tension") if is_unstretched else None,
        "anchors": anchors,
        "active": None if t is None else t[:, None] < loss_times(fail, robot.cable_names, t),
        "last": None if guess is None else as_finite("guess", guess, (robot.dof,)),
    }
    found = locator.locate({name: (name, each) for name, each in given.items()}, None)
    return Track(**vars(found), t=t, robot=robot, source=source)

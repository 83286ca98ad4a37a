"""What happened in a simulation."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.atomic import write_atomically
from xacta.mechanics import Robot
from xacta.mechanics.motion import anchors_along
from xacta.mechanics.names import ANGLES
from xacta.progress import Progress
from xacta.result import Results, rows_of
from xacta.runs import summary as run_summary
from xacta.simulation import summary
from xacta.simulation.controller import Located
from xacta.simulation.machine import plant_of
from xacta.simulation.model import Model
from xacta.simulation.scenario import Scenario
from xacta.simulation.stability import is_stable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Record:
    """What the loop wrote down, with one row a control step."""

    model: Model
    start: dict[str, Array]  # MuJoCo's state
    positions: Array  # MuJoCo's qpos
    velocities: Array
    slip: Array
    tensions: Array
    demands: Array  # the commands, as far as the winches accepted them
    commands: Results
    intact: NDArray[np.bool_]  # the cables that can pull
    commanded: NDArray[np.bool_]  # those that the controller counts on
    divergence: str  # why it stopped early, if it did
    seconds: float  # of CPU
    located: Located | None = None


class Simulation:
    """What `simulate` returns. It has one sample a control step, and prints as the summary of `xacta simulate`.

    A run that diverged ends at the sample at which it did.
    """

    def __init__(self, scenario: Scenario, record: Record) -> None:
        """Only `simulate` has a `scenario` and a `record` to give."""
        self._scenario, self._record = scenario, record

    @property
    def plant(self) -> Robot:
        """The robot that was simulated."""
        return self._scenario.plant

    @property
    def t(self) -> Array:
        """The samples' times in s."""
        return self._scenario.trajectory.t[: len(self)]

    @property
    def q(self) -> Array:
        """The platform's true poses in m and rad, one row a sample."""
        return self._record.positions[:, : self.plant.dof]

    @property
    def qd(self) -> Array:
        """Their first time derivatives."""
        return self._record.velocities

    @cached_property
    def q_desired(self) -> Array:
        """The trajectory's poses at the same times."""
        return self._scenario.trajectory.at(self.t).values(self.plant.coordinates)

    @property
    def q_located(self) -> Array | None:
        """The poses that the controller found from the encoders, or `None` if it had none."""
        return self._record.located.pose if self._record.located else None

    @property
    def position_error(self) -> Array:
        """The distance in m from the platform's origin to where it should be, one a sample."""
        return np.asarray(np.hypot.reduce((self.q - self.q_desired)[:, : self.plant.dimension], axis=1))

    @cached_property
    def angle_error(self) -> Array:
        """The angle in rad of the turn from the platform's orientation to the desired one, one a sample."""
        from scipy.spatial.transform import Rotation

        picks = np.equal.outer(self.plant.coordinates, ANGLES)
        true, desired = (Rotation.from_euler("XYZ", poses @ picks) for poses in (self.q, self.q_desired))
        return np.asarray((true.inv() * desired).magnitude())

    @property
    def slip(self) -> Array:
        """How far each base is from where it stood, in m: one row a sample and one column a base."""
        return self._record.slip

    @property
    def tension(self) -> Array:
        """The true tensions in N, after the winches: one row a sample."""
        return self._record.tensions

    @property
    def commands(self) -> Results:
        """What the distributor returned at each sample: the commanded tensions, with their status and margins."""
        return self._record.commands

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each sample's command, and any located pose, was ok. That does not say how well it was followed."""
        return self.commands.ok & self._record.located.ok if self._record.located else self.commands.ok

    @property
    def passed(self) -> bool:
        """Whether the loop is stable, did not diverge, and was ok at every sample, as the command's exit code says."""
        return not self.diverged and self.stable and bool(self.ok.all())

    @property
    def diverged(self) -> bool:
        """Whether the run stopped because the platform left its path. It did so at `t[-1]`."""
        return bool(self._record.divergence)

    @cached_property
    def stable(self) -> bool:
        """Whether the bandwidth suits the winches and the control period, by the poles of the linear loop.

        If it does not, the loop rings between the tension limits, which need not make it diverge. With
        torque drives or encoders, that loop has the cables' stretch and the motors, but no dry friction.
        """
        return is_stable(self._scenario, self._record.model)

    @property
    def speed(self) -> float:
        """Simulated seconds for each second of CPU time in the loop. Above 1, it is faster than real time."""
        return len(self) * self._scenario.period / max(self._record.seconds, 1e-9)

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The table of `write`, as one array a column. `pandas.DataFrame(simulation.columns)` takes it."""
        from xacta.io.results import table_columns

        return table_columns(self.t, self._as_results(), self._extra_columns())

    def write(self, path: str | PathLike[str]) -> None:
        """Write the table of `xacta simulate`, in SI units and radians.

        It begins as that of `xacta solve`. There the tensions are the true ones, while the wrench error, the status
        and the margins are the commands'. Then come `command_1` and so on, the pose, the desired pose, the errors
        and each base's slip. With encoders it ends with the located pose, and with torque or position drives with
        the motors' true angles and their commands.

        Args:
            path: The CSV file. It is replaced only once the new one is complete.

        Raises:
            FileError: The file cannot be written.
        """
        from xacta.io.results import write_table

        write_table(path, self.t, self._as_results(), self._extra_columns())

    def write_mjcf(self, path: str | PathLike[str]) -> None:
        """Write the plant as a MuJoCo model, with the first sample as the keyframe `start`.

        Its `qpos` begins with the pose, and its `ctrl` holds the commanded tensions in N. It has the winches' lag and
        their upper limits, but not their resonance or `max_rate`. With torque or position drives, `ctrl` holds the
        motors' torques and then the tendons' lengths at rest, and each cable keeps the stiffness of the start.

        Args:
            path: The XML file.

        Raises:
            FileError: The file cannot be written.
        """
        with write_atomically(path) as temporary:
            temporary.write_text(self._record.model.text(self._record.start), encoding="utf-8")

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the tracking errors, the tensions and any slip over time.

        Args:
            path: A PNG, PDF or SVG file in which to save the figure, or `None` to save nothing.

        Returns:
            The matplotlib figure. A notebook shows it as the value of a cell.

        Raises:
            FileError: The file cannot be written.
        """
        from xacta.plots.simulation import plot_simulation

        return plot_simulation(path, self, self._record, self._title)

    def write_video(self, path: str | PathLike[str], *, progress: Progress | None = None) -> None:
        """Draw the moving robot beside its tensions and its error. It needs no screen.

        It plays in real time, unless that would take less than 3 s or more than 12 s.

        Args:
            path: A GIF file or, where the program `ffmpeg` is installed, an MP4 file.
            progress: A function that is told `(done, total)`. By default a long job shows a bar.

        Raises:
            FileError: The file cannot be written.
        """
        from xacta.plots.animation import animate

        scenario, plant = self._scenario, plant_of(self._record.model)

        def points(sample: int) -> tuple[Array, Array]:
            anchors = anchors_along(scenario.believed, scenario.trajectory.at(self.t[sample]), 0)
            shifts = anchors.reshape(self.plant.anchors.shape) - scenario.believed.anchors
            plant.move_anchors(shifts, 0 * shifts)
            plant.data.qpos[:] = self._record.positions[sample]
            return plant.points()

        animate(path, self, self._record, self._title, points, progress)

    def __len__(self) -> int:
        return len(self._record.positions)

    def __repr__(self) -> str:
        scenario, record, t = self._scenario, self._record, self.t
        lines = [
            *summary.conditions(scenario, t),
            *summary.tracking(self.plant, t, self.position_error, self.angle_error),
            *summary.located(scenario, t, self.q, record.located),
            *summary.slip(record.model.bases, t, self.slip),
            *summary.tensions(scenario, t, self.tension, record.intact),
            *summary.commands(scenario, t, self.commands, record.commanded, record.demands),
            ("speed", f"{self.speed:.3g} simulated seconds per CPU second"),
            *run_summary.failures(self.commands, t),
            *([] if self.stable else [("UNSTABLE", summary.INSTABILITY)]),
            *([("DIVERGED", f"at {t[-1]:g} s: {record.divergence}")] if self.diverged else []),
        ]
        return "\n".join([self._title, *(f"  {label:<15} {text}" for label, text in lines)])

    @property
    def _title(self) -> str:
        scenario = self._scenario
        other = f", simulated as {self.plant.name}" * (self.plant.name != scenario.believed.name)
        where = f"{scenario.believed.name} on {scenario.trajectory.name}{other}"
        return f"{where}: {scenario.specification.method!r} in closed loop"

    def _as_results(self) -> Results:
        """The commands, with the true tensions in place of their own."""
        rows, layout = rows_of(self.commands)
        results = Results(rows.copy(), layout)
        results.tension[:] = self.tension
        return results

    def _extra_columns(self) -> dict[str, Any]:
        names, commands = self.plant.coordinates, self.commands
        return {
            "command": commands.tension,
            **dict(zip(names, self.q.T, strict=True)),
            **{f"{name}_desired": column for name, column in zip(names, self.q_desired.T, strict=True)},
            "position_error": self.position_error,
            **({"angle_error": self.angle_error} if "rz" in names else {}),
            "slip": self.slip,
            **self._machine_columns(),
        }

    def _machine_columns(self) -> dict[str, Any]:
        columns, drive, located = dict[str, Any](), self._scenario.drive, self._record.located
        if located:
            columns |= {
                f"{name}_located": each for name, each in zip(self.plant.coordinates, located.pose.T, strict=True)
            }
            columns |= {"residual": located.residual, "located": located.ok}
        if drive != "tension":
            columns["motor_angle"] = self._record.positions[:, -self.plant.cables :]
            followed = "motor_torque" if drive == "torque" else "motor_angle"
            columns[f"{followed}_command"] = getattr(self.commands, followed)
        return columns

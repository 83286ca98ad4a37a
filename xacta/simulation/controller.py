"""The feedback laws, and what their sensors make of the truth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.engine.engine import Engine
from xacta.mechanics.motion import Motion
from xacta.mechanics.names import ANGLES
from xacta.simulation.drums import Drums
from xacta.simulation.modes import VELOCITY_FILTER, Modes, linearised
from xacta.simulation.plant import Plant
from xacta.simulation.scenario import Scenario

Request = tuple[Array, Array, Array]  # the pose, the velocity and the acceleration for which the distributor is asked


class Located(NamedTuple):
    """What the encoders gave, with one row a control step."""

    pose: Array
    residual: Array  # m, the largest
    ok: NDArray[np.bool_]


class Feedforward:
    """Position drives close their own loops, so the distributor gets the desired motion as it is."""

    def __init__(self, scenario: Scenario, engine: Engine, plant: Plant) -> None:
        self.scenario, self.engine, self.plant = scenario, engine, plant

    def prepare(self, desired: Motion, steps: slice) -> None:
        """For the next rows, which are those control steps."""

    def request(self, k: int, desired: Motion, row: int, planned: Array | None) -> Request:
        """At control step k. `planned` has the tensions for the desired motion, where there are encoders."""
        return desired.pose[row], desired.velocity[row], desired.acceleration[row]

    def located(self, steps: slice) -> Located | None:
        return None


class PoseFeedback(Feedforward):
    """Computed torque at the measured pose, with a critically damped PD term."""

    def __init__(self, scenario: Scenario, engine: Engine, plant: Plant) -> None:
        super().__init__(scenario, engine, plant)
        self._noise = _sensor_noise(scenario)

    def request(self, k: int, desired: Motion, row: int, planned: Array | None) -> Request:
        q, qd = self.plant.pose + self._noise[0][k], self.plant.velocity + self._noise[1][k]
        omega = self.scenario.bandwidth
        qdd = desired.acceleration[row] + 2 * omega * (desired.velocity[row] - qd) + omega**2 * (desired.pose[row] - q)
        return q, qd, qdd


class ModalFeedback(Feedforward):
    """For cables that stretch: the desired motion, with a PD term whose bandwidth suits each of the `Modes`.

    Its velocity is the filtered difference of the measured pose. A motor's speed also shows each change of the stretch.
    W stays that of the desired pose. At a located one, an error changes the tensions, and their stretch adds to it.
    """

    def __init__(self, scenario: Scenario, engine: Engine, plant: Plant) -> None:
        super().__init__(scenario, engine, plant)
        self._noise, self._turns = _sensor_noise(scenario)[0], np.isin(scenario.plant.coordinates, ANGLES)
        self._filtered: Array | None = None

    def prepare(self, desired: Motion, steps: slice) -> None:
        if self.scenario.has_feedback:
            modes = Modes.of(linearised(self.scenario, desired, steps), self.scenario.bandwidth)
            modes = modes.scaled(self.scenario.detuning)
            shapes = np.linalg.solve(_twist_map(desired.pose, self.scenario.plant.coordinates), modes.shapes)
            self._gains = modes._replace(shapes=np.asarray(shapes)).gains(self.scenario.period)

    def request(self, k: int, desired: Motion, row: int, planned: Array | None) -> Request:
        (q, qd, qdd), measured = super().request(k, desired, row, planned), self._measure(k, desired, row, planned)
        if measured is None or not self.scenario.has_feedback:
            self._filtered = None
            return q, qd, qdd
        error = q - measured - self._turns * 2 * np.pi * np.round((q - measured) / (2 * np.pi))
        filtered = error if self._filtered is None else self._filtered
        proportional, derivative, taken = (each[row] for each in self._gains)
        change = taken @ (error - filtered)
        self._filtered = filtered + change
        return q, qd, qdd + proportional @ error + derivative @ change / self.scenario.period

    def _measure(self, k: int, desired: Motion, row: int, planned: Array | None) -> Array | None:
        """The pose, or `None` if there is none."""
        return np.asarray(self.plant.pose + self._noise[k])


class EncoderFeedback(ModalFeedback):
    """The same on the pose that the encoders give. While that is not ok, there is no feedback.

    The stretch is that of the planned tensions. The commanded ones would feed the PD term back into its own
    measurement before the cables have stretched by it, and a lag of 2 ms makes that unstable.
    """

    def __init__(self, scenario: Scenario, engine: Engine, plant: Plant) -> None:
        super().__init__(scenario, engine, plant)
        count, self._drums = len(scenario.trajectory), Drums(scenario.plant)
        self._found = Located(np.empty((count, scenario.plant.dof)), np.empty(count), np.empty(count, dtype=bool))

    def located(self, steps: slice) -> Located:
        return Located._make(each[steps] for each in self._found)

    def _measure(self, k: int, desired: Motion, row: int, planned: Array | None) -> Array | None:
        angles = self.scenario.counted(self.plant.angles(self._drums))
        anchors = desired.anchors[row] if self.scenario.moving else None
        found = self.engine.locate(angles, None, planned, anchors=anchors, guess=None if k else desired.pose[0])
        poses, residuals, ok = self._found
        poses[k], residuals[k], ok[k] = found.pose, np.max(np.abs(found.residual)), found.ok
        return poses[k] if found.ok else None


def law_of(scenario: Scenario) -> type[Feedforward]:
    if scenario.has_encoders:
        return EncoderFeedback
    return {"tension": PoseFeedback, "torque": ModalFeedback, "position": Feedforward}[scenario.drive]


def _sensor_noise(scenario: Scenario) -> tuple[Array, Array]:
    """White noise on the pose, and the noise on the velocity that its filtered differences give. One row a step."""
    size, period = scenario.noise, scenario.period
    pose = size * np.random.default_rng(scenario.seed).standard_normal((len(scenario.trajectory), len(size)))
    if not size.any():
        return pose, pose
    from scipy.signal import lfilter

    kept = np.exp(-VELOCITY_FILTER * scenario.bandwidth * period)
    return pose, lfilter([1 - kept], [1, -kept], np.diff(pose, axis=0, prepend=pose[:1]) / period, axis=0)


def _twist_map(poses: Array, coordinates: tuple[str, ...]) -> Array:
    """For each pose, the matrix from its rates to the velocity and the angular velocity."""
    from scipy.spatial.transform import Rotation

    maps = np.tile(np.eye(len(coordinates)), (len(poses), 1, 1))
    if "rx" in coordinates:
        turns = Rotation.from_euler("XY", poses[:, 3:5]).as_matrix()
        maps[:, 3:, 4:] = turns[:, :, 1:]
    return maps

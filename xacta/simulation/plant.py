"""The simulated robot: a model at work in MuJoCo."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from xacta.arrays import Array
from xacta.errors import UnsupportedError
from xacta.mechanics.kinematics import in_space
from xacta.mechanics.names import COORDINATES
from xacta.simulation.drums import Drums
from xacta.simulation.model import Model, Payload, across, principal

IMMOVABLE = 1e12  # kg or kg·m²


def load_mujoco() -> Any:
    try:
        import mujoco
    except ImportError as error:
        raise UnsupportedError(
            f"simulation needs MuJoCo ({error}). In a clone of xacta, install it with: pip install '.[sim]'"
        ) from None
    return mujoco


class Plant:
    """`pose` and `velocity` are views of MuJoCo's state. `complaints` are its warnings."""

    def __init__(self, model: Model) -> None:
        self._mujoco = mujoco = load_mujoco()
        robot = self._robot = model.robot
        try:
            self.model = mujoco.MjModel.from_xml_string(model.text())
        except ValueError as error:
            raise UnsupportedError(f"MuJoCo cannot model {robot.name!r}: {' '.join(str(error).split())}") from None
        self.data = data = mujoco.MjData(self.model)
        self.pose, self.velocity, self._steps = data.qpos[: robot.dof], data.qvel[: robot.dof], model.steps
        self.complaints: list[str] = []
        self.model.actuator_ctrllimited[:] = 0  # `Winches` saturates the command, and a resonance may overshoot it
        self._gains = self.model.actuator_gainprm[:, 0]
        self._pulls = data.act if model.lag else data.ctrl
        self._platform, self._moving = self.model.body("platform").id, model.moving
        self._loaded = [COORDINATES.index(name) for name in robot.coordinates]
        self._anchors = [self.model.site(f"anchor_{cable + 1}").id for cable in range(robot.cables)]
        self._attachments = [self.model.site(f"attachment_{cable + 1}").id for cable in range(robot.cables)]
        self._pulleys = np.flatnonzero(robot.pulley_radii)
        joints = [self.model.joint(f"swivel_{cable + 1}").qposadr[0] for cable in self._pulleys]
        self._swivels = np.array(joints, dtype=np.intp) + np.arange(3)[:, None]  # the angles, and the guides' slides
        # `update` turns the pulleys, exactly, in place of their guides. Between its calls they stand still.
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_EQUALITY.value
        self.model.dof_armature[self._swivels] = IMMOVABLE
        self._frames = np.array([[*across(axis), axis] for axis in in_space(robot.pulley_axes)[self._pulleys]])
        lifts = [self.model.joint(f"base_{k + 1}_up").qposadr[0] for k in range(len(model.bases))]
        self._slides = np.array(lifts, dtype=np.intp)[:, None] + np.arange(robot.dimension)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Collect MuJoCo's warnings, which it would otherwise write to a log file in the working folder."""
        before = self._mujoco.get_mju_user_warning()
        self._mujoco.set_mju_user_warning(self.complaints.append)
        try:
            yield
        finally:
            self._mujoco.set_mju_user_warning(before)

    def move_anchors(self, shifts: Array, velocities: Array) -> None:
        """Put the moving anchors so far from where the robot has them. Each array has a row for every cable."""
        self.data.mocap_pos[:, : shifts.shape[1]] = (self._robot.anchors + shifts)[self._moving]

    def load(self, wrench: Array) -> None:
        """Apply a wrench in the world frame, with its moments about the platform's origin, until the next call."""
        mujoco, model, data, full = self._mujoco, self.model, self.data, np.zeros(6)
        full[self._loaded], data.qfrc_applied[:] = wrench, 0
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_applyFT(model, data, full[:3], full[3:], data.xpos[self._platform], self._platform, data.qfrc_applied)

    def carry(self, payload: Payload) -> None:
        """Change the payload. What is added already moves with the platform."""
        body, (moments, axes) = self.model.body("payload"), principal(payload.inertia)
        body.mass[:], body.ipos[:], body.inertia[:] = payload.mass, in_space(payload.center), moments
        body.sameframe[:] = 0  # or MuJoCo would go on taking the centre and the axes for the platform's
        self._mujoco.mju_mat2Quat(body.iquat, (axes * np.linalg.det(axes)).ravel())
        self._adopt_masses()

    def update(self, time: float) -> None:
        """Turn each pulley towards its attachment, as one with no inertia would turn."""
        if not self._pulleys.size:
            return
        anchors, attachments = self.points()
        x, y, z = np.einsum("kij,kj->ik", self._frames, (attachments - anchors)[self._pulleys])
        for cable in self._pulleys[(np.hypot(x, y) < 2 * self._robot.pulley_radii[self._pulleys]) & (z < 0)]:
            raise UnsupportedError(
                f"cannot simulate the pulley of cable {self._robot.cable_names[cable]}: at {time:g} s the cable"
                " wraps it by more than half a turn, which MuJoCo cannot model"
            )
        self.data.qpos[self._swivels], self.data.qvel[self._swivels] = (np.arctan2(y, x), np.hypot(x, y), z), 0

    def tighten(self, tension: Array) -> None:
        """Give the cables these tensions at once, in N."""
        self.data.ctrl[:] = self._pulls[:] = tension

    def drive(self, command: Array) -> None:
        """Give the winches their tensions in N, before the lag."""
        self.data.ctrl[:] = command

    def cut(self, cable: int) -> None:
        self._gains[cable] = 0

    def advance(self) -> None:
        self._mujoco.mj_step(self.model, self.data, self._steps)

    def lengths(self) -> Array:
        """Of the cables from their anchors, in m. A tendon begins one radius before its pulley."""
        self._mujoco.mj_fwdPosition(self.model, self.data)
        return np.asarray(self.data.ten_length[: self._robot.cables] - self._robot.pulley_radii)

    def angles(self, drums: Drums) -> Array:
        """The motors' angles in rad. These winches pay out whatever their tensions take."""
        return drums.angle(self.lengths(), self.tension)

    @property
    def tension(self) -> Array:
        """What the cables pull with now, in N."""
        return np.asarray(np.maximum(self._gains * self._pulls, 0))

    def state(self) -> dict[str, Array]:
        """A copy of the state, under the names of a keyframe's attributes."""
        data = self.data
        fields = {"qpos": data.qpos, "qvel": data.qvel, "act": data.act, "ctrl": data.ctrl, "mpos": data.mocap_pos}
        return {name: np.array(values) for name, values in fields.items()}

    def points(self) -> tuple[Array, Array]:
        """Where the anchors and the attachments are now, in m in the world."""
        self._mujoco.mj_kinematics(self.model, self.data)
        return self.data.site_xpos[self._anchors], self.data.site_xpos[self._attachments]

    def slip(self, positions: Array) -> Array:
        """How far each base is from its place in m, for a stack of MuJoCo's `qpos`."""
        return np.asarray(np.linalg.norm(positions[:, self._slides], axis=-1))

    def _adopt_masses(self) -> None:
        """MuJoCo keeps sums of the masses, and overwrites a state as it renews them."""
        self._mujoco.mj_setConst(self.model, self._spare)

    @cached_property
    def _spare(self) -> Any:
        return self._mujoco.MjData(self.model)

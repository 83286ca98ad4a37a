"""A plant with motors and elastic cables, which go slack.

Each motor is a joint that moves a rack, and the rack's travel is geared into the length of the cable's tendon. So
MuJoCo itself finds the torque that a tension puts on a motor. The cable is a spring and a damper that cannot push.
"""

from collections.abc import Collection
from copy import deepcopy
from math import ceil
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from xacta.arrays import Array
from xacta.errors import UnsupportedError
from xacta.mechanics import Robot
from xacta.simulation.drums import Drums
from xacta.simulation.model import NEGLIGIBLE, Model, Payload, add
from xacta.simulation.plant import IMMOVABLE, Plant
from xacta.simulation.winches import SHORTEST_STEP

RETARDATION = 1e-3  # s: a cable's damping over its stiffness. That is 5% of critical damping at 100 rad/s
MOST_DAMPING = 0.7  # of critical, in the fastest vibration
LONGEST_STEP = 1.5  # rad of the fastest vibration. RK4 is stable up to 2.6
STICKING = {"solreffriction": [4e-3, 1], "solimpfriction": [0.9999, 0.9999, 1e-3]}  # dry friction that hardly creeps


class Springs(NamedTuple):
    """The cables at one instant."""

    stiffness: Array  # N/m
    reach: Array  # m/rad


class MachineModel(Model):
    """The motors' joints and actuators are `motor_1` and so on, in rad and N·m.

    Args:
        lengths: The cables' lengths in m along the move, one row a sample. They only bound the step of the physics.
        stiff_drives: The motors follow angles, so they do not vibrate.
    """

    CONTROLS = "the motors' torques in N m, and then the tendons' lengths at rest in m"

    def __init__(
        self,
        robot: Robot,
        timestep: float,
        lag: float,
        moving: Collection[int],
        payload: Payload | None,
        lengths: Array,
        stiff_drives: bool,
    ) -> None:
        super().__init__(robot, timestep, lag, moving, payload)
        self.drums, self.stiff_drives = (drums := Drums(robot)), stiff_drives
        shortest, longest = lengths.min(axis=0), lengths.max(axis=0)
        angles = np.array([drums.angle(each, np.zeros(robot.cables)) for each in (shortest, longest)])
        reach = drums.reach(angles[0])
        self.rack = 2 * np.abs(angles).max(axis=0) + 10 * self._size / reach  # rad: further than a motor ever turns
        self.springs = Springs(1 / (drums.compliance * (shortest + drums.dead_length)), reach)
        fastest = self._fastest()
        self.retardation = min(RETARDATION, 2 * MOST_DAMPING / fastest)
        rate = fastest if stiff_drives else fastest + (drums.viscous / drums.inertia).max()
        if rate * SHORTEST_STEP > LONGEST_STEP:
            raise UnsupportedError(
                f"cannot simulate {robot.name!r}: it vibrates at up to {rate:.3g} rad/s, and MuJoCo's steps follow"
                f" {LONGEST_STEP / SHORTEST_STEP:.3g}. Lower its axial_stiffness, or raise its winches' inertia"
            )
        self.steps = ceil(timestep * rate / LONGEST_STEP)
        self.timestep = timestep / self.steps

    def _fastest(self) -> float:
        """A bound in rad/s on the vibrations of the platform, the bases and the winches on the cables."""
        robot, (stiffness, reach) = self.robot, self.springs
        mobility = np.full(robot.cables, 1 / robot.mass + sum(1 / base.mass for base in self.bases))
        if "rz" in robot.coordinates:
            least = np.linalg.eigvalsh(np.atleast_2d(robot.inertia))[0]
            mobility += ((robot.attachments - robot.center_of_mass) ** 2).sum(axis=1) / least
        winches = 0 if self.stiff_drives else (stiffness * reach**2 / self.drums.inertia).max()
        return float(np.sqrt(stiffness @ mobility + winches))

    def _add_mover(self, world: Element, cable: int) -> Element:
        """A mocap body has no velocity, and would jerk the cable once a period."""
        body = _body(world, f"mover_{cable + 1}", self._anchors[cable])
        for label, axis in zip("xyz"[: self.robot.dimension], np.eye(3), strict=False):
            add(body, "joint", name=f"mover_{cable + 1}_{label}", type="slide", axis=axis, armature=IMMOVABLE)
        return body

    def _add_winches(self, root: Element, world: Element, tendons: Element) -> None:
        add(root, "statistic", extent=self._size, center=self._anchors.mean(axis=0))  # a viewer leaves the racks out
        actuators, drums, (stiffness, reach) = add(root, "actuator"), self.drums, self.springs
        for cable in range(self.robot.cables):
            name = f"motor_{cable + 1}"
            friction = {"damping": drums.viscous[cable], "frictionloss": drums.coulomb[cable], **STICKING}
            rack = _body(world, name, np.zeros(3), drums.inertia[cable])  # as an armature, it would soften the friction
            add(rack, "joint", name=name, type="slide", axis=[1, 0, 0], **friction)
            add(rack, "site", name=name, group=3)
            add(world, "site", name=f"{name}_end", pos=[self.rack[cable], 0, 0], group=3)
            add(actuators, "general", name=name, joint=name, gear=-1, **self._lagging)
        for cable, path in enumerate(list(tendons)):
            name, line = f"line_{cable + 1}", deepcopy(path)
            line.attrib.update(name=name, group="3")
            add(line, "pulley", divisor=1 / reach[cable])
            for site in (f"motor_{cable + 1}", f"motor_{cable + 1}_end"):
                add(line, "site", site=site)
            tendons.append(line)
            spring = {"gainprm": -stiffness[cable], "biasprm": -stiffness[cable] * np.array([0, 1, self.retardation])}
            one_sided = {"biastype": "affine", "forcerange": [0, 1e30]}
            add(actuators, "general", name=name, tendon=name, gear=-1, **spring, **one_sided)


def _body(world: Element, name: str, place: Array, mass: float = NEGLIGIBLE) -> Element:
    body = add(world, "body", name=name, pos=place, gravcomp=1)
    add(body, "inertial", pos=np.zeros(3), mass=mass, diaginertia=np.full(3, NEGLIGIBLE))
    return body


class Machine(Plant):
    """`drive` takes torques in N·m or, with stiff drives, the angles in rad that the motors reach in one `advance`."""

    def __init__(self, model: MachineModel) -> None:
        super().__init__(model)
        physics, count, axes = self.model, model.robot.cables, "xyz"[: model.robot.dimension]
        self._parts, self._drums, self._whole = model, model.drums, np.ones(count)
        first = physics.joint("motor_1").id  # every joint has one coordinate, and the motors' come last
        self._motors, self.angle, self.speed = slice(first, None), self.data.qpos[first:], self.data.qvel[first:]
        self._torque, self._rest = np.split(self.data.ctrl, 2)
        self._gears = np.flatnonzero(physics.wrap_type == self._mujoco.mjtWrap.mjWRAP_PULLEY.value)
        self._movers = [physics.joint(f"mover_{cable + 1}_{axis}").id for cable in model.moving for axis in axes]
        if model.stiff_drives:
            physics.dof_armature[self._motors], physics.dof_frictionloss[self._motors] = IMMOVABLE, 0
            self._adopt_masses()

    def move_anchors(self, shifts: Array, velocities: Array) -> None:
        self.data.qpos[self._movers] = shifts[self._moving].ravel()
        self.data.qvel[self._movers] = velocities[self._moving].ravel()

    def tighten(self, tension: Array) -> None:
        self.angle[:] = self._drums.angle(self.lengths(), tension)
        self._mujoco.mj_fwdVelocity(self.model, self.data)
        self.wind(self.angle, self.data.ten_velocity[: len(tension)] / self._drums.reach(self.angle))

    def wind(self, angle: Array, speed: Array) -> None:
        """Put the motors at these angles and speeds at once, with the torques that balance the cables."""
        self.angle[:], self.speed[:] = angle, speed
        self._parts.springs = self._stretch()
        self._torque[:] = self.torque = self.tension * self._parts.springs.reach
        self.data.act[:] = self.torque[: self.data.act.size]

    def update(self, time: float) -> None:
        super().update(time)
        self._stretch()

    def drive(self, command: Array) -> None:
        if self._parts.stiff_drives:
            self.speed[:] = (command - self.angle) / (self._parts.timestep * self._parts.steps)
        else:
            self._torque[:] = command

    def cut(self, cable: int) -> None:
        """Its motor stops."""
        self._whole[cable] = self.speed[cable] = 0
        self.model.dof_armature[self._motors][cable] = IMMOVABLE
        self._adopt_masses()

    def angles(self, drums: Drums) -> Array:
        return np.array(self.angle)

    @property
    def tension(self) -> Array:
        self._mujoco.mj_forward(self.model, self.data)
        return np.array(self.data.actuator_force[self._robot.cables :])

    def _stretch(self) -> Springs:
        """A cable is stiffer the shorter it is, and a drum's radius may change. Both hold until the next call."""
        drums, model, lines = self._drums, self.model, slice(self._robot.cables, None)
        unstretched, reach = drums.paid_out(self.angle), drums.reach(self.angle)
        stiffness = self._whole / (drums.compliance * np.maximum(unstretched, 1e-3))
        model.wrap_prm[self._gears] = 1 / reach
        model.actuator_gainprm[lines, 0] = model.actuator_biasprm[lines, 1] = -stiffness
        model.actuator_biasprm[lines, 2] = -stiffness * self._parts.retardation
        beyond = self._robot.pulley_radii + (self._parts.rack - self.angle) * reach  # what a tendon counts besides ℓ
        self._rest[:] = unstretched - drums.dead_length + beyond
        return Springs(stiffness, reach)


def plant_of(model: Model) -> Plant:
    return Machine(model) if isinstance(model, MachineModel) else Plant(model)

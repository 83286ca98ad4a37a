"""The state of a robot at one instant or at many, and the quantities that follow from it."""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, warn
from xacta.mechanics.formulas import Formulas, Mechanism, motion_shapes
from xacta.mechanics.names import ANCHOR, COORDINATES, LOADS, POSITIONS, anchor_names
from xacta.mechanics.stacks import evaluate
from xacta.mechanics.trajectory import Trajectory

FAR_AWAY = 10  # frame sizes
NEGLIGIBLE = 1e-12  # rounding noise in a coordinate that is meant to be 0
ROWS_AT_A_TIME = 16_384  # of a long trajectory, which bounds the memory that its motion takes
LARGEST_FRAME = 1500.0  # m. The FAST telescope's is 600 m across
LARGE_FRAME = 150.0  # m, beyond which a platform must outweigh …
LIGHTEST_CABLE = 0.05  # … one cable of this many kg/m across the frame
LARGEST_PLATFORM = 10.0  # frames


class Motion(NamedTuple):
    """In SI units. Each field is for one instant, or is a stack with one row a sample."""

    pose: Array
    velocity: Array
    acceleration: Array
    external: Array
    anchors: Array
    anchor_velocities: Array
    anchor_accelerations: Array

    @classmethod
    def at_rest(cls, robot: Mechanism, pose: Array, external: Array | None = None) -> "Motion":
        still, fixed = np.zeros(robot.dof), np.zeros_like(robot.anchors)
        return cls(pose, still, still, still if external is None else external, robot.anchors, fixed, fixed)

    @classmethod
    def along(cls, robot: Mechanism, trajectory: Trajectory, order: int = 0) -> "Motion":
        """The motion at a trajectory's samples or, with `order` 1, its time derivative."""
        poses = [trajectory.values(robot.coordinates, order + k) for k in range(3)]
        external = trajectory.values([LOADS[name] for name in robot.coordinates], order)
        return cls._make([*poses, external, *(anchors_along(robot, trajectory, order + k) for k in range(3))])

    def quantity(
        self,
        formulas: Formulas,
        name: str,
        rate: "Motion | None" = None,
        payload: Array | None = None,
        payload_rate: Array | None = None,
    ) -> Array:
        """W, or one of `options.SOURCES`, with any packed `payload`. Given the motion's `rate`, its time derivative."""
        function, shape = formulas.quantity(name, rate is not None, payload is not None)
        shapes, fields, rates = motion_shapes(formulas.robot), [*self], [*(rate or ())]
        if payload is not None:
            shapes["payload"] = payload.shape[-1:]
            fields.append(payload)
            rates += [np.zeros(shapes["payload"]) if payload_rate is None else payload_rate] * (rate is not None)
        given = zip(cycle(shapes.items()), fields + rates)
        values = evaluate(function, *((label, value, size) for (label, size), value in given))
        return values.reshape(*values.shape[:-2], *shape)


def anchors_along(robot: Mechanism, trajectory: Trajectory, order: int) -> Array:
    """The anchors or one of their derivatives. What the trajectory does not give stays as the robot has it."""
    resting = np.zeros_like(robot.anchors) if order else robot.anchors
    names = anchor_names(robot.cables, robot.dimension)
    given = np.isin(names, trajectory.names)
    if not given.any():
        return resting
    return np.where(given, trajectory.values(names, order), resting.ravel()).reshape(-1, *resting.shape)


def check_fit(robot: Mechanism, trajectory: Trajectory) -> None:
    """Nothing in the trajectory may be dropped, and no position guessed."""
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"expected a Trajectory, got {trajectory!r}; see xacta.load_trajectory")
    subject = f"trajectory {trajectory.name!r}"
    owner = f"the {robot.motion} robot {robot.name!r} (coordinates {', '.join(robot.coordinates)})"
    loads = (LOADS[name] for name in robot.coordinates)
    usable = {*robot.coordinates, *loads, *anchor_names(robot.cables, robot.dimension)}
    extra = [name for name in trajectory.names if name not in usable]
    for name in extra:
        if (anchor := ANCHOR.fullmatch(name)) and int(anchor[1]) > robot.cables:
            raise InputError(f"{subject} gives {name}, but {robot.name!r} has {robot.cables} cables")
    used = [name for name in extra if np.abs(trajectory.values([name])).max() > NEGLIGIBLE]
    if used:
        hint = f"; a table's can be left out with --columns {','.join(f'ignore={name}' for name in used)}"
        hint *= set(used) <= set(COORDINATES)
        if trajectory.coordinates == POSITIONS and robot.motion == "planar":
            hint = '; if its third number is the angle, give coordinates=["x", "y", "rz"]' + hint
        raise InputError(f"{subject} uses {', '.join(used)}, which {owner} lacks{hint}")
    missing = [name for name in POSITIONS[: robot.dimension] if name not in trajectory.names]
    if missing:
        raise InputError(
            f"{subject} does not give {', '.join(missing)}, which {owner} needs;"
            f" in a table, --columns {missing[0]}=COLUMN names it"
        )
    warn_if_millimetres(robot)
    _warn_if_far_away(robot, trajectory)


def _warn_if_far_away(robot: Mechanism, trajectory: Trajectory) -> None:
    """Such a pose is most likely in millimetres."""
    part = trajectory.at(trajectory.t[:: -(-len(trajectory) // ROWS_AT_A_TIME)])  # a unit shows in any of them
    positions, anchors = part.values(POSITIONS[: robot.dimension]), anchors_along(robot, part, 0)
    frame = np.linalg.norm(np.ptp(anchors, axis=-2), axis=-1).max()
    distance = np.linalg.norm(positions - anchors.mean(axis=-2), axis=-1).max()
    if distance > FAR_AWAY * frame > 0:
        message = f"trajectory {trajectory.name!r} goes {distance:.3g} m from anchors that span {frame:.3g} m."
        warn(f"{message} Are its positions in metres?")


def warn_if_millimetres(robot: Mechanism) -> None:
    """Of numbers in a robot that are possible, but can hardly be meant."""
    frame, platform = (float(np.ptp(points, axis=0).max()) for points in (robot.anchors, robot.attachments))
    if frame > LARGEST_FRAME or (frame > LARGE_FRAME and robot.mass < LIGHTEST_CABLE * frame):
        found = f"the anchors span {frame:,.0f} m, for a platform of {robot.mass:g} kg"
    elif platform > LARGEST_PLATFORM * frame > 0:
        found = f"the attachments span {platform:,.4g} m, and the anchors only {frame:.3g} m"
    else:
        return
    warn(f"robot {robot.name!r}: {found}. They look like millimetres, but lengths are in metres.")

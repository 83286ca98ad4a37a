"""All that is asked of one simulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.engine.specification import Specification
from xacta.mechanics import Robot, Trajectory
from xacta.mechanics.motion import Motion
from xacta.mechanics.names import ANCHOR, LOADS
from xacta.mechanics.payload import CENTER, INERTIA, MASS
from xacta.simulation.model import Payload
from xacta.simulation.winches import Response

DRIVES, SENSING = ("tension", "torque", "position"), ("pose", "encoders")
ENCODER_COUNTS = 2**14
MAX_TURN = 1.0  # rad: an angle that is further off has diverged


@dataclass(frozen=True, eq=False)
class Scenario:
    """`trajectory` is sampled at the control steps. Each cable breaks at its `lost_from`, which may be infinity."""

    believed: Robot
    specification: Specification
    plant: Robot
    trajectory: Trajectory
    period: float
    bandwidth: float
    response: Response
    noise: Array
    seed: int
    pushes: Array | None
    lost_from: Array
    fail_delay: float
    max_deviation: float
    drive: str = "tension"
    sensing: str = "pose"
    encoder_counts: int = ENCODER_COUNTS
    detuning: float = 1.0  # of a machine's bandwidths, which keeps its loop stable
    schedule: Mapping[str, Array] = field(default_factory=dict)  # parameters as stored, with one row a control step

    def __setstate__(self, state: dict[str, object]) -> None:
        older = {"specification": state.get("setup"), "schedule": {}}  # as in version 0.1
        vars(self).update(older | state)

    @property
    def has_encoders(self) -> bool:
        return self.sensing == "encoders"

    @property
    def is_machine(self) -> bool:
        """Whether the winches and the stretch play a part."""
        return self.has_encoders or self.drive != "tension"

    @property
    def has_loop(self) -> bool:
        """Whether the controller acts on what it measures. Position drives close their own loops."""
        return self.drive != "position"

    @property
    def has_feedback(self) -> bool:
        return self.has_loop and self.bandwidth > 0

    @property
    def carries(self) -> bool:
        """Whether there ever is a payload."""
        names = (name for name in (MASS, INERTIA) if self.specification.is_loaded and name in self.specification.values)
        return any(self.values(name, slice(None)).any() for name in names)

    @property
    def switched_on(self) -> NDArray[np.bool_]:
        """The cables that the user lets work, one row a control step."""
        return np.asarray(self.values("active", slice(None)) != 0)

    @cached_property
    def commanded(self) -> NDArray[np.bool_]:
        """Those of them that the controller counts on: it has not yet noticed a break."""
        notices = self.steps_at(self.lost_from + self.fail_delay)
        return np.asarray(self.switched_on & (np.arange(len(self.trajectory))[:, None] < notices))

    @cached_property
    def moving(self) -> list[int]:
        """The cables whose anchors the trajectory gives."""
        named = {int(found[1]) - 1 for found in map(ANCHOR.fullmatch, self.trajectory.names) if found}
        return sorted(named)

    @property
    def loaded(self) -> bool:
        """Whether anything but cables and gravity acts on the platform."""
        return self.pushes is not None or not set(LOADS.values()).isdisjoint(self.trajectory.names)

    def steps_at(self, times: Array) -> NDArray[np.intp]:
        """The first control step at or after each time; for infinity, one beyond the last."""
        return np.searchsorted(self.trajectory.t, times - 1e-6 * self.period)

    def few_steps(self, most: int) -> NDArray[np.intp]:
        """Spread over the move."""
        return np.unique(np.linspace(0, len(self.trajectory) - 1, most).astype(np.intp))

    def desired(self, steps: Rows) -> Motion:
        return Motion.along(self.believed, self.trajectory.at(self.trajectory.t[steps]))

    def values(self, name: str, steps: Rows | int) -> Array:
        """A parameter of the controller at some control steps."""
        own = self.specification.values[name]
        return np.broadcast_to(self.schedule.get(name, own), (len(self.trajectory), *own.shape))[steps]

    def payload(self, step: int) -> Payload:
        if CENTER not in self.specification.values:
            return Payload(self.values(MASS, step), np.zeros(self.plant.dimension), np.zeros(()))
        return Payload._make(self.values(name, step) for name in (MASS, CENTER, INERTIA))

    def packed_payload(self, steps: Rows) -> Array | None:
        return self.specification.payload({name: each[steps] for name, each in self.schedule.items()})

    def counted(self, angles: Array) -> Array:
        """To the nearest count, if there are encoders."""
        count = 2 * np.pi / self.encoder_counts
        return np.round(angles / count) * count if self.has_encoders else angles

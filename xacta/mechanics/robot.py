"""A rigid platform, or a point mass, held by straight and massless cables."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array
from xacta.errors import InputError, unknown
from xacta.mechanics import checks
from xacta.mechanics.formulas import Formulas
from xacta.mechanics.names import MOTIONS
from xacta.mechanics.samples import Samples
from xacta.mechanics.stacks import evaluate
from xacta.mechanics.trajectory import Trajectory
from xacta.problem import Constraint, Problem


class Robot:
    """A robot, in SI units. It is immutable: `replace` makes a changed copy.

    `anchors` (world frame), `attachments` (platform frame) and `pulley_axes` have one row a cable.
    `inertia` is about the centre of mass: a tensor or its diagonal, or one number for a planar robot.
    Each method takes one pose, or a stack with one row a sample.
    """

    def __init__(
        self,
        *,
        anchors: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        mass: float,
        motion: str = "spatial",
        attachments: ArrayLike | None = None,
        center_of_mass: ArrayLike | None = None,
        inertia: ArrayLike | None = None,
        gravity: ArrayLike | None = None,
        pulley_radii: ArrayLike = 0.0,
        pulley_axes: ArrayLike | None = None,
        constraints: Sequence[Constraint] = (),
        cable_names: Sequence[str] | None = None,
        name: str = "robot",
        description: str = "",
    ) -> None:
        if motion not in tuple(MOTIONS):
            raise InputError(unknown("motion", str(motion), MOTIONS))
        self.name, self.description, self.motion = name, description, motion
        self.coordinates: tuple[str, ...] = MOTIONS[motion]
        self.dof = len(self.coordinates)
        self.dimension = 3 if "z" in self.coordinates else 2
        self.anchors = checks.anchors(anchors, self.dimension)
        self.cables = len(self.anchors)
        self.cable_names = checks.cable_names(cable_names, self.cables)
        problem = Problem(self.dof, lower, upper, constraints, cables=self.cables)
        self.lower, self.upper = problem.lower, problem.upper
        self.mass = checks.mass(mass)
        self.attachments = checks.attachments(attachments, self.anchors.shape, motion)
        self.center_of_mass = checks.offset("center_of_mass", center_of_mass, (self.dimension,), motion)
        self.inertia = checks.inertia(inertia, motion)
        self.gravity = checks.gravity(gravity, self.dimension)
        self.constraints = tuple(constraints)
        self.problem()  # refuses a constraint that assumes another gravity
        self.pulley_radii, self.pulley_axes = checks.pulleys(pulley_radii, pulley_axes, self.anchors.shape)

    def problem(self, extra_constraints: Sequence[Constraint] = ()) -> Problem:
        """The tension limits and the robot's own constraints, with any others."""
        if not isinstance(extra_constraints, Sequence):
            raise InputError(f"extra_constraints must be a list, got {extra_constraints!r}")
        given = Problem(self.dof, self.lower, self.upper, [*self.constraints, *extra_constraints])
        return Problem(self.dof, self.lower, self.upper, [each.under(self.gravity) for each in given.constraints])

    @cached_property
    def formulas(self) -> Formulas:
        """The CasADi functions behind the methods below."""
        return Formulas(self)

    def wrench_matrix(self, q: ArrayLike, anchors: ArrayLike | None = None) -> Array:
        """W, n × m: the wrench that 1 N in each cable puts on the platform. `anchors` replace the robot's."""
        columns = evaluate(self.formulas.wrench_matrix, self._pose("q", q), self._anchors(anchors))
        return np.ascontiguousarray(columns.swapaxes(-1, -2))

    def required_wrench(
        self,
        q: ArrayLike,
        qd: ArrayLike | None = None,
        qdd: ArrayLike | None = None,
        external: ArrayLike | None = None,
    ) -> Array:
        """w: what the cables must supply, given the `external` wrench on the platform. Left out means 0."""
        given = self._pose("q", q), self._pose("qd", qd), self._pose("qdd", qdd)
        return evaluate(self.formulas.required_wrench, *given, self._pose("external", external))[..., 0, :]

    def cable_lengths(self, q: ArrayLike, anchors: ArrayLike | None = None) -> Array:
        """From anchor to attachment, in m, with what lies on a pulley."""
        return evaluate(self.formulas.cable_lengths, self._pose("q", q), self._anchors(anchors))[..., 0, :]

    def cable_speeds(
        self,
        q: ArrayLike,
        qd: ArrayLike,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
    ) -> Array:
        """The rates of the lengths, in m/s: positive while a winch pays out."""
        shape = self.anchors.shape
        drift = (
            "anchor_velocities",
            np.zeros(shape) if anchor_velocities is None else anchor_velocities,
            shape,
        )
        given = self._pose("q", q), self._anchors(anchors), self._pose("qd", qd), drift
        return evaluate(self.formulas.cable_speeds, *given)[..., 0, :]

    def along(self, trajectory: Trajectory) -> "Samples[Robot]":
        """W, w and the motion at each sample of a trajectory."""
        return Samples.of(self, trajectory)

    def rates_along(self, trajectory: Trajectory) -> tuple[Array, Array]:
        """dW/dt, shaped (N, n, m), and dw/dt, shaped (N, n)."""
        return self.along(trajectory).rates()

    def replace(self, **changes: Any) -> "Robot":
        """A copy with some of the constructor's arguments changed."""
        arguments = self.__getstate__()
        for name in sorted(changes.keys() - arguments.keys()):
            raise InputError(unknown("argument of Robot", name, arguments))
        return Robot(**arguments | changes)

    def _pose(self, name: str, value: ArrayLike | None) -> tuple[str, object, tuple[int, ...]]:
        return name, np.zeros(self.dof) if value is None and name != "q" else value, (self.dof,)

    def _anchors(self, anchors: ArrayLike | None) -> tuple[str, object, tuple[int, ...]]:
        return "anchors", self.anchors if anchors is None else anchors, self.anchors.shape

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):  # the formulas would keep the old value
            raise InputError(f"a Robot is immutable: use robot.replace({name}=…)")
        vars(self)[name] = value

    def __getstate__(self) -> dict[str, Any]:
        derived = ("coordinates", "dof", "dimension", "cables", "formulas")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Robot.__init__(self, **arguments)

    def __repr__(self) -> str:
        return f"Robot({self.name!r}, {self.motion}, {self.cables} cables, {self.mass:g} kg)"

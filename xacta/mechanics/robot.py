"""A rigid platform, or a point mass, held by straight and massless cables."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array, as_finite
from xacta.errors import InputError, unknown
from xacta.mechanics import checks
from xacta.mechanics.formulas import Formulas
from xacta.mechanics.location import Location
from xacta.mechanics.names import MOTIONS
from xacta.mechanics.samples import Samples
from xacta.mechanics.stacks import evaluate
from xacta.mechanics.trajectory import Trajectory
from xacta.mechanics.winches import Winch, one_a_cable
from xacta.problem import Constraint, Problem


class Robot:
    """A rigid platform, or a point mass, on m cables, in SI units. It is immutable: `replace` makes a changed copy.

    Each method takes one pose, or a stack with one row a sample. Every argument is also an attribute.

    Args:
        anchors: Where each cable leaves the frame, in m in the world: one row a cable.
        lower: The least tension of each cable in N, or one number for all.
        upper: The greatest tension of each cable in N, or one number for all.
        mass: The platform's mass in kg.
        motion: `"spatial"`, `"planar"`, `"point-3d"` or `"point-2d"`.
        attachments: Where each cable meets the platform, in m in the platform's frame: one row a cable.
        center_of_mass: In m, in the platform's frame.
        inertia: In kg·m² about the centre of mass: a tensor or its diagonal, or one number for a planar robot.
        gravity: In m/s². A robot in space has −9.81 along z by default, and one in a plane must state it.
        pulley_radii: The radius in m of the swivel pulley at each anchor, or 0 for none.
        pulley_axes: The direction in which each cable runs on to its pulley.
        constraints: What every solver for this robot must respect, such as `NoSlip` for its bases.
        max_rate: The fastest that each winch can change its tension, in N/s. Infinity or `None` means no limit.
        axial_stiffness: EA of each cable in N, or one number for all: its stiffness in N/m times its length.
        winches: A `Winch` for all cables, or one a cable. Each result then has the motors' commands.
        cable_names: Names for tables and figures. By default the cables' numbers, from 1.
        name: The robot's name.
        description: One line about it.

    Raises:
        InputError: An argument has the wrong shape, or a value that no robot can have.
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
        max_rate: ArrayLike | None = None,
        axial_stiffness: ArrayLike | None = None,
        winches: Winch | Sequence[Winch] | None = None,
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
        self.max_rate = checks.max_rate(max_rate, self.cables)
        self.axial_stiffness = checks.axial_stiffness(axial_stiffness, self.cables)
        self.winches = one_a_cable(winches, self.cables)
        self.mass = checks.mass(mass)
        self.attachments = checks.attachments(attachments, self.anchors.shape, motion)
        self.center_of_mass = checks.offset("center_of_mass", center_of_mass, (self.dimension,), motion)
        self.inertia = checks.inertia(inertia, motion)
        self.gravity = checks.gravity(gravity, self.dimension)
        self.constraints = tuple(constraints)
        self.pulley_radii, self.pulley_axes = checks.pulleys(pulley_radii, pulley_axes, self.anchors.shape)
        self.problem()  # refuses a constraint that does not fit this robot

    def problem(self, extra_constraints: Sequence[Constraint] = ()) -> Problem:
        """The tension limits and the robot's own constraints, with any `extra_constraints`, for a `Solver`."""
        if not isinstance(extra_constraints, Sequence):
            raise InputError(f"extra_constraints must be a list, got {extra_constraints!r}")
        given = Problem(self.dof, self.lower, self.upper, [*self.constraints, *extra_constraints])
        constraints = [each.for_robot(self) for each in given.constraints]
        arm = float(np.sqrt(np.mean(np.sum(self.attachments**2, axis=1)))) or 1.0
        return given.replace(constraints=constraints, dimension=self.dimension, rms_lever_arm=arm)

    @cached_property
    def formulas(self) -> Formulas:
        """The CasADi functions behind the methods below."""
        return Formulas(self)

    def wrench_matrix(self, q: ArrayLike, anchors: ArrayLike | None = None) -> Array:
        """W, n × m: the wrench in N and N·m that 1 N in each cable puts on the platform.

        Args:
            q: The pose, in m and rad.
            anchors: Anchors in m that replace the robot's own.
        """
        columns = evaluate(self.formulas.wrench_matrix, self._pose("q", q), self._anchors(anchors))
        return np.ascontiguousarray(columns.swapaxes(-1, -2))

    def required_wrench(
        self,
        q: ArrayLike,
        qd: ArrayLike | None = None,
        qdd: ArrayLike | None = None,
        external: ArrayLike | None = None,
    ) -> Array:
        """w: the wrench in N and N·m that the cables must supply. An argument that is left out is 0.

        Args:
            q: The pose, in m and rad.
            qd: Its first time derivative.
            qdd: Its second time derivative.
            external: Any other wrench on the platform, apart from its weight.
        """
        given = self._pose("q", q), self._pose("qd", qd), self._pose("qdd", qdd)
        return evaluate(self.formulas.required_wrench, *given, self._pose("external", external))[..., 0, :]

    def cable_lengths(self, q: ArrayLike, anchors: ArrayLike | None = None) -> Array:
        """The length of each cable in m, from anchor to attachment, with what lies on a pulley.

        Args:
            q: The pose, in m and rad.
            anchors: Anchors in m that replace the robot's own.
        """
        return evaluate(self.formulas.cable_lengths, self._pose("q", q), self._anchors(anchors))[..., 0, :]

    def cable_speeds(
        self,
        q: ArrayLike,
        qd: ArrayLike,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
    ) -> Array:
        """The rates of the lengths, in m/s: positive while a winch pays out.

        Args:
            q: The pose, in m and rad.
            qd: Its time derivative.
            anchors: Anchors in m that replace the robot's own.
            anchor_velocities: Their velocities in m/s, if they move.
        """
        velocities = np.zeros_like(self.anchors) if anchor_velocities is None else anchor_velocities
        drift = "anchor_velocities", velocities, self.anchors.shape
        given = self._pose("q", q), self._anchors(anchors), self._pose("qd", qd), drift
        return evaluate(self.formulas.cable_speeds, *given)[..., 0, :]

    def forward_kinematics(
        self,
        lengths: ArrayLike,
        guess: ArrayLike | None = None,
        tension: ArrayLike | None = None,
        *,
        speeds: ArrayLike | None = None,
        active: ArrayLike | None = None,
        anchors: ArrayLike | None = None,
        anchor_velocities: ArrayLike | None = None,
        max_residual: float | None = None,
        max_iterations: int | None = None,
    ) -> Location:
        """The pose whose cable lengths are nearest to these, by least squares. It inverts `cable_lengths`.

        Args:
            lengths: The m lengths in m. With `tension`, they are unstretched, and include the winches' dead lengths.
            guess: A pose near the answer. Without one, each row gets a search for the pose that the cables can hold.
                With one guess for many rows, each row starts from the pose before it.
            tension: The m tensions in N, which stretch the cables by their `axial_stiffness`.
            speeds: The rates of the lengths in m/s, for the velocity.
            active: 1 for each cable that works, and 0 for one that is lost, whose length is then ignored.
            anchors: Anchors in m that replace the robot's own.
            anchor_velocities: Their velocities in m/s, if they move.
            max_residual: The most in m by which a length may miss. By default a thousandth of the frame's diagonal.
            max_iterations: The most iterations for one row. By default, enough for a whole search.

        Returns:
            The pose, the velocity, the residual and a status. Check `ok` before you use them.

        Raises:
            InputError: An argument has the wrong shape, or the guess is not finite.
        """
        from xacta.engine.locator import from_lengths

        given = {
            "motor_angle": ("lengths", as_array("lengths", lengths)),
            "motor_speed": ("speeds", speeds),
            "last": ("guess", guess),
            "tension": ("tension", tension),
            "active": ("active", active),
            "anchors": ("anchors", anchors),
            "anchor_velocities": ("anchor_velocities", anchor_velocities),
        }
        return from_lengths(self, tension is not None, max_residual).locate(given, max_iterations, guess is not None)

    def stiffness_matrix(
        self, q: ArrayLike, tension: ArrayLike, anchors: ArrayLike | None = None, *, length: float = 1.0
    ) -> Array:
        """K, n × n in N/m: the symmetric part of −∂(W τ)/∂x, for a small displacement and rotation x of the platform.

        Each cable is a spring of `axial_stiffness` over its length and its winch's dead length. Without an
        `axial_stiffness`, K is the tensions' part alone.
        The rotation is about the world's axes, through the platform's origin.

        Args:
            q: The pose, in m and rad.
            tension: The m tensions in N. A cable with none is slack or lost, and adds no stiffness.
            anchors: Anchors in m that replace the robot's own.
            length: In m. A rotation counts as the arc at this radius, and a moment as the force there.

        Raises:
            InputError: An argument has the wrong shape, or `length` is not above 0.
        """
        if (radius := float(as_finite("length", length, ()))) <= 0:
            raise InputError(f"length must be above 0, got {radius:g}")
        given = self._pose("q", q), self._anchors(anchors), ("tension", tension, (self.cables,))
        scale = np.where(np.arange(self.dof) < self.dimension, 1, 1 / radius)
        return np.asarray(evaluate(self.formulas.stiffness_matrix, *given) * np.outer(scale, scale))

    def along(self, trajectory: Trajectory) -> "Samples[Robot]":
        """W, w and the motion at each sample of a `trajectory`.

        Raises:
            InputError: The trajectory lacks a position that the robot needs, or moves in a way that it cannot.
        """
        return Samples.of(self, trajectory)

    def rates_along(self, trajectory: Trajectory) -> tuple[Array, Array]:
        """dW/dt, shaped (N, n, m), and dw/dt, shaped (N, n), at each sample of a `trajectory`."""
        return self.along(trajectory).rates()

    def replace(self, **changes: Any) -> "Robot":
        """A copy with some `changes` to the constructor's arguments."""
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


def check_robot(robot: object) -> None:
    if not isinstance(robot, Robot):
        raise InputError(f"robot must be an xacta.Robot, such as xacta.load_robot('ntnu'), got {robot!r}")

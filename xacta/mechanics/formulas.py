"""One robot's kinematics and dynamics as CasADi functions. Python evaluates them, and C is made of them."""

from functools import cached_property
from math import prod
from typing import Protocol

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.mechanics.kinematics import angular_velocity, cable_over_pulley, in_space, rotation, straight_cable
from xacta.mechanics.names import COORDINATES
from xacta.mechanics.payload import SHAPES
from xacta.mechanics.winches import Winch
from xacta.options import MATRICES, SOURCES

Body = tuple[Expression, Expression, Expression]  # its mass, centre of mass and inertia tensor, in space


class Mechanism(Protocol):
    """The geometry and the mass of a `Robot`, which are all that its formulas need."""

    name: str
    motion: str
    coordinates: tuple[str, ...]
    dof: int
    dimension: int
    cables: int
    anchors: Array
    attachments: Array
    pulley_radii: Array
    pulley_axes: Array
    axial_stiffness: Array | None
    winches: tuple[Winch, ...] | None
    mass: float
    center_of_mass: Array
    inertia: Array
    gravity: Array


def motion_shapes(robot: Mechanism) -> dict[str, tuple[int, ...]]:
    """The fields of a `Motion`, and the shape of each at one instant."""
    vectors = dict.fromkeys(("pose", "velocity", "acceleration", "external"), (robot.dof,))
    return vectors | dict.fromkeys(("anchors", "anchor_velocities", "anchor_accelerations"), robot.anchors.shape)


class Formulas:
    """SX functions with dense results, each built on first use.

    `anchors` is a dimension × m matrix, one column a cable: `robot.anchors.T`.
    """

    def __init__(self, robot: Mechanism) -> None:
        self.robot = robot
        self._rows = [COORDINATES.index(name) for name in robot.coordinates]
        self._quantities: dict[tuple[str, bool, bool], tuple[Expression, tuple[int, ...]]] = {}

    def quantity(self, name: str, rate: bool = False, loaded: bool = False) -> tuple[Expression, tuple[int, ...]]:
        """W or a parameter's source, as a function of a motion's fields, and its shape. All are flat, row by row.

        If the platform is `loaded`, the function then takes the payload's packed numbers.
        With `rate` it is the time derivative, and the function takes the rates of all these too.
        """
        if (name, rate, loaded) not in self._quantities:
            given = {label: ca.SX.sym(label, prod(shape)) for label, shape in motion_shapes(self.robot).items()}
            value = self._quantity(name, *given.values())
            if loaded:
                given["payload"] = ca.SX.sym("payload", sum(map(prod, SHAPES[self.robot.motion].values())))
                value += self._share_of_payload(name, given["payload"], *list(given.values())[:3])
            function = _function(name, "value", ca.vec(value.T), **given)
            shape = value.shape if name == "W" or SOURCES[name] in MATRICES else value.shape[:1]
            self._quantities[name, rate, loaded] = _rate(function) if rate else function, shape
        return self._quantities[name, rate, loaded]

    def _quantity(self, name: str, q: Expression, qd: Expression, qdd: Expression, *rest: Expression) -> Expression:
        robot, (external, *flat) = self.robot, rest
        anchors, velocities, accelerations = (ca.reshape(each, robot.dimension, robot.cables) for each in flat)
        moving = q, anchors, qd, velocities
        formulas = {
            "W": lambda: self.wrench_matrix(q, anchors),
            "pose": lambda: q,
            "velocity": lambda: qd,
            "acceleration": lambda: qdd,
            "wrench": lambda: self.required_wrench(q, qd, qdd, external),
            "hold": lambda: self.required_wrench(q, 0, 0, 0),
            "mass_matrix": lambda: self.mass_matrix(q),
            "cable_length": lambda: self.cable_lengths(q, anchors),
            "cable_speed": lambda: self.cable_speeds(*moving),
            "cable_acceleration": lambda: self.cable_accelerations(*moving, qd, velocities, qdd, accelerations),
            "lever_arm": lambda: ca.horzcat(*(arm for arm, *_ in self._cables(q, anchors)))[: robot.dimension, :].T,
            "anchor": lambda: anchors.T,
            "anchor_acceleration": lambda: accelerations.T,
        }
        return formulas[name]()  # type: ignore[no-untyped-call]

    def _share_of_payload(self, name: str, payload: Expression, q: Expression, *rates: Expression) -> Expression:
        """What a payload adds to a quantity."""
        center, inertia = ca.SX.zeros(3), ca.SX.zeros(3, 3)
        if self.robot.motion == "spatial":
            center, inertia = payload[1:4], ca.reshape(payload[4:], 3, 3).T
        elif self.robot.motion == "planar":
            center[:2], inertia[2, 2] = payload[1:3], payload[3]
        body = payload[0], center, inertia
        if name == "mass_matrix":
            return self._mass_matrix(body, q)
        if name == "hold":
            return ca.substitute(self._wrench(body, q, *rates), ca.vertcat(*rates), ca.SX.zeros(2 * q.numel()))
        return self._wrench(body, q, *rates) if name == "wrench" else 0

    @cached_property
    def wrench_matrix(self) -> Expression:
        """(q, anchors) → W, with the columns [u; (R b) × u] for the pull u at the attachment b."""
        q, anchors = self._symbols("q", "anchors")
        columns = [ca.vertcat(pull, ca.cross(arm, pull)) for arm, pull, _ in self._cables(q, anchors)]
        return _function("wrench_matrix", "W", ca.horzcat(*columns)[self._rows, :], q=q, anchors=anchors)

    @cached_property
    def cable_lengths(self) -> Expression:
        """(q, anchors) → the m lengths from anchor to attachment, with what lies on a pulley."""
        q, anchors = self._symbols("q", "anchors")
        lengths = ca.vertcat(*(length for _, _, length in self._cables(q, anchors)))
        return _function("cable_lengths", "lengths", lengths, q=q, anchors=anchors)

    @cached_property
    def required_wrench(self) -> Expression:
        """(q, qd, qdd, external) → w, the Newton–Euler wrench less the external one."""
        q, qd, qdd, external = self._symbols("q", "qd", "qdd", "external")
        wrench = self._wrench(self._body, q, qd, qdd) - external
        return _function("required_wrench", "w", wrench, q=q, qd=qd, qdd=qdd, external=external)

    @cached_property
    def mass_matrix(self) -> Expression:
        """q → M: the wrench that it takes to accelerate the origin, and to turn about the world's axes, from rest."""
        (q,) = self._symbols("q")
        return _function("mass_matrix", "M", self._mass_matrix(self._body, q), q=q)

    def _wrench(self, body: Body, q: Expression, qd: Expression, qdd: Expression) -> Expression:
        angles, gravity = self._spatial(q)[3:], in_space(self.robot.gravity)
        omega = angular_velocity(angles, self._spatial(qd)[3:])
        alpha = ca.jtimes(omega, ca.vertcat(q, qd), ca.vertcat(qd, qdd))
        return _newton_euler(body, gravity, angles, self._spatial(qdd)[:3], omega, alpha)[self._rows]

    def _mass_matrix(self, body: Body, q: Expression) -> Expression:
        twist_rate, still = ca.SX.sym("twist_rate", 6), ca.SX.zeros(3)
        wrench = _newton_euler(body, np.zeros(3), self._spatial(q)[3:], twist_rate[:3], still, twist_rate[3:])
        return ca.jacobian(wrench, twist_rate)[self._rows, self._rows]

    @cached_property
    def stiffness_matrix(self) -> Expression:
        """(q, anchors, tension) → the symmetric part of −∂(W τ)/∂x, with x a displacement and a rotation vector."""
        robot, (q, anchors) = self.robot, self._symbols("q", "anchors")
        tension, x = ca.SX.sym("tension", robot.cables), ca.SX.sym("x", robot.dof)
        products = np.zeros(robot.cables) if robot.axial_stiffness is None else robot.axial_stiffness
        dead = [each.dead_length for each in robot.winches] if robot.winches else [0] * robot.cables
        lengths, wrench = self.cable_lengths(q, anchors), ca.SX.zeros(6)
        for i, (arm, pull, length) in enumerate(self._cables(q, anchors, self._spatial(x))):
            stretched = tension[i] + (tension[i] > 0) * products[i] * ((length + dead[i]) / (lengths[i] + dead[i]) - 1)
            wrench += stretched * ca.vertcat(pull, ca.cross(arm, pull))
        slope = ca.substitute(ca.jacobian(wrench[self._rows], x), x, ca.SX.zeros(robot.dof))
        return _function("stiffness_matrix", "K", -(slope + slope.T) / 2, q=q, anchors=anchors, tension=tension)

    @cached_property
    def wrench_matrix_rate(self) -> Expression:
        """(q, anchors, qd, anchor_velocities) → dW/dt."""
        return _rate(self.wrench_matrix)

    @cached_property
    def cable_speeds(self) -> Expression:
        """(q, anchors, qd, anchor_velocities) → the rates of the lengths."""
        return _rate(self.cable_lengths)

    @cached_property
    def cable_accelerations(self) -> Expression:
        """(q, anchors, qd, anchor_velocities, and the rate of each of these) → the rates of the speeds."""
        return _rate(self.cable_speeds, suffix="change")

    @cached_property
    def required_wrench_rate(self) -> Expression:
        """(q, qd, qdd, external, and the rate of each of these) → dw/dt."""
        return _rate(self.required_wrench)

    @property
    def _body(self) -> Body:
        robot = self.robot
        inertia = robot.inertia if robot.inertia.ndim else np.diag([0.0, 0.0, float(robot.inertia)])
        return robot.mass, ca.DM(in_space(robot.center_of_mass)), ca.DM(inertia)

    def _symbols(self, *names: str) -> list[Expression]:
        robot = self.robot
        shapes = {"anchors": (robot.dimension, robot.cables)}
        return [ca.SX.sym(name, *shapes.get(name, (robot.dof, 1))) for name in names]

    def _spatial(self, values: Expression) -> Expression:
        six = ca.SX.zeros(6)
        six[self._rows] = values
        return six

    def _cables(
        self, q: Expression, anchors: Expression, nudge: Expression = None
    ) -> list[tuple[Expression, Expression, Expression]]:
        """For each cable: its lever arm R b, the direction of its pull, and its length.

        `nudge` is a small further displacement and rotation, in the world's axes.
        """
        robot, pose = self.robot, self._spatial(q)
        R = rotation(pose[3:])
        if nudge is not None:
            pose, R = pose + nudge, rotation(nudge[3:]) @ R
        anchors = ca.vertcat(anchors, ca.SX.zeros(3 - robot.dimension, robot.cables))
        cables = []
        for i, radius in enumerate(robot.pulley_radii.tolist()):
            arm = R @ ca.DM(in_space(robot.attachments[i]))
            reach = pose[:3] + arm - anchors[:, i]
            axis = in_space(robot.pulley_axes[i])
            pull, length = cable_over_pulley(reach, radius, axis) if radius else straight_cable(reach)
            cables.append((arm, pull, length))
        return cables


def _function(name: str, output: str, value: Expression, **inputs: Expression) -> Expression:
    return ca.Function(name, list(inputs.values()), [ca.cse(ca.densify(value))], list(inputs), [output])


def _rate(function: Expression, suffix: str = "rate") -> Expression:
    """The time derivative of a function, by the chain rule. It takes the arguments, then their rates."""
    values = {name: ca.SX.sym(name, *function.size_in(name)) for name in function.name_in()}
    rates = {f"{name}_{suffix}": ca.SX.sym(f"{name}_{suffix}", *value.shape) for name, value in values.items()}
    result = function(*values.values())
    rate = ca.jtimes(ca.vec(result), ca.veccat(*values.values()), ca.veccat(*rates.values()))
    return _function(f"{function.name()}_rate", "rate", ca.reshape(rate, *result.shape), **values, **rates)


def _newton_euler(
    body: Body,
    gravity: Array,
    angles: Expression,
    acceleration: Expression,
    omega: Expression,
    alpha: Expression,
) -> Expression:
    """The force (N) and moment (N·m, about the platform's origin) that produce a motion, in the world frame.

    With c = R · center_of_mass, J = R · inertia · Rᵀ, and a the acceleration of the origin:

        f = mass (a + α × c + ω × (ω × c) − gravity),   moment = J α + ω × J ω + c × f
    """
    (mass, center_of_mass, inertia), R = body, rotation(angles)
    c = R @ center_of_mass
    J = R @ inertia @ R.T
    force = mass * (acceleration + ca.cross(alpha, c) + ca.cross(omega, ca.cross(omega, c)) - ca.DM(gravity))
    return ca.vertcat(force, J @ alpha + ca.cross(omega, J @ omega) + ca.cross(c, force))

"""A robot as a MuJoCo model, in MJCF. It states only geometry and masses: MuJoCo derives the mechanics."""

from collections.abc import Collection, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np

from xacta.arrays import Array
from xacta.errors import UnsupportedError
from xacta.mechanics import Robot
from xacta.mechanics.kinematics import in_space
from xacta.mechanics.names import COORDINATES, POSITIONS
from xacta.simulation.bases import bases_of

DETAIL = 0.004  # of the frame's size: the radius of a site
SIDE = np.array([1.75, 0, 1.3])  # pulley radii: MuJoCo takes the way round that passes here, for wraps of up to 200°
LIGHT = 1e-6  # of the platform's mass: that of a pulley's guide
HARD = {"solref": [4e-3, 1], "solimp": [0.999, 0.999, 1e-3]}  # a contact or a tie that hardly gives
NEGLIGIBLE = 1e-12  # kg or kg·m², for a part that MuJoCo must give a mass or an inertia


def across(axis: Array) -> tuple[Array, Array]:
    """Two unit vectors that make a right-handed frame with the unit `axis`. The first has z = 0 if `axis` has."""
    first = np.cross([0, 0, 1] if abs(axis[2]) < 0.9 else [0, 1, 0], axis)
    first /= np.linalg.norm(first)
    return first, np.cross(axis, first)


def principal(inertia: Array) -> tuple[Array, Array]:
    """The principal moments of a tensor, or of one number in a plane, and their axes as columns."""
    if not inertia.ndim:
        return np.full(3, float(inertia) or NEGLIGIBLE), np.eye(3)
    moments, axes = np.linalg.eigh(inertia)
    moments[2] = min(moments[2], moments[0] + moments[1])  # a flat plate, whose numbers were rounded
    return np.maximum(moments, 0), axes


class Payload(NamedTuple):
    """A body that is fixed to the platform, in kg, m and kg·m² about its own centre."""

    mass: Array
    center: Array
    inertia: Array


class Model:
    """The platform has one joint a coordinate, and they come first, so `qpos` begins with the pose q.

    Each cable is a tendon, with an actuator whose control is the commanded tension in N.

    Args:
        robot: The robot.
        timestep: MuJoCo's step, in s.
        lag: The time constant of the winches in s, or 0.
        moving: The cables whose anchors are moved from outside, as mocap bodies in this order.
        payload: What the platform carries at the start, if it ever carries anything.
    """

    CONTROLS = "the commanded tensions in N"
    steps = 1  # of MuJoCo, in one `Plant.advance`
    payload: Payload | None = None

    def __init__(
        self,
        robot: Robot,
        timestep: float,
        lag: float = 0.0,
        moving: Collection[int] = (),
        payload: Payload | None = None,
    ) -> None:
        self.robot, self.timestep, self.lag, self.moving, self.payload = robot, timestep, lag, list(moving), payload
        self.bases = bases_of(robot)
        for cable in (cable for base in self.bases for cable in base.cables if cable in moving):
            raise UnsupportedError(
                f"cannot simulate the moving anchor of cable {robot.cable_names[cable]}: it is on a base of"
                f" {robot.name!r}, which only friction holds. Give a plant without bases (--plant, or plant in Python)"
            )
        self._anchors = in_space(robot.anchors)
        self._size = float(np.linalg.norm(np.ptp(self._anchors, axis=0))) or 1.0

    def text(self, start: Mapping[str, Array] | None = None) -> str:
        """The MJCF. `start` holds the attributes of a keyframe of that name."""
        robot, detail = self.robot, DETAIL * self._size
        root = Element("mujoco", model="".join(filter(str.isprintable, robot.name)))
        root.append(Comment(f" Made by xacta {version('xacta')}. ctrl holds {self.CONTROLS}. "))
        add(root, "compiler", angle="radian", inertiafromgeom="false")
        gravity = in_space(robot.gravity)
        # With the default cone, which is a pyramid, bases slide although friction should hold them.
        option = add(root, "option", timestep=self.timestep, gravity=gravity, cone="elliptic", impratio=100)
        option.set("integrator", "RK4")
        add(option, "flag", autoreset="disable")
        default = add(root, "default")
        add(default, "geom", contype=0, conaffinity=0)
        add(default, "site", size=detail)
        add(default, "tendon", width=detail / 4)
        world = add(root, "worldbody")
        self._add_platform(world)
        carriers = self._add_bases(root, world) if self.bases else {}
        for cable in self.moving:
            carriers[cable] = self._add_mover(world, cable), self._anchors[cable]
        tendons = add(root, "tendon")
        for cable in range(robot.cables):
            carrier, origin = carriers.get(cable, (world, np.zeros(3)))
            self._add_cable(root, tendons, carrier, self._anchors[cable] - origin, cable)
        self._add_winches(root, world, tendons)
        if start:
            add(add(root, "keyframe"), "key", name="start", **{key: row for key, row in start.items() if row.size})
        indent(root)
        return tostring(root, encoding="unicode") + "\n"

    def _add_platform(self, world: Element) -> None:
        robot, body = self.robot, add(world, "body", name="platform")
        for name in robot.coordinates:  # each joint acts in the frame that the earlier ones leave
            axis = np.eye(3)[COORDINATES.index(name) % 3]
            add(body, "joint", name=name, type="slide" if name in POSITIONS else "hinge", axis=axis)
        moments, axes = principal(robot.inertia)
        center = in_space(robot.center_of_mass)
        add(body, "inertial", pos=center, mass=robot.mass, diaginertia=moments, xyaxes=axes.T[:2])
        points = in_space(robot.attachments)
        half = np.maximum(np.ptp(points, axis=0) / 2, 2 * DETAIL * self._size)
        add(body, "geom", type="box", pos=(points.min(axis=0) + points.max(axis=0)) / 2, size=half)
        for number, point in enumerate(points, start=1):
            add(body, "site", name=f"attachment_{number}", pos=point)
        if self.payload:
            mass, center, (moments, axes) = *self.payload[:2], principal(self.payload.inertia)
            inertial = {"pos": in_space(center), "mass": mass, "diaginertia": moments, "xyaxes": axes.T[:2]}
            add(add(body, "body", name="payload"), "inertial", **inertial)

    def _add_mover(self, world: Element, cable: int) -> Element:
        return add(world, "body", name=f"mover_{cable + 1}", mocap="true", pos=self._anchors[cable])

    def _add_bases(self, root: Element, world: Element) -> dict[int, tuple[Element, Array]]:
        """A base stands on one foot, below its anchors. It slides and lifts, but a robot file gives it no way to turn.

        Returns the body that carries each cable, and where that body is.
        """
        radius, contacts = 5 * DETAIL * self._size, add(root, "contact")
        carriers: dict[int, tuple[Element, Array]] = {}
        for number, base in enumerate(self.bases, start=1):
            up, middle = in_space(base.normal), self._anchors[list(base.cables)].mean(axis=0)
            foot, name = middle - (((middle - self._anchors) @ up).max() + radius) * up, f"base_{number}"
            floor = {"pos": foot - radius * up, "zaxis": up, "size": np.array([5, 5, 1]) * self._size / 25}
            add(world, "geom", name=f"floor_{number}", type="plane", **floor)  # it acts beyond its drawn size too
            body, axes = add(world, "body", name=name, pos=foot), (up, *across(up))[: self.robot.dimension]
            for label, axis in zip(("up", "along", "across"), axes, strict=False):
                add(body, "joint", name=f"{name}_{label}", type="slide", axis=axis)
            add(body, "inertial", pos=np.zeros(3), mass=base.mass, diaginertia=np.full(3, base.mass * radius**2))
            add(body, "geom", name=name, type="sphere", size=radius)
            friction = [base.friction, base.friction, 0, 0, 0]
            add(contacts, "pair", geom1=f"floor_{number}", geom2=name, condim=3, friction=friction, **HARD)
            carriers |= dict.fromkeys(base.cables, (body, foot))
        return carriers

    def _add_cable(self, root: Element, tendons: Element, carrier: Element, anchor: Array, cable: int) -> None:
        number, has_pulley = cable + 1, self.robot.pulley_radii[cable] > 0
        add(carrier, "site", name=f"anchor_{number}", pos=anchor)
        tendon = add(tendons, "spatial", name=f"cable_{number}")
        add(tendon, "site", site=f"feed_{number}" if has_pulley else f"anchor_{number}")
        if has_pulley:
            self._add_pulley(root, carrier, anchor, cable)
            add(tendon, "geom", geom=f"pulley_{number}", sidesite=f"side_{number}")
        add(tendon, "site", site=f"attachment_{number}")

    def _add_pulley(self, root: Element, carrier: Element, anchor: Array, cable: int) -> None:
        """In the swivel's frame, the cable arrives along z, and leaves towards x.

        A cylinder has no groove by which the cable could turn it. So a guide, which slides in the pulley's plane
        and is tied to the attachment, does that.
        """
        number, radius, light = cable + 1, self.robot.pulley_radii[cable], LIGHT * self.robot.mass
        frame = across(in_space(self.robot.pulley_axes[cable]))
        swivel = add(carrier, "body", name=f"swivel_{number}", pos=anchor, xyaxes=frame)
        add(swivel, "joint", name=f"swivel_{number}", armature=light * self._size**2)
        wheel = {"pos": [radius, 0, 0], "zaxis": [0, 1, 0], "size": [radius, radius / 5]}
        add(swivel, "geom", name=f"pulley_{number}", type="cylinder", **wheel)
        add(swivel, "site", name=f"feed_{number}", pos=[0, 0, -radius], group=3)
        add(swivel, "site", name=f"side_{number}", pos=SIDE * radius, group=3)
        guide = add(swivel, "body", name=f"guide_{number}")
        for axis in ([1, 0, 0], [0, 0, 1]):
            add(guide, "joint", type="slide", axis=axis, armature=light)
        add(guide, "site", name=f"guide_{number}", group=3)
        for body in (swivel, guide):
            add(body, "inertial", pos=np.zeros(3), mass=NEGLIGIBLE, diaginertia=np.full(3, NEGLIGIBLE))
        add(add(root, "equality"), "connect", site1=f"guide_{number}", site2=f"attachment_{number}", **HARD)

    def _add_winches(self, root: Element, world: Element, tendons: Element) -> None:
        """A negative gear makes a positive force shorten the tendon. A cable cannot push."""
        actuators = add(root, "actuator")
        for number, upper in enumerate(self.robot.upper, start=1):
            ranges = {"ctrlrange": [0, upper], "forcerange": [0, 1000 * upper], **self._lagging}
            add(actuators, "general", name=f"winch_{number}", tendon=f"cable_{number}", gear=-1, **ranges)

    @property
    def _lagging(self) -> dict[str, Any]:
        return {"dyntype": "filter", "dynprm": self.lag} if self.lag else {}


def add(parent: Element, tag: str, **attributes: Any) -> Element:
    """Numbers keep every digit."""
    as_text = {
        name: value
        if isinstance(value, str)
        else " ".join(repr(x + 0).removesuffix(".0") for x in np.ravel(value).tolist())
        for name, value in attributes.items()
    }
    return SubElement(parent, tag, as_text)

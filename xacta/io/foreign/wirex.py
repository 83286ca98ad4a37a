"""WireX models (.wcrfx). Their geometry is sound; the rest is often what WireX writes for any robot."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, UnsupportedError
from xacta.io.foreign.markup import attribute, child
from xacta.io.foreign.model import ForeignCable, ForeignModel
from xacta.io.text import naming

PATTERNS = {"3R3T": "spatial", "3T": "point-3d", "1R2T": "planar", "2T": "point-2d"}
PLACEHOLDERS = {"mass": 25.0, "center_of_mass": [0.0, 1.0, 0.2], "Ixx": 14.0, "loads": (40.0, 1000.0)}
DEFAULT_WINCH = 720.0  # N
DEFAULT_INERTIA = np.diag([2.0, 3.0, 4.0])
DEFAULT_CABLE = 1.1e11, 0.006  # Pa, and m
DEFAULT_DRIVES = (  # of two versions
    {"drum_radius": 0.1, "gear_ratio": 3.0, "inertia": 0.001527},
    {"drum_radius": 0.05, "gear_ratio": 1.0},
)
DRIVE = {
    "drum/r_drum": "drum_radius",
    "motor/gear_ratio": "gear_ratio",
    "motor/ratio": "gear_ratio",
    "motor/inertia": "inertia",
}
UNDEFINED = ("drum/dfriction", "drum/sfriction", "drum/backlash", "cable/spring_constant", "cable/length_offset")


def read_wirex(path: Path, root: Element) -> ForeignModel:
    with naming(path):
        robot = child(root, "robot", "the file")
        pattern = robot.get("motionpattern", "3R3T").strip()
        if pattern not in PATTERNS:
            raise UnsupportedError(f"the motion pattern is {pattern!r}; xacta models {', '.join(PATTERNS)}")
        chains = robot.findall("geometry/chain")
        if not chains:
            raise InputError("there is no <chain> in <geometry>")
        cables = [_cable(chain, f"chain {count}") for count, chain in enumerate(chains, start=1)]
        name, motion = robot.get("name", "").strip() or path.stem, PATTERNS[pattern]
        flat = not any(cable.anchor[2] or cable.attachment[2] for cable in cables)
        lowered = flat and motion == "spatial" and len(cables) < 6
        motion = "planar" if lowered else motion
        axes = (0, 1) if motion in ("planar", "point-2d") else (0, 1, 2)
        model = ForeignModel("WireX", [path], name, motion, axes, None, np.zeros(3), None, cables, uses_pulleys=False)
        if lowered:
            model.sources["motion"] = f"the file says 3R3T, but has only {len(cables)} cables, all in z = 0"
        model.sources["gravity"] = "assumed along −z, as the file does not say"
        if (platform := robot.find("platform")) is not None:
            _take_platform(model, platform)
        _take_limits(model, root, robot, chains)
        _take_winches(model, root, chains)
        _take_stiffness(model, root.find("cable"))
        model.needs_center = True
        return model


def _point(element: Element, owner: str, names: tuple[str, ...] = ("x", "y", "z")) -> Array:
    return np.array([attribute(element, name, owner) for name in names])


def _cable(chain: Element, owner: str) -> ForeignCable:
    """The cable reaches its pulley along the third axis of the base's frame."""
    base = child(chain, "base", owner)
    axis = _point(base, owner, ("a13", "a23", "a33")) if "a33" in base.attrib else np.array([0.0, 0.0, 1.0])
    radius = attribute(base, "radius", owner) if "radius" in base.attrib else 0.0
    attachment = _point(child(chain, "platform", owner), owner)
    return ForeignCable("", _point(base, owner), attachment, None, None, (radius, axis) if radius else None)


def _take_platform(model: ForeignModel, platform: Element) -> None:
    owner = "the platform"
    if "mass" in platform.attrib:
        model.mass = attribute(platform, "mass", owner)
    if (center := platform.find("centerofgravity")) is not None:
        model.center_of_mass = _point(center, owner)
    else:
        model.sources["center_of_mass"] = "assumed, as the file does not say"
    tensor = platform.find("inertiatensor")
    if tensor is not None and list(tensor.attrib) == ["Ixx"]:
        moment = attribute(tensor, "Ixx", owner)
        model.inertia = moment * np.eye(3)
        model.sources["inertia"] = "the file's lone Ixx, about every axis"
        if moment == PLACEHOLDERS["Ixx"]:
            model.placeholders.add("inertia")
    elif tensor is not None:
        model.inertia = np.array([[_entry(tensor, a, b) for b in "xyz"] for a in "xyz"])
        model.sources["inertia"] = "taken to be about the centre of mass"
        if np.array_equal(model.inertia, DEFAULT_INERTIA):
            model.placeholders.add("inertia")
    for key, value in (("mass", model.mass), ("center_of_mass", model.center_of_mass.tolist())):
        if value == PLACEHOLDERS[key]:
            model.placeholders.add(key)


def _entry(tensor: Element, a: str, b: str) -> float:
    """A product of inertia may be given on either side of the diagonal, or not at all."""
    given = [name for name in (f"I{a}{b}", f"I{b}{a}") if a == b or name in tensor.attrib]
    return attribute(tensor, given[0], "the platform") if given else 0.0


def _take_limits(model: ForeignModel, root: Element, robot: Element, chains: list[Element]) -> None:
    """The tightest that the application, the cable and each chain's winch allow. A maximum of 0 is unset."""

    def read(element: Element | None, name: str) -> float | None:
        return attribute(element, name, "limits") if element is not None and name in element.attrib else None

    application = robot.find("application")
    loads = read(application, "min_cable_load"), read(application, "max_cable_load")
    lows = {
        "the application's min_cable_load": loads[0],
        "the cable's minimum_load": read(root.find("cable"), "minimum_load"),
    }
    low = max(((value, source) for source, value in lows.items() if value is not None), default=None)
    high_sources = set()
    for chain, cable in zip(chains, model.cables, strict=True):
        highs = {
            "the application's max_cable_load": loads[1],
            "the winch's f_max": read(_of_winch(root, chain, "cable"), "f_max"),
        }
        if high := min(((value, source) for source, value in highs.items() if value), default=None):
            cable.max_tension = high[0]
            high_sources.add(high[1])
            if high == (DEFAULT_WINCH, "the winch's f_max"):
                model.placeholders.add("max_tension")
        cable.min_tension = low[0] if low else None
    model.sources |= {"min_tension": low[1] if low else "", "max_tension": " and ".join(sorted(high_sources))}
    for key, load in zip(("min_tension", "max_tension"), loads, strict=True):
        if loads == PLACEHOLDERS["loads"] and any(getattr(cable, key) == load for cable in model.cables):
            model.placeholders.add(key)


def _of_winch(root: Element, chain: Element, part: str) -> Element | None:
    """A part of the winch that the chain names, or of the file's only one."""
    winches = root.findall("winch")
    own = [each for each in winches if each.get("name") == chain.get("winchtype")] or winches * (len(winches) == 1)
    return own[0].find(part) if own else None


def _take_winches(model: ForeignModel, root: Element, chains: list[Element]) -> None:
    """A value of 0 is unset."""

    def read(chain: Element, place: str) -> float:
        part, name = place.split("/")
        element = _of_winch(root, chain, part)
        return attribute(element, name, f"the winch's {part}") if element is not None and name in element.attrib else 0

    for chain, cable in zip(chains, model.cables, strict=True):
        cable.winch = {key: value for place, key in DRIVE.items() if (value := read(chain, place))}
        if cable.winch in DEFAULT_DRIVES:
            model.placeholders |= {"winch_inertia" if key == "inertia" else key for key in cable.winch}
    model.sources["winch_inertia"] = "the motor's alone"
    if left := [place.partition("/")[2] for place in UNDEFINED if any(read(chain, place) for chain in chains)]:
        model.notes.append(f"Not taken, since WireX gives them no unit: the winches' {', '.join(left)}.")


def _take_stiffness(model: ForeignModel, material: Element | None) -> None:
    if material is None or not {"elasticity", "radius"} <= material.attrib.keys():
        return
    modulus, radius = (attribute(material, name, "the cable") for name in ("elasticity", "radius"))
    for cable in model.cables if modulus and radius else ():
        cable.axial_stiffness = float(f"{modulus * np.pi * radius * radius:.6g}")
    model.sources["axial_stiffness"] = "the cable's elasticity times the area of a solid circle of its radius"
    if (modulus, radius) == DEFAULT_CABLE:
        model.placeholders.add("axial_stiffness")

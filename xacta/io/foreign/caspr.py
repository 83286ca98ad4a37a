"""CASPR models: a folder with *_bodies.xml, *_cables.xml and perhaps *_trajectories.xml."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from xacta.arrays import Array
from xacta.errors import FileError, InputError, UnsupportedError, unknown
from xacta.io.foreign.caspr_joints import JOINTS, Joint
from xacta.io.foreign.caspr_trajectories import add_trajectories
from xacta.io.foreign.markup import child, choice, number, numbers, read_xml, vector
from xacta.io.foreign.model import ForeignCable, ForeignModel
from xacta.io.text import naming

PART = re.compile(r"(.*?)_?(bodies|cables|trajectories)\.xml", re.IGNORECASE)
ELASTIC = "cable_linear_spring"  # whose K is the stiffness times the length
DRIVEN = {"cable_ideal", ELASTIC}


def read_caspr(path: Path, cable_set: str | None) -> ForeignModel:
    name, files = _find_files(path)
    with naming(files["bodies"]):
        link = _only_link(read_xml(files["bodies"]))
        joint = _joint(link)
        mass = number(link, "physical/mass", "the link")
        center = vector(link, "physical/com_location", "the link")
        inertia, origin = _inertia(link, mass, center), vector(link, "parent/location", "the link")
        home = child(link, "joint", "the link").get("q_initial")
        start = numbers(home, len(joint.signs), "q_initial") if home and joint.signs else None
    with naming(files["cables"]):
        chosen, others = _cable_set(read_xml(files["cables"]), cable_set)
        cables = [_cable(element, count, center, origin) for count, element in enumerate(chosen, start=1)]
    model = ForeignModel("CASPR", list(files.values()), name, joint.motion, joint.axes, mass, center, inertia, cables)
    also = f"; --cable-set also offers {', '.join(others)}" if others else ""
    model.sources["cables"] = f"the set {chosen.get('id')!r}{also}"
    if origin.any():
        model.notes.append(f"The origin is now the joint's, at {origin.tolist()}, so that poses stay as they were.")
    if joint.note:
        model.notes.append(joint.note)
    if "trajectories" in files:
        with naming(files["trajectories"]):
            add_trajectories(model, read_xml(files["trajectories"]), joint)
    if start is not None:
        model.add_rest("initial-pose", "At rest in CASPR's q_initial", start * joint.signs)
    return model


def _find_files(path: Path) -> tuple[str, dict[str, Path]]:
    """The model's name and its files. A folder must hold one model; a file picks its model from several."""
    folder, models = path if path.is_dir() else path.parent, dict[str, dict[str, Path]]()
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise FileError(f"cannot read {folder}: {error.strerror}") from None
    for file in entries:
        if (part := PART.fullmatch(file.name)) and not file.name.startswith("."):
            models.setdefault(part[1], {})[part[2].lower()] = file
    if not path.is_dir():
        models = {name: files for name, files in models.items() if path in files.values()}
    if len(models) > 1:
        raise FileError(f"{path} holds several models ({', '.join(models)}): name one's *_bodies.xml")
    if not models:
        inside = [entry.name for entry in entries if entry.is_dir() or entry.suffix.lower() == ".wcrfx"]
        hint = f"; perhaps one of these in it is: {', '.join(inside[:20])}" if inside and path.is_dir() else ""
        raise FileError(f"{path} is no CASPR model, which has NAME_bodies.xml and NAME_cables.xml{hint}")
    ((name, files),) = models.items()
    for needed in ("bodies", "cables"):
        if needed not in files:
            raise FileError(f"{folder} has no {name}_{needed}.xml, which a CASPR model needs")
    return name or folder.resolve().name, files


def _only_link(root: Element) -> Element:
    links = list(child(root, "links", "the file"))
    if not links:
        raise InputError("<links> is empty")
    if len(links) > 1:
        names = ", ".join(repr(link.get("name", link.tag)) for link in links[:10])
        raise UnsupportedError(f"the robot has {len(links)} links ({names}); xacta models one rigid platform")
    if links[0].tag != "link_rigid":
        raise UnsupportedError(f"the link is a <{links[0].tag}>; xacta models a <link_rigid>")
    return links[0]


def _joint(link: Element) -> Joint:
    element = child(link, "joint", "the link")
    kind = element.get("type", "").strip()
    if element.get("actuated", "").strip().lower() not in ("", "false", "0"):
        raise UnsupportedError(
            f'the joint has actuated="{element.get("actuated")}", so a motor drives it beside the cables;'
            " xacta models a platform that only cables move"
        )
    if kind not in JOINTS:
        raise UnsupportedError(f"the joint is of type {kind!r}; xacta models {', '.join(JOINTS)}")
    return JOINTS[kind]


def _inertia(link: Element, mass: float, center: Array) -> Array:
    """About the centre of mass c. One about the joint exceeds it by mass (c·c 1 − c cᵀ)."""
    element = child(link, "physical/inertia", "the link")
    tensor = np.array([[number(element, f"I{min(a, b)}{max(a, b)}", "<inertia>") for b in "xyz"] for a in "xyz"])
    if choice(element, "ref", "<inertia>", ("com", "joint")) == "joint":
        tensor -= mass * (center @ center * np.eye(3) - np.outer(center, center))
    return tensor


def _cable_set(root: Element, wanted: str | None) -> tuple[Element, list[str]]:
    """The chosen set, and the names of the others."""
    sets = root.findall("cable_set")
    names = [element.get("id", "").strip() for element in sets]
    name = wanted or root.get("default_cable_set", "").strip() or (names[0] if len(names) == 1 else "")
    if name not in names:
        raise InputError(unknown("cable set", name, names))
    if names.count(name) > 1:
        raise InputError(f"two cable sets are named {name!r}")
    chosen = sets[names.index(name)]
    if odd := [f"{item.get('name')!r} ({item.tag})" for item in chosen if item.tag not in DRIVEN]:
        ideal = [id_ for id_, other in zip(names, sets, strict=True) if len(other) and {c.tag for c in other} <= DRIVEN]
        raise UnsupportedError(
            f"the cable set {name!r} has passive springs or cables of varying stiffness: {', '.join(odd[:10])}."
            " xacta models cables whose tension a winch sets."
            + (f" Try --cable-set {' or '.join(ideal)}." if ideal else "")
        )
    if not len(chosen):
        raise InputError(f"the cable set {name!r} is empty")
    return chosen, [other for other in names if other != name]


def _cable(element: Element, count: int, center: Array, origin: Array) -> ForeignCable:
    owner = f"cable {count}"
    ends = list(child(element, "attachments", owner))
    for end in ends:
        if end.tag not in ("attachment", "base_rotating_pulley"):
            raise UnsupportedError(f"{owner} has a <{end.tag}>; xacta models points and swivel pulleys")
    links = [number(end, "link", owner) if end.tag == "attachment" else 0.0 for end in ends]
    if sorted(links) != [0, 1]:
        route = " → ".join(f"{link:g}" for link in links)
        raise UnsupportedError(
            f"{owner} runs over the links {route}; xacta models one span, from frame (0) to platform (1)"
        )
    base, tip = ends[links.index(0)], ends[links.index(1)]
    from_center = choice(element, "attachment_reference", owner, ("joint", "com")) == "com"
    is_pulley = base.tag == "base_rotating_pulley"
    return ForeignCable(
        name=element.get("name", ""),
        anchor=vector(base, "fixed_location" if is_pulley else "location", owner) - origin,
        attachment=vector(tip, "location", owner) + center * from_center,
        min_tension=number(element, "properties/force_min", owner, finite=False),
        max_tension=number(element, "properties/force_max", owner, finite=False),
        pulley=(number(base, "pulley_radius", owner), vector(base, "cable_entry_vector", owner)) if is_pulley else None,
        axial_stiffness=number(element, "properties/K", owner) if element.tag == ELASTIC else None,
    )

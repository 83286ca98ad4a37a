"""CASPR's joint trajectories as waypoints. Each of its kinds is exactly a linear, cubic or quintic spline."""

from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from xacta.arrays import Array
from xacta.errors import InputError, UnsupportedError
from xacta.io.foreign.caspr_joints import Joint
from xacta.io.foreign.markup import attribute, choice, vector
from xacta.io.foreign.model import ForeignModel
from xacta.io.trajectory_file import STATES
from xacta.mechanics.names import MOTIONS

MAX_TRAJECTORIES = 1000
AVERAGED, BLENDED = "cubic_spline_average_velocity_trajectory", "parabolic_blend_trajectory"
TIMINGS = {f"{timing}_spline_trajectory": timing for timing in STATES} | {AVERAGED: "cubic", BLENDED: "cubic"}


def add_trajectories(model: ForeignModel, root: Element, joint: Joint) -> None:
    """Convert each trajectory, or record why it cannot be."""
    listed = [
        (group.tag, element) for group in root for element in (group if group.tag.endswith("trajectories") else [group])
    ]
    if len(listed) > MAX_TRAJECTORIES:
        raise InputError(f"a file may hold {MAX_TRAJECTORIES} trajectories, got {len(listed)}")
    for count, (group, element) in enumerate(listed, start=1):
        name = element.get("id", "").strip() or f"trajectory-{count}"
        while name in model.trajectories or name in model.refused:
            name += f"-{count}"
        try:
            if group.startswith("operational"):
                raise UnsupportedError("it is given in an operational space, not in the joint's coordinates")
            model.trajectories[name] = _convert(element, joint)
        except (InputError, UnsupportedError) as error:
            model.refused[name] = str(error)


def _convert(element: Element, joint: Joint) -> dict[str, Any]:
    if element.tag not in TIMINGS:
        raise UnsupportedError(f"it is a <{element.tag}>, not a spline; save its poses as a table")
    if not joint.signs:
        raise UnsupportedError("its poses are quaternions")
    points = element.findall("points/point")
    if len(points) < 2:
        raise InputError(f"it needs two points or more, got {len(points)}")
    step = attribute(element, "time_step", "the trajectory")
    if step <= 0:
        raise InputError(f"time_step must be above 0, got {step:g}")

    def read(tag: str, index: int) -> Array:
        return np.asarray(vector(points[index], tag, f"point {index + 1}", len(joint.signs)) * joint.signs)

    def read_all(tag: str) -> Array:
        return np.array([read(tag, index) for index in range(len(points))])

    timing, times, poses = TIMINGS[element.tag], _times(element, points), read_all("q")
    turns = joint.motion == "spatial" and np.ptp(poses[:, 3:], axis=0).any()
    if element.tag == BLENDED:
        times, *states = _blend(element, points, times, poses)
    elif element.tag == AVERAGED:
        slopes = np.diff(poses, axis=0) / np.diff(times)[:, None]
        inner = (slopes[:-1] + slopes[1:]) / 2
        states = [poses, np.vstack([read("q_dot", 0), inner, read("q_dot", len(points) - 1)])]
    else:
        states = [poses, *map(read_all, ("q_dot", "q_ddot")[: len(STATES[timing]) - 1])]
    if turns and any(state[:, 3:].any() for state in states[1:]):
        raise UnsupportedError("the platform turns in space without coming to rest at each point")
    waypoints = [
        {"t": t}
        | {key: state[k] for key, state in zip(STATES[timing], states, strict=True) if key == "pose" or state[k].any()}
        for k, t in enumerate(times)
    ]
    document = {"rate": 1 / step, "timing": timing, "coordinates": list(MOTIONS[joint.motion])}
    return document | ({"rotation": "shortest"} if turns else {}) | {"waypoint": waypoints}


def _times(element: Element, points: list[Element]) -> Array:
    """The first point is at 0. A relative time counts from the point before."""
    relative = choice(element, "time_definition", "the trajectory", ("relative", "absolute")) == "relative"
    given = [0.0, *(attribute(point, "time", f"point {k}") for k, point in enumerate(points[1:], start=2))]
    times = np.cumsum(given) if relative else np.array(given)
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(f"point {k + 2}: time must increase, but {times[k + 1]:g} s follows {times[k]:g} s")
    return times


def _blend(element: Element, points: list[Element], times: Array, poses: Array) -> list[Array]:
    """From rest to rest: a parabola, a line and a parabola. Waypoints at their joins give the same motion."""
    rest = np.zeros(poses.shape[1])
    rows = [(times[0], poses[0], rest)]
    for k, (start, end) in enumerate(pairwise(times), start=1):
        owner = f"point {k + 1}"
        if points[k].get("blend_time"):
            blend = attribute(points[k], "blend_time", owner)
        else:
            blend = attribute(element, "blend_time_default", owner)
        if not 0 < 2 * blend < end - start:
            raise InputError(f"{owner}: two blends of {blend:g} s do not fit in {end - start:g} s")
        cruise = (poses[k] - poses[k - 1]) / (end - start - blend)
        rows.append((start + blend, poses[k - 1] + cruise * blend / 2, cruise))
        rows.append((end - blend, poses[k] - cruise * blend / 2, cruise))
        rows.append((end, poses[k], rest))
    return [np.array(column) for column in zip(*rows, strict=True)]

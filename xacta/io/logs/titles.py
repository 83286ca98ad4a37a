"""What the title of a column says that it holds."""

import re
from functools import partial
from typing import NamedTuple

from xacta.io.header import BRACKETED, MAX_TITLE, SUFFIX, recognise
from xacta.io.units import per_si_unit
from xacta.mechanics.names import ANCHOR, ANGLES, COORDINATES, LOADS, POSITIONS

QUATERNION = ("qx", "qy", "qz", "qw")
TURNS = ("angle1", "angle2", "angle3")  # Euler angles, in the order in which their convention lists the axes
TIME = dict.fromkeys(("t", "time", "timestamp"), ("t", "time"))
ROLL_PITCH_YAW = dict(zip(("roll", "pitch", "yaw"), ANGLES, strict=True))


class Offer(NamedTuple):
    """What a column could give. Of several with one name, the lowest `rank` is taken."""

    name: str
    unit: str = ""
    body: str = ""  # whose pose it is, where a table may hold several
    rank: int = 0
    needs_convention: bool = False  # it is an angle only once the user has said which


def _own_titles() -> dict[str, tuple[str, str]]:
    known = dict(TIME)
    for q in COORDINATES:
        angular = "angular " * (q in ANGLES)
        poses = (q, f"rot{q[1]}") if angular else (q, f"pos{q}", f"position{q}")
        known |= dict.fromkeys(poses, (q, "angle" if angular else "length"))
        known |= dict.fromkeys((f"v{q}", f"{q}d", f"{q}dot"), (f"v{q}", f"{angular}velocity"))
        known |= dict.fromkeys((f"a{q}", f"{q}dd", f"{q}ddot"), (f"a{q}", f"{angular}acceleration"))
        loads = LOADS[q], f"{'moment' if angular else 'force'}{q[-1]}"
        known |= dict.fromkeys(loads, (LOADS[q], "moment" if angular else "force"))
    return known


OWN = _own_titles()
KINDS = dict(OWN.values()) | dict.fromkeys(TURNS, "angle") | dict.fromkeys((*QUATERNION, "nanosec"), "pure number")
OTHER = {  # these give way to our own titles
    **dict.fromkeys(("stamp", "timestamps", "datetime", "sec", "secs", "seconds"), "t"),
    **dict.fromkeys(("nanosec", "nsec", "nsecs"), "nanosec"),
    **{f"{word}{axis}": axis for axis in POSITIONS for word in ("t", "p", "trans", "translation")},
    **{
        f"{word}{name[1]}": name
        for name in QUATERNION
        for word in ("q", "quat", "quaternion", "orientation", "rotation")
    },
    **{f"{axis}{word}": f"q{axis}" for axis in "xyzw" for word in ("quat", "quaternion")},
    **dict.fromkeys(("rw", "rotw"), "qw"),
}
BY_CONVENTION = {
    **ROLL_PITCH_YAW,
    **{f"{word}{axis}": f"r{axis}" for axis in POSITIONS for word in ("rotvec", "rv", "rvec", "euler", "angle")},
    **{name: name for name in TURNS},
}
# `field.pose.position.x`, `/odom/pose/pose/orientation/w`, `tool_pos_x`
OF_A_BODY = re.compile(
    r"(?P<body>.+?)[./_: ]+(?:(?P<place>position|translation|point|pos)[./_ ]?(?P<axis>[xyz])"
    r"|(?:orientation|rotation|quaternion|quat|rot|q)[./_ ]?(?P<part>[xyzw])"
    r"|(?:(?:orientation|rotation)[./_ ])?(?P<angle>roll|pitch|yaw))",
    re.IGNORECASE,
)
OF_A_FRAME = re.compile(r"p_(\w\w)_\w_([xyz])|q_(\w\w)_([xyzw])", re.IGNORECASE)  # EuRoC's `p_RS_R_x`, `q_RS_w`


def kind_of(name: str) -> str | None:
    """The kind of quantity that one of our names stands for."""
    return "length" if ANCHOR.fullmatch(name) else KINDS.get(name)


def offer_of(title: str) -> Offer | None:
    if found := recognise(title, _own):
        return Offer(found[0], found[2])
    for words, rank in ((OTHER, 1), ({"date": "t"}, 2), (BY_CONVENTION, 1)):
        if found := recognise(title, partial(_look_up, words)):
            return Offer(found[0], found[2], rank=rank, needs_convention=words is BY_CONVENTION)
    for kind in ("length", "angle") if len(title) <= MAX_TITLE else ():
        text, unit = split_unit(title, kind)
        if parts := OF_A_BODY.fullmatch(text):
            name = parts["axis"] or (f"q{parts['part']}" if parts["part"] else ROLL_PITCH_YAW[parts["angle"].lower()])
            return Offer(name.lower(), unit, parts["body"], 1, needs_convention=bool(parts["angle"]))
        if parts := OF_A_FRAME.fullmatch(text):
            return Offer((parts[2] or f"q{parts[4]}").lower(), unit, parts[1] or parts[3], 1)
    return None


def split_unit(title: str, kind: str) -> tuple[str, str]:
    """`travel [mm]` and `travel_mm` are both `travel` and `mm`. Whatever stands in brackets counts as a unit."""
    bracketed = BRACKETED.fullmatch(title[:MAX_TITLE])
    if bracketed and not bracketed[2].strip().isdecimal():  # not `position[0]`
        return bracketed[1].strip(), bracketed[2].strip()
    for gap in SUFFIX.finditer(title[:MAX_TITLE]) if kind != "pure number" else ():
        if per_si_unit(kind, unit := title[gap.end() :].replace("_", "/")):
            return title[: gap.start()], unit
    return title, ""


def _look_up(words: dict[str, str], word: str) -> tuple[str, str] | None:
    return (words[word], KINDS[words[word]]) if word in words else None


def _own(word: str) -> tuple[str, str] | None:
    if anchor := re.fullmatch(r"anchor0?([1-9][0-9]{0,3})([xyz])", word):
        return f"anchor_{anchor[1]}_{anchor[2]}", "length"
    return OWN.get(word)

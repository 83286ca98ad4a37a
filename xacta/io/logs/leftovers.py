"""The columns that are not read. One that may have been meant to move the platform must not be passed over."""

import math
import re
from difflib import get_close_matches
from itertools import islice

from xacta.errors import InputError
from xacta.io.header import MAX_TITLE, NUMBER_START, Header, bare, cite, plain
from xacta.io.lines import flag
from xacta.io.logs.layout import Layout, value_of
from xacta.io.logs.request import NO_ORIENTATION, Request
from xacta.io.logs.titles import OWN, QUATERNION, ROLL_PITCH_YAW, TURNS, split_unit
from xacta.io.table import Table
from xacta.io.units import per_si_unit
from xacta.mechanics.names import ANGLES, COORDINATES, LOADS

TURNING = re.compile(
    r"roll|pitch|yaw|heading|tilt|phi|theta|psi|alpha|beta|gamma|[φϕθψαβγ]|angles?|ang|att|attitude|rpy|ypr|eul|euler"
    r"|(rot|rotation|rotvec|rvec|rv|ori|ang|angle|eul|euler|theta|phi)[xyzw]?|q[wxyz]|r[xyzw]|quat.*|orient.*|dcm|rotm"
    r"|.*winkel|drehung|lacet|roulis|tangage|angolo|[aá]ngulo"
)
MACHINERY = re.compile(r"motor|winch|drum|spool|reel|pulley|cable|joint|encoder|servo|gear|shaft|temp.*")
LOAD = re.compile(r"(?:ext|external|load)?(?:(f|force)|m|moment|torque)(?:ext|external)?([xyz])(?:ext|external)?")
MAX_LISTED = 20


def check_leftovers(table: Table, layout: Layout, request: Request) -> list[str]:
    """Raise for a column that could change the motion. Returns a warning about any other that holds numbers."""
    left = {index: cell for index, cell in table.ignored.items() if index not in layout.quiet}
    titles = {index: table.header.titles[index] for index in left}
    numeric = {
        index: titles[index] for index, cell in left.items() if NUMBER_START.match(cell) or cell.lower() == "nan"
    }
    _check_scalar(table, left)
    if request.orientation != NO_ORIENTATION and not _is_oriented(table):
        _check_turns(table.header, numeric, _unit_quartet(left))
    # A misspelt rate is an error in a table that was typed for us. In any other, the poses give the rates.
    is_ours = not request.named and all(
        layout.offers[each.index].rank == 0 for each in table.header.columns.values() if each.index in layout.offers
    )
    given = {*table.values, *(ANGLES if _is_oriented(table) and not is_ours else ())}
    given |= {*ANGLES} if request.orientation == NO_ORIENTATION else set()
    absent = [word for word, (name, _) in OWN.items() if name not in given and (is_ours or name[0] not in "va")]
    for index in titles:
        _check_spelling(table.header, index, titles, absent, given)
    listed = [repr(title) if title else f"number {index + 1}" for index, title in numeric.items() if title or index]
    more = f" and {len(listed) - MAX_LISTED} more" * (len(listed) > MAX_LISTED)
    return [f"ignored the columns {', '.join(listed[:MAX_LISTED])}{more}"] if listed else []


def _is_oriented(table: Table) -> bool:
    """Whether the orientation is complete, so that other angles can only repeat it or be something else's."""
    names = table.values.keys()
    return (
        "qx" in names
        or names >= set(ANGLES)
        or names >= set(TURNS)
        or ("z" not in names and bool(names & {"rz", "qz"}))
    )


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:MAX_TITLE]).casefold())


def _unit_quartet(cells: dict[int, str]) -> list[int]:
    """Four neighbours that begin as a quaternion does, whatever their titles. One 1 among zeros may be flags."""
    for start in cells:
        values = [value_of(cells.get(start + k, "")) for k in range(4)]
        if abs(math.hypot(*values) - 1) < 1e-4 and sum(map(bool, values)) > 1:
            return list(range(start, start + 4))
    return []


def _check_turns(header: Header, titles: dict[int, str], quartet: list[int]) -> None:
    def is_turn(title: str) -> bool:
        words = _words(title)
        named = any(map(TURNING.fullmatch, words)) or re.search(r"\bq (\w+ )?[wxyz]\b", " ".join(words))
        if words[:1] and words[0] in ANGLES:
            return False  # a misspelling of our own
        return bool(named or per_si_unit("angle", split_unit(title, "angle")[1])) and not any(
            map(MACHINERY.fullmatch, words)
        )

    turns = quartet or [index for index, title in titles.items() if is_turn(title)]
    for pattern, counts in (
        (r"q\d", (3, 4)),
        (r"q[rijk]|o[xyzw]|e[0-3]", (4,)),
        (r"[abc]", (3,)),
        (r"[rm][0-3][0-3]", (9, 12, 16)),
    ):  # alike only as a set
        alike = [index for index, title in titles.items() if re.fullmatch(pattern, bare(title))]
        turns += alike if len(alike) in counts and not turns else []
    if not turns:
        return
    words, cited = [bare(header.titles[index]) for index in turns], [cite(header, index) for index in turns]

    def naming(*names: str, before: str = "") -> str:
        return flag(before + ",".join(f"{name}={each}" for name, each in zip(names, cited, strict=False)))

    if set(words) <= ROLL_PITCH_YAW.keys():
        example = "--columns orientation=rpy, which is R = Rz(yaw) Ry(pitch) Rx(roll)"
    elif len(turns) == 4 and words[-1].endswith(("w", "r")):
        example = naming(*QUATERNION)
    elif len(turns) == 4:
        example = f"{naming('qw', *QUATERNION[:3])} for a quaternion with its scalar first"
    elif len(turns) == 3:
        example = naming(*TURNS, before="orientation=intrinsic-zyx,")
    else:
        example = f"{naming('rz')} for a turn about z"
    raise InputError(
        f"column{'s' * (len(turns) > 1)} {', '.join(repr(header.titles[index]) for index in turns[:9])}: orientations"
        f" come in many conventions. Name yours, as in {example}. If the platform does not turn so, say"
        f" {naming(*['ignore'] * len(turns))}"
    )


def _check_scalar(table: Table, cells: dict[int, str]) -> None:
    """A fourth column can show that rx, ry and rz are no angles."""
    if not table.values.keys() >= set(ANGLES):
        return
    square = sum(table.values[name][0] ** 2 for name in ANGLES)
    for index, cell in cells.items():
        title, cited = table.header.titles[index], cite(table.header, index)
        if _words(title)[-1:] not in (["w"], ["scalar"], ["real"]):
            continue
        if abs(square + value_of(cell) * value_of(cell) - 1) < 0.01:
            raise InputError(
                f"column {title!r} looks like the scalar of a quaternion. If it is, say {flag(f'qw={cited}')};"
                f" if not, say {flag(f'ignore={cited}')}"
            )


def _check_spelling(header: Header, index: int, left: dict[int, str], absent: list[str], given: set[str]) -> None:
    title, cited = left[index], cite(header, index)
    word, stem = bare(title), bare(re.split(r"[_/\s]", title)[0])  # less a unit, as in `rz_grad`
    alike = (f"ignore={cite(header, k)}" for k in left if k == index or left[k][:-1] == title[:-1])
    remedy = f"to leave it out, say {flag(','.join(islice(alike, MAX_LISTED)))}"
    word = re.sub("(?<=[a-z]{3})[123]$", lambda number: "xyz"[int(number[0]) - 1], word)  # as in a matrix `force`
    if word.startswith("anchor"):
        raise InputError(f"unknown column {title!r}. Anchors are anchor_1_x, anchor_1_y, …, counted from 1; {remedy}")
    close = [stem] if stem in absent else get_close_matches(word, absent, n=1, cutoff=0.8)
    name = OWN[close[0]][0] if close else None
    if not name and (load := LOAD.fullmatch(plain(split_unit(title, "force")[0]))):
        name = LOADS[COORDINATES["xyz".index(load[2]) + 3 * (not load[1])]]
    if name and name not in given:
        raise InputError(
            f"unknown column {title!r}. Did you mean {name!r}? Then say {flag(f'{name}={cited}')}, with any unit in"
            f" brackets; {remedy}"
        )

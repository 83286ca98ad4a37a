"""Choose the column for each quantity, from what the user names and what the titles offer."""

import re
from dataclasses import replace

from xacta.errors import InputError, unknown
from xacta.io.header import Column, bare, plain, split
from xacta.io.lines import flag
from xacta.io.logs.layout import REFERENCE, Layout
from xacta.io.logs.request import COUNTED, NO_ORIENTATION, Request
from xacta.io.logs.titles import QUATERNION, TURNS, Offer, kind_of, split_unit
from xacta.io.units import per_si_unit
from xacta.mechanics.names import ANGLES, COORDINATES, POSITIONS

ROW = -1  # the index of a column that is not there, and counts the rows
ORIENTATION = (*ANGLES, *QUATERNION, *TURNS)
ANGLE_RATES = tuple(order + name for order in "va" for name in ANGLES)


def select_columns(layout: Layout, request: Request) -> set[str]:
    """Fill in the header's columns. Returns the coordinates that `ignore` names though no column has that title."""
    titles = layout.header.titles
    named = {name: _named_column(layout, name, text) for name, text in request.named.items()}
    dropped, skipped = _ignored(titles, request)
    taken = skipped | {column.index for column in named.values()}
    body = _body(layout, request, named, skipped)
    offers = {index: offer for index, offer in _offers_for(layout, request, body).items() if index not in taken}
    layout.quiet |= skipped | {index for index, offer in offers.items() if offer.name in named}
    if request.body is not None:
        layout.quiet |= {index for index, offer in layout.offers.items() if offer.body not in ("", body)}
    replaced = {offer.name for offer in offers.values()} & named.keys()
    columns: dict[str, Column] = {}
    for index, offer in sorted(offers.items(), key=lambda item: item[1].rank):
        name, title = offer.name, titles[index]
        is_rate_of = name[1:] if name[0] in "va" and name[1:] in COORDINATES else None
        if name in named or is_rate_of in replaced or (is_rate_of in named and bare(title) == f"{is_rate_of}d"):
            continue  # the rate of a column that was passed over, or an `x_d` beside the x that the user chose
        if name not in columns:
            columns[name] = Column(index, title, kind_of(name) or "", offer.unit or layout.units.get(index, ""))
        elif offers[columns[name].index].rank == offer.rank:
            raise InputError(
                f"row {layout.header.row}: the columns {columns[name].title!r} and {title!r} both give {name}."
                f" Choose one by its title or number, as in --columns {name}={index + 1}"
            )
    if "t" not in columns or not re.search(r"secs?$", plain(columns["t"].title)):
        columns.pop("nanosec", None)
    layout.header.columns = _with_one_orientation(layout, request, columns, named)
    layout.quiet |= {index for index, offer in layout.offers.items() if body and offer.body == body and "qw" in columns}
    if layout.finish:
        layout.finish(layout, body)
    if not layout.header.fewest_cells:  # a row may end early only where no cell is missed
        needed = set(range(len(titles))) - layout.quiet | {column.index for column in layout.header.columns.values()}
        layout.header.fewest_cells = max(needed, default=0) + 1
    return dropped


def has_column(layout: Layout, name: str, text: str) -> bool:
    """Whether the table has the column that the user names so."""
    try:
        return bool(_named_column(layout, name, text))
    except InputError:
        return False


def _find(titles: list[str], text: str) -> list[int]:
    """The columns with that title. Letter case, punctuation and a unit in brackets count only to tell them apart."""
    if text.isdecimal():
        if not 1 <= int(text) <= len(titles):
            raise InputError(f"there is no column {text}: the table has {len(titles)}, counted from 1")
        return [int(text) - 1]
    for key, wanted in ((str, text), (str.casefold, text.casefold()), (plain, plain(text)), (bare, plain(text))):
        if wanted and (found := [index for index, title in enumerate(titles) if key(title) == wanted]):
            return found
    return []


def _named_column(layout: Layout, name: str, text: str) -> Column:
    titles, kind, parts = layout.header.titles, kind_of(name) or "", REFERENCE.fullmatch(text)
    assert parts
    readings = [
        ("", text, ""),
        (parts[1], text.removeprefix(parts[1]).strip(), ""),
        (parts[1], parts[2], parts[3] or ""),
    ]
    exact = [each for each in readings if each[1] in titles and not each[1].isdecimal()]
    sign, reference, unit = (exact or [each for each in readings[1:] if _find(titles, each[1])][-1:] or readings[2:])[0]
    if unit.isdecimal():  # `position[0]`
        reference, unit = f"{reference}[{unit}]", ""
    found = _find(titles, reference)
    if not found and name == "t" and COUNTED.fullmatch(text):
        if not unit:
            raise InputError(f"t={text} needs the rate of the rows, as in {flag('t=row[100 Hz]')}")
        return Column(ROW, "row", kind, unit)
    if not found:
        raise InputError(f"columns: {name}={text}: {unknown('column', reference, filter(None, titles[:40]), titles)}")
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(f"columns: {name}={text}: the columns {numbers} have that title; give the number instead")
    if sign and name == "t":
        raise InputError(f"columns: t={text}: time takes no sign")
    index, title = found[0], titles[found[0]]
    stated = layout.units.get(index) or split_unit(title, kind)[1] or (title if per_si_unit(kind, title) else "")
    return Column(
        index, title or f"column {index + 1}", kind, unit or stated * (kind != "pure number"), -1 if sign else 1
    )


def _ignored(titles: list[str], request: Request) -> tuple[set[str], set[int]]:
    dropped, skipped = set(), set()
    for text in request.ignored:
        if "*" in text:
            pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", text))), re.IGNORECASE)
            skipped |= {index for index, title in enumerate(titles) if pattern.fullmatch(title)}
        elif found := _find(titles, text):
            skipped |= set(found)
        elif text in COORDINATES:
            dropped.add(text)
        else:
            raise InputError(f"columns: ignore={text}: {unknown('column', text, filter(None, titles[:40]), titles)}")
    return dropped, skipped


def _body(layout: Layout, request: Request, named: dict[str, Column], skipped: set[int]) -> str:
    """Whose pose is read. Plain titles such as `x` belong to the body with no name."""
    places = [offer for index, offer in layout.offers.items() if offer.name in POSITIONS and index not in skipped]
    bodies = list(dict.fromkeys(offer.body for offer in places))
    if (wanted := request.body) is not None:
        matches = [each for each in bodies if each == wanted] or [each for each in bodies if wanted in each]
        if len(matches) == 1:
            return matches[0]
        if not layout.has_bodies_in_rows and not matches:
            raise InputError(unknown("body", wanted, filter(None, bodies)))
        bodies = matches or bodies
    elif chosen := [column.index for name, column in named.items() if name in POSITIONS]:
        return layout.offers.get(chosen[0], Offer("")).body
    elif any(not offer.body and not offer.rank for offer in places):
        return ""
    if len(bodies) > 1:
        listed = ", ".join(repr(each or "tx, ty, tz") for each in bodies[:20])
        rows = split(layout.lines.head[layout.header.row :], layout.header.delimiter)
        filled = {index for cells in rows for index, cell in enumerate(cells) if cell.strip()}
        in_sight = {offer.body for index, offer in layout.offers.items() if index in filled}.intersection(bodies)
        raise InputError(
            f"the table has the positions of several bodies: {listed}."
            f" Name the platform, as in {flag(f'body={max(in_sight or bodies)}')}"
        )
    return bodies[0] if bodies else ""


def _offers_for(layout: Layout, request: Request, body: str) -> dict[int, Offer]:
    """The body's columns, and those that belong to no other: the time, loads and anchors."""
    unnamed = [offer for offer in layout.offers.values() if offer.name in POSITIONS and not offer.body]
    has_own = any(not offer.rank for offer in unnamed)

    def fits(offer: Offer) -> bool:
        if offer.needs_convention and request.orientation is None:
            return False
        if offer.body:
            return offer.body == body
        if body and unnamed and {offer.name, offer.name[1:]} & {*COORDINATES, *ORIENTATION}:
            return offer.name[0] in "fm"
        return not (offer.name in POSITIONS and offer.rank and has_own)  # beside x, tx is no position

    return {index: offer for index, offer in layout.offers.items() if fits(offer)}


def _with_one_orientation(
    layout: Layout, request: Request, titled: dict[str, Column], named: dict[str, Column]
) -> dict[str, Column]:
    """`rot_x` is part of a quaternion beside `rot_w`, and `rotation.x` is an angle with no `rotation.w`."""
    if request.orientation == NO_ORIENTATION:
        unwanted = (*ORIENTATION, *ANGLE_RATES)
        layout.quiet |= {index for index, offer in layout.offers.items() if offer.name in unwanted}
        return {name: column for name, column in (titled | named).items() if name not in unwanted}
    given, vector = titled.keys() | named.keys(), QUATERNION[:3]
    if "qw" in given and not given & set(vector) and titled.keys() >= set(ANGLES):
        titled |= {
            new: replace(titled.pop(old), kind="pure number", unit="") for old, new in zip(ANGLES, vector, strict=True)
        }
        titled |= {"qw": replace(titled["qw"], unit="")} if "qw" in titled else {}
    elif request.orientation and "qw" not in given and not given & {*ANGLES, *TURNS}:
        pairs = zip(vector, ANGLES, strict=True)
        titled |= {new: replace(titled.pop(old), kind="angle") for old, new in pairs if old in titled}
    forms = [set(QUATERNION), set(ANGLES), set(TURNS)]
    if chosen := [form for form in forms if form & named.keys()]:  # the user's choice replaces the other forms
        titled = {
            name: each
            for name, each in titled.items()
            if name not in ORIENTATION or any(name in form for form in chosen)
        }
    parts = (titled.keys() | named.keys()) & forms[0]
    if parts not in (forms[0], {"qz", "qw"}, set()):
        if parts & named.keys():
            raise InputError(f"columns: the quaternion lacks {', '.join(sorted(forms[0] - parts))}")
        titled = {name: column for name, column in titled.items() if name not in parts}
    return titled | named

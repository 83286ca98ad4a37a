"""XML, read without ever loading a DTD or resolving an entity."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from xacta.arrays import Array
from xacta.errors import FileError, InputError
from xacta.io.text import MEGABYTE, read_text

MAX_BYTES = 20 * MEGABYTE
NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)


def read_xml(path: Path) -> Element:
    # The text is decoded already, so its declaration has no more to say. Line numbers stay.
    text = re.sub(r"<\?xml\s[^>\n]{0,200}\?>", "", read_text(path, MAX_BYTES), count=1)
    try:
        root: Element = ElementTree.fromstring(text, forbid_entities=True, forbid_external=True)
    except DefusedXmlException:
        raise FileError(f"{path} declares an XML entity; xacta resolves none, so write its value out") from None
    except (ParseError, ValueError) as error:
        raise FileError(f"{path} is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # less any namespace
    return root


def child(parent: Element, path: str, owner: str) -> Element:
    """The one element at `path`. `owner` names the parent in a message."""
    found = parent.findall(path)
    if len(found) != 1:
        raise InputError(f"{owner}: <{path}> {'is given more than once' if found else 'is missing'}")
    return found[0]


def numbers(text: str | None, count: int, label: str, *, finite: bool = True) -> Array:
    words = (text or "").split()
    if len(words) == count and all(map(NUMBER.fullmatch, words)):
        values = np.array(words, dtype=float)
        if not finite or np.isfinite(values).all():
            return values
    wanted = "a number" if count == 1 else f"{count} numbers"
    raise InputError(f"{label} must be {wanted}, got {'nothing' if text is None else repr(text.strip()[:80])}")


def vector(parent: Element, path: str, owner: str, count: int = 3) -> Array:
    return numbers(child(parent, path, owner).text, count, f"{owner}: <{path}>")


def number(parent: Element, path: str, owner: str, *, finite: bool = True) -> float:
    return float(numbers(child(parent, path, owner).text, 1, f"{owner}: <{path}>", finite=finite)[0])


def attribute(element: Element, name: str, owner: str) -> float:
    return float(numbers(element.get(name), 1, f"{owner}: {name} of <{element.tag}>")[0])


def choice(element: Element, name: str, owner: str, allowed: tuple[str, ...]) -> str:
    value = element.get(name, "").strip()
    if value not in allowed:
        raise InputError(f"{owner}: {name} must be {' or '.join(map(repr, allowed))}, got {value!r}")
    return value

"""Text for a stream that lacks Greek letters and signs, as a pipe on Windows does: they are spelt out."""

import codecs
import unicodedata
from typing import TextIO

_SIGNS = {
    **{"−": "-", "–": "-", "·": "*", "⋅": "*", "×": "x", "∘": "*", "±": "+-", "…": "...", "′": "'", "’": "'"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "≻": ">", "⪰": ">=", "→": "->", "←": "<-", "⇔": "<=>", "‖": "||"},
    **{
        "Σ": "sum",
        "∫": "integral",
        "∇": "grad",
        "∂": "d",
        "∞": "inf",
        "√": "sqrt",
        "°": "deg",
        "µ": "u",
        "λ": "lambda",
    },
}
_HANDLER = "xacta-spell"


def spell_out(stream: TextIO) -> None:
    """From now on, the stream spells what its encoding lacks."""
    codecs.register_error(_HANDLER, _handle)
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors=_HANDLER)


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    before, after, spelt = text[at - 1 : at], text[at + 1 : at + 2], _spell(text[at])
    if _is_raised(text[at]) and not (before and _is_raised(before)):
        spelt = f"^{spelt}"
    if spelt.isalpha() and len(spelt) > 1:  # a word, which must not run into its neighbours
        spelt = (
            " " * (before.isascii() and before.isalpha()) + spelt + " " * (after.isalpha() and not _is_raised(after))
        )
    return spelt, at + 1


def _spell(character: str) -> str:
    """In ASCII: a sign's usual form, a Greek letter's name, a letter without its accent, or else its escape."""
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "").split()
    if name[:1] == ["GREEK"] and name[2:3] == ["LETTER"] and len(name) == 4:
        return name[3].capitalize() if character.isupper() else name[3].lower()
    parts = [each for each in unicodedata.normalize("NFKD", character) if not unicodedata.combining(each)]
    if parts and parts != [character]:
        plain = "".join(each if each.isascii() else _spell(each) for each in parts)
        return f"_{plain}" if unicodedata.decomposition(character).startswith("<sub>") else plain
    return character.encode("ascii", "backslashreplace").decode()


def _is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")

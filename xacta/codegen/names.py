"""Users' text on its way into C: names that must be identifiers, and text that must stay a comment."""

import re

from xacta.errors import InputError

_KEYWORDS = """
alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const consteval
constexpr constinit const_cast continue decltype default delete do double dynamic_cast else enum explicit export extern
false float for friend goto if inline int long mutable namespace new noexcept not not_eq nullptr operator or or_eq
private protected public register reinterpret_cast requires restrict return short signed sizeof static static_assert
static_cast struct switch template this thread_local throw true try typedef typeid typename typeof union unsigned using
virtual void volatile while xor xor_eq
"""
_HEADERS = """
alloca assert complex ctype endian errno features fenv float inttypes iso646 limits locale math newlib setjmp signal
stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib string strings tgmath threads time unistd wchar wctype
"""
KEYWORDS, HEADERS = frozenset(_KEYWORDS.split()), frozenset(_HEADERS.split())
MACROS = frozenset(("errno", "linux", "unix", "stdin", "stdout", "stderr", "imaginary", "complex"))
LONGEST_PREFIX = 40


def check_prefix(name: object) -> str:
    """The name of an export, which starts every symbol and names the files."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"name must be a C identifier: a letter, then letters, digits or underscores; got {name!r}")
    if name in KEYWORDS:
        raise InputError(f"name must be a C identifier, but {name!r} is a keyword of C or C++")
    if name.lower() in HEADERS:
        raise InputError(f"name {name!r} would hide the C library's <{name.lower()}.h>; choose another")
    if name.lower() == "fp":
        raise InputError(f"name {name!r} would take <math.h>'s FP_NAN for its own NaN; choose another")
    if len(name) > LONGEST_PREFIX:
        raise InputError(f"name must have at most {LONGEST_PREFIX} characters, got {len(name)}")
    return name


def as_field(name: str) -> str:
    """A parameter's name as a struct field. A keyword, or what may be a macro, gets an underscore after it."""
    field = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):04x}", name)
    reserved = field in KEYWORDS | MACROS or (field.isupper() and field != "W")
    return f"{field}_" if reserved else field


def as_comment(text: str) -> str:
    """Text that stays inside a one-line C comment: printable ASCII, with no marker, trigraph or backslash."""
    spelt = str(text).translate({ord("μ"): "mu", ord("²"): "^2", ord("·"): " ", ord("−"): "-"})
    return re.sub(r"[^ -~]|[\\*?`|]", "_", spelt)

"""The one place where bytes become text, whichever program saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xacta.errors import FileError, InputError, UnsupportedError, XactaError

MEGABYTE = 1_000_000
PIECE = 4 * MEGABYTE  # of a table is decoded at a time
MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # left over from copying out of Markdown
BINARY_KINDS = {
    b"PK\x03\x04": "a workbook that is not named .xlsx, an .npz or another zip archive",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted Excel workbook",
    b"MATLAB ": "a MATLAB file that is not named .mat",
    b"\x1f\x8b": "compressed with gzip",
}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name on any mistake that is found in it."""
    try:
        yield
    except InputError as error:
        raise FileError(f"{path}: {error}") from None
    except UnsupportedError as error:
        raise UnsupportedError(f"{path}: {error}") from None


@contextmanager
def reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """Around a library that reads a binary format. Each has many ways to fail on a damaged file."""
    try:
        yield
    except XactaError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise _unreadable(path, error) from None
        raise InputError(f"this is no {kind}, or it is damaged ({error})") from None


def read_text(path: Path, limit: int) -> str:
    """The text, with plain line ends."""
    return _decode(path, b"".join(_pieces(path, limit)))


def read_lines(path: Path, limit: int) -> Iterator[str]:
    """The same text, line by line."""
    for piece in _pieces(path, limit):
        yield from _decode(path, piece).removesuffix("\n").split("\n")


def _unreadable(path: Path, error: OSError) -> FileError:
    return FileError(f"cannot read {path}: {(error.strerror or str(error)).lower()}")


def _pieces(path: Path, limit: int) -> Iterator[bytes]:
    """The bytes, cut only at line ends. UTF-16 and UTF-32 come in one piece."""
    too_large = FileError(f"{path} is larger than the limit of {limit // MEGABYTE:,} MB for such a file")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            while piece := file.read(PIECE):
                if _wide_encoding(piece):
                    piece += file.read() if path.is_file() else file.read(limit)
                piece += file.readline(limit)
                limit -= len(piece)  # a pipe tells no size
                if limit < 0:
                    raise too_large
                yield piece
    except OSError as error:
        raise _unreadable(path, error) from None


def _decode(path: Path, data: bytes) -> str:
    for start, kind in BINARY_KINDS.items():
        if data.startswith(start) and b"\0" in data[:4096]:
            raise FileError(f"{path} is {kind}, not text; save it as plain text (a table as CSV)")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(f"{path} is not text, or is cut short: bad {encoding} at byte {error.start}") from None
        text = _legacy(data)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise FileError(f"{path} is not text: it holds a zero byte")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return FENCE.sub("", text) if "```" in text else text


def _legacy(data: bytes) -> str:
    """What is not UTF-8 is Windows-1252. Digits are alike in all code pages, so only labels can go wrong."""
    if re.search(rb"[\x81-\xfc][\\|]", data):  # Japanese Windows hides these marks inside its letters
        with suppress(UnicodeDecodeError):
            return data.decode("cp932")
    return data.decode("utf-8", errors="surrogateescape").translate(WINDOWS_1252)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark, or else by the zero byte in every Latin letter."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None

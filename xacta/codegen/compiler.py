"""Compile C to a shared library, and keep it for next time."""

import ctypes
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from xacta.atomic import write_atomically
from xacta.codegen.toolchains import NAMES, WINDOWS, Compiler, CompilerError, compilers
from xacta.errors import FileError

__all__ = ["REMEDY", "CompilerError", "flags_for", "load_library"]

FLAGS = ("-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math")
LONGEST_OPTIMISED = 10_000  # lines: beyond that, optimising takes minutes
LONG_FUNCTION, SHORT_FUNCTIONS = 2000, 2.5  # with no function of so many lines, a source may be this much longer
SUFFIX = ".dll" if WINDOWS else ".so"
REMEDY = (
    'Install gcc or clang, or let pip bring a compiler: pip install ".[compiler]" in a clone of xacta,'
    " or pip install ziglang anywhere."
)


def load_library(source: str | Callable[[], str], identity: str = "", flags: Sequence[str] = ()) -> ctypes.CDLL:
    """The library for `source`: from the cache, else compiled into it, else compiled for this process only.

    A library enters the cache by an atomic rename, under a name that ends with its own checksum. So two
    processes may build at once, and neither an interrupted build nor a damaged file is ever loaded.
    A source that is slow to print can be a function, with an `identity` that changes whenever its text would.
    `flags` come after the usual ones.

    Raises:
        CompilerError: No compiler made a library that loads.
    """
    inputs = [source if isinstance(source, str) else identity, *FLAGS, *flags, os.environ.get("CC", ""), _processor()]
    key = _digest("\0".join(inputs).encode(errors="replace"))
    folder = Path(os.environ.get("XACTA_CACHE") or user_cache_path("xacta", appauthor=False)).absolute()
    with suppress(OSError):
        for path in sorted(folder.glob(f"{key}-*{SUFFIX}")):
            with suppress(OSError):  # as when a machine that shares the cache built it against a newer C library
                if _is_whole(path):
                    return ctypes.CDLL(str(path))
    text, failures = source if isinstance(source, str) else source(), []
    for compiler in compilers():
        try:
            return _build(compiler, text, flags_for(text, flags), folder, key)
        except CompilerError as error:
            failures.append(str(error))
    raise CompilerError("; ".join(failures) or f"no C compiler was found (tried {', '.join(NAMES)} and ziglang)")


def flags_for(source: str, flags: Sequence[str] = ()) -> list[str]:
    """The usual flags, and then the given ones."""
    has_long_function = max(part.count("\n") for part in source.split("\n}\n")) > LONG_FUNCTION
    is_too_long = source.count("\n") > LONGEST_OPTIMISED * (1 if has_long_function else SHORT_FUNCTIONS)
    return [*FLAGS, *flags, *(["-O0"] if is_too_long else [])]


def _build(compiler: Compiler, source: str, flags: Sequence[str], folder: Path, key: str) -> ctypes.CDLL:
    """The cache's copy is loaded if it can be, since Windows cannot delete the folder of a loaded library."""
    try:
        with tempfile.TemporaryDirectory(prefix="xacta-", ignore_cleanup_errors=True) as scratch:
            built = compiler.build(source, Path(scratch), flags)
            content = built.read_bytes()
            kept = folder / f"{key}-{_digest(content)}{SUFFIX}"
            with suppress(OSError, FileError):  # Windows refuses if another process stored it first, and has it loaded
                folder.mkdir(parents=True, exist_ok=True)
                with write_atomically(kept) as temporary:
                    temporary.write_bytes(content)
            with suppress(OSError):
                if _is_whole(kept):
                    return ctypes.CDLL(str(kept))
            with suppress(OSError):
                kept.unlink()
            return ctypes.CDLL(str(built))
    except OSError as error:
        raise CompilerError(f"the library from {compiler.name} cannot be written or loaded ({error})") from error


def _is_whole(library: Path) -> bool:
    return library.stem.endswith(_digest(library.read_bytes()))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@cache
def _processor() -> str:
    """What -march=native depends on, since machines can share a home folder."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return platform.machine() + line
    return platform.machine() + platform.processor() + platform.node()

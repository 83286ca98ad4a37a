"""Compile C to a shared library, and keep it for next time."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

FLAGS = ("-O2", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math")
LONGEST_OPTIMISED = 10_000  # lines: beyond that, optimising takes minutes
NATIVE = ("-march=native",)


class CompilerError(Exception):
    """No library could be made. The message says why."""


def load_library(source: str | Callable[[], str], identity: str = "", flags: Sequence[str] = ()) -> ctypes.CDLL:
    """The library for `source`: from the cache, else compiled into it, else compiled for this process only.

    A library enters the cache by an atomic rename, under a name that ends with its own checksum. So two
    processes may build at once, and neither an interrupted build nor a damaged file is ever loaded.
    A source that is slow to print can be a function, with an `identity` that changes whenever its text would.
    `flags` come after the usual ones.
    """
    key = _digest(
        "\0".join(
            [source if isinstance(source, str) else identity, *FLAGS, *flags, os.environ.get("CC", ""), _processor()]
        ).encode()
    )
    folder = Path(os.environ.get("XACTA_CACHE") or user_cache_path("xacta"))
    with suppress(OSError):
        for path in folder.glob(f"{key}-*.so"):
            if path.stem.endswith(_digest(path.read_bytes())):
                return ctypes.CDLL(str(path))
    try:
        with tempfile.TemporaryDirectory(prefix="xacta-", ignore_cleanup_errors=True) as scratch:
            built = _compile(source if isinstance(source, str) else source(), Path(scratch), flags)
            with suppress(OSError):
                return ctypes.CDLL(str(_store(built, folder, key)))
            return ctypes.CDLL(str(built))
    except OSError as error:
        raise CompilerError(f"the compiled solver cannot be written or loaded ({error})") from error


def _compile(source: str, folder: Path, flags: Sequence[str]) -> Path:
    names = [os.environ["CC"]] if os.environ.get("CC", "").strip() else ["cc", "gcc", "clang"]
    compiler = next((words for words in map(shlex.split, names) if shutil.which(words[0])), None)
    if compiler is None:
        raise CompilerError(f"no C compiler was found (tried {', '.join(names)})")
    (folder / "solver.c").write_text(source, encoding="utf-8")
    effort = ["-O0"] if source.count("\n") > LONGEST_OPTIMISED else []
    for tuning in (NATIVE, ()):
        command = [
            *compiler,
            *FLAGS,
            *flags,
            *effort,
            *tuning,
            "-shared",
            "-fPIC",
            "solver.c",
            "-o",
            "solver.so",
            "-lm",
        ]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if run.returncode == 0 and (folder / "solver.so").exists():
            return folder / "solver.so"
    complaint = next((line for line in run.stderr.splitlines() if "error" in line), run.stderr.strip()[:200])
    raise CompilerError(f"{compiler[0]} failed ({complaint or f'exit code {run.returncode}'})")


def _store(library: Path, folder: Path, key: str) -> Path:
    content = library.read_bytes()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as staging:
        staged = Path(shutil.copy(library, staging))
        return staged.replace(folder / f"{key}-{_digest(content)}.so")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@cache
def _processor() -> str:
    """What -march=native depends on, since machines can share a home folder."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return platform.machine() + line
    return platform.machine() + platform.node()

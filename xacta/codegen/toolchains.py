"""The C compilers of this machine, and the commands by which each makes a shared library."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from xacta.codegen.expressions import MATHS_FUNCTIONS

WINDOWS = sys.platform == "win32"
NAMES = ("cc", "gcc", "clang")
NATIVE = "-march=native"
UNDATED = {"SOURCE_DATE_EPOCH": "0"}  # or a DLL holds the time of its build

# What a DLL takes from Windows itself: the functions that our C calls, and those that an optimiser puts in their place.
_IMPORTS = {
    "ucrtbase": (
        *MATHS_FUNCTIONS,
        *("fmin", "fmax", "fma", "exp2", "log2", "ldexp", "trunc"),
        *("memcpy", "memmove", "memset", "malloc", "free"),
        *("memcmp", "strcmp", "strcpy", "strlen"),
    ),
    "kernel32": ("QueryPerformanceCounter", "QueryPerformanceFrequency"),
    "ntdll": ("__chkstk",),
}
_STARTUP = """
int DllMainCRTStartup(void *library, unsigned long reason, void *reserved) { return 1; }
#ifdef __x86_64__
__asm__(".globl ___chkstk_ms\\n___chkstk_ms: jmp __chkstk"); /* MinGW's name for the stack probe */
#endif
"""


class CompilerError(Exception):
    """No library could be made. The message says why."""


@dataclass(frozen=True)
class Compiler:
    """A compiler that takes GCC's flags. `for_windows` says that it makes DLLs, as MinGW does."""

    command: tuple[str, ...]
    for_windows: bool = WINDOWS
    BASELINE: ClassVar[tuple[str, ...]] = ()  # the flags for any processor of this architecture

    @property
    def name(self) -> str:
        return Path(self.command[0]).name

    def build(self, source: str, folder: Path, flags: Sequence[str], portable: bool = False) -> Path:
        """Make a library in a scratch folder. Unless `portable`, it is tuned for this processor where that can be."""
        (folder / "solver.c").write_text(source, encoding="utf-8")
        library = folder / ("solver.dll" if self.for_windows else "solver.so")
        for tuning in [self.BASELINE] if portable else self._tunings():
            try:
                self._make(library, [*flags, *tuning])
            except CompilerError as error:
                failure = error
            else:
                return library
        raise failure

    def _tunings(self) -> list[tuple[str, ...]]:
        if not self.for_windows:
            return [(NATIVE,), ()]
        # GCC does not align the stack of Windows for AVX, so it is tuned only where its assembler can make up for that.
        # Clang has no such fault, and the flag of the second try is one that GCC refuses.
        return [(NATIVE, "-Wa,-muse-unaligned-vector-move"), (NATIVE, "-Qunused-arguments"), ()]

    def _make(self, library: Path, flags: Sequence[str]) -> None:
        self._run(library, [*flags, "-shared", "solver.c", "-o", library.name, *self._linking()])

    def _linking(self) -> tuple[str, ...]:
        return () if self.for_windows else ("-fPIC", "-lm")

    def _environment(self, folder: Path) -> Mapping[str, str]:
        return {}

    def _run(self, product: Path, arguments: Sequence[str]) -> None:
        try:
            run = subprocess.run(
                [*self.command, *arguments],
                cwd=product.parent,
                env={**os.environ, **UNDATED, **self._environment(product.parent)},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
        except OSError as error:
            raise CompilerError(f"{self.name} does not start ({error.strerror or error})") from error
        if run.returncode or not product.exists():
            complaint = next((line for line in run.stderr.splitlines() if "error" in line), run.stderr.strip()[:200])
            raise CompilerError(f"{self.name} failed ({complaint or f'exit code {run.returncode}'})")


class Zig(Compiler):
    """The Clang inside the package ziglang.

    Left to itself, zig compiles its run-time libraries on first use, which for Windows takes minutes. Our C needs none
    of them, so they are left out, and a DLL imports straight from the system. Nothing is worth keeping in zig's cache.
    """

    BASELINE = ("-mcpu=baseline",)

    def _tunings(self) -> list[tuple[str, ...]]:
        return [(NATIVE,), ()]

    def _environment(self, folder: Path) -> Mapping[str, str]:
        return dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(folder / "zig"))

    def _make(self, library: Path, flags: Sequence[str]) -> None:
        flags = [*flags, "-g0", "-fno-sanitize=undefined", "-fno-stack-protector"]
        if not self.for_windows:
            self._run(
                library, ["cc", *flags, "-shared", "solver.c", "-o", library.name, "-rtlib=none", *self._linking()]
            )
            return
        is_arm = sysconfig.get_platform() == "win-arm64"
        cc = ["cc", "-target", "aarch64-windows-gnu" if is_arm else "x86_64-windows-gnu"]
        apart = ["-fno-builtin-sin", "-fno-builtin-cos"]  # or they are merged into sincos, which Windows lacks
        self._run(library.with_name("solver.obj"), [*cc, *flags, *apart, "-c", "solver.c", "-o", "solver.obj"])
        library.with_name("startup.c").write_text(_STARTUP, encoding="utf-8")
        for name, functions in _IMPORTS.items():
            library.with_name(f"{name}.def").write_text("\n".join([f"LIBRARY {name}.dll", "EXPORTS", *functions, ""]))
            tool = ["dlltool", "-m", "arm64" if is_arm else "i386:x86-64", "-d", f"{name}.def", "-l", f"{name}.lib"]
            self._run(library.with_name(f"{name}.lib"), tool)
        inputs = ["solver.obj", "startup.c", *(f"{name}.lib" for name in _IMPORTS)]
        self._run(library, [*cc, *flags, "-shared", "-nostdlib", *inputs, "-o", library.name])


def compilers() -> Iterator[Compiler]:
    """Those to try, in order: the one that `CC` names or else those on the PATH, and then zig.

    Raises:
        CompilerError: `CC` names no program.
    """
    if chosen := os.environ.get("CC", "").strip():
        yield Compiler(_command(chosen))
    else:
        found = {os.path.realpath(path): path for path in map(_program, NAMES) if path}  # cc is often gcc
        yield from (Compiler((path,)) for path in found.values() if not _is_placeholder(path))
    if zig := zig_program():
        yield Zig((zig,))


def zig_program() -> str | None:
    """The program inside ziglang. `python -m ziglang` would not do where Python is embedded, as in MATLAB."""
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return None
    return str(Path(package.origin).with_name("zig.exe" if WINDOWS else "zig"))


def _command(text: str) -> tuple[str, ...]:
    """`CC` as a program and its flags. The program's path may have spaces, with or without quotes."""
    if program := _program(text):
        return (program,)
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if WINDOWS:  # where a backslash and an apostrophe belong to the path
        lexer.escape, lexer.quotes = "", '"'
    try:
        words = list(lexer)
    except ValueError:  # a quote that is never closed
        words = []
    for count in range(1, len(words) + 1):
        if program := _program(" ".join(words[:count])):
            return (program, *words[count:])
    raise CompilerError(f"no C compiler was found at CC={text} (correct that variable, or unset it)")


def _program(name: str) -> str | None:
    """Its absolute path, since it runs in another folder."""
    path = shutil.which(name) or (shutil.which(f"{name}.exe") if WINDOWS else None)
    return str(Path(path).absolute()) if path else None


def _is_placeholder(path: str) -> bool:
    """A Mac without Apple's developer tools has a cc all the same, which only opens a dialog that offers them."""
    if sys.platform != "darwin" or Path(path).parent != Path("/usr/bin"):
        return False
    tool = shutil.which("xcode-select")
    return tool is not None and subprocess.run([tool, "-p"], capture_output=True, check=False).returncode != 0

"""From a `Program` to C: printing it, and compiling it for Python."""

import ctypes
from functools import cache
from pathlib import Path

import casadi as ca

from xacta.codegen import compiler
from xacta.symbolic.program import Program


def load_program(program: Program, lanes: bool = False) -> ctypes.CDLL:
    """The program's machine code, scalar or in SIMD lanes. Its C is printed only if the cache lacks it."""

    def text() -> str:
        from xacta.codegen import source

        return source.lanes_source(program) if lanes else source.host_source(program)

    return compiler.load_library(text, identity=f"{lanes} {ca.__version__} {_generator()} {program.describe()}")


@cache
def _generator() -> str:
    """The text of this package, templates included."""
    files = sorted(path for path in Path(__file__).parent.rglob("*") if path.suffix in (".py", ".j2"))
    return "".join(path.read_text(encoding="utf-8") for path in files)

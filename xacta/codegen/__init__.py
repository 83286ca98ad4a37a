"""From a `Program` to C: printing it, and compiling it for Python."""

import ctypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import casadi as ca

from xacta.codegen import compiler
from xacta.mechanics import Robot
from xacta.symbolic.program import Algorithm, Program

STEP_FLAGS = ("-ffp-contract=off", "-O1")


def load_program(program: Program, lanes: bool = False) -> ctypes.CDLL:
    """The program's machine code, scalar or in SIMD lanes. Its C is printed only if the cache lacks it."""

    def text() -> str:
        from xacta.codegen import source

        return source.lanes_source(program) if lanes else source.host_source(program)

    return compiler.load_library(text, identity=f"{lanes} {ca.__version__} {_generator()} {program.description}")


def load_step(program: Program, robot: Robot, sources: Mapping[str, str]) -> ctypes.CDLL:
    """The robot's control step around that program. `sources` are the parameters that it fills in.

    No product and sum are fused, so that W and w are those of `Robot` to the last bit.
    """

    def text() -> str:
        from xacta.codegen import source

        return source.step_source(program, robot, sources)

    names, loaded = ("W", "wrench", *sources.values()), bool(program.declaration.extras.options)
    formulas = [robot.formulas.quantity(name, loaded=loaded)[0].serialize() for name in names]
    identity = f"{dict(sources)} {formulas} {robot.anchors.tolist()} {_generator()} {program.description}"
    return compiler.load_library(text, identity, STEP_FLAGS)


def load_locator(locator: Algorithm) -> ctypes.CDLL:
    """The machine code of the forward kinematics, which serves all robots of its kind and size."""

    def text() -> str:
        from xacta.codegen import source

        return source.locator_source(locator)

    return compiler.load_library(text, identity=f"locator {ca.__version__} {_generator()} {locator.description}")


@cache
def _generator() -> str:
    """The text of this package, templates included."""
    files = sorted(path for path in Path(__file__).parent.rglob("*") if path.suffix in (".py", ".j2"))
    return "".join(path.read_text(encoding="utf-8") for path in files)

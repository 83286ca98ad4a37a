"""Cables that do not fill their last SIMD vector: the spare lanes change nothing, and raise nothing."""

import ctypes
import subprocess

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.codegen.blocks import check_each_block, with_padding
from tests.tools import LONGEST, STRICT, need
from xacta import newton
from xacta.codegen import compiler, source
from xacta.symbolic.algebra import largest, smallest, total
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program

RAISED = """
#include <fenv.h>
HOST_EXPORT int raised(xacta_state *s)
{
    feclearexcept(FE_ALL_EXCEPT);
    xacta_run(s);
    return fetestexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
}
"""


def small_program(cables):
    """It divides by padded and by public arrays, sets both, and reduces over both."""
    declaration = Declaration(xacta.Problem(3, 1, 9, cables=cables), xacta.ClosedForm())
    program = Program(declaration, newton.PRECISIONS["double"])
    x, y, z = (program.register(name, cables) for name in "xyz")
    value = ca.sqrt(program.tension) / declaration.upper + 1 / x
    block = program.block("begin", "Loops, and a run that is set cell by cell.")
    block.set(program.tension, value)
    block.set(y, value[::-1])
    block.set(program.register("reduced", 3), ca.vertcat(total(value), smallest(value), largest(-value)))
    block.go("second")
    program.block("second", "Divide by that run.").set(z, x / y)
    return program, program.addresses(ca.vertcat(x, program.tension, declaration.upper))


@pytest.mark.parametrize(("cables", "width"), [(5, 8), (6, 4), (7, 2), (7, 4), (7, 8), (9, 4), (15, 8)])
def test_spare_lanes(cables, width):
    program, used = small_program(cables)
    code = source.host_source(program)
    assert all(f"XACTA_{macro}(" in code.partition("xacta_do_begin")[2] for macro in ("LOAD", "STORE", "ONCE", "PAD"))
    if -cables % width == program.padding:
        check_each_block(program, code, np.random.default_rng(cables), width)
    library = compiler.load_library(f"#define XACTA_WIDTH {width}\n{code}{RAISED}", flags=("-O0",))
    for neighbours, divisor in ((0, 2), (-np.inf, 2), (np.nan, 2), (1, 0)):
        memory = np.full(program.memory.numel() + 1, float(neighbours))
        memory[used] = divisor
        assert bool(library.raised(ctypes.c_void_p(with_padding(program, memory).ctypes.data))) == (divisor == 0)


@pytest.mark.parametrize(
    ("precision", "compiler_name"), [("single", "gcc"), pytest.param("double", "clang", marks=pytest.mark.slow)]
)
def test_an_export_with_seven_cables(tmp_path, precision, compiler_name):
    need(compiler_name)
    xacta.Solver(xacta.Problem(2, 5, 40, cables=7)).export(tmp_path, precision=precision)
    flags = ["-fsanitize=address"] if compiler_name == "gcc" else []
    build = [compiler_name, *STRICT, *flags, "-march=native", "tda.c", "tda_selftest.c", "-lm", "-o", "selftest"]
    subprocess.run(build, cwd=tmp_path, check=True, timeout=LONGEST)
    subprocess.run([tmp_path / "selftest"], check=True, timeout=LONGEST)

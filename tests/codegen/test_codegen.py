"""Printed C computes what CasADi computes, as scalar code, as loops of any width, and in lanes."""

import ctypes

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.codegen.blocks import BINARY, UNARY
from xacta import newton
from xacta.codegen import compiler, source
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program


def random_program(seed):
    """One block of random formulas that overwrite the registers which they read."""
    rng = np.random.default_rng(seed)
    declaration = Declaration(xacta.Problem(2, 1, 9, cables=8), xacta.ClosedForm())
    program = Program(declaration, newton.PRECISIONS["double"])
    registers = [program.register(f"r{k}", size) for k, size in enumerate([8] * 60 + [None] * 10)]
    pool = [*registers[:4], *registers[-2:]]
    for count, operation in rng.permutation(
        np.array([*((1, f) for f in UNARY), *((2, f) for f in BINARY * 2)] * 2, dtype=object)
    ):
        pool.append(operation(*(pool[k] for k in rng.choice(len(pool), count, replace=False))))
    block = program.block("begin", "A random block.")
    for register, value in zip(registers, reversed(pool), strict=False):
        block.set(register, value if register.numel() > 1 else value[-1])
    block.set(program.tension, ca.vertcat(*registers[-8:]))
    return program, rng.uniform(-1, 1, program.memory.numel() + 1)


@pytest.mark.slow_except("0-*")
@pytest.mark.parametrize("width", [1, 2, 8])
@pytest.mark.parametrize("seed", range(3))
def test_loops_compute_the_same(seed, width):
    program, memory = random_program(seed)
    function, addresses = program.compile(program.blocks["begin"])
    expected = memory.copy()
    expected[addresses] = function(memory[:-1]).nonzeros()
    code = source.host_source(program)
    assert "XACTA_SUM(r" in code
    compiler.load_library(f"#define XACTA_WIDTH {width}\n{code}").host_solve(ctypes.c_void_p(memory.ctypes.data))
    np.testing.assert_allclose(memory, expected, rtol=1e-11, atol=1e-13)


def test_lanes_compute_the_same():
    program, memory = random_program(5)
    program.blocks["begin"].set(ca.vertcat(program.mu, program.wrench_error), program.blocks["begin"].values[0][:3])
    function, addresses = program.compile(program.blocks["begin"])
    cells = np.arange(len(memory) - 1, dtype=np.intp)
    samples = np.random.default_rng(0).uniform(-1, 1, (11, len(cells)))
    rows = np.empty((11, program.declaration.layout.size))
    sizes = map(ctypes.c_ssize_t, (11, len(cells)))
    given = memory.ctypes, next(sizes), samples.ctypes, samples.ctypes, next(sizes), cells.ctypes, samples.ctypes
    stop = ctypes.byref(ctypes.c_int(0))
    assert compiler.load_library(source.lanes_source(program)).lanes_solve_many(*given, rows.ctypes, stop) == 0
    samples[:, addresses] = function(samples.T).full().T
    np.testing.assert_allclose(rows, samples[:, -rows.shape[1] :], rtol=1e-11, atol=1e-13)

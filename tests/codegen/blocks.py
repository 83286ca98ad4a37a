"""The operations of random blocks, and the comparison of printed blocks with CasADi."""

import ctypes
import operator

import casadi as ca
import numpy as np

from xacta.codegen import compiler
from xacta.symbolic.algebra import largest, smallest, total

UNARY = [
    *(
        ca.fabs,
        ca.sign,
        ca.sin,
        ca.cos,
        ca.tanh,
        ca.atan,
        ca.erf,
        ca.floor,
        ca.ceil,
        ca.asinh,
        ca.logic_not,
        operator.neg,
    ),
    *(lambda x: x * x, lambda x: 2 * x, lambda x: 1 / (1 + x * x), lambda x: ca.sqrt(1 + x * x)),
    *(lambda x: ca.log(1 + x * x), lambda x: ca.exp(-ca.fabs(x)), lambda x: (1 + ca.fabs(x)) ** 0.3),
    *(total, largest, smallest, ca.sum1, lambda x: x[0], lambda x: x[::-1]),
]
BINARY = [
    *(operator.add, operator.sub, operator.mul, operator.lt, operator.le, ca.fmin, ca.fmax, ca.atan2),
    *(lambda x, y: x / (2 + y * y) + 1 / (2 + y * y), lambda x, y: ca.if_else(x > y, x, 3 * y)),
    *(lambda x, y: ca.logic_and(x > 0, y > 0.3), lambda x, y: ca.logic_or(x > 0, y > 0.3)),
    *(lambda x, y: ca.if_else(x > 0, y, 0), lambda x, y: total(ca.vertcat(x, y, x * y))),
]


def with_padding(program, memory):
    """Each cell of padding repeats the one before it."""
    for address, cell in enumerate(program.memory.nonzeros()):
        if cell.name().startswith("padding"):
            memory[address] = memory[address - 1]
    return memory


def check_each_block(program, code, rng, width=4):
    entries = "".join(
        f"HOST_EXPORT int run_{x}(xacta_state *s) {{ return xacta_do_{x}(s); }}\n" for x in program.blocks
    )
    library = compiler.load_library(f"#define XACTA_WIDTH {width}\n{code}{entries}", flags=("-O0",))
    for name, block in program.blocks.items():
        function, addresses = program.compile(block)
        memory = with_padding(program, rng.uniform(0.1, 1, program.memory.numel() + 1))
        expected, values = memory.copy(), np.array(function(memory[:-1]).nonzeros())
        expected[addresses] = values[: len(addresses)]
        targets = [to for (to, _), taken in zip(block.jumps, values[len(addresses) :], strict=True) if taken]
        target = library[f"run_{name}"](ctypes.c_void_p(memory.ctypes.data))
        assert [*program.blocks, "stop"][target] == [*targets, block.otherwise][0]
        np.testing.assert_allclose(memory, with_padding(program, expected), rtol=1e-9, atol=1e-11, err_msg=name)

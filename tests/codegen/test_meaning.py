"""Every operation that we print has CasADi's meaning, also for NaN, infinities and signed zeros.

Each formula is compiled once in every form: for one value, in loops of each width, in compact loops, and in lanes.
"""

import ctypes
from itertools import product
from unittest import mock

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import xacta
from xacta import newton
from xacta.codegen import compiler, expressions, source
from xacta.codegen.compact import CompactStatements
from xacta.symbolic.algebra import largest, smallest, total
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.graph import Graph
from xacta.symbolic.program import Program

CABLES = 8
SPECIAL = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0]
UNARY = """sqrt fabs exp log log1p expm1 floor ceil erf sign logic_not
sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"""
BINARY = "plus minus times rdivide lt le eq ne logic_and logic_or fmin fmax power fmod remainder hypot copysign atan2"
FORMULAS = {name: lambda x, y, z, name=name: getattr(ca, name)(x) for name in UNARY.split()}
FORMULAS |= {name: lambda x, y, z, name=name: getattr(ca, name)(x, y) for name in BINARY.split()}
FORMULAS |= {
    "negative": lambda x, y, z: -x,
    "square": lambda x, y, z: x * x,
    "twice": lambda x, y, z: ca.SX.unary(ca.OP_TWICE, x),
    "inverse": lambda x, y, z: 1 / z,
    "shared inverse": lambda x, y, z: x / z,
    "constant power": lambda x, y, z: ca.constpow(x, 0.3),
    "if_else": ca.if_else,
    "if_else with 0": lambda x, y, z: ca.if_else(x, y, 0),
    "if_else of constants": lambda x, y, z: ca.if_else(x < y, np.nan, -np.inf),
    "if_else of sizes": lambda x, y, z: ca.if_else(x < y, ca.fabs(z), x > z),
    "sign of a condition": lambda x, y, z: ca.sign(x < y) - ca.logic_not(x < z),
    "clip": lambda x, y, z: ca.fmin(ca.fmax(x, y), z),
    "derated": lambda x, y, z: ca.fmin(ca.fmin(100, 100 * ca.sqrt(x)), 300),
}
for extreme in (ca.fmin, ca.fmax):
    FORMULAS[f"{extreme.__name__} of three"] = lambda x, y, z, f=extreme: f(x, f(z, y))
    FORMULAS[f"{extreme.__name__} of a condition"] = lambda x, y, z, f=extreme: f(f(y, z), x < y)
    FORMULAS[f"{extreme.__name__} of x and a sum with it"] = lambda x, y, z, f=extreme: f(ca.fabs(x), y * z - x)
    FORMULAS[f"{extreme.__name__} of a sum with y, and y"] = lambda x, y, z, f=extreme: f(x - y, y)
    for number in (0, 2, np.nan):
        FORMULAS[f"{extreme.__name__}(x, {number})"] = lambda x, y, z, f=extreme, c=number: f(x, c)
        FORMULAS[f"{extreme.__name__}({number}, y)"] = lambda x, y, z, f=extreme, c=number: f(c, y)
ACROSS_CABLES = {
    "total": lambda x, y, z: total(x),
    "smallest": lambda x, y, z: smallest(x),
    "largest": lambda x, y, z: largest(y),
    "smallest of more": lambda x, y, z: smallest(ca.vertcat(z, y, x[0] * x[1])),
    "largest of maxima": lambda x, y, z: ca.mmax(ca.fmax(x, z)),
}
NAMES = [*FORMULAS, *(name for name in FORMULAS for _ in range(CABLES)), *ACROSS_CABLES]


def may_tie(samples):
    """Where 0 may meet −0 in a minimum or maximum. C leaves open which wins, and so CasADi does too."""
    zero, minus_zero = (((samples == 0) & (np.signbit(samples) == sign)).any(axis=(1, 2)) for sign in (False, True))
    is_extreme = np.array([name.startswith(("fmin", "fmax", "clip", "smallest", "largest")) for name in NAMES])
    has_own_zero = np.array([any(word in name for word in ("0", "condition", "more", "sum")) for name in NAMES])
    return is_extreme & ((zero | minus_zero)[:, None] & has_own_zero | (zero & minus_zero)[:, None])


def build():
    """The formulas of x, y and z, first as scalars and then for each cable, each with a register for its values."""
    program = Program(Declaration(xacta.Problem(1, 1, 9, cables=CABLES), xacta.AC()), newton.PRECISIONS["double"])
    wides = [program.register(name, CABLES) for name in "xyz"]
    scalars = [program.register(f"one_{name}") for name in "xyz"]
    values = [formula(*given) for given in (scalars, wides) for formula in FORMULAS.values()]
    values += [formula(*wides) for formula in ACROSS_CABLES.values()]
    block = program.block("begin", "Every operation.")
    for k, value in enumerate(values):
        block.set(program.register(f"value_{k}", value.numel()), value)
    return program, program.addresses(ca.vertcat(*wides, *scalars))


@pytest.fixture(scope="module")
def printed():
    program, cells = build()
    function, addresses = program.compile(program.blocks["begin"])
    return program, cells, function, addresses


def in_loops(program, width):
    # The operations are under test here, and the compiler's optimiser only at the width that it meets in Python.
    flags = () if width == 8 else ("-O0",)
    library = compiler.load_library(f"#define XACTA_WIDTH {width}\n{source.host_source(program)}", flags=flags)

    def run(memories):
        for memory in memories:
            library.host_solve(ctypes.c_void_p(memory.ctypes.data))
        return memories

    return run


def in_compact_loops(program):
    """With no loops over the cables, their formulas are left to the loops over what repeats."""
    with mock.patch.multiple(source, Statements=CompactStatements, roll=lambda graph, *_: graph):
        assert "i < 8; ++i" in source.host_source(program)
        return in_loops(program, 1)


def in_lanes(program):
    """The lanes hand back the end of the memory, so that is widened to all of it."""
    size = program.memory.numel()
    code = source.lanes_source(program).replace(f"ROW = {program.declaration.layout.size},", f"ROW = {size},")
    library, cells = compiler.load_library(code, flags=("-O1",)), np.arange(size, dtype=np.intp)

    def run(memories):
        given, found = memories[:, :-1].copy(), np.empty((len(memories), size))
        samples, count, stop = ctypes.c_ssize_t(len(given)), ctypes.c_ssize_t(size), ctypes.byref(ctypes.c_int(0))
        data = given.ctypes
        assert library.lanes_solve_many(data, samples, data, data, count, cells.ctypes, data, found.ctypes, stop) == 0
        return found

    return run


@pytest.fixture(scope="module", params=[1, 2, 4, 8, "lanes", "compact"])
def check(request, printed):
    program, cells, function, addresses = printed
    forms = {"lanes": in_lanes, "compact": in_compact_loops}
    run = forms[request.param](program) if request.param in forms else in_loops(program, request.param)

    def check(samples):
        """Each sample is x, y and z for every cable. Those of the first cable are the scalars too."""
        memories = np.zeros((len(samples), program.memory.numel() + 1))
        memories[:, cells] = np.hstack([samples.reshape(len(samples), -1), samples[:, :, 0]])
        expected = function(memories[:, :-1].T).full().T
        found = run(memories)[:, addresses]
        with np.errstate(invalid="ignore"):
            same = np.isclose(found, expected, rtol=1e-14, atol=0, equal_nan=True)
        same &= (expected != 0) | (np.signbit(found) == np.signbit(expected)) | may_tie(samples)
        wrong = [(NAMES[k], samples[row].tolist(), found[row, k], expected[row, k]) for row, k in np.argwhere(~same)]
        assert not wrong[:1], {name for name, *_ in wrong}

    return check


def test_the_formulas_cover_all_that_is_printed(printed):
    program, _, function, addresses = printed
    assert {node.op for node in Graph.of(function, addresses.tolist()).nodes.values()} == expressions.PRINTABLE
    code = source.host_source(program)
    assert all(f"XACTA_{name}(" in code.partition("xacta_do_begin")[2] for name in ("LEAST", "GREATEST", "WIDE_POW"))


@pytest.mark.slow_except("1", "8", "lanes", "compact")
def test_every_triple_of_special_values(check):
    triples = np.array(list(product(SPECIAL, repeat=3)))
    check(np.repeat(triples[:, :, None], CABLES, axis=2))
    check(np.stack([np.roll(triples, 37 * cable, axis=0) for cable in range(CABLES)], axis=2))


def test_one_number_among_nans(check):
    samples = np.full((len(SPECIAL), CABLES, 3, CABLES), np.nan)
    for (k, value), cable in product(enumerate(SPECIAL), range(CABLES)):
        samples[k, cable, :, cable] = value
    check(samples.reshape(-1, 3, CABLES))


# Sixteenths add up exactly, in any order.
NUMBERS = st.one_of(st.sampled_from(SPECIAL), st.integers(-(2**20), 2**20).map(lambda count: count / 16))


@settings(max_examples=20)
@given(samples=arrays(float, (3, 3, CABLES), elements=NUMBERS))
def test_any_values(check, samples):
    check(samples)


class Derated(xacta.Constraint):
    """The root is NaN, which fmin ignores."""

    headroom: float = -1.0

    def margin(self, tension, W):
        return ca.fmin(ca.fmin(100, 100 * ca.sqrt(self.headroom)), 300) - ca.sum1(tension)


def test_a_nan_inside_a_minimum_does_not_lift_a_limit(ntnu, circle):
    solver = xacta.Solver(ntnu.problem([Derated()]))
    result = solver.solve(circle.W[0], circle.w[0])
    assert solver.compiled
    assert result.ok
    assert 99.9 < result.tension.sum() < 100

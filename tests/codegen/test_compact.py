"""The loops over what repeats compute what CasADi computes."""

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.codegen.blocks import BINARY, UNARY, check_each_block
from xacta import newton
from xacta.codegen import repeats, source
from xacta.codegen.compact import CompactStatements
from xacta.codegen.packed import packed_statements
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.program import Program


def shuffled_program(seed):
    """Random formulas of shuffled and repeated cells, which overwrite shuffled cells that they read."""
    rng = np.random.default_rng(seed)
    cables = (3, 8, 7)[seed % 3]
    program = Program(
        Declaration(xacta.Problem(2, 1, 9, cables=cables), xacta.ClosedForm()), newton.PRECISIONS["double"]
    )
    registers = [program.register(f"r{k}", rng.choice([cables, 5, 12])) for k in range(16)]
    pool = registers[:6]

    def take(size):
        values = pool[-min(rng.geometric(0.2), len(pool))]
        is_whole = values.numel() == size and rng.random() < 0.7
        return values if is_whole else values[rng.choice(values.numel(), size, size > values.numel()).tolist()]

    for _ in range(50):
        size, formulas = rng.choice([cables, 5, 12]), (UNARY, BINARY)[int(rng.random() < 0.7)]
        pool.append(ca.sin(rng.choice(formulas)(*(take(size) for _ in range(1 + (formulas is BINARY))))) + take(size))
    block = program.block("begin", "A random block.")
    for register in registers:
        block.set(register[rng.permutation(register.numel()).tolist()], take(register.numel()))
    return program


def source_by(printer, program, monkeypatch):
    """In double, where a fault cannot pass for rounding."""
    monkeypatch.setattr(source, "_printer", lambda program: printer)
    return source.host_source(program)


@pytest.mark.slow_except("0", "1")
@pytest.mark.parametrize("seed", range(6))
def test_random_formulas(monkeypatch, seed):
    program = shuffled_program(seed)
    code = source_by(CompactStatements, program, monkeypatch)
    assert "index0[i]" in code
    check_each_block(program, code, np.random.default_rng(seed), width=4 if seed % 3 else 1)


@pytest.mark.slow_except("0-1", "1-8", "4-2", "5-4")
@pytest.mark.parametrize(("seed", "width"), [(0, 1), (1, 8), (2, 8), (4, 2), (5, 4), (7, 1), (8, 2)])
def test_random_formulas_in_vectors(monkeypatch, seed, width):
    program = shuffled_program(seed)
    monkeypatch.setattr(repeats, "VECTOR_LOOP", 0)  # so that the shortest formulas count too
    code = source_by(packed_statements, program, monkeypatch)
    assert "= XACTA_GATHER(" in code
    check_each_block(program, code, np.random.default_rng(seed), width)


@pytest.mark.slow
@pytest.mark.parametrize(("printer", "loop"), [(CompactStatements, "i < 4"), (packed_statements, "XACTA_EACH(4)")])
def test_every_block_with_no_slip(monkeypatch, printer, loop):
    program = newton.build(Declaration(xacta.load_robot("ntnu-mobile").problem(), xacta.EAC()))
    code = source_by(printer, program, monkeypatch)
    assert loop in code  # over the four bases
    check_each_block(program, code, np.random.default_rng(0))

"""Flash and instructions on a Cortex-M4F."""

from types import SimpleNamespace

import pytest

import xacta
from tests.tools import need
from validation import cortex_m
from validation.cortex_m import instructions
from xacta.symbolic.program import STOP, Block


@pytest.mark.slow
def test_float_with_no_slip_fits_in_32_kb(tmp_path):
    need(*cortex_m.TOOLS)
    xacta.Distributor(xacta.load_robot("ntnu-mobile"), xacta.EAC(gamma=1e4)).export(tmp_path, precision="single")
    found = cortex_m.measure(tmp_path)
    assert found.passed, found.output
    assert found.solver_flash <= 32_000


@pytest.mark.slow
def test_double_fits_in_45_kb(ntnu, circle, tmp_path):
    need(*cortex_m.TOOLS)
    xacta.Distributor(ntnu, xacta.EAC(gamma=1e4)).export(tmp_path, trajectory=circle.trajectory)
    found = cortex_m.measure(tmp_path)
    assert found.passed, found.output
    assert found.solver_flash <= 45_000


@pytest.mark.slow
def test_the_bound_holds_for_every_step_and_is_not_idle(ntnu, circle, tmp_path):
    need(*cortex_m.TOOLS)
    counts = instructions.count(xacta.Distributor(ntnu, xacta.EAC(gamma=1e4)), circle.trajectory, tmp_path, stride=700)
    worst = counts.worst["loss"]
    assert worst.iterations > counts.median.iterations
    assert worst.instructions <= counts.overhead + worst.iterations * counts.iteration < 3 * worst.instructions


def test_the_costliest_paths_of_a_small_program():
    ways = {
        "begin": ["count"],
        "count": ["direction", "finish"],
        "direction": ["rank", "cheap", "dear", "finish"],
        "rank": ["direction"],
        "cheap": ["count"],
        "dear": ["count"],
        "finish": [STOP],
    }
    blocks = {name: Block(name, "", jumps=[(x, 1) for x in to[:-1]], otherwise=to[-1]) for name, to in ways.items()}
    cost = {"begin": 1, "count": 2, "direction": 10, "rank": 100, "cheap": 1000, "dear": 2000, "finish": 10_000}
    assert instructions.costliest_paths(SimpleNamespace(blocks=blocks), cost) == (2012, 1 + 2 + 10_000 + 110)

"""Every cell of the table in docs/methods.md."""

import re
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests.refinement import continuous_derivatives
from xacta.methods import BUNDLED

PAGE = (Path(__file__).parents[2] / "docs" / "methods.md").read_text()
TABLE = {name: cells for name, *cells in re.findall(r"^\| `(\w+)`" + r" \| ([\w ]+)" * 5 + r" \|$", PAGE, re.MULTILINE)}
PROBLEM = xacta.Problem(2, 5, 40, cables=4)
each_method = pytest.mark.parametrize("name", TABLE)


def solver(name, problem=PROBLEM):
    return xacta.Solver(problem, getattr(xacta, name)())


def near_the_boundary(depth, count=150):
    """Wrenches of tensions that lie `depth` N inside a corner on the workspace's boundary."""
    rng = np.random.default_rng(0)
    W = rng.normal(size=(count, 3, 6))
    side = np.sign(np.einsum("si,sij->sj", rng.normal(size=(count, 3)), W))
    return xacta.Problem(3, 5, 40, cables=6), W, np.einsum("sij,sj->si", W, 22.5 + side * (17.5 - depth))


def test_the_table_has_every_method():
    assert list(TABLE) == [method.__name__ for method in BUNDLED]


@pytest.mark.slow_except("EAC", "Laval", "*ClosedForm", "*Puncture", "NearestCorner", "MinNorm2", "Barycentre")
@each_method
def test_exact_inside(name):
    exact = {}
    for depth in (0.05, 1, 16):
        problem, W, w = near_the_boundary(depth, 12 if name in ("Dykstra", "Barycentre") else 150)
        exact[depth] = solver(name, problem).solve_many(W, w).status == xacta.Status.EXACT
    words = {0.05: "yes", 1: "except in a band", 16: "not everywhere"}
    assert next((words[depth] for depth in exact if exact[depth].all()), "no") == TABLE[name][0]


@pytest.mark.slow_except(
    "EAC", "Laval", "*ClosedForm", "*Puncture", "NearestCorner", "MinNorm*", "Barycentre", "Dykstra"
)
@each_method
def test_works_outside(name):
    problem, W, w = near_the_boundary(-2, 10)
    assert set(solver(name, problem).solve_many(W, w).ok) == {TABLE[name][1] == "yes"}


@pytest.mark.slow_except("EAC", "Laval", "*ClosedForm", "*Puncture", "NearestCorner", "MinNorm2")
@each_method
def test_smoothness(name):
    """On turning cables inside the workspace. Jumps are rare, so the seeds are of paths that have them."""
    rng = np.random.default_rng({"MullerPuncture": 11780, "Barycentre": 0}.get(name, 1917))
    (angle, turn), (start, end) = rng.uniform(-3, 3, (2, 4)), rng.uniform(6, 39, (2, 4))
    chosen = solver(name)

    def tensions(t):
        W = np.stack([trig(angle + 0.3 * turn * t[:, None]) for trig in (np.cos, np.sin)], axis=1)
        results = chosen.solve_many(W, np.einsum("sij,sj->si", W, start + (end - start) * t[:, None]), warm_start=True)
        assert (results.status <= xacta.Status.OUT_OF_LIMITS).all()
        return results.tension

    step = {"Laval": 1e-4, "MullerPuncture": 0.01}.get(name, 0.005)
    assert continuous_derivatives(tensions, 0, 1, step) == {"jumps": 0, "kinks": 1, "smooth": 3}[TABLE[name][2]]


@pytest.mark.slow_except("EAC", "Laval", "MinNorm2")
@each_method
def test_constraints(name):
    problem = xacta.Problem(2, 5, 40, [xacta.PowerLimit(max_power=60)], cables=4)
    if TABLE[name][3] == "yes":
        result = solver(name, problem).solve([[1, -1, 0, 0], [0, 0, 1, -1]], [1, 2], {"speed": -1})
        assert result.ok
        assert result.tension.sum() < 60
    else:
        with pytest.raises(xacta.XactaError, match="cannot honour"):
            solver(name, problem)


@each_method
def test_c_export(name, tmp_path):
    if TABLE[name][4] == "yes":
        assert tmp_path / "tda.c" in solver(name).export(tmp_path)
    else:
        with pytest.raises(xacta.XactaError, match="has no C"):
            solver(name).export(tmp_path)

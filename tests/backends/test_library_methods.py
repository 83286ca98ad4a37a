"""The comparison methods, against closed forms and independent solvers."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import xacta
from xacta import Status
from xacta.errors import InputError, UnsupportedError
from xacta.method import LibraryMethod

METHODS = ["MinNorm1", "MinNorm2", "MinNormInf", "MullerPuncture", "Barycentre", "Dykstra"]
SEEDS = st.integers(0, 2**32)


def solver(method, dof, cables, lower=5, upper=40, backend=None, **options):
    method = getattr(xacta, method)(**options)
    return xacta.Solver(xacta.Problem(dof, lower, upper, cables=cables), method, backend)


def feasible(seed, dof, cables):
    random = np.random.default_rng(seed)
    W = random.normal(size=(dof, cables))
    return W, W @ random.uniform(8, 37, cables)


def vertices(W, w):
    """The corners of the feasible set within [5, 40], by trying every choice of cables at their limits."""
    dof, cables = W.shape
    found = []
    for held in map(list, combinations(range(cables), cables - dof)):
        free = [cable for cable in range(cables) if cable not in held]
        for limits in product([5.0, 40.0], repeat=len(held)):
            tension = np.empty(cables)
            tension[held], tension[free] = limits, np.linalg.solve(W[:, free], w - W[:, held] @ limits)
            if tension.min() >= 5 and tension.max() <= 40:
                found.append(tension)
    return np.array(found)


def test_command_names():
    names = [getattr(xacta, name).command_name() for name in METHODS]
    assert names == ["min-norm-1", "min-norm-2", "min-norm-inf", "muller-puncture", "barycentre", "dykstra"]


@pytest.mark.parametrize("backend", ["library", "ipopt", "clarabel"])
@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("MinNorm1", [5, 5, 85 / 3]),
        ("MinNorm2", np.array([1, 2, 3]) * 100 / 14),
        ("MinNormInf", [100 / 6] * 3),
    ],
)
def test_minimum_norms_of_three_parallel_cables(method, expected, backend):
    result = solver(method, 1, 3, backend=backend).solve([[1, 2, 3]], [100])
    assert result.status == Status.EXACT
    assert result.tension == pytest.approx(expected, abs=1e-6)


@given(SEEDS)
def test_the_least_total_is_that_of_the_best_corner(seed):
    W, w = feasible(seed, 3, 5)
    assert solver("MinNorm1", 3, 5).solve(W, w).tension.sum() == pytest.approx(vertices(W, w).sum(axis=1).min())


@given(SEEDS)
def test_no_corner_lies_downhill_of_the_minimum_2_norm(seed):
    W, w = feasible(seed, 3, 6)
    result = solver("MinNorm2", 3, 6).solve(W, w)
    assert result.status == Status.EXACT
    assert ((vertices(W, w) - result.tension) @ result.tension).min() > -1e-7


@given(SEEDS)
def test_no_lower_cap_than_the_least_peak_is_feasible(seed):
    W, w = feasible(seed, 3, 6)
    peak = solver("MinNormInf", 3, 6).solve(W, w).tension.max()
    assert solver("MinNorm2", 3, 6, upper=peak + 1e-6).solve(W, w).ok
    assert solver("MinNorm2", 3, 6, upper=peak - 1e-6).solve(W, w).status == Status.INFEASIBLE


@given(SEEDS)
def test_dykstra_reaches_the_minimum_2_norm(seed):
    W, w = feasible(seed, 2, 5)
    result = solver("Dykstra", 2, 5).solve(W, w)
    assert result.status == Status.EXACT
    assert result.tension == pytest.approx(solver("MinNorm2", 2, 5).solve(W, w).tension, abs=1e-7)


def test_dykstra_projects_the_preferred_tensions():
    dykstra = solver("Dykstra", 1, 3, preferred=[50, 20, 10])
    assert dykstra.solve([[1, 1, 1]], [60]).tension == pytest.approx([40, 15, 5])
    assert dykstra.solve([[1, 1, 1]], [40], {"active": [0, 1, 1]}).tension == pytest.approx([0, 25, 15])


def test_dykstra_says_when_it_runs_out_of_iterations():
    early = xacta.Solver(xacta.Problem(1, 5, 40, cables=2), xacta.Dykstra(), max_iterations=3)
    assert early.solve([[1, -1]], [20]).status == Status.MAX_ITERATIONS


@pytest.mark.parametrize("redundancy", [1, 2, 3, 4])
def test_the_barycentre_of_a_simplex_is_the_mean_of_its_corners(redundancy):
    row = np.arange(1.0, redundancy + 2)
    result = solver("Barycentre", 1, len(row)).solve([row], [5 * row.sum() + 30])
    assert result.tension == pytest.approx(5 + 30 / row / len(row), abs=1e-9)


@given(SEEDS, st.sampled_from([2, 3]))
def test_the_barycentre_matches_a_delaunay_triangulation(seed, redundancy):
    W, w = feasible(seed, 3, 3 + redundancy)
    corners = vertices(W, w)
    flat = corners @ np.linalg.svd(W)[2][3:].T
    cells = Delaunay(flat).simplices
    volumes = abs(np.linalg.det(flat[cells[:, 1:]] - flat[cells[:, :1]]))
    expected = volumes @ corners[cells].mean(axis=1) / volumes.sum()
    assert solver("Barycentre", 3, 3 + redundancy).solve(W, w).tension == pytest.approx(expected, abs=1e-8)


def test_the_barycentre_refuses_what_it_cannot_do_exactly():
    with pytest.raises(UnsupportedError, match=r"at most 4 more cables .* got 11 cables for 6"):
        solver("Barycentre", 6, 11)


def test_mullers_puncture_stops_at_the_first_limit_or_at_the_minimum_norm():
    muller = solver("MullerPuncture", 1, 3)
    assert muller.solve([[1, 2, 3]], [100]).tension == pytest.approx(np.array([1, 2, 3]) * 100 / 14)
    # From the closed form (20, 25, 20) towards (5, −5, 5), cable 1 reaches 5 N after two thirds of the way.
    assert muller.solve([[1, -1, 1]], [15]).tension == pytest.approx([10, 5, 10])


@pytest.mark.parametrize("method", METHODS)
def test_edges_of_the_workspace(method):
    opposed = solver(method, 1, 2)
    assert opposed.solve([[1, -1]], [35 - 1e-7]).tension == pytest.approx([40, 5], abs=1e-6)
    for w in (35 + 1e-6, 1e300):
        result = opposed.solve([[1, -1]], [w])
        assert result.status == Status.INFEASIBLE
        assert ((result.tension >= 5) & (result.tension <= 40)).all()
    assert opposed.solve([[0, 0]], [1]).status == Status.INFEASIBLE
    assert opposed.solve([[1, np.nan]], [1]).status == Status.BAD_INPUT
    assert solver(method, 2, 2).solve([[2, 0], [0, 1]], [20, 30]).tension == pytest.approx([10, 30])


@pytest.mark.parametrize("method", METHODS)
def test_answers_scale_with_the_robot(method):
    W, w = feasible(1, 6, 8)
    large = solver(method, 6, 8, 5e5, 40e5).solve(W, w * 1e5)
    assert large.status == Status.EXACT
    assert large.tension / 1e5 == pytest.approx(solver(method, 6, 8).solve(W, w).tension, abs=1e-7)


def test_what_a_method_returns_is_verified():
    class Fixed(LibraryMethod):
        tensions: tuple = ()

        def distribute(self, W, w, lower, upper):
            return np.array(self.tensions, dtype=float)

    def solve(*tensions):
        return xacta.Solver(xacta.Problem(1, 5, 40, cables=2), Fixed(tensions=tensions)).solve([[1, -1]], [10])

    assert solve(20, 10).status == Status.EXACT
    for wrong in [(20.01, 10), (50, 40), (np.nan, 10)]:
        assert solve(*wrong).status == Status.NUMERICAL_ERROR
    with pytest.raises(InputError, match=r"Fixed.distribute must have shape \(2,\)"):
        solve(1, 2, 3)

"""The closed forms, the heuristics and Laval, against NumPy and SciPy."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import xacta
from xacta import Status

PROBLEM = xacta.Problem(6, 5, 40, cables=8)
SEEDS = st.integers(0, 2**32)
TOY = xacta.Problem(2, 10, 110, cables=3)  # the paper's motivating example


def sample(seed, reach):
    rng = np.random.default_rng(seed)
    W = rng.normal(size=(6, 8))
    return W, W @ (22.5 + reach * rng.uniform(-17.5, 17.5, 8))


def improved_closed_form(W, w):
    """The last iterate, and whether it is within the limits."""
    tension, free = np.full(8, 22.5), np.ones(8, dtype=bool)
    while True:
        tension[free] = 22.5
        tension[free] += np.linalg.pinv(W[:, free]) @ (w - W @ tension)
        violation = np.maximum(5 - tension, tension - 40)
        if violation.max() <= 0 or free.sum() == 6:
            return tension, violation.max() <= 0
        worst = violation.argmax()
        tension[worst], free[worst] = np.clip(tension[worst], 5, 40), False


@given(seed=SEEDS, reach=st.floats(0, 3))
def test_closed_form(seed, reach):
    W, w = sample(seed, reach)
    expected = 22.5 + np.linalg.pinv(W) @ (w - W.sum(axis=1) * 22.5)
    result = xacta.Solver(PROBLEM, xacta.ClosedForm()).solve(W, w)
    np.testing.assert_allclose(result.tension, expected, atol=1e-10)
    assert result.status == (Status.EXACT if np.abs(expected - 22.5).max() <= 17.5 else Status.OUT_OF_LIMITS)


@given(seed=SEEDS, reach=st.floats(1, 4))
def test_puncture(seed, reach):
    W, w = sample(seed, reach)
    last, within = improved_closed_form(W, w)
    result = xacta.Solver(PROBLEM, xacta.Puncture()).solve(W, w)
    np.testing.assert_allclose(
        result.tension, 22.5 + (last - 22.5) / max(1, np.abs(last - 22.5).max() / 17.5), atol=1e-8
    )
    assert result.status == (Status.EXACT if within else Status.APPROXIMATE)


@pytest.mark.slow_except("2-corners")
@pytest.mark.parametrize(("p", "average"), [(2, "corners"), (150, "corners"), (2, "projections")])
@given(seed=SEEDS)
def test_nearest_corner(p, average, seed):
    W, w = sample(seed, 4)
    last, within = improved_closed_form(W, w)
    corners = np.array(list(itertools.product([5.0, 40.0], repeat=8)))
    projections = corners + (w - corners @ W.T) @ np.linalg.pinv(W).T
    distance = np.linalg.norm(projections - corners, axis=1)
    mean = np.average(
        corners if average == "corners" else projections, axis=0, weights=(distance.min() / distance) ** p
    )
    result = xacta.Solver(PROBLEM, xacta.NearestCorner(p=p, average=average)).solve(W, w)
    np.testing.assert_allclose(result.tension, last if within else mean, atol=1e-8)
    assert result.ok == (within or np.abs(mean - 22.5).max() <= 17.5 + 1e-9)


def test_a_corner_on_the_plane_is_the_answer():
    W, corner = np.array([[-1 / 6, 1, 0], [0, 0, 1]]), np.array([10, 110, 10])
    result = xacta.Solver(TOY, xacta.NearestCorner()).solve(W, W @ corner)
    assert result.status == Status.EXACT
    np.testing.assert_allclose(result.tension, corner, atol=1e-12)


def test_fixing_the_only_cable_of_a_row_is_a_failure_not_an_answer():
    W, w = np.array([[0, 1, 0], [0, 0, 1]]), [120, 11]
    assert xacta.Solver(TOY, xacta.ImprovedClosedForm()).solve(W, w).status == Status.INFEASIBLE
    np.testing.assert_allclose(xacta.Solver(TOY, xacta.Puncture()).solve(W, w).tension, [60, 110, 60 - 49 * 50 / 60])


def test_nearest_corner_says_why_it_stops_at_16_cables():
    with pytest.raises(xacta.XactaError, match=r"2\^m corners.* 17 would be 131,072"):
        xacta.Solver(xacta.Problem(6, 1, 9, cables=17), xacta.NearestCorner())


@given(seed=SEEDS, reach=st.floats(0, 4), exponent=st.floats(0, 8), preferred=st.none() | st.floats(0, 50))
def test_laval_is_the_exact_bounded_least_squares(seed, reach, exponent, preferred):
    W, w = sample(seed, reach)
    slack, tension = 10**exponent * np.linspace(1, 3, 6), np.linspace(1, 2, 8)
    method = xacta.Laval(slack_weights=slack, tension_weights=tension, preferred=preferred)
    A = np.vstack([np.sqrt(slack)[:, None] * W, np.diag(np.sqrt(tension))])
    b = np.concatenate([np.sqrt(slack) * w, np.sqrt(tension) * (22.5 if preferred is None else preferred)])
    result = xacta.Solver(PROBLEM, method).solve(W, w)
    assert result.ok
    np.testing.assert_allclose(result.tension, lsq_linear(A, b, (5, 40), "bvls", tol=1e-15, max_iter=500).x, atol=1e-8)

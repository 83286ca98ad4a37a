"""Whatever comes in, the status is honest, the tensions are safe, and the next solve is unharmed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xacta
from tests.examples import COMPILED
from xacta import Status

pytestmark = pytest.mark.optimised


def changed(values, index, value):
    copy = values.copy()
    copy[index] = value
    return copy


HOSTILE = {
    "NaN in W": lambda W, w: (changed(W, (2, 3), np.nan), w),
    "infinity in w": lambda W, w: (W, changed(w, 1, np.inf)),
    "both infinities": lambda W, w: (W, changed(w, [0, 1], [np.inf, -np.inf])),
    "wrench 1e12": lambda W, w: (W, w * 1e12),
    "wrench 1e150": lambda W, w: (W, w * 1e150),
    "wrench 1e307": lambda W, w: (W, w * 1e307),
    "huge W": lambda W, w: (W * 1e200, w),
    "tiny W": lambda W, w: (W * 1e-200, w),
    "zero W": lambda W, w: (W * 0, w),
    "zero W and w": lambda W, w: (W * 0, w * 0),
    "zero row": lambda W, w: (changed(W, 0, 0), w),
    "repeated row": lambda W, w: (changed(W, 5, W[0]), w),
}


def assert_honest(result, W, w, method):
    assert np.isfinite(result.tension).all()
    if result.status != Status.OUT_OF_LIMITS:
        assert np.all((result.tension >= 5) & (result.tension <= 40))
    assert (result.status == Status.BAD_INPUT) == (not (np.isfinite(W).all() and np.isfinite(w).all()))
    if result.status == Status.EXACT:
        assert np.abs(W @ result.tension - w).max() <= 1e-9 * 40 * np.abs(W).max()
    assert result.status != Status.OUT_OF_LIMITS or not method.enforces_limits


@pytest.mark.parametrize("method", COMPILED, ids=repr)
@pytest.mark.parametrize("spoil", HOSTILE.values(), ids=HOSTILE)
def test_hostile_sample(ntnu, circle, method, spoil):
    solver = xacta.Solver(ntnu.problem(), method)
    for sample in (150, 700):
        expected = xacta.Solver(ntnu.problem(), method).solve(circle.W[sample + 1], circle.w[sample + 1])
        W, w = spoil(circle.W[sample], circle.w[sample])
        assert_honest(solver.solve(W, w), W, w, method)
        after = solver.solve(circle.W[sample + 1], circle.w[sample + 1])
        assert after.status == expected.status
        if after.status <= Status.OUT_OF_LIMITS:
            np.testing.assert_allclose(after.tension, expected.tension, atol=1e-8, rtol=0)


@settings(max_examples=300)
@given(exponents=st.lists(st.integers(-320, 307), min_size=3, max_size=3), method=st.sampled_from(COMPILED))
def test_any_magnitude(ntnu, circle, exponents, method):
    solver = xacta.Solver(ntnu.problem(), method)
    W = changed(circle.W[9], exponents[0] % 6, circle.W[9][exponents[0] % 6] * 10.0 ** exponents[1])
    w = changed(circle.w[9], exponents[0] % 5, 10.0 ** exponents[2])
    assert_honest(solver.solve(W, w), W, w, method)


def test_bad_input_holds_the_last_good_tensions_and_changes_nothing(ntnu, circle):
    solver, twin = xacta.Solver(ntnu.problem()), xacta.Solver(ntnu.problem())
    spoilt = circle.w[0] * np.nan
    np.testing.assert_array_equal(solver.solve(circle.W[0], spoilt).tension, 22.5)
    for W, w in zip(circle.W[:200], circle.w[:200], strict=True):
        good = solver.solve(W, w).tension
        np.testing.assert_array_equal(good, twin.solve(W, w).tension)
        np.testing.assert_array_equal(solver.solve(W, spoilt).tension, good)
    assert solver.solve(W, w, {"gamma": np.nan}).status == Status.BAD_INPUT


def test_a_huge_wrench_gets_the_corner_that_pulls_hardest_along_it(ntnu, circle):
    W, w = circle.W[300], circle.w[300] * 1e12
    result = xacta.Solver(ntnu.problem()).solve(W, w)
    assert (result.status, result.mu) == (Status.APPROXIMATE, 1)
    np.testing.assert_allclose(result.tension, np.where(W.T @ w > 0, 40, 5), atol=1e-9)


@pytest.mark.parametrize("warm", [False, True])
def test_rank_deficiency_sets_mu_to_one(ntnu, circle, warm):
    W = changed(circle.W[700], 5, circle.W[700][0] - 2 * circle.W[700][3])
    w = W @ np.linspace(15, 30, 8)
    solver, centre = xacta.Solver(ntnu.problem()), xacta.Solver(ntnu.problem(), xacta.AC())
    for each in (solver, centre) * warm:
        each.solve(circle.W[700], circle.w[700])
    result = solver.solve(W, w)
    assert (result.status, result.mu) == (Status.APPROXIMATE, 1)
    np.testing.assert_allclose(
        result.tension, xacta.Solver(ntnu.problem(), backend="clarabel").solve(W, w).tension, atol=1e-5
    )
    assert centre.solve(W, w).status == Status.EXACT
    assert centre.solve(W, changed(w, 5, w[5] + 1e-3)).status == Status.INFEASIBLE


@pytest.mark.parametrize("method", [xacta.EAC(), xacta.NTNU(), xacta.Laval()], ids=repr)
@pytest.mark.parametrize("cap", [1, 2, 3])
def test_the_iteration_cap_is_safe_and_the_next_call_goes_on(ntnu, circle, method, cap):
    W, w = circle.W[170], 3 * circle.w[170]
    solver = xacta.Solver(ntnu.problem(), method, max_iterations=cap)
    results = solver.solve_many(np.tile(W, (60, 1, 1)), np.tile(w, (60, 1)), warm_start=True)
    assert results.status[0] == Status.MAX_ITERATIONS
    assert results.iterations.max() == cap
    assert np.all((results.tension >= 5) & (results.tension <= 40))
    expected = xacta.Solver(ntnu.problem(), method).solve(W, w).tension
    assert np.abs(results.tension[results.ok] - expected).max(initial=0) < 1e-7
    assert results.ok[-1] or (cap == 1 and isinstance(method, xacta.EAC))  # two stages take two iterations

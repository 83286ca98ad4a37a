"""Cholesky's method, its corrections and the tangent save time, and cost no accuracy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from validation import convergence, random_problems


def tensions_at(pull, half):
    """The τ in (0, 2 half) with 1/τ − 1/(2 half − τ) = pull."""
    return half - half * (half * pull) / (1 + np.hypot(1, half * pull))


@pytest.mark.parametrize("method", [xacta.AC(), xacta.EAC(delta=1e-3)], ids=repr)
@given(seed=st.integers(0, 2**32), scale=st.floats(0, 6), jump=st.floats(-5, -2))
def test_a_small_jump_takes_one_iteration(method, seed, scale, jump):
    """Each wrench is built backwards from its multipliers."""
    rng, half = np.random.default_rng(seed), 10**scale
    W = rng.normal(size=(6, 8))
    multiplier = rng.normal(size=6) + 10**jump * rng.uniform(-1, 1, (2, 6))
    expected = tensions_at(multiplier @ W / half, half)
    solver = xacta.Solver(xacta.Problem(6, 0, 2 * half, cables=8), method)
    results = solver.solve_many([W, W], expected @ W.T, warm_start=True)
    assert (results.status == xacta.Status.EXACT).all()
    assert results.iterations[1] == 1
    np.testing.assert_allclose(results.tension, expected, atol=2e-10 * half, rtol=0)


@pytest.mark.parametrize(
    ("flatness", "rows"), [(1e-2, 1), (1e-3, 1), (1e-4, 1), (1e-6, 1), (1e-8, 1), (1e-2, 2), (3e-2, 3), (0.1, 5)]
)
def test_nearly_dependent_rows_stay_exact(flatness, rows):
    """With several such rows in a chain, W is far flatter than any of its pivots shows."""
    rng = np.random.default_rng(0)
    sound = rng.normal(size=(200, 1, 6, 8)).repeat(3, axis=1)
    multiplier = rng.normal(size=(200, 1, 6)) + 0.02 * rng.normal(size=(200, 3, 6))
    expected = tensions_at(np.einsum("ski,skij->skj", multiplier, sound) / 20, 20).reshape(-1, 8)
    W = sound.reshape(-1, 6, 8)
    W[:, 1 : rows + 1] = W[:, :rows] + flatness * W[:, 1 : rows + 1]  # the same row space, so the same answers
    solver = xacta.Solver(xacta.Problem(6, 0, 40, cables=8))
    results = solver.solve_many(W, np.einsum("sij,sj->si", W, expected), warm_start=True)
    assert (results.status == xacta.Status.EXACT).all()
    np.testing.assert_allclose(results.tension, expected, atol=4e-9 + 1e-12 / flatness**rows, rtol=0)


def test_a_noisy_wrench_across_the_boundary(ntnu, circle):
    w, method = circle.w + 0.01 * np.random.default_rng(0).normal(size=circle.w.shape), xacta.EAC(gamma=1e4)
    ours = xacta.Solver(ntnu.problem(), method).solve_many(circle.W, w, warm_start=True)
    theirs = xacta.Solver(ntnu.problem(), method, "clarabel").solve_many(circle.W[::50], w[::50])
    assert 0.2 < (theirs.mu > 0).mean() < 0.8
    assert ours.iterations.mean() < 1.8  # 2.4 without the tangent
    np.testing.assert_allclose(ours.tension[::50], theirs.tension, atol=1e-9 * 35, rtol=0)


@given(seed=st.integers(0, 2**32))
def test_a_tangent_that_has_gone_stale_changes_no_answer(ntnu, circle, seed):
    """On a noisy path, the pose jumps, cables go and come back, and the limits move."""
    rng = np.random.default_rng(seed)
    samples = (rng.integers(len(circle.W) - 5, size=(20, 1)) + np.arange(5)).ravel()
    W, w = circle.W[samples], circle.w[samples] + 10 ** rng.uniform(-4, -1) * rng.normal(size=(100, 6))
    changes = {"active": rng.random((25, 8)) > 0.05, "upper": rng.choice([30.0, 40.0], (25, 1)).repeat(8, axis=1)}
    changes = {name: values.repeat(4, axis=0) for name, values in changes.items()}
    solver = xacta.Solver(ntnu.problem(), xacta.EAC(gamma=1e4))
    warm, cold = (solver.solve_many(W, w, changes, warm_start=each) for each in (True, False))
    assert warm.ok.all()
    np.testing.assert_array_equal(warm.status, cold.status)
    np.testing.assert_allclose(warm.tension, cold.tension, atol=1e-9 * 35, rtol=0)


@pytest.mark.slow_except("ipanema")
@pytest.mark.parametrize("name", ["ipanema", "ntnu-mobile"])
def test_grid_poses_and_lost_cables(name):
    batch = random_problems.on_grid(xacta.load_robot(name), 3, 0.1)
    assert set(batch.kind) == {"intact", "lost cables"}
    assert convergence.Survey.of([batch], xacta.EAC()).passed
    assert convergence.against_clarabel(batch, xacta.EAC(), 5).max() < 1e-9

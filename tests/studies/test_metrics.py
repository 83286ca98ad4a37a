"""Smoothness, the Pareto front and the margin, against closed forms and brute force."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import null_space

import xacta
from xacta.engine.margin import limit_margin
from xacta.studies.metrics.measure import high_frequency_share, largest_rate
from xacta.studies.tune.pareto import pareto_front

T = np.linspace(0, 4, 4001)
seeds = st.integers(0, 2**32 - 1)


def tones(t):
    """Power 9/2 at 2 Hz on one cable and 1/2 at 30 Hz on the other: a tenth is above 10 Hz."""
    return np.column_stack([20 + 3 * np.cos(4 * np.pi * t), 50 + np.cos(60 * np.pi * t)])


def test_share_of_two_tones():
    assert high_frequency_share(T, tones(T), 10) == pytest.approx(0.1, rel=1e-3)
    assert high_frequency_share(T, tones(T), 1) == pytest.approx(1, rel=1e-3)
    assert high_frequency_share(T, tones(T), 40) < 1e-4


def test_share_on_uneven_samples():
    t = 4 * np.linspace(0, 1, 20001) ** 1.5
    assert high_frequency_share(t, tones(t), 10) == pytest.approx(0.1, rel=1e-2)


def test_ends_that_do_not_meet_leak_nothing():
    assert high_frequency_share(T, np.cos(np.pi * T / 4)[:, None], 10) < 1e-9


def test_share_of_constant_and_of_slowly_sampled_tensions():
    assert high_frequency_share(T, 7 + 1e-14 * tones(T), 10) == 0
    assert np.isnan(high_frequency_share(T[::100], tones(T[::100]), 10))
    assert np.isnan(high_frequency_share(T[:1], tones(T[:1]), 10))


@given(seeds, st.integers(50, 400))
def test_share_is_that_of_the_mirrored_periodogram(seed, count):
    tension = np.random.default_rng(seed).normal(size=(count, 3)).cumsum(axis=0)
    frequency, power = signal.periodogram(np.vstack([tension, tension[::-1]]), 1000, axis=0)
    expected = power[frequency > 33.317].sum() / power.sum()
    assert high_frequency_share(T[:count], 100 + 5 * tension, 33.317) == pytest.approx(expected, rel=1e-9)


def test_the_step_of_a_lost_cable_does_not_count():
    stepped = tones(T) + 100 * (T >= 2)[:, None]
    assert high_frequency_share(T, stepped, 10, [2000]) == pytest.approx(0.1, rel=2e-3)
    assert largest_rate(T, stepped, [2000]) == pytest.approx(60 * np.pi, rel=1e-2)
    assert largest_rate(T, stepped) == pytest.approx(1e5, rel=1e-2)


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 3, 4, np.nan])] * 2), min_size=1, max_size=15))
def test_front_is_the_undominated_points(points):
    known = {point for point in points if not np.isnan(point).any()}
    best = [p for p in known if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in known)]
    assert [points[k] for k in pareto_front(*np.array(points, dtype=float).T)] == sorted(best)


def margin_from_facets(W, w, lower, upper):
    """The wrenches within reach form a zonotope, each facet of which n − 1 columns span."""
    half, offset = (upper - lower) / 2, w - W @ (lower + upper) / 2
    margins = [half.min()]
    for columns in combinations(range(W.shape[1]), len(W) - 1):
        normal = null_space(W[:, columns].T)[:, 0]
        spread = np.abs(normal @ W)
        margins.append((spread @ half - abs(normal @ offset)) / spread.sum())
    return min(margins)


@given(seeds, st.integers(2, 4), st.integers(0, 3), st.sampled_from([1e-2, 1, 1e5]))
def test_margin_agrees_with_the_facets_of_the_wrench_set(seed, dof, spare, scale):
    random = np.random.default_rng(seed)
    W = random.normal(size=(3, dof, dof + spare))
    lower, upper = scale * random.uniform(0, 5, dof + spare), scale * random.uniform(20, 40, dof + spare)
    w = W @ (scale * random.uniform(-5, 45, dof + spare))
    expected = [margin_from_facets(*sample, lower, upper) for sample in zip(W, w, strict=True)]
    assert limit_margin(W, w, lower, upper) == pytest.approx(expected, abs=1e-7 * scale)


def test_margin_without_full_rank_or_finite_input():
    W = np.tile([[1.0, -1], [0, 0]], (3, 1, 1))
    margin = limit_margin(W, np.array([[4.0, 0], [4, 1], [np.nan, 0]]), np.zeros(2), np.full(2, 10.0))
    np.testing.assert_allclose(margin, [3, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("name", "worst", "digits"), [("circle-inside", 1.8, 1), ("circle-outside", -0.30, 2), ("base", -4.2, 1)]
)
def test_worst_margins_of_the_papers_trajectories(name, worst, digits):
    robot = xacta.load_robot("ntnu")
    samples = robot.along(xacta.load_trajectory(name, rate=200))
    assert round(limit_margin(samples.W, samples.w, robot.lower, robot.upper).min(), digits) == worst

"""The generated solver against answers from elsewhere."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests import reference
from validation import convergence, random_problems

pytestmark = pytest.mark.optimised
CASES = [
    *reference.cases("solved", "EAC", "RAC", "NTNU"),
    *reference.cases("solved", "EAC", constrained=True),
    *reference.cases("peers", "NTNU", "ImprovedClosedForm"),
]


def test_every_reference_line_is_a_case():
    assert len(CASES) == len(reference.lines("solved")) + len(reference.lines("peers")) == 269


@pytest.mark.slow_except(
    "circle-*", "relaxed-*", "ntnu-*", "switch-*", "CoGiRo-[0-9]*", "IPAnema*", "CAROCA-*", "no-slip-*", "caspr-*"
)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.id)
def test_cold_start_meets_the_reference(case):
    result = xacta.Solver(case.problem, case.method).solve(case.W, case.w)
    if case.tension is None:
        assert result.status == xacta.Status.INFEASIBLE
        return
    assert reference.miss(case, result.tension) < 1e-7
    within = np.all((case.problem.lower <= case.tension) & (case.tension <= case.problem.upper))
    assert result.ok if within or case.method.enforces_limits else result.status == xacta.Status.OUT_OF_LIMITS
    if case.mu is not None:
        assert result.mu == pytest.approx(case.mu, rel=1e-5, abs=1e-15)
        assert (result.status == xacta.Status.EXACT) == (case.mu == 0)


@pytest.mark.slow_except("(2, 3)-EAC()", "(6, 8)-*")
@pytest.mark.parametrize("method", [xacta.EAC(), xacta.NTNU()], ids=repr)
@pytest.mark.parametrize("size", [(2, 3), (3, 3), (6, 8), (6, 24)], ids=str)
def test_random_problems_converge(size, method):
    assert convergence.Survey.of([random_problems.unconstrained(1, *size, 1500)], method).passed


@pytest.mark.slow_except("*3]])-EAC()")
@pytest.mark.parametrize("method", [xacta.EAC(), xacta.NTNU()], ids=repr)
@pytest.mark.parametrize("bases", convergence.BASES[:3], ids=str)
def test_random_problems_on_friction_converge(bases, method):
    batch = random_problems.no_slip(1, *bases, 1500)
    middle = (batch.parameters["lower"] + batch.parameters["upper"]) / 2
    assert convergence._slips(batch, middle).mean() > 0.2
    assert set(batch.kind) == {"ordinary", "no sideways load", "lift-off"}
    assert convergence.Survey.of([batch], method).passed


@pytest.mark.slow_except("NTNU(b=*")
@pytest.mark.parametrize(
    "method", [xacta.EAC(k2=4, k3=4), xacta.NTNU(p=1.1), xacta.NTNU(p=3), xacta.NTNU(b=1e6, epsilon=1e-6)], ids=repr
)
def test_hard_tunings_converge(method):
    assert convergence.Survey.of([random_problems.unconstrained(2, 6, 8, 1500)], method).passed


@pytest.mark.slow_except("False")
@pytest.mark.parametrize("friction", [False, True])
def test_twin_cables_share_their_load_on_the_largest_robots(friction):
    """Equal columns and equal limits: by symmetry the tensions are equal, though only the barrier says so."""
    batch = (
        random_problems.no_slip(3, *convergence.BASES[1], 1500)
        if friction
        else random_problems.unconstrained(3, 6, 8, 1500)
    )
    twins = batch.kind == "no sideways load" if friction else np.full(1500, True)
    for values in (batch.W, batch.parameters["lower"], batch.parameters["upper"]):
        values[..., 1] = values[..., 0]
    results = xacta.Solver(batch.problem).solve_many(batch.W, batch.w, batch.parameters, warm_start=True)
    twins &= results.status != xacta.Status.INFEASIBLE
    assert twins.sum() > 300
    assert results.ok[twins].all()
    assert (np.abs(results.tension[:, 0] - results.tension[:, 1]) / batch.parameters["upper"][:, 0])[twins].max() < 1e-8


def test_a_slack_cost_with_no_curvature_at_zero(ntnu, circle):
    class Quartic(xacta.BarrierMethod):
        def slack_cost(self, error):
            return 100 * ca.sum1(error**4)

    assert xacta.check(ntnu.problem(), Quartic(), circle.W[::350], circle.w[::350], backends=["newton", "ipopt"]).passed


def test_rank_deficient_problems_converge_at_every_scale():
    batch = random_problems.unconstrained(4, 6, 8, 1500)
    batch.W[:, 5] = 0.3 * batch.W[:, 0] + 0.9 * batch.W[:, 1]
    results = xacta.Solver(batch.problem).solve_many(batch.W, batch.w, batch.parameters, warm_start=False)
    assert results.ok.all()
    assert (results.mu == 1).all()


@given(seed=st.integers(0, 2**32), scale=st.floats(0, 6))
def test_problem_built_backwards_from_its_answer(seed, scale):
    """Pick λ; the analytic centre's condition c₁/(τ − l) − c₂/(u − τ) = Wᵀλ is then a quadratic in each τ."""
    rng, half = np.random.default_rng(seed), 10**scale
    W, (low, high) = rng.normal(size=(6, 8)), rng.uniform(0.2, 5, (2, 8))
    pull = W.T @ rng.normal(size=6) / half
    b = 2 * half * pull + low + high
    expected = 4 * half * low / (b + np.sqrt(b * b - 8 * half * low * pull))
    solver = xacta.Solver(xacta.Problem(6, 0, 2 * half, cables=8), xacta.AC(lower_weight=low, upper_weight=high))
    result = solver.solve(W, W @ expected)
    assert result.status == xacta.Status.EXACT
    np.testing.assert_allclose(result.tension, expected, atol=1e-8 * half)


@given(seed=st.integers(0, 2**32))
def test_outside_answer_built_backwards(seed):
    """The same with a wrench error e = λ / (2 (γ + η) weights²), so far outside that μ = 1."""
    rng = np.random.default_rng(seed)
    W, weights, error = rng.normal(size=(6, 8)), rng.uniform(0.5, 2, 6), rng.normal(size=6) * 1e3
    pull = W.T @ (2 * (500 + 1e-5) * weights**2 * error)
    expected = 120 - 100 * pull / (1 + np.hypot(1, 100 * pull)) * 100
    solver = xacta.Solver(xacta.Problem(6, 20, 220, cables=8), xacta.EAC(wrench_weights=weights))
    result = solver.solve(W, W @ expected - error)
    assert (result.status, result.mu) == (xacta.Status.APPROXIMATE, 1)
    np.testing.assert_allclose(result.tension, expected, atol=1e-7, rtol=0)


@pytest.mark.parametrize("method", [xacta.EAC(gamma=1e4), xacta.NTNU(), xacta.Laval()], ids=repr)
@pytest.mark.parametrize("noise", [0, 0.05])
def test_warm_and_cold_starts_agree(ntnu, circle, method, noise):
    w = circle.w + noise * np.random.default_rng(0).normal(size=circle.w.shape)
    solver = xacta.Solver(ntnu.problem(), method)
    warm, cold = (solver.solve_many(circle.W, w, warm_start=each) for each in (True, False))
    np.testing.assert_allclose(warm.tension, cold.tension, atol=1e-7, rtol=0)
    np.testing.assert_array_equal(warm.status, cold.status)
    assert warm.iterations.mean() < (1 if noise else 0.6) * cold.iterations.mean()


@pytest.mark.slow
def test_wrench_error_is_rounding_where_mu_is_zero(ntnu):
    samples = ntnu.along(xacta.load_trajectory("base"))
    for warm in (True, False):
        results = xacta.Solver(ntnu.problem()).solve_many(samples.W, samples.w, warm_start=warm)
        error = np.einsum("sij,sj->si", samples.W, results.tension) - samples.w
        assert 0.7 < (results.mu == 0).mean() < 0.9
        assert np.abs(error[results.mu == 0]).max() < 1e-13
        np.testing.assert_allclose(results.wrench_error, error, atol=1e-13, rtol=0)

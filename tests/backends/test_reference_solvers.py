"""The `ipopt` and `clarabel` back ends, against reference data and closed forms."""

from functools import cache

import casadi as ca
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, lsq_linear

import xacta
from tests.reference import cases, miss
from xacta import Status
from xacta.errors import InputError, UnsupportedError

CASES = [
    *cases("solved", "EAC", "RAC", "NTNU"),
    *cases("solved", "EAC", constrained=True),
    *cases("peers", "NTNU"),
]
W = np.array([[1.0, -0.6, -0.5, 0.3], [0.0, 0.8, -0.85, 0.95]])
INSIDE, OUTSIDE = np.array([3.0, 15.0]), np.array([90.0, 20.0])


@pytest.fixture(params=["ipopt", "clarabel"])
def backend(request):
    return request.param


def planar(*constraints):
    return xacta.Problem(2, 5, 40, constraints, cables=4)


class Total(xacta.Constraint):
    """The sum of some tensions stays below `most`, or above it with `sign=-1`."""

    cables: tuple = (0, 1, 2, 3)
    most: float = 60.0
    sign: float = 1.0

    def margin(self, tension, W):
        return self.sign * (self.most - ca.sum1(tension[list(self.cables)]))

    def twin(self, tension, W):
        return self.sign * (self.most - cp.sum(tension[list(self.cables)]))


class Ball(xacta.Constraint):
    radius: float = 30.0

    def margin(self, tension, W):
        return self.radius**2 - ca.sumsqr(tension)

    def twin(self, tension, W):
        return self.radius**2 - cp.sum_squares(tension)


class Frugal(xacta.BarrierMethod):
    price: float = 0.05

    def objective(self, tension, lower, upper):
        return self.price * ca.sumsqr(tension - lower)

    def slack_cost(self, error):
        return 10 * ca.sumsqr(error)

    def twin(self, tension, error, lower, upper):
        return self.price * cp.sum_squares(tension - lower) + 10 * cp.sum_squares(error)


@pytest.mark.slow_except("*-circle-*", "*-relaxed", "*-switch", "*-CoGiRo*", "ipopt-no-slip", "clarabel-slip-only")
@pytest.mark.parametrize("group", sorted({case.group for case in CASES}))
def test_reference_data(backend, group):
    solvers = {}
    for case in (case for case in CASES if case.group == group):
        kind = repr(case.method), repr(case.problem.constraints), case.W.shape
        solver = solvers[kind] = solvers.get(kind) or xacta.Solver(case.problem, case.method, backend)
        result = solver.solve(case.W, case.w, {"lower": case.problem.lower, "upper": case.problem.upper})
        assert result.ok or (result.status == Status.OUT_OF_LIMITS and group == "relaxed"), case.id
        assert miss(case, result.tension) < 1e-7, case.id
        assert result.mu == pytest.approx(case.mu or 0, abs=1e-6), case.id


def test_weighted_analytic_centre_of_two_opposed_cables(backend):
    method = xacta.AC(lower_weight=[1, 3], upper_weight=[0.5, 2])
    result = xacta.Solver(xacta.Problem(1, [0, 2], [30, 50]), method, backend).solve([[1, -1]], [-7])
    first = brentq(lambda a: 1 / a - 0.5 / (30 - a) + 3 / (a + 5) - 2 / (43 - a), 1e-9, 30 - 1e-9, xtol=1e-13)
    assert result.status == Status.EXACT
    assert result.tension == pytest.approx([first, first + 7], abs=1e-7)


@pytest.mark.parametrize("method", [xacta.AC(), xacta.NTNU(slack=False), xacta.MinNorm1()], ids=repr)
def test_exact_methods_are_infeasible_just_outside_the_workspace(backend, method):
    solver = xacta.Solver(xacta.Problem(1, 5, 40, cables=2), method, backend)
    assert solver.solve([[1, -1]], [35 - 1e-5]).status == Status.EXACT
    outside = solver.solve([[1, -1]], [35 + 1e-5])
    assert outside.status == Status.INFEASIBLE
    assert ((outside.tension >= 5) & (outside.tension <= 40)).all()


def test_second_stage_of_eac_with_every_scale_and_weight(backend):
    """With one cable, the first stage is τ = w, and the second is a root in one unknown."""
    method = xacta.EAC(delta=0.3, gamma=7, eta=0.2, k3=3, force_scale=4, wrench_weights=1.5, upper_weight=2)
    result = xacta.Solver(xacta.Problem(1, [5], [40]), method, backend).solve([[1]], [41])
    mu = np.tanh((0.3 + 1 / 4) ** 4)
    stiffness = 2 * (7 + 0.2 / mu**2) * (1.5 / 4) ** 2
    expected = brentq(lambda t: 2 / (40 - t) - 1 / (t - 5) + stiffness * (t - 41), 6, 40 - 1e-9, xtol=1e-13)
    assert result.mu == pytest.approx(mu, rel=1e-9)
    assert result.tension[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("p", [1.2, 2, np.e, 4])
def test_ntnu_for_any_order(backend, p):
    method = xacta.NTNU(p=p, slack=False, preferred=12)
    result = xacta.Solver(xacta.Problem(1, 5, 40, cables=2), method, backend).solve([[1, -1]], [-7])

    def slope(t):
        offset = 2 * (t - 12) / 35
        return p * np.sign(offset) * abs(offset) ** (p - 1) * 2 / 35 - 0.1 / (t - 5) + 0.1 / (40 - t)

    first = brentq(lambda t: slope(t) + slope(t + 7), 5 + 1e-9, 33 - 1e-9, xtol=1e-13)
    assert result.tension == pytest.approx([first, first + 7], abs=1e-5)


@pytest.mark.parametrize("w", [INSIDE, OUTSIDE])
def test_laval_is_bounded_least_squares(backend, w):
    slack, weights, preferred = np.array([1e4, 3e2]), np.array([1, 2, 3, 0.5]), np.array([6, 10, 30, 8.0])
    method = xacta.Laval(slack_weights=slack, tension_weights=weights, preferred=preferred)
    roots = np.sqrt(np.concatenate([slack, weights]))
    rows, targets = roots[:, None] * np.vstack([W, np.eye(4)]), roots * np.concatenate([w, preferred])
    result = xacta.Solver(planar(), method, backend).solve(W, w)
    assert result.ok
    assert result.tension == pytest.approx(lsq_linear(rows, targets, (5, 40), "bvls", 1e-14).x, abs=1e-6)


@pytest.mark.parametrize("method", ["EAC", "RAC", "NTNU", "Laval", "MinNormInf"])
def test_a_cable_that_is_off_leaves_the_smaller_robot(backend, method):
    method = getattr(xacta, method)()
    full = xacta.Solver(xacta.Problem(2, [5, 5, 5, 90], [40, 40, 40, 90.1]), method, backend)
    full.set(active=[1, 1, 1, 0])
    smaller = xacta.Solver(xacta.Problem(2, 5, 40, cables=3), method, backend)
    for w in (INSIDE, OUTSIDE):
        result, expected = full.solve(W, w), smaller.solve(W[:, :3], w)
        assert result.status == expected.status <= Status.INFEASIBLE
        assert result.tension == pytest.approx([*expected.tension, 0], abs=1e-6)
    assert full.solve(W, INSIDE, {"active": 0}).tension.tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("method", ["EAC", "AC", "RAC", "NTNU", "Laval", "MinNorm2"])
def test_hostile_samples_get_an_honest_status_and_leave_no_trace(backend, method, capfd):
    solver = xacta.Solver(planar(), getattr(xacta, method)(), backend)
    before = solver.solve(W, INSIDE)
    for broken in (np.nan, np.inf):
        for result in (solver.solve(W, [broken, 0]), solver.solve(W * [1, broken, 1, 1], INSIDE)):
            assert result.status == Status.BAD_INPUT
            assert result.tension.tolist() == before.tension.tolist()
    for matrix, w in [(W, [1e12, 0]), (W, [1e300, -1e300]), (W * 1e300, INSIDE), (W * 1e-300, INSIDE)]:
        result = solver.solve(matrix, w)
        assert result.status != Status.EXACT or abs(matrix).max() > 1e100
        assert result.status == Status.OUT_OF_LIMITS or ((result.tension >= 5) & (result.tension <= 40)).all()
        if result.ok and w[0] == 1e12:
            assert result.tension == pytest.approx([40, 5, 5, 40], abs=1e-5)
    assert solver.solve(W, INSIDE).tension.tolist() == before.tension.tolist()
    assert capfd.readouterr() == ("", "")


def test_without_full_rank(backend):
    flat = np.array([[1.0, -1, 1, -1], [2, -2, 2, -2]])
    eac, ac = (xacta.Solver(planar(), method, backend) for method in (xacta.EAC(), xacta.AC()))
    for matrix, w in [(flat, [4, -2]), (0 * flat, [1, 2])]:  # no tensions bring these wrenches any nearer
        result = eac.solve(matrix, w)
        assert (result.status, result.mu) == (Status.APPROXIMATE, 1)
        assert result.tension == pytest.approx([22.5] * 4, abs=1e-6)
        assert ac.solve(matrix, w).status == Status.INFEASIBLE
    reachable = ac.solve(flat, [4, 8])
    assert reachable.status == Status.EXACT
    assert reachable.tension == pytest.approx([23.5, 21.5, 23.5, 21.5], abs=1e-6)


def test_a_solve_that_is_stopped_early_is_not_ok(backend):
    result = xacta.Solver(planar(), xacta.EAC(), backend, max_iterations=3).solve(W, OUTSIDE)
    assert result.status == Status.MAX_ITERATIONS
    assert ((result.tension >= 5) & (result.tension <= 40)).all()


def test_what_a_sloppy_library_calls_solved_is_not_passed_on(backend, monkeypatch):
    from xacta.backends.clarabel import pieces as conic
    from xacta.backends.ipopt import nlp

    right = xacta.Solver(planar(), xacta.EAC()).solve(W, [30, 15])
    sloppy = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_ktratio"], 0.1)
    monkeypatch.setattr(conic, "ATTEMPTS", [sloppy])
    monkeypatch.setattr(nlp, "SETTINGS", nlp.SETTINGS | dict.fromkeys(["tol", "dual_inf_tol"], 1e3))
    result = xacta.Solver(planar(), xacta.EAC(), backend).solve(W, [30, 15])
    assert result.status == Status.NUMERICAL_ERROR or result.tension == pytest.approx(right.tension, abs=1e-5)


@pytest.mark.parametrize("constraint", [Total(), Ball()], ids=repr)
def test_users_methods_and_constraints_agree_with_their_twins(constraint):
    for method in (Frugal(), xacta.EAC()):
        ipopt, clarabel = (xacta.Solver(planar(constraint), method, name) for name in ("ipopt", "clarabel"))
        for w, parameters in [(INSIDE, None), (OUTSIDE, None), (OUTSIDE, {"weight": 3})]:
            first, second = ipopt.solve(W, w, parameters), clarabel.solve(W, w, parameters)
            assert first.ok
            assert second.ok
            assert first.tension == pytest.approx(second.tension, abs=3.5e-5)
        assert 0 < second.margins[constraint.label] < 1


class Steep(Frugal):
    def objective(self, tension, lower, upper):
        return ca.sum1(ca.exp(tension / 5))

    def twin(self, tension, error, lower, upper):
        return cp.sum(cp.exp(tension / 5)) + 10 * cp.sum_squares(error)


@pytest.mark.parametrize(
    ("problem", "method", "w"),
    [
        (planar(Ball(weight=3)), Frugal(), OUTSIDE),
        (planar(Ball(weight=3)), Steep(), OUTSIDE),
        (planar(Ball()), xacta.EAC(), INSIDE),
        (xacta.Problem(2, 500, 4000, cables=4), Frugal(), 100 * OUTSIDE),
    ],
)
def test_curved_twins_do_not_depend_on_the_last_bit(problem, method, w):
    expected, clarabel = xacta.Solver(problem, method, "ipopt").solve(W, w), xacta.Solver(problem, method, "clarabel")
    for bits in np.random.default_rng(0).integers(-1, 2, (5, *W.shape)):
        found = clarabel.solve(W + bits * np.spacing(W), w)
        assert found.ok
        assert found.tension == pytest.approx(expected.tension, abs=1e-9 * problem.upper.max())


@pytest.mark.filterwarnings("ignore:.*is not smooth")
def test_a_twin_with_a_kink_is_not_smoothed():
    class Kinked(xacta.BarrierMethod):
        def objective(self, tension, lower, upper):
            return 3 * ca.fabs(tension[0] - 12)

        def twin(self, tension, error, lower, upper):
            return 3 * cp.abs(tension[0] - 12)

    result = xacta.Solver(xacta.Problem(1, 5, 40, cables=2), Kinked(), "clarabel").solve([[1, -1]], [-7])
    assert result.tension == pytest.approx([12, 19], abs=1e-7)


def test_a_cone_on_its_axis(backend):
    """Both cables pull straight up, so the base feels no sideways force, and its margin is 0.5 (30 − 2τ)."""
    problem = xacta.Problem(
        2, 0, 40, [xacta.NoSlip(structures=[[0, 1]], mass=3, friction=0.5, gravity=[0, -10])], cables=2
    )
    result = xacta.Solver(problem, xacta.EAC(), backend).solve([[0, 0], [-1, -1]], [0, -50])
    stiffness = 2 * (500 + 1e-5)
    expected = brentq(
        lambda t: 1 / (40 - t) - 1 / t + 2 / (30 - 2 * t) + stiffness * (2 * t - 50), 1, 15 - 1e-5, xtol=1e-13
    )
    assert result.status == Status.APPROXIMATE
    assert result.tension == pytest.approx([expected] * 2, abs=1e-5)


def test_clarabel_refuses_what_has_no_twin():
    class Untwinned(xacta.Constraint):
        def margin(self, tension, W):
            return 100 - tension[0]

    class Plain(xacta.BarrierMethod):
        pass

    class Rewritten(xacta.NTNU):
        def objective(self, tension, lower, upper):
            return ca.sumsqr(tension)

    class Tighter(Total):
        def margin(self, tension, W):
            return super().margin(tension, W) - 1

    class Abrupt(xacta.EAC):
        def switch(self, shortfall):
            return ca.tanh(ca.sum1(shortfall))

    for problem, method, message in [
        (planar(Untwinned()), xacta.EAC(), "Untwinned has no twin"),
        (planar(), Plain(), "Plain has no twin"),
        (planar(), Rewritten(), "Rewritten rewrites objective"),
        (planar(Tighter()), xacta.EAC(), "Tighter rewrites margin"),
        (planar(), Abrupt(), "Abrupt rewrites switch"),
    ]:
        with pytest.raises(UnsupportedError, match=message):
            xacta.Solver(problem, method, "clarabel")


def test_a_subclass_that_only_changes_defaults_keeps_its_model():
    class Firm(xacta.EAC):
        gamma: float = 1e4

    first, second = (xacta.Solver(planar(), m, "clarabel").solve(W, OUTSIDE) for m in (Firm(), xacta.EAC(gamma=1e4)))
    assert first.ok
    assert first.tension.tolist() == second.tension.tolist()


@pytest.mark.parametrize(
    ("twin", "message"),
    [
        (lambda tension: cp.sum_squares(tension), "must be concave"),
        (lambda tension: 50 - tension, "give 4 margins"),
        (lambda tension: tension.nonsense, "Faulty.twin failed: AttributeError"),
    ],
)
def test_a_faulty_twin_is_named(twin, message):
    class Faulty(Total):
        def twin(self, tension, W):
            return twin(tension)

    with pytest.raises(InputError, match=message):
        xacta.Solver(planar(Faulty()), xacta.EAC(), "clarabel").solve(W, INSIDE)


@pytest.mark.parametrize(
    ("constraints", "names"),
    [
        ([Total(name="a", most=19), Total(name="b"), Ball(radius=9)], ("a", "ball")),
        (
            [Total(name="a", most=50), Total(name="b", most=200), Total(name="c", most=51, sign=-1)],
            ("a", "c"),
        ),
    ],
)
def test_contradicting_constraints_are_infeasible_and_named(backend, constraints, names):
    result = xacta.Solver(planar(*constraints), xacta.EAC(), backend).solve(W, INSIDE)
    assert result.status == Status.INFEASIBLE
    assert result.conflicts == names


def test_only_the_base_that_must_slip_is_named(backend):
    """5 N sideways is the least that cable 0 can pull, and its base holds 4.9 N."""
    bases = xacta.NoSlip(structures=[[0], [2]], mass=[1, 9], friction=0.5, gravity=[0, -9.8])
    solver = xacta.Solver(planar(bases), xacta.NTNU(), backend)
    assert solver.solve(W, INSIDE).conflicts == ("no_slip_1",)
    assert solver.solve(W, INSIDE, {"mass": [1.03, 9]}).ok


def test_no_margin_is_blamed_for_the_wrench(backend):
    result = xacta.Solver(planar(Total()), xacta.AC(), backend).solve(W, OUTSIDE)
    assert (result.status, result.conflicts) == (Status.INFEASIBLE, ())


@cache
def pair(name):
    problem = xacta.Problem(3, 0, 1, cables=5)
    return [xacta.Solver(problem, getattr(xacta, name)(), backend) for backend in ("ipopt", "clarabel")]


@pytest.mark.slow
@settings(max_examples=100)
@given(st.sampled_from(["EAC", "RAC", "AC", "NTNU", "Laval"]), st.floats(0, 6), st.integers(0, 2**32))
def test_the_two_references_agree_at_any_scale(name, exponent, seed):
    random, scale = np.random.default_rng(seed), 10**exponent
    matrix, lower = random.normal(size=(3, 5)), scale * random.uniform(0, 0.2, 5)
    upper = lower + scale * random.uniform(0.5, 1, 5)
    w = matrix @ (lower + (upper - lower) * random.uniform(-0.7, 1.7, 5))
    first, second = (solver.solve(matrix, w, {"lower": lower, "upper": upper}) for solver in pair(name))
    assert max(first.status, second.status) <= Status.INFEASIBLE
    assert first.ok == second.ok
    assert first.tension == pytest.approx(second.tension, abs=1e-6 * scale)

"""Settling, against a closed form and an independent programme, and what it does to noise."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests import exported
from tests.examples import SQUARE, Total, resting, square_leaving
from tests.tools import self_test
from xacta import Status
from xacta.errors import InputError, JumpWarning, UnsupportedError
from xacta.studies.check import replay

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
PAIR, OPPOSED, STILL = xacta.Problem(1, 10, 30, cables=2), [[1.0, -1.0]], np.zeros(2)
BACKENDS = ["newton", "ipopt", "clarabel"]


def largest_step(tension):
    return np.abs(np.diff(tension, axis=0)).max()


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", [xacta.AC(), xacta.RAC(), xacta.EAC()], ids=repr)
def test_a_free_tension_at_mid_range_is_a_first_order_lag(method, backend):
    solver = xacta.Solver(PAIR, method, backend=backend, settling_time=0.1, period=0.02)
    solver.reset(20.1)
    found = [solver.solve(OPPOSED, [0]).tension for _ in range(4)]
    solver.set(settling_time=0.02)
    found.append(solver.solve(OPPOSED, [0]).tension)
    solver.set(settling_time=None)
    found.append(solver.solve(OPPOSED, [0]).tension)
    left = 0.1 * np.cumprod([5 / 6] * 4 + [1 / 2, 0])  # T / (T + h) a step
    np.testing.assert_allclose(found, 20 + np.outer(left, [1, 1]), rtol=0, atol=1e-5)


@given(seed=st.integers(0, 2**32 - 1), constrained=st.booleans())
def test_it_is_the_optimum_of_an_independent_programme(ntnu, circle, seed, constrained):
    rng = np.random.default_rng(seed)
    sample, time, last = rng.integers(650, 750), 10 ** rng.uniform(-3, 0), rng.uniform(6, 39, 8)
    W, w, tension = circle.W[sample], circle.w[sample], cp.Variable(8)
    solver = xacta.Solver(ntnu.problem([Total(most=170)] * constrained), xacta.AC(), settling_time=time)
    solver.reset(last)
    margins = cp.hstack([tension - 5, 40 - tension, *[170 - cp.sum(tension)] * constrained])
    cost = 4 / 35**2 * time / 1e-3 * cp.sum_squares(tension - last) - cp.sum(cp.log(margins))
    best = cp.Problem(cp.Minimize(cost), [W @ tension == w]).solve(cp.CLARABEL)
    found = solver.solve(W, w)
    assert found.status == Status.EXACT
    np.testing.assert_allclose(found.tension, tension.value, atol=5e-3)
    tension.value = found.tension
    assert cost.value <= best + 1e-6 * (1 + abs(best))


@pytest.mark.parametrize(
    ("method", "constraints", "max_rate"), [(xacta.EAC(), [Total(most=1500)], 3000), (xacta.NTNU(), [], None)], ids=repr
)
def test_the_back_ends_agree_as_it_leaves_the_workspace_and_loses_a_cable(method, constraints, max_rate):
    robot, move = square_leaving()
    distributor = xacta.Distributor(robot, method, constraints, max_rate=max_rate, settling_time=0.1)
    report = xacta.check(distributor, move, fail={1: 4.5}, every=400)
    assert report.passed, report
    settled = distributor.run(move, {1: 4.5})
    distributor.set(settling_time=None)
    assert settled.ok.all()
    assert np.abs(settled.tension - distributor.run(move, {1: 4.5}).tension).max() > 1


def test_check_tells_a_wrong_settling_time_and_its_record_replays(tmp_path):
    move = xacta.Trajectory.from_function(lambda t: [0.4 * np.sin(9 * t), 0], 0.1)

    def checked(time):
        solver = xacta.Solver(SQUARE.problem(), settling_time=time)
        options = {"settling_time": 0.1, "backends": ["newton"], "every": 10}
        return xacta.check(SQUARE, xacta.EAC(), move, solver=lambda W, w: solver.solve(W, w).tension, **options)

    assert checked(0.1).passed
    assert not checked(None).passed
    report = checked(0.05)
    report.save_worst(tmp_path / "worst.json")
    again = replay(tmp_path / "worst.json")
    assert not report.passed
    assert not again.passed
    assert again.reasons[0] in report.reasons


@pytest.fixture(scope="module")
def broken():
    """Without its first cable, the centre of this robot lies on a tie."""
    robot = xacta.load_robot("ipanema")
    noise = 1e-3 * np.random.default_rng(0).normal(size=(1000, 6))
    return robot, xacta.EAC.tuned_for(robot), resting(robot, np.eye(6)[2] + noise)


def test_chatter_is_named_and_the_remedy_calms_it(broken):
    robot, method, noisy = broken
    distributor = xacta.Distributor(robot, method)
    with pytest.warns(JumpWarning, match="chatter.*--settling-time 0.1"):
        plain = distributor.run(noisy, {0: 0})
    distributor.set(settling_time=0.1)
    calm = distributor.run(noisy, {0: 0})
    assert largest_step(plain.tension) > 200
    assert largest_step(calm.tension) < 10
    assert calm.ok.all()
    assert (calm.error_norm - plain.error_norm).max() < 0.01 * (robot.upper - robot.lower).min()
    assert "goes back and forth" in str(plain)
    assert "chatter" not in str(calm)


def test_at_rest_it_ends_at_the_answer_without_it(broken):
    robot, method, _ = broken
    distributor, still = xacta.Distributor(robot, method), resting(robot, np.tile(np.eye(6)[2], (3000, 1)))
    answer = distributor.run(still, {0: 0}).tension[-1]
    distributor.set(settling_time=0.1)
    np.testing.assert_allclose(distributor.run(still, {0: 0}).tension[0], answer, atol=1e-6)  # the first is free
    distributor.reset(200)
    away = np.abs(distributor.run(still, {0: 0}).tension - answer).max(axis=1)
    assert away[0] > 10
    assert away[-1] < 1e-4


def test_limits_that_dwarf_the_load_do_not_weaken_it(broken):
    robot, _, noisy = broken
    robot = robot.replace(upper=1e5)
    plain, calm = (
        largest_step(
            xacta.Distributor(robot, xacta.EAC.tuned_for(robot), settling_time=time).run(noisy, {0: 0}).tension
        )
        for time in (None, 0.1)
    )
    assert calm < plain / 20


def test_a_run_takes_its_periods_from_the_trajectory():
    times = np.cumsum(np.random.default_rng(0).uniform(1e-3, 0.05, 20))
    solver = xacta.Solver(PAIR, settling_time=0.1, period=7)
    solver.reset(20.1)
    tension = solver.run(np.tile(OPPOSED, (20, 1, 1)), np.zeros((20, 1)), times).tension[:, 0] - 20
    np.testing.assert_allclose(tension[1:] / tension[:-1], 0.1 / (0.1 + np.diff(times)), rtol=1e-3)


def test_a_sample_with_no_answer_does_not_disturb_it():
    solver = xacta.Solver(PAIR, settling_time=0.1, period=0.1)
    solver.reset(20.08)
    found = [solver.solve(OPPOSED, [w]) for w in (0, np.nan, 0)]
    assert [each.status for each in found] == [Status.EXACT, Status.BAD_INPUT, Status.EXACT]
    np.testing.assert_allclose([each.tension[0] for each in found], [20.04, 20.04, 20.02], atol=1e-5)


def test_derivatives_are_those_of_the_settled_answer_and_rates_those_of_the_output():
    plain, calm = (xacta.Distributor(SQUARE, settling_time=time) for time in (None, 0.1))
    calm.reset(30)
    motion = [0.2, 0.1], STILL, STILL
    np.testing.assert_allclose(calm.sensitivity(*motion).q, plain.sensitivity(*motion).q, atol=1e-8)
    calm.reset()
    move = xacta.Trajectory.from_function(lambda t: [0.4 * np.sin(9 * t), 0], 0.1)
    np.testing.assert_allclose(calm.tension_rates(move)[1:], np.diff(calm.run(move).tension, axis=0) / 1e-3, atol=1e-6)
    assert np.abs(calm.tension_rates(move) - plain.tension_rates(move)).max() > 1


@pytest.mark.parametrize(("precision", "real", "error"), [("double", np.float64, 1e-6), ("single", np.float32, 0.05)])
def test_exported_c_is_as_calm(tmp_path, precision, real, error):
    distributor = xacta.Distributor(SQUARE, xacta.EAC.tuned_for(SQUARE), settling_time=0.1)
    move = xacta.Trajectory.from_function(lambda t: [0.5 * np.sin(5 * t), 1.1 * np.sin(3 * t)], 1)
    distributor.export(tmp_path, precision=precision)
    working = (move.t[:, None] < 0.8) | (np.arange(4) != 1)
    tension, status = exported.follow(tmp_path, SQUARE.along(move), working, real=real)
    np.testing.assert_allclose(tension, distributor.run(move, {1: 0.8}).tension, rtol=0, atol=error)
    assert set(status) == {0, 1}
    self_test(tmp_path, "gcc", "-DTDA_WIDTH=1")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"settling_time": -1}, InputError, "settling_time must be at least 0, got -1"),
        ({"settling_time": np.nan}, InputError, "settling_time"),
        ({"settling_time": [0.1, 0.2]}, InputError, "settling_time"),
        ({"settling_time": 0.1, "period": 0}, InputError, "period must be above 0"),
        ({"settling_time": 0.1, "method": xacta.Laval()}, UnsupportedError, "Laval cannot take a settling time"),
    ],
)
def test_mistakes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        xacta.Solver(PAIR, **arguments)


def test_samples_that_settle_are_never_solved_side_by_side():
    solver, W, w = xacta.Solver(PAIR, settling_time=0.1), np.tile(OPPOSED, (64, 1, 1)), np.tile([[9], [-9]], (32, 1))
    with pytest.raises(InputError, match="warm_start cannot be False"):
        solver.solve_many(W, w, warm_start=False)
    together = solver.solve_many(W, w * np.linspace(0, 2, 64)[:, None]).tension
    solver.reset()
    np.testing.assert_array_equal(
        together, [solver.solve(*each).tension for each in zip(W, w * np.linspace(0, 2, 64)[:, None], strict=True)]
    )

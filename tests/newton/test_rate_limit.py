"""The rate limit, rule by rule, and the outputs that are not ok."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.examples import COMPILED, Sag, Total, cogiro_leaving, square_leaving
from tests.tools import STRICT, self_test, shell
from xacta import Status

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
REST, POSE = np.zeros(6), np.array([0, -0.25, 2.5, 0, 0, 0.15])
BACKENDS = ["newton", "ipopt", "clarabel"]


def steps(tension):
    return np.abs(np.diff(tension, axis=0))


@pytest.mark.slow_except("EAC()", "Laval()", "ClosedForm()")
@pytest.mark.parametrize("method", COMPILED, ids=repr)
def test_no_step_passes_it_and_an_answer_within_reach_is_untouched(ntnu, circle, method):
    step, active = np.linspace(0.03, 0.1, 8), (circle.t[:, None] < 0.9) | (np.arange(8) != 2)
    free, limited = (
        xacta.Solver(ntnu.problem(), method, max_step=each).solve_many(circle.W, circle.w, {"active": active})
        for each in (np.inf, step)
    )
    assert (steps(limited.tension) <= step)[active[1:]].all()
    assert not limited.tension[~active].any()
    answered = free.status[1:] <= Status.OUT_OF_LIMITS
    within_reach = ((np.abs(free.tension[1:] - limited.tension[:-1]) <= step) | ~active[1:]).all(axis=1)
    np.testing.assert_array_equal(limited.limited[1:][answered], ~within_reach[answered])
    np.testing.assert_array_equal(
        limited.tension[1:][within_reach & answered], free.tension[1:][within_reach & answered]
    )
    assert 0 < limited.limited.sum() < len(limited)
    assert ((limited.tension >= 5) & (limited.tension <= 40))[limited.ok[:, None] & active].all()
    if method.enforces_limits:
        np.testing.assert_array_equal(limited.ok, free.ok)


@given(seed=st.integers(0, 2**32 - 1), constrained=st.booleans())
def test_a_limited_output_is_the_optimum_of_an_independent_programme(ntnu, circle, seed, constrained):
    rng = np.random.default_rng(seed)
    sample, step, last = rng.integers(1401), 10 ** rng.uniform(-1, 0.7), rng.uniform(5, 20, 8)
    W, w, problem = circle.W[sample], circle.w[sample], ntnu.problem([Total(most=last.sum() + 0.1)] * constrained)
    solver, target = xacta.Solver(problem, max_step=step), xacta.Solver(problem).solve(W, w).tension
    solver.reset(last)
    found, tension = solver.solve(W, w), cp.Variable(8)
    cost = cp.norm(cp.hstack([1e5**0.5 * W @ (tension - target), tension - target]))
    allowed = [cp.abs(tension - last) <= step, tension >= 5, tension <= 40]
    best = cp.Problem(cp.Minimize(cost), allowed + [cp.sum(tension) <= last.sum() + 0.1] * constrained).solve(
        cp.CLARABEL
    )
    assert found.ok
    assert np.abs(found.tension - last).max() <= step
    assert found.tension.sum() < last.sum() + 0.1 or not constrained
    tension.value = found.tension
    assert cost.value <= best * (1 + 1e-6) + (1e-2 * step if constrained else 1e-6)


def test_it_keeps_the_wrench_far_better_than_a_limiter_on_each_winch():
    robot, trajectory = cogiro_leaving()
    W, target = robot.along(trajectory).W, xacta.Distributor(robot).run(trajectory).tension
    ours, clipped = xacta.Distributor(robot, max_rate=15e3).run(trajectory).tension, target.copy()
    for k in range(1, len(target)):
        clipped[k] = np.clip(target[k], clipped[k - 1] - 15, clipped[k - 1] + 15)
    ours_lose, they_lose = (
        np.linalg.norm(np.einsum("sij,sj->si", W, each - target), axis=1).max() for each in (ours, clipped)
    )
    assert ours_lose < they_lose / 30


@pytest.mark.parametrize("backend", BACKENDS)
def test_constraints_out_of_reach_are_approached_at_the_limit_and_are_not_ok(ntnu, circle, backend):
    solver = xacta.Solver(ntnu.problem([Total(most=100)]), backend=backend, max_step=2)
    solver.reset(20)
    found = solver.solve_many(np.tile(circle.W[700], (9, 1, 1)), np.tile(circle.w[700], (9, 1)))
    target = xacta.Solver(ntnu.problem([Total(most=100)])).solve(circle.W[700], circle.w[700]).tension
    assert found.status[0] == Status.INFEASIBLE
    np.testing.assert_allclose(found.tension[0], np.clip(target, 18, 22), atol=1e-4)
    np.testing.assert_array_equal(found.ok, found.tension.sum(axis=1) < 100)
    np.testing.assert_allclose(found.tension[-1], target, atol=1e-4)
    assert steps(found.tension).max() <= 2


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("constraints", [[], [Total(most=400)]], ids=["plain", "constrained"])
def test_limits_out_of_reach_win(ntnu, circle, backend, constraints):
    solver, sample = (
        xacta.Solver(ntnu.problem(constraints), backend=backend, max_step=0.5),
        (circle.W[700], circle.w[700]),
    )
    before = solver.solve(*sample, {"active": np.arange(8) != 2})
    back = solver.solve(*sample)
    assert (before.limited, back.limited, back.ok) == (False, True, True)
    assert back.tension[2] == pytest.approx(5, abs=1e-6)
    assert np.delete(np.abs(back.tension - before.tension), 2).max() <= 0.5
    lowered = solver.solve(*sample, {"upper": 6})
    assert lowered.ok
    np.testing.assert_allclose(lowered.tension[back.tension > 6.5], 6, atol=1e-6)


def test_periods_are_the_trajectorys_and_the_rate_is_each_cables():
    robot, trajectory = square_leaving()
    times, rates = np.cumsum(np.random.default_rng(0).uniform(1e-4, 4e-3, 2000)), np.array([2e3, np.inf, 5e3, 1e3])
    found = xacta.Distributor(robot.replace(max_rate=rates), period=9).run(trajectory.at(times))
    reached = (steps(found.tension) / np.diff(times)[:, None]).max(axis=0)
    assert (reached <= rates).all()
    assert reached[2] == pytest.approx(5e3)


def test_it_can_be_added_and_changed_in_the_loop():
    distributor = xacta.Distributor(xacta.load_robot("cogiro"))
    outputs = [distributor.step(POSE, REST, REST).tension]
    for change in ({"max_rate": 1000}, {"period": 0.01}, {"max_rate": 50}, {"max_rate": None}):
        distributor.set(**change)
        outputs.append(distributor.step(POSE, REST, [0, 0, 5, 0, 0, 0]).tension)
    np.testing.assert_allclose(steps(outputs).max(axis=1)[:3], [1, 10, 0.5])
    assert steps(outputs)[3].max() > 100


def test_a_run_starts_from_the_tensions_that_the_winches_have():
    distributor = xacta.Distributor(xacta.load_robot("cogiro"), max_rate=2000)
    distributor.reset(120)
    assert np.abs(distributor.run(xacta.load_trajectory("cogiro")).tension[0] - 120).max() == pytest.approx(2)


def test_check_knows_where_a_run_started_and_what_it_lost():
    distributor, trajectory = (
        xacta.Distributor(xacta.load_robot("cogiro"), max_rate=20),
        xacta.load_trajectory("cogiro", rate=1),
    )
    distributor.reset(440)
    assert xacta.check(
        distributor, trajectory, tensions=distributor.run(trajectory, {2: 5}), backends=["newton"]
    ).passed


def test_the_robot_file_states_it(run, tmp_path):
    text = (
        (xacta.io.bundled.locate("robot", "ntnu"))
        .read_text()
        .replace("max_tension = 40", "max_tension = 40\nmax_rate = 20", 3)
    )
    (tmp_path / "slow.toml").write_text(text)
    np.testing.assert_array_equal(xacta.load_robot("slow.toml").max_rate, [20] * 3 + [np.inf] * 5)
    assert run("solve", "slow.toml", "circle-outside", "--out", "t.csv")[0] == 0
    largest = steps(np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=range(1, 9))).max(axis=0)
    np.testing.assert_array_equal(largest < 0.020001, [True] * 3 + [False] * 5)
    assert "never acted" in run("solve", "slow.toml", "circle-outside", "--max-rate", "inf")[1]


def test_derivatives_are_the_methods_and_rates_are_nan_where_it_acts(ntnu, circle):
    limited, free = xacta.Solver(ntnu.problem(), max_step=0.05, max_error=1e-3), xacta.Solver(ntnu.problem())
    acts = limited.solve_many(circle.W, circle.w).limited
    rates = [each.tension_rates(circle.W, circle.w, *circle.rates()) for each in (limited, free)]
    np.testing.assert_array_equal(rates[0], np.where(acts[:, None], np.nan, rates[1]))
    np.testing.assert_allclose(
        *(each.sensitivity(circle.W[170], circle.w[170]).w for each in (limited, free)), atol=1e-6
    )
    with pytest.raises(xacta.XactaError, match="warm_start cannot be False"):
        limited.solve_many(circle.W, circle.w, warm_start=False)


@pytest.mark.slow_except("plain")
@pytest.mark.parametrize("constraints", [[], [Sag()]], ids=["plain", "constrained"])
def test_check_verifies_it_against_clarabel_and_catches_clipping(constraints, tmp_path):
    robot, trajectory = cogiro_leaving(rate=50)
    distributor = xacta.Distributor(robot, constraints=constraints, max_rate=1000)
    options = {"fail": {1: 8.0}, "every": 25, "backends": ["newton", "clarabel"]}
    report = xacta.check(distributor, trajectory, **options)
    assert report.passed, report
    assert distributor.run(trajectory, {1: 8.0}).limited[::25].sum() >= 3
    clipped = xacta.Distributor(robot, constraints=constraints).run(trajectory, {1: 8.0}).tension.copy()
    assert "more than the rate limit allows" in str(
        xacta.check(distributor, trajectory, tensions=clipped, **options).reasons
    )
    for k in range(1, len(clipped)):
        clipped[k] = np.clip(clipped[k], clipped[k - 1] - 20, clipped[k - 1] + 20) * (clipped[k] > 0)
    report = xacta.check(distributor, trajectory, tensions=clipped, **options)
    assert report.verdict.name == "FAILED"
    report.save_worst(tmp_path / "worst.json")
    assert xacta.studies.check.replay(tmp_path / "worst.json").reasons == [report.reasons[report.worst]]


@pytest.mark.slow_except("cogiro-double")
@pytest.mark.parametrize(("name", "precision"), [("cogiro", "double"), ("ntnu-mobile", "single")])
def test_exported_c(run, tmp_path, name, precision):
    assert run("export", name, "--max-rate", 200, "--period", 0.01, "--precision", precision, "--out", ".")[0] == 0
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "tda.h"\nint main(void) { tda_state s; tda_real z[6] = {0}, t[8]; int i;'
        "tda_init(&s); for (i = 0; i < 8; ++i) { t[i] = s.parameters.lower[i]; s.parameters.max_rate[i] = 10; }"
        "tda_start(&s, t); z[2] = s.parameters.lower[0] > 50; i = tda_step(&s, z, z, z, 0, t);"
        'printf("%d %g", i, (double)s.result.limited);'
        'for (i = 0; i < 8; ++i) printf(" %g", (double)(t[i] - s.parameters.lower[i])); return 0; }\n'
    )
    self_test(tmp_path, "cc", *STRICT)
    shell(tmp_path, "cc", "tda.c", "main.c", "-lm", "-o", "main")
    status, limited, *rises = map(float, shell(tmp_path, "./main").split())
    assert (status, limited, max(rises)) == (Status.APPROXIMATE, 1, pytest.approx(0.1, abs=1e-4))


@pytest.mark.parametrize("cap", [1, 3, 10])
@pytest.mark.parametrize("lost", range(8))
def test_outputs_at_the_iteration_cap_stay_near_the_last_good_and_the_answer(lost, cap):
    robot = xacta.load_robot("cogiro")
    capped, free = xacta.Distributor(robot, max_iterations=cap), xacta.Distributor(robot)
    last = free.step(POSE, REST, REST).tension
    capped.reset(last)
    for each in (capped, free):
        each.set(active=np.arange(8) != lost)
    answer, outputs = free.step(POSE, REST, REST).tension, [capped.step(POSE, REST, REST) for _ in range(5)]
    assert not outputs[0].ok or cap == 10
    for output in outputs:
        assert (output.tension <= 1.5 * np.maximum(last, answer)).all()
        assert output.tension[lost] == 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_answer_gives_the_last_good_tensions_or_else_the_fallback(backend):
    robot, far, nan = xacta.load_robot("cogiro"), [7, 5, 5, 0, 0, 0], POSE * np.nan
    distributor = xacta.Distributor(robot, xacta.AC(), fallback=440, backend=backend)
    for pose, status in ((nan, Status.BAD_INPUT), (far, Status.INFEASIBLE)):
        found = distributor.step(pose, REST, REST)
        assert (found.status, *found.tension) == (status, *[440] * 8)
    good = distributor.step(POSE, REST, REST).tension
    for pose in (nan, far):
        np.testing.assert_array_equal(distributor.step(pose, REST, REST).tension, good)
    distributor.reset()
    distributor.set(fallback=np.linspace(0, 7000, 8))
    np.testing.assert_array_equal(
        distributor.step(nan, REST, REST).tension, np.clip(np.linspace(0, 7000, 8), 100, 5000)
    )

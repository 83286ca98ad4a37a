"""What gives way outside the workspace, and what was delivered."""

import pickle
from functools import cache

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, lsq_linear

import xacta
from tests import exported
from tests.examples import Total
from tests.export.test_audit import bare_numbers
from validation.priorities import Requests, solver_for
from xacta import Status
from xacta.errors import InputError, UnsupportedError

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
HAPTIC, PRESS = xacta.load_robot("haptic"), xacta.load_trajectory("haptic", rate=50)
TUNED, KEEP, REST = xacta.EAC.tuned_for(HAPTIC), xacta.KeepDirection(), np.zeros(3)
requests = cache(lambda name: Requests.of(name, 400))
ROBOTS = pytest.mark.parametrize("name", ["haptic", "ipanema", "cogiro"])


def turn(result, request):
    delivered = request + result.wrench_error
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(delivered, request)), delivered @ request))


@ROBOTS
@pytest.mark.parametrize("firmness", [1000, 3000])
def test_the_direction_is_kept_and_the_share_is_the_largest(name, firmness):
    inside = requests(name).well_inside()
    kept, largest = inside.solve(solver_for(inside.robot, KEEP.replace(firmness=firmness))), inside.largest_shares()
    covered = largest > (0.2 if firmness == 1000 else 0)  # the turn grows with the request
    assert (largest[covered] < 0.9).sum() > 10
    assert inside.turns(kept)[covered].max() < 0.1 < 20 < inside.turns(inside.solve(solver_for(inside.robot))).max()
    np.testing.assert_allclose(kept.share[covered], largest[covered], rtol=0.02)


@ROBOTS
def test_anywhere_the_error_is_bounded_and_exact_answers_stay(name):
    anywhere = requests(name)
    plain, kept = (anywhere.solve(solver_for(anywhere.robot, each)) for each in (None, KEEP))
    exact = plain.status == Status.EXACT
    assert (anywhere.held.error_norm > 1).sum() > 50
    assert anywhere.errors_over_bound(kept).max() <= 1 + 1e-6
    np.testing.assert_array_equal(kept.status, plain.status)
    np.testing.assert_allclose(kept.tension[exact], plain.tension[exact], rtol=1e-9)
    assert plain.share is None
    assert kept.share[exact] == pytest.approx(1)


def test_the_fade_at_the_edge_has_no_jump():
    distributor = xacta.Distributor(HAPTIC, TUNED, priority=KEEP)

    def largest_step(count):
        q = np.linspace([0.06, 0.06, -0.06], [0.08, 0.08, -0.08], count)
        run = distributor.run(
            xacta.Trajectory(
                np.arange(count), q, np.gradient(q, axis=0), 0 * q, external=np.tile([-9, -2, 8], (count, 1))
            )
        )
        assert turn(run[0], np.array([9, 2, -8])) < 0.1 < 5 < turn(run[-1], np.array([9, 2, -8]))
        return np.abs(np.diff(run.tension, axis=0)).max()

    assert largest_step(40_000) < largest_step(10_000) / 3.5


@pytest.mark.parametrize(
    "method",
    [TUNED, pytest.param(xacta.NTNU(), marks=pytest.mark.slow), xacta.Laval()],
    ids=lambda each: type(each).__name__,
)
def test_every_back_end_agrees_with_a_rate_limit_and_a_lost_cable(method):
    guards = {} if isinstance(method, xacta.Laval) else {"constraints": [Total(most=20)], "settling_time": 0.05}
    distributor = xacta.Distributor(HAPTIC, method, priority=KEEP, max_rate=8, **guards)
    run, report = distributor.run(PRESS, {1: 3}), xacta.check(distributor, PRESS, fail={1: 3}, every=20)
    assert run.limited[::20].any()
    assert (run.share[::20] < 0.9).any()
    assert report.passed, report
    assert set(report.tensions) == {"newton", "ipopt", "clarabel"}


def test_check_fails_tensions_of_another_priority():
    plain = xacta.Distributor(HAPTIC, TUNED).run(PRESS)
    assert not xacta.check(HAPTIC, TUNED, PRESS, priority=KEEP, tensions=plain, every=50).passed


class Lopsided(xacta.Priority):
    gain: float = 30.0

    def weights(self, W, w):
        return [1, self.gain, 1]

    def twin(self, W, w):
        return [1, self.gain, 1]


def test_a_constant_priority_is_wrench_weights():
    own, weighed = xacta.Distributor(HAPTIC, TUNED, priority=Lopsided()), xacta.Distributor(HAPTIC, TUNED)
    own.set(gain=7)
    weighed.set(wrench_weights=[1, 7, 1])
    np.testing.assert_allclose(own.run(PRESS).tension, weighed.run(PRESS).tension, atol=1e-8)


def test_a_wrong_twin_is_found():
    class Mistaken(Lopsided):
        def twin(self, W, w):
            return [self.gain, 1, 1]

    assert xacta.check(HAPTIC, TUNED, PRESS, priority=Lopsided(), every=50).passed
    assert not xacta.check(HAPTIC, TUNED, PRESS, priority=Mistaken(), every=50).passed


def test_the_rate_limit_keeps_the_direction_too():
    force, turns = np.array([-6.0, -2, 3]), []
    for priority in (None, KEEP):
        distributor = xacta.Distributor(HAPTIC, TUNED, priority=priority, max_rate=100)
        distributor.step(REST, REST, REST)
        results = [distributor.step(REST, REST, REST, -force) for _ in range(20)]
        assert all(each.limited for each in results)
        turns.append(max(turn(each, force) for each in results))
    assert turns[1] < 0.1 < 10 < turns[0]


def test_the_derivatives_follow_the_priority():
    move = xacta.load_trajectory("haptic", rate=2000)
    run = xacta.Distributor(HAPTIC, TUNED, priority=KEEP).run(move)
    part, slopes = slice(3000, 5000, 100), np.gradient(run.tension, run.t, axis=0)
    assert run[part].share.max() < 0.9
    np.testing.assert_allclose(run[part].tension_rate, slopes[part], atol=1e-4)


@settings(max_examples=8)
@given(shift=st.tuples(*[st.floats(-1, 1)] * 3), seed=st.integers(0, 99))
def test_least_acceleration_minds_no_origin(shift, seed):
    robot, shift, rng, still = xacta.load_robot("cogiro"), np.array(shift), np.random.default_rng(seed), np.zeros(6)
    moved = robot.replace(attachments=robot.attachments - shift, center_of_mass=robot.center_of_mass - shift)
    method, position, load = xacta.EAC.tuned_for(robot).replace(singular_band=0), [2, -1, 2], 4000 * rng.normal(size=6)
    load[2] = abs(load[2]) + 1000  # upwards, which hanging cables cannot resist
    about_moved = np.append(load[:3], load[3:] - np.cross(shift, load[:3]))
    first, second = (
        xacta.Distributor(each, method, priority=xacta.LeastAcceleration()).step(
            [*origin, 0, 0, 0], still, still, wrench
        )
        for each, origin, wrench in ((robot, position, load), (moved, position + shift, about_moved))
    )
    assert first.status == Status.APPROXIMATE
    np.testing.assert_allclose(first.tension, second.tension, atol=1e-5)

    x, y, z = robot.center_of_mass  # Gauss's principle, about the centre of mass
    to_centre = np.block([[np.eye(3), np.zeros((3, 3))], [np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]), np.eye(3)]])
    mass = np.block([[robot.mass * np.eye(3), np.zeros((3, 3))], [np.zeros((3, 3)), robot.inertia]])
    Q, pose = np.linalg.cholesky(robot.mass * np.linalg.inv(mass)).T @ to_centre, [*position, 0, 0, 0]
    W, w = robot.wrench_matrix(pose), robot.required_wrench(pose) - load
    least = np.linalg.norm(lsq_linear(Q @ W, Q @ w, (robot.lower, robot.upper), "bvls").fun)
    assert least <= np.linalg.norm(Q @ first.wrench_error) <= least + 0.002 * 4900


def test_commands_pickles_and_c_agree(run, tmp_path):
    distributor = xacta.Distributor(HAPTIC, TUNED, priority=KEEP.replace(firmness=300))
    expected, flags = distributor.run(PRESS), ["--auto-tune", "--priority", "keep-direction", "--set", "firmness=300"]
    code, printed = run("solve", "haptic", "haptic", "--rate", 50, *flags, "--reserve", "--out", tmp_path / "t.csv")
    table = np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)
    assert code == 0
    assert f"at least {100 * expected.share.min():.3g}% of the request" in printed
    for column, values in {
        "share": expected.share,
        "reserve": expected.reserve,
        "at_limit_1": expected.at_limit[:, 0],
    }.items():
        np.testing.assert_array_equal(table[column], values)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(distributor)).run(PRESS).tension, expected.tension)
    assert run("export", "haptic", *flags, "--out", tmp_path / "c")[0] == 0
    tension, _ = exported.follow(tmp_path / "c", HAPTIC.along(PRESS), np.ones((len(PRESS), 4)))
    np.testing.assert_allclose(tension, expected.tension, atol=1e-7)
    assert bare_numbers((tmp_path / "c/tda.c").read_text().replace("tda_inner_", "")) <= {0, 0.5, 1, 2}


def test_at_limit_and_reserve():
    run, path = xacta.Distributor(HAPTIC, TUNED).run(PRESS), HAPTIC.along(PRESS)
    band = TUNED.delta * TUNED.force_scale
    np.testing.assert_array_equal(run.at_limit, (run.tension > 10 - band) * 1 - (run.tension < 0.5 + band))
    assert set(run.at_limit.ravel()) == {-1, 0, 1}
    limits = np.c_[np.vstack([np.eye(4), -np.eye(4)]), np.ones(8)], [10] * 4 + [-0.5] * 4
    for k in range(0, len(run), 20):
        best = linprog([0, 0, 0, 0, -1], *limits, np.c_[path.W[k], REST], path.w[k], (None, None))
        assert run.reserve[k] == pytest.approx(-best.fun, abs=1e-7)
    np.testing.assert_array_equal(run.reserve < 0, run.outside)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (lambda self, W, w: ca.SX.eye(2), "must give 3 × 3 entries"),
        (lambda self, W, w, *, inside: [1, inside + 1, 1], "needs a wrench to judge"),
        (xacta.Priority.weights, "must define weights"),
    ],
)
def test_a_bad_priority_is_refused_by_name(weights, message):
    with pytest.raises(InputError, match=f"Odd.*{message}"):
        xacta.Distributor(HAPTIC, priority=type("Odd", (xacta.Priority,), {"weights": weights})())


def test_other_refusals_and_warnings():
    with pytest.raises(UnsupportedError, match="AC weighs no wrench error"):
        xacta.Distributor(HAPTIC, xacta.AC(), priority=KEEP)
    with pytest.raises(InputError, match="priority must be an instance"):
        xacta.Distributor(HAPTIC, priority=xacta.KeepDirection)
    with pytest.raises(InputError, match="needs a mass and an inertia"):
        xacta.Distributor(
            xacta.load_robot("cogiro").replace(inertia=np.zeros((3, 3))), priority=xacta.LeastAcceleration()
        )
    with pytest.warns(xacta.XactaWarning, match="Lopsided.weights is singular"):
        xacta.Distributor(HAPTIC, TUNED, priority=Lopsided(gain=0))


def test_no_share_is_claimed_where_the_platform_cannot_be_held():
    rest = xacta.Trajectory.from_function(lambda t: [0, 0, 0], 1, 4)
    run = xacta.Distributor(HAPTIC, TUNED, priority=KEEP, max_error=0.1).run(rest, {0: 0.5})
    assert run.share.tolist() == [1, 1, 0, 0, 0]
    assert "none of the request is delivered on 3 samples, first at 0.5 s" in str(run)

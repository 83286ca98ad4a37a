"""What one call leaves behind must not spoil the next, and the safeguards converge in both precisions."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import xacta
from tests.export.test_export import need
from validation.sequences import judge
from validation.sequences.firmware import Firmware, Sequence
from validation.sequences.scenarios import Controller, random_sequence
from xacta import Status

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
REST = np.zeros(6)
MOBILE = Controller("ntnu-mobile", ("max_rate",))  # at 350 N/s


@cache
def in_float():
    need("cc")
    return Firmware(MOBILE.distributor(), "single")


@pytest.fixture
def reusing_the_export(monkeypatch):
    monkeypatch.setattr(judge, "Firmware", lambda *_: in_float())


def test_a_target_at_the_very_edge_of_reach():
    """The step after a load of one sample has to go back by exactly the step that the load was allowed."""
    distributor, pose = Controller("cogiro", ("max_rate",)).distributor(), [0.4, 0.7, 2, 0, 0, 0]
    free = Controller("cogiro", ()).distributor()
    before, spent = free.step(pose, REST, REST).tension, []
    distributor.step(pose, REST, REST)
    for load in [[-630, -310, 20, 0, 0, 0], *(500 * np.random.default_rng(0).normal(size=(300, 6)))]:
        for each in (distributor, free):
            each.step(pose, REST, REST, load)
        back, unlimited = (each.step(pose, REST, REST) for each in (distributor, free))
        assert back.ok
        assert back.tension == pytest.approx(before, abs=1e-6)
        spent += [back.iterations - unlimited.iterations] * back.limited
        for each in (distributor, free):
            each.step(pose, REST, REST)
    assert np.median(spent) <= 8
    assert max(spent) <= 4 * 8


def test_laval_where_every_multiplier_is_zero(circle):
    """The preferred tensions lie on the limits and meet the wrench, so they are the answer."""
    rng = np.random.default_rng(0)
    preferred = rng.choice([5.0, 40.0], (len(circle.W), 8))
    w = np.einsum("sij,sj->si", circle.W, preferred)
    solver = xacta.Solver(xacta.Problem(6, 5, 40, cables=8), xacta.Laval())
    for warm in (False, True):
        found = solver.solve_many(circle.W, w, {"preferred": preferred}, warm_start=warm)
        assert found.ok.all()
        assert found.tension == pytest.approx(preferred, abs=1e-8)


@pytest.mark.parametrize("lost", range(8))
def test_the_rate_limit_in_float_after_the_loss_of_a_cable(lost):
    distributor = MOBILE.distributor()
    path = distributor.robot.along(xacta.load_trajectory("circle-outside"))
    sequence = Sequence.of(distributor, np.stack([path.q, path.qd, path.qdd, path.external], axis=1)[:600])
    sequence.parameters["active"][467:, lost] = 0
    found, expected = in_float().follow(sequence), distributor.run(path.trajectory, {lost: 0.4665})
    assert found.limited[467]
    assert np.array_equal(found.status <= Status.APPROXIMATE, expected.ok[:600])
    assert found.status.max() <= Status.INFEASIBLE
    assert found.tension == pytest.approx(expected.tension[:600], abs=1e-3 * 35)


@pytest.mark.parametrize("size", [1e8, 1e10, 1e13, 1e19, 1e30])
def test_the_sample_after_a_glitch_is_right(size):
    distributor, motion = MOBILE.distributor(), np.zeros((121, 4, 6))
    distributor.set(max_rate=1e6)
    motion[1::2, 3] = size * np.random.default_rng(0).normal(size=(60, 6))
    expected = Controller("ntnu-mobile", ()).distributor("clarabel").step(REST, REST, REST)
    double, single = (
        [distributor.step(*each) for each in motion][::2],
        in_float().follow(Sequence.of(distributor, motion)),
    )
    assert {each.status for each in double} == {*single.status[::2]} == {expected.status}
    assert np.abs([each.tension - expected.tension for each in double]).max() < 1e-7 * 35
    assert np.abs(single.tension[::2] - expected.tension).max() < 1e-3 * 35


@pytest.mark.slow
def test_a_curvature_that_overflows_pins_no_tension():
    need("cc")
    distributor, motion = Controller("ipanema", ()).distributor(), np.zeros((801, 4, 6))
    distributor.set(active=[1, 1, 1, 1, 1, 0, 0, 1])
    motion[:, 0] = [-0.01886, 0.47174, 0.99373, 0, 0.04843, 0]
    motion[1::2, 3] = np.geomspace(1e16, 1e18, 400)[:, None] * [-2.0955, -30.6945, 5.0193, -0.7813, -0.6091, 0.5927]
    single = Firmware(distributor, "single").follow(Sequence.of(distributor, motion))
    assert set(single.status[::2]) == {xacta.Status.APPROXIMATE}
    assert np.abs(single.tension[::2] - distributor.step(*motion[0]).tension).max() < 1e-3 * 720


@pytest.mark.slow
@pytest.mark.optimised
def test_rounding_cannot_hold_a_margin_active_after_a_glitch():
    distributor, rng, still = Controller("kntu", ("constraints",)).distributor(), np.random.default_rng(0), np.zeros(3)
    distributor.set(active=[0, 1, 1, 1])
    motion = np.zeros((40_001, 4, 3))
    motion[:, 0] = [-0.6885, 0.035, 0.0884]
    motion[1::2, 3] = 10 ** rng.uniform(15, 32, (20_000, 1)) * ([-2.7, 0.66, 0.11] + 0.3 * rng.normal(size=(20_000, 3)))
    found = Firmware(distributor, "double").follow(Sequence.of(distributor, motion))
    reference = Controller("kntu", ("constraints",)).distributor("clarabel")
    reference.set(active=[0, 1, 1, 1])
    assert set(found.status[::2]) == {Status.APPROXIMATE}
    assert np.abs(found.tension[::2] - reference.step(motion[0, 0], still, still).tension).max() < 1e-7 * 60


def test_one_cable_is_never_taken_for_full_rank():
    robot, pose = xacta.load_robot("kntu"), [0.8087114958876165, -0.03309974953497208, -0.1705816910429016]
    W, w = robot.wrench_matrix(pose), np.array([-24.33642152677105, 20.431987276533967, -0.5488041940403321])
    scale, gamma, eta = 1.714257142857143, 695270.6425284456, 18.899296609898407
    solver = xacta.Solver(
        robot.problem(), xacta.EAC(delta=0.48626812411612985, force_scale=scale, gamma=gamma, eta=eta)
    )
    solver.set(active=[0, 1, 0, 0])

    def slope(t):
        return 1 / (60 - t) - 1 / (t - 1e-3) + 2 * (gamma + eta) / scale**2 * W[:, 1] @ (W[:, 1] * t - w)

    found = solver.solve(W, w)
    assert found.status == Status.APPROXIMATE
    assert found.tension == pytest.approx([0, brentq(slope, 1, 59, xtol=1e-13), 0, 0], abs=1e-8)
    nearby = robot.wrench_matrix(pose + 0.1 * np.random.default_rng(0).normal(size=(20_000, 3)))
    for wrenches in (np.tile(w, (len(nearby), 1)), 30 * nearby[:, :, 1]):
        found = solver.solve_many(nearby, wrenches, warm_start=False)
        assert (found.status == Status.APPROXIMATE).all()
        assert (found.mu == 1).all()


def test_the_survey_in_float(reusing_the_export):
    """In some of these, a friction cone is active while the rate limit is far from the wrench."""
    found = judge.Findings("single")
    found.survey(MOBILE, range(20, 40))
    assert found.passed, (found.failed, found.unsafe, found.wrong, found.refused)
    assert all(found.differences.values())


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("failed", lambda outputs: outputs._replace(status=outputs.status * 0 + Status.MAX_ITERATIONS)),
        ("refused", lambda outputs: outputs._replace(status=outputs.status * 0 + Status.INFEASIBLE)),
        ("unsafe", lambda outputs: outputs._replace(tension=outputs.tension + np.arange(500)[:, None] % 2)),
        ("wrong", lambda outputs: outputs._replace(tension=outputs.tension * 0.99)),
    ],
)
def test_the_survey_sees_faults(reusing_the_export, monkeypatch, kind, spoil):
    follow = Firmware.follow
    monkeypatch.setattr(Firmware, "follow", lambda *given: spoil(follow(*given)))
    found = judge.Findings("single")
    found.survey(MOBILE, range(1))
    assert getattr(found, kind)
    assert not found.passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robot", "keywords", "seed", "step"),
    [("cogiro", ("max_rate",), 4465, 458), ("ipanema", ("max_rate", "settling_time"), 6255, 302)],
)
def test_clarabel_sees_the_room_that_a_curved_margin_leaves(robot, keywords, seed, step):
    """Its cones stopped short here, and so it took the first for infeasible and the second for far outside."""
    controller = Controller(robot, ("constraints", *keywords))
    sequence, _ = random_sequence(robot, distributor := controller.distributor(), seed)
    outputs = Firmware(distributor, "double").follow(sequence)
    found = judge.from_cold(controller.distributor("clarabel"), sequence, outputs, step)
    assert found.status == outputs.status[step]
    np.testing.assert_allclose(found.tension, outputs.tension[step], atol=1e-6, rtol=0)

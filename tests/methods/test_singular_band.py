"""The band around singular poses, on a beam whose three cables meet in one point when it is level."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests import exported
from tests.examples import POINT, resting
from xacta.symbolic.singularity import least_singular_value

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
GEOMETRY = {"motion": "planar", "anchors": [[-2, 3], [0, 3], [2, 3]], "attachments": [[-0.2, 0], [0, 0], [0.2, 0]]}
GEOMETRY |= {"lower": 10, "upper": 500, "mass": 20, "inertia": 1, "gravity": [0, -9.81]}
BEAM = xacta.Robot(**GEOMETRY)
TURN = xacta.Trajectory.from_function(
    lambda t: [0, 0, -0.2 + 0.4 * np.polyval([6, -15, 10, 0, 0, 0], t / 2)], 2, coordinates=["x", "y", "rz"]
)
STILL = np.zeros(3)


def noise(size):
    return resting(BEAM, size * np.random.default_rng(0).normal(size=(1000, 3)))


def largest_step(tension):
    return np.abs(np.diff(tension, axis=0)).max()


@pytest.fixture(scope="module")
def tuned():
    return xacta.Distributor(BEAM, xacta.EAC.tuned_for(BEAM))


@pytest.fixture(scope="module")
def bare():
    return xacta.Distributor(BEAM, xacta.EAC.tuned_for(BEAM, singular_band=0))


@pytest.fixture(scope="module")
def in_float(tuned, tmp_path_factory):
    folder = tmp_path_factory.mktemp("beam")
    tuned.export(folder, precision="single", trajectory=TURN)
    return folder


@given(seed=st.integers(0, 2**32 - 1), rows=st.integers(1, 6), spare=st.integers(0, 3))
def test_the_measure_is_that_of_the_singular_values(seed, rows, spare):
    rng = np.random.default_rng(seed)
    left, values, right = np.linalg.svd(rng.normal(size=(rows, rows + spare)), full_matrices=False)
    values = 10 ** rng.uniform(-3, 0.5, rows)
    found = float(ca.evalf(least_singular_value(ca.SX(left * values @ right), 2e-16)))
    assert found == pytest.approx((values**-2).sum() ** -0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("move", "most", "without"), [(noise(1e-9), 1, 100), (noise(1e-6), 1, 100), (noise(1e-3), 1, 100), (TURN, 5, 90)]
)
def test_tensions_are_calm_at_and_through_a_singular_pose(tuned, bare, in_float, move, most, without):
    run = tuned.run(move)
    tension, status = exported.follow(in_float, BEAM.along(move), real=np.float32)
    assert largest_step(bare.run(move).tension) > without
    assert max(largest_step(run.tension), largest_step(tension)) < most
    assert run.ok.all()
    assert status.max() == xacta.Status.APPROXIMATE
    np.testing.assert_allclose(tension, run.tension, atol=1e-3 * 490)


def test_answers_change_only_within_it(tuned, bare):
    W = BEAM.along(TURN).W / np.array([1, 1, 0.2 * (2 / 3) ** 0.5])[:, None]
    within = (np.linalg.svd(W, compute_uv=False) ** -2).sum(axis=1) ** -0.5 < tuned.parameters["singular_band"]
    run, before = tuned.run(TURN), bare.run(TURN)
    assert 0 < within.mean() < 0.5
    np.testing.assert_allclose(run.tension[~within], before.tension[~within], rtol=0, atol=1e-6)
    assert (run.mu[within] >= before.mu[within]).all()
    assert run.mu[within].max() == 1


def test_the_back_ends_agree_in_it(tuned):
    report = xacta.check(tuned, TURN, every=40)
    assert report.passed, report


def test_sensitivity_in_it(tuned):
    pose, steps = np.array([0, 0, 0.02]), 1e-6 * np.eye(3)
    assert 0 < tuned.step(pose, STILL, STILL).mu < 1
    moved = np.array([[tuned.step(pose + sign * h, STILL, STILL).tension for h in steps] for sign in (1, -1)])
    np.testing.assert_allclose(
        tuned.sensitivity(pose, STILL, STILL).q, (moved[0] - moved[1]).T / 2e-6, rtol=1e-3, atol=1e-2
    )


def test_it_can_be_set_and_taken_away_in_the_loop(tuned, bare):
    distributor, pose = xacta.Distributor(BEAM, bare.method), [0, 0, 0.01]
    for like in (bare, tuned, bare):
        distributor.set(singular_band=like.method.singular_band)
        np.testing.assert_allclose(
            distributor.step(pose, STILL, STILL).tension, like.step(pose, STILL, STILL).tension, atol=1e-6
        )


def test_it_does_not_depend_on_the_size_of_the_robot(tuned):
    large = BEAM.replace(anchors=50 * BEAM.anchors, attachments=50 * BEAM.attachments)
    found = xacta.Distributor(large, tuned.method).step([0, 0, 0.02], STILL, STILL)
    assert found.mu == pytest.approx(tuned.step([0, 0, 0.02], STILL, STILL).mu, rel=1e-6)


def test_too_few_cables_are_explained():
    still = resting(POINT, np.zeros((3, 2)))
    assert "underconstrained" not in str(xacta.Distributor(POINT).run(still, {0: 0}))
    assert "with 1 working cable for 2 degrees" in " ".join(
        str(xacta.Distributor(POINT).run(still, {0: 0, 2: 0})).split()
    )
    two = xacta.Robot(**GEOMETRY | {name: GEOMETRY[name][::2] for name in ("anchors", "attachments")})
    assert xacta.EAC.tuned_for(two).singular_band == 0
    assert "underconstrained" in str(xacta.workspace(two, resolution=3))


def test_a_point_in_space_and_a_planar_robot_share_no_solver():
    """Both have three rows, but only the planar robot's third is a moment, which the band divides by a lever arm."""
    W, w = BEAM.wrench_matrix([0, 0, 0.02]), BEAM.required_wrench([0, 0, 0.02])
    for dimension in (3, 2):
        problem, method = BEAM.problem().replace(dimension=dimension), xacta.EAC.tuned_for(BEAM)
        newton, ipopt = (xacta.Solver(problem, method, backend).solve(W, w).mu for backend in ("newton", "ipopt"))
        assert newton == pytest.approx(ipopt, abs=1e-6)
        assert (newton < 0.9) == (dimension == 2)

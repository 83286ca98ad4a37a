"""From lengths and motor angles back to the pose."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

import xacta
from tests.examples import POINT
from tests.machines import EA, WINCH, machine, motor_angle
from validation.forward_kinematics import poses_in_the_workspace
from xacta import Fit
from xacta.codegen.compiler import CompilerError
from xacta.engine import locator
from xacta.errors import InputError

IPANEMA, COGIRO = xacta.load_robot("ipanema"), xacta.load_robot("cogiro")
POSE, RATES, STILL = (
    np.array([0.2, -0.1, 1.1, 0.02, 0.01, 0.03]),
    np.array([0.3, 0.1, -0.2, 0.2, -0.3, 0.1]),
    np.zeros(6),
)
LENGTHS = IPANEMA.cable_lengths(POSE)
TRIPOD = xacta.Robot(motion="point-3d", anchors=[[2, 0, 3], [-1, 2, 2.5], [-1, -2, 3.5]], lower=0, upper=99, mass=1)
WITH_PULLEYS = {
    "spatial": (COGIRO.replace(pulley_radii=[0.15] * 7 + [0], pulley_axes=[0, 0, 1]), [1, -1, 2, 0.1, -0.1, 0.3]),
    "planar": (xacta.load_robot("kntu").replace(pulley_radii=0.03, pulley_axes=[[0, -1], [0, 1]] * 2), [0.1, 0.2, 0.2]),
    "point-3d": (TRIPOD.replace(attachments=0.1 * np.eye(3), pulley_radii=0.05, pulley_axes=[0, 0, 1]), [0.1, 0.2, 1]),
    "point-2d": (
        POINT.replace(attachments=0.1 * POINT.anchors, pulley_radii=0.05, pulley_axes=[[0, 1], [0, 1], [1, 0]]),
        [0.1, 0.2],
    ),
}


@pytest.mark.parametrize("name", ["ntnu", "ipanema", "cogiro", "kntu", "haptic"])
def test_poses_all_over_the_workspace_need_no_guess_and_a_trajectory_three_iterations(name):
    robot = xacta.load_robot(name)
    poses = poses_in_the_workspace(robot, 300, seed=1)
    found = robot.forward_kinematics(robot.cable_lengths(poses))
    assert found
    assert_allclose(found.pose, poses, rtol=0, atol=1e-9)
    path = robot.along(xacta.load_trajectory("circle-outside" if name == "ntnu" else name))
    for guess in (path.q[0], path.q[:-1]):
        found = robot.forward_kinematics(path.cable_length[1:], guess, speeds=path.cable_speed[1:])
        assert found.iterations.max() <= 3
        assert_allclose(found.pose, path.q[1:], rtol=0, atol=1e-9)
        assert_allclose(found.velocity, path.qd[1:], rtol=0, atol=1e-4)


@pytest.mark.slow_except("spatial", "point-2d")
@pytest.mark.parametrize("motion", WITH_PULLEYS)
@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_pulleys_stretch_and_moving_anchors(motion, seed):
    (robot, home), rng = WITH_PULLEYS[motion], np.random.default_rng(seed)
    robot = robot.replace(winches=WINCH, axial_stiffness=EA)
    q, qd, tension = (
        home + rng.uniform(-0.1, 0.1, robot.dof),
        rng.normal(size=robot.dof),
        rng.uniform(0, 900, robot.cables),
    )
    shift, drift = rng.uniform(-0.1, 0.1, (2, *robot.anchors.shape))
    anchors, shrink = robot.anchors + shift, 1 / (1 + tension / EA)
    lengths = (robot.cable_lengths(q, anchors) + WINCH.dead_length) * shrink
    speeds = robot.cable_speeds(q, qd, anchors, drift) * shrink
    found = robot.forward_kinematics(lengths, None, tension, speeds=speeds, anchors=anchors, anchor_velocities=drift)
    assert found.status is Fit.FOUND
    assert_allclose([found.pose, found.velocity], [q, qd], rtol=0, atol=1e-9)


@pytest.mark.parametrize("bias", [0, -3e-3, 1e-3])
def test_noisy_lengths_give_the_least_squares(bias):
    """Lengths that are all too short make plain Gauss–Newton diverge in the yaw of this small platform."""
    lengths = LENGTHS + bias + np.random.default_rng(0).normal(size=8) * 3e-4
    best = least_squares(lambda q: lengths - IPANEMA.cable_lengths(q), POSE, xtol=1e-15, ftol=1e-15, gtol=1e-15)
    for guess in (None, POSE):
        found = IPANEMA.forward_kinematics(lengths, guess)
        assert found.ok
        assert_allclose(found.residual, best.fun, atol=1e-5)
        assert_allclose(found.pose[:3], best.x[:3], atol=1e-5)
        assert_allclose(found.pose[3:], best.x[3:], atol=3e-4)


def test_the_mirror_image_needs_a_guess():
    below = np.array([0.1, 0.2, 1])
    normal = np.cross(*(TRIPOD.anchors[1:] - TRIPOD.anchors[0]))
    above = below - 2 * normal * ((below - TRIPOD.anchors[0]) @ normal) / (normal @ normal)
    lengths = TRIPOD.cable_lengths(above)
    assert_allclose(TRIPOD.forward_kinematics(lengths).pose, below)
    assert_allclose(TRIPOD.forward_kinematics(lengths, above + 0.01).pose, above)
    assert_allclose(TRIPOD.replace(gravity=[0, 0, 9.81]).forward_kinematics(lengths).pose, above)
    weightless = TRIPOD.replace(gravity=[0, 0, 0])
    assert weightless.forward_kinematics(lengths).status is Fit.AMBIGUOUS
    assert_allclose(weightless.forward_kinematics(lengths, [0, 0, -1]).pose, below)


def test_the_residual_shows_a_slack_cable():
    pose = np.array([1, -1, 2, 0.1, -0.1, 0.3])
    lengths = COGIRO.cable_lengths(pose) + 0.2 * (np.arange(8) == 2)
    found = COGIRO.forward_kinematics(lengths, pose)
    assert (found.status, bool(found)) == (Fit.MISFIT, False)
    assert found.residual[2] > 0.02
    assert_allclose(found.residual, lengths - COGIRO.cable_lengths(found.pose), atol=1e-5)
    assert COGIRO.forward_kinematics(lengths, pose, max_residual=0.2).ok
    lengths[2] = np.nan
    without = COGIRO.forward_kinematics(lengths, pose + 0.01, active=np.isfinite(lengths))
    assert_allclose(without.pose, pose, atol=1e-9)
    assert without.residual[2] == 0


def test_what_gives_no_pose():
    in_a_row = IPANEMA.replace(
        attachments=np.outer(IPANEMA.attachments[:, 0], [1, 0.5, 0.2])
    )  # it spins about that line
    upended = [0, 0, 1, 0.1, np.pi / 2, 0.2]
    for robot, lengths, options, status in (
        (IPANEMA, [np.nan, *LENGTHS[1:]], {}, Fit.BAD_INPUT),
        (IPANEMA, [np.inf, *LENGTHS[1:]], {"guess": POSE}, Fit.BAD_INPUT),
        (IPANEMA, -LENGTHS, {}, Fit.BAD_INPUT),
        (IPANEMA, LENGTHS, {"tension": [np.nan] * 8}, Fit.BAD_INPUT),
        (IPANEMA, LENGTHS, {"speeds": [np.nan] * 8}, Fit.BAD_INPUT),
        (IPANEMA, LENGTHS, {"anchors": np.nan * IPANEMA.anchors}, Fit.BAD_INPUT),
        (IPANEMA, LENGTHS, {"active": [0.5] * 8}, Fit.BAD_INPUT),
        (IPANEMA, LENGTHS, {"active": [1] * 5 + [0] * 3, "guess": POSE}, Fit.TOO_FEW_CABLES),
        (IPANEMA, LENGTHS, {"max_iterations": 5}, Fit.MAX_ITERATIONS),
        (IPANEMA, IPANEMA.cable_lengths(upended), {"guess": upended}, Fit.SINGULAR),
        (in_a_row, in_a_row.cable_lengths(POSE), {}, Fit.SINGULAR),
        (in_a_row, in_a_row.cable_lengths(POSE) - 1e-3, {"guess": POSE}, Fit.SINGULAR),
    ):
        found = robot.forward_kinematics(lengths, **options)
        assert (found.status, found.ok) == (status, False), options
        assert np.isnan(found.pose).all()
        assert found.iterations <= options.get("max_iterations", np.inf)
    for factor in (1e-3, 0.5, 2, 1e3, 1e200):
        assert IPANEMA.forward_kinematics(factor * LENGTHS).status is Fit.MISFIT


@pytest.mark.parametrize("robot", [IPANEMA, COGIRO], ids=lambda robot: robot.name)
def test_a_pose_that_is_ok_fits_whatever_the_lengths_and_the_guess(robot):
    rng, poses = np.random.default_rng(2), poses_in_the_workspace(robot, 300, seed=1)
    exact, size = robot.cable_lengths(poses), np.linalg.norm(np.ptp(robot.anchors, axis=0))
    lengths = exact * (1 + rng.normal(size=exact.shape) * np.logspace(-5, -1, len(poses))[:, None])
    for guess in (None, poses[::-1], poses[0]):
        found = robot.forward_kinematics(lengths, guess)
        assert 50 < found.ok.sum() < 250
        assert np.abs(robot.cable_lengths(found.pose[found.ok]) - lengths[found.ok]).max() < 1.001e-3 * size
        assert_allclose(robot.forward_kinematics(exact, guess).pose, poses, rtol=0, atol=1e-9)


def test_locate_inverts_the_step_and_goes_on_after_a_bad_reading():
    distributor = xacta.Distributor(machine())
    distributor.set(winch_zero_length=2.5, payload_mass=5)
    for k in range(5):
        result = distributor.step(pose := POSE + 1e-3 * k * RATES, RATES, STILL)
        assert distributor.locate([np.nan] * 8).status is Fit.BAD_INPUT
        found = distributor.locate(result.motor_angle, result.motor_speed)
        assert_allclose(found.pose, pose, rtol=0, atol=1e-9)
        assert_allclose(found.velocity, RATES, rtol=0, atol=1e-5)
        assert (found.iterations <= 3) == (k > 0)
    assert np.isnan(distributor.locate(result.motor_angle).velocity).all()
    assert distributor.locate(result.motor_angle, tension=np.zeros(8)).status is Fit.MISFIT  # the stretch is 1 cm
    distributor.set(active=[0] + [1] * 7, max_residual=1e-9)
    assert distributor.locate([np.nan, *result.motor_angle[1:]]).ok
    assert not distributor.locate(result.motor_angle + 1e-4).ok
    for fresh in (pickle.loads(pickle.dumps(distributor)), distributor):
        fresh.reset(result.tension)
        found = fresh.locate(result.motor_angle)
        assert found.iterations > 20
        assert_allclose(found.pose, pose, rtol=0, atol=1e-9)


def test_locate_reads_the_drum_and_takes_a_stack():
    run, tension = IPANEMA.along(xacta.load_trajectory("ipanema", rate=5)), np.linspace(100, 400, 8)
    angles = motor_angle(WINCH, (run.cable_length + WINCH.dead_length) / (1 + tension / EA))
    found = xacta.Distributor(machine()).locate(angles, tension=tension)
    assert_allclose(found.pose, run.q, rtol=0, atol=1e-9)
    assert repr(found) == f"Location({len(run)} samples, {len(run)} FOUND)"


def test_mistakes_are_named():
    for call, message in (
        (lambda: IPANEMA.forward_kinematics(LENGTHS[1:]), r"lengths must have shape \(8,\)"),
        (lambda: IPANEMA.forward_kinematics(None), "lengths must hold real numbers"),
        (lambda: IPANEMA.forward_kinematics([LENGTHS] * 2, [POSE] * 3), "lengths has 2, guess has 3"),
        (lambda: IPANEMA.forward_kinematics(LENGTHS, POSE * np.nan), "guess must be finite"),
        (lambda: IPANEMA.forward_kinematics(LENGTHS, max_residual=0), "max_residual must be above 0"),
        (lambda: IPANEMA.forward_kinematics(LENGTHS, max_iterations=0), "max_iterations must be a whole number"),
        (lambda: xacta.Distributor(POINT, xacta.AC()).locate([1, 1, 1]), "needs a robot with winches"),
    ):
        with pytest.raises(InputError, match=message):
            call()
    assert IPANEMA.forward_kinematics(np.empty((0, 8))).pose.shape == (0, 6)


def test_with_no_compiler_the_same_blocks_run_in_python(monkeypatch):
    def refuse(_):
        raise CompilerError("no C compiler was found")

    lengths = TRIPOD.cable_lengths(poses := np.array([[0.1, 0.2, 1], [0.3, 0, 2]]))
    compiled = TRIPOD.forward_kinematics(lengths)
    monkeypatch.setattr(locator, "load_locator", refuse)
    monkeypatch.setattr(locator, "_machine_code", locator._machine_code.__wrapped__)
    with pytest.warns(xacta.XactaWarning, match="runs interpreted"):
        found = TRIPOD.forward_kinematics(lengths)
    assert_allclose(found.pose, poses, atol=1e-12)
    assert_array_equal(found.status, compiled.status)

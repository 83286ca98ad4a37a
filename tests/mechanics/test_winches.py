"""The motors' commands, and what else takes its numbers from a robot's winches."""

import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import xacta
from tests.examples import POINT
from tests.machines import EA, WINCH, machine, motor_angle
from xacta.errors import InputError, UnsupportedError

ROBOT, MOVE = machine(), xacta.load_trajectory("ipanema", rate=20)
NAMES = ("unstretched_length", "motor_angle", "motor_speed", "motor_torque")
POSE, STILL = np.array([0.2, -0.1, 1.1, 0.02, 0.01, 0.03]), np.zeros(6)


def expected(robot, winch, q, qd, qdd, tension, h=1e-3, **anchors):
    """The derivatives are differences of angles, at constant tension."""
    place, speed, gain = (anchors.get(f"anchor{end}", 0) for end in ("s", "_velocities", "_accelerations"))
    lengths = [
        robot.cable_lengths(q + qd * t + qdd * t**2 / 2, place + speed * t + gain * t**2 / 2 if anchors else None)
        for t in h * np.arange(-2, 3)
    ]
    unstretched = (np.array(lengths) + winch.dead_length) / (1 + tension / EA)
    angles = motor_angle(winch, unstretched)
    rate, change = (
        np.array([1, -8, 0, 8, -1]) @ angles / (12 * h),
        np.array([-1, 16, -30, 16, -1]) @ angles / (12 * h**2),
    )
    radius = winch.drum_radius - winch.radius_per_turn * angles[2] / winch.gear_ratio / (2 * np.pi)
    friction = winch.viscous_friction * rate + winch.coulomb_friction * np.tanh(rate / winch.friction_speed)
    return unstretched[2], angles[2], rate, radius * tension / winch.gear_ratio - winch.inertia * change - friction


@pytest.fixture(scope="module")
def distributor():
    return xacta.Distributor(ROBOT)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_commands_follow_their_definition_with_moving_anchors(distributor, seed):
    rng = np.random.default_rng(seed)
    motion = POSE + rng.uniform(-0.05, 0.05, 6), *rng.uniform(-1, 1, (2, 6))
    names = "anchors", "anchor_velocities", "anchor_accelerations"
    anchors = dict(
        zip(names, rng.uniform(-0.1, 0.1, (3, 8, 3)) + np.multiply.outer([1, 0, 0], ROBOT.anchors), strict=True)
    )
    result = distributor.step(*motion, **anchors)
    for name, value in zip(NAMES, expected(ROBOT, WINCH, *motion, result.tension, **anchors), strict=True):
        assert_allclose(getattr(result, name), value, rtol=1e-8, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_a_plain_drum_on_a_rigid_cable(backend):
    robot = POINT.replace(winches=xacta.Winch(0.02))
    result = xacta.Distributor(robot, xacta.AC(), backend=backend).step([0.2, 0.1], [1, 0], [0, 0])
    lengths = np.linalg.norm(robot.anchors - [0.2, 0.1], axis=1)
    assert_allclose(result.unstretched_length, lengths)
    assert_allclose(result.motor_angle, lengths / 0.02)
    assert_allclose(result.motor_speed, (0.2 - robot.anchors[:, 0]) / lengths / 0.02)
    assert_allclose(result.motor_torque, 0.02 * result.tension)


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_a_drum_that_cannot_hold_the_cable_is_bad_input(backend):
    robot = POINT.replace(winches=xacta.Winch(0.02, radius_per_turn=0.02**2 * np.pi / 1.5))  # it holds 1.5 m
    distributor = xacta.Distributor(robot, xacta.AC(), backend=backend)
    assert distributor.step([0, 0.1], [0, 0], [0, 0]).ok
    assert distributor.step([0.3, 0.1], [0, 0], [0, 0]).status == xacta.Status.BAD_INPUT


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")  # the lost cable takes it out of the workspace
def test_a_run_has_the_commands_of_its_steps_and_the_tensions_of_a_robot_without_winches(distributor, tmp_path):
    run = distributor.run(MOVE, {2: 1.0})
    assert_allclose(run.tension, xacta.Distributor(ROBOT.replace(winches=None)).run(MOVE, {2: 1.0}).tension, atol=1e-7)
    for k in (3, len(run) // 2):
        values = expected(ROBOT, WINCH, run.q[k], run.qd[k], run.qdd[k], run.tension[k])
        assert_allclose([getattr(run, name)[k] for name in NAMES], values, rtol=1e-8, atol=1e-8)
    assert_array_equal(pickle.loads(pickle.dumps(run))[5:].motor_angle, run.motor_angle[5:])
    run.write(tmp_path / "all.csv", winches=True)
    assert_array_equal(
        np.genfromtxt(tmp_path / "all.csv", delimiter=",", names=True)["motor_torque_8"], run.motor_torque[:, 7]
    )
    assert "motor_angle_1" not in run.columns


def test_the_numbers_can_change_at_run_time():
    distributor = xacta.Distributor(ROBOT)
    distributor.set(winch_zero_length=2.5, winch_axial_stiffness=None)
    result = pickle.loads(pickle.dumps(distributor)).step(POSE, STILL, STILL)
    winch = dataclasses.replace(WINCH, zero_length=2.5)
    assert_allclose(result.motor_angle, motor_angle(winch, ROBOT.cable_lengths(POSE) + WINCH.dead_length))
    with pytest.raises(InputError, match="winch_drum_radius must be above 0, got 0"):
        distributor.set(winch_drum_radius=0)


def test_mistakes_are_named():
    for make, message in (
        (lambda: xacta.Winch(0), "drum_radius must be above 0, got 0"),
        (lambda: xacta.Winch(0.1, inertia=np.nan), "inertia must be finite"),
        (lambda: xacta.Winch([0.1, 0.2]), "drum_radius must have shape"),
        (lambda: POINT.replace(winches=[WINCH] * 2), r"or 3 \(one per cable\), got 2"),
        (lambda: POINT.replace(winches=0.05), "must be an xacta.Winch"),
        (lambda: xacta.Distributor(POINT, xacta.AC()).step([0, 0], [0, 0], [0, 0]).motor_angle, "robot has winches"),
    ):
        with pytest.raises(InputError, match=message):
            make()


def test_torque_speed_takes_the_drum_and_the_gear():
    motors = xacta.TorqueSpeed(stall_torque=9, no_load_speed=300)
    robot = POINT.replace(winches=[xacta.Winch(0.02, 5), xacta.Winch(0.03, 6), xacta.Winch(0.04, 7)])
    (taken,) = robot.problem([motors]).constraints
    assert (taken.drum_radius.tolist(), taken.gear_ratio.tolist()) == ([0.02, 0.03, 0.04], [5, 6, 7])
    with pytest.raises(InputError, match="needs the argument 'drum_radius', or a robot with winches"):
        xacta.Distributor(POINT, constraints=[motors])
    with pytest.raises(UnsupportedError, match="that of winch 1 changes"):
        ROBOT.problem([motors])
    with pytest.warns(xacta.XactaWarning, match="its gear_ratio is 1"):
        robot.problem([motors.replace(drum_radius=0.02)])


def test_the_dead_length_softens_a_cable():
    robot = POINT.replace(winches=xacta.Winch(0.02, dead_length=2), axial_stiffness=1e3)
    pose, least = np.array([0.2, 0.1]), xacta.MinStiffness(stiffness=10, direction=[1, 0])
    result = xacta.Distributor(robot, xacta.AC(), [least], backend="clarabel").step(pose, [0, 0], [0, 0])
    lengths = np.linalg.norm(robot.anchors - pose, axis=1)
    along = ((robot.anchors - pose)[:, 0] / lengths) ** 2
    stiffness = (1e3 / (lengths + 2) * along + result.tension / lengths * (1 - along)).sum()
    assert robot.stiffness_matrix(pose, result.tension)[0, 0] == pytest.approx(stiffness)
    assert result.margins["min_stiffness"] == pytest.approx(stiffness - 10)
    assert xacta.check(
        xacta.Distributor(robot, xacta.AC(), [least], backend="ipopt"),
        xacta.Trajectory([0], [pose], [[0, 0]], [[0, 0]]),
    )

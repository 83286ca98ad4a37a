"""The exported C of a robot with winches."""

import re
from statistics import median

import numpy as np
import pytest

import xacta
from tests.examples import SQUARE
from tests.export.test_audit import bare_numbers
from tests.machines import WINCH, machine
from tests.tools import STRICT, need, self_test, shell
from validation import cortex_m, whole_step
from validation import forward_kinematics as survey

SMALL = SQUARE.replace(winches=WINCH, axial_stiffness=2e3)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    need("gcc")
    folder = tmp_path_factory.mktemp("small")
    xacta.Distributor(SMALL, xacta.AC()).export(folder, precision="single")
    return folder


def test_the_example_finds_the_platform_and_picks_up_a_load(small):
    self_test(small, "gcc", *STRICT)
    shell(small, "gcc", *STRICT, "tda.c", "tda_example.c", "-lm", "-o", "example")
    printed = shell(small, "./example")
    assert "picked up 0.2 kg" in printed
    pose = np.array(re.findall(r"found coordinate \d at (\S+)", printed), dtype=float)
    heavier = xacta.Distributor(SMALL.replace(mass=1.2), xacta.AC()).step(pose, [0, 0], [0, 0])
    commands = np.array(re.findall(r"motor \d: (\S+) rad, (\S+) N m", printed), dtype=float)
    np.testing.assert_allclose(commands[:, 0], heavier.motor_angle, atol=5e-3)  # the pose is printed to 0.1 mm
    np.testing.assert_allclose(commands[:, 1], heavier.motor_torque, atol=2e-4)
    assert bare_numbers((small / "tda.c").read_text()) <= {0, 0.5, 1, 2}


@pytest.mark.slow_except("*locate_moving*")
@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (
            "locate_moving(state, motor_angle, motor_speed, tension, 0",
            "locate_moving(state, motor_angle, motor_speed, motor_speed, 0",
            "pose from a search",
        ),
        ("#define TDA_WHOLE_TURN 6.2", "#define TDA_WHOLE_TURN 0.02", "result.motor_torque"),
    ],
)
def test_the_self_test_can_fail(small, tmp_path, old, new, finding):
    for file in ("tda.h", "tda.c", "tda_selftest.c"):
        (tmp_path / file).write_text((small / file).read_text().replace(old, new))
    with pytest.raises(AssertionError, match=f"FAILED: {finding}"):
        self_test(tmp_path, "gcc", "-DTDA_WIDTH=1")


def test_a_robot_without_winches_gets_none_of_it(tmp_path):
    for path in xacta.Distributor(SQUARE, xacta.AC()).export(tmp_path):
        assert not re.search("locat|payload|winch_|motor", path.read_text()), path.name


@pytest.mark.slow
@pytest.mark.parametrize("compiler", [("g++", "-x", "c++", "-Wall", "-Werror"), ("clang", *STRICT)], ids=lambda x: x[0])
def test_other_compilers(small, compiler):
    need(compiler[0])
    self_test(small, *compiler)
    shell(small, *compiler, "-c", "tda_example.c")


@pytest.mark.slow
def test_with_casadis_generator(tmp_path):
    need("gcc")
    xacta.Distributor(SMALL, xacta.AC()).export(tmp_path, generator="casadi")
    self_test(tmp_path, "gcc", *STRICT)


@pytest.mark.slow
def test_float_finds_a_suspended_platform_with_pulleys(tmp_path):
    need("cc")
    robot = machine("cogiro").replace(pulley_radii=0.15, pulley_axes=[0, 0, 1], axial_stiffness=None)
    poses = survey.poses_in_the_workspace(robot, 300)
    found = survey.InFloat(robot, tmp_path).locate(robot.cable_lengths(poses), is_cold=True)
    assert found
    assert survey.displacement(robot, found.pose, poses).max() < 1e-5


@pytest.mark.slow
def test_the_whole_step_fits_a_cortex_m4f(tmp_path):
    need(*cortex_m.TOOLS)
    found = whole_step.on_cortex(tmp_path, "ipanema", slice(1000))
    assert found.flash <= 48_000
    assert median(found.warm) <= max(found.warm) <= 30_000
    assert not found.has_heap

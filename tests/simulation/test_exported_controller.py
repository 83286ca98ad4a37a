"""The exported example, compiled in float, drives MuJoCo's robot from its encoders. No Python controller helps."""

import ctypes

import numpy as np
import pytest

import xacta
from tests.machines import machine
from tests.tools import STRICT, need, shell
from xacta.simulation.machine import Machine, MachineModel
from xacta.simulation.model import Payload
from xacta.simulation.winches import Response, Servos

ROBOT, PERIOD, COUNT = machine(), 1e-3, 2 * np.pi / 2**14
MASS, CENTER = 10.0, np.array([0.005, 0, -0.1])
FIRMWARE = """
#define main example
#include "tda_example.c"
static struct controller robot;

int begin(const float *encoders, const float *tension, const float *center, float *pose)
{
    const enum action action = start_drives(&robot, encoders, tension, NULL);
    for (int k = 0; k < 3; ++k) robot.solver.parameters.payload_center[k] = center[k];
    for (int k = 0; k < TDA_DOF; ++k) pose[k] = robot.pose[k];
    return action == APPLY;
}

int period(const float *encoders, const float *motion, const float *mass, float *out)
{
    robot.solver.parameters.payload_mass = *mass;
    if (drive(&robot, encoders, NULL, motion, motion + TDA_DOF, motion + 2 * TDA_DOF, NULL) == BRAKE) return 0;
    for (int i = 0; i < TDA_CABLES; ++i) {
        out[i] = robot.motor_angle[i];
        out[TDA_CABLES + i] = robot.motor_speed[i];
        out[2 * TDA_CABLES + i] = robot.command[i];
    }
    return 1;
}
"""


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    need("gcc")
    folder = tmp_path_factory.mktemp("firmware")
    xacta.Distributor(ROBOT, xacta.EAC.tuned_for(ROBOT)).export(folder, precision="single")
    (folder / "firmware.c").write_text(FIRMWARE)
    shell(folder, "gcc", *STRICT, "-shared", "-fPIC", "firmware.c", "tda.c", "-lm", "-o", "firmware.so")
    return ctypes.CDLL(str(folder / "firmware.so"))


def call(function, shape, *inputs):
    """What it writes, or `None` if it brakes."""
    arrays = [*(np.array(each, np.float32) for each in inputs), np.zeros(shape, np.float32)]
    return arrays[-1].astype(float) if function(*(each.ctypes for each in arrays)) else None


def driven(firmware, is_told=True, stalls_from=np.inf):
    """The position error, the tensions and the commanded ones, until it brakes. The load comes on from 1 to 1.5 s."""
    move = xacta.load_trajectory("ipanema")
    motion = np.stack([move.values(ROBOT.coordinates, order) for order in range(3)], axis=1)
    masses, empty = np.interp(move.t, [1, 1.5], [0, MASS]), Payload(np.zeros(()), CENTER, np.zeros((3, 3)))
    plant = Machine(MachineModel(ROBOT, PERIOD, 0, [], empty, ROBOT.cable_lengths(motion[:, 0]), stiff_drives=True))
    plant.pose[:] = motion[0, 0]
    plant.tighten(xacta.Distributor(ROBOT).step(*motion[0]).tension)
    found = call(firmware.begin, 6, np.round(plant.angle / COUNT) * COUNT, plant.tension, CENTER)
    np.testing.assert_allclose(found, motion[0, 0], atol=2e-4)

    servos, rows = Servos(Response(0, None, 0), PERIOD, plant.angle, plant.speed), []
    for t, desired, mass in zip(move.t, motion, masses, strict=True):
        out = call(firmware.period, (3, 8), np.round(plant.angle / COUNT) * COUNT, desired, mass * is_told)
        if out is None:
            break
        if t >= stalls_from:
            out[:2, 0] = plant.angle[0], 0
        if 1 <= t <= 1.5:
            plant.carry(empty._replace(mass=mass))
        plant.update(t)
        servos.command(out[:2])
        plant.drive(servos.advance())
        rows.append((np.linalg.norm(plant.pose[:3] - desired[0, :3]), plant.tension, out[2]))
        plant.advance()
    return [np.array(each) for each in zip(*rows, strict=True)]


def test_it_finds_the_platform_and_tracks_while_it_picks_up_a_payload(firmware):
    error, tension, commanded = driven(firmware)
    assert len(error) == 4501
    assert error.max() < 0.5e-3
    assert tension.min() > 50
    np.testing.assert_allclose(tension, commanded, atol=3)


def test_a_payload_that_it_is_not_told_of_makes_the_platform_sag(firmware):
    """The platform also tilts on its cables, slowly and with little damping, so it sags more than an upright one."""
    home = [-0.6, -0.4, 0.8, 0, 0, 0]
    W, lengths = ROBOT.wrench_matrix(home)[:3], ROBOT.cable_lengths(home) + ROBOT.winches[0].dead_length
    upright = np.linalg.norm(np.linalg.solve(W * ROBOT.axial_stiffness / lengths @ W.T, MASS * ROBOT.gravity))
    assert upright < driven(firmware, is_told=False)[0][-200:].mean() < 2 * upright


def test_it_brakes_when_a_drive_stalls(firmware):
    assert 500 < len(driven(firmware, stalls_from=0.5)[0]) < 600

"""Motors, elastic cables and encoders, against closed forms where there are any."""

import pickle
import re
from dataclasses import replace

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xacta
from tests.machines import EA, WINCH, machine, merged, motor_angle
from xacta.errors import InputError, UnsupportedError
from xacta.simulation import running, simulate
from xacta.simulation.machine import RETARDATION, Machine, MachineModel

G, STEP = 9.81, 1e-3
HOME = [0.2, -0.1, 1, 0, 0, 0]
FRICTIONLESS = replace(WINCH, coulomb_friction=0)
PAYLOAD = {"payload_mass": 8, "payload_center": [0.01, -0.02, -0.1], "payload_inertia": np.diag([0.2, 0.3, 0.4])}


@pytest.fixture(scope="module")
def robot():
    return machine()


@pytest.fixture(scope="module")
def eac(robot):
    return xacta.Distributor(robot)


@pytest.fixture(scope="module")
def move():
    return xacta.load_trajectory("ipanema")


def rest(duration):
    return xacta.Trajectory([0, duration], [HOME, HOME])


def hoist(winch, mass, stiff_drives):
    """A mass that hangs at rest, 2 m below its anchor."""
    numbers = {"lower": 0, "upper": 1e3, "mass": mass, "gravity": [0, -G], "winches": winch, "axial_stiffness": EA}
    robot = xacta.Robot(motion="point-2d", anchors=[[0, 2]], **numbers)
    plant = Machine(MachineModel(robot, STEP, 0, [], None, np.array([[1.0], [3.0]]), stiff_drives))
    plant.tighten(np.array([mass * G]))
    return plant


def follow(plant, command, steps):
    """The height, the tension and the motor's speed before each step."""
    rows = []
    for _ in range(steps):
        plant.update(0)
        plant.drive(np.array(command))
        rows.append([plant.pose[1], plant.tension[0], plant.speed[0]])
        plant.advance()
    return np.array(rows).T


@settings(max_examples=10)
@given(st.floats(5, 50), st.floats(0, 2))
def test_a_mass_rings_on_its_cable_as_on_a_spring(mass, dead_length):
    winch = replace(WINCH, dead_length=dead_length)
    plant, unstretched = hoist(winch, mass, True), (2 + dead_length) / (1 + mass * G / EA)
    assert plant.angle == pytest.approx(motor_angle(winch, unstretched), rel=1e-10)
    plant.velocity[1], t, square = 1e-3, np.arange(200) * STEP, EA / unstretched / mass
    decay = RETARDATION * square / 2
    ringing = np.sqrt(square - decay**2)
    expected = 1e-3 / ringing * np.exp(-decay * t) * np.sin(ringing * t)
    np.testing.assert_allclose(follow(plant, plant.angle, 200)[0], expected, atol=1e-4 * expected.max())


def test_a_slack_cable_lets_the_mass_fall_freely_and_then_catches_it():
    plant = hoist(WINCH, 20, True)
    plant.pose[1], t = 0.1, np.arange(200) * STEP
    (height, tension, _), drop = follow(plant, plant.angle, 200), 0.1 - 2.8 * 20 * G / (EA + 20 * G)
    falling = t < np.sqrt(2 * drop / G) - RETARDATION - STEP
    np.testing.assert_allclose(height[falling], 0.1 - G * t[falling] ** 2 / 2, atol=1e-12)
    assert not tension[falling].any()
    assert tension[falling.sum() + 3] > 0


@pytest.mark.parametrize("surplus", [-0.4, -0.09, 0.09, 0.4])
def test_a_torque_turns_the_motor_against_its_inertia_and_friction(surplus):
    """Coulomb friction holds 0.1 N·m."""
    winch, mass = replace(WINCH, radius_per_turn=0, viscous_friction=0.01), 2
    reach = winch.drum_radius / winch.gear_ratio
    height, _, speed = follow(hoist(winch, mass, False), [mass * G * reach + surplus], 300)
    inertia = winch.inertia + mass * reach**2
    common = (winch.inertia * speed - mass * reach * np.gradient(height, STEP)) / inertia  # less the cable's ringing
    final = -np.sign(surplus) * max(abs(surplus) - winch.coulomb_friction, 0) / winch.viscous_friction
    expected = -final * np.expm1(-np.arange(300) * STEP * winch.viscous_friction / inertia)
    np.testing.assert_allclose(common[50:], expected[50:], rtol=3e-3, atol=1e-3)


@pytest.mark.parametrize(("drive", "bound"), [("position", 0.5e-3), ("torque", 3e-3), ("tension", 3e-3)])
def test_ipanema_tracks_from_encoders_alone(eac, move, drive, bound):
    run = simulate(eac, move, lag=0, drive=drive, sensing="encoders")
    assert (len(run), run.ok.all(), run.stable) == (len(move), True, True)
    assert run.position_error.max() < bound
    assert run.tension.min() > 90
    assert np.abs(run.tension - eac.run(move).tension).max() < (1 if drive == "position" else 30)
    assert np.abs(run.q_located - run.q)[:, :3].max() < 0.5e-3


def test_a_controller_that_ignores_the_stretch_leaves_cables_slack(robot, move):
    rigid = xacta.Distributor(robot.replace(axial_stiffness=None))
    run = simulate(rigid, move.at([0, 1]), robot, 0, drive="position")
    assert run.position_error.max() > 0.01
    assert re.search(r"slack +for 1\.001 s", str(run))


def test_a_platform_that_is_not_located_is_not_ok_and_gets_no_feedback(robot):
    rigid = xacta.Distributor(robot.replace(axial_stiffness=None))
    run = simulate(rigid, rest(0.02), robot, 0, drive="torque", sensing="encoders")
    assert (run.commands.ok.all(), run.ok.any()) == (True, False)
    assert "NOT LOCATED     for 0.021 s, first at 0 s" in str(run)
    np.testing.assert_allclose(run.commands.tension, run.commands.tension[[0] * 21], atol=1e-6)


def test_a_wrong_stiffness_sags_as_the_springs_say(robot):
    """It winds in a sixth too little, and the stiffness of the pose takes the wrench that is missing."""
    wrong = xacta.Distributor(robot.replace(axial_stiffness=1.2 * EA))
    run = simulate(wrong, rest(0.6), robot, 0, drive="position")
    lengths, W = robot.cable_lengths(HOME) + WINCH.dead_length, robot.wrench_matrix(HOME)[:3]
    sag = np.linalg.solve(W * EA / lengths @ W.T, [0, 0, -robot.mass * G / 6])
    assert (run.q - HOME)[:, 2].mean() == pytest.approx(sag[2], rel=0.1)


def test_encoders_count(eac):
    run = simulate(eac, rest(0.01), lag=0, drive="position", sensing="encoders", encoder_counts=64)
    counts = run.columns["motor_angle_3"] * 64 / (2 * np.pi)
    np.testing.assert_allclose(counts, np.round(run.commands.motor_angle[:, 2] * 64 / (2 * np.pi)), atol=1e-6)
    coarse, fine = (
        simulate(eac, rest(0.002), bandwidth=0, drive="torque", sensing="encoders", encoder_counts=counts)
        for counts in (64, 2**30)
    )
    assert np.abs(fine.q_located - fine.q).max() < 1e-7 < 1e-4 < np.abs(coarse.q_located - coarse.q).max()


def test_a_position_drive_trails_by_its_lag(eac):
    steady = xacta.Trajectory.from_function(lambda t: np.add(HOME[:3], [0.1 * t, 0, 0]), 0.6)
    run = simulate(eac, steady, lag=0.02, drive="position")
    assert (run.q_desired - run.q)[300:, 0].mean() == pytest.approx(0.1 * 0.02, rel=0.03)


@pytest.mark.parametrize(("sensing", "lag"), [("encoders", 0.002), ("pose", 0)])
def test_the_tuned_loop_is_stable_and_the_poles_say_when_it_is_not(monkeypatch, sensing, lag):
    distributor = xacta.Distributor(machine(winch=FRICTIONLESS))
    options = {"lag": lag, "drive": "torque", "sensing": sensing, "encoder_counts": 2**50}

    def nudged():
        run = simulate(distributor, rest(0.8), push=lambda t: [1e-3 * (t < 0.005)] * 3 + [0] * 3, **options)
        swing = np.abs(run.tension - run.tension[0]).max(axis=1)
        return run.stable, swing[-200:].max() < swing[:200].max(), "UNSTABLE" not in str(run)

    assert nudged() == (True, True, True)
    monkeypatch.setattr(running, "detuned", lambda scenario, _: scenario)
    assert nudged() == (False, False, False)


@pytest.mark.parametrize("drive", ["tension", "torque", "position"])
def test_the_plant_carries_the_payload_as_one_body_would(robot, move, drive):
    loaded, whole = xacta.Distributor(robot), xacta.Distributor(merged(robot, *PAYLOAD.values()))
    loaded.set(**PAYLOAD)
    runs = [simulate(each, move.at([0.4, 0.6]), bandwidth=0, drive=drive) for each in (loaded, whole)]
    np.testing.assert_allclose(runs[0].q, runs[1].q, atol=1e-6)
    assert "payload         8 kg" in str(runs[0])


@pytest.mark.slow
def test_a_payload_that_is_picked_up_is_held_at_once():
    """The robot has no winches, and its solver has had no payload."""
    light = xacta.Distributor(xacta.load_robot("ipanema"))
    later = {name: lambda t, value=value: np.multiply(value, t >= 0.05) for name, value in PAYLOAD.items()}
    run = simulate(light, rest(0.1), lag=0, parameters=later)
    assert run.position_error.max() + run.angle_error.max() < 1e-9
    lift = (run.tension @ light.robot.wrench_matrix(HOME).T)[:, 2]
    np.testing.assert_allclose(lift, G * (25 + 8 * (run.t >= 0.05)))
    assert "payload         0 to 8 kg" in str(run)


def test_a_value_for_a_sample_holds_until_the_next(eac):
    samples, active = rest(0.02).at([0, 0.0105, 0.02]), np.ones((3, 8))
    active[1, 6] = 0
    run = simulate(eac, samples, lag=0, bandwidth=0, parameters={"active": active, "lower": [[0], [0], [250]]})
    assert np.flatnonzero(run.commands.tension[:, 6] == 0).tolist() == list(range(11, 20))
    assert run.commands.tension[0].min() < 250 < run.commands.tension[-1].min()
    assert "slack" not in str(run)


def test_the_default_plant_has_the_winches_that_were_set(robot):
    distributor = xacta.Distributor(robot)
    distributor.set(winch_drum_radius=0.06, winch_axial_stiffness=2 * EA)
    assert simulate(distributor, rest(0.05), drive="position").position_error.max() < 1e-9


@pytest.mark.parametrize("drive", ["torque", "position"])
def test_a_cable_breaks_and_its_motor_stops(eac, drive):
    """The pose stays inside the workspace."""
    run = simulate(eac, rest(1.5), lag=0, fail={4: 0.05}, drive=drive, sensing="encoders")
    assert np.flatnonzero(run.tension[:, 4] == 0).tolist() == list(range(50, 1501))
    assert run.ok[1000:].all()
    assert run.position_error[1000:].max() < 1e-3 < run.position_error.max()
    assert drive == "position" or np.ptp(run.columns["motor_angle_5"][50:]) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("drive", ["torque", "position"])
def test_pulleys_and_moving_anchors(robot, drive):
    wheeled, drift = robot.replace(pulley_radii=0.05, pulley_axes=[0, 0, 1]), np.array([0.2, 0.1, 0])
    move = xacta.Trajectory.from_function(
        lambda t: np.add(HOME[:3], 0.02 * np.sin(5 * t)), 0.2, anchors=lambda t: robot.anchors + drift * t
    )
    run = simulate(xacta.Distributor(wheeled), move, lag=0, drive=drive, sensing="encoders")
    assert run.ok.all()
    assert run.position_error.max() < (5e-5 if drive == "position" else 5e-4)
    assert np.abs(run.q_located - run.q)[:, :3].max() < 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("drive", ["torque", "position"])
@pytest.mark.parametrize("motion", ["planar", "point-2d", "point-3d"])
def test_every_kind_of_motion(motion, drive):
    if motion == "point-3d":
        anchors = [[2, 0, 2], [-1, 2, 2], [-1, -2, 2], [0, 0, -2]]
        robot = xacta.Robot(motion=motion, anchors=anchors, lower=1, upper=100, mass=2)
    else:
        robot = xacta.load_robot("kntu")
        robot = robot if motion == "planar" else robot.replace(motion=motion, inertia=None, gravity=[0, -1])
    robot = robot.replace(winches=FRICTIONLESS, axial_stiffness=EA)
    move = xacta.Trajectory.from_function(
        lambda t: [0.05 * np.sin(3 * t + k) for k in range(robot.dof)], 0.3, coordinates=robot.coordinates
    )
    run = simulate(
        xacta.Distributor(robot), move, lag=0, drive=drive, sensing="encoders", parameters={"payload_mass": 1}
    )
    assert run.ok.all()
    assert 0 < run.position_error.max() < 1e-4


def test_the_saved_model_replays_the_run(eac, tmp_path):
    run = simulate(eac, rest(0.1), bandwidth=0, drive="torque", parameters={"upper": lambda t: [720 - 1e3 * t]})
    run = pickle.loads(pickle.dumps(run))
    run.write_mjcf(tmp_path / "robot.xml")
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "robot.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    for torque in run.commands.motor_torque[:-1]:
        data.ctrl[:8] = torque
        mujoco.mj_step(model, data, round(STEP / model.opt.timestep))
    mujoco.mj_forward(model, data)
    assert np.abs(run.tension[-1] - run.tension[0]).max() > 30
    np.testing.assert_allclose(data.actuator_force[8:], run.tension[-1], atol=0.1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"drive": "speed"}, InputError, "unknown drive 'speed'"),
        ({"sensing": "encoder"}, InputError, "'encoders'"),
        ({"encoder_counts": 0}, InputError, "encoder_counts must be a whole number"),
        ({"sensing": "encoders", "noise": 1e-4}, InputError, "with encoders the controller measures none"),
        ({"drive": "position", "noise": 1e-4}, InputError, "with position drives the controller measures none"),
        ({"drive": "torque", "plant": xacta.load_robot("ipanema")}, InputError, "the plant 'ipanema' has none"),
        ({"drive": "torque", "plant": machine(axial_stiffness=None)}, InputError, "axial_stiffness"),
        ({"drive": "position", "plant": machine(axial_stiffness=1e14)}, UnsupportedError, "Lower its axial_stiff"),
        (
            {"drive": "torque", "plant": machine(winch=xacta.Winch(0.01, radius_per_turn=0.01))},
            UnsupportedError,
            "empty",
        ),
        ({"parameters": {"payload_inertia": [1, 1, 3]}}, UnsupportedError, "payload_inertia with the principal"),
        ({"parameters": {"payload_mass": [0, np.nan]}}, InputError, "payload_mass must be finite .* at 0.01 s"),
        ({"parameters": {"payload_mas": 1}}, InputError, "payload_mass"),
    ],
)
def test_bad_arguments(eac, options, error, message):
    with pytest.raises(error, match=message):
        simulate(eac, rest(0.01), **options)

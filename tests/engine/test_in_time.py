"""A payload, and parameters that change in time."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import xacta
from tests.examples import POINT, SQUARE
from tests.machines import machine, merged
from tests.tools import STRICT, need, self_test
from xacta.cli import main
from xacta.crosscheck.check import replay
from xacta.errors import InputError

ROBOT, MOVE = machine(), xacta.load_trajectory("ipanema", rate=20)
BODY = 12.0, [0.01, -0.005, -0.2], [[0.4, 0.1, 0], [0.1, 0.5, -0.05], [0, -0.05, 0.3]]
PAYLOAD = dict(zip(("payload_mass", "payload_center", "payload_inertia"), BODY, strict=True))
MOTION = [0.2, -0.1, 1.1, 0.02, 0.01, 0.03], [0.3, 0.1, -0.2, 0.2, -0.3, 0.1], [1, -1, 0.5, 0.05, 0.02, -0.01]
T = np.linspace(0, 1, 41)
SWAY = xacta.Trajectory(T, *(0.1 * np.column_stack([each, 0 * T]) for each in (np.sin(T), np.cos(T), -np.sin(T))))


def command(*arguments):
    with pytest.raises(SystemExit) as done:
        main([str(each) for each in arguments])
    return done.value.code


def loaded(robot, *arguments, **options):
    distributor = xacta.Distributor(robot, *arguments, **options)
    distributor.set(**PAYLOAD)
    return distributor


def test_a_payload_is_a_heavier_platform():
    expected = xacta.Distributor(merged(ROBOT, *BODY)).step(*MOTION)
    assert expected.status == xacta.Status.EXACT
    for distributor in (loaded(ROBOT), pickle.loads(pickle.dumps(loaded(ROBOT)))):
        assert_allclose(distributor.step(*MOTION).tension, expected.tension, rtol=1e-9)


def test_a_planar_payload():
    robot = xacta.load_robot("kntu").replace(gravity=[0, -2])
    distributor, motion = xacta.Distributor(robot, backend="ipopt"), ([0.1, 0.2, 0.1], [0.1, 0, 1], [0.2, 0.1, 0.5])
    distributor.set(payload_mass=5, payload_center=[0.02, 0], payload_inertia=0.01)
    heavier = robot.replace(mass=10, center_of_mass=[0.01, 0], inertia=0.1 + 0.01 + 10 * 0.01**2)
    assert_allclose(
        robot.wrench_matrix(motion[0]) @ distributor.step(*motion).tension, heavier.required_wrench(*motion)
    )


class Watching(xacta.Constraint):
    """Its margins show the parameters that follow the payload."""

    hold: float = xacta.parameter(source="hold")
    wrench: float = xacta.parameter(source="wrench")
    mass_matrix: float = xacta.parameter(source="mass_matrix")

    def margin(self, tension, W):
        return [1e3 + each + 1e-30 * tension[0] for each in (self.hold[1], self.wrench[0], self.mass_matrix[0, 0])]


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_the_sources_follow_it(backend):
    distributor = xacta.Distributor(POINT, xacta.AC(), [Watching()], backend=backend)
    run = distributor.run(SWAY, parameters={"payload_mass": T})
    expected = np.array([9.81 * (1 + T), -0.1 * np.sin(T) * (1 + T), 1 + T])
    assert_allclose(np.array(list(run.margins.values())) - 1e3, expected, atol=1e-9)
    assert "payload_mass" not in distributor.parameters


def test_the_sources_of_a_spatial_robot_follow_it():
    from xacta.mechanics.motion import Motion

    motion = Motion.at_rest(ROBOT, np.array(MOTION[0]))._replace(velocity=MOTION[1], acceleration=MOTION[2])
    packed, heavier = np.concatenate([np.ravel(each) for each in BODY]), merged(ROBOT, *BODY)
    for name in ("hold", "wrench", "mass_matrix"):
        found = motion.quantity(ROBOT.formulas, name, payload=packed)
        assert_allclose(found, motion.quantity(heavier.formulas, name), atol=1e-12)


def test_a_run_is_its_steps():
    count = len(MOVE)
    in_time = {
        "payload_mass": np.where(MOVE.t < 1, 0, 12),
        "payload_center": lambda t: [0, 0.001 * t, -0.2],
        "payload_inertia": np.linspace([0, 0, 0], [1, 2, 3], count),
        "upper": np.linspace([720], [600], count),
        "gamma": 1e3,
    }
    distributor = xacta.Distributor(ROBOT)
    run = distributor.run(MOVE, parameters=in_time)
    assert distributor.parameters["payload_mass"] == 0
    for k, t in enumerate(MOVE.t):
        now = {
            name: each(t) if callable(each) else each[k] if np.ndim(each) else each for name, each in in_time.items()
        }
        distributor.set(**now | {"upper": now["upper"][0]})
        assert_allclose(distributor.step(run.q[k], run.qd[k], run.qdd[k]).motor_torque, run.motor_torque[k], atol=1e-9)


@pytest.mark.slow
def test_derivatives_see_the_payload():
    distributor, h = xacta.Distributor(POINT, xacta.AC()), 1e-5
    run = distributor.run(SWAY.at(0.5 + h * np.arange(5)), parameters={"payload_mass": lambda t: t**2})
    assert_allclose(run.tension_rate[2], (run.tension[3] - run.tension[1]) / (2 * h), rtol=1e-6)
    assert_array_equal(*(distributor.run(SWAY, parameters={"payload_mass": m}).tension_rate[20] for m in (0, T > 0.51)))
    motion, ends = ([0.1, 0.1], [0, 0], [1, 0]), []
    function = distributor.casadi_function("payload_mass")
    for mass in (0.5 - h, 0.5 + h, 0.5):
        distributor.set(payload_mass=mass)
        ends.append(distributor.step(*motion).tension)
    assert_allclose(
        distributor.sensitivity(*motion).parameters["payload_mass"], (ends[1] - ends[0]) / (2 * h), rtol=1e-6
    )
    assert_allclose(function(*motion, 0, 0.5).full().ravel(), ends[2])


@pytest.mark.slow
def test_safeguards_and_lost_cables_in_time():
    distributor = xacta.Distributor(POINT)
    in_time = {"payload_mass": T > 0.5, "max_rate": np.where(T < 0.6, 20, np.inf)[:, None]}
    run = distributor.run(SWAY, parameters=in_time)
    assert_array_equal(run.limited, (T > 0.5) & (T < 0.6))
    assert np.isfinite(run.tension_rate).all()
    assert xacta.check(distributor, SWAY, parameters=in_time, backends=["newton", "ipopt"])
    unlimited = distributor.run(SWAY, parameters={"payload_mass": T > 0.5}).tension
    assert not xacta.check(distributor, SWAY, parameters=in_time, tensions=unlimited, backends=["ipopt"])
    lost = distributor.run(SWAY, parameters={"active": lambda t: [1, 1, t < 0.5]})
    assert_array_equal(lost.tension, distributor.run(SWAY, {2: 0.5}).tension)


@pytest.mark.slow
def test_check_and_compare_see_it(tmp_path):
    distributor, in_time = xacta.Distributor(POINT, xacta.AC()), {"payload_mass": 2.0 * (T > 0.5)}
    run = distributor.run(SWAY, parameters=in_time)
    assert xacta.check(distributor, SWAY, tensions=run, backends=["ipopt"])
    report = xacta.check(
        distributor, SWAY, tensions=distributor.run(SWAY).tension, parameters=in_time, backends=["ipopt"]
    )
    assert not report
    report.save_worst(tmp_path / "worst.json")
    assert json.loads((tmp_path / "worst.json").read_text())["w"][1] == pytest.approx(3 * 9.81)
    assert not replay(tmp_path / "worst.json")
    compared = xacta.compare(POINT, [xacta.AC(), xacta.EAC()], SWAY, parameters=in_time | {"gamma": 1 + T}, runs=1)
    assert_allclose(compared.results["AC"].tension, run.tension)


def test_nan_is_bad_input_and_other_mistakes_are_named():
    distributor = xacta.Distributor(ROBOT)
    mass = np.where(np.arange(len(MOVE)) == 3, np.nan, 1)
    assert np.flatnonzero(~distributor.run(MOVE, parameters={"payload_mass": mass}).ok).tolist() == [3]
    for in_time, message in (
        ({"payload_mass": -MOVE.t}, "payload_mass must be at least 0"),
        ({"payload_mass": [1, 2]}, "payload_mass must be one number or have shape"),
        ({"payload_inertia": [1, -1, 1]}, "negative principal moment"),
        ({"payload_inertia": np.triu(np.ones((3, 3)))}, "must be symmetric"),
        ({"payload_mas": 1}, "Did you mean 'payload_mass'"),
        ({"period": 0.1}, "periods of a run are those of its trajectory"),
        ([1], "parameters must map names"),
    ):
        with pytest.raises(InputError, match=message):
            distributor.run(MOVE, parameters=in_time)
    with pytest.raises(InputError, match="does not turn, so it has no payload_center"):
        xacta.Distributor(POINT, xacta.AC()).set(payload_center=[0, 1])


def test_the_commands(tmp_path, capsys):
    table, move = tmp_path / "out.csv", ("ipanema", "ipanema", "--rate", 100)
    changes = "--set", "payload_mass=12@1", "--set", "payload_mass=2", "--set", "payload_mass=0@2.5"
    assert command("solve", *move, *changes, "--out", table) == 0
    found, robot = np.genfromtxt(table, delimiter=",", skip_header=1), xacta.load_robot("ipanema")
    samples = robot.along(xacta.load_trajectory("ipanema", rate=100))
    lifted = np.einsum("sj,sj->s", samples.W[:, 2], found[:, 1:9]) / (9.81 + samples.qdd[:, 2])
    assert_allclose(lifted, 25 + np.select([samples.t < 1, samples.t < 2.5], [2, 12], 0))
    assert command("solve", "ipanema", "ipanema", "--set", "payload_mass=40@1") == 0
    assert "at 1 s, as a parameter changes" in capsys.readouterr().out
    judged = "--tensions", table, "--backends", "newton"
    assert (command("check", *move, *changes, *judged), command("check", *move, *judged)) == (0, 1)
    assert command("compare", *move, *changes, "--set", "gamma=10@1", "-m", "eac", "-m", "ac", "--runs", 1) == 0
    for arguments, message in (
        (("solve", *move, "--set", "payload_mass=1@99"), "payload_mass is to change at 99 s, but the samples end"),
        (("solve", *move, "--set", "payload_mass=-1@1"), "payload_mass must be at least 0"),
        (("solve", *move, "--set", "payload_mass=1@soon"), "got '1@soon'"),
        (("solve", *move, "--winches", "--out", table), "describes no winches"),
        (("workspace", "ipanema", "--set", "payload_mass=1@1"), "needs a trajectory"),
        (("export", "ipanema", "--out", tmp_path, "--set", "payload_mass=1@1"), "needs a trajectory"),
    ):
        assert command(*arguments) == 2
        assert message in capsys.readouterr().err


def test_the_trial_of_an_export_sees_it(tmp_path):
    need("gcc")
    with pytest.warns(xacta.XactaWarning, match="20 INFEASIBLE among the 41 samples of the trajectory"):
        xacta.Distributor(POINT, xacta.AC()).export(
            tmp_path, trajectory=SWAY, parameters={"payload_mass": 50.0 * (T > 0.5), "upper": 50 - T[:, None]}
        )
    self_test(tmp_path, "gcc", *STRICT)


def test_a_function_may_give_one_number_for_all_cables():
    """With as many samples as cables, its values must not be taken for one a cable."""
    move = xacta.Trajectory.from_function(lambda t: [0, 0], 3, 1)
    run = xacta.Distributor(SQUARE).run(move, parameters={"upper": lambda t: 50 - 2 * t})
    for t, tension in zip(run.t, run.tension, strict=True):
        expected = xacta.Distributor(SQUARE.replace(upper=50 - 2 * t)).step([0, 0], [0, 0], [0, 0])
        np.testing.assert_allclose(tension, expected.tension, atol=1e-8)

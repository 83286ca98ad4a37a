"""The closed loop, against closed forms where there are any."""

import re
import subprocess
import sys
from pathlib import Path

import mujoco
import numpy as np
import pytest
from scipy import signal

import xacta
from tests.tools import LONGEST
from xacta.errors import InputError, UnsupportedError
from xacta.simulation import simulate

MIDDLE = [0, 0, -0.05, 0, 0, 0]


@pytest.fixture(scope="module")
def eac(ntnu):
    return xacta.Distributor(ntnu)


@pytest.fixture(scope="module")
def inside():
    return xacta.load_trajectory("circle-inside")


def hover(duration=0.5, start=0.0, **more):
    return xacta.Trajectory([start, start + duration], [MIDDLE, MIDDLE], **more)


@pytest.mark.parametrize("lag", [0, 0.01])
def test_the_circle_is_tracked_as_the_linear_loop_predicts(ntnu, eac, inside, lag):
    """To first order, (T s³ + s² + 2ω s + ω²) e = −T W τ' / mass. Holding a command adds half a period to the lag T."""
    run, T = simulate(eac, inside, lag=lag), lag + 0.5e-3
    rates = np.gradient(eac.run(inside).tension, inside.t, axis=0)
    forces = np.einsum("tij,tj->it", ntnu.along(inside).W[:, :3], rates)
    expected = np.linalg.norm([signal.lsim(([T], [T, 1, 40, 400]), each, inside.t)[1] for each in forces], axis=0)
    np.testing.assert_allclose(run.position_error, expected, atol=0.03 * expected.max())
    assert run.position_error.max() < (3.1e-3 if lag else 1e-3)
    assert (run.ok.all(), run.stable, run.diverged, run.slip.shape) == (True, True, False, (len(inside), 0))


@pytest.mark.parametrize("motion", ["planar", "point-2d", "point-3d"])
def test_every_kind_of_motion_is_tracked(motion):
    if motion == "point-3d":
        anchors = [[2, 0, 2], [-1, 2, 2], [-1, -2, 2], [0, 0, -2]]
        robot = xacta.Robot(
            motion=motion, anchors=anchors, lower=1, upper=100, mass=2, pulley_radii=0.1, pulley_axes=[1, 1, 0]
        )
    else:
        robot = xacta.load_robot("kntu")
        robot = robot if motion == "planar" else robot.replace(motion=motion, inertia=None, gravity=[0, -1])
    move = xacta.Trajectory.from_function(
        lambda t: [0.1 * np.sin(3 * t + k) for k in range(robot.dof)], 0.3, coordinates=robot.coordinates
    )
    run = simulate(xacta.Distributor(robot, xacta.MinNorm2(), backend="clarabel", period=5e-3), move, lag=0)
    assert run.ok.all()
    assert 0 < run.position_error.max() < 1e-4
    assert run.angle_error.max() < 1e-4


def test_plain_eac_drags_the_bases_and_no_slip_holds_them(eac, inside):
    mobile = xacta.load_robot("ntnu-mobile")
    assert simulate(eac, inside, mobile).slip.max() > 0.1
    careful = xacta.Distributor(mobile)
    assert simulate(careful, inside, lag=0).slip.max() < 1e-3
    creeping = simulate(careful, inside)
    assert creeping.slip.shape == (len(inside), 4)
    assert 1e-3 < creeping.slip.max() < 1e-2
    careful.set(safety_factor=1.05)
    assert simulate(careful, inside).slip.max() < 1e-4


def test_a_heavier_plant_sags_by_what_the_proportional_gain_allows(eac, ntnu):
    run = simulate(eac, hover(1), ntnu.replace(mass=1.1, name="loaded"), bandwidth=15)
    assert run.q[-1, 2] - MIDDLE[2] == pytest.approx(0.1 * 9.81 / 15**2, rel=1e-3)
    assert "simulated as loaded" in str(run)


def test_a_push_is_unknown_and_an_external_wrench_is_known(eac):
    wrench = [1, 0, 0, 0, 0, 0.1]
    pushed = simulate(eac, hover(1), push=lambda t: wrench)
    assert pushed.position_error[-1] == pytest.approx(1 / 400, rel=1e-3)
    assert pushed.angle_error[-1] == pytest.approx(0.1 / 0.1 / 400, rel=1e-3)
    loaded = simulate(eac, hover(0.2, external=wrench))
    assert loaded.position_error.max() < 1e-9
    np.testing.assert_allclose(loaded.tension[-1], eac.run(hover(external=wrench)).tension[0], atol=1e-6)


def test_moving_anchors_move_in_the_plant(eac, ntnu):
    """The whole robot travels at a steady speed, so the tensions stay as they are at rest."""
    drift = np.array([0.2, 0, 0])
    move = xacta.Trajectory.from_function(
        lambda t: MIDDLE[:3] + drift * t, 0.5, anchors=lambda t: ntnu.anchors + drift * t
    )
    run = simulate(eac, move)
    assert run.position_error.max() < 1e-4
    np.testing.assert_allclose(run.tension[-1], run.tension[0], atol=0.05)
    with pytest.raises(UnsupportedError, match="moving anchor of cable 1: it is on a base"):
        simulate(eac, move, xacta.load_robot("ntnu-mobile"))


@pytest.mark.parametrize(("lag", "resonance"), [(0.02, None), (2e-4, None), (0, 30), (0.005, 80)])
def test_winches_have_their_step_response(ntnu, lag, resonance):
    """With no feedback and a platform that is too heavy to move, the command is a step from the reset tensions."""
    weightless = ntnu.replace(gravity=[0, 0, 0])
    distributor = xacta.Distributor(weightless)
    distributor.reset(10)
    plant = weightless.replace(mass=1e9, inertia=[1e9] * 3)
    run = simulate(distributor, hover(0.1), plant, lag, 0, resonance=resonance, damping=0.2)
    omega = 2 * np.pi * (resonance or 0)
    poles = np.polymul([lag, 1] if lag else [1], [omega**-2, 0.4 / omega, 1] if resonance else [1])
    share = (run.tension[:, 0] - 10) / (run.commands.tension[0, 0] - 10)
    # With no lag, a sample holds the mean over the coming step of the physics.
    expected = signal.step(([1], poles), T=np.arange(202) * 5e-4)[1][int(not lag) :: 2]
    np.testing.assert_allclose(share, expected, atol=0.01)


def test_winches_saturate_and_say_so(eac, ntnu):
    run = simulate(eac, hover(0.05), ntnu.replace(upper=20))
    assert run.commands.tension.max() > 25
    assert run.tension.max() == pytest.approx(20)
    assert re.search(r"saturated +for 0\.051 s", str(run))
    slow = simulate(eac, hover(0.1), ntnu.replace(max_rate=10), lag=0, push=lambda t: [3, 0, 0, 0, 0, 0])
    assert np.abs(np.diff(slow.tension, axis=0)).max() == pytest.approx(0.01)


def test_a_break_is_noticed_after_the_delay(eac):
    run = simulate(eac, hover(0.1), fail={2: 0.05}, fail_delay=0.02)
    assert np.flatnonzero(run.tension[:, 2] == 0).tolist() == list(range(50, 101))
    assert np.flatnonzero(run.commands.tension[:, 2] == 0).tolist() == list(range(70, 101))
    assert run.position_error[50] < 1e-9 < run.position_error[51]
    assert "cable 3 at 0.05 s, noticed 20 ms later" in str(run)


def test_noise_follows_its_seed_and_spares_the_truth(eac):
    first, again, other = (simulate(eac, hover(0.2), noise=1e-5, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.tension, again.tension)
    assert np.abs(first.tension - other.tension).max() > 1e-3
    assert first.position_error[0] == 0 < first.position_error.max() < 2e-5


def test_a_fall_stops_when_the_closed_form_says(eac):
    run = simulate(eac, hover(1), fail=dict.fromkeys(range(8), 0.1), max_deviation=0.2)
    assert run.diverged
    assert run.t[-1] == pytest.approx(0.1 + np.sqrt(2 * 0.2 / 9.81), abs=1e-3)
    assert {len(column) for column in run.columns.values()} == {len(run)}
    assert "DIVERGED        at 0.302 s: the platform is more than 0.2 m off its path" in str(run)


def test_a_blow_up_leaves_no_log_file(eac, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = simulate(eac, hover(), push=lambda t: [1e200 * (t > 0.01), 0, 0, 0, 0, 0])
    assert "DIVERGED        at 0.01 s: MuJoCo reports" in str(run)
    assert not list(tmp_path.iterdir())
    assert mujoco.get_mju_user_warning() is None


@pytest.mark.parametrize(
    ("options", "stable"),
    [
        ({"bandwidth": 140}, True),
        ({"bandwidth": 185}, False),
        ({"resonance": 30}, True),
        ({"resonance": 12}, False),
    ],
)
def test_stable_says_whether_a_nudge_dies_away(eac, options, stable):
    run = simulate(eac, hover(0.8), push=lambda t: [1e-6 * (t < 0.005), 0, 0, 0, 0, 0], **options)
    assert run.stable == stable == (run.position_error[-200:].max() < run.position_error[:200].max())
    assert ("UNSTABLE" in str(run)) != stable
    assert run.passed == stable


def test_the_control_period_is_the_distributors(ntnu, inside):
    slow = xacta.Distributor(ntnu, period=3e-3)
    fine, coarse = simulate(slow, inside), simulate(slow, inside.at([0, 0.5, 1.4]))
    np.testing.assert_allclose(fine.t, np.arange(467) * 3e-3)
    np.testing.assert_array_equal(fine.q, coarse.q)
    assert simulate(slow, hover(0.03, start=100)).t[[0, -1]].tolist() == [100, 100.03]


def test_the_callers_distributor_is_left_alone_and_its_settings_count(ntnu):
    used, untouched = xacta.Distributor(ntnu, max_rate=100), xacta.Distributor(ntnu, max_rate=100)
    still = np.zeros(6)
    for each in (used, untouched):
        each.set(upper=30, active=[1] * 7 + [0], max_error=1e-3)
        each.step(MIDDLE, still, still)
    run = simulate(used, hover(0.05), fail={0: 0.01})
    assert run.commands.tension.max() <= 30
    assert not run.tension[:, 7].any()
    assert np.abs(np.diff(run.commands.tension[:, 1:], axis=0)).max() == pytest.approx(0.1)
    assert f"{(~run.ok).sum()} not ok" in str(run)
    assert re.search(r"NOT OK +\d+ EXCESSIVE_ERROR", str(run))
    after, expected = (each.step(MIDDLE, still, still + 1) for each in (used, untouched))
    assert (after.tension.tolist(), after.iterations) == (expected.tension.tolist(), expected.iterations)


@pytest.mark.parametrize(("name", "radius", "tolerance"), [("ntnu-mobile", 0, 1e-12), ("ntnu", 0.02, 1e-4)])
def test_the_saved_model_replays_the_run(eac, inside, tmp_path, name, radius, tolerance):
    """There the pulleys must swivel by themselves."""
    plant = xacta.load_robot(name).replace(pulley_radii=radius, pulley_axes=[0, 0, 1])
    run = simulate(eac, inside.at([0.2, 0.5]), plant)
    run.write_mjcf(tmp_path / "robot.xml")
    model = mujoco.MjModel.from_xml_path(str(tmp_path / "robot.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    for command in run.commands.tension[:-1]:
        data.ctrl[:] = command
        mujoco.mj_step(model, data)
    np.testing.assert_allclose(data.qpos[:6], run.q[-1], rtol=0, atol=tolerance)


def test_progress_reaches_the_end(eac):
    told = []
    simulate(eac, hover(0.6), progress=lambda *counts: told.append(counts))
    assert told == [(500, 601), (601, 601)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lag": -1}, "lag must be a number of at least 0"),
        ({"lag": 1e-9}, "lag must be 0, or at least 1e-05 s"),
        ({"bandwidth": np.nan}, "bandwidth must be finite"),
        ({"bandwidth": 1e200}, "bandwidth must be at most"),
        ({"resonance": 0}, "resonance must be a number above 0"),
        ({"resonance": 1e9}, "resonance must be at most"),
        ({"resonance": 30, "damping": 1e300}, "damping must be at most"),
        ({"noise": [1, 2]}, "one for each of x y z rx ry rz"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"push": [1, 0, 0]}, "push must be a function"),
        ({"push": lambda t: [1, 0, 0]}, r"push\(0.0005\) must have shape \(6,\)"),
        ({"fail": {8: 0.1}}, "index is from 0 to 7"),
        ({"fail": {0: 9}}, "the trajectory ends at 0.5 s"),
        ({"max_deviation": 0}, "max_deviation must be a number above 0"),
        ({"plant": "ntnu"}, "plant must be an xacta.Robot"),
        ({"plant": xacta.load_robot("kntu")}, "must have the motion and the cables"),
        ({"trajectory": hover(5e-4)}, "lasts 0.0005 s"),
        ({"trajectory": "circle-inside"}, "expected a Trajectory"),
        ({"distributor": xacta.EAC()}, "must be an xacta.Distributor"),
    ],
)
def test_bad_arguments(eac, options, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"distributor": eac, "trajectory": hover()} | options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inertia": [0, 0, 0]}, "needs an inertia above 0"),
        ({"inertia": [1, 1, 3]}, "principal moments 1, 1, 3"),
        ({"constraints": [xacta.NoTipping(structures=[[0]], mass=4, radius=1, exits=np.ones((8, 3)))]}, "NoTipping"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(eac, ntnu, changes, message):
    with pytest.raises(UnsupportedError, match=message):
        simulate(eac, hover(), ntnu.replace(**changes))


def test_a_constraint_that_the_plant_cannot_have_is_named(eac, ntnu):
    plant = ntnu.replace(constraints=[xacta.PowerLimit(max_power=1)])
    assert "not simulated   power_limit" in str(simulate(eac, hover(0.01), plant))


def test_gimbal_lock_is_refused(eac):
    with pytest.raises(UnsupportedError, match=r"at 0\.768 s, ry comes within 2°"):
        simulate(eac, xacta.Trajectory.from_function(lambda t: [0, 0, 0, 0, 2 * t, 0], 1))


def test_a_missing_extra_names_its_command(eac, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(UnsupportedError, match=re.escape("pip install '.[sim]'")):
        simulate(eac, hover())


def test_importing_loads_no_mujoco():
    program = "import sys, xacta.cli, xacta.simulation; sys.exit('mujoco' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[2], check=True, timeout=LONGEST)


@pytest.mark.slow
@pytest.mark.parametrize("priority", [xacta.KeepDirection(), xacta.LeastAcceleration()], ids=repr)
def test_a_priority_decides_how_the_platform_gives_way(ntnu, priority):
    """Asked for more than the cables can give, from rest. MuJoCo's first acceleration shows what they gave."""
    wanted, plant = np.array([60, 20, 10, 30, 0, 0]), ntnu.replace(center_of_mass=[0.02, 0, 0.01])
    move = xacta.Trajectory.from_function(lambda t: MIDDLE + wanted * t**2 / 2, 0.002)
    runs = [simulate(xacta.Distributor(plant, priority=each), move, lag=0) for each in (None, priority)]
    plain, chosen = (run.qd[1] / 1e-3 for run in runs)
    assert runs[1].ok.all()
    assert f"priority        {priority!r}" in str(runs[1])
    if isinstance(priority, xacta.KeepDirection):
        np.testing.assert_allclose(chosen, runs[1].commands.share[0] * wanted, atol=0.02)
        assert np.abs(plain - plain[0] / wanted[0] * wanted).max() > 1
    else:  # Gauss's measure of the acceleration that is missed
        missed = [each - wanted for each in (plain, chosen)]
        moved = [each[:3] + np.cross(each[3:], plant.center_of_mass) for each in missed]
        costs = [
            plant.mass * a @ a + each[3:] @ plant.inertia @ each[3:] for a, each in zip(moved, missed, strict=True)
        ]
        assert costs[1] < 0.99 * costs[0]

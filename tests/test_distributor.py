"""`Distributor`: the same tensions as the lower level, with nothing wired by hand."""

import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests import examples
from tests.examples import Sag
from xacta import Status

REST = np.zeros(6)
POSE = np.array([0, -0.25, 2.5, 0, 0, 0.15])


@pytest.mark.parametrize("name", ["ntnu-mobile", "cogiro", "kntu"])
def test_step_and_run_give_the_lower_levels_tensions_to_the_last_bit(name):
    robot, trajectory = xacta.load_robot(name), xacta.load_trajectory(name.replace("ntnu-mobile", "base"), rate=200)
    path, distributor = robot.along(trajectory), xacta.Distributor(robot, xacta.NTNU())
    expected = xacta.Solver(robot.problem(), xacta.NTNU()).solve_many(path.W, path.w, warm_start=True).tension
    assert distributor.compiled
    steps = [distributor.step(*motion).tension for motion in zip(path.q, path.qd, path.qdd, strict=True)]
    np.testing.assert_array_equal(steps, expected)
    for _ in range(2):
        np.testing.assert_array_equal(distributor.run(trajectory).tension, expected)


def test_the_command_and_five_lines_of_python_write_the_same_table(run):
    Path("sag.py").write_text("from tests.examples import Sag\nconstraints = [Sag()]")
    assert run("solve", "cogiro", "cogiro", "--load", "sag.py", "--fail", "2@5", "--out", "command.csv")[0] == 0
    distributor = xacta.Distributor(xacta.load_robot("cogiro"), constraints=[Sag()])
    with pytest.warns(xacta.XactaWarning, match="jumps"):
        found = distributor.run(xacta.load_trajectory("cogiro"), fail={1: 5.0})
    found.write("python.csv")
    assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
    assert found.ok.all()
    path = distributor.robot.along(xacta.load_trajectory("cogiro"))
    least = examples.SAG * path.cable_length * np.hypot(path.W[:, 0], path.W[:, 1])
    works = (path.t[:, None] < 5) | (np.arange(8) != 1)
    np.testing.assert_array_equal(found.tension > least, works)


@pytest.mark.parametrize("backend", ["ipopt", "clarabel"])
def test_other_back_ends_see_the_same_motion(backend):
    robot, trajectory = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro", rate=0.5)
    ours, theirs = (xacta.Distributor(robot, constraints=[Sag()], backend=each) for each in ("newton", backend))
    first, second = (each.run(trajectory, fail={1: 5}) for each in (ours, theirs))
    np.testing.assert_allclose(first.tension, second.tension, atol=5e-3, rtol=0)
    np.testing.assert_array_equal(second.margins["sag_2"] == np.inf, second.t >= 5)
    push = [20, 0, 0, 0, 5, 0]
    np.testing.assert_allclose(*(each.step(POSE, REST, REST, push).tension for each in (ours, theirs)), atol=5e-3)


def test_an_external_wrench_and_moving_anchors_hold_for_one_step(ntnu):
    distributor, push, anchors = xacta.Distributor(ntnu), [1, 0, -1, 0, 0, 0.01], ntnu.anchors * 1.1
    plain = distributor.step(REST, REST, REST).tension
    moved = distributor.step(list(REST), REST, REST, push, anchors=anchors).tension
    np.testing.assert_allclose(
        ntnu.wrench_matrix(REST, anchors) @ moved, ntnu.required_wrench(REST, external=push), atol=1e-12
    )
    np.testing.assert_allclose(distributor.step(REST, REST, REST).tension, plain, atol=1e-8)
    with pytest.raises(xacta.XactaError, match="anchor_velocities must"):
        distributor.step(REST, REST, REST, anchors=anchors, anchor_velocities=REST)
    np.testing.assert_allclose(distributor.step(REST, REST, REST).tension, plain, atol=1e-8)


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
def test_what_is_set_holds_for_steps_runs_studies_and_copies(ntnu, circle):
    distributor, trajectory = xacta.Distributor(ntnu), circle.trajectory.at(circle.t[::100])
    values = {"gamma": 7.0, "upper": 30, "active": np.arange(8) != 3}
    distributor.set(**values)
    expected = xacta.Solver(ntnu.problem()).solve_many(circle.W[::100], circle.w[::100], values).tension
    for each in (distributor, pickle.loads(pickle.dumps(distributor))):
        np.testing.assert_allclose(each.run(trajectory).tension, expected, atol=1e-8)
        np.testing.assert_allclose(each.step(circle.q[0], circle.qd[0], circle.qdd[0]).tension, expected[0], atol=1e-8)
    report = xacta.check(distributor, trajectory, every=4)
    assert report.passed
    np.testing.assert_allclose(report.tensions["clarabel"], expected[::4], atol=1e-4)
    assert "EAC(gamma=7.0)" in str(distributor.run(trajectory))


def test_a_run_leaves_the_state_of_step_alone(ntnu, circle):
    distributor = xacta.Distributor(ntnu)
    good = distributor.step(REST, REST, REST).tension
    distributor.run(circle.trajectory, fail={0: 1.0})
    held = distributor.step(REST * np.nan, REST, REST)
    assert held.status == Status.BAD_INPUT
    np.testing.assert_array_equal(held.tension, good)


def test_each_study_takes_a_robot_and_a_trajectory():
    robot = xacta.load_robot("cogiro").replace(constraints=[Sag()])
    trajectory = xacta.load_trajectory("cogiro", rate=10)
    path = robot.along(trajectory)
    arrays = {"length": path.cable_length, "active": (path.t[:, None] < 5) | (np.arange(8) != 1)}
    methods, sweep, common = [xacta.EAC()], {"gamma": [1, 100]}, {"runs": 1}
    moved = xacta.compare(robot, methods, trajectory, fail={1: 5}, **common)
    given = xacta.compare(robot.problem(), methods, path.W, path.w, path.t, parameters=arrays, **common)
    np.testing.assert_array_equal(moved.results["EAC"].tension, given.results["EAC"].tension)
    np.testing.assert_array_equal(moved.outside, given.outside)
    moved = xacta.tune(robot, xacta.EAC(), trajectory, fail={1: 5}, sweep=sweep, **common)
    given = xacta.tune(robot.problem(), xacta.EAC(), path.W, path.w, path.t, parameters=arrays, sweep=sweep, **common)
    np.testing.assert_array_equal(moved.grid("error"), given.grid("error"))
    assert xacta.check(robot, xacta.EAC(), trajectory, fail={1: 5}, every=30).passed


SLOW = """
import sys, numpy as np, xacta
backend = sys.argv[1]
if backend == "newton":  # 65,536 corners a sample, and all samples in one call into C
    angles = np.linspace(0, 6, 16)
    anchors = np.c_[np.cos(angles), np.sin(angles)]
    robot = xacta.Robot(motion="point-2d", anchors=anchors, lower=1, upper=2, mass=9, gravity=[0, -9.8])
    distributor = xacta.Distributor(robot, xacta.NearestCorner())
    trajectory = xacta.Trajectory.from_function(lambda t: [0, 0.001 * t], 200)
else:
    distributor = xacta.Distributor(xacta.load_robot("ntnu"), backend=backend)
    trajectory = xacta.load_trajectory("base", rate=1e4)
distributor.step(*np.zeros((3, distributor.robot.dof)))
for _ in range(3):
    try:
        print("running", flush=True)
        print(distributor.run(trajectory).ok.all())
    except KeyboardInterrupt:
        print("stopped", flush=True)
"""


@pytest.mark.slow_except("newton")
@pytest.mark.parametrize("backend", ["newton", "ipopt", "clarabel"])
def test_ctrl_c_stops_a_run_that_would_take_minutes(backend):
    with subprocess.Popen([sys.executable, "-c", SLOW, backend], stdout=subprocess.PIPE, text=True) as child:
        try:
            for delay in (0.31, 0.37, 0.43):
                assert child.stdout.readline() == "running\n"
                time.sleep(delay)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped\n"
        finally:
            child.kill()


def test_progress_is_reported(ntnu):
    told = []
    xacta.Distributor(ntnu).run(
        xacta.load_trajectory("circle-inside", rate=3e4), progress=lambda *each: told.append(each)
    )
    assert len(told) > 2
    assert told == sorted(told)
    assert told[-1] == (42001, 42001)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda robot, _: xacta.Distributor(robot.problem()), "robot must be an xacta.Robot"),
        (lambda robot, _: xacta.Distributor(robot, [Sag()]), "method must be an instance"),
        (lambda robot, _: xacta.Distributor(robot, constraints=Sag()), "constraints must be a list"),
        (lambda robot, _: xacta.Distributor(robot, period=0), "period must be above 0, got 0"),
        (lambda robot, _: xacta.Distributor(robot, max_rate=-1), "max_rate must be above 0, got -1"),
        (lambda robot, _: xacta.Distributor(robot, max_rate=[1, 2]), "max_rate needs one number, or 8"),
        (lambda robot, _: xacta.Distributor(robot, max_error=np.nan), "max_error must be finite"),
        (lambda robot, _: xacta.Distributor(robot).set(max_rate=-1), "max_rate must be above 0, got -1"),
        (lambda robot, _: xacta.Distributor(robot).set(max_step=1), "a Distributor with max_rate"),
        (lambda robot, _: xacta.Distributor(robot).step(0, REST, REST), r"q must have shape \(6,\), got \(\)"),
        (lambda robot, _: xacta.Distributor(robot).step(REST, REST[:1], REST), r"qd must have shape \(6,\)"),
        (lambda robot, _: xacta.Distributor(robot).step(REST, REST, None), "qdd must hold real numbers"),
        (lambda robot, _: xacta.Distributor(robot).step(REST, REST, REST, anchors=robot.anchors.T), "anchors must"),
        (lambda robot, _: xacta.Distributor(robot).reset([1, 2]), "tension needs one number, or 8"),
        (lambda robot, _: setattr(xacta.Distributor(robot), "period", 1), r"\.set"),
        (lambda robot, _: xacta.Distributor(robot).run("base"), "expected a Trajectory"),
        (lambda robot, move: xacta.Distributor(robot).run(move, fail={8: 1}), "from 0 to 7, got 8"),
        (lambda robot, move: xacta.Distributor(robot).run(move, fail={-1: 1}), "from 0 to 7, got -1"),
        (lambda robot, move: xacta.Distributor(robot).run(move, fail={"2": 1}), "its index, from 0"),
        (lambda robot, move: xacta.Distributor(robot).run(move, fail={2: 9}), "ends at 1.4 s"),
        (lambda robot, move: xacta.Distributor(robot).run(move, fail=[2]), "fail must map cables to times"),
        (lambda robot, move: xacta.compare(robot.problem(), None, move), "go with a robot"),
        (lambda robot, _: xacta.tune(robot, xacta.EAC()), "a robot goes with a trajectory"),
    ],
)
def test_mistakes_name_their_cause(ntnu, circle, mistake, message):
    with pytest.raises(xacta.XactaError, match=message):
        mistake(ntnu, circle.trajectory)

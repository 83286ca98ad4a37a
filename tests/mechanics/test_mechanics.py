"""Kinematics and dynamics against reference data, closed forms and finite differences."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import xacta
from tests.mechanics.oracles import pose_of, twist
from tests.reference import lines
from tests.tools import LONGEST
from xacta.io import bundled

MOTIONS = {"spatial": 3, "planar": 2, "point-3d": 3, "point-2d": 2}
robots = st.tuples(st.integers(0, 2**32), st.sampled_from(list(MOTIONS)), st.booleans())


def random_robot(seed, motion, pulleys):
    rng = np.random.default_rng(seed)
    size, cables = MOTIONS[motion], rng.integers(1, 10)
    directions = rng.normal(size=(cables, size))
    anchors = 4 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    axes = rng.normal(size=(cables, size))
    axes -= 0.9 * anchors * np.sum(axes * anchors, axis=1, keepdims=True) / 16  # clear of the platform
    shape = rng.normal(size=(3, 3))
    body = {"center_of_mass": rng.uniform(-0.2, 0.2, size), "inertia": shape @ shape.T}
    robot = xacta.Robot(
        motion=motion,
        anchors=anchors,
        attachments=rng.uniform(-0.2, 0.2, (cables, size)),
        lower=1,
        upper=100,
        mass=3,
        gravity=rng.normal(size=size),
        pulley_radii=rng.uniform(0.02, 0.2, cables) * pulleys,
        pulley_axes=axes,
        **({} if motion.startswith("point") else body),
    )
    return robot, rng


def test_required_wrench_meets_the_reference():
    for line in lines("dynamics"):
        body = {key: line[key] for key in ("mass", "center_of_mass", "inertia", "gravity")}
        robot = xacta.load_robot("ntnu").replace(**body)
        assert np.abs(robot.required_wrench(line["q"], line["qd"], line["qdd"]) - line["w"]).max() < 1e-9


@pytest.mark.parametrize("name", ["circle-inside", "circle-outside"])
def test_reference_problems_lie_on_the_bundled_circles(name):
    robot, circle = xacta.load_robot("ntnu"), xacta.load_trajectory(name)
    samples = robot.along(circle)
    chosen = [line for line in lines("solved") if line["group"] == name]
    assert len(chosen) == 12
    for line in chosen:

        def miss(found, line=line):
            return np.c_[(found.W - line["W"]).reshape(len(found), -1), found.w - line["w"]]

        nearest = samples.t[np.abs(miss(samples)).max(axis=1).argmin()]
        fit = least_squares(lambda t: miss(robot.along(circle.at(t)))[0], nearest, xtol=1e-15, gtol=1e-15)
        assert np.abs(fit.fun).max() < 1e-10


@pytest.mark.parametrize(("name", "group"), [("cogiro", "CoGiRo"), ("ipanema", "IPAnema_1")])
def test_bundled_robots_have_the_reference_geometry_and_limits(name, group):
    robot = xacta.load_robot(name)
    for line in [line for line in lines("solved") if line["group"] == group][::3]:
        assert np.abs(robot.wrench_matrix(pose_of(robot, line["W"])) - line["W"]).max() < 1e-12
        assert (robot.lower.tolist(), robot.upper.tolist()) == (line["lower"], line["upper"])


@pytest.mark.parametrize("name", ["cogiro", "ipanema", "kntu"])
def test_bundled_robots_follow_their_trajectories_exactly(name):
    robot = xacta.load_robot(name)
    samples = robot.along(xacta.load_trajectory(name, rate=50))
    results = xacta.Solver(robot.problem(), xacta.EAC()).solve_many(samples.W, samples.w)
    assert (results.status == xacta.Status.EXACT).all()


def test_every_bundled_model_loads_and_is_described():
    for load, listed in (
        (xacta.load_robot, bundled.robots()),
        (xacta.load_trajectory, bundled.trajectories()),
    ):
        assert len(listed) >= 5
        for name, description in listed.items():
            assert load(name).name == name
            assert 10 < len(description) < 100


@given(robots)
def test_wrench_matrix_is_minus_the_derivative_of_the_lengths(kind):
    robot, rng = random_robot(*kind)
    q, qd = rng.uniform(-0.5, 0.5, (2, robot.dof))
    speeds = (robot.cable_lengths(q + 1e-6 * qd) - robot.cable_lengths(q - 1e-6 * qd)) / 2e-6
    assert -robot.wrench_matrix(q).T @ twist(robot, q, qd) == pytest.approx(speeds, abs=1e-7)
    assert robot.cable_speeds(q, qd) == pytest.approx(speeds, abs=1e-7)


@given(robots)
def test_rates_match_finite_differences_with_moving_anchors_and_a_load(kind):
    robot, rng = random_robot(*kind)
    swing, load = rng.uniform(-0.3, 0.3, (2, robot.dof))
    drift = rng.uniform(-0.2, 0.2, robot.anchors.shape)
    trajectory = xacta.Trajectory.from_function(
        lambda t: [size * np.sin((k + 1) * t) for k, size in enumerate(swing)],
        duration=1,
        rate=10,
        coordinates=robot.coordinates,
        external=lambda t: load * t**2,
        anchors=lambda t: robot.anchors + drift * t,
    )
    before, now, after = (robot.along(trajectory.at(0.4 + step)) for step in (-1e-6, 0, 1e-6))
    dW, dw = robot.rates_along(trajectory.at(0.4))
    assert now.anchors[0] == pytest.approx(robot.anchors + 0.4 * drift)
    assert now.w[0] == pytest.approx(robot.required_wrench(now.q[0], now.qd[0], now.qdd[0]) - 0.16 * load)
    assert dW == pytest.approx((after.W - before.W) / 2e-6, abs=1e-7)
    assert dw == pytest.approx((after.w - before.w) / 2e-6, abs=1e-6)
    assert now.cable_speed == pytest.approx((after.cable_length - before.cable_length) / 2e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("position", "pull", "length"),
    [
        ([0, 3, 0.5], [0, -1, 0], 2.5 + 0.25 * np.pi),  # over the top: a quarter turn
        ([1, 0, -2], [0, 0, 1], 2 + 0.5 * np.pi),  # straight down: half a turn
    ],
)
def test_pulley_in_closed_form(position, pull, length):
    robot = xacta.Robot(
        motion="point-3d",
        anchors=[[0, 0, 0]],
        lower=0,
        upper=1,
        mass=1,
        pulley_radii=0.5,
        pulley_axes=[0, 0, 2],
    )
    assert robot.wrench_matrix(position)[:, 0] == pytest.approx(pull, abs=1e-14)
    assert robot.cable_lengths(position) == pytest.approx([length], abs=1e-14)


def test_pulley_wraps_past_half_a_turn():
    robot = xacta.Robot(
        motion="point-2d",
        anchors=[[0, 0]],
        lower=0,
        upper=1,
        mass=1,
        gravity=[0, 0],
        pulley_radii=1,
        pulley_axes=[0, 1],
    )
    wrap = 1.1 * np.pi
    heading = np.array([np.sin(wrap), np.cos(wrap)])
    position = [1 - np.cos(wrap), np.sin(wrap)] + 3 * heading
    assert robot.cable_lengths(position) == pytest.approx([3 + wrap], abs=1e-14)
    assert robot.wrench_matrix(position)[:, 0] == pytest.approx(-heading, abs=1e-14)


def test_planar_wrench_in_closed_form():
    robot, _ = random_robot(1, "planar", False)
    robot = robot.replace(mass=2, center_of_mass=[0.5, 0], inertia=0.3, gravity=[0, -10])
    # Turned by 90°, the centre of mass is 0.5 m above the origin; ω = 2 and α = 3.
    wrench = robot.required_wrench([0, 0, np.pi / 2], [0, 0, 2], [0, 0, 3], external=[1, 0, 0])
    assert wrench == pytest.approx([-3 - 1, 20 - 4, (0.3 + 2 * 0.25) * 3])


def test_a_stack_gives_the_rows_of_single_poses():
    robot, rng = random_robot(2, "spatial", True)
    q = rng.uniform(-0.3, 0.3, (6, 5000)).T  # more than one block, and not contiguous
    for row in (0, 4095, 4096, 4999):
        assert np.array_equal(robot.wrench_matrix(q)[row], robot.wrench_matrix(q[row]))
        assert np.array_equal(robot.required_wrench(q, q[0])[row], robot.required_wrench(q[row], q[0]))
    assert robot.wrench_matrix(q[:0]).shape == (0, 6, robot.cables)
    assert np.array_equal(robot.formulas.wrench_matrix(q[0], robot.anchors.T).full(), robot.wrench_matrix(q[0]))


def test_a_cable_of_no_length_has_no_direction():
    robot, _ = random_robot(3, "point-2d", False)
    robot = robot.replace(attachments=None)
    assert np.isnan(robot.wrench_matrix(robot.anchors[0])[:, 0]).all()


def test_robots_pickle_and_are_immutable():
    robot = xacta.load_robot("ntnu-mobile")
    W = robot.wrench_matrix(np.zeros(6))
    copy = pickle.loads(pickle.dumps(robot))
    assert np.array_equal(copy.wrench_matrix(np.zeros(6)), W)
    assert repr(copy.problem()) == repr(robot.problem())
    with pytest.raises(xacta.XactaError, match="replace"):
        copy.mass = 2
    with pytest.raises(ValueError, match="read-only"):
        copy.anchors[0, 0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda robot: robot.wrench_matrix([0, 0, 0]), r"q must have shape \(6,\)"),
        (
            lambda robot: robot.wrench_matrix(np.zeros(6), robot.anchors.T),
            r"anchors must have shape \(8, 3\)",
        ),
        (lambda robot: robot.required_wrench(np.zeros((2, 6)), np.zeros((3, 6))), "q has 2, qd has 3"),
        (lambda robot: robot.replace(mas=2), "Did you mean 'mass'"),
        (lambda robot: robot.replace(mass=-1), "mass must be above 0"),
        (lambda robot: robot.replace(inertia=[1, -1, 1]), "negative principal moment"),
        (lambda robot: robot.replace(pulley_radii=0.1), "non-zero vector"),
        (lambda robot: robot.replace(cable_names=list("21345678")), "number of another cable"),
        (lambda robot: robot.along("base"), "expected a Trajectory"),
    ],
)
def test_mistakes_name_their_cause(call, message):
    with pytest.raises(xacta.XactaError, match=message):
        call(xacta.load_robot("ntnu"))


def test_the_main_job_loads_no_heavy_library():
    program = (
        "import sys, xacta; assert 'pydantic' not in sys.modules;"
        "xacta.load_robot('ntnu').along(xacta.load_trajectory('circle-inside'));"
        "assert not {'scipy', 'cvxpy', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", program], check=True, timeout=LONGEST)

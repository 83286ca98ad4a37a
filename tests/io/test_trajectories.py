"""Trajectories from files, functions and arrays, against closed forms."""

import math
import pickle

import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import xacta
from xacta import Trajectory, XactaError, XactaWarning

CIRCLE = "duration = 2\n[circle]\ncenter = [0, 0, 0]\nradius = 1\n"
POINTS = "[[waypoint]]\nt = 0\npose = [0, 0]\n[[waypoint]]\nt = 1\npose = [1, 2]\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("trajectories") / "move.toml"

    def load(text, **options):
        path.write_text(f"format = 1\n{text}", encoding="utf-8")
        return xacta.load_trajectory(path, **options)

    return load


def derivatives(trajectory):
    return [trajectory.q, trajectory.qd, trajectory.qdd, trajectory.qddd]


def test_the_base_trajectory_is_the_papers():
    base = xacta.load_trajectory("base")
    assert np.array_equal(base.t, np.arange(10001) / 1000)
    s = Polynomial([0, 0, 0, 10, -15, 6])(base.t / 10)
    sin, cos, cos2 = np.sin(np.pi * s), np.cos(np.pi * s), np.cos(2 * np.pi * s)
    expected = [0.1 * sin, 0.1 * cos, 0.34 * sin * cos2 - 0.052, -0.2 * s * cos, 0 * s, -0.17 * sin * cos2]
    assert np.abs(base.q - np.transpose(expected)).max() < 1e-14


@pytest.mark.parametrize(
    "text",
    [
        CIRCLE + '[path]\nrz = "tanh(s)^2 * t"',
        POINTS,
        'rotation = "shortest"\n'
        + POINTS.replace("[0, 0]", "[0, 0, 0, 0.3, -1, 2]").replace("[1, 2]", "[1, 2, 3, -1, 0.4, 1]"),
    ],
)
def test_each_derivative_is_the_slope_of_the_one_before(load, text):
    trajectory = pickle.loads(pickle.dumps(load(text)))
    before, now, after = (derivatives(trajectory.at([0.3 + step, 0.8 + step])) for step in (-1e-6, 0, 1e-6))
    for order in range(3):
        assert now[order + 1] == pytest.approx((after[order] - before[order]) / 2e-6, abs=1e-6)


@given(st.lists(st.floats(-2, 2), min_size=6, max_size=6), st.floats(0.1, 0.9))
def test_quintic_waypoints_reproduce_any_quintic(load, coefficients, middle):
    x = Polynomial(coefficients)
    text = "".join(
        f"[[waypoint]]\nt = {t}\npose = [{x(t)}]\nvelocity = [{x.deriv()(t)}]\nacceleration = [{x.deriv(2)(t)}]\n"
        for t in (-1, middle, 1)
    )
    trajectory = load(f'rate = 10\ncoordinates = ["x"]\n{text}')
    for order, values in enumerate(derivatives(trajectory)):
        assert values[:, 0] == pytest.approx(x.deriv(order)(trajectory.t), abs=1e-8)


def test_both_ends_are_sampled_when_the_rate_does_not_divide_the_duration(load):
    assert load("rate = 2.5\n" + POINTS).t == pytest.approx([0, 1 / 3, 2 / 3, 1])
    assert load(POINTS, rate=2).t.tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("formula", "value"),
    [("2 * t^2", 18), ("-t**2", -9), ("2^t^2 / 512", 1), ("−π × 0 + atan2(0, t)", 0), ("s", 1)],
)
def test_formulas_follow_the_usual_precedence(load, formula, value):
    assert load(f'duration = 3\n[path]\nx = "{formula}"').q[-1, 0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("__import__('os')", "unknown function '__import__'"),
        ("t.real", "not 't.real'"),
        ("[t for t in s]", "a formula holds numbers"),
        ("sinn(t)", "Did you mean 'sin'"),
        ("2 t", "write products with"),
        ("1,5 * t", "a formula holds numbers"),
        ("t # 2", "no meaning"),
        ("9**9**9**9", "not finite"),
        ("1 / t", "value of x is not finite at t = 0"),
        ("sqrt(t)", "velocity of x is not finite"),
        ("-" * 1900 + "t", "nested too deeply"),
        ("t+" * 2000 + "t", "2000 characters"),
    ],
)
def test_bad_formulas_are_refused(load, formula, message):
    with pytest.raises(XactaError, match=f"move.toml.*{message}"):
        load(f'duration = 1\n[path]\nx = "{formula}"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration = 1", "there is no motion"),
        ("[path]\nx = 1", "duration is missing"),
        (CIRCLE.replace("radius", "raduis"), "circle: unknown key 'raduis'. Did you mean 'radius'"),
        (CIRCLE + "axis = [1, 0, 0]", "right angles"),
        (CIRCLE + "[path]\nz = 1", "z is given twice"),
        (CIRCLE + "[path]\nrzz = 1", "Did you mean 'rz'"),
        ("rate = 1e9\n" + CIRCLE, "limit of 10,000,000 samples"),
        ('timing = "quntic"\n' + CIRCLE, "Did you mean 'quintic'"),
        (POINTS.replace("t = 1", "t = 0"), "waypoint 2: t must increase"),
        (POINTS.replace("[1, 2]", "[1, 2, 3]"), "waypoint 2: pose needs 2 numbers"),
        (POINTS.replace("[1, 2]", "[1, nan]"), "waypoint 2: pose, entry 2, should be a finite number"),
        ('timing = "linear"\n' + POINTS + "velocity = [1, 1]", "cannot meet a given velocity"),
    ],
)
def test_bad_files_name_the_field(load, text, message):
    with pytest.raises(XactaError, match=f"move.toml.*{message}"):
        load(text)


@pytest.mark.parametrize(
    "pose",
    [
        lambda t: [np.sin(2 * t), 1.0],
        lambda t: np.array([np.sin(2 * t), 1.0]),
        lambda t: ca.vertcat(ca.if_else(t < 5, ca.sin(2 * t), 0), 1),
    ],
)
def test_a_traceable_function_has_exact_derivatives(pose):
    trajectory = pickle.loads(pickle.dumps(Trajectory.from_function(pose, duration=1, rate=3)))
    for order, values in enumerate(derivatives(trajectory)):
        assert values[:, 0] == pytest.approx(2**order * np.sin(2 * trajectory.t + order * np.pi / 2), abs=1e-13)


@pytest.mark.parametrize("pose", [lambda t: [math.sin(2 * t), 1], lambda t: [np.sin(2 * t) if t < 5 else 0, 1]])
def test_any_other_function_is_splined_with_a_warning(pose):
    with pytest.warns(XactaWarning, match="cannot trace"):
        trajectory = Trajectory.from_function(pose, duration=1, rate=200)
    assert trajectory.qdd[:, 0] == pytest.approx(-4 * np.sin(2 * trajectory.t), abs=1e-6)


@given(st.integers(0, 2**32))
def test_splines_cope_with_uneven_steps_and_wrapped_angles(seed):
    t = np.cumsum(np.random.default_rng(seed).uniform(0.005, 0.03, 200))
    wrapped = (t**2 + np.pi) % (2 * np.pi) - np.pi
    trajectory = Trajectory(t, np.c_[np.sin(t), wrapped], coordinates=["x", "rz"])
    assert trajectory.qdd == pytest.approx(np.c_[-np.sin(t), 2 + 0 * t], abs=1e-5)
    assert trajectory.qddd == pytest.approx(np.c_[-np.cos(t), 0 * t], abs=1e-3)
    assert trajectory.at([1.0]).q[0] == pytest.approx([np.sin(1), 1], abs=1e-10)


def test_noise_is_reported_and_smoothing_removes_it():
    t = np.arange(3001) / 1000
    q = np.c_[np.sin(2 * t), 0 * t] + [1e-5, 0] * np.random.default_rng(0).normal(size=(len(t), 2))
    with pytest.warns(XactaWarning, match=r"dominates the accelerations of x \("):
        raw = Trajectory(t, q)
    assert np.abs(raw.qdd[:, 0] + 4 * np.sin(2 * t)).max() > 50
    assert np.abs(Trajectory(t, q, smooth=2).qdd[:, 0] + 4 * np.sin(2 * t)).max() < 0.05


@given(st.integers(2, 40), st.floats(1e-3, 1e6))
def test_smoothing_keeps_a_line_at_any_cutoff(count, cutoff):
    t = np.linspace(0, 1, count) ** 2
    assert Trajectory(t, np.c_[t, 0 * t], smooth=cutoff).qd[:, 0] == pytest.approx(np.ones(count), abs=1e-7)


def test_smoothing_copes_with_a_gap_in_a_log():
    t = np.r_[0:1:0.001, 1.3:3:0.001]
    with pytest.warns(XactaWarning, match=r"gap.*before sample 1000.*between 0.999 and 1.3 s"):
        smooth = Trajectory(t, np.c_[np.sin(t), 0 * t], smooth=20)
    assert smooth.qdd[:, 0] == pytest.approx(-np.sin(t), abs=1e-5)


def test_given_derivatives_are_used_and_doubted_if_they_contradict_the_poses():
    circle = xacta.load_trajectory("circle-inside", rate=50)
    given = Trajectory(circle.t, circle.q.round(4), circle.qd, circle.qdd)
    assert np.array_equal(given.qdd, circle.qdd)
    with pytest.warns(XactaWarning, match="the velocity of x"):
        Trajectory(circle.t, circle.q, 1000 * circle.qd)


def test_one_pose_is_at_rest():
    samples = xacta.load_robot("ntnu").along(Trajectory([0], [[0, 0, 0.1]]))
    assert samples.w.tolist() == [[0, 0, -9.81, 0, 0, 0]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trajectory([0, 1, 1], np.zeros((3, 2))), r"t\[2\] = 1 follows 1"),
        (lambda: Trajectory([0, 1], np.zeros((2, 4))), "got 4"),
        (lambda: Trajectory([0, 1], np.zeros((2, 2)), coordinates=["x", "yaw"]), "unknown coordinate 'yaw'"),
        (lambda: Trajectory([0, 1], np.zeros((2, 2))).at([2]), "runs from 0 to 1 s"),
        (lambda: Trajectory.from_function(lambda t: [t, t], duration=0), "duration must be"),
        (lambda: xacta.load_trajectory("circle-insde"), "Did you mean 'circle-inside'"),
        (lambda: xacta.load_trajectory("base", smooth=5), "exact derivatives"),
        (
            lambda: xacta.load_robot("kntu").along(xacta.load_trajectory("base")),
            "uses z, rx, which the planar",
        ),
        (lambda: xacta.load_robot("ntnu").along(xacta.load_trajectory("kntu")), "does not give z"),
        (
            lambda: xacta.load_robot("kntu").along(Trajectory([0], [[0, 0]], anchors=np.ones((1, 5, 2)))),
            "4 cables",
        ),
    ],
)
def test_mistakes_name_their_cause(make, message):
    with pytest.raises(XactaError, match=message):
        make()

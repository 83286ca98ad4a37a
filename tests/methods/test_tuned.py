"""EAC.tuned_for, against bounded least squares, the compiled analytic centre and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xacta
from validation.moves import moves
from validation.smoothness.tuning import least_errors
from xacta import EAC, Status
from xacta.mechanics.reach import spread_poses
from xacta.methods.centres import analytic_centres

CORNERS = [[-1, 1], [1, 1], [1, -1], [-1, -1]]


def square(**changes):
    robot = xacta.Robot(motion="point-2d", anchors=CORNERS, lower=10, upper=2000, mass=2, gravity=[0, -9.81])
    return robot.replace(**changes)


def crane(anchors):
    return xacta.Robot(motion="point-3d", anchors=anchors, lower=0, upper=500, mass=10)


def at_rest(robot, count=150):
    """Poses inside and outside the workspace, which are not those of the survey."""
    poses = 1.1 * spread_poses(robot, count)
    return robot.wrench_matrix(poses), robot.required_wrench(poses)


def solved(robot, method, W, w):
    return xacta.Solver(robot.problem(), method).solve_many(W, w)


def assert_error_is_bounded(robot, **overrides):
    W, w = at_rest(robot)
    results = solved(robot, EAC.tuned_for(robot, **overrides), W, w)
    weight = robot.mass * (np.linalg.norm(robot.gravity) or 9.81)
    assert results.ok.all()
    excess = (results.error_norm - least_errors(robot, W, w)).max()
    assert excess <= min(0.002 * (robot.upper - robot.lower).min(), 0.05 * weight)


ROBOTS = {
    **{name: xacta.load_robot(name) for name in ("ntnu", "cogiro", "ipanema", "kntu")},
    "square": square(),
    "no limit": square(upper=1e9),
    "one cable with no limit": square(upper=[2000, 2000, 2000, 1e9]),
    "no gravity": square(gravity=[0, 0], lower=0),
    "too heavy": square(mass=1e5),
    "light": xacta.load_robot("ipanema").replace(mass=0.1, upper=5000),
    "tripod": crane([[1, 0, 2], [-1, 1, 2], [-1, -1, 2]]),
    "two cables": crane([[1, 0, 2], [-1, 0, 2]]),
}


@pytest.mark.slow_except("ntnu*", "cogiro*", "ipanema*")
@pytest.mark.parametrize("overrides", [{}, {"upper_weight": 100}], ids=["plain", "low"])
@pytest.mark.parametrize("name", ROBOTS)
def test_error_is_near_the_least_possible(name, overrides):
    assert_error_is_bounded(ROBOTS[name], **overrides)


@settings(max_examples=15)
@given(st.floats(-3, 5), st.floats(0, 0.9), st.floats(-1, 7), st.floats(-2, 4))
def test_error_is_bounded_at_any_scale(mass, lower, upper, upper_weight):
    robot = square(mass=10**mass, lower=lower * 10**upper, upper=10**upper)
    assert_error_is_bounded(robot, upper_weight=10**upper_weight)


@pytest.mark.slow_except("ntnu*", "cogiro*", "ipanema*")
@pytest.mark.parametrize("overrides", [{}, {"upper_weight": 100}], ids=["plain", "low"])
@pytest.mark.parametrize("name", [name for name in ROBOTS if name not in ("too heavy", "two cables")])
def test_most_of_the_workspace_is_exact(name, overrides):
    robot = ROBOTS[name]
    W, w = at_rest(robot, 500)
    inside = solved(robot, xacta.AC(), W, w).ok
    results = solved(robot, EAC.tuned_for(robot, **overrides), W[inside], w[inside])
    assert (results.status == Status.EXACT).mean() > 0.8


@pytest.mark.slow
def test_moves_that_leave_the_workspace_are_smoother_than_with_ntnu():
    ratios = []
    for robot, move in moves(seed=101, each=3):
        path = robot.along(move)
        runs = (solved(robot, method, path.W, path.w) for method in (EAC.tuned_for(robot), xacta.NTNU()))
        tuned, ntnu = (np.abs(np.diff(run.tension, 2, axis=0)).max() for run in runs)
        ratios.append(tuned / ntnu)
    assert np.exp(np.log(ratios).mean()) < 1 / 8


def test_bases_hold_and_agree_with_clarabel():
    robot = xacta.load_robot("ntnu-mobile")
    path = robot.along(xacta.load_trajectory("circle-outside"))
    method = EAC.tuned_for(robot)
    results = solved(robot, method, path.W, path.w)
    assert results.ok.all()
    assert min(margin.min() for margin in results.margins.values()) > 0
    reference = xacta.Solver(robot.problem(), method, "clarabel").solve_many(path.W[::350], path.w[::350])
    assert results.tension[::350] == pytest.approx(reference.tension, abs=1e-4)


@pytest.mark.parametrize(("name", "trajectory"), [("ntnu", "circle-inside"), ("ipanema",) * 2, ("kntu",) * 2])
def test_low_tensions_are_exact_and_near_the_least(name, trajectory):
    robot = ROBOTS[name]
    path = robot.along(xacta.load_trajectory(trajectory))
    W, w = path.W[:: len(path.W) // 30], path.w[:: len(path.W) // 30]
    alone = EAC(upper_weight=(robot.upper - robot.lower).min() / 10)
    runs = [solved(robot, m, W, w) for m in (xacta.MinNorm2(), EAC.tuned_for(robot, upper_weight=100), alone, EAC())]
    least, tuned, untuned, default = (np.linalg.norm(run.tension) for run in runs)
    assert all((run.status == Status.EXACT).all() for run in runs)
    assert tuned < 1.1 * least
    assert untuned - least < (default - least) / 2


@pytest.mark.parametrize(
    ("overrides", "above_lower"),
    [({"upper_weight": 1}, 1962), ({"upper_weight": 100}, 39), ({"upper_weight": 1e8}, 10)],
)
def test_huge_limits_give_tensions_that_suit_the_load(overrides, above_lower):
    robot = square(upper=1e9, gravity=[0, 0])
    result = xacta.Solver(robot.problem(), EAC.tuned_for(robot, **overrides)).solve(robot.wrench_matrix([0, 0]), [0, 0])
    assert result.status == Status.EXACT
    assert result.tension - 10 == pytest.approx(above_lower, rel=0.05)


@pytest.mark.parametrize("name", ["cogiro", "no limit"])
def test_numbers_are_short_and_repeatable_and_need_no_compiler(name, monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    monkeypatch.setattr(xacta.Solver, "__init__", None)
    method = EAC.tuned_for(ROBOTS[name])
    assert type(method) is EAC
    assert repr(eval(repr(method))) == repr(method) == repr(EAC.tuned_for(ROBOTS[name].replace()))
    assert all(float(f"{number:.2g}") == number for value in vars(method).values() for number in np.ravel(value))


def test_overrides_are_kept():
    robot = ROBOTS["kntu"]
    tuned = EAC.tuned_for(robot)
    for overrides in ({"gamma": 1234.5}, {"delta": 0.321, "eta": 7.0}, {"k2": 3}):
        assert repr(EAC.tuned_for(robot, **overrides)) == repr(tuned.replace(**overrides))
    assert (tuned.lower_weight, EAC.tuned_for(robot, upper_weight=1).lower_weight) == (0.1, 1)
    assert EAC.tuned_for(robot, force_scale=0.123).force_scale == 0.123
    assert_error_is_bounded(robot, force_scale=5, lower_weight=[1, 2, 3, 4])


@pytest.mark.parametrize(
    ("robot", "overrides", "message"),
    [
        ("ntnu", {}, "needs an xacta.Robot"),
        (square(), {"gama": 1}, "gamma"),
        (square(), {"upper_weight": 0}, "upper_weight must be above 0"),
        (square(), {"upper_weight": [1, 2]}, "one per cable"),
        (square(), {"force_scale": 1e300}, "cannot be tuned"),
    ],
)
def test_bad_input(robot, overrides, message):
    with pytest.raises(xacta.XactaError, match=message):
        EAC.tuned_for(robot, **overrides)


@pytest.mark.parametrize("name", ["ntnu", "cogiro", "kntu", "tripod", "two cables"])
def test_survey_finds_the_analytic_centres(name):
    robot = ROBOTS[name]
    W, w = at_rest(robot)
    weights = np.array([[0.3], [2.0]]) * np.ones(robot.cables)
    expected = solved(robot, xacta.AC(lower_weight=0.3, upper_weight=2), W, w)
    centres = analytic_centres(W, w, robot.lower, robot.upper, weights)
    assert (np.isfinite(centres).all(axis=1) == expected.ok).all()
    assert centres[expected.ok] == pytest.approx(expected.tension[expected.ok], rel=1e-5)

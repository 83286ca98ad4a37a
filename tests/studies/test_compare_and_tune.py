"""`compare` and `tune`, mostly on a tug of war whose answers are known in closed form."""

import csv
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import xacta
from tests.examples import resting
from xacta.backends.newton.backend import Kernel

pytestmark = pytest.mark.optimised  # as in the other processes, whose sweeps must be the same to the last bit
# Two opposed cables of 10 to 30 N can give up to 20 N. The demand rises at 25 N/s to 25 N.
PROBLEM = xacta.Problem(1, 10, 30, cables=2)
T = np.linspace(0, 1, 500)
TUG = np.tile([[1.0, -1]], (len(T), 1, 1)), 25 * T[:, None], T
SWEEP = {"gamma": [1, 1e2, 1e4], "eta": [1e-5, 1]}


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_compare_measures_the_closed_forms():
    told = []
    methods = [xacta.Laval(slack_weights=2), xacta.AC()]
    comparison = xacta.compare(PROBLEM, methods, *TUG, progress=lambda *done: told.append(done))
    laval, centre = comparison.metrics["Laval(slack_weights=2.0)"], comparison.metrics["AC"]
    np.testing.assert_array_equal(comparison.outside, T > 0.8)
    # Laval gives 4/5 of the demand, as the least of 2 (2 x − w)² + 2 x² is at x = 2 w / 5.
    assert laval.error_inside == pytest.approx(5 * T[T < 0.8][-1])
    assert (laval.error_outside, laval.error, laval.tension_rate) == pytest.approx((5, 5, 10))
    assert (laval.failures, centre.failures) == (0, 100)
    assert centre.error_inside < 1e-12
    assert np.isnan(centre.error_outside)
    assert 0 < laval.mean_time <= laval.worst_time
    assert told == [(1, 2), (2, 2)]


def test_compare_takes_parameters_of_the_problem_and_of_one_method():
    methods = [xacta.Laval(), xacta.AC()]
    comparison = xacta.compare(PROBLEM, methods, *TUG, parameters={"upper": [40, 40], "slack_weights": 2})
    assert not comparison.outside.any()
    assert comparison.metrics["Laval"].error == pytest.approx(5)
    assert comparison.metrics["AC"].failures == 0


def test_compare_leaves_out_only_default_methods():
    problem = xacta.Problem(1, 10, 30, [xacta.PowerLimit(max_power=100)], cables=2)
    comparison = xacta.compare(problem, None, *TUG, parameters={"speed": 0})
    assert list(comparison.metrics) == ["EAC", "AC", "NTNU"]
    assert "Left out: Laval cannot honour constraints (power_limit)." in str(comparison)
    with pytest.raises(xacta.XactaError, match="Laval cannot honour"):
        xacta.compare(problem, [xacta.Laval()], *TUG)


def test_a_label_never_becomes_a_formula(tmp_path):
    comparison = xacta.compare(PROBLEM, {"=1+1": xacta.AC(), "$\\bad{$": xacta.Laval()}, *TUG)
    comparison.write(tmp_path / "table.csv")
    comparison.plot(tmp_path / "figure.svg")
    first, second = read(tmp_path / "table.csv")
    assert (first["method"], first["error_outside"]) == ("'=1+1", "")
    assert float(second["error_outside"]) == comparison.metrics["$\\bad{$"].error


@pytest.fixture(scope="module")
def tuning():
    return xacta.tune(PROBLEM, xacta.EAC(), *TUG, sweep=SWEEP)


def test_each_cell_is_its_own_setting(tuning):
    for (row, column), error in np.ndenumerate(tuning.grid("error")):
        method = xacta.EAC(gamma=SWEEP["gamma"][row], eta=SWEEP["eta"][column])
        assert error == pytest.approx(xacta.Solver(PROBLEM, method).solve_many(*TUG[:2]).error_norm.max())


@pytest.mark.filterwarnings("ignore:this move never nears")
def test_budget_in_closed_form():
    """Laval's error is w / (1 + 2 D), and less of the demand is smoother."""
    problem, wavy = xacta.Problem(1, 0, 100, cables=2), 21 * np.sin(np.pi * T[:, None] / 2)
    tuning = xacta.tune(problem, xacta.Laval(), TUG[0], wavy, T * 400, sweep={"slack_weights": [1, 3, 10]})
    assert tuning.grid("error") == pytest.approx([7, 3, 1])
    assert tuning.front == [2, 1, 0]
    assert [tuning.recommend(budget).slack_weights for budget in (None, 1.5, 3.5, 8)] == [10, 10, 3, 1]
    assert tuning.recommend(8, inside_budget=3.5).slack_weights == 3
    assert tuning.recommend(0.5) is None
    # The tensions' rate is half that of the wrench that is given, whose peak is 21 (π / 800) · 2 D / (1 + 2 D).
    rates = 21 * np.pi / 1600 * np.array([2 / 3, 6 / 7, 20 / 21])
    assert tuning.grid("tension_rate") == pytest.approx(rates, rel=1e-4)
    assert [tuning.recommend(rate_budget=1.01 * rate).slack_weights for rate in rates] == [1, 3, 10]
    assert tuning.recommend(None, None, 0.99 * rates[0]) is None
    assert tuning.recommend(2, rate_budget=1.01 * rates[1]) is None


def test_a_setting_with_failures_is_never_recommended(tmp_path):
    tuning = xacta.tune(PROBLEM, xacta.AC(), *TUG, sweep={"lower_weight": [1, 2]})
    assert np.isnan(tuning.grid("error")).all()
    assert (tuning.front, tuning.recommend(1e9)) == ([], None)
    assert "every setting has failed samples" in str(tuning)
    tuning.plot(tmp_path / "grey.png")


@pytest.mark.parametrize("pool", ["threads", "processes"])
def test_executors_give_the_same_sweep(tuning, pool):
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) if pool == "threads" else ProcessPoolExecutor(1, spawn) as executor:
        shared = xacta.tune(PROBLEM, xacta.EAC(), *TUG, sweep=SWEEP, executor=executor)
    for metric in ("error", "high_frequency_share", "tension_rate"):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(shared)).grid(metric), tuning.grid(metric))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_sweep(tuning):
    from distributed import Client, LocalCluster

    class Capped(xacta.Constraint):  # no worker can import it, as with a class in a script or a notebook
        most: float = 28.0

        def margin(self, tension, W):
            return self.most - tension[0]

    capped = PROBLEM.replace(constraints=[Capped(most=26)])
    here = xacta.tune(capped, xacta.EAC(), *TUG, sweep=SWEEP, runs=1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster, Client(cluster) as client:
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        for problem, expected in ((PROBLEM, tuning), (capped, here)):
            shared = xacta.tune(problem, xacta.EAC(), *TUG, sweep=SWEEP, runs=1, executor=client.get_executor())
            for metric in ("error", "error_inside", "high_frequency_share", "tension_rate"):
                np.testing.assert_array_equal(shared.grid(metric), expected.grid(metric))
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 12
    assert here.grid("error").min() == pytest.approx(25 - (26 - 10), rel=1e-4)


@pytest.mark.parametrize("method", [xacta.EAC(), xacta.Laval()], ids=repr)
def test_a_move_that_never_nears_the_edge_is_told_at_once(method):
    """A demand of w leaves both cables a margin of 10 − w / 2, and 1% of the range is 0.2 N."""
    sweep, told = {"gamma" if isinstance(method, xacta.EAC) else "slack_weights": [1, 2]}, []
    with pytest.warns(xacta.XactaWarning, match="never nears the edge") as said:
        calm = xacta.tune(
            PROBLEM, method, TUG[0], 19.5 * T[:, None], T, sweep=sweep, progress=lambda *_: told.append(len(said))
        )
    assert (told, said[0].filename, len(calm.settings)) == ([1, 1], __file__, 2)
    xacta.tune(PROBLEM, method, TUG[0], 19.7 * T[:, None], T, sweep=sweep)  # a warning would be an error


def test_a_tuned_method_is_swept_around_its_numbers(ntnu, circle):
    method, move = xacta.EAC.tuned_for(ntnu), circle.trajectory.at(circle.t[::20])
    tuning = xacta.tune(ntnu, method, move, runs=1)
    assert list(tuning.sweep) == ["gamma", "eta", "delta"]
    assert all(values[len(values) // 2] == getattr(method, name) for name, values in tuning.sweep.items())
    assert tuning.recommend().force_scale == method.force_scale
    assert tuning.plot().get_suptitle().startswith(f"{ntnu.name} on {move.name}: {method!r}")


def test_figures_have_titles_and_a_distributors_method_is_compared(ntnu, circle):
    move, distributor = circle.trajectory.at(circle.t[::20]), xacta.Distributor(ntnu, xacta.EAC(gamma=7))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("xacta.studies.compare.comparison.DEFAULT_METHODS", (xacta.EAC,))  # to compile no others
        comparison = xacta.compare(distributor, move, fail={1: 0.5}, runs=1)
    assert list(comparison.metrics) == ["EAC(gamma=7.0)", "EAC"]
    assert comparison.plot().get_suptitle() == f"{ntnu.name} on {move.name}, cable 2 lost"
    sliced = xacta.workspace(distributor, planes=[("x", "y")], lost=[1], resolution=3)
    assert sliced.plot().get_suptitle() == f"{ntnu.name} at rest, cable 2 lost: EAC(gamma=7.0)"


def test_a_sweep_builds_no_further_solver(tuning, monkeypatch):
    monkeypatch.setattr(Kernel, "__init__", lambda *_: pytest.fail("compiled again"))
    with ThreadPoolExecutor(2) as executor:
        xacta.tune(PROBLEM, xacta.EAC(), *TUG, sweep={"gamma": [3, 4], "delta": [1, 2]}, executor=executor)


def test_default_sweep_keeps_what_the_user_set():
    tuning = xacta.tune(PROBLEM, xacta.EAC(delta=0.5, eta=1), *TUG, runs=1)
    assert list(tuning.sweep) == ["gamma", "force_scale"]
    assert tuning.recommend().delta == 0.5


def test_a_users_method_is_swept_around_its_defaults():
    class Springy(xacta.BarrierMethod):
        stiffness: float = 50.0

        def slack_cost(self, error):
            return self.stiffness * error.T @ error

    tuning = xacta.tune(PROBLEM, Springy(), *TUG, runs=1)
    assert tuning.sweep["stiffness"][[0, 6, -1]].tolist() == [0.05, 50, 5e4]
    assert (np.diff(tuning.grid("error")) < 0).all()


@pytest.mark.slow_except("a lost cable")
@pytest.mark.parametrize("trouble", ["a lost cable", "a move too far"])
def test_a_5_kn_robot_gets_a_useful_setting(trouble):
    robot, parameters = xacta.load_robot("cogiro"), {}
    if trouble == "a lost cable":
        samples = robot.along(xacta.load_trajectory("cogiro", rate=60))
        parameters["active"] = np.ones((len(samples), 8))
        parameters["active"][samples.t >= 3, 0] = 0
    else:
        sweep = xacta.Trajectory.from_function(lambda t: [3.5 - 3.5 * np.cos(t), 1, 2, 0, 0, 0], np.pi, 200)
        samples = robot.along(sweep)
    course = samples.W, samples.w, samples.t
    advised = xacta.tune(robot.problem(), xacta.EAC(), *course, parameters=parameters, runs=1).recommend()
    comparison = xacta.compare(robot.problem(), [xacta.EAC(), advised], *course, parameters=parameters)
    before, after = comparison.metrics.values()
    assert comparison.outside.any()
    assert (advised.force_scale, after.failures) == (100, 0)
    assert after.error < 1.02 * before.error + 0.49
    assert after.high_frequency_share < before.high_frequency_share / 2
    assert after.tension_rate <= before.tension_rate


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sweep": {"gama": [1]}}, "Did you mean 'gamma'"),
        ({"sweep": {"k2": [1, 2]}}, "k2 is fixed"),
        ({"sweep": {"gamma": [1, -2]}}, "gamma must be above 0, got -2"),
        ({"sweep": {"gamma": []}}, "gamma must be a list"),
        ({"sweep": {}}, "sweep must map"),
        ({"sweep": SWEEP, "parameters": {"eta": 1}}, "eta is both"),
        ({"cutoff": 0}, "cutoff must be a number above 0"),
        ({"runs": 0.5}, "runs must be a whole number"),
        ({"executor": 4}, "executor must be"),
        ({"t": T[::-1]}, "t must increase"),
        ({"t": T[:5]}, "W must have shape"),
        ({"method": xacta.EAC}, "must be an instance"),
        ({"method": xacta.Puncture()}, "nothing to tune"),
    ],
)
def test_bad_calls_are_named(arguments, message):
    usual = dict(zip(("problem", "method", "W", "w", "t"), (PROBLEM, xacta.EAC(), *TUG), strict=True))
    with pytest.raises(xacta.XactaError, match=message):
        xacta.tune(**usual | arguments)


def test_settling_is_recommended_only_where_it_pays(tuning):
    robot, noise = xacta.load_robot("ipanema"), 1e-3 * np.random.default_rng(0).normal(size=(300, 6))
    noisy, method = resting(robot, np.eye(6)[2] + noise), xacta.EAC.tuned_for(robot)
    sweep = {"gamma": [method.gamma, 2 * method.gamma], "settling_time": [0.1]}
    found = xacta.tune(robot, method, noisy, fail={0: 0}, sweep=sweep, runs=1)
    settings = found.recommend_settings(budget=1e3)
    assert settings["settling_time"] == 0.1
    calm = xacta.Distributor(robot, method, settling_time=0.1).run(noisy, {0: 0})
    assert found.settled[0.1].grid("tension_rate")[0] == pytest.approx(
        np.abs(np.diff(calm.tension, axis=0)).max() / 1e-3
    )

    smooth = xacta.tune(PROBLEM, xacta.EAC(), *TUG, sweep=SWEEP | {"settling_time": [0.1]}, runs=1)
    assert smooth.recommend_settings() == tuning.recommend_settings()
    assert not tuning.settled


def test_on_the_papers_circle_it_finds_a_setting_that_beats_ntnu_on_every_count(ntnu, circle):
    method = xacta.tune(ntnu, xacta.EAC.tuned_for(ntnu), circle.trajectory, runs=1).recommend()
    ours, theirs = xacta.compare(ntnu, [method, xacta.NTNU()], circle.trajectory, runs=1).metrics.values()
    for count in ("error_inside", "error_outside", "high_frequency_share", "tension_rate"):
        assert getattr(ours, count) < getattr(theirs, count), count

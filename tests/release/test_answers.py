"""Default results are the release's, and files stored with the release still open and mean the same."""

import json

import numpy as np
import pytest

import xacta
from tests.release import probes
from tests.release.probes import FILES
from xacta.studies.check import replay

ANSWERS = dict(np.load(probes.RECORDED / "answers.npz"))
TOLERANCE = 1e-8  # share of the largest tension: a hundred times the solver's own


def assert_same(status, tension, released):
    """`released` has a row for each sample: its status, and then its tensions."""
    np.testing.assert_array_equal(status, released[:, 0])
    ok = released[:, 0] <= xacta.Status.APPROXIMATE
    expected = released[ok, 1:]
    np.testing.assert_allclose(tension[ok], expected, rtol=0, atol=TOLERANCE * expected.max(initial=0))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("method", "robot", "trajectory", "rate"), probes.RUNS)
def test_default_results(method, robot, trajectory, rate):
    released = ANSWERS[f"{method} {robot} {trajectory}"]
    header, t, tension, status = probes.table_of(method, robot, trajectory, rate)
    assert header == ANSWERS[f"{robot} header"].tolist()
    np.testing.assert_array_equal(t, ANSWERS[f"{robot} {trajectory} t"])
    assert_same(status, tension, released)

    model = xacta.load_robot(robot)
    path = model.along(xacta.load_trajectory(trajectory, rate=rate))
    results = xacta.Solver(model.problem(), getattr(xacta, method)()).solve_many(path.W, path.w)
    assert_same(results.status, results.tension, released)


@pytest.mark.parametrize("move", probes.STORED_MOVES, ids=" ".join)
def test_robot_and_trajectory_files(move):
    np.testing.assert_allclose(probes.move_numbers(*move), ANSWERS[" ".join(move)], rtol=1e-9, atol=1e-11)


def test_matrices(run):
    code, printed = run("solve", FILES / "matrices.npz", "--out", "table.csv")
    assert code == 0, printed
    tension = probes.read_table("table.csv")[1][:, 1:9].astype(float)
    np.testing.assert_allclose(tension, ANSWERS["plain solver"][:, 1:], rtol=TOLERANCE)


@pytest.mark.parametrize("name", ["plain", "no-slip", "power-limit"])
def test_saved_samples(run, name):
    saved = FILES / f"{name}.json"
    report = replay(saved)
    assert report.passed, report
    np.testing.assert_allclose(
        report.tensions["newton"][0], json.loads(saved.read_text())["found"]["newton"], TOLERANCE
    )
    code, printed = run("check", "--replay", saved)
    assert code == 0, printed


@pytest.mark.parametrize("name", probes.PICKLED_SOLVERS)
def test_pickled_solvers(name):
    solver = probes.unpickle(name)
    results = probes.solve_stored(solver)
    assert_same(results.status, results.tension, ANSWERS[f"{name} solver"])
    assert solver.max_iterations == (150 if name == "changed" else None)


def test_a_pickled_robot():
    robot = probes.unpickle("robot")
    np.testing.assert_allclose(probes.robot_numbers(robot), ANSWERS["robot"], rtol=1e-12)
    assert robot.cable_names == ("left", "right", "3", "4")
    assert repr(robot.problem()) == repr(xacta.load_robot(FILES / "wall.toml").problem())


def test_pickled_results():
    results = probes.unpickle("results")
    for field in ("tension", "wrench_error", "status", "iterations", "mu"):
        np.testing.assert_array_equal(getattr(results, field), ANSWERS[f"results {field}"])
    assert list(results.margins) == [f"no_slip_{base}" for base in (1, 2, 3, 4)]
    for name, values in results.margins.items():
        np.testing.assert_array_equal(values, ANSWERS[f"results margin {name}"])
    assert results[-1].conflicts == tuple(ANSWERS["results conflicts"]) != ()
    assert "INFEASIBLE" in repr(results)

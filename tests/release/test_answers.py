"""Default results are those of the releases, and files stored with them still open and mean the same."""

import json

import numpy as np
import pytest
import scipy
from numpy.lib import NumpyVersion

import xacta
from tests.release import probes
from tests.release.comparisons import TOLERANCE, assert_same_rows, differences
from tests.release.releases import FIRST, SECOND
from xacta.studies.check import replay


def assert_same(status, tension, released):
    """`released` has a row for each sample: its status, and then its tensions."""
    np.testing.assert_array_equal(status, released[:, 0])
    ok = released[:, 0] <= xacta.Status.APPROXIMATE
    expected = released[ok, 1:]
    np.testing.assert_allclose(tension[ok], expected, rtol=0, atol=TOLERANCE * expected.max(initial=0))


@pytest.mark.optimised
@pytest.mark.each("runs")
def test_default_results(release, question):
    method, robot, trajectory, rate = question
    released = release.answers[f"{method} {robot} {trajectory}"]
    header, t, tension, status = probes.table_of(method, robot, trajectory, rate)
    assert header == release.answers[f"{robot} header"].tolist()
    np.testing.assert_array_equal(t, release.answers[f"{robot} {trajectory} t"])
    assert_same(status, tension, released)

    model = xacta.load_robot(robot)
    path = model.along(xacta.load_trajectory(trajectory, rate=rate))
    results = xacta.Solver(model.problem(), getattr(xacta, method)()).solve_many(path.W, path.w)
    assert_same(results.status, results.tension, released)


@pytest.mark.optimised
@pytest.mark.each("controls")
def test_default_results_of_runs_and_steps(release, question):
    distributor, *rest = release.controls[question](release)
    released = release.answers[f"{question} control"]
    assert_same_rows(probes.drive(distributor, *rest), released, distributor.robot.cables)


@pytest.mark.each("moves")
def test_robot_and_trajectory_files(release, question):
    present = probes.move_numbers(*map(release.file, question))
    np.testing.assert_allclose(present, release.answers[" ".join(question)], rtol=1e-9, atol=1e-11)


def test_matrices(run):
    code, printed = run("solve", FIRST.file("matrices.npz"), "--out", "table.csv")
    assert code == 0, printed
    tension = probes.read_table("table.csv")[1][:, 1:9].astype(float)
    np.testing.assert_allclose(tension, FIRST.answers["plain solver"][:, 1:], rtol=TOLERANCE)


@pytest.mark.each("samples")
def test_saved_samples(run, release, question):
    saved, faults = release.file(f"{question}.json"), list(release.answers.get(f"{question} faults", ()))
    report, fields = replay(saved), json.loads(saved.read_text())
    assert (report.passed, [fault.kind for fault in report.faults]) == (not faults, faults), report
    source = "solver" if fields["method"] == "any" else "newton"
    np.testing.assert_allclose(report.tensions[source][0], fields["found"][source], TOLERANCE)
    code, printed = run("check", "--replay", saved)
    assert code == (1 if faults else 0), printed


@pytest.mark.each("solvers")
def test_pickled_solvers(release, question):
    solver = probes.open_stored(release.file(f"{question}.pickle"))
    results = probes.solve_stored(solver, release.file("matrices.npz"))
    assert_same(results.status, results.tension, release.answers[f"{question} solver"])
    assert solver.max_iterations == (150 if question == "changed" else None)


@pytest.mark.each("guarded_solvers")
def test_pickled_solvers_with_safeguards(release, question):
    found, rows = release.ask_solver(question)
    assert not list(differences(found, release.json("readings")[f"{question} solver"]))
    assert_same_rows(rows, release.answers[f"{question} solver"], found["problem"]["cables"])


@pytest.mark.each("distributors")
def test_pickled_distributors(release, question):
    found, rows = release.ask_distributor(question)
    assert not list(differences(found, release.json("readings")[f"{question} distributor"]))
    assert_same_rows(rows, release.answers[f"{question} distributor"], found["problem"]["cables"])


def test_a_pickled_distributor_keeps_its_cap():
    """No public attribute shows it, so a step must run into it."""
    distributor = probes.open_stored(SECOND.file("capped-distributor.pickle"))
    assert distributor.step(*np.full((3, 6), 0.05)).status == xacta.Status.MAX_ITERATIONS


@pytest.mark.each("objects")
def test_stored_objects(release, question):
    if question == "simulation.pickle.gz" and NumpyVersion(scipy.__version__) >= "1.18.0":
        pytest.skip("it holds a spline, and SciPy 1.18 cannot read those of earlier versions")
    item = probes.open_stored(release.file(question))
    assert not list(differences(probes.readings(item), release.json("readings")[question]))
    assert "object at 0x" not in repr(item)
    if hasattr(item, "columns"):
        item.write("table.csv")
        assert probes.read_table("table.csv")[0] == list(item.columns)


@pytest.mark.parametrize(
    ("present", "fault"),
    [
        ({"a": [1.0 + 1e-12, np.nan], "b": {"c": "x", "new": 0}}, []),
        ({"a": [1.001, np.nan], "b": {"c": "x"}}, [".a[0] is 1.001, and was 1.0"]),
        ({"a": [1.0, 0.0], "b": {"c": "y"}}, [".a[1] is 0.0, and was nan", ".b.c is 'y', and was 'x'"]),
        ({"a": [1.0], "b": {}}, [".a is [1.0], and was [1.0, nan]", ".b.c is gone"]),
    ],
)
def test_a_changed_reading_is_noticed(present, fault):
    assert list(differences(present, {"a": [1.0, np.nan], "b": {"c": "x"}})) == fault


def test_a_pickled_robot():
    robot = probes.open_stored(FIRST.file("robot.pickle"))
    np.testing.assert_allclose(probes.robot_numbers(robot), FIRST.answers["robot"], rtol=1e-12)
    assert robot.cable_names == ("left", "right", "3", "4")
    assert repr(robot.problem()) == repr(xacta.load_robot(FIRST.file("wall.toml")).problem())


def test_pickled_results():
    results = probes.open_stored(FIRST.file("results.pickle"))
    for field in ("tension", "wrench_error", "status", "iterations", "mu"):
        np.testing.assert_array_equal(getattr(results, field), FIRST.answers[f"results {field}"])
    assert list(results.margins) == [f"no_slip_{base}" for base in (1, 2, 3, 4)]
    for name, values in results.margins.items():
        np.testing.assert_array_equal(values, FIRST.answers[f"results margin {name}"])
    assert results[-1].conflicts == tuple(FIRST.answers["results conflicts"]) != ()
    assert "INFEASIBLE" in repr(results)

"""`xacta solve`, `list` and `export`, as a user runs them."""

import csv
from pathlib import Path

import numpy as np
import pytest

import xacta
from xacta.methods import BUNDLED

JOB = ["solve", "ntnu", "circle-outside"]


def table(name="t.csv"):
    rows = list(csv.DictReader(Path(name).read_text().splitlines()))
    return {key: np.array([row[key] for row in rows], dtype=str if key == "status" else float) for key in rows[0]}


def cables(columns, name):
    return np.column_stack([values for key, values in columns.items() if key.startswith(f"{name}_")])


def test_summary_table_and_figure(run, circle):
    code, printed = run(*JOB, "--set", "gamma=1e4", "--out", "t.csv", "--plot", "t.svg")
    columns = table()
    assert code == 0
    assert list(columns) == ["t", *(f"tension_{k}" for k in range(1, 9)), "wrench_error", "status"]
    error = np.linalg.norm(np.einsum("sij,sj->si", circle.W, cables(columns, "tension")) - circle.w, axis=1)
    np.testing.assert_allclose(columns["wrench_error"], error, atol=1e-12)
    for expected in (
        "(compiled)",
        "1,401",
        f"{(error < 1e-13).mean():.0%}"[:2],
        f"at most {error.max():.3g}",
        "time per solve",
    ):
        assert expected in printed
    assert "workspace" in Path("t.svg").read_text()


def test_the_shaded_stretches_are_the_known_ones(circle):
    outside = xacta.Solver(circle.robot.problem()).run(circle.W, circle.w, circle.t).outside
    edges = circle.t[np.flatnonzero(np.diff(outside))]
    np.testing.assert_allclose(edges, [0.064, 0.250, 1.149, 1.335], atol=1.1e-3)


def test_a_sample_that_is_not_ok_sets_the_exit_code_and_is_still_written(run):
    code, printed = run(*JOB, "--method", "ac", "--out", "t.csv", "--plot", "t.pdf")
    assert code == 1
    assert f"{(table()['status'] == 'INFEASIBLE').sum()} INFEASIBLE, first at 0.065 s" in printed
    assert Path("t.pdf").read_bytes().startswith(b"%PDF")


def test_contradicting_constraints_are_named(run):
    settings = "--set", "no_slip_mass=4,0.01,4,4", "--set", "friction=0.2"
    code, printed = run("solve", "ntnu-mobile", "circle-inside", *settings, "--rate", 10)
    assert code == 1
    assert "no_slip_2 cannot hold" in printed


def test_failures_lengths_and_rates(run, circle):
    assert run(*JOB, "--fail", "3@0.5", "--fail", "8@1", "--lengths", "--rates", "--out", "t.csv")[0] == 0
    columns = table()
    np.testing.assert_array_equal(columns["tension_3"] == 0, np.arange(1401) >= 500)
    np.testing.assert_array_equal(columns["tension_8"] == 0, np.arange(1401) >= 1000)
    for value, rate in (("length", "speed"), ("tension", "rate")):
        slope = np.gradient(cables(columns, value), columns["t"], axis=0)
        np.testing.assert_allclose(
            cables(columns, rate)[350:490], slope[350:490], atol=1e-3 * np.abs(slope[350:490]).max()
        )


def test_matrices_with_limits_from_the_command_line(run, circle):
    np.savez("m.npz", W=circle.W[:9], w=circle.w[:9])
    assert "say --set lower=" in run("solve", "m.npz")[1]
    assert run("solve", "m.npz", "--set", "lower=5", "--set", "upper=40", "--out", "t.csv")[0] == 0
    expected = xacta.Solver(circle.robot.problem()).solve_many(circle.W[:9], circle.w[:9]).tension
    np.testing.assert_array_equal(cables(table(), "tension"), expected)


def test_power_limit_gets_its_speeds_from_the_trajectory(run, circle):
    assert run(*JOB, "--constraint", "power-limit", "--set", "max_power=15", "--out", "t.csv")[0] == 0
    power = (cables(table(), "tension") * np.maximum(-circle.cable_speed, 0)).sum(axis=1)
    assert 14 < power.max() < 15
    assert (table()["margin_power_limit"] > 0).all()


@pytest.mark.slow
def test_a_loaded_files_list_of_constraints(run):
    Path("mine.py").write_text(
        "import xacta\nconstraints = [xacta.SupportLoad(name='mast', structures=[[0, 1]], max_load=12)]"
    )
    assert "mast" in run(*JOB, "--load", "mine.py", "--set", "mast_max_load=15", "--rate", 10)[1]


def test_a_constraint_that_a_loaded_file_makes_is_the_one_applied(run):
    Path("mine.py").write_text(
        "import casadi, xacta\nclass Total(xacta.Constraint):\n    most: float = 5000.0\n"
        "    def margin(self, tension, W):\n        return self.most - casadi.sum1(tension)\nmine = Total(most=100)"
    )
    assert run(*JOB, "--load", "mine.py", "--rate", 10, "--out", "t.csv")[0] == 0
    assert 99 < cables(table(), "tension").sum(axis=1).max() < 100


def test_a_loaded_method_that_is_not_used_is_reported(run):
    with pytest.raises(xacta.XactaWarning, match="the method is EAC; to use the loaded one, say --method even-load"):
        run(*JOB, "--load", Path(__file__).parents[2] / "docs/examples/new_method.py")


def test_millimetres_are_suspected(ntnu):
    with pytest.warns(xacta.XactaWarning, match="positions in metres"):
        ntnu.along(xacta.Trajectory([0, 1, 2], [[100, 0, 0, 0, 0, 0]] * 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "ntun", "base"], "Did you mean 'ntnu'"),
        (["solve", "ntnu"], "name a trajectory"),
        ([*JOB, "--method", "eca"], "Did you mean 'eac'"),
        ([*JOB, "--set", "gama=1"], "Did you mean 'gamma'"),
        ([*JOB, "--set", "gamma"], "NAME=VALUE"),
        ([*JOB, "--set", "gamma=nan"], "gamma must be finite"),
        ([*JOB, "--set", "upper=1"], "lower must be below upper"),
        ([*JOB, "--fail", "9@1"], "unknown cable '9'"),
        ([*JOB, "--fail", "1@5"], "ends at 1.4 s"),
        ([*JOB, "--fail", "1"], "CABLE@TIME"),
        ([*JOB, "--out", "t.mat"], "name it t.csv"),
        ([*JOB, "--plot", "t.bmp"], ".png, .pdf or .svg"),
        ([*JOB, "--out", "missing/t.csv"], "does not exist"),
        ([*JOB, "--load", "broken.py", "--out", "broken.py"], "also an input"),
        ([*JOB, "--load", "broken.py"], "broken.py, line 2: NameError"),
        ([*JOB, "--load", "absent.py"], "no such file"),
        ([*JOB, "--constraint", "power-limit"], "needs the argument 'max_power'"),
        (["solve", "ntnu-mobile", "base", "--method", "laval"], "cannot honour constraints"),
        (["export", "ntnu", "--out", "out", "--name", "my-robot"], "C identifier"),
        (["export", "ntnu", "--out", "broken.py"], "it is a file"),
    ],
)
def test_mistakes(run, arguments, message):
    Path("broken.py").write_text("import xacta\noops\n")
    code, printed = run(*arguments)
    assert (code, printed.startswith("error: "), message in printed) == (2, True, True), printed
    assert [path.name for path in Path().iterdir()] == ["broken.py"]


def test_list(run):
    printed = run("list")[1]
    for name in ("ntnu-mobile", "circle-inside", "gamma=500", "no-slip", *(each.command_name() for each in BUNDLED)):
        assert name in printed
    assert "tanh" in run("list", "eac")[1]

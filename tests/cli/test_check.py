"""`xacta check`, as a user runs it."""

from pathlib import Path

import numpy as np
import pytest

import xacta

JOB = ["ntnu", "circle-outside", "--rate", "10"]
PLANTED = """
import xacta

class Flipped(xacta.NTNU):
    def objective(self, tension, lower, upper):
        return super().objective(-tension, lower, upper)
"""
SOLVERS = """
import xacta

ours = xacta.Solver(xacta.load_robot("ntnu").problem(), xacta.AC())

def solve(W, w):
    result = ours.solve(W, w)
    return result.tension if result.ok else None

def swapped(W, w):
    return solve(W, w)[[1, 0, 2, 3, 4, 5, 6, 7]]
"""


@pytest.fixture
def table(run, tmp_path):
    """The lines of a correct table, as lists of cells, and a way to judge a changed copy."""
    run("solve", *JOB, "--out", "t.csv")
    rows = [line.split(",") for line in (tmp_path / "t.csv").read_text().splitlines()]

    def judge(changed, *options):
        (tmp_path / "t.csv").write_text("\n".join(",".join(row) for row in changed))
        return run("check", *JOB, "--tensions", "t.csv", *options)

    return rows, judge


def test_a_passing_check_reports_each_pair_and_residual(run):
    code, said = run("check", "ntnu", "circle-outside", "--every", "200", "--fail", "3@0.5")
    assert code == 0
    for text in (
        "only 8 of 1,401",
        "newton against clarabel",
        "optimality residual of ipopt",
        "PASSED: 8 passed",
    ):
        assert text in said


def test_a_terminal_shows_a_progress_bar(run, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "100%" in run("check", *JOB, "--every", "9")[1]


def test_a_solver_stopped_early_fails(run):
    code, said = run("check", *JOB, "--every", "9", "--max-iterations", "1")
    assert code == 1
    assert "newton ended with MAX_ITERATIONS" in said


def test_a_method_with_one_back_end_is_inconclusive(run):
    code, said = run("check", *JOB, "--method", "closed-form")
    assert code == 3
    assert "nothing to compare newton with" in said


def test_a_wrong_sign_in_a_loaded_file_fails_and_replays(run, tmp_path):
    (tmp_path / "mine.py").write_text(PLANTED)
    loaded = ["--load", "mine.py"]
    code, said = run("check", *JOB, "--every", "9", *loaded, "-m", "flipped", "--save-worst", "worst.json")
    assert code == 1
    assert "clarabel solves NTNU" in said
    code, again = run("check", "--replay", "worst.json", *loaded)
    assert code == 1
    assert again.splitlines()[2].split(": ")[-1] in said


def test_a_table_passes_until_one_tension_is_off(table):
    rows, judge = table
    assert judge(rows, "--every", "3")[0] == 0
    rows[8][3] = str(float(rows[8][3]) + 0.01)
    code, said = judge(rows)
    assert code == 1
    assert "14 passed, 1 failed" in said
    assert "worst at 0.7 s: table needs a correction of 0.01 N" in said


def test_a_row_that_is_not_finite_fails_alone(table):
    rows, judge = table
    for row, word in zip((2, 3, 4, 5, 6, 9, 10), ("nan", "", "-Inf", "#N/A", "-nan(ind)", "1.#INF", "NA"), strict=True):
        rows[row][2] = word
    code, said = judge(rows, "--backends", "newton")
    assert code == 1
    assert "8 passed, 7 failed" in said
    assert "not finite: 7 samples, on cable 2, at 0.1 to 0.5 s and 0.8 to 0.9 s" in said
    rows[2][2] = "nano"
    assert "row 3, column 'tension_2': expected a finite number, got 'nano'" in judge(rows)[1]


@pytest.mark.parametrize("title", ["{}", "tension {} [N]", "tau_{}"])
def test_a_table_may_use_the_cables_names(run, tmp_path, title):
    names = ["Cable 2", "Cable 1", "left", "right", "up", "down", "front", "back"]
    first, *cables = (Path(__file__).parents[2] / "models/robots/ntnu.toml").read_text().split("[[cable]]")
    named = (f'[[cable]]\nname = "{name}"{rest}' for name, rest in zip(names, cables, strict=True))
    (tmp_path / "named.toml").write_text(first + "".join(named))
    robot, circle = xacta.load_robot("named.toml"), xacta.load_trajectory("circle-outside", rate=10)
    tension = xacta.Solver(robot.problem()).solve_many(robot.along(circle).W, robot.along(circle).w).tension

    def judge(titles):
        np.savetxt("t.csv", tension[:, ::-1], delimiter=";", header=";".join(map(title.format, titles[::-1])))
        return run("check", "named.toml", *JOB[1:], "--tensions", "t.csv", "--backends", "newton", "--every", "5")

    assert judge(names)[0] == 0
    assert "cables left and right are swapped" in judge([*names[:2], "right", "left", *names[4:]])[1]
    assert "or Cable 2, Cable 1, left," in judge([*names[:7], "rear"])[1]


def test_a_function_is_judged_drawn_and_replayed(run, tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    options = ["-m", "any", "--backends", "newton", "--solver"]
    assert run("check", *JOB, *options, "mine.py:solve")[0] == 0
    code, said = run("check", *JOB, *options, "mine.py:swapped", "--plot", "check.svg", "--save-worst", "worst.json")
    assert code == 1
    assert "likely cause: cables 1 and 2 are swapped" in said
    assert "exception: 4 samples" in said
    assert "TypeError (mine.py, line 11)" in said
    assert "missed wrench" in (tmp_path / "check.svg").read_text()
    assert run("check", "--replay", "worst.json")[0] == 1
    assert run("check", "--replay", "worst.json", "--solver", "mine.py:solve")[0] == 0


def test_a_robot_alone_is_checked_over_its_workspace_as_in_python(run):
    code, said = run("check", "ntnu", "--every", "99", "--fail", "3@0", "--max-iterations", "2")
    assert code == 1
    assert "worst at the pose x=" in said
    assert said == f"{xacta.check(xacta.load_robot('ntnu'), every=99, fail={2: 0}, max_iterations=2)}\n"


def test_a_table_of_other_samples_is_refused(table):
    rows, judge = table
    late = [rows[0], *([str(float(row[0]) + 0.02), *row[1:]] for row in rows[1:])]
    for changed, message in [
        (late, "sample 1 is at t = 0.02 s, but should be at 0 s"),
        (rows[:5] + rows[6:], "sample 5 is at t = 0.5 s, but should be at 0.4 s"),
        (rows[:-1], "has 14 samples, but"),
        ([row[1:] for row in rows[:5] + rows[6:]], "has 14 samples, but"),
    ]:
        code, said = judge(changed, "--every", "100")
        assert code == 2
        assert message in said


def test_a_table_that_says_infeasible_agrees(run):
    run("solve", *JOB, "-m", "ac", "--out", "t.csv")
    code, said = run("check", *JOB, "-m", "ac", "--tensions", "t.csv")
    assert code == 0
    assert "table reports INFEASIBLE for 4" in said


def test_matrices_from_a_file(run):
    np.savez("m.npz", W=[[[1, -1]]] * 3, w=[[0], [10], [50]], lower=5, upper=40)
    assert run("check", "m.npz", "-m", "min-norm-2")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name a robot and a trajectory"),
        ([*JOB, "--every", "0"], "--every must be at least 1"),
        ([*JOB, "--tolerance", "-1"], "tolerance must be above 0"),
        ([*JOB, "--save-worst", "nowhere/worst.json"], "nowhere does not exist"),
        ([*JOB, "--replay", "worst.json"], "takes only --load"),
        (["--replay", "worst.json"], "cannot read worst.json"),
        ([*JOB, "--solver", "mine.py"], "--solver takes FILE.py:FUNCTION"),
        ([*JOB, "--solver", "none.py:solve"], "--solver none.py: no such file"),
        ([*JOB, "--solver", "mine.py:solv"], "Did you mean 'solve'"),
        ([*JOB, "--solver", "mine.py:ours"], "ours must be a function"),
        ([*JOB, "-m", "any"], "give a solver or tensions"),
        ([*JOB, "-m", "any", "--auto-tune"], "but the method is any"),
        ([*JOB, "--plot", "check.jpg"], "the name must end in"),
        ([*JOB, "--solver", "mine.py:solve", "--save-worst", "mine.py"], "mine.py is also an input"),
        (["ntnu", "--max-rate", "10"], "a rate limit needs a trajectory"),
        (["ntnu", "--rate", "10"], "need a trajectory"),
    ],
)
def test_mistakes_are_named(run, tmp_path, arguments, message):
    (tmp_path / "mine.py").write_text(SOLVERS)
    code, said = run("check", *arguments)
    assert code == 2
    assert message in said

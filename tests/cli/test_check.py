"""`xacta check`, as a user runs it."""

import numpy as np
import pytest

JOB = ["ntnu", "circle-outside", "--rate", "10"]
PLANTED = """
import xacta

class Flipped(xacta.NTNU):
    def objective(self, tension, lower, upper):
        return super().objective(-tension, lower, upper)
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
    assert again.split(": ")[-1].strip() in said


def test_a_table_passes_until_one_tension_is_off(table):
    rows, judge = table
    assert judge(rows, "--every", "3")[0] == 0
    rows[8][3] = str(float(rows[8][3]) + 0.01)
    code, said = judge(rows)
    assert code == 1
    assert "14 passed, 1 failed" in said
    assert "worst at 0.7 s: table needs a correction of 0.01 N" in said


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
    ],
)
def test_mistakes_are_named(run, arguments, message):
    code, said = run("check", *arguments)
    assert code == 2
    assert message in said

"""`xacta compare`, `xacta tune` and `xacta workspace`, as a user types them."""

import csv
import itertools
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests.tools import LONGEST
from xacta.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.linspace(0, 1, 100)
    np.savez("tug.npz", W=np.tile([[1.0, -1]], (100, 1, 1)), w=25 * t[:, None], t=t, lower=10, upper=30)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        printed = capsys.readouterr()
        return stopped.value.code, printed.out + printed.err

    return run


def read(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8").splitlines()))


def test_compare_gives_each_method_its_own_options(run):
    methods = "-m laval -m laval:tension_weights=0.5,0.5,preferred=20 -m ac"
    code, _ = run(f"compare tug.npz {methods} --set slack_weights=2 --set upper=40 --out t.csv --plot f.pdf")
    rows = read("t.csv")
    assert code == 0
    assert rows[1]["method"] == "Laval(tension_weights=0.5,0.5, preferred=20)"
    # The first error is w / 5. The second holds one cable at 10 N, and minimises 2 s² + (15 + s)² / 2.
    assert [float(row["error_inside"]) for row in rows] == pytest.approx([5, 3, 0], abs=1e-9)
    assert Path("f.pdf").read_bytes().startswith(b"%PDF")


def test_compare_honours_a_robots_bases(run):
    code, text = run("compare ntnu-mobile circle-inside --rate 50 -m eac")
    assert code == 0
    assert " 0 of them outside" not in text
    assert " 0 of them outside" in run("compare ntnu circle-inside --rate 50 -m eac")[1]


def test_compare_includes_a_loaded_method(run):
    Path("mine.py").write_text("import xacta\nclass Gentle(xacta.NTNU):\n    b: float = 2.0\n")
    code, text = run("compare tug.npz --load mine.py --constraint power-limit --set max_power=100 --set speed=0")
    assert code == 0
    assert "\nGentle " in text
    assert "Left out: Puncture" in text


def test_the_recommendation_can_be_typed_back(run):
    code, text = run("tune tug.npz --sweep gamma=0.1:1e3:5 --sweep eta=1e-5,1 --budget 5.1 --out t.csv --plot f.svg")
    assert code == 0
    assert [float(row["gamma"]) for row in read("t.csv")[::2]] == [0.1, 1, 10, 100, 1000]
    run(f"solve tug.npz {text.split('Use it with:')[1].splitlines()[0]} --out s.csv")
    assert 5 < max(float(row["wrench_error"]) for row in read("s.csv")) <= 5.1


@pytest.mark.slow_except("*--set up*", "tug*")
@pytest.mark.parametrize(
    "options",
    [
        "ntnu circle-outside --rate 50 --auto-tune --set upper_weight=2,1,1,1,1,1,1,1.2345678901234",
        "ntnu circle-outside --rate 50 --auto-tune --max-rate 100 --max-error 50 --fail 1@0.5",
        "tug.npz -m laval --set preferred=15",
    ],
)
def test_the_line_to_use_gives_the_recommended_method(run, options):
    code, text = run(f"tune {options} --runs 1")
    recommended, line = re.search(r"Recommended, .*?: (.*)", text)[1], re.search("Use it with: (.*)", text)[1]
    assert code == 0
    assert f": {recommended} on " in run(f"solve {options.split(' --auto-tune')[0].split(' -m')[0]} {line}")[1]
    assert ("--max-rate 100 --max-error 50" in line) == ("--max-rate" in options)


@pytest.mark.slow
def test_cogiro_gets_a_setting_that_none_beats(run):
    move = Path(__file__).parents[1] / "data/cogiro-out.toml"
    shutil.copy(move, "out.toml")
    code, text = run("tune cogiro out.toml --runs 1 --out t.csv")
    recommended = re.search(r"Recommended, .*", text)[0]  # of the sweep with no settling, which is the table's
    setting = {name: float(value) for name, value in re.findall(r"(\w+)=([^,)]+)", recommended)}
    rows = [{name: float(value) for name, value in row.items()} for row in read("t.csv")]
    (chosen,) = (row for row in rows if setting.items() <= row.items())
    assert (code, len(rows), chosen["unbeaten"]) == (0, 364, 1)
    for row, error in itertools.product(rows, ("error", "error_inside")):
        assert row is chosen or row[error] > chosen[error] or row["tension_rate"] > chosen["tension_rate"]


def test_a_rate_budget(run):
    """Laval's tensions move at 25 D / (1 + 2 D) N/s."""
    line = "tune tug.npz -m laval --sweep slack_weights=0.5,1,2 --rate-budget"
    assert "Use it with: --method laval --set slack_weights=1\n" in run(f"{line} 9")[1]
    code, text = run(f"{line} 6")
    assert code == 1
    assert "No setting keeps the largest rate within 6 N/s. The least rate is 6.25 N/s." in text


def test_errors_above_max_error_are_not_hidden(run):
    """The demand ends 5 N beyond what the cables can give."""
    assert "with errors up to 5.0" in run("compare tug.npz -m eac --max-error 2")[1]
    code, text = run("tune tug.npz --sweep gamma=1,100 --max-error 2")
    assert (code, "above the max_error of 2" in text) == (1, True)
    line = "workspace ntnu --plane x,y --resolution 15 --set delta=2 --max-rate 1"
    assert "not ok" in run(f"{line} --max-error 1e-6")[1]
    assert "not ok" not in run(line)[1]


def test_a_budget_that_nothing_meets(run):
    code, text = run("tune tug.npz --budget 4 --set delta=0.1 --set eta=1 --threads 2 --plot f.png")
    assert code == 1
    assert "13 settings" in text
    assert "No setting keeps the wrench error within 4. The least error is 5" in text


def test_workspace_writes_each_pose(run):
    line = "workspace kntu --plane rz,x --at y=0.3 --range x=-0.5:0.5 --resolution 5 --fail 2 --external 1,0,0"
    code, text = run(f"{line} --out t.csv --plot f.png")
    where = {"pose": {"y": 0.3}, "ranges": {"x": (-0.5, 0.5)}, "resolution": 5, "external": [1, 0, 0]}
    cut = xacta.workspace(xacta.load_robot("kntu"), planes=[("rz", "x")], lost=[1], **where).slices["rz", "x"]
    row = read("t.csv")[8]
    assert (code, "cable 2 lost" in text) == (0, True)
    assert [float(row[name]) for name in ("x", "y", "rz", "margin")] == [
        -0.25,
        0.3,
        cut.across[3],
        cut.margin[1, 3],
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare tug.npz -m eac:gamma", "--method takes the form"),
        ("compare tug.npz -m eac -m EAC", "lists EAC twice"),
        ("compare tug.npz -m eac:b=1", "unknown option 'b'"),
        ("compare tug.npz -m ac --set gamma=1", "unknown option 'gamma'"),
        ("compare tug.npz --plot f.jpg", "must end in"),
        ("tune tug.npz --sweep gamma=0:1:3", "must be above 0"),
        ("tune tug.npz --sweep gamma=a,b", "got 'a,b'"),
        ("tune tug.npz --budget -1", "--budget must be a number above 0"),
        ("tune tug.npz --rate-budget 0", "--rate-budget must be a number above 0"),
        ("tune tug.npz --threads 0", "--threads must be"),
        ("tune tug.npz --out tug.npz", "is also an input"),
        ("workspace kntu --at z=1", "unknown coordinate 'z'"),
        ("workspace kntu --range x=1", "NAME=FROM:TO"),
        ("workspace kntu --fail 5", "unknown cable '5'"),
        ("workspace kntu --external 1", "3 numbers"),
    ],
)
def test_mistakes_are_one_line(run, line, message):
    code, text = run(line)
    assert (code, text.count("\n")) == (2, 1)
    assert message in text


def test_the_commands_import_nothing_heavy():
    modules = "xacta.cli.compare, xacta.cli.tune, xacta.cli.workspace"
    script = f"import sys, {modules}; print(*{{'scipy', 'matplotlib', 'cvxpy', 'rich'}} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=LONGEST).stdout.strip()
        == b""
    )

"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest

import xacta

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
MOST_WORDS = 2000
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
mpl.use("agg")


def example(name):
    return runpy.run_path(str(ROOT / "docs" / "examples" / name), run_name="__main__")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_constraint_tutorial(capsys):
    margin = example("new_constraint.py")["run"].margins["heat"]
    assert 0 < margin.min() < 0.1
    printed = capsys.readouterr().out
    assert printed.startswith("PASSED")
    assert "newton against clarabel" in printed
    assert Path("heat.png").stat().st_size > 10_000
    assert len((ROOT / "docs/examples/new_constraint.py").read_text().splitlines()) < 30


@pytest.mark.slow
def test_haptic_wall():
    names = example("haptic_wall.py")
    run, push = names["run"], names["push"]
    felt, pressed = (push - run.wrench_error)[run.outside], push[run.outside]
    assert run.ok.all()
    assert 0.4 < run.share.min() < 0.5
    assert np.linalg.norm(np.cross(felt, pressed / np.linalg.norm(pressed, axis=1, keepdims=True)), axis=1).max() < 5e-3
    assert "typedef float" in Path("haptic_c/tda.h").read_text()
    assert Path("haptic_wall.png").stat().st_size > 10_000
    assert len((ROOT / "docs/examples/haptic_wall.py").read_text().splitlines()) < 30


@pytest.mark.slow
def test_free_moment():
    error = example("free_moment.py")["result"].wrench_error
    assert np.abs(error[:5]).max() < 1e-3 * error[5]


def test_anti_windup(capsys):
    example("anti_windup.py")
    wound, unwound = map(float, re.findall(r"([\d.]+) m", capsys.readouterr().out))
    assert unwound < wound / 3


@pytest.mark.slow
def test_fastest_speed():
    names = example("fastest_speed.py")
    robot, path = names["robot"], names["path"]
    solver = xacta.Solver(robot.problem().replace(lower=robot.lower + 20, upper=robot.upper - 20), xacta.AC())
    for factor in names["fastest"] * np.array([0.99, 1.01]):
        w = robot.required_wrench(path.q, factor * path.qd, factor**2 * path.qdd)
        assert solver.solve_many(path.W, w).ok.all() == (factor < names["fastest"])


def test_cable_failure():
    names = example("cable_failure.py")
    results, lost = names["run"], names["run"].t >= names["TIME"]
    assert results.ok.all()
    assert ((results.tension[:, names["CABLE"]] == 0) == lost).all()
    assert Path("cable_failure.png").exists()


@pytest.mark.slow
def test_place_anchor(capsys):
    example("place_anchor.py")
    assert re.search(r"before Results\(.*APPROXIMATE\)\nafter Results\(1401 EXACT\)", capsys.readouterr().out)


@pytest.mark.slow_except("README.md", "docs/getting-started.md", "docs/safeguards.md", "docs/simulation.md")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/getting-started.md",
        "docs/derivatives.md",
        "docs/safeguards.md",
        "docs/own-methods.md",
        "docs/tuning.md",
        "docs/winches.md",
        "docs/locating.md",
        "docs/prototyping.md",
        "docs/simulation.md",
    ],
)
def test_python_in_the_manual_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.slow_except("getting-started.md", "safeguards.md")
@pytest.mark.parametrize(
    "page",
    [
        "getting-started.md",
        "safeguards.md",
        "own-methods.md",
        "tuning.md",
        "bundled-constraints.md",
        "constraints.md",
        "priorities.md",
        "embedding.md",
        "winches.md",
    ],
)
def test_commands_in_the_manual_succeed(run, page):
    commands = re.findall(r"^    xacta (.*)$", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.MULTILINE)
    assert commands
    for command in commands:
        code, printed = run(*(ROOT / word if word.startswith("docs/") else word for word in shlex.split(command)))
        assert code == 0, printed


@each_page
def test_links_and_quoted_files(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for name, quoted in re.findall(r"<!-- (\S+\.py) -->\n```python\n(.*?)```", text, re.DOTALL):
        assert quoted == (ROOT / name).read_text(encoding="utf-8")


def prose(text):
    """The words outside code, tables and comments."""
    lines = re.sub(r"```.*?```|<!--.*?-->", "", text, flags=re.DOTALL).splitlines()
    return " ".join(line for line in lines if not line.startswith(("    ", "|", ":::"))).split()


def test_only_prose_is_counted():
    assert prose("one\n```c\ncode\n```\ntwo <!-- note -->\n| cell |\n    command\n- three") == [
        "one",
        "two",
        "-",
        "three",
    ]


@each_page
def test_no_page_is_long(page):
    assert len(prose(page.read_text(encoding="utf-8"))) <= MOST_WORDS, "split the page by subject"


def test_the_glossary_lists_every_bundled_robot_and_trajectory():
    table = (ROOT / "docs/glossary.md").read_text(encoding="utf-8").partition("## Bundled robots")[2]
    rows = "".join(line for line in table.splitlines() if line.startswith("|"))
    assert set(re.findall(r"`(.+?)`", rows)) == {path.stem for path in (ROOT / "models").rglob("*.toml")}

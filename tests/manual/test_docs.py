"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib as mpl
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
        "docs/methods.md",
        "docs/simulation.md",
    ],
)
def test_python_in_the_manual_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.slow_except("getting-started.md", "safeguards.md")
@pytest.mark.parametrize(
    "page", ["getting-started.md", "safeguards.md", "methods.md", "constraints.md", "embedding.md"]
)
def test_commands_in_the_manual_succeed(run, page):
    commands = re.findall(r"^    xacta (.*)$", (ROOT / "docs" / page).read_text(), re.MULTILINE)
    assert commands
    for command in commands:
        code, printed = run(*(ROOT / word if word.startswith("docs/") else word for word in shlex.split(command)))
        assert code == 0, printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_quoted_files(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for name, quoted in re.findall(r"<!-- (\S+\.py) -->\n```python\n(.*?)```", text, re.DOTALL):
        assert quoted == (ROOT / name).read_text()

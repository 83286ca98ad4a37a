"""The tutorial works as printed, and on a robot of the reader's own."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.manual.tutorial import PAGE, follow
from tests.tools import need


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    need("cc")
    monkeypatch.chdir(tmp_path)


def tensions_from_c(printed):
    return np.array(re.findall(r"cable \d+: (\S+) N", printed), dtype=float)


def directions(anchors, ends):
    along = np.subtract(anchors, ends)
    return along / np.linalg.norm(along, axis=1, keepdims=True)


def test_as_printed():
    page = PAGE.read_text(encoding="utf-8")
    printed, names = follow(page)
    quoted = "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL)).splitlines()
    assert quoted
    assert set(quoted) <= set(printed.splitlines())
    assert "newton against clarabel" in printed
    assert all(Path(name).exists() for name in re.findall(r'[ "](\w+\.png)', page))

    free, constrained = np.loadtxt("tensions.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)), names["run"]
    assert f"they now pull {free[:, :2].sum(axis=1).max():.0f} N" in page
    assert constrained.tension[:, :2].sum(axis=1).max() < 250
    assert f"the wrench error reaches {constrained.error_norm.max():.1g}." in page
    assert (constrained.tension[2000, 2:] < free[2000, 2:]).all()
    assert 1e3 * names["simulation"].position_error.max() < float(re.search(r"within (\S+) mm", page)[1])

    robot = names["robot"]
    force = tensions_from_c(printed) @ directions(robot.anchors, robot.attachments + np.array([0, 2]))
    assert force == pytest.approx([0, 8 * 9.81], abs=0.15)  # the tensions are printed to 0.1 N


@pytest.mark.slow
def test_with_another_robot():
    """A camera of 30 kg on four cables, with only the changes that the page asks for."""
    anchors = [[-5, -4, 6], [5, -4, 6], [5, 4, 6], [-5, 4, 6]]
    cables = "".join(f"  {{ anchor = {anchor}, min_tension = 20, max_tension = 1000 }},\n" for anchor in anchors)
    page = PAGE.read_text(encoding="utf-8")
    for old, new in {
        '"planar"': '"point-3d"',
        r"\[0, -9.81\]": "[0, 0, -9.81]",
        "mass = 8, inertia = 0.2": "mass = 30",
        r"(  \{ anchor.*\n)+": cables,
        '"rz"': '"z"',
        r"(pose = \[.*), 0\]": r"\1, 2]",
        r"250\.0": "400.0",
        "max_rate=3000": "max_rate=10000",
        "max_error=3": "max_error=10",
        r"\{0, 2, 0\}": "{0, 2, 2}",
    }.items():
        page, count = re.subn(old, new, page)
        assert count, old
    printed, _ = follow(page)
    assert tensions_from_c(printed) @ directions(anchors, [0, 2, 2]) == pytest.approx([0, 0, 30 * 9.81], abs=0.15)

"""The examples in docs/mechanics.md and docs/files.md work as printed."""

import re
import runpy
from pathlib import Path

import xacta

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_programs_run(tmp_path):
    program = tmp_path / "example.py"
    program.write_text("\n".join(blocks("mechanics.md", "python")), encoding="utf-8")
    found = runpy.run_path(program)
    assert found["results"].ok.all()
    assert abs(found["samples"].cable_speed).max() < 1e-14  # the platform rolls along with its anchors


def test_the_files_load(tmp_path):
    robot, *trajectories = blocks("files.md", "toml")
    for name, text in [("robot.toml", robot), ("poses.csv", *blocks("logs.md", "csv"))]:
        (tmp_path / name).write_text(text, encoding="utf-8")
    samples = xacta.load_robot(tmp_path / "robot.toml").along(xacta.load_trajectory(tmp_path / "poses.csv"))
    assert samples.W.shape == (3, 3, 2)
    for text, duration in zip(trajectories, (2, 1.4, 10), strict=True):
        (tmp_path / "move.toml").write_text(text, encoding="utf-8")
        assert xacta.load_trajectory(tmp_path / "move.toml").t[-1] == duration

"""The examples in docs/mechanics.md and docs/files.md work as printed."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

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


@pytest.mark.slow
def test_the_columns_are_those_that_are_written(tmp_path):
    robot = xacta.load_robot("haptic").replace(winches=xacta.Winch(0.01))
    support = xacta.SupportLoad(structures=[[0, 1]], max_load=50, dimension=3, name="NAME")
    distributor = xacta.Distributor(robot, constraints=[support], priority=xacta.KeepDirection(), max_rate=300)
    run = distributor.run(xacta.load_trajectory("haptic", rate=2))
    run.write(tmp_path / "all.csv", lengths=True, rates=True, reserve=True, winches=True)
    written = re.sub(r"_\d+", "_i", (tmp_path / "all.csv").read_text().splitlines()[0]).split(",")
    section = (DOCS / "files.md").read_text(encoding="utf-8").partition("## Tables of tensions")[2]
    assert re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))) == [
        *dict.fromkeys(written)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("moving", [False, True])
def test_a_base_of_the_robot_file_accelerates_only_when_asked(run, tmp_path, moving):
    robot, acceleration = xacta.load_robot("ntnu-mobile"), np.array([1.0, 0, 0])
    (bases,) = robot.problem().constraints
    anchors = (f'anchor_{i}_x = "{x} + t^2 / 2"' for i, x in enumerate(robot.anchors[:, 0], 1))
    move, table = tmp_path / "move.toml", tmp_path / "out.csv"
    move.write_text("\n".join(["format = 1", "duration = 0.01", "[path]", 'x = "t^2 / 2"', "y = 0", "z = 0", *anchors]))
    code, printed = run("solve", "ntnu-mobile", move, "--out", table, *["--set", "moving=true"] * moving)
    assert code == 0, printed

    first, cables = np.genfromtxt(table, delimiter=",", names=True)[0], bases.structures[0]
    pull = robot.wrench_matrix(np.zeros(6))[:3, cables] @ [first[f"tension_{i + 1}"] for i in cables]
    from_the_ground = pull + bases.mass * (moving * acceleration - robot.gravity)
    margin = bases.friction * abs(from_the_ground[2]) - np.linalg.norm(from_the_ground[:2])
    assert first["margin_no_slip_1"] == pytest.approx(margin, abs=1e-6)

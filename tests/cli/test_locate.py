"""`xacta locate`, and winches in a robot file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xacta
from xacta.io import bundled

MOVE = xacta.load_trajectory("ipanema", rate=50)
IPANEMA = xacta.load_robot("ipanema")
PATH = IPANEMA.along(MOVE)
WINCH = (
    "axial_stiffness = 1e5\nwinch = {drum_radius = 0.05, gear_ratio = 3, dead_length = 0.8, radius_per_turn = 1e-4}\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = bundled.locate("robot", "ipanema").read_text()
    (tmp_path / "machine.toml").write_text(text.replace("[[cable]]\n", f"[[cable]]\n{WINCH}"))


def write(title, rows, **others):
    titles = [*others, *(title.format(k + 1) for k in range(rows.shape[1]))]
    np.savetxt(
        "log.csv", np.column_stack([*others.values(), rows]), delimiter=",", header=",".join(titles), comments=""
    )


def test_the_table_of_solve_leads_back_to_its_trajectory(run):
    assert run("solve", "machine.toml", "ipanema", "--rate", 50, "--winches", "--out", "log.csv")[0] == 0
    code, printed = run("locate", "machine.toml", "log.csv", "--out", "poses.csv")
    assert code == 0
    assert "226 of 226 poses found, from the motor angles" in printed
    with pytest.warns(xacta.XactaWarning, match="ignored the columns 'residual_1'"):
        again = IPANEMA.along(xacta.load_trajectory("poses.csv"))
    assert_allclose(again.q, PATH.q, atol=1e-9)
    assert_allclose(again.qd, PATH.qd, atol=1e-4)


def test_lengths_in_millimetres_with_a_gap_and_a_lost_cable(run):
    lengths = 1e3 * PATH.cable_length
    lengths[10, 0], lengths[100:, 2] = np.nan, lengths[100:, 2] + 300
    write("Length {} [mm]", lengths, time=PATH.t)
    code, printed = run("locate", "ipanema", "log.csv")
    assert code == 1
    assert "1 BAD_INPUT, the first at 0.2 s" in printed
    assert "126 MISFIT, the first at 2 s" in printed
    track = xacta.locate(IPANEMA, "log.csv", fail={2: 2.0})
    assert np.flatnonzero(~track.ok).tolist() == [10]
    assert_allclose(track.pose[track.ok], PATH.q[track.ok], atol=1e-9)


def test_anchors_that_move_and_no_times():
    anchors = IPANEMA.anchors + np.multiply.outer(PATH.t, np.outer(np.arange(8) == 1, [0, 0, 0.1]))
    write("l{}", IPANEMA.cable_lengths(PATH.q, anchors), anchor_2_z=anchors[:, 1, 2])
    assert_allclose(xacta.locate(IPANEMA, "log.csv").pose, PATH.q, atol=1e-9)


def test_turns_of_the_motors_without_tensions():
    robot = IPANEMA.replace(winches=xacta.Winch(0.05), axial_stiffness=1e5)
    write("angle_{} (rev)", PATH.cable_length / (2 * np.pi * 0.05))
    with pytest.warns(xacta.XactaWarning, match="stretch of the cables is left out"):
        assert_allclose(xacta.locate(robot, "log.csv").pose, PATH.q, atol=1e-9)


@pytest.mark.parametrize(
    ("title", "arguments", "message"),
    [
        ("motor_angle_{}", ["ipanema"], "has motor angles, but 'ipanema' has no winches"),
        ("length_{}", ["kntu"], "expected the columns length_1 to length_4"),
        ("tension_{}", ["ipanema"], "has no columns length_1"),
        ("length_{}", ["ipanema", "--guess", "0,0"], "--guess takes the form x,y,z,rx,ry,rz"),
        ("length_{}", ["ipanema", "--fail", "1@1"], "has no column t"),
        ("length_{}", ["ipanema", "--out", "log.csv"], "is also an input"),
    ],
)
def test_mistakes_are_named(run, title, arguments, message):
    write(title, PATH.cable_length)
    code, printed = run("locate", arguments[0], "log.csv", *arguments[1:])
    assert code == 2
    assert message in printed


def test_a_robot_file_has_a_winch_for_every_cable_or_for_none(tmp_path):
    assert (
        xacta.load_robot("machine.toml").winches == (xacta.Winch(0.05, 3, dead_length=0.8, radius_per_turn=1e-4),) * 8
    )
    text = (tmp_path / "machine.toml").read_text()
    for old, new, message in (
        ("winch = ", "# ", "cable 1: winch is missing"),
        ("drum_radius = 0.05", "drum_radius = 0", "cable 1.*drum_radius"),
        ("gear_ratio", "gear", "gear_ratio"),
    ):
        (tmp_path / "bad.toml").write_text(text.replace(old, new, 1))
        with pytest.raises(xacta.XactaError, match=message):
            xacta.load_robot("bad.toml")

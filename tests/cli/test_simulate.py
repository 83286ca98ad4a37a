"""`xacta simulate`, and the files that it writes."""

import os
import sys
from pathlib import Path

import mujoco
import numpy as np
import pytest
from PIL import Image

import xacta
from xacta.errors import FileError
from xacta.plots import animation
from xacta.simulation import simulate

CIRCLE = ("simulate", "ntnu", "circle-inside")


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None).view(np.recarray)


@pytest.fixture(autouse=True)
def short_videos(monkeypatch):
    monkeypatch.setattr(animation, "SHORTEST", 0.2)
    monkeypatch.setattr(animation, "LONGEST", 0.2)


def test_the_command_does_what_python_does(run, ntnu):
    flags = "--rate 500 --lag 0.005 --bandwidth 15 --resonance 40 --damping 0.3 --noise 1e-5 --seed 3 --fail 2@1.38"
    flags += " --fail-delay 0.004 --push fx=1,mz=0.01@0.2:0.4 --push fx=1@0.3:0.4 --set gamma=1e3 --out run.csv"
    code, printed = run(*CIRCLE, *flags.split())
    expected = simulate(
        xacta.Distributor(ntnu, xacta.EAC(gamma=1e3), period=2e-3),
        xacta.load_trajectory("circle-inside"),
        lag=0.005,
        bandwidth=15,
        fail={1: 1.38},
        fail_delay=0.004,
        resonance=40,
        damping=0.3,
        noise=1e-5,
        seed=3,
        push=lambda t: np.array([1 + (t > 0.3), 0, 0, 0, 0, 0.01]) * (0.2 < t < 0.4),
    )
    assert code == 0
    assert {line for line in str(expected).splitlines() if "CPU" not in line} <= set(printed.splitlines())
    table = read("run.csv")
    assert list(table.dtype.names) == list(expected.columns)
    assert all(table[name].tolist() == column.tolist() for name, column in expected.columns.items())
    assert table.tension_2.tolist() == expected.tension[:, 1].tolist()
    assert table.command_2.tolist() == expected.commands.tension[:, 1].tolist()


def test_a_run_that_diverges_says_when_and_keeps_its_files(run):
    files = ["--plot", "run.png", "--video", "run.gif", "--mjcf", "robot.xml", "--out", "run.csv"]
    code, printed = run(*CIRCLE, "--plant", "ntnu-mobile", "--max-deviation", "0.02", *files)
    table = read("run.csv")
    assert code == 1
    assert f"DIVERGED        at {table.t[-1]:g} s" in printed
    assert f"slip            at most {1e3 * max(table.slip_3.max(), table.slip_4.max()):.0f} mm" in printed
    assert mujoco.MjModel.from_xml_path("robot.xml").ntendon == 8
    assert Image.open("run.png").width > 1000
    with Image.open("run.gif") as video:
        first = np.array(video.convert("RGB"))
        video.seek(4)
        assert (np.array(video.convert("RGB")) != first).any(axis=2).mean() > 0.01


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["circle-outside", "--max-error", "0.01"], "EXCESSIVE_ERROR"),
        (["circle-inside", "--bandwidth", "200"], "UNSTABLE"),
    ],
)
def test_a_bad_verdict_exits_with_1(run, arguments, said):
    code, printed = run("simulate", "ntnu", *arguments, "--rate", "250")
    assert code == 1
    assert said in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--push fx=1", "--push takes the form"),
        ("--push fx=1@1", "--push takes the form"),
        ("--push x=1@0:1", "unknown load 'x'"),
        ("--push fx=1@5:6", "never acts"),
        ("--noise loud", "--noise takes the form"),
        ("--rate 0", "--rate must be a number above 0"),
        ("--video run.avi", "must end in .gif or .mp4"),
        ("--video nowhere/run.gif", "does not exist"),
        ("--mjcf robot.toml", "must end in .xml"),
        ("--mjcf a.xml --out a.xml", "is also the table"),
        ("--plant kntu", "must have the motion and the cables"),
    ],
)
def test_mistakes_are_named_before_any_work(run, flags, message):
    code, printed = run(*CIRCLE, *flags.split())
    assert code == 2
    assert message in printed
    assert not list(Path().iterdir())


@pytest.fixture(scope="module")
def hoist():
    """A point in a plane, whose anchors move and whose names would be formulas in a figure."""
    anchors, names = np.array([[-1, 2], [1, 2]]), ["$a^$", "b"]
    robot = xacta.Robot(
        motion="point-2d",
        anchors=anchors,
        lower=1,
        upper=100,
        mass=2,
        gravity=[0, -9.81],
        cable_names=names,
        name="$_$",
    )
    move = xacta.Trajectory.from_function(lambda t: [t, 0], 0.1, anchors=lambda t: anchors + t)
    return simulate(xacta.Distributor(robot, xacta.MinNorm2(), backend="clarabel", period=0.01), move)


def test_the_figure_shows_the_numbers(hoist):
    error, tensions = hoist.plot().axes
    np.testing.assert_array_equal(error.lines[0].get_ydata(), 1e3 * hoist.position_error)
    np.testing.assert_array_equal(tensions.lines[1].get_ydata(), hoist.tension[:, 1])


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for ffmpeg is a script")
def test_an_mp4_goes_through_ffmpeg(hoist, tmp_path, monkeypatch):
    video, program = tmp_path / "run.mp4", tmp_path / "ffmpeg"
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FileError, match="MP4 needs the program ffmpeg"):
        hoist.write_video(video)
    program.touch(0o755)
    counting = "open(sys.argv[-1].removeprefix('file:'), 'w').write(str(len(sys.stdin.buffer.read())))"
    program.write_text(f"#!{sys.executable}\nimport sys\n{counting}")
    hoist.write_video(video)
    program.write_text(f"#!{sys.executable}\nraise SystemExit('no encoder')")
    with pytest.raises(FileError, match="ffmpeg failed: no encoder"):
        hoist.write_video(video)
    assert int(video.read_text()) == 5 * 800 * 420 * 3


def test_a_machine_from_its_file_picks_up_a_payload(run):
    winch = "axial_stiffness = 1e5\nwinch = {drum_radius = 0.05, gear_ratio = 3, inertia = 1.5e-3}"
    text = (Path(__file__).parents[2] / "models/robots/ipanema.toml").read_text()
    Path("machine.toml").write_text(text.replace("[[cable]]", f"[[cable]]\n{winch}"))
    Path("move.csv").write_text("t,x,y,z\n0,0,0,1\n0.1,0,0,1\n0.2,0,0,1\n")
    flags = "--drive torque --sensing encoders --encoder-counts 4096 --lag 0 --set payload_mass=5@0.1"
    files = "--out run.csv --plot run.png --video run.gif --mjcf run.xml"
    code, printed = run("simulate", "machine.toml", "move.csv", *flags.split(), *files.split())
    expected = simulate(
        xacta.Distributor(xacta.load_robot("machine.toml")),
        xacta.load_trajectory("move.csv"),
        lag=0,
        drive="torque",
        sensing="encoders",
        encoder_counts=4096,
        parameters={"payload_mass": lambda t: 5 * (t >= 0.1)},
    )
    assert code == 0, printed
    assert {line for line in str(expected).splitlines() if "CPU" not in line} <= set(printed.splitlines())
    table = read("run.csv")
    assert {"z_located", "motor_angle_8", "motor_torque_command_8"} < set(table.dtype.names)
    assert all(table[name].tolist() == column.tolist() for name, column in expected.columns.items())
    code, printed = run(*CIRCLE, "--drive", "position")
    assert (code, "position drives need winches" in printed) == (2, True)

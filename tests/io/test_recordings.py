"""The flaws of real recordings are mended or named, and clean logs are left as they are."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

import xacta
from tests.io.forms import RECORDINGS
from validation import recordings
from xacta import Trajectory, XactaError, XactaWarning

ANCHORS = np.array([[2, 0, 3], [-1, 1.7, 3], [-1, -1.7, 3]])
PULLS = (ANCHORS - [0, 0, 1]) / np.linalg.norm(ANCHORS - [0, 0, 1], axis=1, keepdims=True)
AT_REST = np.linalg.solve(PULLS.T, [0, 0, 98.1])
SEEDS, MOVES = st.integers(0, 2**32), st.sampled_from(list(recordings.MOVES))
pytestmark = pytest.mark.filterwarnings("ignore:.*read as TUM's")


def load(name, columns=None, **options):
    return xacta.load_trajectory(RECORDINGS / name, columns=columns, **options)


@pytest.fixture
def solve(run):
    """The tensions that the command writes, and what it prints."""

    def solve(name, *flags):
        code, printed = run("solve", RECORDINGS / "robot.toml", RECORDINGS / name, *flags, "--out", "out.csv")
        assert code == 0, printed
        return pd.read_csv("out.csv").filter(regex=r"^tension_\d").to_numpy(), printed

    return solve


@pytest.mark.filterwarnings("always::xacta.XactaWarning")
@pytest.mark.parametrize("flags", [(), ("--smooth", "5")])
def test_a_lost_frame_leaves_the_platform_at_rest(solve, flags):
    tensions, printed = solve("lost-frame.csv", "--auto-tune", *flags)
    assert np.abs(tensions - AT_REST).max() < 1e-3
    assert ("in row 152," in printed, "smooth" in printed) == (True, False)


def test_a_filtered_log_rests_to_its_ends(solve):
    assert np.abs(solve("ends.csv", "--auto-tune", "--smooth", "5")[0] - AT_REST).max() < 1


@pytest.mark.filterwarnings("always::xacta.XactaWarning")
def test_a_gap_is_named(solve):
    assert "before row 102. No sample lies between 0.99 and 9 s" in solve("gap.csv", "--auto-tune", "--rate", "10")[1]
    assert np.abs(load("gap.csv", "rows=2-101", rate=10).q[:, 0]).max() < 0.2 + 1e-6


def test_motive_must_be_told_which_way_is_up():
    with pytest.warns(XactaWarning, match="up=y"):
        load("motive-up.csv")
    assert load("motive-up.csv", "up=y").q[0, :3].tolist() == [0, -0.6, 0.4]


def test_rounded_times_give_way_to_the_frames():
    with pytest.warns(XactaWarning, match="steady 360 Hz"):
        log = load("motive-rounded.csv", "up=y")
    assert log.t == pytest.approx(np.arange(120) / 360, abs=1e-12)
    assert log.qdd[:, 0] == pytest.approx(-0.8 * np.sin(2 * log.t), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "columns", "count"),
    [
        ("plotjuggler-3.9.csv", None, 60),
        ("plotjuggler-3.17.csv", None, 60),
        ("vicon-hidden.csv", "body=plate", 20),
        ("no-time.csv", "t=row[100 Hz]", 50),
    ],
)
def test_logs_of_a_sway(name, columns, count):
    log = load(name, columns)
    assert log.t == pytest.approx(np.arange(count) / 100, abs=1e-9)
    assert log.qdd[:, 0] == pytest.approx(-0.8 * np.sin(2 * log.t), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("motive-old.csv", "up=y"),
        ("motive-body-only.csv", "up=y"),
        ("vicon-markers.txt", "t=1[100 Hz],x=3,y=4,z=5"),
        ("vicon-markers.txt", "x=3,y=4,z=5"),
    ],
)
def test_logs_of_a_steady_move(name, columns):
    log, t = load(name, columns), np.arange(12) / 100
    assert np.c_[log.t, log.q[:, :3]] == pytest.approx(np.c_[t, 0.05 * t, 0 * t, 1 + 0 * t])


def test_a_tum_file_may_begin_turned():
    with pytest.warns(XactaWarning, match="read as TUM's"):
        assert np.degrees(load("tum-turned.txt").q[:, 5]) == pytest.approx(np.full(20, 120), abs=1e-3)


def test_a_point_mass_follows_a_turned_log_once_told_to(run, solve):
    assert "--columns ignore=rz" in run("solve", RECORDINGS / "robot.toml", RECORDINGS / "tum-turned.txt")[1]
    assert solve("tum-turned.txt", "--columns", "ignore=rz")[0][0] == pytest.approx(AT_REST, abs=0.01)


def test_a_repeated_row_is_left_out():
    with pytest.warns(XactaWarning, match="left out row 9,"):
        assert load("repeat.txt").q[:, 0] == pytest.approx(0.2 * np.sin(np.arange(20) / 50), abs=1e-9)


def test_matlabs_arrays():
    positions = "x=p_1,y=p_2,z=p_3"
    with pytest.warns(XactaWarning, match="p is 3 × 3, which is ambiguous"):
        load("square.mat", positions)
    assert load("complex.mat", positions).q.shape == (20, 3)
    with pytest.raises(XactaError, match="'p_1' has 10 samples against 100"):
        load("two-rates.mat", positions)
    assert len(load("two-rates.mat", f"{positions},t=row[10 Hz],ignore=*")) == 10
    with pytest.raises(XactaError, match="3 × 5,200, and has no times"):
        load("wide.mat")
    assert load("wide.mat", "t=row[100 Hz],x=1,y=2,z=3").q.shape == (5200, 3)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("recordings") / "log.csv"


@pytest.mark.slow_except("zeros", "flip", "gap", "clock", "rounded")
@pytest.mark.parametrize("flaw", recordings.FLAWS)
@settings(max_examples=6)
@given(move=MOVES, seed=SEEDS)
def test_a_flaw_is_harmless_or_its_row_is_named(path, flaw, move, seed):
    outcome, said = recordings.outcome(path, move, flaw, seed)
    assert outcome in (("right",) if flaw in ("repeat", "rounded") else ("right", "named")), said


@pytest.mark.parametrize("flaw", ["zeros", "empty", "outlier", "flip", "frozen"])
def test_a_short_loss_is_mended_and_named(path, flaw):
    log = recordings.clean_log("sway", np.random.default_rng(1))
    table, place = recordings.plant(flaw, log.exact, np.random.default_rng(5))
    assert len(place) == 9
    (clean, _), (mended, (said,)) = (recordings.read(path, each, None) for each in (log.exact, table))
    assert f" {place.start + recordings.FIRST_ROW}" in said
    assert mended.at(clean.t).qdd == pytest.approx(clean.qdd, abs=1e-4)


@settings(max_examples=24)
@given(MOVES, SEEDS)
def test_a_clean_log_draws_no_alarm(path, move, seed):
    assert recordings.false_alarms(path, move, seed) == []


T = np.arange(400) / 100
CLEAN = {
    "waypoints with dwells": np.interp(T, [0, 0.5, 0.55, 0.8, 0.85, 3, 4], [0, 1, 1, -1, -1, 0.5, 0.5]),
    "a bounce": np.abs(np.sin(5 * T)),
    "a quick flick": 0.1 * np.exp(-(((T - 2) / 0.04) ** 2)),
    "a slow encoder": (0.01 * np.sin(T)).round(3),
    "a slower sensor": np.repeat(np.sin(T[::10]), 10),
    "a slightly slower sensor": np.sin(np.floor(90 * T + 1e-9) / 90),
}


@pytest.mark.filterwarnings("ignore:.*dominates")
@pytest.mark.parametrize("name", CLEAN)
def test_a_rough_but_true_move_is_left_as_it_is(name):
    trajectory = Trajectory(T, np.c_[CLEAN[name], 0 * T])
    assert (trajectory.t.tolist(), trajectory.q[:, 0].tolist()) == (T.tolist(), CLEAN[name].tolist())


@pytest.mark.filterwarnings("ignore:.*dominates")
def test_times_with_six_decimals_stay_as_they_are():
    t = np.arange(720) / 360
    assert np.array_equal(Trajectory(t.round(6), np.c_[np.sin(3 * t), t]).t, t.round(6))


def test_arrays_are_judged_as_files_are():
    q = np.c_[np.sin(T), np.cos(T)]
    lost = q * (np.arange(400) != 70)[:, None]
    with pytest.warns(XactaWarning, match="in sample 70,"):
        assert Trajectory(T, lost).qdd == pytest.approx(-q, abs=1e-5)
    assert np.array_equal(Trajectory(T, lost, qdd=-q).q, lost)
    with pytest.warns(XactaWarning, match="stops dead at sample 301"):
        Trajectory(T, q[np.minimum(np.arange(400), 300)], smooth=5)
    with pytest.warns(XactaWarning, match="frames are missing.*before sample 70"):
        Trajectory(np.delete(T, 70), np.delete(q, 70, axis=0))


@pytest.mark.filterwarnings("ignore:.*dominates")
def test_flaws_stand_out_from_a_slower_sensors_stairs():
    q = np.c_[CLEAN["a slower sensor"], 0 * T]
    with pytest.warns(XactaWarning, match="jumps at sample 205,"):
        Trajectory(T, q + [0.5, 0] * (np.arange(400) >= 205)[:, None])
    with pytest.warns(XactaWarning, match="in samples 200 to 209,"):
        Trajectory(T, q * (np.arange(400) // 10 != 20)[:, None])


def test_flaws_are_found_where_they_are_the_rule():
    q = np.c_[np.sin(T), 1 + np.cos(T)]
    is_lost = np.pad(np.random.default_rng(0).random(390) < 0.3, 5)[:, None]
    with pytest.warns(XactaWarning, match="interpolated"):
        assert Trajectory(T, q * ~is_lost, smooth=5).qdd == pytest.approx([0, 1] - q, abs=1e-3)
    for wrong in (q + 0.5, 9.0):
        with pytest.warns(XactaWarning, match="the pose jumps|dominates") as said:
            Trajectory(T, np.where(is_lost, wrong, q), smooth=5)
        assert any("the pose jumps" in str(each.message) for each in said)


def test_a_load_may_jump():
    push = np.c_[50.0 * (np.arange(400) == 70), 0 * T]
    assert np.array_equal(Trajectory(T, np.c_[np.sin(T), T], external=push).values(["fx", "fy"]), push)


def test_away_from_the_ends_the_filter_is_butterworths():
    t = np.arange(1200) / 100
    q = np.sin(t)[:, None] + 1e-4 * np.random.default_rng(0).normal(size=(len(t), 2))
    expected = sosfiltfilt(butter(4, 5, fs=100, output="sos"), q, axis=0)
    assert Trajectory(t, q, smooth=5).q[200:-200] == pytest.approx(expected[200:-200], abs=1e-9)


def test_an_export_reads_a_log_as_the_other_commands_do(run):
    flags = "--columns", "t=row[100 Hz]", "--smooth", "5", "--out", "c"
    assert run("export", RECORDINGS / "robot.toml", RECORDINGS / "no-time.csv", *flags)[0] == 0
    assert run("export", RECORDINGS / "robot.toml", *flags) == (
        2,
        "error: --rate, --smooth and --columns need a trajectory\n",
    )

"""A `Run` in a notebook, and what its summary says."""

import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import xacta
from tests.examples import Total, cogiro_leaving, square_leaving
from tests.reference import DATA
from xacta import Status


@pytest.fixture(scope="module")
def lap(circle):
    return xacta.Distributor(circle.robot, xacta.EAC(gamma=1e4), [Total(most=200)]).run(circle.trajectory)


def test_it_prints_the_commands_summary(run, circle):
    def timeless(text):
        return re.sub(r"time per solve.*", "", text).strip()

    assert timeless(run("solve", "ntnu", "circle-outside")[1]) == timeless(
        str(xacta.Distributor(circle.robot).run(circle.trajectory))
    )


def test_the_summary_has_the_largest_step_and_the_time_outside_and_no_false_alarm(lap):
    steps = np.abs(np.diff(lap.tension, axis=0))
    sample, cable = np.unravel_index(steps.argmax(), steps.shape)
    assert f"{steps.max():.3g} N in 1 ms, on cable {cable + 1} at {lap.t[sample + 1]:g} s" in str(lap)
    seconds = float(re.search(r"outside it for (\S+) s", str(lap))[1])
    assert seconds == pytest.approx((0.250 - 0.064) + (1.335 - 1.149), abs=2.1e-3)
    assert "warning" not in str(lap)


def test_it_slices_with_its_times_and_motion(lap, circle):
    for rows in (slice(100, 200), slice(None, None, -7), lap.outside, [5, 3]):
        part = lap[rows]
        assert isinstance(part, xacta.Run)
        for name, whole in (("t", circle.t), ("q", circle.q), ("qdd", circle.qdd), ("cable_speed", circle.cable_speed)):
            np.testing.assert_array_equal(getattr(part, name), whole[rows])
        np.testing.assert_array_equal(part.outside, lap.outside[rows])
        np.testing.assert_array_equal(part[-1].tension, lap.tension[rows][-1])
        assert "warning" not in str(part)
    assert "no samples" in str(lap[:0])
    assert lap[:0].q.shape == (0, 6)
    assert "1, from 0.003 to 0.003 s" in str(lap[3:4])


def test_it_goes_into_pandas_a_file_a_figure_and_a_pickle(lap, tmp_path):
    lap.write(tmp_path / "t.csv")
    frame = pd.DataFrame(lap.columns)
    pd.testing.assert_frame_equal(
        frame, pd.read_csv(tmp_path / "t.csv", float_precision="round_trip"), check_exact=True
    )
    assert list(frame)[-3:] == ["wrench_error", "status", "margin_total"]
    assert len(lap.plot().axes) == 3
    assert str(pickle.loads(pickle.dumps(lap))) == str(lap)


@pytest.mark.parametrize("rate", [100, 1000, 20_000])
def test_a_jump_is_reported_at_any_sampling_rate(rate):
    robot, _ = square_leaving()
    with pytest.warns(
        xacta.XactaWarning, match=r"cable [23] jumps by 1,9\d\d N in \d+ ms at 3.4[89].*--max-rate 20000"
    ):
        xacta.Distributor(robot).run(xacta.load_trajectory(DATA / "leave.toml", rate=rate))


@pytest.mark.parametrize("rate", [2, 10, 100, 1000])
@pytest.mark.parametrize("name", ["cogiro", "ipanema", "kntu", "ntnu"])
def test_a_smooth_run_is_quiet_at_any_sampling_rate(name, rate):
    trajectory = xacta.load_trajectory(name.replace("ntnu", "circle-inside"), rate=rate)
    assert "warning" not in str(xacta.Distributor(xacta.load_robot(name)).run(trajectory))


@pytest.mark.slow_except("job0-*")
@pytest.mark.parametrize(
    ("job", "size", "limit"),
    [([DATA / "square.toml", DATA / "leave.toml"], "1,970", 20), (["cogiro", DATA / "cogiro-out.toml"], "4,715", 49)],
)
def test_the_command_warns_of_a_jump_and_its_remedy_removes_it(run, job, size, limit):
    printed = run("solve", *job)[1]
    assert re.search(rf"warning +cable \d jumps by {size} N in 1 ms at \d.*--max-rate {limit}000", printed)
    code, printed = run("solve", *job, "--max-rate", limit * 1000, "--rates", "--out", "t.csv")
    table = pd.read_csv("t.csv", float_precision="round_trip")
    assert (code, "warning" in printed, "rate limit      acted for" in printed) == (0, False, True)
    assert table.filter(like="tension").diff().abs().max().max() == pytest.approx(limit)
    limited = table[table.limited == 1].filter(like="rate")
    assert limited.abs().max().max() == pytest.approx(limit * 1000)


def test_the_summary_says_when_a_lost_cable_makes_the_others_jump():
    start = xacta.load_trajectory("ipanema").at(np.arange(9) / 1000)
    found = xacta.Distributor(xacta.load_robot("ipanema")).run(start, fail={0: 0.001})
    assert re.search(r"warning +cable [2-8] jumps .* at 0.001 s, as a cable is lost", str(found))


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_max_error_changes_the_status_and_not_the_tensions(backend):
    robot, trajectory = cogiro_leaving(rate=2)
    free, bound = (
        xacta.Distributor(robot, max_error=each, backend=backend).run(trajectory, {0: 9}) for each in (None, 30)
    )
    assert free.ok.all()
    np.testing.assert_array_equal(bound.tension, free.tension)
    np.testing.assert_array_equal(bound.status, np.where(free.error_norm > 30, Status.EXCESSIVE_ERROR, free.status))
    assert f"{(free.error_norm > 30).sum()} EXCESSIVE_ERROR" in str(bound)
    assert not bound.ok.all()


def test_memory_is_little_more_than_the_results(tmp_path):
    distributor, trajectory = xacta.Distributor(xacta.load_robot("cogiro")), xacta.load_trajectory("cogiro", rate=2e4)
    tracemalloc.start()
    str(distributor.run(trajectory))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / len(trajectory) < 300  # bytes: a result has 136, and W alone would take 384


def test_picked_samples_claim_no_duration_and_are_drawn_with_gaps(lap):
    assert f"outside it for {100 * lap.outside[::10].mean():.3g}% of the samples" in str(lap[::10])
    lines = [part.plot().axes[0].lines[0].get_ydata() for part in (lap[~lap.outside], lap[::10])]
    assert [np.isnan(line).any() for line in lines] == [True, False]


def test_a_rate_limit_needs_the_times_of_a_matrix_file(run, circle):
    arrays = {"W": circle.W[:300], "w": circle.w[:300], "lower": 5, "upper": 40}
    np.savez("counted.npz", **arrays)
    np.savez("timed.npz", t=circle.t[:300], **arrays)
    assert "add an array t" in run("solve", "counted.npz", "--max-rate", 10)[1]
    assert "0.01 N in 1 ms" in run("solve", "timed.npz", "--max-rate", 10)[1]

"""Logs as other tools record them. Each must give the clean table's tensions, or an error that names the column."""

import sys
import tracemalloc
import zipfile

import h5py
import matio
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import xacta
from tests.io.forms import CASES, CLEAN, DATES, DOUBTS, FAULTS, FORMS, FRAMES, TUM, WXYZ, A, P, T, rows, table
from xacta import XactaError, XactaWarning
from xacta.io import matlab, text, workbook
from xacta.io.results import read_tensions


@pytest.fixture(scope="module")
def check():
    """Compare the tensions along a trajectory with those along the arrays that every file was made from."""
    distributor = xacta.Distributor(xacta.load_robot("cogiro"))
    expected = distributor.run(xacta.Trajectory(T, np.c_[P, A])).tension

    def check(path, columns=None):
        run = distributor.run(xacta.load_trajectory(path, columns=columns))
        assert run.t == pytest.approx(T, abs=1e-12)
        assert run.tension == pytest.approx(expected, abs=1e-6)

    return check


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_clean_tensions(check, save, name):
    content, columns = FORMS[name]
    check(save(content), columns)


@pytest.mark.parametrize(("content", "columns", "message"), FAULTS, ids=[each[2] for each in FAULTS])
def test_nothing_is_dropped_or_guessed(save, content, columns, message):
    with pytest.raises(XactaError, match=message):
        xacta.load_trajectory(save(content), columns=columns)


@pytest.mark.parametrize(("content", "message"), DOUBTS, ids=[each[1] for each in DOUBTS])
def test_what_is_assumed_is_said(check, save, content, message):
    with pytest.warns(XactaWarning, match=message):
        check(save(content))


def test_a_tum_file_is_known_by_its_name(check, save):
    check(save(TUM, "run.tum"))


def test_motives_own_frame_draws_a_warning(save):
    with pytest.warns(XactaWarning, match="up=y"):
        xacta.load_trajectory(save(FORMS["motive, y up"][0]))


@pytest.mark.parametrize(("count", "unit"), [(1e3, "ms"), (1e6, "us"), (1e9, "ns")])
def test_times_in_a_smaller_unit_draw_a_warning(check, save, count, unit):
    path = save(table(CLEAN, np.round(T * count), P, A))
    with pytest.warns(XactaWarning, match=rf"column 't'.*seconds\?.*t=1\[{unit}\]"):
        xacta.load_trajectory(path)
    check(path, f"t=1[{unit}]")
    xacta.load_trajectory(path, columns="t=t[s]")


def test_a_true_velocity_may_be_called_x_d(save):
    speed = 0.8 * np.cos(2 * T)
    assert xacta.load_trajectory(save(table("t,x,x_d", T, P[:, 0], speed))).qd[:, 0].tolist() == speed.tolist()


def test_a_log_can_be_cut_down_to_a_robots_coordinates(save):
    path = save(FORMS["rostopic"][0])
    assert xacta.load_trajectory(path, columns="orientation=none").coordinates == ("x", "y", "z")
    flat = xacta.load_trajectory(path, columns="ignore=z,ignore=rx,ignore=ry")
    assert flat.q == pytest.approx(np.c_[P[:, :2], A[:, 2]])
    with pytest.raises(XactaError, match="--columns ignore=z,ignore=rx,ignore=ry"):
        xacta.load_robot("kntu").along(xacta.load_trajectory(path))


@pytest.mark.parametrize("name", ["quat_rot.csv", "mocap.csv"])
def test_the_command_reads_quaternions(run, name):
    assert run("solve", "cogiro", CASES / "ref_euler.csv", "--out", "clean.csv")[0] == 0
    code, printed = run("solve", "cogiro", CASES / name, "--columns", "up=z", "--out", "log.csv")
    assert (code, "warning" in printed) == (0, False)
    assert pd.read_csv("log.csv").iloc[:, :9].to_numpy() == pytest.approx(
        pd.read_csv("clean.csv").iloc[:, :9], abs=1e-6
    )
    assert pd.read_csv("log.csv")["tension_6"][0] == pytest.approx(395.4, abs=0.05)


@pytest.mark.parametrize("command", ["solve", "check", "compare", "tune", "simulate"])
def test_every_command_takes_the_flag(run, command):
    code, printed = run(command, "cogiro", CASES / "ref_euler.csv", "--columns", "rz=turn")
    assert (code, "unknown column 'turn'" in printed) == (2, True)


@pytest.mark.parametrize(
    ("name", "title", "columns"), [("mixed_yaw.csv", "'yaw'", "rz=yaw"), ("tabs.txt", "'x cible'", "x=x cible,y=3,z=4")]
)
def test_the_command_names_the_column_and_the_flag_settles_it(run, name, title, columns):
    code, printed = run("solve", "cogiro", CASES / name)
    assert (code, title in printed, "--columns" in printed) == (2, True, True)
    assert run("solve", "cogiro", CASES / name, "--columns", columns)[0] == 0


def test_a_long_log_is_read_in_pieces(save, monkeypatch):
    monkeypatch.setattr(text, "PIECE", 10_000)
    monkeypatch.setattr("xacta.io.table.BLOCK", 300)
    path = save("t,x,note\r\n" + "".join(f"{k / 1000},{k},{'é' * 1000}\r\n" for k in range(4000)))
    assert np.array_equal(xacta.load_trajectory(path).q[:, 0], np.arange(4000))
    tracemalloc.start()
    xacta.load_trajectory(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def book(path, **sheets):
    file = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = file.create_sheet(name)
        for row in content:
            sheet.append(row)
    file.save(path / "log.xlsx")
    return path / "log.xlsx"


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


SHEET = [CLEAN.split(","), *rows(T, P, A)]


def test_workbooks(check, tmp_path):
    check(book(tmp_path, Notes=[["Time", "12:30"], ["by", "the lab"]], Run=[["Run 7"], [], *SHEET]))
    check(book(tmp_path, Run=[SHEET[0], *rows(DATES, P, A)]))
    check(book(tmp_path, Run=[[*SHEET[0], "note"], [*SHEET[1], 'a "b"\n\tc'], *SHEET[2:]]))
    check(book(tmp_path, Run=[line.split(",") for line in FORMS["motive"][0].splitlines()]), "up=z")
    check(book(tmp_path, Run=rows(T, P, A)), "t=1,x=2,y=3,z=4,rx=5,ry=6,rz=7")
    path = book(tmp_path, First=SHEET[:5], Second=SHEET)
    rewrite(path, b'ref="A1:G42"', b'ref="A1:B2"')
    check(path, "sheet=Second")
    with pytest.raises(XactaError, match=r"several sheets: 'First', 'Second'.*--columns sheet="):
        xacta.load_trajectory(path)
    assert read_tensions(book(tmp_path, Run=[["tau1", "tau2"], [3, 4]]), ["1", "2"]).tension.tolist() == [[3, 4]]


def test_a_workbooks_formulas_need_their_results(tmp_path):
    path = book(tmp_path, Run=[["t", "x"], [0, 1], ["=A2+1", "=A2+1"]])
    with pytest.raises(XactaError, match=r"row 3, column 't'.*no saved result"):
        xacta.load_trajectory(path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet2.xml") else b"<v></v>"
    rewrite(path, empty, b"<v>1</v>")
    assert xacta.load_trajectory(path).t.tolist() == [0, 1]


def test_a_unit_in_a_cells_format_is_not_lost(tmp_path):
    file = openpyxl.load_workbook(path := book(tmp_path, Run=SHEET))
    file["Run"]["B2"].number_format = '0.0 "mm"'
    file.save(path)
    with pytest.raises(XactaError, match=r"row 2, column 'x'.*0 mm"):
        xacta.load_trajectory(path)


def test_a_workbook_is_checked_before_it_is_unpacked(tmp_path, monkeypatch, save):
    with pytest.raises(XactaError, match=r"no \.xlsx workbook"):
        xacta.load_trajectory(save("t,x\n0,0", "text.xlsx"))
    monkeypatch.setattr(workbook, "MAX_BYTES", 10_000)
    with pytest.raises(XactaError, match="unpacked; the limit"):
        xacta.load_trajectory(book(tmp_path, Run=SHEET))


VECTORS = dict(zip(CLEAN.split(","), np.c_[T, P, A].T.copy(), strict=True))
STRUCT = np.array([[tuple(each[:, None] for each in VECTORS.values())]], dtype=[(name, object) for name in VECTORS])
BY_NUMBER = "t=1,x=2,y=3,z=4,rx=5,ry=6,rz=7"
TIMETABLE = pd.DataFrame(VECTORS, index=pd.to_timedelta(20 * FRAMES, unit="ms").as_unit("ms")).drop(columns="t")
VARIABLES = {
    "vectors": (VECTORS | {"note": np.array(["a run"])}, None),
    "struct": ({"log": STRUCT, "mass": np.array(3.0)}, None),
    "matrix": ({"log": np.c_[T, P, A]}, BY_NUMBER),
    "simulink": ({"log": np.c_[T, P, A].T.copy(), "other": P}, BY_NUMBER + ",variable=log"),
    "t and matrices": ({"t": T, "p": P, "q": WXYZ.T.copy()}, "x=p_1,y=p_2,z=p_3,qw=q_1,qx=q_2,qy=q_3,qz=q_4"),
    "table": ({"log": pd.DataFrame(VECTORS), "gains": pd.DataFrame({"k": [1.0]})}, None),
    "timetable": ({"log": TIMETABLE}, None),
}


@pytest.fixture(params=["v7", "v7.3"])
def mat(request, tmp_path):
    def mat(variables):
        matio.save_to_mat(str(tmp_path / "log.mat"), variables, version=request.param)
        return tmp_path / "log.mat"

    return mat


@pytest.mark.filterwarnings("ignore:duration_to_mat")
@pytest.mark.parametrize("name", VARIABLES)
def test_matlab_files(check, mat, name):
    variables, columns = VARIABLES[name]
    check(mat(variables), columns)


def test_matlab_files_that_leave_a_doubt(mat, monkeypatch):
    with pytest.raises(XactaError, match=r"several variables.*--columns variable="):
        xacta.load_trajectory(mat({"a": STRUCT, "b": STRUCT}))
    with pytest.raises(XactaError, match="column 'rz' has 1 sample against 41"):
        xacta.load_trajectory(mat(VECTORS | {"rz": np.array(0.3)}))
    with pytest.raises(XactaError, match="ambiguous"):
        xacta.load_trajectory(mat({"log": np.arange(21.0).reshape(3, 7)}), columns=BY_NUMBER)
    monkeypatch.setattr(matlab, "MAX_BYTES", 2000)
    for name in ("struct", "table"):
        with pytest.raises(XactaError, match="the limit is"):
            xacta.load_trajectory(mat(VARIABLES[name][0]))


def test_hdf5_that_points_elsewhere_is_refused(tmp_path):
    matio.save_to_mat(str(tmp_path / "log.mat"), VECTORS, version="v7.3")
    with h5py.File(tmp_path / "log.mat", "a") as file:
        file["fx"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "x")
    with pytest.raises(XactaError, match="'fx' points to data outside"):
        xacta.load_trajectory(tmp_path / "log.mat")


def test_without_the_extra_plain_files_are_read_and_others_name_it(check, mat, tmp_path, monkeypatch):
    path = mat(VARIABLES["table"][0])
    savemat(tmp_path / "plain.mat", {"log": VECTORS})
    for module in ("h5py", "matio"):
        monkeypatch.setitem(sys.modules, module, None)
    check(tmp_path / "plain.mat")
    with pytest.raises(XactaError, match=r"pip install '\.\[matlab\]'"):
        xacta.load_trajectory(path)

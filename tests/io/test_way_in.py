"""With `--columns`, any table of numbers loads, in any frame, and what a message suggests works."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import xacta
from tests.io.forms import (
    CASES,
    CLEAN,
    DEVICES,
    DOUBTS,
    FAULTS,
    FORMS,
    FRAMES,
    MARKERS,
    RECORDINGS,
    WXYZ,
    A,
    P,
    Q,
    R,
    T,
    table,
)
from xacta import XactaError
from xacta.io.logs.request import joined

SUGGESTION = re.compile(r"""--columns ("[^"]*"|'[^']*'|\w+=\S*?)(?=[.,;]?(?:\s|$))""")
EUROC = "#timestamp, " + ", ".join(
    [f"p_RS_R_{axis} [m]" for axis in "xyz"]
    + [f"q_RS_{axis} []" for axis in "wxyz"]
    + [f"{name}_{axis} [{unit}]" for name, unit in [("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1")] for axis in "xyz"]
)
NANOSECONDS = [1_403_636_580_838_555_648 + 20_000_000 * k for k in range(len(T))]
MORE = [
    table("x,y,z", P),
    table("", P),
    table("", T, P),
    table("Zeit;Weg 1;Weg 2;Weg 3", T, P, delimiter=";"),
    table("t,pos $1,pos `2`,turn $x [deg]", T, P[:, :2], 20 * T),
    table("t,x,y,z,x", T, P, -P[:, 0]),
    table("t,x,y,vz", T, P),
    table("t,x,y,z,rzz", T, P, A[:, 2]),
    table("t,x,y,z,rz", T, P, 90 * T),
    table(CLEAN, 1000 * T, P, A),
    table(CLEAN, T - 0.3 * (FRAMES > 25), P, A),
    table(CLEAN, T + 9 * (FRAMES > 25), P, A),
    table(CLEAN, np.floor(10 * T) / 10, P, A),
    table(CLEAN, 0, P, A),
    table(CLEAN, [f"{each} s" for each in T], P, A),
    table("t,x,y,z", T, np.where((abs(FRAMES - 25) < 9)[:, None], np.nan, P)),
    table(CLEAN, T, P + (FRAMES > 25)[:, None], A),
    table("t,x,y,z,note,more", T, P, "a", "b").replace(",a,b\n0.1,", "\n0.1,"),
    table(EUROC, NANOSECONDS, P, WXYZ, P, P),
    table(EUROC.replace("RS", "world"), NANOSECONDS, P, WXYZ, P, P),
    table(CLEAN, T, P, A)[:-60],
    MARKERS,
]
TEXTS = [*((content, columns) for content, columns, _ in FAULTS if not isinstance(columns, dict))]
TEXTS += [(content, None) for content in [*MORE, *(each[0] for each in (*FORMS.values(), *DOUBTS))]]


def messages(path, flags):
    """The error, if any, and then the warnings."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", xacta.XactaWarning)
        try:
            xacta.load_trajectory(path, columns=joined(flags) if flags else None)
        except XactaError as error:
            return str(error), []
    return None, [str(each.message) for each in said]


def follow(path, flags, depth=0):
    """Follow each suggestion, and those that it leads to. Returns how many there were."""
    error, doubts = messages(path, flags)
    count = 0
    for message in [error] if error else doubts:
        suggestions = [shlex.split(each)[0] for each in SUGGESTION.findall(message)]
        assert suggestions or not (error and depth) or re.search("gimbal lock|Resample them", error), (
            f"{flags} leads to: {error}"
        )
        for suggestion in suggestions:
            assert depth < 4, f"{flags} still gives: {message}"
            again = messages(path, [*flags, suggestion])
            assert message not in (again[0], *again[1]), f"{suggestion} does not help"
            count += 1 + follow(path, [*flags, suggestion], depth + 1)
    return count


@pytest.mark.parametrize("number", range(len(TEXTS)))
def test_each_suggestion_works_when_it_is_followed(save, number):
    content, columns = TEXTS[number]
    assert follow(save(content), [columns] if columns else []) or content not in MORE or "p_RS_R" in content


def test_each_suggestion_for_a_stored_file_works():
    paths = [path for path in [*RECORDINGS.iterdir(), *CASES.iterdir()] if path.suffix in (".csv", ".txt", ".mat")]
    assert sum(follow(path, []) for path in paths) > 20


@pytest.mark.parametrize(
    "variables",
    [
        {"log": np.c_[T, P]},
        {"log": np.c_[T, P].T},
        {"log": P.T},
        {"log": np.arange(28.0).reshape(4, 7)},
        {"a": {"t": T, "p": P}, "b": {"t": T, "p": -P}},
        {"t": T, "x": P[:, 0], "y": P[:, 1], "fz": np.ones(7)},
    ],
)
def test_each_suggestion_for_a_matlab_file_works(tmp_path, variables):
    savemat(tmp_path / "log.mat", variables)
    assert follow(tmp_path / "log.mat", [])


def test_a_later_flag_adds_to_an_earlier_one_and_corrects_it(run, save):
    path = save(table("", -T, P, A))
    flags = ["t=1,x=2,y=3,z=4,rx=5,ry=6", "rz=7,ignore=1", "t=row[50 Hz]"]
    assert run("solve", "cogiro", path, *(f"--columns={each}" for each in flags), "--out", "out.csv")[0] == 0
    assert pd.read_csv("out.csv")["t"].to_numpy() == pytest.approx(T)


ANY_TABLE = {  # with the number of the column that holds P's x
    "motive": (FORMS["motive"][0], 7),
    "motive, with no names": (re.sub(r",(Type|Name|ID),.*\n", "", FORMS["motive"][0]), 7),
    "motive, with other axes": (FORMS["motive"][0].replace("Frame,Time", "No,Time"), 7),
    "motive, with an unknown unit": (FORMS["motive"][0].replace("Meters", "Mètres"), 7),
    "markers": (MARKERS, 3),
    "devices, then markers": (DEVICES + MARKERS, 3),
    "joints": (MARKERS.replace("Trajectories", "Joints"), 3),
    "vicon, with no rate": (MARKERS.replace("\n50\n", "\n").replace("mm", "m"), 3),
    "rostopic": (FORMS["rostopic"][0], 5),
    "plotjuggler": (FORMS["plotjuggler"][0], 4),
    "two topics": (FORMS["two topics"][0], 9),
    "tum": (FORMS["tum"][0], 2),
    "misleading titles": (table("yaw,z,fx,x,x,q0,torque_z", 0, P, 1, 1, 1), 2),
    "no titles": (table("", P), 1),
    "no titles, and words": (table("", "ok", "ok", "a", "b", P), 5),
    "two rows of titles": (table("hook,,\nfirst,second,third", P), 1),
    "bad times": (table("t,x,y,z", "noon", P), 2),
    "euroc": (table(EUROC, NANOSECONDS, P, WXYZ, P, P), 2),
}


@pytest.mark.filterwarnings("ignore:.*(plain table|y up)")
@pytest.mark.parametrize("name", ANY_TABLE)
def test_any_table_loads_by_the_numbers_of_its_columns(save, name):
    content, x = ANY_TABLE[name]
    columns = f"t=row[50 Hz],x={x}[m],y={x + 1}[m],z={x + 2}[m],ignore=*"
    loaded = xacta.load_trajectory(save(content), columns=columns)
    assert np.c_[loaded.t, loaded.q] == pytest.approx(np.c_[T, P])


@pytest.mark.filterwarnings("ignore:.*ignored the columns")
def test_eurocs_ground_truth(save):
    loaded = xacta.load_trajectory(save(table(EUROC, NANOSECONDS, P, WXYZ, P, P)))
    assert np.c_[loaded.t, loaded.q] == pytest.approx(np.c_[T, P, A])


def test_an_orientation_alone_is_not_taken_for_the_whole_pose(save):
    path = save(table(EUROC.replace("RS", "world"), NANOSECONDS, P, WXYZ, P, P))
    with pytest.raises(XactaError, match=r"none of the columns x, y, z.*--columns x=2,y=3,z=4"):
        xacta.load_trajectory(path, columns="qw=5,qx=6,qy=7,qz=8")


@pytest.mark.parametrize("time", ["row[50 Hz]", "row[20 ms]", "rows [0.02 s]"])
def test_rows_are_counted_with_those_that_lack_a_pose(save, time):
    poses = np.where((FRAMES == 7)[:, None], np.nan, P)
    with pytest.warns(xacta.XactaWarning, match="left out row 9,"):
        assert xacta.load_trajectory(save(table("x,y,z", poses)), columns={"t": time}).t == pytest.approx(
            np.delete(T, 7)
        )


@pytest.mark.parametrize(
    "columns", ["shift=-0.25,rows=12-31", {"shift": -0.25, "rows": "12-31"}, "shift=-250ms,rows=12-31"]
)
def test_a_part_of_a_log_and_a_shift_in_time(save, columns):
    loaded = xacta.load_trajectory(save(table(CLEAN, T, P, A)), columns=columns)
    assert np.c_[loaded.t, loaded.q] == pytest.approx(np.c_[T - 0.25, P, A][10:30])


@pytest.mark.parametrize(
    ("axes", "matrix"),
    [
        ("x,y,z", np.eye(3)),
        ("y,x,-z", np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])),  # north, east, down
        ("z,-x,y", np.array([[0, 0, 1], [-1, 0, 0], [0, 1, 0]])),  # left-handed
    ],
)
def test_a_log_in_another_frame(save, axes, matrix):
    origin, turn = np.array([1, -2, 0.5]), Rotation.from_euler("XYZ", [0.1, -0.2, np.pi / 6]).as_matrix()
    theirs, force, moment = turn @ matrix, P[::-1], A[::-1]
    quaternions = Rotation.from_matrix(theirs.T @ R.as_matrix() @ matrix).as_quat()
    loads = force @ theirs, np.linalg.det(matrix) * moment @ theirs
    path = save(table("t,x,y,z,qx,qy,qz,qw,fx,fy,fz,mx,my,mz", T, (P - origin) @ theirs, quaternions, *loads))
    for columns in (
        f"axes={axes},frame=1,-2,500mm,0.1,-0.2,30deg",
        {"axes": axes.split(","), "frame": [1, -2, 0.5, 0.1, -0.2, np.pi / 6]},
    ):
        loaded = xacta.load_trajectory(path, columns=columns)
        assert loaded.q == pytest.approx(np.c_[P, A])
        assert loaded.values(["fx", "fy", "fz", "mx", "my", "mz"]) == pytest.approx(np.c_[force, moment])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("t=row", "needs the rate"),
        ("t=row[0 Hz]", "'0 Hz' is no known unit"),
        ("shift=soon", "shift is a time.*'soon'"),
        ("shift=1e99", "time must increase"),
        ("rows=9-3", "rows gives.*'9-3'"),
        ("rows=900-", "no rows of numbers.*rows="),
        ("axes=x,x,z", "axes gives.*'x,x,z'"),
        ("up=y,axes=x,y,z", "does not go with axes"),
        ("frame=1,2", "frame is x,y,z.*'1,2'"),
        ("frame=0,0,0,0,0,30mm", "frame is x,y,z"),
        ("frame=0,0,0,0,0,1,ignore=3", "mixes x with y"),
    ],
)
def test_a_wrong_request_is_explained(save, columns, message):
    with pytest.raises(XactaError, match=message):
        xacta.load_trajectory(save(table("t,x,y,z,qx,qy,qz,qw", T, P, Q)), columns=columns)

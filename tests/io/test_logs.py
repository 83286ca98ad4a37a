"""Logs as other tools record them. Each must give the clean table's tensions, or an error that names the column."""

import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import matio
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.spatial.transform import Rotation

import xacta
from xacta import XactaError, XactaWarning
from xacta.io import matlab, text, workbook
from xacta.io.results import read_tensions

CASES = Path(__file__).parent / "files" / "cases"
N = 41
FRAMES = np.arange(N)
T = FRAMES / 50
P = np.c_[0.4 * np.sin(2 * T), 0.3 * np.cos(T) - 0.4, 2 + 0.1 * T**2]
A = np.c_[0.1 * np.sin(3 * T), 0.05 + 0.1 * T, 0.3 * np.cos(2 * T)]
R = Rotation.from_euler("XYZ", A)
Q = R.as_quat() * np.where(FRAMES % 3, 1, -1)[:, None]  # with signs that flip
WXYZ = np.roll(Q, 1, axis=1)
RPY = R.as_euler("xyz")
NS = [1_700_000_000_987_654_321 + 20_000_000 * k for k in range(N)]
LATE = [stamp + 300_000 * (k * k % 7) for k, stamp in enumerate(NS)]  # when the messages arrived
DATES = [datetime(2024, 2, 29, 23, 59, 59, 750_000) + timedelta(milliseconds=20 * k) for k in range(N)]
Y_UP = Rotation.from_euler("x", -90, degrees=True)  # takes our z to y
CLEAN = "t,x,y,z,rx,ry,rz"


def rows(*columns):
    """A column is a matrix, a sequence, or one cell for every row."""
    parts = [np.broadcast_to(np.array(each, dtype=object).T, (*np.shape(each)[1:], N)).T for each in columns]
    return np.column_stack(parts).tolist()


def table(header, *columns, delimiter=","):
    return "".join(
        f"{line}\n" for line in [*header.splitlines(), *(delimiter.join(map(str, row)) for row in rows(*columns))]
    )


def decimal(count, digits):
    return f"{count // 10**digits}.{count % 10**digits:0{digits}}"


def fields(prefix, mark):
    names = [*(f"position{mark}{axis}" for axis in "xyz"), *(f"orientation{mark}{axis}" for axis in "xyzw")]
    return ",".join(prefix + mark + name for name in names)


def motive(*bodies, rotation="Quaternion", unit="Meters"):
    axes = "XYZW" if rotation == "Quaternion" else "XYZ"
    columns = [
        ("Rigid Body", name, "1", quantity, axis)
        for name, *_ in bodies
        for quantity, each in (("Rotation", axes), ("Position", "XYZ"), ("Mean Marker Error", [""]))
        for axis in each
    ]
    columns += [("Rigid Body Marker", f"{bodies[0][0]}:Marker1", "1", "Position", axis) for axis in "XYZ"]
    starts = [",Type", ",Name", ",ID", ",", "Frame,Time (Seconds)"]
    header = [
        f"Format Version,1.23,Take Notes,,Rotation Type,{rotation},Length Units,{unit},Coordinate Space,Global",
        "",
    ]
    header += [",".join([start, *cells]) for start, cells in zip(starts, zip(*columns, strict=True), strict=True)]
    return table("\n".join(header), FRAMES, T, *(each for _, *pose in bodies for each in (*pose, 1e-4)), "", "", "")


def vicon(section, label, axes, units, *columns):
    header = f"{section}\n50\n,,{label},\nFrame,Sub Frame,{axes}\n,,{units}"
    return table(header, FRAMES + 301, 0, *columns) + "\n"


def plotjuggler(stamp, *stamps):
    header = f"__time,/winch/current,{stamp},{fields('/mocap/pose', '/')},/mocap/pose/orientation/yaw"
    lines = table(header, [decimal(each // 10**6, 3) for each in LATE], "", *stamps, P, Q, RPY[:, 2]).splitlines()
    other = "1700000000.001,2.5" + "," * (header.count(",") - 1)
    return "\n".join([lines[0], *(each for line in lines[1:] for each in (line, other))])


ROSTOPIC = f"%time,field.header.seq,field.header.stamp,field.header.frame_id,{fields('field.pose', '.')}"
TRANSFORM = [*(f"transform.translation.{axis}" for axis in "xyz"), *(f"transform.rotation.{axis}" for axis in "xyzw")]
TF = "%time," + ",".join(f"field.transforms0.{name}" for name in ["header.stamp", "child_frame_id", *TRANSFORM])
TWO_FRAMES = (
    TF
    + "\n"
    + "".join(
        a + b
        for a, b in zip(
            *(table("", LATE, NS, *each).splitlines(True) for each in (("tool", P, Q), ("cam", -P, Q))), strict=True
        )
    )
)
HELICAL = ("RX,RY,RZ,TX,TY,TZ", "rad,rad,rad,mm,mm,mm", R.as_rotvec(), 1000 * P)
DEVICES = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n" + "1,0,2.5\n" * 500 + "\n"
MARKERS = vicon("Trajectories", "rig:m1", "X,Y,Z", "mm,mm,mm", P)
TUM = table("", T, P, Q, delimiter=" ")
FORMS = {
    "quaternion": (table("t,x,y,z,qx,qy,qz,qw", T, P, Q), None),
    "scalar first": (table("t,x,y,z,q_w,q_x,q_y,q_z", T, P, WXYZ), None),
    "rot_w": (table("time,pos_x,pos_y,pos_z,rot_x,rot_y,rot_z,rot_w", T, P, Q), None),
    "rw": (table("t,x,y,z,RW,RX,RY,RZ", T, P, WXYZ), None),
    "dotted": (table(f"stamp,{fields('pose', '.')}", T, P, Q), None),
    "orientation.w": (table("t,x,y,z," + ",".join(f"orientation.{axis}" for axis in "wxyz"), T, P, WXYZ), None),
    "angles and quaternion": (table(CLEAN + ",qx,qy,qz,qw", T, P, A, Q), None),
    "numbered quaternion": (table("t,x,y,z,q0,q1,q2,q3", T, P, WXYZ), "qw=q0,qx=q1,qy=q2,qz=q3"),
    "rpy": (table("t,x,y,z,Yaw [deg],pitch_deg,roll (°)", T, P, np.degrees(RPY[:, ::-1])), "orientation=rpy"),
    "intrinsic": (table("t,x,y,z,rz,rx,ry", T, P, R.as_euler("ZXY")), "orientation=intrinsic-zxy"),
    "proper": (table("t,x,y,z,a,b,c", T, P, R.as_euler("zxz")), "orientation=extrinsic-zxz,angle1=a,angle2=b,angle3=c"),
    "rotation vector": (table(CLEAN, T, P, R.as_rotvec()), "orientation=rotvec"),
    "rotation.x": (table("t,x,y,z,rotation.x,rotation.y,rotation.z", T, P, RPY), {"orientation": "rpy"}),
    "epoch s": (table(CLEAN, [decimal(each, 9) for each in NS], P, A), None),
    "epoch ms": (table(CLEAN, [each // 10**6 for each in NS], P, A), None),
    "epoch µs": (table(CLEAN, [each // 10**3 for each in NS], P, A), None),
    "epoch s, grouped": (table(CLEAN, [f'"{each // 10**9:,}.{each % 10**9:09}"' for each in NS], P, A), None),
    "epoch ns": (table(CLEAN, NS, P, A), None),
    "epoch ns, stated": (table("t [ns]" + CLEAN[1:], NS, P, A), None),
    "sec and nanosec": (table("sec,nanosec" + CLEAN[1:], [divmod(each, 10**9) for each in NS], P, A), None),
    "iso": (table(CLEAN, [each.isoformat() for each in DATES], P, A), None),
    "iso, zoned": (table("datetime" + CLEAN[1:], [f"{each:%F %T.%f}123+01:00" for each in DATES], P, A), None),
    "clock": (table(CLEAN, [f"09:30:{5 + each:06.3f}" for each in T], P, A), None),
    "frames": (table("frame" + CLEAN[1:], FRAMES, P, A), "t=frame[50 Hz]"),
    "rostopic": (table(ROSTOPIC, LATE, FRAMES, NS, "world", P, Q), None),
    "rostopic, no stamps, simulated time": (table(ROSTOPIC, FRAMES * 20_000_000, 0, 0, "", P, Q), None),
    "rostopic, capitals": (table(ROSTOPIC.upper(), LATE, FRAMES, NS, "world", P, Q), None),
    "rostopic, tf": (TWO_FRAMES, "body=tool"),
    "plotjuggler": (plotjuggler("/mocap/header/stamp", [decimal(each, 9) for each in NS]), "ignore=/winch/*"),
    "plotjuggler, ros 2": (
        plotjuggler("/mocap/header/stamp/sec,/mocap/header/stamp/nanosec", [divmod(each, 10**9) for each in NS]),
        "ignore=/winch/current",
    ),
    "two topics": (table(f"__time,{fields('/goal/pose', '/')},{fields('/ekf/pose', '/')}", T, -P, Q, P, Q), "body=ekf"),
    "tum": ("# ground truth trajectory\n# file: 'a.bag'\n# timestamp tx ty tz qx qy qz qw\n" + TUM, None),
    "motive": (motive(("platform", Q, P)), None),
    "motive, two bodies": (
        motive(("wand", "", "", "", "", "", "", ""), ("rig", Q, 100 * P), unit="Centimeters"),
        "body=rig",
    ),
    "motive, angles": (motive(("rig", np.degrees(A), P), rotation="XYZ"), "orientation=intrinsic-xyz"),
    "motive, y up": (motive(("rig", (Y_UP * R * Y_UP.inv()).as_quat(), Y_UP.apply(P))), "up=y"),
    "tracker": (vicon("Objects", "Global Angle rig:rig", *HELICAL), "orientation=rotvec,body=rig"),
    "tracker, quaternion": (
        vicon("Objects", "Global Angle (Quaternion) a:a", "RX,RY,RZ,RW,TX,TY,TZ", ",,,,mm,mm,mm", Q, 1000 * P),
        None,
    ),
    "nexus": (
        DEVICES
        + vicon("Segments", "rig:root", HELICAL[0], "deg,deg,deg,mm,mm,mm", R.as_rotvec(degrees=True), 1000 * P)
        + MARKERS,
        "orientation=rotvec",
    ),
    "no header": (table("", "ok", T, Q, 1000 * P), "t=2,x=7[mm],y=8[mm],z=9[mm],qx=3,qy=4,qz=5,qw=6"),
    "no header, a word that is a title": (
        table("", T, P, A, ["ok", "x", *["ok"] * (N - 2)]),
        "t=1,x=2,y=3,z=4,rx=5,ry=6,rz=7",
    ),
    "no header, dates": (
        table("Rig 2\nrate;50", [each.isoformat() for each in DATES], P, A, delimiter=";"),
        dict(zip(CLEAN.split(","), range(1, 8), strict=True)),
    ),
    "other titles": (
        table("Zeit;Weg, quer [mm];Weg 2;Tiefe_cm;rx;ry;rz", T, P * [1000, 1000, -100], A, delimiter=";"),
        "t=zeit,x=Weg, quer,y=Weg 2 [mm],z=-Tiefe_cm",
    ),
    "other titles, by number": (
        table("Zeit,U [mm],V,W,D1,D2,D3\nms,mm,cm,m,rad,rad,rad", 1000 * T, P * [1000, 100, 1], A),
        "t=1,x=2,y=3,z=4,rx=5,ry=6,rz=7",
    ),
    "indexed titles": (table("t,p[0],p[1],p[2],rx,ry,rz", T, 1000 * P, A), "x=p[0][mm],y=p[1] [mm],z=4[mm]"),
    "desired, followed": (table(CLEAN + ",x_d,y_d,z_d", T, P + 0.1, A, P), "x=x_d,y=y_d,z=z_d"),
    "desired, left out": (table(CLEAN + ",x_d,y_d,z_d", T, P, A, P), {"ignore": ["x_d", "y_d", 10]}),
    "empty cells elsewhere": (table("note," + CLEAN + ",spare", "", T, P, A, ""), None),
}
FAULTS = [
    (table("t,x,y,z,roll,pitch,yaw", T, P, RPY), None, "'roll', 'pitch', 'yaw'.*--columns orientation=rpy"),
    (table("t,x,y,z,rz,tcp_roll", T, P, A[:, :2]), None, "'tcp_roll'"),
    (table("t,x,y,z,Drehung [deg]", T, P, 20), None, r"'Drehung \[deg\]'"),
    (table("t,x,y,z,A,B,C", T, P, A), None, "'A', 'B', 'C'"),
    (table("t,x,y,z,q0,q1,q2,q3", T, P, Q), None, "qw=q0,qx=q1"),
    (table("t,x,y,z,k,l,m,n", T, P, Q), None, "'k', 'l', 'm', 'n'"),
    (table("t,x,y,z,ox,oy,oz,ow", T, P, 0, 0, 0, 1), None, "qx=ox,qy=oy,qz=oz,qw=ow"),
    ((CASES / "mocap.csv").read_text().replace(",,,", ",1,2,3"), "x=10,y=11,z=12", "'platform Rotation X'"),
    (table("t,x,y,z,qx,qy,qz", T, P, Q[:, :3]), None, "'qx', 'qy', 'qz'"),
    (table("t,x,y,z,imu_qx,imu_qy,imu_qz,imu_qw", T, P, Q), None, "'imu_qx'"),
    (table("t,x,y,z,yaw", T, P, [""] + [0.1] * (N - 1)), None, "'yaw'"),
    (table("t,x,y,z,torque_z", T, P, 3), None, "'torque_z'. Did you mean 'mz'"),
    (table(CLEAN + ",w", T, P, Q), None, "'w' looks like the scalar"),
    (table(CLEAN + ",qx,qy,qz,qw", T, P, -A, Q), None, "the angles and the quaternion differ"),
    (table("t,x,y,z,qx,qy,qz,qw", T, P, Q * (FRAMES != 7)[:, None]), None, "row 9, columns 'qx'.*length 1, got 0"),
    (table("t,x,y,z,qx,qy,qz,qw,vrz", T, P, Q, 0), None, "'vrz': rates of angles"),
    (table(CLEAN, T, P, A), "orientation=extrinsic-zxz", "angle1="),
    (table("t,x,y,z,x_d", T, P, P[:, 0]), None, "'x_d' is not the velocity"),
    (table("t,x,y,z,x_d", T, P, 7), None, "'x_d' is not the velocity"),
    ("t,x,y,z,zd\n0,0,0,2,2\n", None, "'zd' is not the velocity"),
    (table(CLEAN, [f"{each:%d/%m/%Y %T.%f}" for each in DATES], P, A), None, "row 2, column 't': expected an ISO date"),
    (table(CLEAN, 45351.5 + T / 86400, P, A), None, r"column 't'.*days.*t=1\[days\]"),
    ("t,x\n2024-01-01T00:00:00Z,0\n2024-01-01T00:00:01,0", None, "row 3.*time zone"),
    (FORMS["two topics"][0], None, "several bodies: '/goal/pose', '/ekf/pose'.*--columns body="),
    (TWO_FRAMES, None, "row 3.*several bodies, 'tool' and 'cam'"),
    (FORMS["motive, two bodies"][0], None, "several bodies: 'wand', 'rig'"),
    (FORMS["motive, two bodies"][0], "body=wand", "row 8, column 'wand Rotation X': the cell is empty"),
    (FORMS["motive"][0], "body=platfrom", "Did you mean 'platform'"),
    (FORMS["motive, angles"][0], None, "'rig Rotation X'.*orientation="),
    (vicon("Objects", "Global Angle (Euler XYZ) a:a", *HELICAL), None, "'a RX'.*orientation="),
    (MARKERS, None, "no rigid bodies"),
    (table("", T, P, WXYZ, delimiter=" "), None, "no header row.*--columns"),
    (table("0,1,2,3", T + 1, P), "t=1,x=2,y=3,z=4", "row 1 may number the columns"),
    ("0,,,\n" + table("", T + 1, P), "t=1,x=2,y=3,z=4", "row 1, column 'column 2': the cell is empty"),
    (table(CLEAN, T, P, A), "x=9", "no column 9"),
    (table(CLEAN, T, P, A), "x=xx", "unknown column 'xx'"),
    (table(CLEAN, T, P, A), "x=2[deg]", "'deg' is no known unit of length"),
    (table(CLEAN, T, P, A), "qx=5", "the quaternion lacks qw, qy, qz"),
    (table(CLEAN, T, P, A), "sheet=1", "is for an .xlsx workbook"),
    (table(CLEAN, T, P, A), "orientation=ZYX", "intrinsic-zyx.*extrinsic-zyx"),
    (table(CLEAN, T, P, A), "x=1,x=2", "x is given twice"),
    (table(CLEAN, T, P, A), "xx=1", "unknown name 'xx'"),
    (table(CLEAN, T, P, A), "1,2,3", "takes NAME=COLUMN"),
    (table(CLEAN, T, P, A), {"x": 1.5}, "a title or a number"),
]
DOUBTS = [
    (TUM, "read as TUM's"),
    (vicon("Objects", "Global Angle rig:rig", *HELICAL), "read as a rotation vector"),
    (table(CLEAN + ",current", T, P, A, [""] + [2] * (N - 1)), "ignored the columns 'current'"),
    (table("t,x,y,z,qx,qy,qz,qw,motor_angle", T, P, Q, 1), "ignored the columns 'motor_angle'"),
]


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


@pytest.fixture
def save(tmp_path):
    def save(content, name="log.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return save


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
    code, printed = run("solve", "cogiro", CASES / name, "--out", "log.csv")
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
    check(book(tmp_path, Run=[line.split(",") for line in FORMS["motive"][0].splitlines()]))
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
    with pytest.raises(XactaError, match="column 'rz': the cell is empty"):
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

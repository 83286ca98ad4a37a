"""One motion, as many tools and people write it, and with the faults that they make."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

CASES = Path(__file__).parent / "files" / "cases"
RECORDINGS = CASES.with_name("recordings")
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
    "motive": (motive(("platform", Q, P)), "up=z"),
    "motive, two bodies": (
        motive(("wand", "", "", "", "", "", "", ""), ("rig", Q, 100 * P), unit="Centimeters"),
        "body=rig,up=z",
    ),
    "motive, angles": (motive(("rig", np.degrees(A), P), rotation="XYZ"), "orientation=intrinsic-xyz,up=z"),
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
    (FORMS["motive, two bodies"][0], "body=wand", "rows 8 to 48: column 'wand Rotation X' has no pose"),
    (FORMS["motive"][0], "body=platfrom", "Did you mean 'platform'"),
    (FORMS["motive, angles"][0], None, "'rig Rotation X'.*orientation="),
    (vicon("Objects", "Global Angle (Euler XYZ) a:a", *HELICAL), None, "'a RX'.*orientation="),
    (MARKERS, None, "no rigid bodies"),
    (table("", T, P, WXYZ, delimiter=" "), None, "no header row.*--columns"),
    (table("0,1,2,3", T + 1, P), "t=1,x=2,y=3,z=4", "row 1 may number the columns"),
    ("0,,,1\n" + table("", T + 1, P), "t=1,x=2,y=3,z=4", "row 1, column 'column 2': the cell is empty"),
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

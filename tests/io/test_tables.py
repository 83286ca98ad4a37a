"""Tables of poses and of tensions, as people save them."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import xacta
from xacta import XactaError, XactaWarning
from xacta.io import lines
from xacta.io.results import read_tensions, write_columns, write_table
from xacta.outputs import Layout

FILES = Path(__file__).parent / "files"
CLEAN = (FILES / "poses.csv").read_text()
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "grouped digits": GERMAN.replace("1250", "1.250"),
    "spaced digits and a true minus": GERMAN.replace("-1250", "−1\u202f250"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "aligned with spaces": CLEAN.replace(",", "   ").replace("x", "x [m]"),
    "padded": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "title": 'Run 7: x y t "fast\nTime,12:30\n\n' + CLEAN,
    "excel hint": "sep=;\n" + GERMAN,
    "numpy header": "# " + CLEAN + "# the end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "pandas index": "\n".join(f"{k or ''},{line}" for k, line in enumerate(CLEAN.splitlines())),
    "notes": f"{HEADER},note\n" + BODY.replace("\n", ',"fine,\nreally"\n'),
    "fenced": f"```csv\n{CLEAN}```\n",
    "a row of no units": f"{HEADER}\n-,-,-,-,-\n{BODY}",
    "long names": "Time (s),Pos X,position_y,rot_z/rad,Force Y in N\n" + BODY,
}


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return save


def check_clean(trajectory):
    t = np.array([0, 0.25, 0.5, 1, 1.25, 1.5])
    assert trajectory.t == pytest.approx(t)
    assert trajectory.q == pytest.approx(np.c_[t**2 / 2, 0.5 - t / 4, -t / 10])
    assert trajectory.qdd == pytest.approx(np.tile([1, 0, 0], (6, 1)), abs=1e-10)
    assert trajectory.values(["fy"]) == pytest.approx(-1250.5)


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_give_the_clean_result(save, name):
    check_clean(xacta.load_trajectory(save(VARIANTS[name])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1250"])
@pytest.mark.parametrize(
    "header",
    ["t [ms],x [mm],y (cm),rz [°],fy [kN]", "T_MS,x_mm,y/cm,rz_deg,fy_kN", "t,x,y,rz,fy\nms,[mm],cm,deg,kN"],
)
def test_units_are_honoured(save, encoding, header):
    numbers = np.loadtxt(FILES / "poses.csv", delimiter=",", skiprows=1) * [1e3, 1e3, 100, 180 / np.pi, 1e-3]
    text = "\r\n".join([header, *(",".join(map(str, row)) for row in numbers)])
    check_clean(xacta.load_trajectory(save(text, encoding)))


def test_optional_columns_reach_the_robot(save):
    robot = xacta.load_robot("kntu")
    text = "t,x,y,vx [mm/s],x_ddot [mm/s²],mz [N·m],anchor_2_y\n0,0,0,500,2000,3,1\n1,0,0,500,2000,3,1.5\n"
    samples = robot.along(xacta.load_trajectory(save(text)))
    assert samples.qd.tolist() == [[0.5, 0, 0]] * 2
    assert samples.w.tolist() == [[5 * 2, 0, -3]] * 2
    assert np.array_equal(samples.anchors[1], [[-1.12, -1.05], [-1.12, 1.5], [1.12, -1.05], [1.12, 1.05]])
    reach = np.array([-1.12 + 0.15, 1.5])
    assert samples.W[1, :2, 1] == pytest.approx(reach / np.linalg.norm(reach))
    assert samples.cable_speed[1, 1] == pytest.approx(reach @ [-0.5, 0.5] / np.linalg.norm(reach))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (BODY, "no header row"),
        (HEADER, "no rows of numbers"),
        ("x,y\n0,0\n", "no column t"),
        (CLEAN.replace("0.375", ""), "row 4, column 'y': the cell is empty"),
        (
            "Title\n\n" + CLEAN.replace("0.375", "nan"),
            "row 6, column 'y': expected a finite number, got 'nan'",
        ),
        (CLEAN.replace("0.375", "1_0"), "row 4, column 'y'"),
        (CLEAN.replace("\n0.5,", "\n#DIV/0!,"), "row 4, column 't'"),
        (CLEAN.replace("\n1.0,", "\n0.4,"), "row 5, column 't': time must increase, but 0.4 s follows 0.5 s"),
        (CLEAN.replace("0.375,", ""), "row 4.*4 cells, but the header has 5"),
        (CLEAN.replace("0.375", "0,375"), "row 4 has 6 cells.*decimal commas"),
        (GERMAN.replace("0,375", "0.375"), "row 4, column 'y': '0.375' has a point, but row 2"),
        ('t,x\n0,"1,250"\n', "row 2, column 'x': '1,250' is ambiguous"),
        ("t;x\n0;1.250\n", "'1.250' is ambiguous"),
        ('t,x,note\n0,1,"open\n1,2,\n2,3,\n', "quote that opens in row 2"),
        ('t,note,x\n0,"a,1\n1,b",2\n', "quote that opens in row 2"),
        (CLEAN + CLEAN, "row 8, column 't'"),
        (CLEAN.replace("x", "x [deg]"), "'deg' is no known unit of length"),
        (CLEAN.replace("fy", "X"), "both give x"),
        (CLEAN.replace("rz", "rzz"), "Did you mean 'rz'"),
        (CLEAN.replace("rz", "rz_grad"), "Did you mean 'rz'"),
        (CLEAN.replace("rz", "Yaw [deg]"), "many conventions"),
        (CLEAN.replace("fy", "anchor_0_x"), "counted from 1"),
        (CLEAN.replace("fy", "vz"), "no column z"),
        ("PK\x03\x04\0\0", "workbook"),
    ],
)
def test_what_is_broken_or_ambiguous_is_located(save, text, message):
    with pytest.raises(XactaError, match=f"table.csv.*{message}"):
        xacta.load_trajectory(save(text))


def test_doubtful_tables_warn(save):
    with pytest.warns(XactaWarning, match="ignored the columns 'current'"):
        xacta.load_trajectory(save(CLEAN.replace("fy", "current")))
    with pytest.warns(XactaWarning, match="read as radians"):
        xacta.load_trajectory(save("t,rz\n0,30\n"))
    rounded = "t,x\n" + "".join(f"{k / 1000},{np.sin(k / 1000):.5f}\n" for k in range(3000))
    with pytest.warns(XactaWarning, match="noise or rounding"):
        xacta.load_trajectory(save(rounded))
    smooth = xacta.load_trajectory(save(rounded), smooth=1)
    assert smooth.qdd[:, 0] == pytest.approx(-np.sin(smooth.t), abs=0.01)


def test_limits_on_size(save, monkeypatch, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(lines.MAX_BYTES + 1)
    with pytest.raises(XactaError, match="limit of 1,000 MB"):
        xacta.load_trajectory(tmp_path / "huge.csv")
    monkeypatch.setattr(lines, "MAX_ROWS", 5)
    with pytest.raises(XactaError, match="may have 5 rows"):
        xacta.load_trajectory(save(CLEAN))


def results_of(tension, status=0):
    rows = [[status, 0, 0, *row, 3, 4] for row in tension]
    return xacta.Results(np.array(rows, dtype=float), Layout(2, len(tension[0]), ()))


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(st.floats(-1e8, 1e8), FINITE, FINITE), min_size=1, max_size=5))  # later times are dates
def test_written_tensions_read_back_exactly(save, rows):
    numbers, path = np.array(rows), save("")
    write_table(path, numbers[:, 0], results_of(numbers[:, 1:]), {"cable_length": numbers[:, 1:]})
    t, tension, _ = read_tensions(path, ["1", "2"])
    assert np.array_equal(np.c_[t, tension], numbers)


def test_the_output_table(save):
    path = save("old")
    write_table(path, [0.1], results_of([[1, 2]], xacta.Status.INFEASIBLE), {"=1+1": [-7], "length": [[8, 9]]})
    assert path.read_text().splitlines() == [
        "t,tension_1,tension_2,wrench_error,status,'=1+1,length_1,length_2",
        "0.1,1.0,2.0,5.0,INFEASIBLE,-7.0,8.0,9.0",
    ]
    with pytest.raises(XactaError, match="two columns named 't'"):
        write_table(path, [0.1], results_of([[1, 2]]), {"t": [1]})


def test_tensions_from_elsewhere(save):
    t, tension, _ = read_tensions(save("Rig 2\nTau 2 [kN];tau1\n0,5;7\n", "utf-16"), ["1", "2"])
    assert (t, tension.tolist()) == (None, [[7, 500]])
    for header in ("tension_0,tension_1", "tension_1,other"):
        with pytest.raises(XactaError, match="tension_1 to tension_2"):
            read_tensions(save(f"{header}\n1,2\n"), ["1", "2"])


@given(
    st.lists(st.floats() | st.floats(-1e-3, 1e-3) | st.floats(-1e-8, 1e-8), min_size=1),
    st.integers(-(2**63), 2**63 - 1),
)
@example([1e-4, 9.999999999999999e-5, 1e-5, 1e-9, 9.99999999999999e-10, 1e16, 9999999999999998.0, -0.0, 5e-324], 0)
def test_every_number_is_spelt_as_python_spells_it(numbers, whole):
    others = {name: np.full(len(numbers), value) for name, value in {"b": 1.0, "c": "ok", "d": whole}.items()}
    with TemporaryDirectory() as folder:
        write_columns(path := Path(folder) / "t.csv", {"a": np.array(numbers), **others})
        lines = path.read_text().splitlines()
    assert lines == ["a,b,c,d", *(f"{each},1.0,ok,{whole}" for each in numbers)]

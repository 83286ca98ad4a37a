"""Robot files: what they give, in any encoding, and what is said about a wrong one."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.reference import lines

WALL = (Path(__file__).parent / "files" / "wall.toml").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("robots") / "robot.toml"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return xacta.load_robot(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_field_arrives(load, encoding, line_end):
    robot = load(WALL.replace("\n", line_end), encoding)
    assert (robot.name, robot.description, robot.coordinates) == ("wall", "Façade cleaner", ("x", "y", "rz"))
    assert robot.cable_names == ("left", "right", "3", "4")
    assert (robot.lower.tolist(), robot.upper.tolist()) == ([1, 0, 1, 1], [200, 150, 100, 100])
    assert (robot.mass, robot.inertia, robot.center_of_mass.tolist()) == (2.5, 0.3, [0.02, -0.05])
    assert (robot.anchors[2].tolist(), robot.attachments[2].tolist()) == ([2, -1], [0.2, -0.1])
    assert robot.pulley_radii.tolist() == [0.05, 0, 0, 0]


def test_japanese_windows_and_text_from_a_web_page(load):
    assert load(WALL.replace("Façade cleaner", "表示"), "cp932").description == "表示"
    assert load(f"```toml\n{WALL}```\n".replace(" = ", "\u00a0=\u00a0")).mass == 2.5


def test_bases_become_one_constraint(load):
    (bases,) = load(WALL).problem().constraints
    assert (bases.structures, list(bases.mass), bases.friction) == ([[0, 3], [1, 2]], [80, 60], 0.6)
    assert bases.gravity == [0, -9.81]


def test_the_mobile_robot_has_the_reference_bases_and_the_same_frame():
    mobile, fixed = xacta.load_robot("ntnu-mobile"), xacta.load_robot("ntnu")
    expected = next(line["no_slip"] for line in lines("solved") if "no_slip" in line)
    assert {key: getattr(mobile.constraints[0], key) for key in expected} == expected
    assert (mobile.wrench_matrix([0.1] * 6) == fixed.wrench_matrix([0.1] * 6)).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "must begin with `format = 1`"),
        ("format = 1", "format = 2\nnovelty = 1", "format = 2.*upgrade"),
        ("format = 1", "format = true", "not True"),
        (
            "max_tension = 150",
            "max_tensoin = 150",
            "cable 2: unknown key 'max_tensoin'. Did you mean 'max_tension'",
        ),
        ("radius", "raduis", "cable 1: pulley: unknown key 'raduis'"),
        ("center_of_mass", "centre_of_mass", "platform: .*Did you mean 'center_of_mass'"),
        ('"planar"', '"planer"', "Did you mean 'planar'"),
        ("mass = 2.5", "", "platform: mass is missing"),
        ("mass = 2.5", 'mass = "2.5 kg"', "platform: mass should be a valid number, got '2.5 kg'"),
        ("mass = 2.5", "mass = 2,5", "line 8.*'mass = 2,5'"),
        ("mass = 2.5", "mass = 0", "mass should be greater than 0, got 0"),
        ("inertia = 0.3", "", "needs an inertia"),
        ("inertia = 0.3", "inertia = true", "inertia must hold numbers"),
        ("inertia = 0.3", "inertia = [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]", "symmetric"),
        ("max_tension = 150", "max_tension = inf", "cable 2: max_tension should be a finite number"),
        (
            "min_tension = 0",
            "min_tension = 150",
            "cable 2: min_tension = 150 must be below max_tension = 150",
        ),
        ("anchor = [2, 2]", "anchor = [2, 2, 1]", "cable 2: anchor needs 2 numbers"),
        ("attachment = [0.2, 0.1]", "", "cable 2: attachment is missing"),
        ("gravity = [0, -9.81]", "", "needs gravity"),
        ("gravity = [0, -9.81]", "gravity = [0, 0, -9.81]", "gravity needs 2 numbers"),
        ("gravity = [0, -9.81]", "gravity = [0, 0]", "friction needs weight"),
        ('name = "right"', 'name = "left"', "two cables are named 'left'"),
        ('["left", 4]', '["lfet", 4]', "base 1: unknown cable 'lfet'. Did you mean 'left'"),
        ("cables = [2, 3]", "cables = [0, 3]", "base 2: .*from 1 to 4, got 0"),
        ("cables = [2, 3]", "cables = [2, 4]", "base 2: cable 4 is already on a base"),
    ],
)
def test_mistakes_name_the_file_the_field_and_the_value(load, old, new, message):
    with pytest.raises(xacta.XactaError, match=f"robot.toml.*{message}"):
        load(WALL.replace(old, new))


@given(
    st.integers(0, WALL.count("\n") - 1),
    st.sampled_from(["[]", "{}", "[[1], 2]", '""', "-1", "1e999", "9" * 400, "1979-05-27"]),
)
def test_no_value_gives_a_traceback(load, row, value):
    rows = WALL.splitlines()
    rows[row] = f"{rows[row].split('=')[0].strip('[]')} = {value}"
    try:
        robot = load("\n".join(rows))
    except xacta.XactaError as error:
        assert "robot.toml" in str(error)  # noqa: PT017, as some of the values are allowed
    else:
        assert robot.cables == 4


def test_what_is_no_robot_file(tmp_path):
    (tmp_path / "huge.toml").write_bytes(b"#" * 10_000_001)
    (tmp_path / "model.wcrfx").write_text("<models/>")
    for path, message in [
        ("ntun", "Did you mean 'ntnu'"),
        (tmp_path / "absent.toml", "no such file"),
        (tmp_path, "is a folder"),
        (tmp_path / "huge.toml", "limit of 10 MB"),
        (tmp_path / "model.wcrfx", "xacta import"),
        (xacta.io.bundled.locate("trajectory", "base"), "is a trajectory file"),
    ]:
        with pytest.raises(xacta.XactaError, match=message):
            xacta.load_robot(path)

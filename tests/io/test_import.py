"""`xacta import` on small models of our own, and on the real ones if they lie beside the checkout."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

import xacta
from tests.mechanics.oracles import pose_of, twist
from tests.reference import lines
from xacta import XactaError
from xacta.cli.importing import import_model

FILES = Path(__file__).parent / "files"
REAL = Path(__file__).parents[3] / "shared" / "robots"
real = pytest.mark.skipif(not REAL.is_dir(), reason="needs the models of CASPR and WireX")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FILES / "crane", tmp_path / "crane")
    shutil.copy(FILES / "tripod.wcrfx", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")


def edit(name, *changes):
    path = Path(name if "." in name else f"crane/crane_{name}.xml")
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)


def imported(path="crane", **options):
    import_model(Path(path), out=Path("robot.toml"), **options)
    return xacta.load_robot("robot.toml")


def trajectory(name):
    return xacta.load_trajectory(f"robot-trajectories/{name}.toml")


@pytest.mark.parametrize("path", ["crane", "crane/crane_cables.xml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_caspr_robot(path, encoding):
    for file in Path("crane").iterdir():
        file.write_text(file.read_text(), encoding=encoding)
    robot = imported(path)
    assert robot.anchors.tolist() == [[-2, 0, 2.5], [2, 0, 2.5]]  # less the joint's place
    assert robot.attachments.tolist() == [
        [-0.1, 0, 0.2],
        [0.1, 0, 0],
    ]  # the second was from the centre of mass
    assert robot.inertia.tolist() == [[1, 0.1, 0], [0.1, 1.5, 0], [0, 0, 2]]  # was about the joint
    assert (robot.mass, robot.center_of_mass.tolist(), robot.gravity[2]) == (4, [0, 0.5, -0.25], -9.81)
    assert (robot.lower.tolist(), robot.upper.tolist(), robot.cable_names) == (
        [2, 0],
        [90, 80],
        ("1", "east"),
    )
    assert (robot.pulley_radii.tolist(), robot.pulley_axes[1].tolist()) == ([0, 0.05], [0, 0, 1])


def test_a_planar_joint_gives_the_spatial_robots_wrenches():
    spatial = imported()
    edit("bodies", ("SPATIAL_EULER_XYZ", "PLANAR_XZ"), ("0 0 1 0 0 0", "0.3 1 0.2"))
    shutil.rmtree("robot-trajectories")
    planar = imported()
    samples = planar.along(trajectory("initial-pose"))
    lift = np.array([[1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, 0, -1, 0]])
    q, qd, qdd = np.array([0.3, 0, 1, 0, 0.2, 0]), np.array([1, 2, 3]), np.array([-2, 1, 4])
    assert samples.W[0] == pytest.approx(lift @ spatial.wrench_matrix(q))
    expected = lift @ spatial.required_wrench(q, qd @ lift, qdd @ lift)
    assert planar.required_wrench(samples.q[0], qd, qdd) == pytest.approx(expected)


def test_a_point_joint():
    edit("bodies", ("SPATIAL_EULER_XYZ", "P_XZ"), ("0 0 1 0 0 0", "0 1"))
    robot = imported()
    assert (robot.motion, robot.gravity.tolist(), robot.anchors[0].tolist()) == (
        "point-2d",
        [0, -9.81],
        [-2, 2.5],
    )


def test_caspr_trajectories(capsys):
    imported()
    assert "Not imported: trajectory 'logged': it is a <file_trajectory>" in capsys.readouterr().out
    line, cube, turn = trajectory("line"), trajectory("cube"), trajectory("turn")
    assert line.q[:, 0] == pytest.approx(np.interp(np.arange(13) / 4, [0, 1, 3], [0, 1, 0]))
    assert cube.q[:, 0] == pytest.approx(cube.t**3)
    assert turn.q[:, 0] == pytest.approx(turn.t**5)
    ends = Rotation.from_euler("XYZ", [[0.2, -0.4, 0.1], [-0.6, 0.5, 0.9]])
    shares = 10 * turn.t**3 - 15 * turn.t**4 + 6 * turn.t**5
    assert turn.q[:, 3:] == pytest.approx(Slerp([0, 1], ends)(shares).as_euler("XYZ"))
    assert trajectory("average").at([0, 1, 3]).qd[:, 0] == pytest.approx([0, 1.5, 0])
    blend = trajectory("blend").at([0.5, 1.5, 2.5, 3.25, 4, 4.75])
    assert blend.qdd[:, 0] == pytest.approx([1, 0, -1, -4, 0, 4])
    assert blend.q[:, 0] == pytest.approx([0.125, 1, 1.875, 1.875, 0.5, -0.875])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("bodies", "</links>", '<link_rigid name="arm"/></links>', "2 links \\('hook', 'arm'\\)"),
        ("bodies", "SPATIAL_EULER_XYZ", "R_Y", "joint is of type 'R_Y'"),
        ("bodies", 'SPATIAL_EULER_XYZ" q_initial="0 0 1 0 0 0', "PLANAR_XY", "cable 1 leaves the plane"),
        ("bodies", "<mass>4</mass>", "", "crane_bodies.xml: the link: <physical/mass> is missing"),
        ("bodies", "<mass>4", "<mass>4,5", "must be a number, got '4,5'"),
        ("bodies", "<mass>4", "<mass>40", "negative principal moment"),
        ("bodies", "</links>", "", "not well-formed XML.*line"),
        ("bodies", 'SYSTEM "../nowhere/bodies.dtd"', '[<!ENTITY m SYSTEM "tripod.wcrfx">]', "entity"),
        ("bodies", "<mass>4", "<mass>&m;", "undefined entity"),
        (
            "cables",
            'default_cable_set="flat"',
            'default_cable_set="sprung"',
            "'bungee'.*Try --cable-set flat",
        ),
        ("cables", 'default_cable_set="flat"', 'default_cable_set="falt"', "Did you mean 'flat'"),
        ("cables", "<link>0</link>", "<link>1</link>", "cable 1 runs over the links 1 → 1"),
        ("cables", "<force_max>90", "<force_max>Inf", "cable 1 has no finite max_tension.*--max-tension"),
        ("bodies", "<joint ", '<joint actuated="true" ', 'the joint has actuated="true"'),
        ("cables", '"joint"', '"end"', "attachment_reference must be 'joint' or 'com'"),
    ],
)
def test_refusals_give_the_reason_and_write_nothing(file, old, new, message):
    edit(file, (old, new))
    with pytest.raises(XactaError, match=message):
        imported()
    assert not list(Path().glob("robot*"))


def test_wirex_prints_what_it_took(capsys):
    robot = imported("tripod.wcrfx")
    assert (robot.mass, robot.inertia.tolist()) == (25, (14 * np.eye(3)).tolist())
    assert (robot.lower.tolist(), robot.upper.tolist()) == ([10] * 3, [300, 600, 600])
    assert (robot.anchors[1].tolist(), robot.attachments[1].tolist()) == ([-1, 1, 2], [-0.1, 0.1, 0])
    assert not robot.pulley_radii.any()
    printed = capsys.readouterr().out
    assert "Give yours with --mass, --inertia." in printed
    assert "--pulleys takes them" in printed


def test_wirexs_winches_and_cable(capsys):
    small = '<motor inertia="0.002" gear_ratio="12"/><drum r_drum="0.04" sfriction="0.3"/><cable f_max="300"/>'
    edit(
        "tripod.wcrfx",
        ('<cable f_max="300"/>', small),
        ("</robot>", '</robot><cable elasticity="5e10" radius="0.001"/>'),
    )
    assert imported("tripod.wcrfx").winches is None
    assert "Not taken: winch, since the model has none for cable 2, 3" in capsys.readouterr().out
    edit("tripod.wcrfx", ('<cable f_max="0"/>', '<motor ratio="1"/><drum r_drum="0.05"/>'))
    robot = imported("tripod.wcrfx")
    assert robot.winches == (xacta.Winch(0.04, 12, 0.002), xacta.Winch(0.05), xacta.Winch(0.05))
    np.testing.assert_allclose(robot.axial_stiffness, 5e4 * np.pi, rtol=1e-5)
    printed = capsys.readouterr().out
    assert "Give yours with --mass, --inertia, --drum-radius, --gear-ratio." in printed
    assert "the winches' sfriction" in printed
    robot = imported("tripod.wcrfx", drum_radius=0.1, axial_stiffness=7e4)
    assert (robot.winches[0], robot.axial_stiffness[0]) == (xacta.Winch(0.1, 12, 0.002), 7e4)


def test_casprs_linear_spring_is_an_axial_stiffness():
    edit("cables", ("cable_ideal", "cable_linear_spring"), ("<properties>", "<properties><K>6e4</K>"))
    assert imported().axial_stiffness.tolist() == [6e4, 6e4]
    with pytest.raises(XactaError, match="give one with --drum-radius"):
        imported(gear_ratio=3)


def test_wirexs_default_winch_and_inertia_are_placeholders(capsys):
    edit("tripod.wcrfx", ('Ixx="14"', 'Ixx="2" Iyy="3" Izz="4"'), ('f_max="300"', 'f_max="720"'), ('"600"', '"900"'))
    imported("tripod.wcrfx", mass=2)
    assert "Give yours with --inertia, --max-tension." in capsys.readouterr().out
    assert "Check max_tension" in Path("robot.toml").read_text()


@pytest.mark.parametrize("most", [200, 18])  # with 18 N, only the lower part of the frame will do
def test_the_center_of_a_suspended_robot_can_be_held(most, capsys):
    robot = imported(FILES / "cases" / "hang.wcrfx", mass=5, min_tension=1, max_tension=most)
    x, y, z = xacta.load_trajectory("robot-trajectories/center.toml").q[0]
    assert (x, y) == (0, 0)
    assert 1 < 5 * 9.81 / 4 * np.hypot(8**0.5, 3 - z) / (3 - z) < robot.upper[0]  # four equal cables
    assert "No level pose" not in capsys.readouterr().out


def test_a_robot_that_can_hold_nothing_is_said_to(capsys):
    imported(FILES / "cases" / "hang.wcrfx", mass=500, min_tension=1, max_tension=20)
    assert "No level pose was found" in capsys.readouterr().out


def test_flags_override_wirex(capsys):
    flags = {"mass": 3, "inertia": "1,2,3", "center_of_mass": "0 0 0.1", "min_tension": 0, "max_tension": 50}
    robot = imported("tripod.wcrfx", pulleys=True, gravity="0,0,9.81", **flags)
    assert (robot.mass, np.diag(robot.inertia).tolist(), robot.center_of_mass[2]) == (3, [1, 2, 3], 0.1)
    assert (robot.lower.max(), robot.upper.max(), robot.gravity[2]) == (0, 50, 9.81)
    assert (robot.pulley_radii.tolist(), robot.pulley_axes[:, 2].tolist()) == ([0.04] * 3, [-1, 1, 1])
    assert "placeholder" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3R3T", "2R3T", "motion pattern is '2R3T'"),
        (' mass="25.000000"', "", "no mass; give one with --mass"),
        (' max_cable_load="600"', "", "cable 2 has no finite max_tension"),
        ('x="1.5" ', "", "chain 1: x of <base> must be a number"),
    ],
)
def test_wirex_refusals(old, new, message):
    edit("tripod.wcrfx", (old, new))
    with pytest.raises(XactaError, match=f"tripod.wcrfx.*{message}"):
        imported("tripod.wcrfx")


def test_files_that_the_user_did_not_name_are_never_replaced(capsys):
    import_model(Path("crane"))
    import_model(Path("crane"))  # the same again is no conflict
    mine = [Path("crane.toml"), Path("crane-trajectories/line.toml")]
    for path in mine:
        path.write_text("edited")
    with pytest.raises(XactaError, match=r"say --out crane\.toml"):
        import_model(Path("crane"))
    with pytest.raises(XactaError, match="is the model itself"):
        import_model(Path("crane"), out=Path("crane/crane_cables.xml"))
    import_model(Path("crane"), out=mine[0])
    assert [path.read_text() == "edited" for path in mine] == [False, True]
    assert "line.toml exists and differs" in capsys.readouterr().out


def test_a_trajectorys_name_stays_inside_its_folder():
    edit("trajectories", ('id="line"', 'id="../CUBE"'))
    imported()
    assert {"CUBE.toml", "cube-2.toml"} <= {path.name for path in Path("robot-trajectories").iterdir()}


@real
def test_every_real_model_solves_or_is_refused_with_the_reason():
    refused = {"Example_2R_planar_XZ": "2 links", "Passive_springs_planar": "cable_passive_linear_spring"}
    models = sorted([*REAL.glob("caspr/*/"), *REAL.glob("wirex/*.wcrfx")])
    assert len(models) == 14
    for model in models:
        if model.name in refused:
            with pytest.raises(XactaError, match=refused[model.name]):
                imported(model)
            continue
        robot = imported(model, trajectories=Path(model.stem))
        solver = xacta.Solver(robot.problem(), xacta.EAC())
        for file in sorted(Path(model.stem).iterdir()):
            samples = robot.along(xacta.load_trajectory(file, rate=10))
            # CASPR's point example runs through an anchor, where a cable has no direction.
            assert np.array_equal(solver.solve_many(samples.W, samples.w).ok, samples.cable_length.all(axis=1))


@real
@pytest.mark.parametrize("name", ["CoGiRo", "IPAnema_1", "CAROCA", "FAST", "SEGESTA"])
def test_real_models_have_the_reference_geometry(name):
    robot = imported(REAL / "caspr" / name)
    line = next(line for line in lines("solved") if line["group"] == name)
    assert np.abs(robot.wrench_matrix(pose_of(robot, line["W"])) - line["W"]).max() < 1e-12
    assert (robot.lower.tolist(), robot.upper.tolist()) == (line["lower"], line["upper"])


@real
def test_carocas_pulleys_agree_with_a_finite_difference():
    robot = imported(REAL / "caspr" / "CAROCA", cable_set="with_rotating_pulleys")
    q, qd = np.array([0.5, -0.4, 1.2, 0.1, -0.2, 0.3]), np.array([1, -2, 0.5, 1, 2, -1])
    speeds = (robot.cable_lengths(q + 1e-6 * qd) - robot.cable_lengths(q - 1e-6 * qd)) / 2e-6
    assert -robot.wrench_matrix(q).T @ twist(robot, q, qd) == pytest.approx(speeds, abs=1e-7)
    assert np.abs(robot.wrench_matrix(q) - robot.replace(pulley_radii=0).wrench_matrix(q)).max() > 1e-3


def test_python_imports_what_the_command_does(capsys):
    model = xacta.import_model("crane", mass=7, inertia=[3, 4, 5])
    assert not list(Path().glob("*.toml"))
    robot = imported(mass=7, inertia="3,4,5")
    assert str(model).splitlines()[1:] == capsys.readouterr().out.splitlines()[1:-2]
    np.testing.assert_array_equal(model.robot.along(model.trajectories["line"]).w, robot.along(trajectory("line")).w)
    written = model.write("mine.toml")
    assert written[0].read_bytes() == Path("robot.toml").read_bytes()
    assert {path.stem for path in written[1:]} == model.trajectories.keys()
    with pytest.raises(XactaError, match="Did you mean 'mass'"):
        xacta.import_model("crane", mas=7)


def test_python_warns_of_a_placeholder():
    with pytest.warns(xacta.XactaWarning, match="WireX writes this .* for any robot"):
        xacta.import_model("tripod.wcrfx")

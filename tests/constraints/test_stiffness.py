"""The stiffness matrix against finite differences, and `MinStiffness` against the matrix and against Clarabel."""

import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import xacta
from tests.tools import STRICT, need, self_test
from xacta.backends.newton import backend
from xacta.errors import InputError, UnsupportedError, XactaError
from xacta.symbolic.declaration import Declaration

DOCS = Path(__file__).parents[2] / "docs"
REST = [0, 0]
MOTIONS = {"spatial": (6, 3), "planar": (3, 2), "point-3d": (3, 3), "point-2d": (2, 2)}
SQUARE = """format = 1
motion = "point-2d"
gravity = [0, -9.81]
[platform]
mass = 1
""" + "".join(
    f"[[cable]]\nanchor = [{x}, {y}]\nmin_tension = 1\nmax_tension = 50\naxial_stiffness = 20\n"
    for x, y in [(-1, 1), (1, 1), (1, -1), (-1, -1)]
)


def random_robot(motion, **changes):
    """A robot, a pose and tensions, of which the last is 0."""
    rng, (dof, axes) = np.random.default_rng(0), MOTIONS[motion]
    robot = xacta.Robot(
        motion=motion,
        anchors=3 * rng.normal(size=(8, axes)),
        attachments=0.3 * rng.normal(size=(8, axes)),
        lower=0,
        upper=100,
        mass=1,
        inertia={"spatial": [1, 1, 1], "planar": 1}.get(motion),
        gravity=[0] * axes,
        axial_stiffness=rng.uniform(100, 300, 8),
    )
    return robot.replace(**changes), 0.3 * rng.normal(size=dof), np.append(rng.uniform(10, 90, 7), 0)


def moved(robot, q, x):
    """The pose after a displacement, and a rotation about the world's axes."""
    if robot.dof < 6:
        return q + x
    turned = Rotation.from_rotvec(x[3:]) * Rotation.from_euler("XYZ", q[3:])
    return np.concatenate([q[:3] + x[:3], turned.as_euler("XYZ")])


@pytest.mark.parametrize("radius", [0, 0.1])
@pytest.mark.parametrize("motion", MOTIONS)
def test_the_matrix_against_finite_differences(motion, radius):
    robot, q, tension = random_robot(motion, pulley_radii=radius, pulley_axes=[0.6, 0.8, 0][: MOTIONS[motion][1]])

    def wrench(x):
        stretch = robot.cable_lengths(moved(robot, q, x)) / robot.cable_lengths(q) - 1
        return robot.wrench_matrix(moved(robot, q, x)) @ (tension + (tension > 0) * robot.axial_stiffness * stretch)

    slope = np.array([(wrench(-step) - wrench(step)) / 2e-6 for step in 1e-6 * np.eye(robot.dof)])
    scale = np.array([1] * robot.dimension + [2] * (robot.dof - robot.dimension))
    expected = (slope + slope.T) / 2 * np.outer(scale, scale)
    assert robot.stiffness_matrix(q, tension, length=0.5) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("motion", MOTIONS)
def test_the_margin_and_its_twin_are_those_of_the_matrix(motion):
    robot, q, tension = random_robot(motion)
    K, W = robot.stiffness_matrix(q, tension, length=0.4), robot.wrench_matrix(q)
    arms = robot.formulas.quantity("lever_arm")[0](q, 0, 0, 0, 0, 0, 0).full().reshape(8, -1)
    direction, active = np.arange(1.0, robot.dof + 1), 1.0 * (tension > 0)
    along = direction @ K @ direction / (direction @ direction)
    for given, expected in ((None, np.linalg.eigvalsh(K)[0]), (direction.tolist(), along)):
        options = {"length": 0.4, "direction": given, "lever_arm": arms, "cable_length": robot.cable_lengths(q)}
        problem = robot.problem([xacta.MinStiffness(stiffness=7, **options)])
        declaration = Declaration(problem, xacta.AC())
        parameters = declaration.pack(declaration.values | {"active": active})
        margin = declaration.function("margin", [declaration.margin_values])(tension, W.ravel(), 0, parameters)
        twin = problem.constraints[0].twin(tension, W, active=active)
        assert float(margin) == pytest.approx(expected - 7, rel=1e-10)
        assert np.linalg.eigvalsh(twin if given else twin.matrix)[0] == pytest.approx(expected - 7, rel=1e-10)


def test_what_cannot_be_right_is_refused():
    robot = random_robot("planar")[0]
    with pytest.raises(UnsupportedError, match="min_stiffness takes straight cables, but cable 1 has a pulley"):
        robot.replace(pulley_radii=0.1, pulley_axes=[0, 1]).problem([xacta.MinStiffness(stiffness=1)])
    with pytest.raises(InputError, match="direction needs 2 or 3 numbers, not all 0"):
        xacta.Distributor(robot, constraints=[xacta.MinStiffness(stiffness=1, direction=[0, 0])])
    with pytest.raises(InputError, match="axial_stiffness must be above 0"):
        robot.replace(axial_stiffness=-1)
    with pytest.raises(InputError, match="length must be above 0"):
        robot.stiffness_matrix([0, 0, 0], np.ones(8), length=0)


@pytest.fixture(scope="module")
def square_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("stiffness") / "square.toml"
    path.write_text(SQUARE)
    return path


@pytest.fixture
def square(square_file):
    return xacta.Distributor(
        xacta.load_robot(square_file), constraints=[xacta.MinStiffness(stiffness=70)], max_rate=500
    )


def test_the_file_gives_the_stiffness_of_every_cable_or_of_none(square, tmp_path):
    assert square.problem.constraints[0].axial_stiffness.tolist() == [20] * 4
    (tmp_path / "some.toml").write_text(SQUARE.replace("axial_stiffness = 20\n", "", 1))
    with pytest.raises(XactaError, match=r"some.toml: cable 1: axial_stiffness is missing"):
        xacta.load_robot(tmp_path / "some.toml")


@pytest.mark.parametrize("q", [[0, 0], [0.3, -0.2]])
def test_against_a_plain_semidefinite_model(square, q):
    robot, tension = square.robot, cp.Variable(4)
    at_one = robot.stiffness_matrix(q, np.ones(4))
    K = at_one + sum((tension[i] - 1) * (robot.stiffness_matrix(q, 1 + np.eye(4)[i]) - at_one) for i in range(4))
    barrier = cp.sum(cp.log(tension - 1) + cp.log(50 - tension)) + cp.log_det(K - 70 * np.eye(2))
    model = cp.Problem(cp.Maximize(barrier), [robot.wrench_matrix(q) @ tension == robot.required_wrench(q)])
    model.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    assert square.step(q, REST, REST).tension == pytest.approx(tension.value, abs=1e-5 * 49)


def test_the_rate_limit_keeps_the_stiffness(square):
    last, limited = square.step([0, 0], REST, REST).tension, 0
    square.set(stiffness=66)
    for _ in range(30):
        result = square.step([0.1, 0.05], REST, REST)
        least = np.linalg.eigvalsh(square.robot.stiffness_matrix([0.1, 0.05], result.tension))[0]
        assert result.ok
        assert np.abs(result.tension - last).max() <= 0.5
        assert 0 < result.margins["min_stiffness"] == pytest.approx(least - 66, abs=1e-10)
        last, limited = result.tension, limited + result.limited
    assert 2 < limited < 30


@pytest.mark.slow
def test_lanes_agree_with_a_warm_run(monkeypatch, square):
    monkeypatch.setattr(backend, "LANES_FROM", 1)
    q = np.random.default_rng(0).uniform(-0.4, 0.4, (37, 2))
    robot, solver = square.robot, xacta.Solver(square.problem, xacta.AC())
    given = robot.wrench_matrix(q), robot.required_wrench(q), {"cable_length": robot.cable_lengths(q), "lever_arm": 0}
    lanes, warm = (solver.solve_many(*given, warm_start=each) for each in (False, True))
    assert (lanes.status == warm.status).all()
    assert lanes.ok.sum() > 20
    assert lanes.tension[lanes.ok] == pytest.approx(warm.tension[lanes.ok], abs=1e-7)


@pytest.mark.slow_except("double")
@pytest.mark.parametrize("precision", ["double", "single"])
def test_exported_c_passes_its_self_test(square, tmp_path, precision):
    need("gcc")
    square.export(tmp_path, precision=precision)
    self_test(tmp_path, "gcc", *STRICT, "-O0")


def test_the_command(run, square_file):
    Path("poses.csv").write_text("t,x,y\n0,0,0\n1,0.01,0\n2,0.02,0\n3,0.03,0\n")
    options = "--constraint", "min-stiffness", "--set", "stiffness=70", "--max-rate", 500
    code, printed = run("solve", square_file, "poses.csv", *options, "--out", "tensions.csv")
    assert code == 0, printed
    assert "min_stiffness" in Path("tensions.csv").read_text()


def test_the_example_is_short_and_its_formula_is_the_stiffness_of_a_shift():
    example = DOCS / "examples" / "stiffness.py"
    assert len(example.read_text().splitlines()) < 30
    robot, q, tension = random_robot("spatial", axial_stiffness=None)
    sway = runpy.run_path(str(example))["Sway"](least=0, length=robot.cable_lengths(q))
    assert sway.twin(tension, robot.wrench_matrix(q)).matrix == pytest.approx(
        robot.stiffness_matrix(q, tension)[:3, :3]
    )

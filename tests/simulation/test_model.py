"""Our mechanics against MuJoCo's, which derives its own from geometry and masses."""

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import xacta
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics.names import COORDINATES, MOTIONS
from xacta.simulation.model import Model
from xacta.simulation.plant import Plant

SEEDS = st.integers(0, 2**32 - 1)


def random_robot(rng, motion, pulleys):
    size, cables = 3 if "z" in MOTIONS[motion] else 2, int(rng.integers(1, 10))
    ways = rng.normal(size=(cables, size))
    parts = {"attachments": rng.uniform(-0.3, 0.3, (cables, size))}
    if "rz" in MOTIONS[motion]:
        points = rng.normal(size=(5, 3))
        tensor = (points**2).sum() * np.eye(3) - points.T @ points
        parts |= {"center_of_mass": rng.uniform(-0.3, 0.3, size), "inertia": tensor if size == 3 else tensor[2, 2]}
    if pulleys:  # each axis is far enough from the platform for a wrap of less than half a turn
        aside = rng.normal(size=(cables, size))
        aside -= ways * ((aside * ways).sum(axis=1) / (ways**2).sum(axis=1))[:, None]
        tilt = rng.uniform(-1, 1, (cables, 1))
        axes = np.cos(tilt) * unit(aside) + np.sin(tilt) * unit(ways)
        parts |= {"pulley_radii": rng.choice([0, 0.03, 0.1], cables), "pulley_axes": axes}
    mass, gravity = rng.uniform(0.5, 50), rng.normal(size=size) * 5
    return xacta.Robot(motion=motion, anchors=4 * unit(ways), lower=0, upper=100, mass=mass, gravity=gravity, **parts)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def mujocos_mechanics(robot, q, qd, qdd, external):
    """W, w and the lengths. MuJoCo's Jacobian of the platform turns forces on the joints into wrenches."""
    plant = Plant(Model(robot, 1e-3))
    model, data, n = plant.model, plant.data, robot.dof
    plant.pose[:], plant.velocity[:], data.qacc[:n] = q, qd, qdd
    plant.update(0)
    plant.load(external)
    mujoco.mj_inverse(model, data)
    body, tendons = np.zeros((6, model.nv)), np.zeros((robot.cables, model.nv))
    mujoco.mj_jacBody(model, data, body[:3], body[3:], model.body("platform").id)
    mujoco.mju_sparse2dense(tendons, data.ten_J, model.ten_J_rownnz, model.ten_J_rowadr, model.ten_J_colind)
    to_joints = body[[COORDINATES.index(name) for name in robot.coordinates], :n].T
    needed = (data.qfrc_inverse - data.qfrc_applied)[:n]
    return np.linalg.solve(to_joints, -tendons[:, :n].T), np.linalg.solve(to_joints, needed), data.ten_length


def assert_same_mechanics(robot, rng, middle=0.0, reach=0.5):
    q, qd, qdd, external = rng.uniform(-1, 1, (4, robot.dof)) * [[1], [2], [5], [20]]
    q[: robot.dimension] = middle + reach * q[: robot.dimension]
    W, w, lengths = mujocos_mechanics(robot, q, qd, qdd, external)
    np.testing.assert_allclose(robot.wrench_matrix(q), W, rtol=0, atol=1e-9)
    np.testing.assert_allclose(robot.required_wrench(q, qd, qdd, external), w, rtol=0, atol=1e-9)
    np.testing.assert_allclose(robot.cable_lengths(q), lengths - robot.pulley_radii, rtol=0, atol=1e-9)


@settings(max_examples=20)
@given(seed=SEEDS, motion=st.sampled_from(list(MOTIONS)))
@pytest.mark.parametrize("pulleys", [False, True])
def test_random_robots_agree_with_the_tendon_jacobian_and_inverse_dynamics(pulleys, seed, motion):
    rng = np.random.default_rng(seed)
    assert_same_mechanics(random_robot(rng, motion, pulleys), rng)


@pytest.mark.parametrize("name", ["ntnu", "ntnu-mobile", "cogiro", "ipanema", "kntu"])
def test_bundled_robots_agree(name):
    robot, rng = xacta.load_robot(name), np.random.default_rng(0)
    for _ in range(5):
        assert_same_mechanics(robot, rng, robot.anchors.mean(axis=0) / 2, np.ptp(robot.anchors, axis=0) / 5)


def test_the_joints_turn_the_platform_as_the_manual_says(ntnu):
    plant = Plant(Model(ntnu, 1e-3))
    plant.pose[:] = 0.1, 0.2, 0.3, 0.4, -0.5, 0.6
    expected = plant.pose[:3] + Rotation.from_euler("XYZ", plant.pose[3:]).apply(np.array(ntnu.attachments))
    np.testing.assert_allclose(plant.points()[1], expected, atol=1e-14)


@pytest.mark.parametrize("gravity", [[0, -9.81], [0, 0, 9.81], [3, -4, -8]])
@pytest.mark.parametrize("share", [0.98, 1.02, 1.5])
def test_a_base_obeys_coulombs_law(gravity, share):
    """A level pull of so many times the friction, for 0.5 s, from a platform that is too heavy to move."""
    size, weight = len(gravity), 4 * np.linalg.norm(gravity)
    level = unit(np.cross([gravity + [0] * (3 - size)], [0, 0, 1] if size == 2 else [1, 2, 0]))[:, :size]
    base = xacta.NoSlip(structures=[[0]], mass=4, friction=0.5, safety_factor=2)
    robot = xacta.Robot(
        motion=f"point-{size}d", anchors=1e4 * level, lower=0, upper=100, mass=1, gravity=gravity, constraints=[base]
    )
    plant = Plant(Model(robot, 1e-3))
    plant.tighten([share * 0.5 * weight])
    for _ in range(500):
        plant.pose[:] = plant.velocity[:] = 0
        plant.advance()
    expected = max(share - 1, 0) * 0.5 * weight / 4 * 0.5**2 / 2
    assert plant.slip(plant.data.qpos[None])[0, 0] == pytest.approx(expected, rel=0.02, abs=2e-5)


@pytest.mark.parametrize("rise", [0.48, 0.6])
def test_a_base_slides_down_a_slope_that_is_steeper_than_its_friction(ntnu, rise):
    bases = xacta.NoSlip(structures=[[0], [1]], mass=4, friction=0.5, slope=[[0, 0, 0], [0.6 * rise, 0.8 * rise, 0]])
    plant = Plant(Model(ntnu.replace(constraints=[bases]), 1e-3))
    before = plant.points()[0]
    for _ in range(500):
        plant.advance()
    downhill = np.array([-0.6, -0.8, rise]) / np.hypot(1, rise)  # z points down
    distance = 9.81 * max(rise - 0.5, 0) / np.hypot(1, rise) * 0.5**2 / 2
    np.testing.assert_allclose(
        (plant.points()[0] - before)[:2], [0 * downhill, distance * downhill], rtol=0.02, atol=2e-5
    )


def test_a_name_stays_text(ntnu):
    plant = Plant(Model(ntnu.replace(name='a"/><b & é\x01'), 1e-3))
    assert plant.model.names.decode().startswith('a"/><b & é\0')


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"structures": [[0, 1], [1]]}, UnsupportedError, "cable 2 is on two bases"),
        ({"structures": [[0, 8]]}, InputError, "has the cable 8"),
        ({"slope": [1, 0]}, InputError, "slope must have shape"),
        ({"moving": True}, UnsupportedError, "no_slip has moving set"),
        ({"acceleration": [1, 0, 0]}, UnsupportedError, "no_slip has acceleration set"),
    ],
)
def test_bases_that_cannot_be_built(ntnu, options, error, message):
    bases = xacta.NoSlip(**{"structures": [[0]], "mass": 4, "friction": 0.5} | options)
    with pytest.raises(error, match=message):
        Model(ntnu.replace(constraints=[bases]), 1e-3)


def test_a_wrap_of_more_than_half_a_turn_is_refused():
    robot = xacta.Robot(
        motion="point-2d",
        anchors=[[0.1, 2]],
        lower=0,
        upper=100,
        mass=1,
        gravity=[0, -9.81],
        pulley_radii=0.1,
        pulley_axes=[0, 1],
    )
    with pytest.raises(UnsupportedError, match=r"pulley of cable 1: at 0\.5 s"):
        Plant(Model(robot, 1e-3)).update(0.5)

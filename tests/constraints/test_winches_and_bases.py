"""Motors, sagging cables, and bases on slopes, in motion and with corners."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.examples import Sag
from xacta.symbolic.declaration import Declaration

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
BASES = [[0, 1], [2, 3], [4, 7], [5, 6]]
EXITS = np.tile([[0.05, -0.02, -0.3], [0.0, 0.03, -0.5]], (4, 1))
SQUARE = [[0.5, 0.2], [-0.4, -0.25], [0, 0], [-0.4, 0.2], [0.5, -0.25]]  # in no order, and with an inner point
ONE = {"structures": [[0]], "mass": 2.0, "gravity": [0, 0, -10]}
PULL = np.array([[0.6], [0.0], [-0.8]])  # with 10 N it pulls its base 6 N along −x, and lifts it by 8 N


def margins(constraint, W=PULL, tension=(10.0,)):
    declaration = Declaration(
        xacta.Problem(len(W), 0, 99, [constraint], cables=W.shape[1], dimension=len(W)), xacta.AC()
    )
    function = declaration.function("margins", [declaration.margin_values])
    return function(tension, W.ravel(), 0, declaration.pack(declaration.values)).full().ravel()


def test_a_base_slides_at_the_angle_of_friction_and_at_the_acceleration_of_friction():
    for change in (
        {"slope": [0.3, -0.4, 0]},
        {"acceleration": [[3, 4, 0]]},
        {"moving": True, "anchor_acceleration": [[0, 5, 0]]},
    ):
        assert margins(xacta.NoSlip(friction=0.5, **ONE, **change), tension=0) == pytest.approx(0, abs=1e-9)
    uphill, downhill = (margins(xacta.NoSlip(friction=0.5, slope=[rise, 0, 0], **ONE)) for rise in (-0.75, 0.75))
    assert uphill == pytest.approx(0.5 * (0.8 * 12 + 0.6 * 6) - abs(0.8 * 6 - 0.6 * 12))
    assert downhill == pytest.approx(0.5 * (0.8 * 12 - 0.6 * 6) - (0.8 * 6 + 0.6 * 12))


def test_a_base_tips_when_its_centre_of_pressure_reaches_an_edge():
    """The centre of pressure is at x = −(6 · 0.4 + 8 · 0.1) / 12, and braking moves it back by 2 · 4 · 0.3 / 12."""
    common = ONE | {"exits": [[0.1, 0, 0.4]], "footprint": SQUARE}
    assert sorted(margins(xacta.NoTipping(**common))) == pytest.approx([12 - 3.2 / 0.4, 12, 12, 12 + 3.2 / 0.5])
    braking = xacta.NoTipping(acceleration=[-4, 0, 0], height=0.3, **common)
    assert margins(braking).min() == pytest.approx(12 - 0.8 / 0.4)
    tilted = xacta.NoTipping(slope=[0, 0.5, 0], height=0.4, radius=0.2, exits=[[0, 0, 1]], **ONE)
    assert margins(tilted, tension=0) == pytest.approx(0, abs=1e-9)
    flat = xacta.NoTipping(structures=[[0]], mass=2, gravity=[0, -10], exits=[[0.1, 0.4]], footprint=[[0.5], [-0.4]])
    assert sorted(margins(flat, PULL[[0, 2]])) == pytest.approx([12 - 3.2 / 0.4, 12 + 3.2 / 0.5])


@given(
    seed=st.integers(0, 2**32 - 1), axes=st.sampled_from([2, 3]), kind=st.sampled_from(["slip", "radius", "footprint"])
)
def test_each_twin_has_the_same_margins(seed, axes, kind):
    rng = np.random.default_rng(seed)
    W, tension, gravity = rng.normal(size=(axes, 3)), rng.uniform(0, 9, 3), rng.normal(size=axes)
    options = {"structures": [[0, 2], [1]], "mass": rng.uniform(1, 9, 2), "gravity": gravity.tolist(), "moving": True}
    options |= {
        name: rng.normal(size=(rows, axes))
        for name, rows in (("slope", 2), ("acceleration", 2), ("anchor_acceleration", 3))
    }
    options["slope"] -= np.outer(options["slope"] @ gravity, gravity) / (gravity @ gravity)
    shape = (
        {"radius": np.array([0.3, 0.4])}
        if kind == "radius"
        else {"footprint": np.r_[np.eye(axes), -2 * np.eye(axes)].tolist()}
    )
    constraint = xacta.NoSlip(friction=np.array([0.4, 0.6]), **options)
    if kind != "slip":
        constraint = xacta.NoTipping(exits=rng.normal(size=(3, axes)), height=rng.uniform(0, 1, 2), **shape, **options)
    twin = [
        each.bound - np.linalg.norm(each.vector) if isinstance(each, xacta.Cone) else each
        for each in constraint.twin(tension, W)
    ]
    np.testing.assert_allclose(margins(constraint, W, tension), twin, atol=1e-8)


def test_moving_bases_follow_their_anchors(ntnu):
    trajectory = xacta.Trajectory.from_function(
        lambda t: [0.75 * t**2, 0, 0, 0, 0, 0],
        0.3,
        10,
        anchors=lambda t: [[x + 0.75 * t**2, y, z] for x, y, z in ntnu.anchors],
    )
    bases = xacta.NoSlip(structures=BASES, mass=4, friction=0.5)
    moving, told, still = (
        xacta.Distributor(ntnu, constraints=[bases.replace(**each)], backend="ipopt").run(trajectory).tension
        for each in ({"moving": True}, {"acceleration": [1.5, 0, 0]}, {})
    )
    np.testing.assert_allclose(moving, told, atol=1e-6)
    assert np.abs(moving - still).max() > 0.1


def test_a_motor_stays_below_its_line(circle):
    motors = xacta.TorqueSpeed(stall_torque=0.07, no_load_speed=800, drum_radius=0.02, gear_ratio=10)
    distributor = xacta.Distributor(circle.robot, constraints=[motors])
    found = distributor.run(circle.trajectory)
    room = 0.07 * (1 - -circle.cable_speed * 10 / 0.02 / 800) - found.tension * 0.02 / 10
    assert found.ok.all()
    assert 0 < room.min() < 1e-4
    assert xacta.check(distributor, circle.trajectory, every=350, backends=["newton", "clarabel"]).passed


def test_the_sag_limit_is_the_parabolas_and_close_to_the_catenarys():
    robot, trajectory = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro", rate=1)
    distributor = xacta.Distributor(robot, constraints=[xacta.SagLimit(density=0.35)], backend="clarabel")
    expected = xacta.Distributor(robot, constraints=[Sag()]).run(trajectory, {1: 5}).tension
    np.testing.assert_allclose(distributor.run(trajectory, {1: 5}).tension, expected, atol=5e-3, rtol=0)
    limit = xacta.SagLimit(density=0.35, length=10, gravity=[0, 0, -9.81])
    least = -margins(limit, np.array([[1.0], [0], [0]]), 0)[0]
    scale = least / (0.35 * 9.81)
    assert scale * (np.cosh(5 / scale) - 1) == pytest.approx(0.2, rel=1e-3)
    assert -margins(limit, PULL, 0)[0] == pytest.approx(0.6 * least)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the argument 'radius' or 'footprint'"),
        ({"radius": 1, "footprint": SQUARE}, "and not both"),
        ({"radius": 1, "slope": [0.1, 0, 0]}, "give the height"),
        ({"radius": 1, "height": 1, "slope": 0.1}, "slope needs 3 numbers, or 4 rows"),
        ({"footprint": [[1, 1], [2, 1], [1, 2]]}, "must surround"),
        ({"footprint": [[1, 1], [-1, -1]]}, "must surround"),
        ({"footprint": [SQUARE] * 3}, r"or 4 \(one a base\), got 3"),
        ({"radius": 1, "height": 1, "slope": [0, 0, 0.1]}, "no part along gravity"),
        ({"footprint": 3}, "footprint must have shape"),
    ],
)
def test_mistakes(ntnu, options, message):
    with pytest.raises(xacta.XactaError, match=message):
        xacta.Solver(ntnu.problem([xacta.NoTipping(structures=BASES, mass=4, exits=EXITS, **options)]))


@pytest.mark.parametrize(
    ("name", "value"), [("safety_factor", 1.5), ("slope", 0.1), ("moving", True), ("acceleration", (3, 0, 0))]
)
def test_a_subclass_with_its_own_formula_keeps_the_names_of_its_options(name, value):
    def margin(self, tension, W):
        return xacta.NoSlip.margin(self, tension, W)

    own = type("Own", (xacta.NoSlip,), {"margin": margin, name: value, "__annotations__": {name: type(value)}})
    assert margins(own(friction=0.75, **ONE)) == pytest.approx(0.75 * 12 - 6)


def test_a_subclass_with_no_formula_changes_a_default():
    own = type("Own", (xacta.NoSlip,), {"safety_factor": 1.5, "__annotations__": {"safety_factor": float}})
    assert margins(own(friction=0.75, **ONE)) == pytest.approx(0.5 * 12 - 6, abs=1e-9)

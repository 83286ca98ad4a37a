"""Constraints that follow the motion, that survive a lost cable, and that have a δ of their own."""

import casadi as ca
import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import xacta
from tests.examples import Sag, Total
from tests.mechanics.oracles import mass_matrix
from tests.tools import STRICT, self_test
from xacta import Status
from xacta.options import SOURCES


class Probe(xacta.Constraint):
    """Reports a weighted sum of each source as a margin."""

    pose: float = xacta.parameter(source="pose")
    velocity: float = xacta.parameter(source="velocity")
    acceleration: float = xacta.parameter(source="acceleration")
    wrench: float = xacta.parameter(source="wrench")
    hold: float = xacta.parameter(source="hold")
    mass_matrix: float = xacta.parameter(source="mass_matrix")
    cable_length: float = xacta.parameter(source="cable_length")
    cable_speed: float = xacta.parameter(source="cable_speed")
    cable_acceleration: float = xacta.parameter(source="cable_acceleration")
    lever_arm: float = xacta.parameter(source="lever_arm")
    anchor: float = xacta.parameter(source="anchor")
    anchor_acceleration: float = xacta.parameter(source="anchor_acceleration")

    def margin(self, tension, W):
        flat = (ca.vec(getattr(self, name).T) for name in SOURCES)
        return [1e4 + ca.dot(np.arange(1, each.numel() + 1), each) for each in flat]


def probed(values):
    return 1e4 + values.reshape(len(values), -1) @ np.arange(1, values[0].size + 1)


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_every_source_is_filled_in_by_run_and_step(ntnu, backend):
    ntnu = ntnu.replace(center_of_mass=[0.01, -0.02, 0.005], inertia=[1e-3, 2e-3, 2.5e-3])
    size, drift = np.array([0.05, 0.04, 0.03, 0.1, 0.08, 0.06]), np.linspace(-0.02, 0.02, 24).reshape(8, 3)
    trajectory = xacta.Trajectory.from_function(
        lambda t: size * np.sin(2 * t), 1, 4, anchors=lambda t: ntnu.anchors + drift * t**3, external=lambda t: size * t
    )
    t, path = trajectory.t[:, None], ntnu.along(trajectory)
    q, anchors = size * np.sin(2 * t), ntnu.anchors + drift * t[..., None] ** 3
    arms = np.einsum("sij,cj->sci", Rotation.from_euler("XYZ", q[:, 3:]).as_matrix(), ntnu.attachments)
    motion = {"qd": 2 * size * np.cos(2 * t), "qdd": -4 * q, "external": size * t}
    moving = {"anchors": anchors, "anchor_velocities": 3 * drift * t[..., None] ** 2}
    moving["anchor_accelerations"] = 6 * drift * t[..., None]
    expected = [q, motion["qd"], motion["qdd"], ntnu.required_wrench(q, **motion)]
    expected += [ntnu.required_wrench(q), np.array([mass_matrix(ntnu, each) for each in q])]
    expected += [np.linalg.norm(anchors - arms - q[:, None, :3], axis=2)]
    expected += [ntnu.cable_speeds(q, motion["qd"], anchors, moving["anchor_velocities"])]
    reach = [  # a second difference of the lengths, by the five-point rule
        ntnu.cable_lengths(size * np.sin(2 * at), ntnu.anchors + drift * at[..., None] ** 3)
        for at in t + 5e-3 * np.arange(-2, 3)[:, None, None]
    ]
    expected += [path.cable_acceleration]
    np.testing.assert_allclose(expected[-1], np.tensordot([-1, 16, -30, 16, -1], reach, 1) / (12 * 5e-3**2), atol=1e-8)
    expected += [arms, anchors, moving["anchor_accelerations"]]
    distributor = xacta.Distributor(ntnu, constraints=[Probe()], backend=backend)
    found = distributor.run(trajectory).margins
    step = distributor.step(q[3], **{name: rows[3] for name, rows in (motion | moving).items()}).margins
    for k, (name, values) in enumerate(zip(SOURCES, expected, strict=True), start=1):
        np.testing.assert_allclose(found[f"probe_{k}"], probed(values), atol=1e-9, rtol=0, err_msg=name)
        assert step[f"probe_{k}"] == pytest.approx(probed(values)[3], abs=1e-9)
        np.testing.assert_allclose(path.source(name), values, atol=1e-12)


@pytest.mark.slow_except("kntu")
@pytest.mark.parametrize("name", ["ntnu", "kntu"])
def test_the_exported_step_fills_them_in_too(name, tmp_path):
    xacta.Distributor(xacta.load_robot(name), xacta.AC(), [Probe()]).export(tmp_path)
    self_test(tmp_path, "cc", *STRICT)
    assert (tmp_path / "tda_selftest.c").read_text().count("agree(state->parameters.probe_") == len(SOURCES)


class LeftHalf(xacta.Constraint):
    """The tensions may add up to 200 N on the far left, and to less and less further right."""

    pose: float = xacta.parameter(0.0, source="pose")

    def margin(self, tension, W):
        return -1000 * self.pose[0] - ca.sum1(tension)


@pytest.mark.slow
def test_the_workspace_follows_a_constraint_on_the_pose(ntnu):
    options = {"planes": [("x", "y")], "resolution": 15, "ranges": {"x": (-0.25, 0.25)}}
    free = xacta.workspace(ntnu, **options).slices["x", "y"]
    bound = xacta.workspace(xacta.Distributor(ntnu, constraints=[LeftHalf()]), **options).slices["x", "y"]
    assert bound.inside.any()
    assert free.inside[:, bound.across > -0.04].any()
    assert not bound.inside[:, bound.across > -0.04].any()  # the lower limits alone add up to 40 N


def test_exact_rates_follow_the_sources(circle):
    times = 0.7 + np.array([-1e-5, 0, 1e-5])
    constraint = type("Tilted", (LeftHalf,), {"margin": lambda self, t, W: 150 + 200 * self.pose[0] - ca.sum1(t)})
    found = xacta.Distributor(circle.robot, constraints=[constraint()]).run(circle.trajectory.at(times))
    np.testing.assert_allclose(found.tension_rate[1], (found.tension[2] - found.tension[0]) / 2e-5, atol=1e-2)


def test_a_source_that_nobody_feeds_draws_one_warning(ntnu, circle):
    solver = xacta.Solver(ntnu.problem([Sag()]))
    solver.solve(circle.W[0], circle.w[0], {"length": circle.cable_length[0]})
    with pytest.warns(xacta.XactaWarning, match="sag_length follows the cable_length.*Distributor") as caught:
        [solver.solve_many(circle.W[:3], circle.w[:3]), solver.solve(circle.W[0], circle.w[0])]
    assert [each.filename for each in caught] == [__file__]
    fed = xacta.Solver(ntnu.problem([Sag()]))
    fed.set(length=0.1)
    assert fed.solve(circle.W[0], circle.w[0]).ok


def test_a_source_with_no_value_at_all_is_never_ok(ntnu, circle):
    solver = xacta.Solver(ntnu.problem([xacta.PowerLimit(max_power=20)]))
    with pytest.warns(xacta.XactaWarning, match="has no value"):
        assert solver.solve(circle.W[0], circle.w[0]).status == Status.BAD_INPUT
    with pytest.raises(xacta.XactaError, match="power_limit_speed has no value"):
        solver.export("nowhere")


def test_a_parameter_that_is_set_stops_following_the_motion(ntnu, circle, run):
    distributor = xacta.Distributor(ntnu, constraints=[xacta.PowerLimit(max_power=900, smoothing=1e-9)])
    distributor.set(speed=-2)
    for found in (distributor.run(circle.trajectory), distributor.step(circle.q[9], circle.qd[9], circle.qdd[9])):
        np.testing.assert_allclose(found.margins["power_limit"], 900 - 2 * found.tension.sum(axis=-1))
    settings = ["--set", "max_power=900", "--set", "smoothing=1e-9", "--set", "speed=-2", "--out", "t.csv"]
    assert run("solve", "ntnu", "circle-outside", "--constraint", "power-limit", *settings)[0] == 0
    table = np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=[*range(1, 9), 11])
    np.testing.assert_allclose(table[:, 8], 900 - 2 * table[:, :8].sum(axis=1))


class Needs(xacta.Constraint):
    """Margins that a cable with no tension breaks, or makes NaN: a plain one, a curved one and a cone."""

    cables: tuple = (0, 1)

    def margin(self, tension, W):
        return self._of(tension, ca.sqrt(tension[self.cables[0]] + 100), ca.vertcat)

    def twin(self, tension, W):
        return self._of(tension, cp.sqrt(tension[self.cables[0]] + 100), lambda *parts: list(parts))

    def _of(self, tension, root, stack):
        first, second = (tension[cable] for cable in self.cables)
        return [first - 6, root - 10.3, xacta.Cone(first + second - 3, stack(first - second, 4))]


@pytest.mark.slow_except("EAC()-*")
@pytest.mark.parametrize("backend", ["newton", "ipopt", "clarabel"])
@pytest.mark.parametrize("method", [xacta.EAC(), xacta.NTNU()], ids=repr)
def test_margins_of_lost_cables_are_dropped(ntnu, circle, method, backend):
    kept, W, w = np.arange(8) > 1, circle.W[::300], circle.w[::300]
    found = xacta.Solver(ntnu.problem([Needs()]), method, backend).solve_many(W, w, {"active": kept})
    smaller = xacta.Solver(xacta.Problem(6, 5, 40, cables=6), method).solve_many(W[:, :, kept], w)
    assert found.ok.all()
    np.testing.assert_allclose(found.tension[:, kept], smaller.tension, atol=3e-4, rtol=0)
    assert (np.array(list(found.margins.values())) == np.inf).all()


def test_a_margin_stays_while_one_of_its_cables_works_or_it_has_none(ntnu, circle):
    solver = xacta.Solver(ntnu.problem([Needs(), type("Never", (Total,), {"margin": lambda s, t, W: s.most})()]))
    solver.set(active=np.arange(8) != 0)
    assert solver.solve(circle.W[0], circle.w[0]).conflicts == ("needs_3",)
    solver.set(active=0, most=-1)
    assert solver.solve(circle.W[0], circle.w[0]).conflicts == ("never",)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["newton", "ipopt", "clarabel"])
def test_a_margin_in_another_unit_with_its_own_delta_is_the_same_constraint(ntnu, circle, backend):
    def solve(constraint, backend):
        solver = xacta.Solver(ntnu.problem([constraint]), xacta.EAC(delta=0.25, force_scale=2), backend)
        return solver.solve_many(circle.W[::140], circle.w[::140])

    plain, scaled = solve(Total(unit=0.01), "newton"), solve(Total(unit=10, delta=500), backend)
    np.testing.assert_allclose(scaled.tension, plain.tension, atol=3e-4, rtol=0)
    np.testing.assert_allclose(scaled.margins["total"], 1000 * plain.margins["total"], atol=0.01)
    assert np.abs(solve(Total(unit=10), backend).tension - plain.tension).max() > 0.01


def test_a_users_own_names_keep_their_meaning(ntnu, circle):
    class Own(xacta.Constraint):
        delta: float = -3.0
        max_error: float = 90.0
        max_step: float = 0.0
        fallback: float = 1.0

        def margin(self, tension, W):
            return self.max_error + self.max_step + self.delta - self.fallback * ca.sum1(tension)

    solver = xacta.Solver(ntnu.problem([Own()]), xacta.NTNU())
    solver.set(max_error=100, max_step=10, delta=-5)
    result = solver.solve(circle.W[170], circle.w[170])
    assert result.margins["own"] == pytest.approx(105 - result.tension.sum())
    assert result.ok


def test_restoring_saved_parameters_holds_no_source_still():
    trajectory = xacta.load_trajectory("cogiro", rate=1)
    distributor = xacta.Distributor(xacta.load_robot("cogiro"), constraints=[Sag()])
    expected = distributor.run(trajectory).tension
    distributor.set(**distributor.parameters)
    np.testing.assert_array_equal(distributor.run(trajectory).tension, expected)
    distributor.set(length=1)
    assert np.abs(distributor.run(trajectory).tension - expected).max() > 10
    distributor.set(length=None)
    np.testing.assert_array_equal(distributor.run(trajectory).tension, expected)

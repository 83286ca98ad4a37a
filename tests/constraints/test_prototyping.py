"""A formula that is at fault is named, and a problem needs no robot to be tuned."""

import pickle
import warnings

import casadi as ca
import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import xacta
from tests.examples import SQUARE
from xacta import Status, XactaWarning
from xacta.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
SWING = xacta.Trajectory.from_function(lambda t: [0.8 * np.sin(t), 0.97 * np.cos(t)], 6, 10)
FINGER = np.array([[0.010, -0.008, 0.009, -0.009], [0.007, -0.004, -0.005, 0.002], [0.004, -0.004, 0, 0]])


def constraint(margin, **parameters):
    return type(
        "Mine",
        (xacta.Constraint,),
        {"margin": margin, "__annotations__": dict.fromkeys(parameters, float), **parameters},
    )()


class Root(xacta.Constraint):
    def margin(self, tension, W):
        return ca.sqrt(tension) - 1.5


def test_a_margin_with_no_value_beyond_the_limits():
    with pytest.warns(XactaWarning, match=r"'root_1' has no value at tensions beyond.* 3 more.* Write it") as caught:
        distributor = xacta.Distributor(SQUARE, constraints=[Root()])
    assert len(caught) == 1
    steps = (distributor.step([0, 0.5], [0, 0], [0, 0], [force, 0]) for force in range(100))
    step = next(each for each in steps if each.status == Status.NUMERICAL_ERROR)
    assert "has no value at tensions beyond the limits" in pickle.loads(pickle.dumps(step)).cause
    assert "cause=\"the margin 'root_" in repr(step)
    xacta.Distributor(SQUARE, xacta.NTNU(), [Root()], backend="ipopt")  # it stays within the limits, so no warning


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
def test_a_formula_with_no_value_at_some_poses(backend):
    roof = constraint(
        lambda self, tension, W: {"fine": 150 - ca.sum1(tension), "roof": 60 + ca.sqrt(self.pose[1]) - tension[0]},
        pose=xacta.parameter(source="pose"),
    )
    run = xacta.Distributor(SQUARE, constraints=[roof], backend=backend).run(SWING)
    np.testing.assert_array_equal(run.ok, run.q[:, 1] >= 0)
    assert {each.cause for each in run[::10]} == {
        "",
        "the margin 'mine_roof' or its slope is NaN or infinite at every tension tried",
    }
    assert "first at 1.6 s: the margin 'mine_roof'" in str(run)


def test_a_priority_with_no_value_is_named():
    class Rooted(xacta.Priority):
        def weights(self, W, w):
            return [1, ca.sqrt(w[1])]

    solver = xacta.Solver(SQUARE.problem(), priority=Rooted())
    up, down = solver.solve_many([SQUARE.wrench_matrix([0, 0])] * 2, [[0, 500], [0, -500]])
    assert (up.cause, down.cause) == ("", "Rooted.weights is NaN or infinite for this W and w")


def table(start, stop):
    grid = np.linspace(start, stop, 8)
    return ca.interpolant("loss", "bspline", [grid], grid**2 / 20)


def test_a_table_that_ends_within_the_limits():
    def loss(of):
        return constraint(lambda self, tension, W: 300 - sum(of(tension[i]) for i in range(4)))

    with pytest.warns(XactaWarning, match="'mine' reads the table 'loss' at 50, but it covers only 0 to 28,"):
        xacta.Solver(SQUARE.problem().replace(constraints=[loss(table(0, 28))]), backend="ipopt")
    xacta.Solver(SQUARE.problem().replace(constraints=[loss(table(1, 50))]), backend="ipopt")


def test_a_table_that_the_motion_leaves():
    rating, move = table(-0.5, 0.5), xacta.Trajectory.from_function(lambda t: [t, 0], 0.8, 5)
    mine = constraint(
        lambda self, tension, W: 40 - rating(self.pose[0]) - tension[0], pose=xacta.parameter(source="pose")
    )
    distributor = xacta.Distributor(SQUARE, constraints=[mine], backend="ipopt")
    distributor.run(xacta.Trajectory.from_function(lambda t: [t, 0], 0.4, 5))
    with pytest.warns(XactaWarning, match=r"reads the table 'loss' at 0.8, but it covers only -0.5 to 0.5"):
        distributor.run(move)


def test_outside_the_workspace_is_no_proof_under_a_margin_that_is_not_concave():
    with warnings.catch_warnings(action="ignore"):
        band = constraint(lambda self, tension, W: ((tension[0] - 20) ** 2 - 9) / 6)
        summary = str(xacta.Distributor(SQUARE, constraints=[band]).run(SWING))
    assert "That is no proof, since the margin 'mine' is not concave" in summary
    assert "no proof" not in str(xacta.Distributor(SQUARE).run(SWING))


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        (lambda self, tension, W: tension[0] == tension[1], "equalities are not supported"),
        (lambda self, tension, W: {"a b": tension[0]}, "a margin's name must be"),
        (lambda self, tension, W: 9 - sum(tension), "write casadi.sum1"),
        (lambda self, tension, W: 9 - max(tension[0], tension[1]), "casadi.fmax"),
        (lambda self, tension, W: {}, "a margin's name must be"),
    ],
)
def test_refusals(margin, message):
    with pytest.raises(InputError, match=message):
        xacta.Distributor(SQUARE, constraints=[constraint(margin)])


def test_named_margins_and_an_objective_of_W_have_twins():
    class Pairs(xacta.Constraint):
        def margin(self, tension, W):
            return {"low": 25 - tension[:2], "all": 90 - ca.sum1(tension)}

        def twin(self, tension, W):
            return {"low": 25 - tension[:2], "all": 90 - cp.sum(tension)}

    class Stiff(xacta.EAC):
        def objective(self, tension, lower, upper, W):
            return -0.2 * W[1, :] ** 2 @ tension

        def twin(self, tension, error, lower, upper, W):
            return -0.2 * W[1] ** 2 @ tension

    stiff, plain = (xacta.Distributor(SQUARE, method, [Pairs()]) for method in (Stiff(), xacta.EAC()))
    run = stiff.run(SWING)
    assert list(run.margins) == ["pairs_low_1", "pairs_low_2", "pairs_all"]
    assert run.tension.mean() > plain.run(SWING).tension.mean() + 1
    assert xacta.check(stiff, SWING, every=15).passed


@pytest.mark.parametrize("unit", [1, 1e3, 1e-3])
@pytest.mark.parametrize("knows_w", [True, False])
def test_a_finger_is_tuned_in_any_unit(unit, knows_w):
    problem, W, w = xacta.Problem(3, 0.5, 60, cables=4), unit * FINGER, unit * np.array([0.6, 0.42, 0.24])
    solver = xacta.Solver(problem, xacta.EAC.tuned_for(problem, W=W, w=w if knows_w else None))
    least = unit * np.linalg.norm(lsq_linear(FINGER, w / unit, (0.5, 60), "bvls").fun)
    assert least <= solver.solve(W, w).error_norm <= 1.2 * least
    assert solver.solve(W, W @ np.full(4, 20)).status == Status.EXACT


def test_samples_of_a_robot_give_its_numbers(run, tmp_path):
    robot = xacta.load_robot("ntnu")
    path = robot.along(xacta.load_trajectory("circle-outside", rate=50))
    W = np.concatenate([path.W, np.nan * path.W[:1]])
    tuned, expected = xacta.EAC.tuned_for(robot.problem(), W=W, w=[*path.w, path.w[0]]), xacta.EAC.tuned_for(robot)
    for name in ("force_scale", "gamma", "eta", "singular_band"):
        assert getattr(tuned, name) == pytest.approx(getattr(expected, name), rel=0.1)
    np.savez(tmp_path / "samples.npz", W=path.W, w=path.w, lower=robot.lower, upper=robot.upper)
    for command in ("solve", "compare"):
        code, printed = run(command, tmp_path / "samples.npz", "--auto-tune", "--method", "eac")
        assert code == 0
        assert "Tuned for these samples: --set delta=0.2" in printed


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ({}, "with W="),
        ({"W": FINGER.T}, "W must"),
        ({"W": 0 * FINGER}, "no sample has"),
        ({"W": FINGER, "w": [1, 2]}, "w must"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(InputError, match=message):
        xacta.EAC.tuned_for(xacta.Problem(3, 0.5, 60, cables=4), **samples)


def test_one_matrix_serves_a_whole_run():
    solver, tensions = xacta.Solver(xacta.Problem(3, 0.5, 60, cables=4)), np.linspace([20] * 4, [21, 20, 22, 20], 5)
    run = solver.run(FINGER, tensions @ FINGER.T)
    np.testing.assert_allclose(run.tension @ FINGER.T, tensions @ FINGER.T, atol=1e-12)


def test_a_support_takes_its_dimension_from_the_robot():
    robot, rest = xacta.load_robot("haptic"), np.zeros(3)
    support = xacta.SupportLoad(structures=[[0, 1]], max_load=9)
    result = xacta.Distributor(robot, constraints=[support], backend="ipopt").step(rest, rest, rest)
    load = np.linalg.norm(robot.wrench_matrix(rest)[:, :2] @ result.tension[:2])
    assert result.margins["support_load"] == pytest.approx(9 - load, abs=1e-6)


def test_a_missing_annotation_and_a_wrong_twin_are_named():
    class Roof(xacta.Constraint):
        most = 40.0

        def margin(self, tension, W):
            return self.most - tension[2] - tension[3]

        def twin(self, tension, W):
            return self.most + 10 - tension[2] - tension[3]

    with pytest.raises(InputError, match="write `most: float = "):
        Roof(most=30)
    report = xacta.check(
        xacta.Distributor(SQUARE, constraints=[Roof()], backend="ipopt"),
        SWING,
        every=20,
        backends=["ipopt", "clarabel"],
    )
    assert not report.passed
    assert "compare the formulas of Roof with their twins" in str(report)


def test_limits_in_kilonewtons_are_suspected():
    summary = str(xacta.Distributor(SQUARE.replace(lower=0.001, upper=0.05)).run(SWING))
    assert "Check gravity, and the units" in summary

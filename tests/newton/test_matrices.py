"""Matrix inequalities in every barrier method and on every back end, against LAPACK and a plain semidefinite model."""

import casadi as ca
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from validation import convergence, random_problems
from xacta.backends.newton import backend
from xacta.codegen.compiler import CompilerError
from xacta.crosscheck.residuals import Residuals
from xacta.errors import InputError, UnsupportedError
from xacta.symbolic import spectrum
from xacta.symbolic.declaration import Declaration

W, LOWER, UPPER = np.array([[1.0, -1.0, 0.5]]), 1.0, 30.0
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


class Turned(xacta.Constraint):
    """Its eigenvalues are those of `Plain`, and the first two always coincide."""

    most: float = 20.0

    def eigenvalues(self, tension):
        return [self.most - tension[0] - tension[1]] * 2 + [self.most - 2 * tension[2]]

    def margin(self, tension, W):
        terms = (value * np.outer(axis, axis) for value, axis in zip(self.eigenvalues(tension), TURN, strict=True))
        return xacta.PositiveDefinite(sum(terms))

    twin = margin


class Plain(Turned):
    def margin(self, tension, W):
        return self.eigenvalues(tension)


class Quartic(xacta.BarrierMethod):
    def objective(self, tension, lower, upper):
        return 1e-3 * ca.sum1(tension**4)

    def twin(self, tension, error, lower, upper):
        return 1e-3 * cp.sum(tension**4)


@pytest.fixture
def interpreted(monkeypatch):
    """Solvers that are built in this test are not compiled, and not kept."""

    def no_compiler(*_, **__):
        raise CompilerError("no compiler")

    monkeypatch.setattr(backend, "load_program", no_compiler)
    monkeypatch.setattr(backend.Kernel, "_warned", True)
    monkeypatch.setattr(backend.Kernel, "_recent", type(backend.Kernel._recent)())


def solver(constraint, method, on="newton"):
    return xacta.Solver(xacta.Problem(1, LOWER, UPPER, [constraint], cables=3), method, on)


ENTRIES = ca.SX.sym("entries", 21)
EIGEN = ca.Function("eigen", [ENTRIES], [*spectrum.eigen(ENTRIES)])


@given(st.lists(st.sampled_from([-3.0, 0.0, 1.0, 1 + 1e-9, 1e6]), min_size=6, max_size=6), st.integers(0, 99))
def test_jacobi_finds_eigenvalues_that_coincide(values, seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(6, 6)))[0]
    matrix = turn * values @ turn.T
    found, frame = (each.full() for each in EIGEN([matrix[place] for place in spectrum.places(6)]))
    assert np.sort(found.ravel()) == pytest.approx(np.sort(values), abs=1e-14 * np.abs(values).max(), rel=0)
    assert np.abs(frame * found.T @ frame.T - matrix).max() <= 1e-14 * np.abs(values).max()


@pytest.mark.slow_except("EAC", "Quartic")
@pytest.mark.parametrize(
    "method", [xacta.AC(), xacta.RAC(), xacta.EAC(), xacta.NTNU(), Quartic()], ids=lambda each: type(each).__name__
)
def test_a_matrix_acts_as_its_eigenvalues(interpreted, method):
    wrenches = np.array([[3.0], [22.3], [26.0]])  # inside, within δ of the boundary, and outside
    samples = np.tile(W, (3, 1, 1)), wrenches
    expected = solver(Plain(delta=0.5), method, "ipopt").solve_many(*samples)
    for on in ("newton", "ipopt", "clarabel"):
        found = solver(Turned(delta=0.5), method, on).solve_many(*samples)
        assert (found.status == expected.status).all()
        answered = found.status < xacta.Status.INFEASIBLE
        assert np.abs(found.tension - expected.tension)[answered].max() < 1e-5
        assert found.mu == pytest.approx(expected.mu, abs=1e-6)
        least = np.min(list(expected.margins.values()), axis=0)
        assert found.margins["turned"][answered] == pytest.approx(least[answered], abs=1e-5)


def test_derivatives_where_eigenvalues_coincide(interpreted):
    matrix, plain = (solver(kind(), xacta.EAC(eta=1e-3)) for kind in (Turned, Plain))
    for w, is_switched in ((3.0, False), (22.45, True)):
        found, expected = matrix.sensitivity(W, [w]), plain.sensitivity(W, [w])
        assert (0 < found.result.mu < 0.5) == is_switched
        assert pytest.approx(expected.W, abs=1e-6) == found.W
        assert found.parameters["turned_most"] == pytest.approx(expected.parameters["plain_most"], abs=1e-6)
    with pytest.raises(UnsupportedError, match="turned is a matrix inequality"):
        matrix.casadi_function()


def test_conflicts_name_the_matrix(interpreted):
    for on in ("newton", "ipopt", "clarabel"):
        result = solver(Turned(most=1.9), xacta.NTNU(), on).solve(W, [0])
        assert (result.status, result.conflicts) == (xacta.Status.INFEASIBLE, ("turned",))


def test_a_matrix_is_dropped_with_its_cables(interpreted):
    class Pair(xacta.Constraint):
        def margin(self, tension, W):
            return xacta.PositiveDefinite([[tension[0] - 5, 1], [1, tension[1] - 5]])

        twin = margin

    for on in ("newton", "ipopt", "clarabel"):
        pair = solver(Pair(), xacta.AC(), on)
        assert pair.solve(W, [4], {"active": [0, 1, 1]}).status == xacta.Status.INFEASIBLE
        result = pair.solve(W, [4], {"active": [0, 0, 1]})
        assert (result.ok, result.margins["pair"]) == (True, np.inf)
        assert result.tension == pytest.approx([0, 0, 8])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (lambda t: [[t[0], t[1]], [t[2], t[0]]], r"must be symmetric, but \[0, 1\] differs from \[1, 0\]"),
        (lambda t: [[t[0] + 1e30, 1], [2, t[0]]], "must be symmetric"),
        (lambda t: [[t[0] ** 2, 0], [0, t[1]]], "must be affine"),
        (lambda t: t[0] * np.eye(7), "at most 6 × 6, got 7 × 7"),
        (lambda t: t, "must be square"),
        (lambda t: "stiff", "must be a CasADi SX matrix"),
    ],
)
def test_a_bad_matrix_is_refused_by_name(matrix, message):
    class Odd(xacta.Constraint):
        def margin(self, tension, W):
            return xacta.PositiveDefinite(matrix(tension))

    with pytest.raises(InputError, match=f"odd: .*{message}"):
        solver(Odd(), xacta.EAC())


def test_a_table_of_margins_has_the_same_names_on_clarabel():
    class Table(xacta.Constraint):
        def margin(self, tension, W):
            return np.array([[100.0, 200.0], [300.0, 400.0]]) - tension[0]

        twin = margin

    for on in ("ipopt", "clarabel"):
        result = solver(Table(), xacta.AC(), on).solve(W, [3])
        assert result.margins["table_2"] == pytest.approx(300 - result.tension[0])


@pytest.mark.parametrize("on", ["newton", "ipopt", "clarabel"])
@pytest.mark.filterwarnings("ignore:.*nobody feeds it")
def test_a_huge_limit_is_as_none(interpreted, on):
    constraints = [xacta.PowerLimit(max_power=1, speed=-0.3, loss=0.01), Turned()]
    limited = xacta.Solver(xacta.Problem(1, LOWER, UPPER, constraints, cables=3), xacta.AC(), on)
    expected = xacta.Solver(xacta.Problem(1, LOWER, UPPER, cables=3), xacta.AC(), "ipopt").solve(W, [3]).tension
    for huge in (1e12, 1e16, 1e30, 1e100):
        assert limited.solve(W, [3], {"max_power": huge, "most": huge}).tension == pytest.approx(expected, abs=1e-6)


def test_six_rows_on_cogiro(interpreted):
    robot, pose, rest = xacta.load_robot("cogiro"), [2, -1, 2, 0, 0, 0.1], [0] * 6
    stiff = [xacta.MinStiffness(stiffness=140)]
    newton, clarabel = (xacta.Distributor(robot, xacta.NTNU(), stiff, backend=on) for on in ("newton", "clarabel"))
    found, expected = newton.step(pose, rest, rest), clarabel.step(pose, rest, rest)
    assert found.ok
    assert expected.ok
    assert found.tension == pytest.approx(expected.tension, abs=1e-5 * 4900)
    assert 140 < np.linalg.eigvalsh(robot.stiffness_matrix(pose, found.tension))[0] < 141


@pytest.fixture(scope="module", params=[(3, 5, 3, 600), (6, 8, 6, 300)], ids=["three rows", "six rows"])
def batch(request):
    return random_problems.matrix(1, *request.param)


def test_random_problems_converge(batch):
    assert convergence.Survey.of([batch], xacta.EAC()).passed


def test_the_survey_allows_no_more_to_a_solver_that_is_far_off(batch, monkeypatch):
    solve_many = xacta.Solver.solve_many

    def far_off(solver, W, w, parameters, warm_start):
        return solve_many(solver, W, w + (not warm_start) * 1e12, parameters)

    monkeypatch.setattr(xacta.Solver, "solve_many", far_off)
    inside = np.flatnonzero(batch.kind == "inside")[:5]
    parameters = {name: value[inside] for name, value in batch.parameters.items()}
    few = random_problems.Batch(batch.problem, batch.W[inside], batch.w[inside], parameters, batch.kind[inside])
    survey = convergence.Survey.of([few], xacta.EAC())
    assert survey.allowed == pytest.approx(convergence.MATRIX_AGREEMENT, rel=1e-2)
    assert (survey.difference > survey.allowed).all()


def test_random_problems_against_a_semidefinite_model(batch):
    results = xacta.Solver(batch.problem, xacta.EAC()).solve_many(batch.W, batch.w, batch.parameters)
    declaration = Declaration(batch.problem, xacta.EAC())
    residuals, clarabel = Residuals(declaration), xacta.Solver(batch.problem, xacta.EAC(), "clarabel")
    for kind in ("inside", "boundary", "outside"):
        k = int(np.argmax((batch.kind == kind) & (results.mu == 0 if kind == "inside" else True)))
        given = {declaration.full_name(name): value[k] for name, value in batch.parameters.items()}
        span, tension = given["upper"] - given["lower"], results.tension[k]
        assert np.abs((clarabel.solve(batch.W[k], batch.w[k], given).tension - tension) / span).max() < 1e-5
        found = residuals.of([tension, tension + 1e-5 * span], batch.W[k], batch.w[k], declaration.values | given)
        assert found == pytest.approx([0, 1e-5 * span.max()], abs=1e-7 * span.max())

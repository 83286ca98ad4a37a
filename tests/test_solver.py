"""The `Solver` interface: parameters, batches, cable failure, and mistakes in a call."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.examples import COMPILED
from tests.tools import LONGEST
from validation import random_problems
from xacta import Status
from xacta.backends.newton import backend as newton


def test_import_is_light():
    code = "import sys, xacta.cli; print([m for m in ('cvxpy', 'matplotlib', 'scipy') if m in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=LONGEST).stdout
        == "[]\n"
    )


def test_changing_numbers_compiles_nothing(ntnu, circle, monkeypatch):
    solver = xacta.Solver(ntnu.problem())
    monkeypatch.setattr(newton, "load_program", lambda _: pytest.fail("compiled again"))
    tuning = {"gamma": 7.0, "delta": 0.5, "eta": 1e-2, "force_scale": 2, "wrench_weights": [1, 1, 1, 9, 9, 9]}
    other = xacta.Solver(xacta.Problem(6, 6, 33, cables=8), xacta.EAC(**tuning))
    before = solver.solve(circle.W[170], circle.w[170])
    solver.set(lower=6, upper=33, **tuning)
    after = solver.solve(circle.W[170], circle.w[170])
    np.testing.assert_allclose(after.tension, other.solve(circle.W[170], circle.w[170]).tension, atol=1e-8)
    assert np.abs(after.tension - before.tension).max() > 0.5


def test_force_scale_is_a_change_of_unit(ntnu, circle):
    small = xacta.Solver(ntnu.problem()).solve_many(circle.W, circle.w)
    large = xacta.Solver(xacta.Problem(6, 5e3, 40e3, cables=8), xacta.EAC(force_scale=1e3))
    scaled = large.solve_many(circle.W, 1e3 * circle.w)
    np.testing.assert_allclose(scaled.tension / 1e3, small.tension, atol=1e-7)
    np.testing.assert_allclose(scaled.mu, small.mu, atol=1e-9)


def test_parameters_of_one_call_do_not_stay(ntnu, circle):
    solver = xacta.Solver(ntnu.problem())
    upper = np.linspace(20, 30, 5)
    many = solver.solve_many(circle.W[:5], circle.w[:5], {"upper": upper[:, None], "gamma": 3})
    for k, result in enumerate(many):
        one = solver.solve(circle.W[k], circle.w[k], {"upper": upper[k], "gamma": 3})
        np.testing.assert_allclose(one.tension, result.tension, atol=1e-8)
        assert result.tension.max() < upper[k]
    assert (solver.parameters["gamma"], solver.parameters["upper"].min()) == (500, 40)


def test_parameters_cannot_be_changed_by_mistake(ntnu):
    solver = xacta.Solver(ntnu.problem())
    with pytest.raises(TypeError):
        solver.parameters["upper"] = 30
    with pytest.raises(ValueError, match="read-only"):
        solver.parameters["upper"][:] = 30


def test_a_result_is_true_only_if_it_is_ok(ntnu, circle):
    solver = xacta.Solver(ntnu.problem(), xacta.AC())
    assert solver.solve(circle.W[700], circle.w[700][:, None])
    assert not solver.solve(circle.W[170], circle.w[170])


def test_results_keep_their_values_and_have_the_same_fields(ntnu, circle):
    solver = xacta.Solver(ntnu.problem())
    singles = [solver.solve(W.tolist(), w.tolist()) for W, w in zip(circle.W[:200], circle.w[:200], strict=True)]
    solver.reset()
    many = solver.solve_many(np.asfortranarray(circle.W[:200]), circle.w[:200])
    for field in ("tension", "wrench_error", "status", "ok", "iterations", "mu", "error_norm"):
        np.testing.assert_array_equal(getattr(many, field), [getattr(each, field) for each in singles])
    assert solver.solve_many(circle.W[:0], circle.w[:0]).tension.shape == (0, 8)
    assert solver.time_many(circle.W[:7], circle.w[:7], runs=2).shape == (2, 7)


@pytest.mark.slow_except("EAC()", "Laval()")
@pytest.mark.parametrize("method", [xacta.EAC(), xacta.NTNU(p=3), xacta.Laval(), xacta.NearestCorner()], ids=repr)
def test_lanes_and_threads_give_the_answers_of_a_loop(method):
    batch = random_problems.unconstrained(3, 2, 3, newton.LANES_FROM + 3)
    batch.w[5, 0] = np.nan
    solver = xacta.Solver(batch.problem, method)
    loop = solver.solve_many(batch.W, batch.w, batch.parameters, warm_start=True)
    fine = np.arange(len(loop)) != 5
    clear = fine & ((batch.kind != "boundary") | method.honours_constraints)  # heuristics jump at the boundary
    for threads in (1, 2):
        lanes = solver.solve_many(batch.W, batch.w, batch.parameters, threads=threads)
        assert solver._engine.backend.kernel.lanes is not None
        np.testing.assert_array_equal(lanes.ok, fine)
        assert (np.abs(lanes.tension - loop.tension) / batch.parameters["upper"])[clear].max() < 1e-7


def test_solvers_pickle_with_their_parameters(circle):
    solver = xacta.Solver(xacta.load_robot("ntnu-mobile").problem(), xacta.EAC(gamma=9), max_iterations=77)
    solver.set(friction=0.4)
    copy = pickle.loads(pickle.dumps(solver))
    assert copy.max_iterations == 77
    np.testing.assert_array_equal(
        copy.solve(circle.W[0], circle.w[0]).tension, solver.solve(circle.W[0], circle.w[0]).tension
    )


@pytest.mark.slow_except("EAC()", "Laval()", "ClosedForm()")
@pytest.mark.parametrize("method", COMPILED, ids=repr)
def test_a_lost_cable_leaves_the_answer_of_the_smaller_robot(ntnu, circle, method):
    W, w, kept = circle.W[::25], circle.w[::25], np.arange(8) != 2
    w = np.where(np.arange(len(w))[:, None] % 2, w, W @ (kept * np.linspace(12, 35, 8)))  # half are reachable
    lost = xacta.Solver(ntnu.problem(), method).solve_many(W, w, {"active": kept})
    smaller = xacta.Solver(xacta.Problem(6, 5, 40, cables=7), method).solve_many(W[:, :, kept], w)
    np.testing.assert_array_equal(lost.status, smaller.status)
    assert not lost.tension[:, 2].any()
    answered = lost.status <= Status.OUT_OF_LIMITS
    assert answered.any()
    np.testing.assert_allclose(lost.tension[answered][:, kept], smaller.tension[answered], atol=1e-7)


@pytest.mark.parametrize("cables", [[0, 3, 5], []])
def test_fewer_cables_than_degrees_of_freedom(ntnu, circle, cables):
    solver = xacta.Solver(ntnu.problem())
    solver.solve(circle.W[699], circle.w[699])
    solver.set(active=np.isin(np.arange(8), cables))
    result, expected = solver.solve(circle.W[700], circle.w[700]), np.zeros(8)
    if cables:
        smaller = xacta.Solver(xacta.Problem(6, 5, 40, cables=3), backend="clarabel")
        expected[cables] = smaller.solve(circle.W[700][:, cables], circle.w[700]).tension
    assert (result.status, result.mu) == (Status.APPROXIMATE, 1)
    np.testing.assert_allclose(result.tension, expected, atol=1e-5)


@given(order=st.permutations(range(8)), sample=st.integers(0, 1400))
def test_the_order_of_the_cables_does_not_matter(ntnu, circle, order, sample):
    solver, W, w = xacta.Solver(ntnu.problem()), circle.W[sample], circle.w[sample]
    np.testing.assert_allclose(solver.solve(W[:, order], w).tension, solver.solve(W, w).tension[order], atol=1e-7)


PROBLEM, ONES = xacta.Problem(2, 1, 9, cables=3), np.ones((2, 3))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: xacta.Problem(2, [1, 9, 1], 9), r"lower\[1\] = 9, upper\[1\] = 9"),
        (lambda: xacta.Problem(2, [-1, 1], 9), "must not be negative"),
        (lambda: xacta.Problem(2, [1, 1], [9, 9, 9]), r"upper needs one number, or 2"),
        (lambda: xacta.Problem(2, [1, 1], np.inf), "upper must be finite, got inf"),
        (lambda: xacta.Problem(0, [1, 1], 9), "dof must be a whole number"),
        (lambda: xacta.Problem(2, 1, 9), "cables=8"),
        (lambda: xacta.EAC(gama=1), "Did you mean 'gamma'"),
        (lambda: xacta.EAC(gamma=-1), "gamma must be above 0, got -1"),
        (lambda: xacta.EAC(gamma="big"), "gamma must hold real numbers"),
        (lambda: xacta.EAC(k2=5), "k2 must be one of 1, 2, 3, 4, got 5"),
        (lambda: xacta.EAC(500), "keyword arguments only"),
        (lambda: xacta.NTNU(p=1), "p must be above 1"),
        (lambda: xacta.Solver(PROBLEM, xacta.EAC(gamma=[1, 2])), "gamma must be one number"),
        (lambda: xacta.Solver(PROBLEM, xacta.EAC(wrench_weights=[1, 2, 3])), r"or 2 \(one per dof\)"),
        (lambda: xacta.Solver(PROBLEM, xacta.EAC), "must be an instance"),
        (lambda: xacta.Solver(PROBLEM, backend="ipop"), "Did you mean 'ipopt'"),
        (lambda: xacta.Solver(PROBLEM, xacta.Puncture(), "ipopt"), "runs on newton"),
        (lambda: xacta.Solver(xacta.Problem(6, 1, 9, cables=65)), "stops at 64 cables"),
        (lambda: xacta.Solver(PROBLEM).solve(ONES.T, [1, 1]), r"W must have shape \(2, 3\), got \(3, 2\)"),
        (lambda: xacta.Solver(PROBLEM).solve(ONES, np.ones(1)), r"w must have shape \(2,\)"),
        (lambda: xacta.Solver(PROBLEM).solve(ONES * 1j, np.ones(2)), "real numbers"),
        (lambda: xacta.Solver(PROBLEM).solve_many([ONES], np.ones((2, 2))), r"w must have shape \(1, 2\)"),
        (lambda: xacta.Solver(PROBLEM).set(upper=0.5), "lower must be below upper"),
        (lambda: xacta.Solver(PROBLEM).set(gamma=np.nan), "gamma must be finite"),
        (
            lambda: xacta.Solver(PROBLEM).solve_many([ONES] * 4, np.ones((4, 2)), {"upper": [9] * 4}),
            r"\(4, 1\), got \(4,\)",
        ),
        (lambda: setattr(xacta.Solver(PROBLEM), "upper", 5), "solver.set"),
        (lambda: xacta.Solver(PROBLEM).set(k2=3), "fixed when a solver is built"),
        (lambda: xacta.Solver(PROBLEM).set(active=[1, 0.5, 1]), "0 or 1, got 0.5"),
    ],
)
def test_mistakes_name_their_cause(mistake, message):
    with pytest.raises(xacta.XactaError, match=message):
        mistake()

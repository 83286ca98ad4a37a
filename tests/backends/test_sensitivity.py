"""Exact derivatives against finite differences, on both sides of the switch."""

import gc
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest

import xacta
from tests import reference

SAMPLES = {"inside": 700, "in the band": 268, "outside": 170}
METHODS = [xacta.EAC(), xacta.EAC(k2=3, k3=1), xacta.RAC(), xacta.NTNU(), xacta.NTNU(p=3)]


def difference(solve, value, step):
    """Central differences of `solve` by every entry of `value`, with the cable first."""
    value = np.asarray(value, dtype=float)
    steps = step * np.eye(value.size).reshape(-1, *value.shape)
    slopes = [
        (8 * (solve(value + h) - solve(value - h)) - solve(value + 2 * h) + solve(value - 2 * h)) / 12 / step
        for h in steps
    ]
    return np.transpose(slopes).reshape(-1, *value.shape)


def assert_matches_differences(solver, W, w, scale=1.0):
    def tension(W=W, w=w, **parameters):
        solver.reset()
        solver.solve(W, w, parameters)
        return solver.solve(W, w, parameters).tension  # twice, to leave no more than rounding

    found = solver.sensitivity(W, w)
    pairs = {
        "W": (found.W, difference(lambda x: tension(W=x), W, 1e-6)),
        "w": (found.w, difference(lambda x: tension(w=x), w, 1e-5 * scale)),
    }
    for name, value in solver.parameters.items():
        if name not in ("active", "preferred"):
            size = np.abs(value).max()
            slope = difference(lambda x, name=name, size=size: tension(**{name: x * size}), value / size, 1e-6)
            pairs[name] = found.parameters[name] * size, slope
    for name, (exact, estimate) in pairs.items():
        np.testing.assert_allclose(
            exact, estimate, atol=1e-5 * np.abs(estimate).max() + 2e-6 * scale, rtol=0, err_msg=name
        )
    return found


@pytest.mark.slow_except("*-EAC()", "*-RAC()", "*-NTNU()")
@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize("where", SAMPLES)
def test_sensitivities(ntnu, circle, method, where):
    W, w = circle.W[SAMPLES[where]], circle.w[SAMPLES[where]]
    found = assert_matches_differences(xacta.Solver(ntnu.problem(), method), W, w)
    if method is METHODS[0]:
        low, high = {"inside": (0, 0), "in the band": (1e-6, 1e-3), "outside": (1e-2, 0.9)}[where]
        assert low <= found.result.mu <= high
        assert np.allclose(W @ found.w, np.eye(6), atol=1e-10) == (where == "inside")


@pytest.mark.parametrize("sample", [100, 428, 700])
def test_sensitivities_with_friction(circle, sample):
    solver = xacta.Solver(xacta.load_robot("ntnu-mobile").problem())
    assert_matches_differences(solver, circle.W[sample], circle.w[sample])


@pytest.mark.slow
def test_sensitivities_where_mu_saturates_on_a_large_robot():
    case = next(case for case in reference.cases("solved", "EAC") if case.group.startswith("CoGiRo-") and case.mu == 1)
    assert assert_matches_differences(xacta.Solver(case.problem), case.W, case.w, scale=1e3).result.mu == 1


def test_no_answer_has_no_derivative(ntnu, circle):
    found = xacta.Solver(ntnu.problem(), xacta.AC()).sensitivity(circle.W[170], circle.w[170])
    assert found.result.status == xacta.Status.INFEASIBLE
    assert np.isnan(found.w).all()
    with pytest.raises(xacta.XactaError, match="Laval is not differentiable"):
        xacta.Solver(ntnu.problem(), xacta.Laval()).sensitivity(circle.W[0], circle.w[0])


def test_tension_rates_with_a_parameter_that_follows_the_path(ntnu, circle):
    solver = xacta.Solver(ntnu.problem([xacta.PowerLimit(max_power=25, speed=0)]))
    now, later, earlier = (ntnu.along(circle.trajectory.at(circle.t[1:-1:3] + h)) for h in (0, 1e-7, -1e-7))
    ahead, behind = (
        solver.solve_many(each.W, each.w, {"speed": each.cable_speed}).tension for each in (later, earlier)
    )
    rates = solver.tension_rates(
        now.W, now.w, *now.rates(), {"speed": now.cable_speed}, {"speed": now.cable_acceleration}
    )
    assert np.abs(rates).max() > 100
    np.testing.assert_allclose(rates, (ahead - behind) / 2e-7, atol=0.01, rtol=0)


@pytest.mark.slow_except("in the band")
@pytest.mark.parametrize("where", SAMPLES)
def test_casadi_function_has_exact_first_and_second_derivatives(ntnu, circle, where):
    W, w = circle.W[SAMPLES[where]], circle.w[SAMPLES[where]]
    x = ca.MX.sym("x", 7)
    tension = xacta.Solver(ntnu.problem()).casadi_function("gamma")(W, x[:6], 500 * x[6])
    gc.collect()  # the solver and the function are gone, and the expression must still work
    cost = ca.sumsqr(tension)
    function = ca.Function("f", [x], [tension, *ca.hessian(cost, x)])
    solver, point = xacta.Solver(ntnu.problem()), np.append(w, 1)

    def gradient(point):
        found = solver.sensitivity(W, point[:6], {"gamma": 500 * point[6]})
        return 2 * found.result.tension @ np.c_[found.w, 500 * found.parameters["gamma"]]

    value, hessian, slope = (each.full() for each in function(point))
    np.testing.assert_allclose(value.ravel(), solver.solve(W, w).tension, atol=1e-8)
    np.testing.assert_allclose(slope.ravel(), gradient(point), rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(hessian, difference(gradient, point, 1e-5), atol=1e-4 * np.abs(hessian).max(), rtol=0)


def test_casadi_function_is_the_same_in_any_order_and_on_any_thread(ntnu, circle):
    solver = xacta.Solver(ntnu.problem())
    tension, W, w = solver.casadi_function(), circle.W[:1400:4], circle.w[:1400:4]
    serial = tension.map(350)(np.hstack(W), w.T).full().T
    np.testing.assert_allclose(serial, solver.solve_many(W, w).tension, atol=1e-8, rtol=0)
    np.testing.assert_array_equal(tension.map(350)(np.hstack(W[::-1]), w[::-1].T).full().T, serial[::-1])
    with ThreadPoolExecutor(1) as pool:  # meanwhile, the solver that made the function is in use
        found = pool.submit(lambda: [solver.sensitivity(*sample).result.tension for sample in zip(W, w, strict=True)])
        np.testing.assert_array_equal(tension.map(350, "thread", 2)(np.hstack(W), w.T).full().T, serial)
    np.testing.assert_allclose(found.result(), serial, atol=1e-8, rtol=0)


def test_casadi_function_is_not_cut_short_by_a_cap_meant_for_warm_starts(ntnu, circle):
    W, w = circle.W[170], circle.w[170]
    tension = xacta.Solver(ntnu.problem(), max_iterations=3).casadi_function()(W, w).full().ravel()
    np.testing.assert_allclose(tension, xacta.Solver(ntnu.problem()).solve(W, w).tension, atol=1e-8, rtol=0)

"""Tensions and their first two derivatives are continuous across the switch."""

import numpy as np
import pytest

import xacta
from tests.refinement import continuous_derivatives, tensions

STEP = 2e-5


def switches(solver, samples):
    """A window around each of the first two changes between μ = 0 and μ > 0."""
    mu = solver.solve_many(samples.W, samples.w).mu
    times = samples.t[np.flatnonzero(np.diff(mu > 0))][:2]
    assert len(times) == 2
    return [(max(time - 0.04, 0), time + 0.04) for time in times]


def test_eac_is_twice_differentiable_across_the_switch(ntnu, circle):
    solver = xacta.Solver(ntnu.problem(), xacta.EAC(gamma=1e4))
    for window in switches(solver, circle):
        assert continuous_derivatives(tensions(solver, ntnu, circle.trajectory), *window, STEP) == 3


def test_the_same_test_fails_on_a_clipped_solution(ntnu, circle):
    relaxed = tensions(xacta.Solver(ntnu.problem(), xacta.RAC()), ntnu, circle.trajectory)
    for window in switches(xacta.Solver(ntnu.problem()), circle):
        assert continuous_derivatives(relaxed, *window, 10 * STEP) == 3
        assert continuous_derivatives(lambda t: np.clip(relaxed(t), 5, 40), *window, 10 * STEP) == 1


def test_the_order_sets_the_smoothness(ntnu, circle):
    solver = xacta.Solver(ntnu.problem(), xacta.RAC(k2=1))
    window = switches(xacta.Solver(ntnu.problem()), circle)[1]
    assert continuous_derivatives(tensions(solver, ntnu, circle.trajectory), *window, STEP) == 2


@pytest.mark.slow_except("EAC*")
@pytest.mark.parametrize("method", [xacta.EAC(gamma=1e4), xacta.NTNU(b=1e6, epsilon=1e3)], ids=repr)
def test_twice_differentiable_as_friction_becomes_active(circle, method):
    robot = xacta.load_robot("ntnu-mobile")
    solver = xacta.Solver(robot.problem(), method)
    window = switches(xacta.Solver(robot.problem()), circle)[0]
    ends = robot.along(circle.trajectory.at(window))
    slack = solver.solve_many(ends.W, ends.w).margins["no_slip_3"]
    assert slack[0] < 0.05 < 1 < slack[1]
    assert continuous_derivatives(tensions(solver, robot, circle.trajectory), *window, STEP) == 3


@pytest.mark.slow
def test_twice_differentiable_where_only_a_constraint_trips_the_switch(ntnu, circle):
    """The wrench stays far inside the limits' workspace while the support's rating falls through its load."""
    solver = xacta.Solver(ntnu.problem([xacta.SupportLoad(structures=[[0, 1], [2, 3]], max_load=40)]))
    W, w = circle.W[700], circle.w[700]

    def solve(times):
        count = len(times)
        return solver.solve_many(
            np.tile(W, (count, 1, 1)), np.tile(w, (count, 1)), {"max_load": 12 - 4 * times[:, None]}
        )

    ends = solve(np.array([0.0, 1.0]))
    assert ends.ok.all()
    assert ends.mu[0] == 0 < ends.mu[1]
    assert continuous_derivatives(lambda times: solve(times).tension, 0, 1, 1e-4) == 3


def test_unequal_weights_leave_no_jump_at_the_switch(ntnu, circle):
    solver = xacta.Solver(ntnu.problem(), xacta.EAC(lower_weight=np.linspace(0.5, 3, 8), upper_weight=0.2))
    assert continuous_derivatives(tensions(solver, ntnu, circle.trajectory), *switches(solver, circle)[1], STEP) == 3

"""A distributor's derivatives, against differences of its own steps."""

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.examples import SQUARE

STATE = np.array([[0.3, -0.2], [0.8, 0.5], [1.0, -2.0], [3.0, 1.0]])  # q, qd, qdd, external


class Leaning(xacta.Constraint):
    """Its parameters follow the motion, and one is a matrix."""

    speed: float = xacta.parameter(source="cable_speed")
    anchor: float = xacta.parameter(source="anchor")
    most: float = 70.0

    def margin(self, tension, W):
        return self.most - ca.dot(1 + self.speed / 2 + self.anchor[:, 0] / 5, tension)


@pytest.fixture(scope="module")
def distributor():
    return xacta.Distributor(SQUARE, constraints=[Leaning()])


@pytest.fixture(scope="module")
def differences(distributor):
    steps = 1e-4 * np.eye(8).reshape(8, 4, 2)
    return (
        np.transpose([distributor.step(*STATE + h).tension - distributor.step(*STATE - h).tension for h in steps])
        / 2e-4
    )


def test_sensitivity_follows_the_motion_through_every_source(distributor, differences):
    found = distributor.sensitivity(*STATE)
    np.testing.assert_allclose(np.hstack([found.q, found.qd, found.qdd, found.external]), differences, atol=1e-4)
    assert np.abs(found.qd).max() > 0.5  # which only the constraint's speed can cause
    np.testing.assert_allclose(found.external, -found.w)


def test_casadi_function(distributor, differences):
    tension, state = distributor.casadi_function("most"), ca.MX.sym("state", 8)
    answer = tension(*ca.vertsplit(state, 2), 70)
    value, slope = ca.Function("both", [state], [answer, ca.jacobian(answer, state)])(STATE.ravel())
    np.testing.assert_allclose(value.full().ravel(), distributor.step(*STATE).tension, atol=1e-8)
    np.testing.assert_allclose(slope, differences, atol=1e-4)
    with pytest.raises(xacta.XactaError, match="leaning_speed follows the cable_speed"):
        distributor.casadi_function("speed")


def test_tension_rates(distributor):
    move = xacta.Trajectory.from_function(lambda t: [0.3 * np.sin(t), 0.2 * np.cos(2 * t)], 0.05)
    stepped = np.gradient(distributor.run(move).tension, move.t, axis=0)
    np.testing.assert_allclose(distributor.tension_rates(move)[1:-1], stepped[1:-1], atol=1e-3)

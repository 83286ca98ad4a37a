"""Exports that several files of tests read."""

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.examples import METHODS, SQUARE


class Taut(xacta.Constraint):
    def margin(self, tension, W):
        return xacta.PositiveDefinite(W @ ca.diag(tension) @ W.T - 3.5 * np.eye(2))


@pytest.fixture(scope="session", params=METHODS, ids=repr)
def each_method(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("method")
    xacta.Solver(SQUARE.problem(), request.param).export(folder, robot=SQUARE)
    return folder


@pytest.fixture(scope="session")
def with_matrix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matrix")
    xacta.Solver(SQUARE.problem([Taut()])).export(folder, robot=SQUARE)
    return folder

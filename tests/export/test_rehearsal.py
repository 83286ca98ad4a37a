"""An export tries its own self-test."""

import numpy as np
import pytest

import xacta
from tests.examples import SQUARE, cogiro_leaving
from tests.tools import need, self_test
from validation.single_precision import FloatSolver
from xacta import newton
from xacta.errors import JumpWarning
from xacta.export.emulation import Emulator


@pytest.fixture(scope="module")
def heavy(ntnu):
    return ntnu.replace(**{name: 250 * getattr(ntnu, name) for name in ("mass", "inertia", "lower", "upper")})


class Impossible(xacta.Constraint):
    def margin(self, tension, W):
        return 0.5 - tension[0]


@pytest.mark.slow
def test_float_that_is_wrong_on_the_trajectory_is_refused_with_a_remedy_that_works(tmp_path, heavy):
    need("gcc")
    base = xacta.load_trajectory("base")
    with pytest.raises(
        xacta.XactaError, match=r"too coarse.* up to [\d,]{3,} N.*after a cable is lost.*Use --auto-tune"
    ):
        xacta.Solver(heavy.problem()).export(tmp_path, precision="single", robot=heavy, trajectory=base)
    assert not list(tmp_path.iterdir())

    tuned, samples = xacta.Solver(heavy.problem(), xacta.EAC.tuned_for(heavy)), heavy.along(base)
    tension, status = FloatSolver(tuned, heavy).follow(base, warm=True)
    assert status.max() == xacta.Status.APPROXIMATE
    assert np.abs(tension - tuned.solve_many(samples.W, samples.w).tension).max() < 0.1


def test_a_jump_on_the_trajectory_is_named_unless_a_rate_limit_removes_it(tmp_path):
    robot, move = cogiro_leaving()
    with pytest.warns(JumpWarning, match=r"jumps by 4,715 N.*max.rate") as caught:
        assert len(xacta.Distributor(robot).export(tmp_path, trajectory=move)) == 6
    assert caught[0].filename == __file__
    xacta.Distributor(robot, max_rate=15_000).export(tmp_path, trajectory=move)  # a warning would fail the test


def test_with_no_trajectory_it_warns_and_writes(tmp_path, heavy):
    with pytest.warns(xacta.XactaWarning, match="float is too coarse.*force_scale"):
        assert len(xacta.Solver(heavy.problem()).export(tmp_path, precision="single")) == 6


def test_the_emulation_has_the_error_of_float(circle):
    solver, W, w = xacta.Solver(circle.robot.problem()), circle.W[::100], circle.w[::100]
    emulator = Emulator(newton.build(solver._engine.specification.declaration, "single"))
    tension, status = emulator.solve(emulator.memory(solver._engine.specification.declaration.values, len(w)), W, w)
    assert status.max() <= xacta.Status.APPROXIMATE
    assert 1e-6 < np.abs(tension - solver.solve_many(W, w).tension).max() < 1e-3


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
def test_samples_that_are_not_ok_are_reported(tmp_path, ntnu):
    with pytest.warns(xacta.XactaWarning, match=r"no sample that is ok \(24 INFEASIBLE\)"):
        xacta.Solver(SQUARE.problem([Impossible()]), xacta.AC()).export(tmp_path)
    with pytest.warns(xacta.XactaWarning, match="1,414 INFEASIBLE among the 10,001 samples of the trajectory"):
        xacta.Solver(ntnu.problem(), xacta.AC()).export(tmp_path, robot=ntnu, trajectory=xacta.load_trajectory("base"))


def test_a_low_cap_does_not_fail_the_self_test(tmp_path):
    need("gcc")
    xacta.Solver(SQUARE.problem(), max_iterations=3, max_step=5.0).export(tmp_path)
    self_test(tmp_path, "gcc")


def test_a_long_export_tells_its_progress(tmp_path, ntnu, run, monkeypatch):
    told, circle = [], xacta.load_trajectory("circle-inside", rate=20)
    distributor = xacta.Distributor(ntnu, xacta.EAC.tuned_for(ntnu))
    distributor.export(tmp_path, precision="single", trajectory=circle, progress=lambda *each: told.append(each))
    shares = [done / total for done, total in told]
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    assert np.diff(shares).max() < 0.25
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "Exporting" in run("export", "ntnu", "--out", "c")[1]

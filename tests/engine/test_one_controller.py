"""What is checked, compared and exported is the controller that runs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import xacta
from tests import exported
from tests.examples import SQUARE, square_leaving
from tests.tools import need, self_test
from xacta import Status

WINCHES = {"stall_torque": 0.7, "no_load_speed": 30, "drum_radius": 0.02}
SLOW_CIRCLE = xacta.load_trajectory("circle-outside", rate=50)


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
def test_every_study_keeps_the_cap(ntnu, tmp_path):
    capped = xacta.Distributor(ntnu, max_iterations=1)
    failures = (~capped.run(SLOW_CIRCLE).ok).sum()
    assert failures > len(SLOW_CIRCLE) / 2
    report = xacta.check(capped, SLOW_CIRCLE, backends=["newton", "ipopt"])
    assert (report.verdicts == report.verdict.FAILED).sum() == failures
    assert xacta.compare(capped, [xacta.EAC()], SLOW_CIRCLE, runs=1).metrics["EAC"].failures == failures
    assert xacta.tune(capped, SLOW_CIRCLE, sweep={"gamma": [500]}, runs=1).as_given.failures == failures
    assert np.isnan(xacta.workspace(capped, planes=[("x", "y")], resolution=5).slices["x", "y"].error).any()
    with pytest.warns(xacta.XactaWarning, match=f"{failures} MAX_ITERATIONS among the 71 samples"):
        capped.export(tmp_path, trajectory=SLOW_CIRCLE)
    report.save_worst(tmp_path / "worst.json")
    assert xacta.studies.check.replay(tmp_path / "worst.json").statuses["newton"] == Status.MAX_ITERATIONS


def test_a_cap_is_tried_on_all_samples_and_does_not_hinder_a_reference(ntnu, circle):
    capped = xacta.Distributor(ntnu, max_iterations=5)
    lost = xacta.check(capped, circle.trajectory, fail={2: 0.7005}, every=700, backends=["newton", "ipopt"])
    assert 0.701 in lost.t[lost.verdicts > 0]
    right = xacta.Distributor(ntnu).run(SLOW_CIRCLE)
    assert xacta.check(xacta.Distributor(ntnu, max_iterations=1), SLOW_CIRCLE, tensions=right, every=35).passed


def test_the_back_end_under_test_is_the_distributors(ntnu):
    on_ipopt, few = xacta.Distributor(ntnu, backend="ipopt"), xacta.load_trajectory("circle-inside", rate=2)
    assert list(xacta.check(on_ipopt, few).tensions) == ["ipopt", "newton", "clarabel"]
    compared = xacta.compare(on_ipopt, [xacta.EAC(), xacta.Puncture()], few, runs=1).results
    np.testing.assert_array_equal(compared["EAC"].iterations, on_ipopt.run(few).iterations)
    assert compared["Puncture"].ok.all()


@pytest.mark.slow_except("None-1500-*", "any-inf-*")
@pytest.mark.parametrize(
    ("change", "kind"), [(1500, "over the rate limit"), (np.inf, "not finite"), (-1e4, "outside the limits")]
)
@pytest.mark.parametrize("method", [None, "any"])
def test_a_fault_between_the_compared_samples_fails(change, kind, method):
    robot, move = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro")
    distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), max_rate=15_000)
    tensions, options = distributor.run(move).tension.copy(), {"every": 5000, "backends": ["newton"]}
    assert xacta.check(distributor, method, move, tensions=tensions, **options).passed
    tensions[5050, 5] += change
    report = xacta.check(distributor, method, move, tensions=tensions, **options)
    assert [(each.kind, report.t[each.worst], each.cables) for each in report.faults] == [(kind, 5.05, (5,))]


@pytest.mark.filterwarnings("default::xacta.XactaWarning")
def test_an_export_finds_the_samples_that_solve_does_and_tests_them(run):
    need("gcc")
    job = ["ntnu", "circle-inside", "--constraint", "torque-speed", *(f"--set={k}={v}" for k, v in WINCHES.items())]
    assert "220 INFEASIBLE" in run("solve", *job)[1]
    code, printed = run("export", *job, "--out", ".")
    assert (code, "220 INFEASIBLE among the 1,401 samples" in printed) == (0, True)
    assert 14 <= len(re.findall(r"}, TDA_INFEASIBLE", Path("tda_selftest.c").read_text())) <= 18  # of 100 picked
    self_test(".", "gcc")


class Along(xacta.Constraint):
    """The force keeps the direction of the request."""

    wrench: float = xacta.parameter(source="wrench")

    def margin(self, tension, W):
        unit, force = self.wrench / ca.sqrt(ca.sumsqr(self.wrench) + 1e-12), W @ tension
        return xacta.Cone(0.01 * ca.dot(unit, force) + 0.02, force - ca.dot(unit, force) * unit)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:float is too coarse")
def test_float_is_tried_with_the_parameters_that_follow_the_motion(tmp_path):
    corners = 0.25 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    robot = xacta.Robot(motion="point-3d", anchors=corners, lower=0.5, upper=10, mass=0.02, gravity=[0, 0, 0])
    t, q = np.arange(201) / 1000, np.tile([0.05, -0.03, 0.02], (201, 1))
    push = xacta.Trajectory(t, q, 0 * q, 0 * q, external=-(20 + 50 * t)[:, None] * [0.8, 0.5, 0.33])
    distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), [Along()])
    distributor.export(tmp_path, precision="single", trajectory=push)
    tension, status = exported.follow(tmp_path, robot.along(push), real=np.float32)
    assert status.max() == Status.APPROXIMATE
    np.testing.assert_allclose(tension, distributor.run(push).tension, atol=1e-3)
    self_test(tmp_path, "gcc")


def test_a_parameter_that_is_set_is_held_in_the_c_until_it_is_released(tmp_path):
    distributor = xacta.Distributor(SQUARE, constraints=[xacta.PowerLimit(max_power=25)])
    for speed, is_filled_in in ((0.5, False), (None, True)):
        distributor.set(speed=speed)
        distributor.export(tmp_path)
        assert (
            "anchor_velocities, state->parameters.power_limit_speed" in (tmp_path / "tda.c").read_text()
        ) == is_filled_in
        assert ("power_limit_speed" in distributor.parameters) != is_filled_in


@pytest.mark.filterwarnings("default::xacta.XactaWarning")
def test_mass_still_means_the_bases_but_says_so(run):
    distributor = xacta.Distributor(xacta.load_robot("ntnu-mobile"))
    with pytest.warns(xacta.XactaWarning, match="mass here is no_slip_mass, and not the platform's") as caught:
        distributor.set(mass=6)
    assert (caught[0].filename, distributor.parameters["no_slip_mass"].tolist()) == (__file__, [6] * 4)
    for name in ("mass", "no_slip_mass"):
        code, printed = run("solve", "ntnu-mobile", "circle-inside", "--rate", 5, "--set", f"{name}=6")
        assert (code, "not the platform's" in printed) == (0, name == "mass")


def test_the_rounding_of_float_is_named_with_a_tolerance_that_passes(tmp_path):
    robot, move = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro", rate=20)
    distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot))
    distributor.set(active=np.arange(8) != 1)
    distributor.export(tmp_path, precision="single")
    tension, _ = exported.follow(tmp_path, robot.along(move), real=np.float32)
    options = {"every": 10, "backends": ["newton"]}
    report = xacta.check(distributor, move, tensions=tension, tolerance=1e-4, **options)
    assert (report.passed, report.diagnosis.kind) == (False, "rounding")
    advised = float(re.search(r"pass --tolerance (\S+)", str(report))[1])
    assert advised < 1e-4 * 4900
    assert xacta.check(distributor, move, tensions=tension, tolerance=advised, **options).passed
    in_double = distributor.run(move).tension * (1 + 1e-5)  # as far off, but not from float
    assert xacta.check(distributor, move, tensions=in_double, tolerance=1e-4, **options).diagnosis is None


def test_a_full_disk_is_one_line_and_a_closed_pipe_is_silent(tmp_path):
    def solve(output, *more):
        command = [sys.executable, "-m", "xacta", "solve", "kntu", "kntu", "--rate", "5", *more]
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, cwd=tmp_path, timeout=200)
        return done.returncode, done.stderr

    reader, writer = os.pipe()
    os.close(reader)
    assert solve(writer, "--out", "table.csv") == (0, "")
    assert (tmp_path / "table.csv").exists()
    if Path("/dev/full").exists():
        assert solve(writer, "--out", "/dev/stdout") == (0, "")
        with Path("/dev/full").open("w") as full:
            assert solve(full) == (2, "error: cannot write to the standard output: No space left on device\n")
    os.close(writer)


def test_too_many_cables_are_refused_in_words():
    with pytest.raises(xacta.XactaError, match="64 cables and 12 degrees of freedom"):
        xacta.Solver(xacta.Problem(2, 1, 9, cables=65))


@pytest.mark.filterwarnings("ignore::xacta.errors.JumpWarning")
def test_matrices_run_in_python_as_in_the_command(run):
    robot, move = square_leaving()
    path = robot.along(move.at(move.t[::20]))
    np.savez("m.npz", W=path.W, w=path.w, t=path.t, lower=robot.lower, upper=robot.upper)
    code, printed = run("solve", "m.npz", "--max-rate", 900, "--fail", "3@2", "--out", "command.csv")
    W, w, t, lower, upper = xacta.load_matrices("m.npz")
    found = xacta.Solver(xacta.Problem(2, lower, upper)).run(W, w, t, fail={2: 2}, max_rate=900)
    found.write("python.csv")
    assert (code, Path("python.csv").read_text()) == (0, Path("command.csv").read_text())
    assert str(found).splitlines()[1:-1] == printed.splitlines()[1:-2]
    assert found.limited.any()
    assert found.plot().axes
    np.testing.assert_array_equal(
        found.tension, xacta.Distributor(robot, max_rate=900).run(path.trajectory, {2: 2}).tension
    )


def test_a_run_from_matrices_takes_parameters_and_a_limit_on_steps():
    robot, move = square_leaving()
    path = robot.along(move.at(move.t[::20]))
    solver, upper = xacta.Solver(robot.problem(), max_step=20), 2000 - 100 * path.t[:, None]
    solver.reset(50)
    found = solver.run(path.W, path.w, parameters={"upper": upper})  # a warning of a jump would fail the test
    np.testing.assert_array_equal(found.tension, solver.solve_many(path.W, path.w, {"upper": upper}).tension)
    np.testing.assert_array_equal(found.t, np.arange(len(path)))
    with pytest.raises(xacta.XactaError, match="holds W and w, and no motion"):
        found.q  # noqa: B018
    with pytest.raises(xacta.XactaError, match="needs the samples' times"):
        solver.run(path.W, path.w, max_rate=5)


@pytest.mark.parametrize("backend", ["newton", "ipopt"])
@pytest.mark.parametrize("spoilt", ["qd", "anchor_velocities"])
def test_nan_in_a_velocity_that_the_wrench_does_not_depend_on_is_bad_input(backend, spoilt):
    motion = {"q": [0.1, 0.2], "qd": [0.0, 0.0], "qdd": [0.0, 0.0], "anchor_velocities": np.zeros((4, 2))}
    distributor = xacta.Distributor(SQUARE, backend=backend)
    good = distributor.step(**motion, anchors=SQUARE.anchors)
    bad = distributor.step(**motion | {spoilt: np.nan * np.array(motion[spoilt])}, anchors=SQUARE.anchors)
    assert (good.status, bad.status) == (xacta.Status.EXACT, xacta.Status.BAD_INPUT)
    np.testing.assert_array_equal(bad.tension, good.tension)

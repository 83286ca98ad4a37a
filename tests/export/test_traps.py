"""Exported C where floating-point traps are on, as on a PLC."""

import platform
import shutil
import signal
import subprocess
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import xacta
from tests.examples import SQUARE
from tests.tools import LONGEST, need, shell
from xacta import Status

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="feenableexcept is glibc's")
PROGRAM = Path(__file__).parent / "trapped.c"


class Careless(xacta.Constraint):
    """Its unused sides divide by zero, and take the root and the logarithm of a negative number."""

    load: float = 0.0

    def margin(self, tension, W):
        limit = ca.if_else(self.load > 0, 1 / self.load + ca.log(self.load - 1), 150)
        return ca.fmin(limit, ca.sqrt(self.load - 1)) - ca.sum1(tension)


def write_moves(folder, robot, precision="double"):
    """Out of the workspace and beyond the frame: first with all cables, and then with ever fewer, down to none.

    Then come a cable of no length, and NaN and infinity in the pose and the wrench.
    """
    centre = np.zeros(robot.dof)
    centre[: robot.dimension] = robot.anchors.mean(axis=0) + 0.03 * robot.gravity * np.ptp(robot.anchors[:, -1]) / 10
    at_anchor = np.pad(robot.anchors[0] - robot.attachments[0], (0, robot.dof - robot.dimension))
    if robot.name == "cogiro":
        centre[2] = 2.5
    out = centre + np.linspace(0, 1.3, 50)[:, None] * (at_anchor - centre)
    rows = []
    for lost in range(robot.cables + 1):
        active = np.roll(np.arange(robot.cables) >= lost, 4)
        rows += [np.r_[pose, np.zeros(3 * robot.dof), active] for pose in out]
    for pose, external in [(at_anchor, 0), (centre + np.nan, 0), (centre, np.inf), (centre + np.inf, 0), (centre, 0)]:
        rows += [np.r_[pose, np.zeros(2 * robot.dof), np.full(robot.dof, external), np.ones(robot.cables)]] * 50
    np.array(rows, dtype=np.float64 if precision == "double" else np.float32).tofile(folder / "moves.bin")


def run_trapped(folder, *compiler, emulator=()):
    shell(folder, *compiler, "-I.", "tda.c", PROGRAM, "-lm", "-o", "trapped")
    counts = np.array(shell(folder, *emulator, "./trapped").split(), dtype=int)
    assert counts[: Status.OUT_OF_LIMITS].sum() >= 50
    assert counts[Status.BAD_INPUT] >= 150


@pytest.fixture(scope="module")
def cogiro(tmp_path_factory):
    folder, robot = tmp_path_factory.mktemp("cogiro"), xacta.load_robot("cogiro")
    xacta.Solver(robot.problem()).export(folder, robot=robot)
    write_moves(folder, robot)
    return folder


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    folder = tmp_path_factory.mktemp("square")
    xacta.Solver(SQUARE.problem()).export(folder, robot=SQUARE)
    write_moves(folder, SQUARE)
    return folder


@pytest.mark.slow_except("AC()", "Laval()", "ClosedForm()")
def test_every_method(each_method):
    need("gcc")
    write_moves(each_method, SQUARE)
    run_trapped(each_method, "gcc")


@pytest.mark.slow_except("single-xacta")
@pytest.mark.parametrize(("precision", "generator"), [("single", "xacta"), ("double", "casadi")])
def test_a_users_constraint_and_a_rate_limit(tmp_path, precision, generator):
    need("gcc")
    solver = xacta.Solver(SQUARE.problem([Careless()]), max_step=5.0)
    solver.export(tmp_path, robot=SQUARE, precision=precision, generator=generator)
    write_moves(tmp_path, SQUARE, precision)
    run_trapped(tmp_path, "gcc")


def test_a_matrix_inequality(with_matrix):
    need("gcc")
    write_moves(with_matrix, SQUARE)
    run_trapped(with_matrix, "gcc", "-DTDA_WIDTH=1")


@pytest.mark.slow
def test_aarch64_leaves_the_flags_alone(square):
    if not (shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64")):
        pytest.skip("needs a cross compiler and QEMU")
    run_trapped(square, "aarch64-linux-gnu-gcc", "-static", emulator=["qemu-aarch64"])


@pytest.mark.slow
def test_a_large_robot_in_the_widest_loops(cogiro):
    need("gcc")
    run_trapped(cogiro, "gcc", "-DTDA_WIDTH=8", "-Wno-psabi")


@pytest.mark.parametrize(
    "compiler",
    [
        "gcc -O2 -ffp-contract=fast -fno-math-errno -fno-trapping-math -march=native",
        pytest.param("clang -O2 -DTDA_WIDTH=1", marks=pytest.mark.slow),
        "gcc -DTDA_USE_FENV -DTDA_WIDTH=2",
        pytest.param(
            "gcc -mfpmath=387 -DTDA_WIDTH=1", marks=pytest.mark.skipif(platform.machine() != "x86_64", reason="x87")
        ),
    ],
)
def test_other_builds(square, compiler):
    need(compiler.split()[0])
    run_trapped(square, *compiler.split())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="most ARM processors cannot trap")
def test_the_traps_are_real_and_are_on_again_after_a_call(square):
    need("gcc")
    for flag, finishes_the_moves in (("-DTHEN_DIVIDE", True), ("-DTDA_LEAVE_FPU", False)):
        shell(square, "gcc", flag, "-I.", "tda.c", PROGRAM, "-lm", "-o", "stopped")
        done = subprocess.run("./stopped", cwd=square, capture_output=True, text=True, check=False, timeout=LONGEST)
        if finishes_the_moves:
            assert (done.returncode, len(done.stdout.split())) == (-signal.SIGFPE, len(Status))
        else:
            assert "raised a flag" in done.stdout

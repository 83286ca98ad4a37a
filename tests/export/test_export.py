"""Exported C, held to what firmware engineers ask of it."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import xacta
from tests import reference
from tests.examples import METHODS, POINT
from tests.tools import LONGEST, STRICT, need, self_test, shell
from validation import cortex_m, single_precision


@pytest.fixture(scope="module", params=["double", "single"])
def exported(request, tmp_path_factory, circle):
    folder = tmp_path_factory.mktemp("export")
    solver = xacta.Solver(circle.robot.problem(), xacta.EAC(gamma=1e4))
    solver.export(folder, precision=request.param, robot=circle.robot, trajectory=circle.trajectory)
    return folder


@pytest.mark.slow_except("double-gcc")
@pytest.mark.parametrize("compiler", ["gcc", pytest.param("clang", marks=pytest.mark.slow)])
def test_no_warning_at_any_width(exported, compiler):
    need(compiler)
    for flags in (["-O2"], ["-O2", "-march=native"], ["-O0", "-DTDA_WIDTH=1"]):
        self_test(exported, compiler, *STRICT, *flags)
    shell(exported, compiler, *STRICT, "tda.c", "tda_example.c", "-lm", "-o", "example")
    assert "cable 7" in shell(exported, "./example")


@pytest.mark.slow_except("AC()-single", "Laval()-single", "*ClosedForm()-single")
@pytest.mark.parametrize("precision", [pytest.param("double", marks=pytest.mark.slow), "single"])
@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_every_method_exports(tmp_path, ntnu, method, precision):
    need("gcc", "clang")
    xacta.Solver(ntnu.problem(), method).export(tmp_path, precision=precision)
    shell(tmp_path, "clang", *STRICT, "-fsyntax-only", "tda.c", "tda_selftest.c", "tda_example.c")
    self_test(tmp_path, "gcc", *STRICT, "-DTDA_WIDTH=1")


@pytest.mark.slow_except("point", "pulleys")
@pytest.mark.parametrize("name", ["ntnu-mobile", "kntu", "point", "pulleys"])
def test_every_kind_of_robot_exports(tmp_path, name):
    need("gcc", "clang")
    pulleys = xacta.load_robot("cogiro").replace(pulley_radii=0.15, pulley_axes=[[0, 0, 1]] * 8)
    robot = {"point": POINT, "pulleys": pulleys}.get(name) or xacta.load_robot(name)
    xacta.Solver(robot.problem()).export(tmp_path, robot=robot)
    shell(tmp_path, "clang", *STRICT, "-fsyntax-only", "tda.c")
    self_test(tmp_path, "gcc", *STRICT)


def test_float_sees_the_same_dependent_columns_as_double(tmp_path, ntnu):
    """Four cables of this robot share a point, so the improved closed form meets singular matrices."""
    need("gcc")
    xacta.Solver(ntnu.problem(), xacta.Puncture()).export(tmp_path, precision="single", robot=ntnu)
    self_test(tmp_path, "gcc")


@pytest.mark.slow_except("single")
def test_sanitizers_find_nothing(exported):
    need("gcc")
    for width in (1, 2):
        self_test(exported, "gcc", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", f"-DTDA_WIDTH={width}")


@pytest.mark.slow_except("single")
def test_no_heap_no_io_no_global_and_every_name_has_the_prefix(exported):
    need("gcc", "nm")
    shell(exported, "gcc", "-O1", "-fno-stack-protector", "-c", "tda.c")
    symbols = [line.split()[-2:] for line in shell(exported, "nm", "tda.o").splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtrU")
    assert all(name.startswith("tda_") for kind, name in symbols if kind in "Tt")
    assert all(
        re.fullmatch("(sin|cos|sincos|sqrt|tanh)f?|memset|memcpy", name) for kind, name in symbols if kind == "U"
    )
    text = (exported / "tda.h").read_text() + (exported / "tda.c").read_text()
    assert all(name.startswith(("TDA_", "tda_")) for name in re.findall(r"#define (\w+)", text))


def test_maths_functions_can_be_replaced(exported):
    need("gcc", "nm")
    names = re.findall(r"#ifndef TDA_(\w+)\n#include <math.h>", (exported / "tda.c").read_text())
    (exported / "plc.h").write_text(
        "".join(f"float plc_{name}(float);\n#define TDA_{name} plc_{name}\n" for name in names)
    )
    shell(
        exported,
        "gcc",
        "-nostdinc",
        "-ffreestanding",
        "-fno-stack-protector",
        "-include",
        "plc.h",
        "-c",
        "tda.c",
        "-o",
        "plc.o",
    )
    assert {line.split()[-1] for line in shell(exported, "nm", "-u", "plc.o").splitlines()} - {"memcpy"} == {
        f"plc_{name}" for name in names
    }


def test_fast_math_is_refused(exported):
    done = subprocess.run(
        ["cc", "-ffast-math", "-c", "tda.c"], cwd=exported, capture_output=True, text=True, check=False, timeout=LONGEST
    )
    assert "remove the tests for NaN" in done.stderr


def test_the_self_test_can_fail(exported, tmp_path):
    need("gcc")
    shutil.copytree(exported, tmp_path, dirs_exist_ok=True)
    shell(tmp_path, "gcc", "-DTDA_TANH(x)=0*(x)", "tda.c", "tda_selftest.c", "-lm", "-o", "selftest")
    done = subprocess.run("./selftest", cwd=tmp_path, capture_output=True, text=True, check=False, timeout=LONGEST)
    assert (done.returncode, "FAILED: cold start" in done.stdout) == (1, True)


@pytest.mark.slow
def test_on_a_cortex_m4f(exported):
    need(*cortex_m.TOOLS)
    found, single = cortex_m.measure(exported), "typedef float" in (exported / "tda.h").read_text()
    assert found.passed, found.output
    assert found.uses_double != single
    assert 100 < found.stack < 4000
    assert found.step_flash < 32_000 or not single


@pytest.mark.slow_except("circle-outside")
@pytest.mark.parametrize("path", ["circle-inside", "circle-outside", "base"])
def test_single_precision_on_the_bundled_trajectories(path):
    miss, not_ok = single_precision.measure("ntnu", path, xacta.EAC(gamma=1e4))
    assert not_ok == 0
    assert 1e-9 < miss < 1e-4


@pytest.mark.slow
def test_the_control_step_fills_in_the_cable_speeds(circle):
    solver = xacta.Solver(circle.robot.problem([xacta.PowerLimit(max_power=15, speed=0)]))
    tension, status = single_precision.FloatSolver(solver, circle.robot).follow(circle.trajectory, warm=True)
    assert status.max() == xacta.Status.APPROXIMATE
    assert 14 < (tension * np.maximum(-circle.cable_speed, 0)).sum(axis=1).max() < 15
    expected = solver.solve_many(circle.W, circle.w, {"speed": circle.cable_speed}).tension
    np.testing.assert_allclose(tension, expected, atol=35e-3, rtol=0)


@pytest.mark.slow
def test_two_exports_in_threads_of_one_cpp_program(tmp_path):
    """Run-time parameters, a lost cable and forbidden values too. The expected tensions are the reference's."""
    need("g++", "cmake")
    slip = reference.cases("solved", "EAC", constrained=True)[0]
    lost = next(case for case in reference.cases("solved", "EAC") if case.group == "CoGiRo-one-cable-lost")
    wrong_friction = slip.problem.constraints[0].replace(friction=0.9)
    xacta.Solver(xacta.Problem(6, 5, 40, [wrong_friction], cables=8)).export(tmp_path / "out", "mobile")
    with pytest.warns(xacta.XactaWarning, match="README.md"):
        xacta.Solver(xacta.Problem(6, 1, 2, cables=8)).export(tmp_path / "out", "crane")
    numbers = {"SLIP_W": slip.W, "SLIP_w": slip.w, "LOST_W": np.c_[lost.W, np.ones(6)], "LOST_w": lost.w}
    header = "".join(
        f"const double {name}[] = {{{', '.join(map(repr, each.ravel().tolist()))}}};\n"
        for name, each in numbers.items()
    )
    (tmp_path / "main.cpp").write_text(header + (Path(__file__).parent / "two_exports.cpp").read_text())
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(user C CXX)\n"
        "add_subdirectory(out)\nadd_executable(user main.cpp)\n"
        "target_compile_options(user PRIVATE -Wall -Wextra -pedantic -Werror)\n"
        "target_link_libraries(user mobile crane pthread)\n"
    )
    shell(tmp_path, "cmake", "-S", ".", "-B", "build")
    shell(tmp_path, "cmake", "--build", "build")
    found = np.array(shell(tmp_path, "build/user").split(), dtype=float).reshape(4, 8)
    assert (
        max(reference.miss(slip, found[0]), reference.miss(slip, found[1]), reference.miss(lost, found[2, :7])) < 1e-7
    )
    assert found[2, 7] == 0
    np.testing.assert_array_equal(found[3], found[2])


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes(tmp_path):
    for seed, compiler in (("1", os.environ.get("CC", "")), ("2", "no-such-compiler")):
        command = [sys.executable, "-m", "xacta", "export", "ntnu-mobile", "--out", tmp_path / seed]
        subprocess.run(
            command,
            env=os.environ | {"PYTHONHASHSEED": seed, "CC": compiler},
            check=True,
            capture_output=True,
            timeout=LONGEST,
        )
    first, second = ({path.name: path.read_bytes() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert len(first) == 6
    assert first == second


@pytest.mark.parametrize(
    "name", ["", "2fast", "my-robot", "a b", "../up", "tda\n", "é", "_tda", "int", "class", "Math", None]
)
def test_bad_names_are_refused(tmp_path, name):
    with pytest.raises(xacta.XactaError, match="name"):
        xacta.Solver(POINT.problem()).export(tmp_path / "out", name)
    assert not (tmp_path / "out").exists()


def test_users_files_are_left_alone(tmp_path):
    solver = xacta.Solver(POINT.problem())
    for name in ("README.md", "notes.txt"):
        (tmp_path / name).write_text("mine")
    with pytest.warns(xacta.XactaWarning, match="README.md"):
        solver.export(tmp_path)
    edited = (tmp_path / "tda_example.c").read_text().replace("one control step", "my control step")
    (tmp_path / "tda_example.c").write_text(edited)
    solver.set(gamma=123.0)
    with pytest.warns(xacta.XactaWarning, match="tda_example.c, README.md"):
        solver.export(tmp_path)
    assert [(tmp_path / name).read_text() for name in ("README.md", "notes.txt", "tda_example.c")] == [
        "mine",
        "mine",
        edited,
    ]
    assert "123.0, /* gamma */" in (tmp_path / "tda.c").read_text()

    (tmp_path / "tda.h").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(xacta.XactaError, match=r"tda\.h is yours"):
        xacta.Solver(POINT.problem()).export(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_users_text_stays_text(tmp_path):
    need("gcc")
    text = "*/ #error escaped ??/\n#error again \\"

    class Awkward(xacta.BarrierMethod):
        double: float = xacta.parameter(1.0, text)
        NAN: float = 2.0
        λ: float = 3.0

        def objective(self, tension, lower, upper):
            return ca.sumsqr(tension) / (self.double + self.NAN + self.λ)

    solver = xacta.Solver(POINT.problem(), Awkward())
    assert solver.compiled
    solver.export(tmp_path, robot=POINT.replace(name=text.replace("\n", " ")))
    self_test(tmp_path, "gcc", *STRICT)


def test_what_cannot_be_exported_is_refused(tmp_path, ntnu):
    for solver, options, message in [
        (xacta.Solver(POINT.problem(), xacta.MinNorm1()), {}, "has no C"),
        (
            xacta.Solver(POINT.problem()),
            {"robot": ntnu},
            "2 degrees of freedom and 3 cables, but the robot .* has 6 and 8",
        ),
        (xacta.Solver(POINT.problem()), {"precision": "half"}, "unknown precision"),
        (xacta.Solver(POINT.problem(), xacta.EAC(gamma=1e50)), {"precision": "single"}, "does not fit a C float"),
        (xacta.Solver(POINT.problem(), xacta.EAC(eta=1e-50)), {"precision": "single"}, "eta = 1e-50 is too small"),
    ]:
        with pytest.raises(xacta.XactaError, match=message):
            solver.export(tmp_path, **options)
    assert not list(tmp_path.iterdir())

"""Builds that would give wrong tensions must stop, and all others must work."""

import re
import shutil
import subprocess

import pytest

import xacta
from tests.examples import SQUARE
from tests.tools import LONGEST, need, shell


def errors(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, timeout=LONGEST)
    assert done.returncode != 0
    return done.stderr


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """The double export with its object file, and others beside it."""
    need("gcc")
    folder, plain = tmp_path_factory.mktemp("exports"), xacta.Solver(SQUARE.problem())
    plain.export(folder / "double", robot=SQUARE)
    plain.export(folder / "single", robot=SQUARE, precision="single")
    xacta.Solver(SQUARE.problem(), max_step=5.0).export(folder / "limited", robot=SQUARE)
    plain.set(gamma=1e3)
    plain.export(folder / "retuned", robot=SQUARE)
    shell(folder, "gcc", "-c", "double/tda.c")
    return folder


@pytest.mark.parametrize("other", ["single", "limited"])
def test_a_header_links_only_with_an_object_of_the_same_types(exports, other):
    assert "tda_init_" in errors(exports, "gcc", f"{other}/tda_example.c", "tda.o", "-lm")
    (exports / "lengths.c").write_text(
        '#include "tda.h"\nint main(void) { tda_real x[4] = {0}; tda_cable_lengths(x, 0, x); return 0; }\n'
    )
    assert "tda_cable_lengths_" in errors(exports, "gcc", f"-I{other}", "lengths.c", "tda.o", "-lm")
    shutil.copy(exports / "double/tda.c", exports / "alone.c")
    assert "comes from another export" in errors(exports, "gcc", f"-I{other}", "-E", "alone.c")


def test_other_parameters_need_no_new_header(exports):
    shell(exports, "gcc", "retuned/tda_example.c", "tda.o", "-lm", "-o", "example")
    assert "at rest: status 0, apply" in shell(exports, "./example")


@pytest.mark.parametrize("flag", ["-fno-honor-nans", "-fno-honor-infinities"])
@pytest.mark.slow
def test_a_build_without_nan_stops(exports, flag):
    need("clang")
    assert "remove the tests for NaN" in errors(
        exports, "clang", "-O1", flag, "-DTDA_WIDTH=1", "-c", "double/tda.c", "-o", "x.o"
    )


@pytest.mark.slow
def test_unoptimised_it_still_sees_nan(exports):
    need("clang")
    shell(exports, "clang", "-fno-honor-nans", "double/tda.c", "double/tda_selftest.c", "-lm", "-o", "selftest")
    assert "passed" in shell(exports, "./selftest")


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@pytest.mark.slow
def test_no_warning_as_cpp(exports, compiler):
    need(compiler)
    strict = ("-x", "c++", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only")
    shell(exports, compiler, *strict, "limited/tda.c", "single/tda.c", "limited/tda_example.c", "single/tda_selftest.c")


@pytest.mark.slow
def test_a_double_of_32_bits_asks_for_single_precision(exports):
    need("clang")
    avr = ("clang", "--target=avr", "-mmcu=atmega2560", "-nostdlib", "-fsyntax-only", "-x", "c")
    assert "--precision single" in errors(exports, *avr, "double/tda.h")
    assert "precision_single" in errors(exports, *avr, "-U__SIZEOF_DOUBLE__", "double/tda.h")
    shell(exports, *avr, "single/tda.h")


@pytest.mark.filterwarnings("ignore:left alone")
@pytest.mark.slow
def test_cmake_builds_names_that_it_has_another_use_for(tmp_path):
    need("cmake")
    solver = xacta.Solver(SQUARE.problem(), xacta.ClosedForm())
    for name in ("m", "test", "all", "debug"):
        solver.export(tmp_path, name, robot=SQUARE)
    shell(tmp_path, "cmake", "-S", ".", "-B", "build", "-DCMAKE_BUILD_TYPE=None")
    shell(tmp_path, "cmake", "--build", "build")
    assert re.search("100% tests passed.* out of 4", shell(tmp_path, "ctest", "--test-dir", "build"))
    with pytest.raises(xacta.XactaError, match="FP_NAN"):
        solver.export(tmp_path, "fp")

"""What a reviewer of the generated files can learn from them."""

import ctypes
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests.examples import SQUARE
from tests.tools import STRICT, need, shell


def input_hash(folder, solver, **options):
    solver.export(folder, **options)
    return re.search(r"sha256 ([0-9a-f]{64})", (folder / "tda.c").read_text())[1]


@pytest.mark.parametrize("format", ["c", "mex"])
def test_every_file_names_its_origin(tmp_path, format):
    solver = xacta.Solver(SQUARE.problem(), xacta.EAC(gamma=1e3))
    digest = input_hash(tmp_path, solver, robot=SQUARE, format=format)
    for path in tmp_path.iterdir():
        for fact in (f"xacta {xacta.__version__}", "SPDX-License-Identifier: MIT", "EAC(gamma=1000.0)", digest):
            assert fact in path.read_text(), (path.name, fact)


def test_the_hash_follows_the_input(tmp_path):
    plain = xacta.Solver(SQUARE.problem())
    hashes = [
        input_hash(tmp_path, plain, robot=SQUARE),
        input_hash(tmp_path, plain, robot=SQUARE.replace(mass=np.nextafter(1, 2))),
        input_hash(tmp_path, xacta.Solver(SQUARE.problem(), xacta.EAC(gamma=501)), robot=SQUARE),
        input_hash(tmp_path, xacta.Solver(SQUARE.problem(), max_iterations=9), robot=SQUARE),
    ]
    assert len(set(hashes)) == 4
    assert input_hash(tmp_path / "elsewhere", xacta.Solver(SQUARE.problem()), robot=SQUARE.replace()) == hashes[0]


def test_a_file_that_the_release_wrote_is_replaced(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "release/recorded/1402240/c/tda_example.c", tmp_path)
    assert tmp_path / "tda_example.c" in xacta.Solver(SQUARE.problem()).export(tmp_path)


def bare_numbers(code):
    """Those in the bodies of the functions that compute."""
    bodies = re.findall(r"(?ms)^\w[^\n]* tda_(?:do_\w+|inner_(?!init)\w+)\(.*?^}", code)
    assert len(bodies) > 8
    return {float(each) for each in re.findall(r"(?<![\w.])\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)", "".join(bodies))}


@pytest.mark.slow_except("AC()", "Laval()", "ClosedForm()")
def test_no_method_has_a_bare_number(each_method):
    """A new tolerance needs its line in xacta/export/glossary.py."""
    assert bare_numbers((each_method / "tda.c").read_text()) <= {0, 0.5, 1, 2}


@pytest.mark.slow
def test_nor_has_a_robot_with_constraints_and_a_rate_limit(tmp_path):
    xacta.Distributor(xacta.load_robot("ntnu-mobile"), max_rate=2000).export(tmp_path)
    code = (tmp_path / "tda.c").read_text()
    assert bare_numbers(code) <= {0, 0.5, 1, 2}
    assert not re.search(r"status = [\d(]\d*\.", code)
    assert all(f"(tda_real)TDA_{name}" in code for name in ("BAD_INPUT", "EXCESSIVE_ERROR", "NUMERICAL_ERROR"))


def test_nor_has_a_matrix_inequality(with_matrix):
    """4 is algebra there, and 3 to 5 number the blocks that have eigenvalues found."""
    assert bare_numbers((with_matrix / "tda.c").read_text()) <= {0, 0.5, 1, 2, 3, 4, 5}


def mechanics(folder, robot, motion):
    shell(folder, "gcc", "-ffp-contract=off", "-DTDA_WIDTH=1", "-shared", "-fPIC", "tda.c", "-lm", "-o", "tda.so")
    library, W, w = ctypes.CDLL(str(folder / "tda.so")), np.empty((robot.dof, robot.cables)), np.empty(robot.dof)
    library.tda_wrench_matrix(motion[0].ctypes, None, W.ctypes)
    library.tda_required_wrench(*(each.ctypes for each in motion), w.ctypes)
    return W, w


@pytest.mark.slow_except("xacta")
@pytest.mark.parametrize("generator", ["xacta", "casadi"])
def test_the_named_constants_are_what_the_mechanics_use(tmp_path, generator):
    """The table of one robot in the code of another gives the first robot's W and w."""
    need("gcc")
    first = xacta.load_robot("cogiro").replace(pulley_radii=0.15, pulley_axes=[[0, 0.6, 0.8]] * 8)
    scaled = ("mass", "center_of_mass", "inertia", "gravity", "anchors", "attachments", "pulley_radii")
    second = first.replace(**{name: 1.1 * getattr(first, name) for name in scaled}, pulley_axes=[[0, 0.8, 0.6]] * 8)
    table, codes = re.compile(r"(?s)/\* The robot, in SI.*?\n\n"), []
    for robot in (second, first):
        xacta.Solver(robot.problem(), xacta.ClosedForm()).export(tmp_path / "out", robot=robot, generator=generator)
        codes.append((tmp_path / "out/tda.c").read_text())
    assert "tda_mass = 91.058;" in codes[1]
    (tmp_path / "out/tda.c").write_text(table.sub(lambda _: table.search(codes[1])[0], codes[0]))
    motion = np.random.default_rng(1).uniform(-1, 1, (4, 6))
    W, w = mechanics(tmp_path / "out", first, motion)
    np.testing.assert_array_equal(W, first.wrench_matrix(motion[0]))
    np.testing.assert_array_equal(w, first.required_wrench(*motion))


@pytest.mark.slow_except("options0-*")
@pytest.mark.parametrize(
    ("options", "robot"), [({}, SQUARE), ({"max_step": np.inf}, SQUARE), ({"max_step": 5.0}, None)]
)
def test_the_example_holds_after_a_bad_reading_and_brakes_under_an_overload(tmp_path, options, robot):
    need("gcc")
    xacta.Solver(SQUARE.problem(), **options).export(tmp_path, robot=robot)
    shell(tmp_path, "gcc", *STRICT, "-DTDA_WIDTH=1", "tda.c", "tda_example.c", "-lm", "-o", "example")
    events = re.findall(r"status (\d), (\w+)", shell(tmp_path, "./example"))
    assert events == [("0", "apply"), ("6", "apply"), ("0", "apply"), ("7", "brake")]
    assert all(f"case TDA_{status.name}:" in (tmp_path / "tda_example.c").read_text() for status in xacta.Status)

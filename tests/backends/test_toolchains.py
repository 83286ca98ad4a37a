"""Finding a compiler: zig where there is no other, Windows' paths and DLLs, and make's check of Python."""

import _thread
import ctypes
import shutil
import subprocess
import sys
import time
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests.tools import LONGEST, need
from validation.platforms.windows import maths_source
from xacta.backends.interrupts import BRIEF, run_loops
from xacta.backends.newton.backend import Kernel
from xacta.codegen import STEP_FLAGS, source, toolchains
from xacta.codegen.compiler import CompilerError, flags_for, load_library

SOURCE = "int answer(void) { return 42; }"
ROOT = Path(__file__).parents[2]


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine whose PATH is one empty folder, with no solver compiled yet."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XACTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(Kernel, "_recent", OrderedDict())
    monkeypatch.setattr(Kernel, "_warned", False)
    return tmp_path / "bin"


def program(path, script=""):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.slow
@pytest.mark.optimised
def test_with_only_zig_all_three_libraries_give_ipopts_tensions(zig, bare, monkeypatch, ntnu, circle):
    monkeypatch.setenv("HOME", program(bare / "home"))  # a file, so that zig can have no cache there
    distributor, solver = xacta.Distributor(ntnu), xacta.Solver(ntnu.problem())
    assert distributor.compiled
    assert solver._engine.backend.kernel.lanes is not None
    W, w = circle.W[::200], circle.w[::200]
    expected = xacta.Solver(ntnu.problem(), backend="ipopt").solve_many(W, w).tension
    stepped = distributor.run(xacta.load_trajectory("circle-outside")).tension[::200]
    in_lanes = solver.solve_many(np.tile(W, (300, 1, 1)), np.tile(w, (300, 1)), warm_start=False).tension[-len(W) :]
    for found in (solver.solve_many(W, w).tension, stepped, in_lanes):
        np.testing.assert_allclose(found, expected, atol=1e-6, rtol=0)
    assert (solver.time_many(W, w) > 0).all()


@pytest.mark.parametrize("script", ["exit 1", "echo for another processor > solver.so"])
@pytest.mark.parametrize("chosen", ["", "gcc"])
@pytest.mark.slow
def test_zig_follows_a_compiler_that_gives_no_library(zig, bare, monkeypatch, script, chosen):
    program(bare / "gcc", f"echo >> {bare}/calls; {script}")
    monkeypatch.setenv("CC", chosen)
    assert load_library(SOURCE).answer() == 42
    assert (bare / "calls").exists()
    assert len(list((bare.parent / "cache").iterdir())) == 1


@pytest.mark.slow
def test_every_failure_is_named(zig, bare):
    program(bare / "clang", "echo 'error: no licence' >&2; exit 1")
    with pytest.raises(CompilerError, match=r"clang failed \(error: no licence\); zig failed \(solver.c:1"):
        load_library("this is not C")


def test_with_no_compiler_at_all_the_warning_names_the_extra(bare, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.warns(xacta.XactaWarning, match=r'no C compiler.*pip install "\.\[compiler\]"'):
        assert not xacta.Solver(xacta.Problem(1, 0, 9, cables=2), xacta.ClosedForm()).compiled


@pytest.mark.slow
def test_dlls_link_with_only_what_windows_has_and_export_their_entry_points(zig, tmp_path, ntnu):
    need("objdump")
    solver = xacta.Solver(ntnu.problem())._engine.backend.kernel.program
    libraries = [
        (source.host_source(solver), ["-O0"], ["host_solve", "host_solve_many", "host_solver"]),
        (source.lanes_source(solver), ["-O0"], ["lanes_solve_many"]),
        (source.step_source(solver, ntnu, {}), STEP_FLAGS, ["host_link", "host_step", "host_step_many"]),
        (maths_source(), [], ["maths"]),
    ]
    for text, flags, names in libraries:
        (folder := tmp_path / names[0]).mkdir()
        dll = toolchains.Zig((zig,), for_windows=True).build(text, folder, flags_for(text, flags))
        headers = subprocess.run(
            ["objdump", "-p", dll], capture_output=True, text=True, check=True, timeout=LONGEST
        ).stdout
        exports = headers.split("[Ordinal/Name Pointer] Table")[-1].split("\n\n")[0]
        assert [line.split()[-1] for line in exports.splitlines() if "[" in line] == names
        assert not list(folder.rglob("*compiler_rt*")), "building zig's own libraries takes minutes"


@pytest.mark.parametrize(
    ("text", "path", "flags"),
    [
        (r"C:\mingw\bin\gcc.exe", r"C:\mingw\bin\gcc.exe", ()),
        (r"C:\mingw\bin\gcc -m64", r"C:\mingw\bin\gcc.exe", ("-m64",)),
        (r"C:\Program Files\LLVM\clang.exe", r"C:\Program Files\LLVM\clang.exe", ()),
        (r"C:\Program Files\LLVM\clang.exe -m64", r"C:\Program Files\LLVM\clang.exe", ("-m64",)),
        (r'"C:\Program Files\LLVM\clang.exe" -IC:\new', r"C:\Program Files\LLVM\clang.exe", (r"-IC:\new",)),
        (r"C:\Users\O'Neil\#1\gcc.exe -g", r"C:\Users\O'Neil\#1\gcc.exe", ("-g",)),
    ],
)
def test_cc_may_hold_a_windows_path(bare, monkeypatch, text, path, flags):
    """Here such a path is the name of one file."""
    expected = program(bare / path), *flags
    monkeypatch.setattr(toolchains, "WINDOWS", True)
    monkeypatch.setenv("CC", text)
    assert next(toolchains.compilers()).command == expected


@pytest.mark.parametrize("text", ["my tools/cc", "'my tools/cc' -g", r"my\ tools/cc -g"])
def test_cc_may_be_relative_and_have_spaces(tmp_path, monkeypatch, text):
    program(tmp_path / "my tools/cc", f'echo >> {tmp_path}/calls; exec cc "$@"')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XACTA_CACHE", ".")
    monkeypatch.setenv("CC", text)
    assert Path(load_library(SOURCE)._name).parent == tmp_path
    assert (tmp_path / "calls").exists()


@pytest.mark.parametrize("text", ["gcc-99", '"gcc', r"C:\none\gcc.exe"])
def test_a_cc_that_names_nothing_is_reported(bare, monkeypatch, text):
    monkeypatch.setenv("CC", text)
    with pytest.raises(CompilerError) as caught:
        load_library(SOURCE)
    assert f"CC={text} " in str(caught.value)


@pytest.mark.parametrize(("code", "is_placeholder"), [(0, False), (2, True)])
def test_a_mac_without_developer_tools_is_spared_their_dialog(bare, monkeypatch, code, is_placeholder):
    program(bare / "xcode-select", f"exit {code}")
    monkeypatch.setattr(sys, "platform", "darwin")
    assert toolchains._is_placeholder("/usr/bin/cc") == is_placeholder
    assert not toolchains._is_placeholder("/opt/homebrew/bin/gcc")


def test_ctrl_c_ends_a_loop_though_it_ends_no_wait():
    """`interrupt_main` acts as Ctrl-C does on Windows: it sets a flag, and wakes nothing."""
    stopped = []

    def loop(stop):
        time.sleep(0.1)
        _thread.interrupt_main()
        deadline = time.monotonic() + 10
        while not ctypes.c_int.from_address(stop).value and time.monotonic() < deadline:
            time.sleep(0.01)
        stopped.append(ctypes.c_int.from_address(stop).value)

    with pytest.raises(KeyboardInterrupt):
        run_loops([loop], BRIEF)
    assert stopped == [1]


def test_make_says_that_python_is_too_old(tmp_path, monkeypatch):
    need("make")
    monkeypatch.delenv("MAKEFLAGS", raising=False)  # of the make that runs the tests
    old = (
        "import sys; sys.version_info = (3, 9, 6); exec(sys.argv[2]) if sys.argv[1] == '-c' else print('Python 3.9.6')"
    )
    python = program(tmp_path / "bin/python", f'exec {sys.executable} -c "{old}" "$@"')
    (tmp_path / "pyproject.toml").touch()
    for name, said in ((python, "is Python 3.9.6"), ("no-such-python", "is missing")):
        command = ["make", "-f", ROOT / "Makefile", "demo", f"PYTHON={name}"]
        made = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False, timeout=LONGEST)
        assert made.returncode
        assert f"xacta needs Python 3.11 or later, but {name} {said}" in made.stderr
    assert not (tmp_path / ".venv").exists()


def test_make_brings_a_compiler_only_where_there_is_none(tmp_path):
    need("make")
    command = [shutil.which("make"), "--dry-run", "--always-make", "demo"]

    def plan():
        return subprocess.run(
            command, cwd=ROOT, env={"PATH": str(tmp_path)}, capture_output=True, check=True, timeout=LONGEST
        ).stdout

    assert b"'.[compiler]'" in plan()
    program(tmp_path / "clang")
    assert b"--editable '.'" in plan()

"""Compiling and caching, and running with no compiler."""

import hashlib
import os
import signal
import subprocess
import sys
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pytest

import xacta
from tests.tools import LONGEST
from xacta.backends.newton.backend import Kernel
from xacta.codegen.compiler import CompilerError, load_library

SOURCE = "int answer(void) { return 42; }"
PROGRAM = f"from xacta.codegen.compiler import load_library; print(load_library({SOURCE!r}).answer())"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XACTA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def start():
    return subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE, text=True)


def compiler(tmp_path, monkeypatch, script):
    (tmp_path / "compiler").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "compiler").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "compiler"))


def test_a_second_process_compiles_nothing(cache, tmp_path, monkeypatch):
    compiler(tmp_path, monkeypatch, f'echo >> {tmp_path}/calls; exec cc "$@"')
    assert [start().communicate(timeout=LONGEST)[0] for _ in range(2)] == ["42\n"] * 2
    assert (tmp_path / "calls").read_text() == "\n"


def test_a_solver_is_compiled_again_only_when_its_formulas_change(cache):
    script = (
        "import sys, xacta\n"
        "class Mine(xacta.RAC):\n"
        "    threshold = property(lambda self: self.delta * float(sys.argv[1]))\n"
        "xacta.Solver(xacta.Problem(1, 0, float(sys.argv[2]), cables=2), Mine())"
    )
    counts = []
    for arguments in (("3", "9"), ("3", "7"), ("4", "9")):
        subprocess.run([sys.executable, "-c", script, *arguments], check=True, timeout=LONGEST)
        counts.append(len(list(cache.iterdir())))
    assert counts == [1, 1, 2]


def test_processes_that_build_at_once(cache, tmp_path, monkeypatch):
    wait_for_all = (
        f'echo >> {tmp_path}/calls; while [ $(wc -l < {tmp_path}/calls) -lt 3 ]; do sleep 0.05; done; exec cc "$@"'
    )
    compiler(tmp_path, monkeypatch, wait_for_all)
    assert [process.communicate(timeout=60)[0] for process in [start() for _ in range(3)]] == ["42\n"] * 3
    assert {path.suffix for path in cache.iterdir()} == {".so"}


def test_a_build_that_is_killed(cache, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    die_once = f'[ -e {tmp_path}/died ] && exec cc "$@"; touch {tmp_path}/died; echo half > solver.so; kill -9 $PPID'
    compiler(tmp_path, monkeypatch, die_once)
    with start() as killed:
        assert killed.wait(timeout=LONGEST) == -signal.SIGKILL
    assert start().communicate(timeout=LONGEST)[0] == "42\n"


def test_a_damaged_library_is_built_again(cache):
    start().communicate(timeout=LONGEST)
    (library,) = cache.iterdir()
    whole = library.stat().st_size
    os.truncate(library, whole // 3)
    assert start().communicate(timeout=LONGEST)[0] == "42\n"
    assert whole in [path.stat().st_size for path in cache.iterdir()]


def test_a_cached_library_that_does_not_load_is_passed_over(cache, tmp_path, monkeypatch):
    compiler(tmp_path, monkeypatch, f'echo >> {tmp_path}/calls; exec cc "$@"')
    start().communicate(timeout=LONGEST)
    (library,) = cache.iterdir()
    key, checksum = library.stem.split("-")
    foreign = {hashlib.sha256(content).hexdigest()[:24]: content for content in (b"%d" % k for k in range(5000))}
    for name in (min(foreign), max(foreign)):
        (cache / f"{key}-{name}.so").write_bytes(foreign[name])
    assert load_library(SOURCE)._name == str(cache / f"{key}-{checksum}.so")
    assert (tmp_path / "calls").read_text() == "\n"


def test_a_library_that_another_process_stored_first_and_holds_open(cache, monkeypatch):
    """Windows refuses to replace a loaded DLL."""

    def refuse(staged, target):
        target.write_bytes(staged.read_bytes())
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", refuse)
    library = load_library(SOURCE)
    assert library.answer() == 42
    assert list(cache.iterdir()) == [Path(library._name)]


def test_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    """A file in the way stops even root, which permissions do not."""
    (tmp_path / "home").write_text("")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XACTA_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert load_library(SOURCE).answer() == 42


def test_a_compiler_that_fails_says_why(cache):
    with pytest.raises(CompilerError, match="error"):
        load_library("this is not C")


def test_with_no_compiler_it_runs_interpreted_and_warns_once(cache, monkeypatch, circle):
    methods = xacta.EAC(), xacta.NTNU(), xacta.Laval(), xacta.Puncture()
    problem, W, w = circle.robot.problem(), circle.W[::50], circle.w[::50].copy()
    w[3, 0] = np.nan
    expected = [xacta.Solver(problem, method).solve_many(W, w) for method in methods]
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr(Kernel, "_recent", OrderedDict())
    monkeypatch.setattr(Kernel, "_warned", False)
    with pytest.warns(xacta.XactaWarning, match="no C compiler.*Install gcc or clang") as caught:
        solvers = [xacta.Solver(problem, method) for method in methods]
    assert len(caught) == 1
    for solver, compiled in zip(solvers, expected, strict=True):
        results = solver.solve_many(W, w)
        assert not solver.compiled
        np.testing.assert_array_equal(results.status, compiled.status)
        np.testing.assert_allclose(results.tension, compiled.tension, atol=1e-8, rtol=0)

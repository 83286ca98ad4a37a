"""The FMU under FMPy, against Python and against the standard."""

import ctypes
import sys
import zipfile
from contextlib import nullcontext
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.build import build_platform_binary
from fmpy.fmi2 import (
    fmi2CallbackAllocateMemoryTYPE,
    fmi2CallbackFreeMemoryTYPE,
    fmi2CallbackFunctions,
    fmi2CallbackLoggerTYPE,
    fmi2OK,
)
from fmpy.logging import addLoggerProxy
from fmpy.validation import validate_fmu
from hypothesis import given
from hypothesis import strategies as st

import xacta
from tests.export.wrapped import AWKWARD, MAX_RATE, PERIOD, ROBOT, distributor, move
from tests.tools import STRICT, need, shell
from validation.formats.tools import Unit
from xacta.codegen.toolchains import Zig
from xacta.errors import FileError, InputError, UnsupportedError, XactaWarning

STILL = np.zeros(2)
PLAIN = xacta.Problem(2, 1, 50, cables=3)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    need("cc")
    (path,) = distributor().export(tmp_path_factory.mktemp("fmu"), format="fmu")
    return path


@pytest.fixture(scope="module")
def unpacked(archive):
    folder = Path(fmpy.extract(archive, archive.with_suffix("")))
    (binaries,) = (folder / "binaries").iterdir()
    binaries.rename(binaries.with_name(fmpy.platform))  # FMPy looks under the name of x86 on ARM too
    return str(folder)


@pytest.fixture(scope="module")
def python():
    return distributor()


def logged(folder):
    """An instance, and the list that its messages go to."""
    messages, callbacks = [], fmi2CallbackFunctions()
    callbacks.logger = fmi2CallbackLoggerTYPE(lambda *call: messages.append(call[-1].decode()))
    callbacks.allocateMemory = fmi2CallbackAllocateMemoryTYPE(fmpy.calloc)
    callbacks.freeMemory = fmi2CallbackFreeMemoryTYPE(fmpy.free)
    addLoggerProxy(ctypes.byref(callbacks))
    return Unit(folder, callbacks=callbacks, loggingOn=True), messages


def play(unit, rows):
    motion = dict(zip(("pose", "velocity", "acceleration", "external"), move(), strict=True))
    return np.array([unit.step(PERIOD, **{name: each[k] for name, each in motion.items()}) for k in rows])


def assert_same(unit, result):
    assert unit["status"] == result.status
    assert (unit["ok"], unit["limited"]) == (result.ok, result.limited)
    for name in ("tension", "wrench_error", "mu"):
        np.testing.assert_allclose(unit[name], getattr(result, name), rtol=0, atol=1e-9)
    np.testing.assert_allclose(unit["margins"], list(result.margins.values()), rtol=0, atol=1e-9)


def test_fmpy_validates_it_and_users_text_stays_text(archive):
    assert validate_fmu(str(archive)) == []
    description = fmpy.read_model_description(archive)
    variables = {each.name: each for each in description.modelVariables}
    printable = AWKWARD.replace("\n", " ").replace("\x01", " ")
    assert description.description.endswith(printable)
    assert variables["load_shares[2,4]"].description == printable
    assert [variables[f"tension[{k}]"].description[-3:] for k in (1, 4)] == ["<a>", "d*/"]
    kinds = {name: (each.causality, each.variability, each.unit) for name, each in variables.items()}
    assert kinds["acceleration[2]"] == ("input", "continuous", "m/s2")
    assert kinds["max_rate[4]"] == ("parameter", "tunable", "N/s")
    assert not {"pose[0]", "period", "load_speed[1]"} & variables.keys()
    assert float(description.defaultExperiment.stepSize) == PERIOD


def test_it_wraps_the_unchanged_c_and_shows_only_the_standard(archive, unpacked, tmp_path):
    distributor().export(tmp_path)
    with zipfile.ZipFile(archive) as unit:
        for file in ("tda.h", "tda.c"):
            assert unit.read(f"sources/{file}") == (tmp_path / file).read_bytes()
        assert not [file for file in unit.namelist() if "fmi2" in file]
    need("nm", "clang")
    symbols = shell(unpacked, "nm", "-D", "--defined-only", "-j", f"binaries/{fmpy.platform}/tda.so").split()
    assert len([each for each in symbols if each.startswith("fmi2")]) == 34
    assert not [each for each in symbols if "tda" in each]
    for compiler in ("gcc", "clang"):
        shell(unpacked, compiler, *STRICT, f"-I{fmpy.__path__[0]}/c-code", "-fsyntax-only", "sources/tda_fmu.c")
    shell(unpacked, "gcc", "-x", "c++", f"-I{fmpy.__path__[0]}/c-code", "-fsyntax-only", "sources/tda_fmu.c")


def test_two_instances_match_python_as_they_leave_the_workspace_and_lose_a_cable(unpacked):
    pairs = [(Unit(unpacked).start(), distributor()) for _ in range(2)]
    tuning = {"gamma": 2e3, "upper": [60, 55, 50, 60], "load_shares": [[0.9, 0, 0.4, 0], [0.5, 0.8, 0, 0.1]]}
    changes = {(0, 40): tuning, (0, 70): {"max_error": 3.0, "settling_time": 0.5}, (1, 110): {"active": [1, 1, 0, 1]}}
    seen = []
    for k, (q, qd, qdd, load) in enumerate(zip(*move(), strict=True)):
        for index, (unit, python) in enumerate(pairs):
            period, change = PERIOD * (1 + index * (k % 3)), changes.get((index, k), {})
            python.set(period=period, **change)
            if (index, k) == (0, 100):
                unit.set(lost=[False, False, False, True])
                python.set(active=[1, 1, 1, 0])
            unit.step(period, pose=q, velocity=qd, acceleration=qdd, external=load, **change)
            seen.append(python.step(q, qd, qdd, load))
            assert_same(unit, seen[-1])
    assert {each.status.name for each in seen} >= {"EXACT", "APPROXIMATE", "EXCESSIVE_ERROR"}
    assert any(each.limited for each in seen)
    assert pairs[0][0]["tension"][3] == pairs[1][0]["tension"][2] == 0


@given(st.lists(st.floats(-0.2, 0.2), min_size=18, max_size=18))
def test_moving_anchors(unpacked, python, numbers):
    pose, shift, speed = np.array(numbers[:2]), np.reshape(numbers[2:10], (4, 2)), np.reshape(numbers[10:], (4, 2))
    unit = Unit(unpacked).start()
    unit.step(PERIOD, pose=pose, anchor_displacements=shift, anchor_velocities=speed)
    python.reset()
    assert_same(unit, python.step(pose, STILL, STILL, anchors=ROBOT.anchors + shift, anchor_velocities=speed))
    unit.fmi.freeInstance()


def test_outputs_answer_the_inputs_before_the_first_step_which_stays_free(unpacked):
    unit = Unit(unpacked)
    unit.fmi.enterInitializationMode()
    for pose in ([0.1, 0.2], [-0.5, 0.3]):
        unit.set(pose=pose)
        assert_same(unit, distributor().step(pose, STILL, STILL))
    unit.fmi.exitInitializationMode()
    unit.step(PERIOD, pose=[0.5, 0])
    assert_same(unit, distributor().step([0.5, 0], STILL, STILL))


def test_the_rate_limit_starts_from_the_initial_tensions_and_uses_the_step(unpacked):
    for period in (1e-3, 4e-3):
        tension = Unit(unpacked).start(initial_tension=12).step(period)
        assert np.abs(tension - 12).max() == pytest.approx(MAX_RATE * period, rel=0.02)


def test_a_state_brings_everything_back_and_reset_forgets_everything(unpacked):
    unit, other = Unit(unpacked).start(), Unit(unpacked)
    first = play(unit, range(50))
    unit.set(gamma=3e3, lost=[0, 0, 1, 0], max_iterations=90)
    state = unit.fmi.getFMUstate()
    ahead = play(unit, range(50, 90))
    unit.set(gamma=10, lost=False, max_iterations=1)
    unit.fmi.setFMUstate(state)
    assert (unit["tension"] == first[-1]).all()
    assert (play(unit, range(50, 90)) == ahead).all()

    saved = unit.fmi.serializeFMUstate(state)
    unit.fmi.freeFMUstate(state)
    other.fmi.setFMUstate(other.fmi.deSerializeFMUstate(saved))
    assert (play(other, range(50, 90)) == ahead).all()
    for damaged in (saved[:-1], b"x" + saved[1:]):
        with pytest.raises(Exception, match="fmi2DeSerializeFMUstate failed"):
            other.fmi.deSerializeFMUstate(damaged)

    unit.fmi.terminate()
    unit.fmi.reset()
    for variable in unit.description.modelVariables:
        if variable.type == "Real" and variable.start is not None:
            assert unit.fmi.getReal([variable.valueReference]) == [float(variable.start)]
    assert (play(unit.start(), range(50)) == first).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocity": [0, np.nan]}, "velocity[2] must be finite, got nan"),
        ({"gamma": -2}, "gamma must be above 0, got -2"),
        ({"active": [1, 1, 0.5, 1]}, "active[3] must be 0 or 1, got 0.5"),
        ({"lower": [10, 70, 10, 10]}, "lower[2] must be below upper[2]"),
    ],
)
def test_bad_input_holds_the_tensions_and_is_named_once(unpacked, change, message):
    unit, messages = logged(unpacked)
    good = unit.start(max_rate=np.inf).step(PERIOD)
    for _ in range(2):
        assert (unit.step(PERIOD, **change) == good).all()
        assert (unit["status"], unit["ok"]) == (xacta.Status.BAD_INPUT, False)
    assert messages == [f"BAD_INPUT at 0.02 s: {message}"]


def test_calls_that_the_standard_forbids_are_refused_by_name(unpacked):
    unit, messages = logged(unpacked)

    def refused(message, call, *arguments, **values):
        with pytest.raises(Exception, match="failed with status 3"):
            call(*arguments, **values)
        assert message in messages.pop()

    refused("fmi2DoStep is not allowed before initialization", unit.step, PERIOD)
    unit.fmi.setupExperiment(startTime=0.0, stopTime=1.0)
    unit.fmi.enterInitializationMode()
    unit.set(initial_tension=[20, -1, 20, 20])
    refused("initial_tension[2] is -1", unit.fmi.exitInitializationMode)
    unit.set(initial_tension=-1)
    unit.fmi.exitInitializationMode()
    refused("tension[1] is an output", unit.set, tension=1)
    refused("initial_tension[1] is fixed", unit.set, initial_tension=1)
    refused("value reference 9999", unit.fmi.setReal, [unit.arrays["gamma"][0].valueReference, 9999], [1, 1])
    assert unit["gamma"] == 500
    refused("must be above 0, got 0 s", unit.step, 0)
    unit.fmi.terminate()
    refused("after fmi2Terminate", unit.set, gamma=1)
    unit.fmi.guid = "{another}"
    with pytest.raises(Exception, match="Failed to instantiate"):
        unit.fmi.instantiate(callbacks=unit.fmi.callbacks)
    assert "GUID differs" in messages.pop()


def test_a_step_that_is_not_ok_returns_ok_and_logs_it(unpacked):
    """PyFMI ends a run at the first fmi2Warning, before it has recorded that step."""
    unit, messages = logged(unpacked)
    unit.start(max_error=1e-3, external=[1e3, 0])
    assert [unit.fmi.fmi2DoStep(unit.fmi.component, k * PERIOD, PERIOD, True) for k in range(2)] == [fmi2OK] * 2
    assert (unit["status"], unit["ok"]) == (xacta.Status.EXCESSIVE_ERROR, False)
    assert messages == ["EXCESSIVE_ERROR at 0 s: the tensions are not ok"]


@pytest.mark.parametrize(
    ("stop", "time", "step", "is_allowed"),
    [
        (1.0, 1.0, PERIOD, False),
        (1.0, 0.99, PERIOD, False),
        (1.0, 0.9801, PERIOD, False),
        (1.0, np.nan, PERIOD, False),
        (1e9, 1e9, PERIOD, False),
        (1.0, 0.98, PERIOD, True),
        (100.0, np.cumsum(np.full(99_999, 1e-3))[-1], 1e-3, True),
        (0.3, float(np.float32(0.28)), PERIOD, True),
        (None, 1e3, PERIOD, True),
    ],
)
def test_only_a_clocks_rounding_may_pass_the_stop_time(unpacked, stop, time, step, is_allowed):
    unit, messages = logged(unpacked)
    unit.fmi.setupExperiment(startTime=0.0, stopTime=stop)
    unit.fmi.enterInitializationMode()
    unit.fmi.exitInitializationMode()
    with nullcontext() if is_allowed else pytest.raises(Exception, match="failed with status 3"):
        unit.fmi.doStep(time, step)
    assert ["past the stop time" in each for each in messages] == [True] * (not is_allowed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "file"),
    [
        ("aarch64-linux-gnu", "aarch64-linux/tda.so"),
        ("arm-linux-gnueabihf", "aarch32-linux/tda.so"),
        ("x86_64-linux-gnu", "linux64/tda.so"),
        ("win-amd64", "win64/tda.dll"),
        ("win-arm64", "aarch64-windows/tda.dll"),
        ("riscv64-linux-gnu", None),
    ],
)
def test_a_binary_is_filed_under_the_processor_that_it_is_for(zig, tmp_path, monkeypatch, target, file):
    compiler = Zig((zig,), for_windows=target.startswith("win"))
    if compiler.for_windows:
        monkeypatch.setattr("sysconfig.get_platform", lambda: target)
    else:
        monkeypatch.setattr(Zig, "BASELINE", ("-target", target))
    monkeypatch.setattr("xacta.export.fmu.compilers", lambda: [compiler])
    with nullcontext() if file else pytest.warns(XactaWarning, match="no binary.*neither x86 nor ARM"):
        (path,) = xacta.Solver(PLAIN, xacta.ClosedForm()).export(tmp_path, format="fmu")
    with zipfile.ZipFile(path) as unit:
        assert [each for each in unit.namelist() if "binaries" in each] == [f"binaries/{file}"] * bool(file)


def test_simulate_fmu_runs_it(unpacked):
    result = fmpy.simulate_fmu(unpacked, stop_time=0.1, start_values={"pose[1]": 0.3, "gamma": 1e3})
    tension = np.column_stack([result[f"tension[{k}]"] for k in range(1, 5)])
    np.testing.assert_allclose(tension, [distributor().step([0.3, 0], STILL, STILL).tension] * 6, rtol=0, atol=1e-9)


class Named(xacta.ClosedForm):
    status: float = 2.0


@pytest.mark.slow
def test_without_a_compiler_fmpy_builds_a_float_solver_of_w_from_the_sources(tmp_path, monkeypatch):
    need("cmake", "cc")
    solver = xacta.Solver(PLAIN, Named())
    with monkeypatch.context() as patch:
        patch.setattr("xacta.export.fmu.compilers", lambda: iter(()))
        with pytest.warns(XactaWarning, match=r"at\.fmu has its sources and no binary"):
            (path,) = solver.export(tmp_path, "at", precision="single", format="fmu")
    assert validate_fmu(str(path)) == []
    assert fmpy.supported_platforms(path) == ["c-code"]
    build_platform_binary(fmpy.extract(path, tmp_path / "unit"))
    W, w = np.array([[-0.6, 0.8, 0.0], [0.8, 0.6, -1.0]]), np.array([1.0, 9.0])
    unit = Unit(tmp_path / "unit").start()
    closed_form = 25.5 + np.linalg.pinv(W) @ (w - 25.5 * W.sum(axis=1))
    np.testing.assert_allclose(unit.step(1.0, W=W, w=w), closed_form, rtol=1e-5)
    assert (unit["status"], unit["status_"]) == (0, 2)


@pytest.mark.slow
def test_same_bytes_again_and_a_changed_unit_is_never_replaced(tmp_path):
    solver = xacta.Solver(PLAIN, xacta.ClosedForm())
    (path,) = solver.export(tmp_path, format="fmu")
    first = path.read_bytes()
    assert solver.export(tmp_path, format="fmu") == [path]
    assert path.read_bytes() == first
    with zipfile.ZipFile(path, "a") as unit:
        unit.writestr("binaries/win64/tda.dll", "mine")
    edited = path.read_bytes()
    with pytest.raises(FileError, match=r"tda\.fmu is yours"):
        solver.export(tmp_path, format="fmu")
    assert path.read_bytes() == edited
    assert list(tmp_path.iterdir()) == [path]


def test_refusals(tmp_path, monkeypatch, run):
    solver = xacta.Solver(PLAIN, xacta.ClosedForm())
    with pytest.raises(InputError, match=r"unknown format 'fmi'\. Did you mean 'fmu'"):
        solver.export(tmp_path, format="fmi")
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(UnsupportedError, match=r"pip install '\.\[fmu\]'"):
        solver.export(tmp_path, format="fmu")
    code, printed = run("export", "kntu", "--method", "closed-form", "--format", "fmu", "--out", "out")
    assert code != 0
    assert "pip install '.[fmu]'" in printed
    assert not list(tmp_path.iterdir())

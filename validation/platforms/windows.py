"""Build Python's libraries for Windows, with zig and with MinGW, and call them under Wine."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

import xacta
from validation.platforms import Failure, need, run
from validation.platforms.cases import answers, as_table, cases, compare
from xacta.backends.newton.backend import Newton
from xacta.codegen import STEP_FLAGS, source
from xacta.codegen.compiler import flags_for
from xacta.codegen.expressions import MATHS_FUNCTIONS
from xacta.codegen.toolchains import Compiler, Zig, zig_program
from xacta.mechanics.motion import Motion

MINGW = "x86_64-w64-mingw32-gcc"
FUNCTIONS = (*MATHS_FUNCTIONS, "fmin", "fmax")
BINARY = ("pow", "fmod", "remainder", "hypot", "copysign", "atan2", "fmin", "fmax")


def maths_source() -> str:
    """Every maths function, the forms that an optimiser rewrites, and a frame so large that the stack is probed."""
    calls = [f"{name}(x[{int(name == 'acosh')}]{', x[1]' * (name in BINARY)})" for name in FUNCTIONS]
    calls += ["pow(2, x[0])", "pow(10, x[0])", "pow(2, (int)x[1])", "pow(x[0], (int)x[1])"]
    stores = "".join(f"y[{k}] = {call};\n" for k, call in enumerate(calls))
    frame = "volatile double frame[20000]; frame[0] = given[0]; frame[19999] = given[1];"
    return (
        "#include <math.h>\n__declspec(dllexport) void maths(const double *given, double *y)\n"
        f"{{ {frame} const double x[] = {{frame[0], frame[19999]}};\n{stores}}}\n"
    )


class Wine:
    """Builds DLLs with one compiler, and calls them."""

    def __init__(self, folder: Path, compiler: Compiler) -> None:
        self.folder, self.compiler, self.slowest_build = folder, compiler, 0.0
        self.environment = os.environ | {"WINEPREFIX": str(folder / "wine"), "WINEDEBUG": "-all"}
        self.environment["WINEDLLOVERRIDES"] = "mscoree,mshtml=;winemenubuilder.exe="  # no downloads, and no menus

    def build(self, name: str, text: str, flags: Sequence[str] = ()) -> str:
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copy(self.compiler.build(text, Path(scratch), flags_for(text, flags)), self.folder / f"{name}.dll")
        self.slowest_build = max(self.slowest_build, time.perf_counter() - began)
        return f"{name}.dll"

    def call(self, *words: Any) -> None:
        """The arguments of call.c, with arrays for files. What the functions write comes back in the arrays."""
        arrays = {f"{k}.bin": each for k, each in enumerate(words) if isinstance(each, np.ndarray)}
        for name, array in arrays.items():
            array.tofile(self.folder / name)
        spelt = (f"@{k}.bin" if f"{k}.bin" in arrays else str(each) for k, each in enumerate(words))
        run("wine", "call.exe", *spelt, folder=self.folder, environment=self.environment)
        for name, array in arrays.items():
            array[...] = np.fromfile(self.folder / name, array.dtype).reshape(array.shape)


def check(folder: Path) -> Iterator[str]:
    need(wine="wine", gcc_mingw_w64_x86_64=MINGW)
    if (zig := zig_program()) is None:
        raise Failure("install the extra `compiler`")
    run(MINGW, "-O1", Path(__file__).with_name("call.c"), "-o", folder / "call.exe")
    wines = [Wine(folder, each) for each in (Zig((zig,), for_windows=True), Compiler((MINGW,), for_windows=True))]
    prepared = [(name, distributor, move, answers(distributor, move)) for name, distributor, move in cases()]
    try:
        for wine in wines:
            _check_maths(wine)
            found: dict[str, Any] = {}
            expected: dict[str, Any] = {}
            for name, distributor, trajectory, here in prepared:
                there = _answers(wine, distributor, trajectory, "lanes" in here)
                found |= {f"{name} {library}": table for library, table in there.items()}
                expected |= {f"{name} {library}": as_table(results) for library, results in here.items()}
            yield f"{wine.compiler.name}: {compare(found, expected)}; the slowest build took {wine.slowest_build:.1f} s"
    finally:
        subprocess.run(["wineserver", "--kill"], env=wines[0].environment, check=False)  # only that of our WINEPREFIX


def _check_maths(wine: Wine) -> None:
    x, y = given = np.array([0.3, 3.7])
    arguments = ((x, y) if name in BINARY else (y if name == "acosh" else x,) for name in FUNCTIONS)
    functions = (getattr(ca, "power" if name == "pow" else name) for name in FUNCTIONS)
    expected = [float(function(*each)) for function, each in zip(functions, arguments, strict=True)]
    expected += [2**x, 10**x, 8, x**3]
    found = np.full(len(expected), np.nan)
    wine.call(wine.build("maths", maths_source()), "maths", given, found)
    if not np.allclose(found, expected, rtol=1e-14, atol=0):
        raise Failure(f"the maths functions give {found}, and not {expected}")


def _answers(wine: Wine, distributor: xacta.Distributor, trajectory: xacta.Trajectory, lanes: bool) -> dict[str, Any]:
    """As `cases.answers`, by the calls that `Newton` and `Stepper` make."""
    engine, stepper, robot = distributor._engine.backend, distributor._engine.stepper, distributor.robot
    assert isinstance(engine, Newton)
    assert stepper is not None
    program, layout, samples = engine.kernel.program, engine.declaration.layout, robot.along(trajectory)
    count, stop = len(samples.W), np.zeros(1, np.intc)
    rows = {name: np.full((count, layout.size), np.nan) for name in ("solver", "step", *["lanes"] * lanes)}
    batch, seconds = (count, samples.W.copy(), samples.w.copy(), 0, 0, 0), np.full(count, np.nan)

    solver = wine.build("solver", source.host_source(program))
    began = time.perf_counter()
    wine.call(solver, "host_solve_many", engine.memory.copy(), *batch, rows["solver"], 1, seconds, stop)
    if not (seconds.min() >= 0 and 1e-8 * count < seconds.sum() < time.perf_counter() - began):
        raise Failure(f"the clock gives {seconds.sum():.3g} s for {count} samples")
    if lanes:
        library = wine.build("lanes", source.lanes_source(program))
        wine.call(library, "lanes_solve_many", engine.memory.copy(), *batch, rows["lanes"], stop)
    step = wine.build("step", source.step_source(program, robot, distributor._engine.specification.sources), STEP_FLAGS)
    motions = np.hstack(Motion.along(robot, trajectory)[:4])
    arguments = engine.memory.copy(), stepper._cells.copy(), *motions.shape, motions, 0, 0, 0, rows["step"], stop
    wine.call(solver, "host_solver", "--", step, "host_link", "^", "--", step, "host_step_many", *arguments)
    return {name: as_table(xacta.Results(each, layout)) for name, each in rows.items()}

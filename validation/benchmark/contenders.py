"""Build each compiled solver with the same flags, and time it in C."""

import ctypes
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

import xacta

Array = NDArray[np.float64]
HERE = Path(__file__).parent
DAQP_VERSION = "0.11.0"
EIGEN = ("/usr/include/eigen3", "/usr/local/include/eigen3", "/opt/homebrew/include/eigen3")
FLAGS = "-O3 -march=native -DNDEBUG -ffp-contract=fast -fno-math-errno -fno-trapping-math"


@dataclass(frozen=True)
class Pass:
    """One row a sample. An iteration count of −1 marks a failure."""

    tension: Array
    iterations: NDArray[Any]
    seconds: Array

    @classmethod
    def blank(cls, W: Array) -> "Pass":
        """Already written to, so that no page fault lands in a timed call."""
        return cls(np.ones((len(W), W.shape[2])), np.ones(len(W), dtype=np.intc), np.ones(len(W)))


class Contender(Protocol):
    def run(self, W: Array, w: Array, warm: bool) -> Pass: ...


class Compiled:
    """Sources that implement contender.h, linked with the timing loop."""

    def __init__(self, sources: list[Path], flags: str, includes: list[Path], **macros: float) -> None:
        defines = [f"-D{name}={value!r}" for name, value in macros.items()]
        options = [
            *flags.split(),
            "-fPIC",
            "-fno-semantic-interposition",
            *defines,
            *(f"-I{each}" for each in includes),
        ]
        with tempfile.TemporaryDirectory() as folder:
            for source in [HERE / "timing.c", *sources]:
                compiler = ["c++", "-std=c++17"] if source.suffix == ".cpp" else ["cc"]
                subprocess.run([*compiler, *options, f"-I{HERE}", "-c", source], cwd=folder, check=True)
            objects = sorted(Path(folder).glob("*.o"))
            linker = "c++" if any(source.suffix == ".cpp" for source in sources) else "cc"
            subprocess.run([linker, "-shared", *objects, "-lm", "-o", "contender.so"], cwd=folder, check=True)
            self._library = ctypes.CDLL(str(Path(folder) / "contender.so"))

    def run(self, W: Array, w: Array, warm: bool) -> Pass:
        found = Pass.blank(W)
        outputs = found.tension.ctypes, found.iterations.ctypes, found.seconds.ctypes
        self._library.timed_pass(ctypes.c_long(len(W)), W.ctypes, w.ctypes, warm, *outputs)
        return found

    def cold_loop(self, W: Array, w: Array) -> Array:
        tension = np.empty((len(W), W.shape[2]))
        self._library.cold_loop(ctypes.c_long(len(W)), W.ctypes, w.ctypes, tension.ctypes)
        return tension


class FromPython:
    """A back end of xacta, timed around `solve`."""

    def __init__(self, solver: xacta.Solver) -> None:
        self._solver = solver

    def run(self, W: Array, w: Array, warm: bool) -> Pass:
        found = Pass.blank(W)
        for k in range(len(W)):
            if k == 0 or not warm:
                self._solver.reset()
            began = time.perf_counter()
            result = self._solver.solve(W[k], w[k])
            found.seconds[k] = time.perf_counter() - began
            found.tension[k], found.iterations[k] = result.tension, result.iterations if result.ok else -1
        return found


def _sizes(problem: xacta.Problem) -> dict[str, float]:
    limits = {"LOWER": float(problem.lower[0]), "UPPER": float(problem.upper[0])}
    return {"DOF": problem.dof, "CABLES": problem.cables, **limits}


def exported(solver: xacta.Solver, flags: str = FLAGS) -> Compiled:
    with tempfile.TemporaryDirectory() as name:
        solver.export(folder := Path(name))
        return Compiled([folder / "tda.c", HERE / "exported.c"], flags, [folder], **_sizes(solver.problem))


def baseline(problem: xacta.Problem, gamma: float, flags: str = FLAGS) -> Compiled:
    eigen = [path for path in map(Path, EIGEN) if path.is_dir()]
    if not eigen:
        sys.exit("The baseline needs Eigen 3: install libeigen3-dev.")
    return Compiled([HERE / "baseline.cpp"], flags, eigen[:1], GAMMA=gamma, **_sizes(problem))


def daqp(problem: xacta.Problem, slack_weight: float, flags: str = FLAGS) -> Compiled:
    """DAQP from its source distribution, so that it gets the same flags."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        download = ["download", "--quiet", "--no-deps", "--no-binary", "daqp", f"daqp=={DAQP_VERSION}"]
        subprocess.run([sys.executable, "-m", "pip", *download], cwd=folder, check=True)
        with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
            archive.extractall(folder, filter="data")
        root = next(folder.glob("*/csrc"))
        sources = [*sorted(root.glob("src/*.c")), HERE / "laval_daqp.c"]
        return Compiled(sources, flags, [root / "include"], SLACK_WEIGHT=slack_weight, **_sizes(problem))

"""Build each compiled solver with the same flags, and time it in C."""

import ctypes
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

import xacta

Array = NDArray[np.float64]
HERE = Path(__file__).parent
DOWNLOADS = HERE.parents[1] / "build" / "downloads"
DAQP_VERSION = "0.11.0"
EIGEN = ("/usr/include/eigen3", "/usr/local/include/eigen3", "/opt/homebrew/include/eigen3")
PROCESSOR = "haswell" if platform.machine() == "x86_64" else "native"  # AVX2, which most users have
FLAGS = f"-O3 -march={PROCESSOR} -DNDEBUG -ffp-contract=fast -fno-math-errno -fno-trapping-math"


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


def _compile(sources: list[Path], options: list[str], folder: Path) -> list[Path]:
    for source in sources:
        compiler = ["c++", "-std=c++17"] if source.suffix == ".cpp" else ["cc"]
        shared = ["-fPIC", "-fno-semantic-interposition", f"-I{HERE}"]
        subprocess.run([*compiler, *options, *shared, "-c", source], cwd=folder, check=True)
    return [folder / f"{source.stem}.o" for source in sources]


class Compiled:
    """Sources that implement contender.h, linked with the timing loop and with any `objects`."""

    def __init__(
        self, sources: list[Path], flags: str, include: Path, macros: dict[str, float], objects: Sequence[Path] = ()
    ) -> None:
        options = [*flags.split(), f"-I{include}", *(f"-D{name}={value!r}" for name, value in macros.items())]
        with tempfile.TemporaryDirectory() as name:
            objects = [*objects, *_compile([HERE / "timing.c", *sources], options, Path(name))]
            linker = "c++" if any(source.suffix == ".cpp" for source in sources) else "cc"
            subprocess.run([linker, "-shared", *objects, "-lm", "-o", "contender.so"], cwd=name, check=True)
            self._library = ctypes.CDLL(str(Path(name) / "contender.so"))

    def run(self, W: Array, w: Array, warm: bool, paced: bool = False) -> Pass:
        """With `paced`, there is one call a millisecond, and other work takes over the caches in between."""
        found = Pass.blank(W)
        outputs = found.tension.ctypes, found.iterations.ctypes, found.seconds.ctypes
        self._library.timed_pass(ctypes.c_long(len(W)), W.ctypes, w.ctypes, warm, paced, *outputs)
        return found

    def cold_loop(self, W: Array, w: Array) -> Array:
        tension = np.empty((len(W), W.shape[2]))
        self._library.cold_loop(ctypes.c_long(len(W)), W.ctypes, w.ctypes, tension.ctypes)
        return tension


class Paced:
    """A compiled solver, called as a controller calls it."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled

    def run(self, W: Array, w: Array, warm: bool) -> Pass:
        return self._compiled.run(W, w, warm, paced=True)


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
        return Compiled([folder / "tda.c", HERE / "exported.c"], flags, folder, _sizes(solver.problem))


def baseline(problem: xacta.Problem, gamma: float, flags: str = FLAGS) -> Compiled:
    eigen = [path for path in map(Path, EIGEN) if path.is_dir()]
    if not eigen:
        sys.exit("The baseline needs Eigen 3: install libeigen3-dev.")
    return Compiled([HERE / "baseline.cpp"], flags, eigen[0], {"GAMMA": gamma, **_sizes(problem)})


def daqp(problem: xacta.Problem, slack_weight: float, flags: str = FLAGS) -> list[Compiled]:
    """DAQP from its source, so that it gets the same flags: keeping nothing, its workspace, and its active set too."""
    archive = DOWNLOADS / f"daqp-{DAQP_VERSION}.tar.gz"
    if not archive.exists():
        download = ["download", "--quiet", "--no-deps", "--no-binary", "daqp", f"daqp=={DAQP_VERSION}"]
        subprocess.run([sys.executable, "-m", "pip", *download, "--dest", DOWNLOADS], check=True)
    with tempfile.TemporaryDirectory() as name, tarfile.open(archive) as packed:
        packed.extractall(name, filter="data")
        root = next(Path(name).glob("*/csrc"))
        include, macros = root / "include", {"SLACK_WEIGHT": slack_weight, **_sizes(problem)}
        objects = _compile(sorted(root.glob("src/*.c")), [*flags.split(), f"-I{include}"], root)
        return [Compiled([HERE / "laval_daqp.c"], flags, include, {"KEEP": k, **macros}, objects) for k in range(3)]

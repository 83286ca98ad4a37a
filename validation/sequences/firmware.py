"""An export, compiled here and called as a firmware would call it."""

import ctypes
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import xacta

Array = NDArray[np.float64]
TYPES: dict[str, Any] = {"double": np.float64, "single": np.float32}
DRIVER = """
#include <string.h>
#include "tda.h"
#define TAKE(name) memcpy(&state.parameters.name, given, sizeof state.parameters.name); \\
    given += sizeof state.parameters.name / sizeof *given;

void follow(int count, const tda_real *given, tda_real *tension, int *report) {
    tda_state state;
    tda_init(&state);
    for (; count > 0; --count, given += 4 * TDA_DOF, tension += TDA_CABLES, report += 3) {
        %s
        report[0] = tda_step(&state, given, given + TDA_DOF, given + 2 * TDA_DOF, given + 3 * TDA_DOF, tension);
        report[1] = state.iterations;
        report[2] = %s;
    }
}
"""


@dataclass(frozen=True)
class Sequence:
    """The input of each step, one row a step."""

    motion: Array  # pose, velocity, acceleration and external wrench
    parameters: dict[str, Array]

    @classmethod
    def of(cls, distributor: xacta.Distributor, motion: Array) -> "Sequence":
        """With the distributor's parameters at every step."""
        given = distributor.parameters.items()
        return cls(motion, {name: np.repeat(value[None], len(motion), axis=0) for name, value in given})


class Outputs(NamedTuple):
    tension: Array
    status: NDArray[np.intc]
    iterations: NDArray[np.intc]
    limited: NDArray[np.intc]


class Firmware:
    def __init__(self, distributor: xacta.Distributor, precision: str) -> None:
        self._names, self._type, self._cables = list(distributor.parameters), TYPES[precision], distributor.robot.cables
        with tempfile.TemporaryDirectory() as folder:
            distributor.export(folder, precision=precision)
            limited = "state.result.limited != 0" if "max_rate" in self._names else "0"
            (Path(folder) / "driver.c").write_text(DRIVER % (" ".join(f"TAKE({n})" for n in self._names), limited))
            command = ["cc", "-O1", "-shared", "-fPIC", "tda.c", "driver.c", "-lm", "-o", "tda.so"]
            subprocess.run(command, cwd=folder, check=True)
            self._library = ctypes.CDLL(str(Path(folder) / "tda.so"))

    def follow(self, sequence: Sequence) -> Outputs:
        """From a cold start."""
        count = len(sequence.motion)
        columns = [*(sequence.parameters[name] for name in self._names), sequence.motion]
        given = np.ascontiguousarray(np.hstack([each.reshape(count, -1) for each in columns]), dtype=self._type)
        tension, report = np.empty((count, self._cables), self._type), np.empty((count, 3), np.intc)
        self._library.follow(count, given.ctypes, tension.ctypes, report.ctypes)
        return Outputs(tension.astype(float), *report.T)

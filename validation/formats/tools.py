"""Drive an exported FMU and an exported MEX function, as their users do."""

import subprocess
from pathlib import Path
from typing import Any

import fmpy  # type: ignore[import-untyped]
import numpy as np
import scipy.io
from fmpy.fmi2 import FMU2Slave  # type: ignore[import-untyped]
from numpy.typing import ArrayLike

from xacta.arrays import Array


class Unit:
    """One instance of an unpacked FMU, whose arrays are set and read by name. `fmi` has the standard's calls."""

    def __init__(self, folder: Path, **options: Any) -> None:
        self.description = fmpy.read_model_description(folder, validate=False)
        self.arrays: dict[str, list[Any]] = {}
        for variable in self.description.modelVariables:
            self.arrays.setdefault(variable.name.partition("[")[0], []).append(variable)
        identifier = self.description.coSimulation.modelIdentifier
        self.fmi = FMU2Slave(guid=self.description.guid, unzipDirectory=str(folder), modelIdentifier=identifier)
        self.fmi.instantiate(**options)
        self.time = 0.0

    def start(self, **values: ArrayLike) -> "Unit":
        self.fmi.setupExperiment(startTime=0.0)
        self.fmi.enterInitializationMode()
        self.set(**values)
        self.fmi.exitInitializationMode()
        return self

    def set(self, **values: ArrayLike) -> None:
        for name, value in values.items():
            variables = self.arrays[name]
            entries = np.broadcast_to(np.ravel(value), len(variables)).tolist()
            getattr(self.fmi, f"set{variables[0].type}")([each.valueReference for each in variables], entries)

    def __getitem__(self, name: str) -> Array:
        variables = self.arrays[name]
        return np.array(getattr(self.fmi, f"get{variables[0].type}")([each.valueReference for each in variables]))

    def step(self, period: float, **values: ArrayLike) -> Array:
        self.set(**values)
        self.fmi.doStep(self.time, period)
        self.time += period
        return self["tension"]


def octave(folder: Path, script: str, **given: Any) -> dict[str, Any]:
    """Run a script on these variables. Returns the fields of its struct `out`, and what it `printed`."""
    scipy.io.savemat(folder / "given.mat", given | {"out": {"done": 1}}, oned_as="column")
    (folder / "session.m").write_text(f"load given.mat\n{script}\nsave -v7 out.mat -struct out\n", encoding="utf-8")
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "session.m"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stdout + done.stderr)
    return dict(scipy.io.loadmat(folder / "out.mat", squeeze_me=True)) | {"printed": done.stdout + done.stderr}

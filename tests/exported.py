"""An exported controller, compiled and driven as a firmware would."""

import ctypes
from pathlib import Path

import numpy as np

from tests.tools import need, shell

DRIVER = """
#include <stdlib.h>
#include "tda.h"
void follow(int samples, tda_real *motion, const tda_real *active, tda_real *start, tda_real *tension, int *status)
{
    tda_state state;
    tda_init(&state);
    if (start) tda_start(&state, start);
    for (int k = 0; k < samples; ++k, motion += 4 * TDA_DOF) {
        for (int i = 0; i < TDA_CABLES; ++i) state.parameters.active[i] *= active[k * TDA_CABLES + i];
        status[k] = tda_step(&state, motion, motion + TDA_DOF, motion + 2 * TDA_DOF, motion + 3 * TDA_DOF,
                             tension + k * TDA_CABLES);
    }
}
"""


def follow(folder, samples, working=1, start=None, real=np.float64):
    """The tensions and statuses of the export in `folder`. Where `working` is 0, a cable is switched off for good."""
    need("gcc")
    library, count = Path(folder).resolve() / "driver.so", (len(samples), samples.robot.cables)
    if not library.exists():
        Path(folder, "driver.c").write_text(DRIVER)
        shell(folder, "gcc", "-shared", "-fPIC", "-DTDA_WIDTH=1", "driver.c", "tda.c", "-lm", "-o", library)
    motion = np.stack([samples.q, samples.qd, samples.qdd, samples.external], axis=1)
    given = [
        None if each is None else np.array(each, real, order="C") for each in (motion, working * np.ones(count), start)
    ]
    tension, status = np.empty(count, real), np.empty(len(samples), np.intc)
    ctypes.CDLL(library).follow(
        len(samples), *(each if each is None else each.ctypes for each in (*given, tension, status))
    )
    return tension, status

"""Wrap a solver that is written in C, so that xacta can check it."""

import ctypes
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import xacta

robot = xacta.load_robot("ntnu")
limits = robot.problem()

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    source, library = Path(__file__).with_suffix(".c"), f"{folder}/c_solver.so"
    subprocess.run([os.environ.get("CC", "cc"), "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
    closed_form = ctypes.CDLL(library).closed_form
closed_form.argtypes = [ctypes.c_int] * 2 + [np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")] * 5


def solve(W, w):
    tension = np.empty(robot.cables)
    failed = closed_form(robot.dof, robot.cables, W, w, limits.lower, limits.upper, tension)
    return None if failed else tension


if __name__ == "__main__":
    circle = xacta.load_trajectory("circle-outside", rate=50)
    print(xacta.check(robot, xacta.ClosedForm(), circle, solver=solve))  # it is a correct closed form,
    print(xacta.check(robot, "any", circle, solver=solve, every=10))  # but that method gives up too early

"""A robot's numbers as named constants of the exported C.

CasADi knows a constant only by its value, and two of a robot's numbers are often equal. So the formulas are built for
a twin in which each number is replaced by one that occurs nowhere else, and that one is then printed as its name.
"""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from xacta.mechanics import Robot
from xacta.mechanics.formulas import Formulas

NUMBERS = {
    "mass": "The platform's mass, kg",
    "center_of_mass": "Its centre of mass, m, in the platform's frame",
    "inertia": "Its inertia about the centre of mass, kg m^2",
    "gravity": "Gravity, m/s^2",
    "anchors": "Where each cable leaves the frame, m",
    "attachments": "Where each cable meets the platform, m, in the platform's frame",
    "pulley_radii": "The radius of the pulley at each anchor, m",
    "pulley_axes": "The direction in which each cable runs on to its pulley",
}


def twin_formulas(robot: Robot, prefix: str) -> tuple[Formulas, dict[float, str]]:
    """The twin's formulas, and the C for each of its numbers. A 0 stays 0, so that its terms stay out of the code."""
    twin: Any = SimpleNamespace(**vars(robot))
    spelling: dict[float, str] = {}
    rng = np.random.default_rng(0)
    for name in NUMBERS:
        value = np.asarray(getattr(robot, name), dtype=float)
        stand_ins = np.where(value != 0, rng.uniform(2, 3, value.shape), 0)
        setattr(twin, name, float(stand_ins) if name == "mass" else stand_ins)
        for index, number in enumerate(stand_ins.ravel().tolist()):
            code = f"{prefix}_{name}" + (f"[{index}]" if value.ndim else "")
            spelling |= {number: code, -number: f"(-{code})", number**2: f"({code} * {code})"} if number else {}
    return Formulas(twin), spelling


def constants_of(functions: Iterable[Any]) -> set[float]:
    """The numbers in some CasADi functions."""
    return {
        function.instruction_constant(k)
        for function in functions
        for k in range(function.n_instructions())
        if function.instruction_id(k) == ca.OP_CONST
    }

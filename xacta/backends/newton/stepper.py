"""The control step of a robot on the compiled solver: one call into the C that `xacta export` writes."""

import ctypes
from collections.abc import Mapping
from functools import partial
from math import prod

import numpy as np

from xacta.arrays import Array
from xacta.backends.base import Backend
from xacta.backends.interrupts import run_loops
from xacta.backends.newton.backend import POINTER, SIZE, Newton
from xacta.codegen import load_step
from xacta.mechanics import Robot
from xacta.mechanics.formulas import motion_shapes
from xacta.mechanics.motion import Motion


class Stepper:
    """Write into the fields of `motion`, and call `step`. It solves in the solver's memory."""

    def __init__(self, solver: Newton, robot: Robot, library: ctypes.CDLL) -> None:
        self.solver, self._robot, self._library = solver, robot, library
        shapes = motion_shapes(robot).values()
        self._resting = np.concatenate([each.ravel() for each in Motion.at_rest(robot, np.zeros(robot.dof))])
        self._cells = self._resting.copy()
        parts = np.split(self._cells, np.cumsum([prod(shape) for shape in shapes])[:-1])
        self.motion = Motion(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))
        self.step = partial(library.host_step, POINTER(solver.memory.ctypes.data), POINTER(self._cells.ctypes.data))

    @classmethod
    def of(cls, solver: Newton, robot: Robot, sources: Mapping[str, str]) -> "Stepper":
        """`sources` are the parameters that each step fills in."""
        assert solver.kernel.library is not None
        library = load_step(solver.kernel.program, robot, sources)
        library.host_link.restype = library.host_step.restype = library.host_step_many.restype = None
        library.host_step_many.argtypes = (POINTER, POINTER, SIZE, SIZE, POINTER, SIZE, *[POINTER] * 4)
        solver.kernel.library.host_solver.restype = POINTER
        library.host_link(POINTER(solver.kernel.library.host_solver()))
        return cls(solver, robot, library)

    def on(self, solver: Backend) -> "Stepper":
        """The same step on another solver of the same declaration."""
        assert isinstance(solver, Newton)
        return Stepper(solver, self._robot, self._library)

    def rest(self) -> None:
        """Put `motion` back to rest, with the robot's own anchors."""
        self._cells[...] = self._resting

    def step_many(self, motion: Motion, varying: Mapping[str, Array], rows: Array) -> None:
        """Fill `rows`, one a sample of `motion`, whose anchors are either all stacks or the robot's own."""
        count, solver = len(motion.pose), self.solver
        given = motion if motion.anchors.ndim == 3 else motion[:4]
        motions, cells = np.hstack([each.reshape(count, -1) for each in given]), self._cells.copy()
        addresses, values = solver.kernel.columns(varying, count)
        arguments = [solver.memory, cells, count, motions.shape[1], motions, len(addresses), addresses, values, rows]
        pointers = (each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments)
        run_loops([partial(self._library.host_step_many, *pointers)], count)

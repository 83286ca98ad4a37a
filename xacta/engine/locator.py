"""Run a robot's forward kinematics: the C that `export` writes or, with no compiler, the same blocks in Python."""

import ctypes
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xacta.arrays import Array, as_array, as_count, as_finite
from xacta.backends.interrupts import run_loops
from xacta.backends.newton.backend import POINTER, SIZE, on_a_cache_line
from xacta.codegen import load_locator
from xacta.codegen.compiler import REMEDY, CompilerError
from xacta.engine.machine import WINCH
from xacta.errors import InputError, warn
from xacta.mechanics import Robot
from xacta.mechanics import forward_kinematics as kinematics
from xacta.mechanics.location import Fit, Location
from xacta.mechanics.stacks import one_or_stack, rows_in
from xacta.mechanics.winches import numbers_of
from xacta.newton import PRECISIONS
from xacta.options import AUTOMATIC

PARAMETERS = {name: WINCH + name for name in kinematics.DRUM} | {"active": "active", "max_residual": "max_residual"}
POINTS = ("anchors", "anchor_velocities")


@lru_cache(maxsize=32)
def _machine_code(program: kinematics.ForwardKinematics) -> tuple[ctypes.CDLL | None, dict[str, slice]]:
    """The library, and where each register lies. The work's `pose` is hidden by the result's."""
    spans = {each.name: program.span(each.symbol) for each in program.registers}
    try:
        library = load_locator(program)
    except CompilerError as error:
        warn(f"{error}, so the forward kinematics runs interpreted and far slower. {REMEDY}")
        return None, spans
    library.host_locate.restype = library.host_locate_many.restype = None
    library.host_locate_many.argtypes = (POINTER, SIZE, SIZE, *[POINTER] * 4)
    return library, spans


class Locator:
    """One robot's forward kinematics, which remembers the last pose that it found."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._program = robot, kinematics.forward_kinematics_of(robot, PRECISIONS["double"])
        self._library, self._spans = _machine_code(self._program)
        size = int(self._program.memory.numel())
        self._memory = memory = on_a_cache_line(np.zeros(size))
        self._cells = {name: memory[span] for name, span in self._spans.items()}
        first = min(self._spans[name].start for name in self._program.meanings)
        self._row = memory[first:]
        self._places = {
            name: slice(self._spans[name].start - first, self._spans[name].stop - first)
            for name in self._program.meanings
        }
        self._run = partial(self._program.interpret, memory)
        if self._library:
            self._run = partial(self._library.host_locate, POINTER(memory.ctypes.data))
        self._shapes = dict.fromkeys(POINTS, robot.anchors.shape) | {"last": (robot.dof,)}
        self._resting: dict[str, ArrayLike] = {
            "motor_speed": 0,
            "tension": 0,
            "anchors": robot.anchors.T.ravel(),
            "anchor_velocities": 0,
        }
        for name, value in kinematics.geometry_of(robot).items():
            self._cells[name][...] = value.ravel()

    def store(self, values: Mapping[str, ArrayLike]) -> None:
        """Set the drums' numbers, `active` or `max_residual` for all later calls."""
        for name, value in values.items():
            self._cells[name][...] = value

    def adopt(self, values: Mapping[str, Array]) -> None:
        """Take those from a controller's parameters."""
        self.store({register: values[name] for register, name in PARAMETERS.items()})

    def locate(
        self, given: Mapping[str, tuple[str, ArrayLike | None]], max_iterations: int | None, in_order: bool = True
    ) -> Location:
        """`given` has, by register, the user's name and one value or a stack. `last` is a guess.

        Rows that are `in_order` each start from the last pose that was found.
        """
        cells, cables = self._cells, (self._robot.cables,)
        arrays = {
            name: one_or_stack(label, value, self._shapes.get(name, cables))
            for name, (label, value) in given.items()
            if value is not None
        }
        stacks = {name: each for name, each in arrays.items() if each.ndim > len(self._shapes.get(name, cables))}
        count = rows_in({given[name][0]: len(each) for name, each in stacks.items()})
        cap = (
            self._program.default_max_iterations
            if max_iterations is None
            else as_count("max_iterations", max_iterations)
        )
        if "last" in arrays:
            as_finite("guess", arrays["last"])
            cells["start"][0] = kinematics.GUESS
        cells["max_iterations"][0], cells["has_speeds"][0] = cap, "motor_speed" in arrays
        for name, value in self._resting.items():
            cells[name][...] = value
        for name in arrays.keys() - stacks.keys():
            cells[name][...] = arrays[name].T.ravel()
        if not stacks:
            self._run()
            return self._location(self._row.copy())
        columns = {
            name: (x.swapaxes(1, 2) if name in POINTS else x).reshape(count, len(cells[name]))
            for name, x in stacks.items()
        }
        if "last" in stacks or not in_order:
            columns["start"] = np.full((count, 1), kinematics.GUESS if "last" in stacks else kinematics.NO_START)
        return self._location(self._many(columns, count))

    def _many(self, columns: Mapping[str, Array], count: int) -> Array:
        every = np.arange(len(self._memory), dtype=np.intp)
        addresses = np.concatenate([every[self._spans[name]] for name in columns])
        values, rows = np.ascontiguousarray(np.hstack(list(columns.values())), float), np.empty((count, len(self._row)))
        if self._library:
            arrays = (each.ctypes.data for each in (addresses, values, rows))
            loop = partial(self._library.host_locate_many, self._memory.ctypes.data, count, len(addresses), *arrays)
            run_loops([loop], count)
        for k in () if self._library else range(count):
            self._memory[addresses] = values[k]
            self._run()
            rows[k] = self._row
        return rows

    def _location(self, rows: Array) -> Location:
        found = {name: rows[..., place] for name, place in self._places.items()}
        status, iterations = found.pop("status"), found.pop("iterations")
        if rows.ndim == 1:
            return Location(**found, status=Fit(int(status[0])), iterations=int(iterations[0]))
        return Location(**found, status=status[:, 0].astype(int), iterations=iterations[:, 0].astype(int))


def from_lengths(robot: Robot, is_unstretched: bool, max_residual: float | None) -> Locator:
    """One whose motor angles are lengths: as if each drum had a radius of 1 m, and no gear."""
    stretches = is_unstretched and robot.axial_stiffness is not None
    limit = kinematics.RESIDUAL_SHARE * kinematics.frame_size(robot) if max_residual is None else max_residual
    if not as_array("max_residual", limit, ()) > 0:
        raise InputError(f"max_residual must be above 0, got {limit}")
    values: dict[str, Any] = {"drum_radius": 1, "gear_ratio": 1, "active": 1, "max_residual": min(limit, 1e300)}
    values["axial_stiffness"] = robot.axial_stiffness if stretches else AUTOMATIC
    values["dead_length"] = numbers_of(robot.winches)["dead_length"] if is_unstretched and robot.winches else 0
    (locator := Locator(robot)).store(values)
    return locator

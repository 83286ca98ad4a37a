"""The samples that a study runs its solvers over."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xacta.arrays import Array, as_array, as_count
from xacta.errors import InputError
from xacta.mechanics.trajectory import increasing_times, positive
from xacta.method import Method
from xacta.problem import Problem
from xacta.runs.feasibility import outside_workspace
from xacta.symbolic.parameters import Parameters

Progress = Callable[[int, int], object]  # is told (done, total)


@dataclass(frozen=True, eq=False)
class Course:
    """Checked samples, which of them lie outside the workspace, and how they are to be measured."""

    t: Array
    W: Array
    w: Array
    parameters: dict[str, Any]
    outside: NDArray[np.bool_]
    breaks: list[int]  # the samples at which `active` changes
    cutoff: float
    runs: int

    @classmethod
    def of(
        cls,
        problem: Problem,
        W: ArrayLike,
        w: ArrayLike,
        t: ArrayLike,
        parameters: Parameters | None,
        method_options: Collection[str],
        cutoff: float,
        runs: int,
    ) -> "Course":
        """`method_options` name the parameters that belong to a method, and so do not shape the workspace."""
        if not isinstance(parameters, Mapping | None):
            raise InputError(f"parameters must map names to numbers, got {parameters!r}")
        cutoff, runs = positive("cutoff", cutoff), as_count("runs", runs)
        times = increasing_times(t)
        given: dict[str, Any] = dict(parameters or {})
        W = as_array("W", W, (len(times), problem.dof, problem.cables))
        w = as_array("w", w, (len(times), problem.dof))
        of_problem = {name: value for name, value in given.items() if name not in method_options}
        outside = outside_workspace(problem, W, w, of_problem)
        active = as_array("active", given.get("active", 1))
        changes = np.diff(active, axis=0).any(axis=1) if active.ndim == 2 else np.zeros(0)
        return cls(times, W, w, given, outside, (np.flatnonzero(changes) + 1).tolist(), cutoff, runs)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an xacta.Problem, such as robot.problem(), got {problem!r}")


def check_method(method: object) -> None:
    if not isinstance(method, Method) or not method.backends:
        raise InputError(f"method must be an instance such as xacta.EAC(), got {method!r}")

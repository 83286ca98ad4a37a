"""What a solver returns."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import partial, reduce
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array, Rows
from xacta.errors import AbsentError
from xacta.outputs import HOW_TO_GIVE_WINCHES, WINCH_OUTPUTS, Layout

EXACT_TOLERANCE = 1e-11  # the wrench is met if ‖W τ − w‖₁ is below this share of Σ|W||τ| + ‖w‖₁
Explain = Callable[[int], Any] | None  # from a sample to its `Diagnosis`


class Status(IntEnum):
    """The outcome of one solve. The exported C uses the same numbers.

    Attributes:
        EXACT: The wrench is met to rounding, within all limits and constraints.
        APPROXIMATE: The tensions are within all limits and constraints, and have a wrench error.
        OUT_OF_LIMITS: A method that does not enforce the limits broke them.
        INFEASIBLE: The method has no solution, or the rate limit keeps the constraints out of reach.
        MAX_ITERATIONS: The solver stopped at its cap.
        NUMERICAL_ERROR: The solver broke down, or its answer failed verification.
        BAD_INPUT: The sample or a parameter is NaN, infinite or not allowed.
        EXCESSIVE_ERROR: As `APPROXIMATE`, but the wrench error is above `max_error`.
    """

    EXACT = 0
    APPROXIMATE = 1
    OUT_OF_LIMITS = 2
    INFEASIBLE = 3
    MAX_ITERATIONS = 4
    NUMERICAL_ERROR = 5
    BAD_INPUT = 6
    EXCESSIVE_ERROR = 7

    @property
    def ok(self) -> bool:
        """Whether the tensions respect every limit and constraint, and can be applied as the method's answer."""
        return self <= Status.APPROXIMATE


ANSWERS = (Status.EXACT, Status.APPROXIMATE, Status.OUT_OF_LIMITS, Status.EXCESSIVE_ERROR)  # the method converged
UNSOLVED = (Status.INFEASIBLE, Status.MAX_ITERATIONS, Status.NUMERICAL_ERROR)  # a formula may be the cause


class _Rows:
    """The fields that read the same from one row and from a stack of rows."""

    __slots__ = ("_data", "_explain", "_layout")

    def __init__(self, data: Array, layout: Layout, explain: Explain = None) -> None:
        self._data = data
        self._layout = layout
        self._explain = explain

    @property
    def tension(self) -> Array:
        """Cable tensions τ in N."""
        return self._data[..., self._layout.spans["tension"]]

    @property
    def wrench_error(self) -> Array:
        """The vector W τ − w, in N and N·m."""
        return self._data[..., self._layout.spans["wrench_error"]]

    @property
    def margins(self) -> dict[str, Array]:
        """Each constraint's margin by name: positive where it holds, and infinite where it is dropped.

        For a cone it is bound − ‖vector‖. A margin is dropped while all the cables that it depends on are lost.
        """
        return dict(zip(self._layout.margin_names, self._read("margins").T, strict=True))

    @property
    def share(self) -> Any:
        """How much of the request beyond `hold` is delivered, from 0 to 1. It is `None` without `KeepDirection`.

        It is 1 − ‖W τ − w‖ / ‖w − hold‖, and so 0 where the cables miss `hold` itself by more than the request.
        """
        return self._read("share")[()] if "share" in self._layout.derived else None

    @property
    def at_limit(self) -> Any:
        """For each cable: −1 in the band of its lower limit, 1 in that of its upper limit, and otherwise 0.

        The band is δ · `force_scale` wide for EAC and RAC, and a thousandth of the least range for other methods.
        It is `None` in results that version 0.1 saved.
        """
        return self._read("at_limit") if "at_limit" in self._layout.derived else None

    def __getattr__(self, name: str) -> Any:
        """An output that is derived by a formula needs no property."""
        if any(name == each.name for each in WINCH_OUTPUTS) and name not in self._layout.derived:
            raise AbsentError(f"{name} needs a Distributor whose robot has winches: {HOW_TO_GIVE_WINCHES}")
        if name.startswith("_") or name not in self._layout.derived:
            return object.__getattribute__(self, name)  # raises what the first lookup did
        return self._read(name)[()]

    def _read(self, name: str) -> Any:
        output, values = self._layout.outputs[name], self._data[..., self._layout.spans[name]]
        return (values if output.per else values.sum(axis=-1)).astype(output.kind, copy=False)


class Result(_Rows):
    """The answer for one sample. It is true if it is `ok`.

    If the robot has winches, it also has `unstretched_length` in m, `motor_angle` in rad, `motor_speed` in rad/s and
    `motor_torque` in N·m, with one entry a cable. `Winch` gives their formulas.
    """

    __slots__ = ()

    @property
    def status(self) -> Status:
        """The outcome of the solve."""
        return Status(int(self._data[0]))

    @property
    def ok(self) -> bool:
        """Whether the status is `EXACT` or `APPROXIMATE`. Check it before you use a tension."""
        return self._data.item(0) <= 1

    @property
    def limited(self) -> bool:
        """Whether the rate limit acted, so that the tensions are not the method's own."""
        return bool(self._read("limited"))

    @property
    def iterations(self) -> int:
        """The iterations that the solve took, with those of the rate limit."""
        return int(self._data[1])

    @property
    def mu(self) -> float:
        """EAC's switch: 0 inside the workspace, rising to 1 outside. Other methods report 0."""
        return float(self._data[2])

    @property
    def error_norm(self) -> float:
        """‖W τ − w‖₂, in which forces in N and moments in N·m count alike."""
        return float(np.hypot.reduce(np.abs(self.wrench_error)))

    @property
    def conflicts(self) -> tuple[str, ...]:
        """After `INFEASIBLE`, the margins that no tensions within the limits can satisfy together."""
        return self._explain(0).conflicts() if self._explain and self.status == Status.INFEASIBLE else ()

    @property
    def cause(self) -> str:
        """Why the result is not ok, with the name of any formula that is to blame. It is empty if none is known."""
        if conflicts := self.conflicts:
            return f"{', '.join(conflicts)} cannot hold within the tension limits"
        if self._explain and self.status in UNSOLVED and (formula := self._explain(0).faulty_formula()):
            return str(formula)
        if self.status == Status.INFEASIBLE and self.limited and self.margins:
            return "the rate limit may keep the constraints out of reach"
        return "the wrench error is above max_error" * (self.status == Status.EXCESSIVE_ERROR)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        conflicts = f", conflicts={names}" if (names := self.conflicts) else ""
        if self.status in UNSOLVED and not conflicts and (cause := self.cause):
            conflicts = f", cause={cause!r}"
        return (
            f"Result(status={self.status.name}, tension={np.array2string(self.tension, precision=4)},"
            f" error_norm={self.error_norm:.3g}, mu={self.mu:.3g}, iterations={self.iterations}{conflicts}"
            f"{', limited=True' * self.limited})"
        )


class Results(_Rows):
    """The answers for N samples: the fields of `Result`, one row a sample.

    An index gives one `Result`. A slice, a list of indices or a mask gives those samples.
    """

    __slots__ = ()

    @property
    def status(self) -> NDArray[np.int64]:
        """Numbers that compare equal to the members of `Status`."""
        return self._data[:, 0].astype(np.int64)

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each status is `EXACT` or `APPROXIMATE`."""
        return self._data[:, 0] <= Status.APPROXIMATE

    @property
    def limited(self) -> NDArray[np.bool_]:
        """Whether the rate limit acted on each sample."""
        return np.asarray(self._read("limited"))

    @property
    def iterations(self) -> NDArray[np.int64]:
        """The iterations that each solve took."""
        return self._data[:, 1].astype(np.int64)

    @property
    def mu(self) -> Array:
        """EAC's switch at each sample: 0 inside the workspace, rising to 1 outside."""
        return self._data[:, 2]

    @property
    def error_norm(self) -> Array:
        """‖W τ − w‖₂ of each sample."""
        return np.asarray(reduce(np.hypot, self.wrench_error.T, np.zeros(len(self))))

    def __len__(self) -> int:
        return len(self._data)

    @overload
    def __getitem__(self, sample: int | np.integer[Any]) -> Result: ...
    @overload
    def __getitem__(self, sample: Rows) -> Self: ...
    def __getitem__(self, sample: int | np.integer[Any] | Rows) -> Result | Self:
        explain = self._explain
        if isinstance(sample, int | np.integer):
            return Result(self._data[sample], self._layout, explain and partial(_explain_row, explain, [sample]))
        rows = np.arange(len(self))[sample]
        return self._part(self._data[sample], explain and partial(_explain_row, explain, rows), sample)

    def __iter__(self) -> Iterator[Result]:
        return (self[sample] for sample in range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self.status, minlength=len(Status))
        return f"Results({', '.join(f'{counts[s]} {s.name}' for s in Status if counts[s])})"

    def _part(self, data: Array, explain: Explain, picked: Rows) -> Self:
        return type(self)(data, self._layout, explain)


def rows_of(results: _Rows) -> tuple[Array, Layout]:
    """The numbers behind results, and what they mean. It is a function so that it is no part of their interface."""
    return results._data, results._layout  # noqa: SLF001


def _explain_row(explain: Callable[[int], Any], rows: Any, sample: int) -> Any:
    return explain(int(rows[sample]))


class Unsolved(Exception):
    """Ends a back end's attempt with this status. It never reaches a user."""

    def __init__(self, status: Status) -> None:
        self.status = status

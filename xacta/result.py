"""What a solver returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array

EXACT_TOLERANCE = 1e-11  # the wrench is met if ‖W τ − w‖₁ is below this share of Σ|W||τ| + ‖w‖₁


class Status(IntEnum):
    """The outcome of one solve. The exported C uses the same numbers."""

    EXACT = 0
    APPROXIMATE = 1
    OUT_OF_LIMITS = 2
    INFEASIBLE = 3
    MAX_ITERATIONS = 4
    NUMERICAL_ERROR = 5
    BAD_INPUT = 6

    @property
    def ok(self) -> bool:
        """Whether the tensions are the method's answer, and respect every limit and constraint."""
        return self <= Status.APPROXIMATE


@dataclass(frozen=True)
class Layout:
    """A result is one row of floats: status, iterations, μ, m tensions, n wrench errors, the margins."""

    dof: int
    cables: int
    margin_names: tuple[str, ...]

    @property
    def size(self) -> int:
        return 3 + self.cables + self.dof + len(self.margin_names)


class _Rows:
    """The fields that read the same from one row and from a stack of rows."""

    __slots__ = ("_data", "_explain", "_layout")

    def __init__(self, data: Array, layout: Layout, explain: Callable[[int], tuple[str, ...]] | None = None) -> None:
        self._data = data
        self._layout = layout
        self._explain = explain

    @property
    def tension(self) -> Array:
        """Cable tensions τ in N."""
        return self._data[..., 3 : 3 + self._layout.cables]

    @property
    def wrench_error(self) -> Array:
        """The vector W τ − w, in N and N·m."""
        start = 3 + self._layout.cables
        return self._data[..., start : start + self._layout.dof]

    @property
    def margins(self) -> dict[str, Array]:
        """Each constraint's margin by name: positive where it holds. For a cone, bound − ‖vector‖."""
        start = 3 + self._layout.cables + self._layout.dof
        return {name: self._data[..., start + k][()] for k, name in enumerate(self._layout.margin_names)}


class Result(_Rows):
    """The answer for one sample."""

    __slots__ = ()

    @property
    def status(self) -> Status:
        return Status(int(self._data[0]))

    @property
    def ok(self) -> bool:
        return self._data.item(0) <= 1

    @property
    def iterations(self) -> int:
        return int(self._data[1])

    @property
    def mu(self) -> float:
        """EAC's switch: 0 inside the workspace, rising to 1 outside. Other methods report 0."""
        return float(self._data[2])

    @property
    def error_norm(self) -> float:
        """‖W τ − w‖₂."""
        return float(np.hypot.reduce(np.abs(self.wrench_error)))

    @property
    def conflicts(self) -> tuple[str, ...]:
        """After `INFEASIBLE`, the margins that no tensions within the limits can satisfy together."""
        return self._explain(0) if self._explain and self.status == Status.INFEASIBLE else ()

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        conflicts = f", conflicts={names}" if (names := self.conflicts) else ""
        return (
            f"Result(status={self.status.name}, tension={np.array2string(self.tension, precision=4)},"
            f" error_norm={self.error_norm:.3g}, mu={self.mu:.3g}, iterations={self.iterations}{conflicts})"
        )


class Results(_Rows):
    """The answers for N samples: the fields of `Result`, one row a sample."""

    __slots__ = ()

    @property
    def status(self) -> NDArray[np.int64]:
        """Numbers that compare equal to the members of `Status`."""
        return self._data[:, 0].astype(np.int64)

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self._data[:, 0] <= Status.APPROXIMATE

    @property
    def iterations(self) -> NDArray[np.int64]:
        return self._data[:, 1].astype(np.int64)

    @property
    def mu(self) -> Array:
        return self._data[:, 2]

    @property
    def error_norm(self) -> Array:
        return np.asarray(np.hypot.reduce(np.abs(self.wrench_error), axis=1))

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, sample: int) -> Result:
        explain = self._explain
        return Result(self._data[sample], self._layout, (lambda _: explain(sample)) if explain else None)

    def __iter__(self) -> Iterator[Result]:
        return (self[sample] for sample in range(len(self)))

    def __repr__(self) -> str:
        counts = np.bincount(self.status, minlength=len(Status))
        return f"Results({', '.join(f'{counts[s]} {s.name}' for s in Status if counts[s])})"

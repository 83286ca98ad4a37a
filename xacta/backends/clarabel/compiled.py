"""A parametrised CVXPY problem in the form that Clarabel takes."""

import warnings
from itertools import pairwise
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
from scipy import sparse

from xacta.arrays import Array, Expression
from xacta.errors import InputError

KEPT_PATTERNS = 16


class Compiled:
    """minimise xᵀP x/2 + qᵀx subject to b − A x in the cones, with P, q, A and b set by the parameters.

    CVXPY takes 2 ms to fill them in. In our models each of their entries is a constant plus a multiple of one
    parameter entry, so three probes tell which, and a fourth confirms it. Other models take the slow way.
    """

    def __init__(self, problem: Expression, x: Expression, parameters: list[Expression]) -> None:
        if not problem.is_dcp():
            raise InputError("a twin breaks CVXPY's rules: a method's must be convex, a constraint's concave")
        self._problem, self._parameters = problem, parameters
        count = sum(parameter.size for parameter in parameters)
        trial = np.random.default_rng(0).uniform(1, 2, count)
        probes = [self._entries(values) for values in (0 * trial, np.ones(count), np.arange(count), trial)]
        self._places = np.flatnonzero(np.any(probes, axis=0))
        self._constant, ones, counted, expected = (probe[self._places] for probe in probes)
        self._factor = ones - self._constant
        source = np.rint((counted - self._constant) / np.where(self._factor, self._factor, 1))
        self._source = np.clip(source, 0, count - 1).astype(int)
        self._is_simple = np.allclose(self._filled(trial), expected, rtol=1e-13, atol=0)
        self._cones = _cones(self._data["dims"])
        self._shape: tuple[int, int] = self._data["A"].shape
        self._patterns: dict[bytes, Pattern] = {}
        start = self._data[cp.settings.PARAM_PROB].var_id_to_col[x.id]
        self.x = slice(start, start + x.size)  # where x stands in Clarabel's solution

    def solve(self, values: Array, settings: dict[str, Any]) -> Any:
        """Clarabel's solution, from a cold start, for the parameters' entries in order and row by row."""
        if self._is_simple:
            entries = self._filled(values)
            places = self._places[entries != 0]
        else:
            entries = self._entries(values)
            places = np.flatnonzero(entries)
        if (key := places.tobytes()) not in self._patterns:
            if len(self._patterns) >= KEPT_PATTERNS:
                del self._patterns[next(iter(self._patterns))]
            self._patterns[key] = Pattern(places, *self._shape)
        options = clarabel.DefaultSettings()
        for name, value in (settings | {"verbose": False}).items():
            setattr(options, name, value)
        return clarabel.DefaultSolver(*self._patterns[key].filled(entries[entries != 0]), self._cones, options).solve()

    def _filled(self, values: Array) -> Array:
        return np.asarray(self._constant + self._factor * values[self._source])

    def _entries(self, values: Array) -> Array:
        """P, q, A and b from CVXPY, in one vector and column by column."""
        ends = np.cumsum([parameter.size for parameter in self._parameters])
        for parameter, part in zip(self._parameters, np.split(values, ends), strict=False):
            parameter.value = part.reshape(parameter.shape).astype(float)
        with warnings.catch_warnings(action="ignore"):
            data = self._data = self._problem.get_problem_data(cp.CLARABEL)[0]
        P = np.triu(data["P"].toarray()) if "P" in data else np.zeros((data["c"].size,) * 2)
        return np.concatenate([P.T.ravel(), data["c"], data["A"].toarray().T.ravel(), data["b"]])


class Pattern:
    """P, q, A and b with their non-zero entries in fixed places. Building sparse matrices anew would take long."""

    def __init__(self, places: Any, rows: int, columns: int) -> None:
        starts = np.cumsum([0, columns * columns, columns, rows * columns, rows])
        self._parts = [slice(*ends) for ends in pairwise(np.searchsorted(places, starts))]
        P, self._q, A, self._b = (places[part] - start for part, start in zip(self._parts, starts, strict=False))
        self._P, self._A = _matrix(P, columns, columns), _matrix(A, rows, columns)

    def filled(self, entries: Array) -> tuple[Any, list[float], Any, list[float]]:
        q, b = np.zeros(self._A.shape[1]), np.zeros(self._A.shape[0])
        self._P.data[:], q[self._q], self._A.data[:], b[self._b] = (entries[part] for part in self._parts)
        return self._P, q.tolist(), self._A, b.tolist()


def _matrix(places: Any, rows: int, columns: int) -> Any:
    starts = np.searchsorted(places, rows * np.arange(columns + 1))
    return sparse.csc_matrix((np.ones(len(places)), places % rows, starts), shape=(rows, columns))


def _cones(sizes: Any) -> list[Any]:
    return [
        clarabel.ZeroConeT(sizes.zero),
        clarabel.NonnegativeConeT(sizes.nonneg),
        *map(clarabel.SecondOrderConeT, sizes.soc),
        *map(clarabel.PSDTriangleConeT, sizes.psd),
        *(clarabel.ExponentialConeT() for _ in range(sizes.exp)),
        *map(clarabel.PowerConeT, sizes.p3d),
        *(clarabel.GenPowerConeT(powers, 1) for powers in getattr(sizes, "pnd", [])),
    ]

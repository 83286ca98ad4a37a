"""Exact derivatives of a barrier method's tensions: as numbers, as rates, and as a CasADi function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array
from xacta.backends.newton.backend import Newton
from xacta.errors import InputError, UnsupportedError
from xacta.mechanics.stacks import evaluate
from xacta.method import BarrierMethod
from xacta.newton.implicit import implicit_answer
from xacta.result import Result, Status
from xacta.symbolic.declaration import Declaration

CHUNK = 2000  # samples whose solver memory is held at once
_CALLBACKS: list[Any] = []  # CasADi does not keep a Python callback alive, and an optimisation may outlive its maker


@dataclass(frozen=True)
class Sensitivity:
    """The tensions' derivatives at one sample, with the cable first. All are NaN where the method has no answer.

    They are those of the method's own answer, which is also the output wherever a rate limit is idle.

    Attributes:
        result: The method's answer, with no rate limit and no error bound.
        W: `W[i, j, k]` is ∂τ_i/∂W_jk.
        w: `w[i, j]` is ∂τ_i/∂w_j.
        parameters: `parameters[name][i, …]` is ∂τ_i/∂parameter.
    """

    result: Result
    W: Array
    w: Array
    parameters: dict[str, Array]


class Derivatives:
    """Differentiates on a Newton solver of its own, so that the caller's warm start is left alone."""

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        if not isinstance(declaration.method, BarrierMethod):
            raise UnsupportedError(
                f"{type(declaration.method).__name__} is not differentiable; AC, RAC, EAC and NTNU are"
            )
        self._declaration = declaration = Declaration(declaration.problem, declaration.method, (), declaration.priority)
        self._safeguards = {name: declaration.values[name] for name in declaration.safeguards.values()}  # unset
        self._engine = Newton(declaration, max_iterations)
        self._first_order = implicit_answer(declaration, order=1)
        self._memory, *self._data = self._first_order.sx_in()
        self._tension = self._first_order(self._memory, *self._data)

    def at(self, W: Array, w: Array, values: Mapping[str, Array]) -> Sensitivity:
        declaration = self._declaration
        memory, result = self._solve(W, w, values)
        packed = np.concatenate([values[name].ravel() for name in declaration.symbols])
        jacobian = self._jacobian(memory, W.ravel(), w, packed).full()
        if result.status > Status.OUT_OF_LIMITS:
            jacobian[...] = np.nan
        shapes = {"W": W.shape, "w": w.shape} | {f"_{name}": values[name].shape for name in declaration.symbols}
        edges = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])[:-1]
        parts = {
            name: part.reshape(len(part), *shapes[name])
            for name, part in zip(shapes, np.split(jacobian, edges, axis=1), strict=True)
        }
        parameters = {
            name: parts[f"_{name}"] for name in declaration.symbols if name not in ("active", *self._safeguards)
        }
        return Sensitivity(result, parts["W"], parts["w"], parameters)

    def rates(
        self,
        data: Sequence[Array],
        rates: Sequence[Array],
        values: Mapping[str, Array],
        value_rates: Mapping[str, Array],
    ) -> Array:
        """`data` is (W, w) and `rates` their rates. Every array has one row a sample."""
        declaration, (W, w) = self._declaration, data
        found = np.empty((len(W), declaration.cables))
        for start in range(0, len(W), CHUNK):
            part = slice(start, start + CHUNK)
            samples = range(len(W))[part]
            solved = [self._solve(W[k], w[k], {name: value[k] for name, value in values.items()}) for k in samples]
            columns = [np.array([memory for memory, _ in solved])]
            for matrices, named in ((data, values), (rates, value_rates)):
                arrays = [*matrices, *(named[name] for name in declaration.symbols)]
                columns.append(np.hstack([each[part].reshape(len(samples), -1) for each in arrays]))
            found[part] = evaluate(self._rate, *(("data", each, each.shape[1:]) for each in columns))[:, 0]
            found[part][[result.status > Status.OUT_OF_LIMITS for _, result in solved]] = np.nan
        return found

    def function(self, names: Sequence[str], values: Mapping[str, Array]) -> Any:
        """(W, w, the named parameters) → tension, on MX. It is NaN where the method has no answer."""
        declaration = self._declaration
        if "active" in names or len(set(names)) < len(names):
            raise InputError(f"parameters must be distinct, and `active` cannot be differentiated; got {list(names)}")
        W, w = ca.MX.sym("W", declaration.dof, declaration.cables), ca.MX.sym("w", declaration.dof)
        symbols = {name: ca.MX.sym(name, *(values[name].shape or (1,))) for name in names}
        packed = ca.vertcat(
            *(ca.vec(symbols[name].T) if name in names else values[name].ravel() for name in declaration.symbols)
        )
        data = [ca.vec(W.T), w, ca.MX(packed)]
        solve = _Solve(declaration, self._engine.max_iterations)
        _CALLBACKS.append(solve)
        memory, validity = solve(ca.vertcat(*data))
        tension = implicit_answer(declaration, order=2)(memory, *data) * validity
        return ca.Function("tension", [W, w, *symbols.values()], [tension], ["W", "w", *names], ["tension"])

    def _solve(self, W: Array, w: Array, values: Mapping[str, Array]) -> tuple[Array, Result]:
        self._engine.store({name: values[name] for name in self._declaration.symbols} | self._safeguards)
        row = self._engine.solve(W, w)
        return self._engine.snapshot(), Result(row, self._declaration.layout)

    @cached_property
    def _jacobian(self) -> Any:
        jacobian = ca.jacobian(self._tension, ca.vertcat(*self._data))
        return ca.Function("jacobian", [self._memory, *self._data], [jacobian])

    @cached_property
    def _rate(self) -> Any:
        data = ca.vertcat(*self._data)
        rate = ca.SX.sym("rate", data.numel())
        return ca.Function("rate", [self._memory, data, rate], [ca.densify(ca.jtimes(self._tension, data, rate))])


class _Solve(ca.Callback):  # type: ignore[misc]
    """The compiled solver inside a CasADi graph. Its outputs count as constants: `implicit_answer` has the slope.

    It maps W, w and the parameters, in one column, to the solver's memory and to 1, or NaN if there is no answer.
    CasADi may call it in any order and from any thread, so each call starts cold and has the solver to itself.
    """

    def __init__(self, declaration: Declaration, max_iterations: int | None) -> None:
        super().__init__()
        self._engine, self._lock = Newton(declaration, None), Lock()
        kernel = self._engine.kernel
        if (max_iterations or 0) > kernel.program.default_max_iterations:  # a lower cap is meant for warm starts
            self._engine.max_iterations = max_iterations
        self._cells = np.concatenate([np.r_[span] for span in (kernel.W, kernel.w, *kernel.spans.values())])
        self._unset = {name: declaration.values[name] for name in declaration.safeguards.values()}
        self.construct("solve", {})

    def get_n_out(self) -> int:
        return 2

    def get_sparsity_in(self, _: int) -> Any:
        return ca.Sparsity.dense(len(self._cells))

    def get_sparsity_out(self, index: int) -> Any:
        return ca.Sparsity.dense(1 if index else self._engine.kernel.size)

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], options: dict[str, Any]) -> Any:
        data, memory = len(self._cells), self._engine.kernel.size
        symbols = [ca.MX.sym("given", *shape) for shape in ((data, 1), (memory, 1), (1, 1))]
        return ca.Function(name, symbols, [ca.MX(memory, data), ca.MX(1, data)], inputs, outputs, options)

    def eval(self, arguments: list[Any]) -> list[Any]:
        engine = self._engine
        with self._lock:
            engine.reset()
            engine.memory[self._cells] = arguments[0].full().ravel()
            engine.store(self._unset)
            result = Result(engine.solve(engine.W, engine.memory[engine.kernel.w]), engine.declaration.layout)
            return [engine.snapshot(), 1.0 if result.status <= Status.OUT_OF_LIMITS else np.nan]

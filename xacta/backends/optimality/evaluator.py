"""A CasADi function on NumPy arrays, without the cost of converting each result."""

from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.symbolic.declaration import Declaration


class Evaluator:
    """Evaluates `outputs` at (tension, W, w, packed parameters, *extra). Results are flat, row by row."""

    def __init__(self, declaration: Declaration, outputs: list[Expression], *extra: Expression) -> None:
        dense = [ca.densify(ca.SX(output)) for output in outputs]
        self._function = declaration.function("evaluate", [output.T for output in dense], *extra)
        self._buffer, self._run = self._function.buffer()
        self._inputs = [np.zeros(self._function.nnz_in(k)) for k in range(self._function.n_in())]
        self._outputs = [np.zeros(output.numel()) for output in dense]
        for k, array in enumerate(self._inputs):
            self._buffer.set_arg(k, memoryview(array))  # type: ignore[arg-type]
        for k, array in enumerate(self._outputs):
            self._buffer.set_res(k, memoryview(array))  # type: ignore[arg-type]

    def __call__(self, *arguments: Any) -> list[Array]:
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = np.ravel(argument)
        self._run()
        return [array.copy() for array in self._outputs]

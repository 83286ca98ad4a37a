"""Run a single-precision program in NumPy's `float32`, so that it can be tried where there is no C compiler.

Each operation rounds as it does in C. Only the order of sums and the last bit of a maths function may differ.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array
from xacta.codegen.source import graph_of
from xacta.progress import Stages
from xacta.symbolic.graph import SELECT, Graph
from xacta.symbolic.program import STOP, Program

Cells = NDArray[np.float32]  # one row a cell, and one column a sample
ZERO = np.float32(0)


def _as_number(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: test(*operands).astype(np.float32)


_SAME_NAME = "sqrt fabs exp log log1p expm1 floor ceil fmod hypot copysign sign sin cos tan sinh cosh tanh fmin fmax"
_OPERATIONS: dict[int, Callable[..., Any]] = {
    **{getattr(ca, f"OP_{name.upper()}"): getattr(np, name) for name in _SAME_NAME.split()},
    ca.OP_ADD: np.add,
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_SQ: np.square,
    ca.OP_INV: np.reciprocal,
    ca.OP_TWICE: lambda x: x + x,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_LT: _as_number(np.less),
    ca.OP_LE: _as_number(np.less_equal),
    ca.OP_EQ: _as_number(np.equal),
    ca.OP_NE: _as_number(np.not_equal),
    ca.OP_AND: _as_number(np.logical_and),
    ca.OP_OR: _as_number(np.logical_or),
    ca.OP_NOT: _as_number(np.logical_not),
    ca.OP_IF_ELSE_ZERO: lambda condition, value: np.where(condition != 0, value, ZERO),
    SELECT: lambda condition, first, second: np.where(condition != 0, first, second),
}


class Emulator:
    """Solves many samples side by side, each in a memory of its own. Each call of `solve` is one of the `stages`."""

    def __init__(self, program: Program, stages: Stages | None = None) -> None:
        self.program, self._stages = program, stages
        self._own = {each.name: each.symbol for each in program.registers if each.section != "parameters"}
        self._blocks: dict[str, tuple[Callable[[Cells], Cells], Any]] = {}

    def cells(self, name: str) -> slice:
        """Those of a register that is no parameter, since a user's parameter may have the same name."""
        return self.program.span(self._own[name])

    def memory(self, values: Mapping[str, Array], samples: int) -> Cells:
        """Cold memories with these parameters."""
        memory = np.zeros((self.program.memory.numel(), samples), dtype=np.float32)
        for name, value in values.items():
            memory[self.program.span(self.program.declaration.symbols[name])] = np.reshape(value, (-1, 1))
        return memory

    @np.errstate(all="ignore")
    def solve(
        self, memory: Cells, W: Array, w: Array, parameters: Mapping[str, Array] = {}
    ) -> tuple[Array, NDArray[np.int64]]:
        """The tensions and the statuses. The memories are left as after a call, so the next one starts warm.

        `parameters` have one row a sample.
        """
        program, names = self.program, [*self.program.blocks, STOP]
        memory[self.cells("W")], memory[self.cells("w")] = W.reshape(len(W), -1).T, w.T
        for name, rows in parameters.items():
            memory[program.span(program.declaration.symbols[name])] = rows.reshape(len(W), -1).T
        memory[self.cells("max_iterations")] = program.default_max_iterations
        waits_at = np.full(len(W), names.index("begin"))
        report = self._stages and self._stages.begin()
        while (done := int((waits_at == names.index(STOP)).sum())) < len(W):
            if report:
                report(done, len(W))
            for index, block in enumerate(program.blocks.values()):
                if len(samples := np.flatnonzero(waits_at == index)):
                    evaluate, addresses = self._block(block.name)
                    results = evaluate(memory[:, samples])
                    memory[np.ix_(addresses, samples)] = results[: len(addresses)]
                    waits_at[samples] = names.index(block.otherwise)
                    for (target, _), taken in reversed([*zip(block.jumps, results[len(addresses) :], strict=True)]):
                        waits_at[samples[taken != 0]] = names.index(target)
        return memory[self.cells("tension")].T.astype(float), memory[self.cells("status")][0].astype(np.int64)

    def _block(self, name: str) -> tuple[Callable[[Cells], Cells], Any]:
        if name not in self._blocks:
            function, addresses, graph = graph_of(self.program, name)
            self._blocks[name] = _evaluator(function, graph), addresses
        return self._blocks[name]


def _evaluator(function: Any, graph: Graph) -> Callable[[Cells], Cells]:
    """One call of NumPy does all nodes of one depth and one operation.

    A block that calls a function, such as a table, is left to CasADi, and only its results are rounded.
    """
    if any(node.op == ca.OP_CALL for node in graph.nodes.values()):
        return lambda memory: np.asarray(function(memory.astype(float)).full(), dtype=np.float32)
    row = {key: k for k, key in enumerate(graph.nodes)}
    depth: dict[int, int] = {}
    alike = defaultdict(list)  # each node's row and its operands: their rows, or a constant, or an address
    for key, node in graph.nodes.items():
        depth[key] = 1 + max(map(depth.__getitem__, node.arguments)) if node.arguments else 0
        alike[depth[key], node.op].append([row[key], *([row[each] for each in node.arguments] or [node.detail])])
    constants, inputs = (np.reshape(alike.pop((0, op), []), (-1, 2)) for op in (ca.OP_CONST, ca.OP_INPUT))
    numbers, (read, addresses) = constants[:, 1:].astype(np.float32), inputs.T.astype(np.intp)
    steps = [
        (_OPERATIONS.get(op) or _rounded_once(op), [*np.transpose(rows)]) for (_, op), rows in sorted(alike.items())
    ]
    fixed, roots = constants[:, 0].astype(np.intp), [row[key] for key in graph.roots]

    def evaluate(memory: Cells) -> Cells:
        values = np.empty((len(row), memory.shape[1]), dtype=np.float32)
        values[fixed], values[read] = numbers, memory[addresses]
        for operation, (results, *operands) in steps:
            values[results] = operation(*[values.take(each, axis=0) for each in operands])
        return values[roots]

    return evaluate


def _rounded_once(op: int) -> Callable[..., Any]:
    """Any other operation, from CasADi."""

    def operation(*operands: Any) -> Any:
        columns = [ca.DM(np.asarray(each, dtype=float).ravel()) for each in operands]
        result = ca.DM.unary(op, *columns) if len(columns) == 1 else ca.DM.binary(op, *columns)
        return result.full().reshape(operands[0].shape).astype(np.float32)

    return operation

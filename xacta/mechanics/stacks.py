"""Evaluate a CasADi function on many rows of NumPy arrays, with no conversion a row."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression, as_array
from xacta.errors import InputError
from xacta.symbolic.graph import Graph

BLOCK = 4096  # rows in one call, which bounds the memory that repeated arguments take
UFUNCS: dict[int, Callable[..., Array]] = {  # the operations that NumPy rounds as CasADi does
    **{ca.OP_ADD: np.add, ca.OP_SUB: np.subtract, ca.OP_MUL: np.multiply, ca.OP_DIV: np.divide, ca.OP_NEG: np.negative},
    **{ca.OP_SQ: np.square, ca.OP_TWICE: partial(np.multiply, 2), ca.OP_INV: np.reciprocal, ca.OP_SQRT: np.sqrt},
    **{ca.OP_SIN: np.sin, ca.OP_COS: np.cos},
}


def evaluate(function: Expression, *arguments: tuple[str, object, tuple[int, ...]]) -> Array:
    """Call `function` on arguments given as (name, value, shape); a value may be a stack of that shape.

    CasADi stores by columns, so its r × c matrix is an array of shape (c, r) here, going in and coming out.
    """
    arrays = [one_or_stack(*argument) for argument in arguments]
    counts = {
        name: len(array) for (name, _, shape), array in zip(arguments, arrays, strict=True) if array.ndim > len(shape)
    }
    count = rows_in(counts)
    stacks = [np.broadcast_to(array, (count, *shape)) for array, (*_, shape) in zip(arrays, arguments, strict=True)]
    result = np.empty((count, function.size2_out(0), function.size1_out(0)))
    for start in range(0, count, BLOCK):
        block = result[start : start + BLOCK]
        inputs = [np.ascontiguousarray(stack[start : start + BLOCK]) for stack in stacks]
        if start == 0 or len(block) < BLOCK:
            buffer, run = (function.map(len(block)) if len(block) > 1 else function).buffer()
        for index, values in enumerate(inputs):
            buffer.set_arg(index, values.data)
        buffer.set_res(0, block.data)
        run()
    return result if counts else result[0]


def of_time(function: Expression) -> Callable[[Array], Array]:
    """A function of one number, on a column of them. NumPy runs each step on all rows, if it knows every step."""
    steps = range(function.n_instructions())
    if any(function.instruction_id(k) not in (*UFUNCS, ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT) for k in steps):
        return partial(_by_casadi, function)
    return partial(_by_numpy, Graph.of(function, list(range(function.nnz_out(0))), share_inverses=False))


def _by_casadi(function: Expression, times: Array) -> Array:
    return evaluate(function, ("t", times[:, None], (1,)))[:, 0]


def _by_numpy(graph: Graph, times: Array) -> Array:
    result = np.empty((len(graph.stores), len(times)))
    for start in range(0, len(times), BLOCK):
        values: dict[int, Any] = {}
        for key, node in graph.nodes.items():
            if node.arguments:
                values[key] = UFUNCS[node.op](*map(values.__getitem__, node.arguments))
            else:
                values[key] = node.detail if node.op == ca.OP_CONST else times[start : start + BLOCK]
        for store in graph.stores:
            result[store.address, start : start + BLOCK] = values[store.node]
    return result.T


def rows_in(counts: dict[str, int]) -> int:
    """The length that some stacks share, by their names."""
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"stacks must have the same number of rows, but {listed}")
    return next(iter(counts.values()), 1)


def one_or_stack(name: str, value: object, shape: tuple[int, ...]) -> Array:
    array = as_array(name, value)
    if shape not in (array.shape, array.shape[1:]):
        sizes = ", ".join(map(str, shape))
        raise InputError(f"{name} must have shape {shape}, or (N, {sizes}) for a stack, got {array.shape}")
    return array

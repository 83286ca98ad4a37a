"""Evaluate a CasADi function on many rows of NumPy arrays, with no conversion a row."""

import numpy as np

from xacta.arrays import Array, Expression, as_array
from xacta.errors import InputError

BLOCK = 4096  # rows in one call, which bounds the memory that repeated arguments take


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
        buffer, run = (function.map(len(block)) if len(block) > 1 else function).buffer()
        for index, values in enumerate(inputs):
            buffer.set_arg(index, values.data)
        buffer.set_res(0, block.data)
        run()
    return result if counts else result[0]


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

"""Pareto fronts. One point beats another if it is no worse in any cost, and better in one."""

import numpy as np
from numpy.typing import NDArray

from xacta.arrays import Array


def unbeaten(costs: Array) -> NDArray[np.bool_]:
    """Whether no other row of `costs` beats each row. A row with a NaN is on no front, and beats none."""
    kept = np.zeros(len(costs), dtype=bool)
    order = np.lexsort(costs.T)  # a row can be beaten only by an earlier one
    for index in order[~np.isnan(costs[order]).any(axis=1)]:
        front, row = costs[kept], costs[index]
        kept[index] = not ((front <= row).all(axis=1) & (front < row).any(axis=1)).any()
    return kept


def pareto_front(first: Array, second: Array) -> list[int]:
    """The unbeaten points of two costs, by rising `first`. Of equal points the earliest stands for all."""
    kept = np.flatnonzero(unbeaten(np.column_stack([first, second])))
    return [int(index) for index in kept[np.unique(first[kept], return_index=True)[1]]]

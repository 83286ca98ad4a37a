"""The Pareto front of two costs."""

import numpy as np

from xacta.arrays import Array


def pareto_front(first: Array, second: Array) -> list[int]:
    """The points that no other beats in one cost and matches in the other, by rising `first`.

    Of equal points the earliest stands for all. Points with a NaN are left out.
    """
    front, least = [], np.inf
    for index in np.lexsort((second, first)).tolist():
        if second[index] < least and not np.isnan(first[index]):
            front.append(index)
            least = second[index]
    return front

"""Why a sample is infeasible."""

from collections.abc import Iterable, Mapping

import numpy as np

from xacta.arrays import Array
from xacta.backends.base import Unsolved
from xacta.backends.ipopt.interior import NONE, Interior
from xacta.backends.ipopt.nlp import Budget
from xacta.symbolic.declaration import Declaration


def conflicting_margins(declaration: Declaration, W: Array, values: Mapping[str, Array]) -> tuple[str, ...]:
    """The margins that no tensions within the limits can satisfy, whatever the wrench.

    These are all that fail alone. If none does, they are a set that fails together, and from which none can
    be left out. If the constraints can be met, and only the wrench cannot, there are none.
    """
    names, room = declaration.layout.margin_names, Interior(declaration, Budget(None))
    middle = (values["lower"] + values["upper"]) / 2

    def conflict(chosen: Iterable[str]) -> bool:
        counts = np.isin(names, list(chosen)).astype(float)
        try:
            return room.find(W, values, middle, np.eye(len(middle)), counts).room <= NONE
        except Unsolved:
            return False  # accuse no margin without proof

    if not names or not conflict(names):
        return ()
    if alone := tuple(name for name in names if conflict([name])):
        return alone
    together = names
    for name in names:
        rest = tuple(other for other in together if other != name)
        if conflict(rest):
            together = rest
    return together

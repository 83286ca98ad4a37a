"""Matrix inequalities as equations that IPOPT can take."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.spectrum import in_frame, packed, places, unpacked


class CholeskyLinks:
    """Rᵀ M R = L Lᵀ for each matrix M, with a lower triangular L among the variables, and its diagonal above 0.

    IPOPT's own barrier on that diagonal is −log det, so it follows the path of a semidefinite solver.
    R, one of the `scalings`, is data: it makes every eigenvalue about 1 at the start, the least one last.
    """

    def __init__(self, declaration: Declaration) -> None:
        self._declaration, matrices = declaration, declaration.matrices
        self.counts = np.array([each.bound.numel() for each in matrices], dtype=int)
        self.scalings = [ca.SX.sym("scaling", each.count, each.count) for each in matrices]
        self._roots = [ca.SX.sym("root", each.bound.numel()) for each in matrices]
        self.variables = ca.vertcat(ca.SX(0, 1), *self._roots)
        self.least = np.array([0 if i == j else -np.inf for each in matrices for i, j in places(each.count)])
        self.barrier = sum(
            -2 * each.weight * ca.sum1(ca.log(root[: each.count]))
            for each, root in zip(matrices, self._roots, strict=True)
        )
        self._numbers = declaration.function("matrices", [unpacked(each.bound) for each in matrices])

    def links(self, room: Expression = 0) -> Expression:
        """What must be 0, with M − room · I for M."""
        links = [ca.SX(0, 1)]
        for each, scaling, root in zip(self._declaration.matrices, self.scalings, self._roots, strict=True):
            factor = ca.tril(unpacked(root))
            links.append(
                in_frame(each.bound - packed(room * ca.SX.eye(each.count)), scaling) - packed(factor @ factor.T)
            )
        return ca.vertcat(*links)

    def start(
        self, tension: Array, W: Array, values: Mapping[str, Array], floor: float, shift: float = 0.0
    ) -> tuple[list[Array], Array]:
        """The `scalings`, for eigenvalues of at least `floor`, and the `variables` for M + shift · I at `tension`."""
        scalings, roots = [], [np.empty(0)]
        for matrix in self._numbers.call([tension, W.ravel(), 0, self._declaration.pack(values)]):
            eigenvalues, frame = (each[..., ::-1] for each in np.linalg.eigh(matrix.full()))
            size = np.maximum(np.abs(eigenvalues), floor)
            scalings.append(frame / np.sqrt(size))
            roots += [np.sqrt(np.abs(eigenvalues + shift) / size), np.zeros(len(size) * (len(size) - 1) // 2)]
        return scalings, np.concatenate(roots)

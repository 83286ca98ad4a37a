"""Warn of a margin that is not concave, or a cost that is not convex, by sampling Hessians."""

import warnings

import casadi as ca
import numpy as np

from xacta.arrays import Expression
from xacta.declaration import Declaration
from xacta.errors import XactaWarning

SAMPLES = 200
TOLERANCE = 1e-9  # of the largest eigenvalue
LOST = "The answer may not be unique, so tensions can jump, depend on the warm start, or fail to converge"


def warn_if_not_convex(declaration: Declaration) -> None:
    """Sample tensions within their limits, random W, and the parameters as declared. This finds, and never proves."""
    for margin in declaration.margins:
        if margin.vector is None and (
            where := _concave_point(declaration, -margin.bound, declaration.tension)
        ):
            _warn(
                f"the margin {margin.name!r} is not concave, for one at tensions {where}. {LOST}, and INFEASIBLE is no"
                " longer a proof. An ok result still satisfies it."
            )
    if where := _concave_point(declaration, declaration.objective, declaration.tension):
        _warn(
            f"the objective of {type(declaration.method).__name__} is not convex, for one at tensions {where}. {LOST}."
        )
    if declaration.slack_cost is not None and (
        where := _concave_point(declaration, declaration.slack_cost, declaration.error)
    ):
        _warn(
            f"the slack cost of {type(declaration.method).__name__} is not convex, for one at the error {where}. {LOST}."
        )


def _concave_point(declaration: Declaration, cost: Expression, variable: Expression) -> str:
    """A value of `variable` at which `cost` curves downwards, or "" if none is found."""
    hessian = ca.hessian(cost, variable)[0]
    if hessian.nnz() == 0:
        return ""
    rng = np.random.default_rng(0)
    lower, upper = declaration.values["lower"], declaration.values["upper"]
    tension = rng.uniform(lower, upper, (SAMPLES, declaration.cables))
    W = rng.normal(size=(SAMPLES, declaration.dof, declaration.cables))
    W /= np.linalg.norm(W[:, :3], axis=1, keepdims=True)
    error = rng.normal(size=(SAMPLES, declaration.dof)) * upper.max() * 10 ** rng.uniform(-4, 0, (SAMPLES, 1))
    function = declaration.function("hessian", [ca.densify(hessian)], declaration.error).map(SAMPLES)
    values = function(
        tension.T, W.reshape(SAMPLES, -1).T, 0, declaration.pack(declaration.values), error.T
    ).full()
    spectra = np.linalg.eigvalsh(np.nan_to_num(values.T.reshape(SAMPLES, *hessian.shape), posinf=0, neginf=0))
    concave = np.flatnonzero(spectra[:, 0] < -TOLERANCE * np.abs(spectra).max(axis=1))
    points = tension if variable is declaration.tension else error
    return f"[{', '.join(f'{x:.3g}' for x in points[concave[0]])}]" if concave.size else ""


def _warn(message: str) -> None:
    warnings.warn(message, XactaWarning, stacklevel=4)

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
    tension, method = declaration.tension, type(declaration.method).__name__
    kept = ", and INFEASIBLE is no longer a proof. An ok result still satisfies it"
    scalars = (margin for margin in declaration.margins if margin.vector is None)
    claims = [(f"the margin {margin.name!r} is not concave", -margin.bound, tension, kept) for margin in scalars]
    claims.append((f"the objective of {method} is not convex", declaration.objective, tension, ""))
    if declaration.slack_cost is not None:
        claims.append((f"the slack cost of {method} is not convex", declaration.slack_cost, declaration.error, ""))
    for fault, cost, variable, more in claims:
        if where := _concave_point(declaration, cost, variable):
            warnings.warn(f"{fault}, for example at {where}. {LOST}{more}.", XactaWarning, stacklevel=3)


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
    values = function(tension.T, W.reshape(SAMPLES, -1).T, 0, declaration.pack(declaration.values), error.T).full()
    spectra = np.linalg.eigvalsh(np.nan_to_num(values.T.reshape(SAMPLES, *hessian.shape), posinf=0, neginf=0))
    concave = np.flatnonzero(spectra[:, 0] < -TOLERANCE * np.abs(spectra).max(axis=1))
    points = tension if variable is declaration.tension else error
    return f"[{', '.join(f'{x:.3g}' for x in points[concave[0]])}]" if concave.size else ""

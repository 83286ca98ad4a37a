"""Warn of a margin that is not concave, a cost that is not convex, and either if it is not smooth."""

from collections import defaultdict
from collections.abc import Mapping

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import warn
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.graph import Graph

SAMPLES = 200
TOLERANCE = 1e-9  # of the largest eigenvalue
LOST = "The answer may not be unique, so tensions can jump, depend on the warm start, or fail to converge"
KINKS = {ca.OP_FABS: "fabs", ca.OP_FMIN: "a minimum", ca.OP_FMAX: "a maximum", ca.OP_SIGN: "sign"}
KINKS |= dict.fromkeys((ca.OP_LT, ca.OP_LE, ca.OP_FLOOR, ca.OP_CEIL), "a step")
ADVICE = "Return one margin for each branch of a fabs, minimum or maximum, and an xacta.Cone for a norm"


def warn_if_not_convex(declaration: Declaration, values: Mapping[str, Array] | None = None) -> None:
    """Sample tensions within their limits and random W, at these parameters. This finds, and never proves."""
    tension, method = declaration.tension, type(declaration.method).__name__
    scalars = (margin for margin in declaration.margins if margin.kind == "plain")
    claims = [(f"the margin {margin.name!r}", "concave", -margin.bound, tension) for margin in scalars]
    claims.append((f"the objective of {method}", "convex", declaration.objective, tension))
    if declaration.slack_cost is not None:
        claims.append((f"the slack cost of {method}", "convex", declaration.slack_cost, declaration.error))
    for subject, shape, cost, variable in claims:
        fault = _kink(cost, variable) or _bad_curvature(
            declaration, values or declaration.values, cost, variable, shape
        )
        if fault:
            message = f"{subject} {fault}. {LOST}"
            if shape == "concave":
                message += ", and INFEASIBLE is no longer a proof. An ok result still satisfies it"
                message += f". {ADVICE}" * ("smooth" in fault)
            warn(f"{message}.")


def _kink(cost: Expression, variable: Expression) -> str:
    """A Hessian does not show a kink, so look for the operations that make one. A power of one is smooth."""
    inputs = ca.vertcat(variable, *(each for each in ca.symvar(cost) if not ca.depends_on(each, variable)))
    nodes = Graph.of(ca.Function("cost", [inputs], [ca.densify(cost)]), []).nodes
    varying: set[int] = set()
    used_by = defaultdict(set)
    for key, node in nodes.items():
        if varying.intersection(node.arguments) or (node.op == ca.OP_INPUT and node.detail < variable.numel()):
            varying.add(key)
        for argument in node.arguments:
            used_by[argument].add(node.op)
    for key in sorted(varying):
        if nodes[key].op in KINKS and not used_by[key] & {ca.OP_SQ, ca.OP_CONSTPOW}:
            return f"is not smooth: it has {KINKS[nodes[key].op]} in it"
        if nodes[key].op == ca.OP_CALL:
            for called in (nodes[key].detail, *nodes[key].detail.find_functions()):
                if called.class_name() == "LinearInterpolant":
                    return f'has a kink at each point of the linear table {called.name()!r}; a "bspline" has none'
    return ""


def _bad_curvature(
    declaration: Declaration, parameters: Mapping[str, Array], cost: Expression, variable: Expression, shape: str
) -> str:
    hessian = ca.hessian(cost, variable)[0]
    unknown = (declaration.symbols[name] for name, value in parameters.items() if np.isnan(value).any())
    if hessian.nnz() == 0 or any(ca.depends_on(hessian, symbol) for symbol in unknown):
        return ""
    rng = np.random.default_rng(0)
    lower, upper = parameters["lower"], parameters["upper"]
    tension = rng.uniform(lower, upper, (SAMPLES, declaration.cables))
    W = rng.normal(size=(SAMPLES, declaration.dof, declaration.cables))
    W /= np.linalg.norm(W[:, :3], axis=1, keepdims=True)
    error = rng.normal(size=(SAMPLES, declaration.dof)) * upper.max() * 10 ** rng.uniform(-4, 0, (SAMPLES, 1))
    tension[0], error[0] = (lower + upper) / 2, 0  # where a cold solve starts
    function = declaration.function("hessian", [ca.densify(hessian)], declaration.error).map(SAMPLES)
    values = function(tension.T, W.reshape(SAMPLES, -1).T, 0, declaration.pack(parameters), error.T).full()
    values = values.T.reshape(SAMPLES, *hessian.shape)
    spectra = np.linalg.eigvalsh(np.nan_to_num(values, posinf=0, neginf=0))
    faults = {
        shape: spectra[:, 0] < -TOLERANCE * np.abs(spectra).max(axis=1),
        "smooth": ~np.isfinite(values).all(axis=(1, 2)),
    }
    points = tension if variable is declaration.tension else error
    for word, found in faults.items():
        if found.any():
            return f"is not {word}, for example at [{', '.join(f'{x:.3g}' for x in points[found.argmax()])}]"
    return ""

"""Warn of a margin that is not concave, a cost that is not convex, and either if it is not smooth."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.errors import warn
from xacta.symbolic.declaration import Declaration
from xacta.symbolic.domain import SAMPLES, Points, is_known, listed
from xacta.symbolic.graph import Graph

TOLERANCE = 1e-9  # of the largest eigenvalue
LOST = "The answer may not be unique, so tensions can jump, depend on the warm start, or fail to converge"
KINKS = {ca.OP_FABS: "fabs", ca.OP_FMIN: "a minimum", ca.OP_FMAX: "a maximum", ca.OP_SIGN: "sign"}
KINKS |= dict.fromkeys((ca.OP_LT, ca.OP_LE, ca.OP_FLOOR, ca.OP_CEIL), "a step")
ADVICE = "Return one margin for each branch of a fabs, minimum or maximum, and an xacta.Cone for a norm"


class Fault(NamedTuple):
    subject: str
    text: str
    is_of_margin: bool


def faults_of(declaration: Declaration, values: Mapping[str, Array]) -> Iterator[Fault]:
    """Sample tensions within their limits and random W, at these parameters. This finds, and never proves."""
    tension, method = declaration.tension, type(declaration.method).__name__
    scalars = (margin for margin in declaration.margins if margin.kind == "plain")
    claims = [(f"the margin {margin.name!r}", "concave", -margin.bound, tension) for margin in scalars]
    claims.append((f"the objective of {method}", "convex", declaration.objective, tension))
    if declaration.slack_cost is not None:
        claims.append((f"the slack cost of {method}", "convex", declaration.slack_cost, declaration.error))
    for subject, shape, cost, variable in claims:
        if text := _kink(cost, variable) or _bad_curvature(declaration, values, cost, variable, shape):
            yield Fault(subject, text, shape == "concave")


def warn_if_not_convex(declaration: Declaration, values: Mapping[str, Array]) -> None:
    for fault in faults_of(declaration, values):
        message = f"{fault.subject} {fault.text}. {LOST}"
        if fault.is_of_margin:
            message += ", and INFEASIBLE is no longer a proof. An ok result still satisfies it"
            message += f". {ADVICE}" * ("smooth" in fault.text)
        warn(f"{message}.")


def no_proof(declaration: Declaration, values: Mapping[str, Array]) -> str:
    """What to add to a claim that a sample is outside the workspace, if a margin makes it doubtful."""
    doubtful = next((each for each in faults_of(declaration, values) if each.is_of_margin), None)
    return f". That is no proof, since {doubtful.subject} {doubtful.text.partition(', for')[0]}" if doubtful else ""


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
    if hessian.nnz() == 0 or not is_known(declaration, parameters, hessian):
        return ""
    points, rng = Points.within_limits(declaration, parameters), np.random.default_rng(1)
    error = (
        rng.normal(size=(SAMPLES, declaration.dof)) * parameters["upper"].max() * 10 ** rng.uniform(-4, 0, (SAMPLES, 1))
    )
    error[0] = 0  # where a cold solve starts
    values = points.evaluate(declaration, hessian, error).reshape(SAMPLES, *hessian.shape)
    spectra = np.linalg.eigvalsh(np.nan_to_num(values, posinf=0, neginf=0))
    faults = {
        shape: spectra[:, 0] < -TOLERANCE * np.abs(spectra).max(axis=1),
        "smooth": ~np.isfinite(values).all(axis=(1, 2)),
    }
    places = points.tension if variable is declaration.tension else error
    for word, found in faults.items():
        if found.any():
            return f"is not {word}, for example at {listed(places[found.argmax()])}"
    return ""

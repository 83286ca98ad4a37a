"""The solvers that take part in a cross-check."""

from collections.abc import Mapping, Sequence

from xacta.backends.clarabel.twins import as_modelled, rewritten
from xacta.errors import InputError, UnsupportedError
from xacta.method import Method
from xacta.problem import Problem
from xacta.solver import Solver

REFERENCES = ("ipopt", "clarabel")


def reference_solvers(
    problem: Problem, method: Method, backends: Sequence[str] | None, max_iterations: Mapping[str, int]
) -> tuple[dict[str, Solver], list[str]]:
    """A solver for each back end that applies, and notes on the others. One that was asked for must apply."""
    solvers, notes = {}, []
    for name in backends or dict.fromkeys((*method.backends, *REFERENCES)):
        try:
            posed = _as_clarabel_knows_it(problem, method) if name == "clarabel" else (problem, method, [])
            solvers[name] = Solver(*posed[:2], name, max_iterations=max_iterations.get(name))
            notes += posed[2]
        except UnsupportedError as error:
            if backends or name == method.backends[0]:
                raise
            notes.append(f"{name} does not apply: {error}")
    for name in sorted(max_iterations.keys() - solvers.keys()):
        raise InputError(f"max_iterations names {name!r}, but the back ends are {', '.join(solvers)}")
    if solvers.keys() == {"newton", "ipopt"}:
        notes.append("newton and ipopt read the same declaration, so a mistake in a formula would go unseen")
    return solvers, notes


def _as_clarabel_knows_it(problem: Problem, method: Method) -> tuple[Problem, Method, list[str]]:
    """A subclass that rewrites a formula and brings no twin is held to its parent's model.

    Leaving clarabel out instead would pass a rewrite with a wrong sign, since the others share it.
    """
    notes = [
        f"{type(owner).__name__} rewrites {' and '.join(rewritten(owner))} and has no twin for that, so"
        f" clarabel solves {type(as_modelled(owner)).__name__}. If the two are meant to differ, write a twin"
        " or leave clarabel out"
        for owner in (method, *problem.constraints)
        if as_modelled(owner) is not owner
    ]
    constraints = [as_modelled(constraint) for constraint in problem.constraints]
    return Problem(problem.dof, problem.lower, problem.upper, constraints), as_modelled(method), notes

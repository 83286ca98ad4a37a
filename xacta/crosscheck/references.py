"""The solvers that take part in a cross-check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from xacta.backends.clarabel.twins import as_modelled, rewritten
from xacta.errors import InputError, UnsupportedError
from xacta.method import Method
from xacta.problem import Problem
from xacta.runs.setup import Setup
from xacta.solver import Solver

REFERENCES = ("ipopt", "clarabel")


def reference_solvers(
    setup: Setup, backends: Sequence[str] | None, max_iterations: Mapping[str, int]
) -> tuple[dict[str, Solver], list[str]]:
    """A solver for each back end that applies, and notes on the others. One that was asked for must apply."""
    solvers: dict[str, Solver] = {}
    problem, method, notes = setup.problem, setup.method, []
    for name in backends or dict.fromkeys((*method.backends, *REFERENCES)):
        try:
            posed = _as_clarabel_knows_it(problem, method) if name == "clarabel" else (problem, method, [])
            solvers[name] = replace(setup, problem=posed[0], method=posed[1]).solver(name, max_iterations.get(name))
            if len(solvers) > 1:
                solvers[name]._unfed.clear()  # the first says so for all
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
    return problem.replace(constraints=constraints), as_modelled(method), notes

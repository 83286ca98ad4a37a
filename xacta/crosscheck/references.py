"""The solvers that take part in a cross-check."""

from collections.abc import Mapping, Sequence

from xacta.backends.clarabel.twins import as_modelled, rewritten
from xacta.engine.engine import Engine
from xacta.engine.specification import Specification
from xacta.errors import InputError, UnsupportedError

REFERENCES = ("ipopt", "clarabel")


def reference_solvers(
    specification: Specification, backends: Sequence[str] | None, max_iterations: Mapping[str, int]
) -> tuple[dict[str, Engine], list[str]]:
    """An engine for each back end that applies, and notes on the others. One that was asked for must apply."""
    solvers, notes = dict[str, Engine](), []
    for name in backends or dict.fromkeys((specification.solved_by, *specification.method.backends, *REFERENCES)):
        try:
            posed, remarks = _as_clarabel_knows_it(specification) if name == "clarabel" else (specification, [])
            solvers[name] = Engine(posed.replace(backend=name, max_iterations=max_iterations.get(name)))
            notes += remarks
        except UnsupportedError as error:
            if backends or name == specification.solved_by:
                raise
            notes.append(f"{name} does not apply: {error}")
    for name in sorted(max_iterations.keys() - solvers.keys()):
        raise InputError(f"max_iterations names {name!r}, but the back ends are {', '.join(solvers)}")
    if solvers.keys() == {"newton", "ipopt"}:
        notes.append("newton and ipopt read the same declaration, so a mistake in a formula would go unseen")
    return solvers, notes


def _as_clarabel_knows_it(specification: Specification) -> tuple[Specification, list[str]]:
    """A subclass that rewrites a formula and brings no twin is held to its parent's model.

    Leaving clarabel out instead would pass a rewrite with a wrong sign, since the others share it.
    """
    problem, method = specification.problem, specification.method
    notes = [
        f"{type(owner).__name__} rewrites {' and '.join(rewritten(owner))} and has no twin for that, so"
        f" clarabel solves {type(as_modelled(owner)).__name__}. If the two are meant to differ, write a twin"
        " or leave clarabel out"
        for owner in specification.declaration.owners.values()
        if as_modelled(owner) is not owner
    ]
    constraints = [as_modelled(constraint) for constraint in problem.constraints]
    modelled = specification.replace(problem=problem.replace(constraints=constraints), method=as_modelled(method))
    return modelled.replace(priority=specification.priority and as_modelled(specification.priority)), notes

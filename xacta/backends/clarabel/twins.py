"""Which CVXPY model stands for a method, a constraint or a priority.

A subclass that rewrites a formula is another problem than its parent. `clarabel` refuses it unless it brings
a twin of its own: the parent's tensions must not come back under the child's name.
"""

from typing import TypeVar

from xacta.errors import UnsupportedError
from xacta.method import BarrierMethod, Method
from xacta.options import Configurable
from xacta.priority import Priority
from xacta.problem import Constraint

Owner = TypeVar("Owner", bound=Configurable)

TWINNED = ("objective", "slack_cost", "margin", "weights")  # the formulas that a `twin` restates
UNTWINNED = ("threshold", "barrier", "switch", "compliance", "cost", "build", "distribute", "order")


def has_own_twin(method: Method) -> bool:
    return isinstance(method, BarrierMethod) and type(method).twin is not BarrierMethod.twin


def modelled_class(owner: Configurable) -> type | None:
    """The nearest class that has a model: one with a twin, or a bundled method."""
    for cls in type(owner).__mro__:
        if cls in (Constraint, BarrierMethod, Priority):
            break
        if "twin" in vars(cls) or cls.__module__.startswith("xacta.methods."):
            return cls
    return None


def rewritten(owner: Configurable) -> list[str]:
    """The formulas of `owner` that its nearest model does not describe."""
    cls, modelled = type(owner), modelled_class(owner)
    bundled = next(parent for parent in cls.__mro__ if parent.__module__.startswith("xacta."))
    return [
        name
        for parent, names in ((modelled, TWINNED), (bundled, UNTWINNED))
        for name in names
        if parent and hasattr(parent, name) and getattr(cls, name) is not getattr(parent, name)
    ]


def require_model(owner: Configurable) -> None:
    name, modelled = type(owner).__name__, modelled_class(owner)
    if modelled is None:
        language = "NumPy" if isinstance(owner, Priority) else "CVXPY"
        raise UnsupportedError(f"{name} has no twin: give it a `twin` method in {language} to run it on clarabel")
    if formulas := rewritten(owner):
        advice = "give it a `twin` of its own" if set(formulas) <= set(TWINNED) else "no twin can restate that"
        raise UnsupportedError(f"{name} rewrites {' and '.join(formulas)}, and has no twin for it: {advice}")


def as_modelled(owner: Owner) -> Owner:
    """`owner` as an instance of the nearest parent that its model describes, if it is not that already."""
    if not rewritten(owner):
        return owner
    for parent in type(owner).__mro__[1:]:
        if issubclass(parent, Configurable) and parent.options.keys() <= vars(owner).keys():
            values = {name: vars(owner)[name] for name in parent.options}
            candidate = parent(**values | ({"name": owner.label} if isinstance(owner, Constraint) else {}))
            if modelled_class(candidate) and not rewritten(candidate):
                return candidate  # type: ignore[return-value]
    return owner

"""A measured figure beside its target."""

from collections.abc import Iterable
from dataclasses import dataclass

from validation.pages import table


@dataclass(frozen=True)
class Figure:
    """What was measured, its value and its target as text, and whether the target is met."""

    what: str
    measured: str
    target: str = ""
    met: bool = True

    @classmethod
    def at_most(cls, what: str, value: float, target: float, style: str = ".3g") -> "Figure":
        return cls(what, f"{value:{style}}", f"at most {target:{style}}", bool(value <= target))

    @classmethod
    def at_least(cls, what: str, value: float, target: float, style: str = ".3g") -> "Figure":
        return cls(what, f"{value:{style}}", f"at least {target:{style}}", bool(value >= target))


def figures_table(figures: Iterable[Figure], targets: bool = True) -> str:
    if not targets:
        return table(("Figure", "Measured"), ((each.what, each.measured) for each in figures))
    rows = ((each.what, each.measured if each.met else f"{each.measured} **missed**", each.target) for each in figures)
    return table(("Figure", "Measured", "Target"), rows)

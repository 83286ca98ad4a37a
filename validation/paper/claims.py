"""A claim of the paper with what we measured, and the Markdown that reports them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from validation.pages import table


@dataclass(frozen=True)
class Claim:
    """`tests` are the parts of `rule`. The claim holds if all are met, and in part if some are."""

    statement: str
    rule: str
    measured: str
    tests: Sequence[object]

    @property
    def verdict(self) -> str:
        return "holds" if all(self.tests) else "holds in part" if any(self.tests) else "does not hold"


def number(value: float, digits: int = 2) -> str:
    """0.054, 15, 1.9e-14."""
    text = f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e5 else f"{value:.{digits}g}"
    return re.sub(r"^-", "−", re.sub(r"e\+?(-?)0*", r"e\1", text))


def claims_table(claims: Iterable[Claim]) -> str:
    rows = ((each.statement, each.rule, each.measured, f"**{each.verdict}**") for each in claims)
    return table(("The paper's claim", "Our rule", "Measured", "Verdict"), rows)

"""What a solver puts out. Results, tables, the C struct, the FMU and the MEX function are all made from `OUTPUTS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from xacta.arrays import Expression


@dataclass(frozen=True)
class Output:
    """One output. `doc` is a plain phrase, for a comment in C or a description in an FMU.

    A new output needs only its entry, with a `formula`. That takes a `Declaration`, whose `tension` stands for the
    delivered tensions, and gives a CasADi column. It gives `None` for a solver that is not to have the output.
    """

    name: str
    doc: str
    per: Literal["cable", "dof", "margin"] | None = None
    unit: str = ""  # "wrench" is N for a force and N·m for a moment
    kind: type = float
    formula: Callable[[Any], Expression] | None = None
    in_table: bool = True  # by default


OUTPUTS = [
    Output("tension", "tension", "cable", "N"),
    Output("status", "outcome of the solve", kind=int),
    Output("ok", "whether the tensions can be applied: the status is 0 or 1", kind=bool),
    Output("limited", "whether the rate limit acted", kind=bool),
    Output("iterations", "iterations of the last step", kind=int),
    Output("mu", "EAC's switch: 0 inside the workspace, rising to 1 outside"),
    Output("wrench_error", "W tension - w", "dof", "wrench"),
    Output("margins", "margin of a constraint", "margin"),
    Output("share", "share of the request beyond hold that is delivered", formula=lambda each: each.share),
    Output(
        "at_limit",
        "-1 in the band of the lower limit, 1 in that of the upper limit, else 0",
        "cable",
        kind=int,
        formula=lambda each: each.at_limit,
        in_table=False,
    ),
]
STORED = ("status", "iterations", "mu", "tension", "wrench_error", "margins", "limited")  # exported C relies on it


@dataclass(frozen=True)
class Layout:
    """A result is one row of floats: the outputs in `STORED`, and then those `derived` by their formulas."""

    dof: int
    cables: int
    margin_names: tuple[str, ...]
    has_rate_limit: bool = False
    derived: tuple[str, ...] = ()

    @cached_property
    def outputs(self) -> dict[str, Output]:
        """Those that this solver offers, by name."""
        return {each.name: each for each in OUTPUTS if each.formula is None or each.name in self.derived}

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each output lies in the row. That of `limited` is empty if there is no rate limit."""
        spans, start = {}, 0
        for name in (*STORED, *self.derived):
            spans[name] = slice(start, start := start + (self.count(name) * (name != "limited" or self.has_rate_limit)))
        return spans

    @cached_property
    def size(self) -> int:
        return int(max(span.stop for span in self.spans.values()))

    def count(self, name: str) -> int:
        """Of an output's entries."""
        return {None: 1, "cable": self.cables, "dof": self.dof, "margin": len(self.margin_names)}[
            self.outputs[name].per
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Layout, (self.dof, self.cables, self.margin_names, self.has_rate_limit, self.derived)

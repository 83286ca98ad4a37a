"""A program's memory as the printed code sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

from xacta.codegen.names import as_field
from xacta.symbolic.program import Algorithm


@dataclass(frozen=True)
class Cells:
    """The C of each address, and the `runs`: the addresses at which a value a cable begins.

    A loop over the cables may go on for `padding` more lanes, each of which repeats the last cable. The runs in
    `padded` have cells for those lanes, which hold the same number as their last cable whenever a block begins.
    """

    names: Sequence[str]
    cables: int = 0
    runs: Sequence[int] = ()
    padding: int = 0
    padded: frozenset[int] = frozenset()

    @classmethod
    def of(cls, program: Algorithm, lanes: bool = False) -> "Cells":
        """With `lanes`, the lanes hold samples, and so the padding is not used."""
        cables, padding = program.cables, program.padding
        names: list[str] = []
        runs, padded = list[int](), set[int]()
        for register in program.registers:
            is_padded = register.length > register.size
            stride = cables + padding * is_padded
            starts = range(len(names), len(names) + register.size // cables * stride, stride)
            runs += starts
            padded.update(starts if is_padded else ())
            field = f"s->{register.section}.{as_field(register.name)}"
            names += [field] if register.scalar else [f"{field}[{index}]" for index in range(register.length)]
        if lanes:
            return cls([f"cell[{address}]" for address in range(len(names))], cables, runs)
        inside = [start for start in runs if start + cables + padding <= len(names)]
        return cls(names, cables, inside, padding, frozenset(padded))

    @property
    def registers(self) -> list[str]:
        """The array that each address lies in."""
        return [name.partition("[")[0] for name in self.names]

    def lasts_of_padded(self, addresses: Sequence[int]) -> list[str]:
        """Those of these cells that their padding must repeat."""
        return [self.names[address] for address in addresses if address - self.cables + 1 in self.padded]

    def is_short(self, run: int) -> bool:
        """Whether the padding lanes of that run lie on other cells."""
        return self.padding > 0 and run not in self.padded

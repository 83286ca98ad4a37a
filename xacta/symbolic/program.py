"""An algorithm as blocks of CasADi expressions over one memory, joined by jumps.

All mathematics and all decisions live in the blocks. What runs them, in C, in SIMD lanes or in Python,
is the same short loop: evaluate a block, store what it sets, go where it says.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import gcd
from typing import Any, Literal, TypeVar, get_args

import casadi as ca
import numpy as np

from xacta.arrays import Array, Expression
from xacta.result import Status
from xacta.symbolic.declaration import Declaration

STOP = "stop"
FINISH = "finish"  # where a method goes once `tension` and `status` hold its answer
Part = TypeVar("Part")
SHARED_WITH_CALLERS = ("W", "w", "last_good", "last_output")  # work registers that are set from outside the blocks
LINE = 8  # doubles in a cache line
Translation = Callable[[list[Expression]], list[Expression]]
Section = Literal["parameters", "work", "result"]


@dataclass(frozen=True)
class Precision:
    """A floating-point type, and the tolerances that suit it. All but `largest` are relative."""

    c_type: str
    epsilon: float
    largest: float
    accuracy: float  # of the tensions at convergence
    exact: float  # wrench error that counts as none
    rank: float  # pivot below which a row of W depends on the others


@dataclass(frozen=True)
class Register:
    """A named run of cells in the memory."""

    name: str
    section: Section
    symbol: Expression
    scalar: bool
    padded: Expression = None  # `symbol` with unused cells after each value a cable, if it has any

    @property
    def cells(self) -> Expression:
        return self.symbol if self.padded is None else self.padded

    @property
    def length(self) -> int:
        return int(self.cells.numel())

    @property
    def size(self) -> int:
        return int(self.symbol.numel())


@dataclass
class Block:
    """Straight-line code. Every expression reads the memory as it was when the block began."""

    name: str
    purpose: str
    targets: list[Expression] = field(default_factory=list)
    values: list[Expression] = field(default_factory=list)
    jumps: list[tuple[str, Expression]] = field(default_factory=list)
    otherwise: str = STOP
    instead: str = ""  # if the block only saves time: the one that a build for size runs in its place

    def set(self, register: Expression, value: Expression) -> None:
        value = ca.densify(ca.SX(value))
        self.targets.append(register)
        self.values.append(ca.repmat(value, register.numel()) if value.is_scalar() else value)

    def go(self, block: str, when: Expression = None) -> None:
        """Jump to `block`: the first jump whose condition holds is taken."""
        if when is None:
            self.otherwise = block
        elif not ca.SX(when).is_zero():
            self.jumps.append((block, ca.SX(when)))


class Algorithm:
    """A memory, and the blocks that work on it, from "begin" on. Its `result` section comes last."""

    def __init__(self, dof: int, cables: int, precision: Precision) -> None:
        self.dof, self.cables, self.precision = dof, cables, precision
        self.blocks: dict[str, Block] = {}
        self.reserved: list[Register] = []

    @cached_property
    def registers(self) -> list[Register]:
        """In memory order."""
        registers = map(self._with_padding, self.reserved)
        return sorted(registers, key=lambda each: (get_args(Section).index(each.section), each.length < self.cables))

    def register(self, name: str, size: int | None = None, section: Section = "work") -> Expression:
        """Reserve one cell, or `size` cells, and return their symbols."""
        symbol = ca.SX.sym(name, 1 if size is None else size)
        if size != 0:
            self.reserved.append(Register(name, section, symbol, size is None))
        return symbol

    def table(self, name: str, rows: int, columns: int) -> Expression:
        """Reserve a matrix, row by row. Rows with one cell a cable can be printed as loops."""
        return ca.reshape(self.register(name, rows * columns), columns, rows).T

    def block(self, name: str, purpose: str) -> Block:
        self.blocks[name] = Block(name, purpose)
        return self.blocks[name]

    def cells(self, name: str) -> slice:
        """Where the register of that name lies in the memory."""
        return self.span(next(each.symbol for each in self.reserved if each.name == name))

    @property
    def padding(self) -> int:
        """How many cables are missing to fill whole SIMD vectors.

        A vector that begins in `tension` must end within the memory, and only `wrench_error` is sure to follow it.
        """
        cables = self.cables
        return 0 if cables < 4 else -cables % (4 if -cables % 4 <= self.dof else 2)

    def _with_padding(self, register: Register) -> Register:
        if not self.padding or register.section != "work" or register.name in SHARED_WITH_CALLERS:
            return register
        cables, cells = self.cables, []
        for run in ca.vertsplit(register.symbol, [*range(0, register.size, cables), register.size]):
            cells += [run, ca.SX.sym("padding", self.padding * (run.numel() == cables))]
        return replace(register, padded=ca.vertcat(*cells))

    @cached_property
    def memory(self) -> Expression:
        return ca.vertcat(*(register.cells for register in self.registers))

    @cached_property
    def _addresses(self) -> dict[int, int]:
        return {cell.element_hash(): address for address, cell in enumerate(self.memory.nonzeros())}

    def addresses(self, symbols: Expression) -> Any:
        return np.array([self._addresses[cell.element_hash()] for cell in symbols.nonzeros()], dtype=np.intp)

    def span(self, symbols: Expression) -> slice:
        """Where a register lies in the memory, with any padding between its cells."""
        first, last = self.addresses(symbols)[[0, -1]].tolist()
        return slice(first, last + 1)

    @cached_property
    def description(self) -> str:
        """Text that is equal for two programs only if they compute the same, in the same memory."""
        blocks = self.blocks.values()
        formulas = [
            ca.vertcat(ca.SX(0, 1), *each.targets, *each.values, *(test for _, test in each.jumps)) for each in blocks
        ]
        flow = [(each.name, [target for target, _ in each.jumps], each.otherwise) for each in blocks]
        layout = [(register.name, register.section, register.size, register.scalar) for register in self.registers]
        return f"{flow} {layout} {ca.Function('program', [self.memory], formulas).serialize()}"

    def compile(self, block: Block) -> tuple[Any, Any]:
        """A CasADi function from the memory to the block's values and then its conditions, and the addresses set."""
        outputs = ca.vertcat(ca.SX(0, 1), *block.values, *(condition for _, condition in block.jumps))
        function = ca.Function(block.name, [self.memory], [ca.densify(outputs)], {"cse": True, "live_variables": False})
        return function, self.addresses(ca.vertcat(ca.SX(0, 1), *block.targets))

    def interpret(self, memory: Array) -> None:
        """Run it in Python."""
        name = "begin"
        while name != STOP:
            block, (function, addresses) = self.blocks[name], self._functions[name]
            results = np.array(function(memory).nonzeros())
            memory[addresses] = results[: len(addresses)]
            jumps = zip(block.jumps, results[len(addresses) :], strict=True)
            name = next((target for (target, _), taken in jumps if taken), block.otherwise)

    @cached_property
    def _functions(self) -> dict[str, tuple[Any, Any]]:
        return {name: self.compile(block) for name, block in self.blocks.items()}


class Program(Algorithm):
    """The memory and the blocks of one solver. Setting the `work` section to 0 forgets every earlier solve."""

    def __init__(self, declaration: Declaration, precision: Precision) -> None:
        super().__init__(declaration.dof, declaration.cables, precision)
        self.declaration = declaration
        self.default_max_iterations = 300
        self._parts: dict[Any, Any] = {}
        self.reserved = [
            Register(name, "parameters", symbol, declaration.values[name].ndim == 0)
            for name, symbol in declaration.symbols.items()
        ]
        self.reserved += [
            Register("W", "work", declaration.flat_W, False),
            Register("w", "work", declaration.w, False),
        ]
        self.W, self.w = declaration.live_W, declaration.w  # as the method is to see them: weighed, where it may err
        if declaration.priority:
            self.reserved.append(Register("weighing", "work", declaration.flat_Q, False))
            self.W, self.w = self.table("posed_W", *self.W.shape), self.register("posed_w", declaration.dof)
        self.max_iterations = self.register("max_iterations")
        self.deficient = self.register("deficient")  # 1: the wrench may be out of the range of W
        self.status = self.register("status")  # EXACT if the method claims so; `finish` verifies it
        self.iterations = self.register("iterations")
        self.last_output = self.register("last_output", declaration.cables * declaration.remembers)
        self.has_output = self.register("has_output", None if declaration.remembers else 0)
        layout = declaration.layout
        self.results = {
            name: self.register(name, size if layout.outputs[name].per or not size else None, "result")
            for name, size in ((name, span.stop - span.start) for name, span in layout.spans.items())
            if name not in ("status", "iterations")
        }
        self.mu, self.tension, self.wrench_error, self.margins, self.limited = (
            self.results[name] for name in ("mu", "tension", "wrench_error", "margins", "limited")
        )

    def scalars(self, name: str, count: int) -> Expression:
        """Reserve cells that belong to no cable. They come in pieces too short to be taken for one value a cable."""
        piece = self.declaration.cables - 1
        if count <= piece or piece < 3:  # so few cables get no loops
            return self.register(name, count)
        starts = range(0, count, piece)
        return ca.vertcat(*(self.register(f"{name}_from_{start}", min(piece, count - start)) for start in starts))

    def once(self, part: Callable[["Program"], Part]) -> Part:
        """`part(self)`, made on first use: blocks that several others call."""
        if part not in self._parts:
            self._parts[part] = part(self)
        return self._parts[part]  # type: ignore[no-any-return]

    def preface(self, block: Block, new_name: str, purpose: str) -> Block:
        """Rename `block`, and return a new one that takes over the jumps to it."""
        before = self.block(block.name, purpose)
        block.name, self.blocks[new_name] = new_name, block
        return before

    def keep(self, block: Block, values: Expression) -> Expression:
        """Have `block` store a matrix, and return it as later blocks read it. Constants need no storing."""
        kept = ca.SX(values)
        computed = [k for k, entry in enumerate(kept.nonzeros()) if not entry.is_constant()]
        if computed:
            register = self.register(f"kept_{len(self.reserved)}", len(computed))
            block.set(register, ca.vertcat(*(kept.nz[k] for k in computed)))
            kept.nz[computed] = register
        return kept

    def embed(self, inner: "Program", prefix: str, shared: Mapping[str, Expression], then: str) -> Translation:
        """Take in another program's registers and blocks, with `prefix` before their names.

        Its registers that `shared` names stand for those expressions of ours. Where it finishes, we go to `then`.
        Returns what turns its expressions into ours.
        """
        old = ca.vertcat(*(each.symbol for each in inner.reserved if each.name in shared))
        new = ca.vertcat(*(ca.SX.ones(each.size) * shared[each.name] for each in inner.reserved if each.name in shared))

        def ours(expressions: list[Expression]) -> list[Expression]:
            return list(ca.substitute(expressions, [old], [new])) if expressions else []

        def renamed(block: str) -> str:
            return then if block == FINISH else prefix + block

        own = (each for each in inner.reserved if each.name not in shared)
        self.reserved += [Register(prefix + each.name, "work", each.symbol, each.scalar) for each in own]
        for block in inner.blocks.values():
            conditions = ours([condition for _, condition in block.jumps])
            jumps = [(renamed(target), when) for (target, _), when in zip(block.jumps, conditions, strict=True)]
            name, otherwise = renamed(block.name), renamed(block.otherwise)
            settings, instead = (ours(block.targets), ours(block.values)), block.instead and renamed(block.instead)
            self.blocks[name] = Block(name, block.purpose, *settings, jumps, otherwise, instead)
        return ours

    def add_counter(self, then: str, at_cap: str | None = None) -> None:
        """Add the block "count", which leads into an iteration unless the cap is reached."""
        block = self.block("count", "Count an iteration, or stop at the cap.")
        allowed = self.iterations < self.max_iterations
        block.set(self.iterations, self.iterations + allowed)
        block.go(then, when=allowed)
        block.go(at_cap or self.failure(Status.MAX_ITERATIONS))

    def failure(self, status: Status) -> str:
        """The name of a block that finishes with `status` and with `tension` as it stands."""
        name = status.name.lower()
        if name not in self.blocks:
            block = self.block(name, f"Report {status.name}.")
            block.set(self.status, int(status))
            block.go(FINISH)
        return name

    @cached_property
    def registers(self) -> list[Register]:
        """In memory order, which ends with a result's row: status, iterations, then the `result` section.

        A SIMD vector that crosses a cache line is slow to read back, so unused cells align the vectors.
        """
        registers = list(map(self._with_padding, self.reserved))
        ordered = [each for each in registers if each.section == "parameters"]
        sample = [each for each in registers if each.section == "work" and each.name in ("W", "w")]
        row = [each for each in registers if each.section == "work" and each.name in ("status", "iterations")]
        work = [
            each for each in registers if each.section == "work" and each.name not in ("W", "w", "status", "iterations")
        ]
        work.sort(key=lambda each: -gcd(each.length, LINE))
        row += [each for each in registers if each.section == "result"]
        for part, aligned in ((sample, 0), (work, 0), (row, [each.name for each in row].index("tension"))):
            address = sum(each.length for each in [*ordered, *part[:aligned]])
            if gap := -address % gcd(self.declaration.cables + self.padding, LINE):
                name = f"before_{part[0].name}"
                ordered.append(Register(name, "work", ca.SX.sym(name, gap), False))
            ordered += part
        return ordered

"""A `Program` as C source, through the templates."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from xacta.codegen.expressions import Expressions
from xacta.codegen.loops import roll
from xacta.codegen.names import as_comment, as_field
from xacta.codegen.printer import Statements
from xacta.symbolic.graph import Graph
from xacta.symbolic.program import STOP, Program


@dataclass(frozen=True)
class PrintedBlock:
    name: str
    purpose: str
    lines: list[str]
    jumps: list[tuple[str, str]]  # target, condition
    otherwise: str


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("xacta.codegen"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"comment": as_comment, "field": as_field}
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(f"{template}.j2").render(**context)


def print_blocks(program: Program, c: Expressions, lanes: bool) -> list[PrintedBlock]:
    cables = program.declaration.cables
    cells: list[str] = []
    runs: list[int] = []
    for register in program.registers:
        runs += range(len(cells), len(cells) + register.size - cables + 1, cables)
        field = f"s->{register.section}.{as_field(register.name)}"
        cells += [field] if register.scalar else [f"{field}[{index}]" for index in range(register.size)]
    if lanes:
        cells = [f"cell[{address}]" for address in range(len(cells))]
    printed = []
    for block in program.blocks.values():
        function, addresses = program.compile(block)
        graph = Graph.of(function, addresses.tolist())
        code = Statements(roll(graph, runs, cables), cells, c, cables, lanes)
        jumps = [(target, condition) for (target, _), condition in zip(block.jumps, code.conditions, strict=True)]
        printed.append(PrintedBlock(block.name, block.purpose, code.lines, jumps, block.otherwise))
    return printed


def context(program: Program, c: Expressions, lanes: bool = False) -> dict[str, Any]:
    """What every template may refer to."""
    return {
        "name": c.prefix,
        "NAME": c.prefix.upper(),
        "program": program,
        "declaration": program.declaration,
        "c": c,
        "blocks": print_blocks(program, c, lanes),
        "stop": STOP,
        "robot": None,
    }


def host_source(program: Program) -> str:
    """The exported header and solver, with the entry points that Python calls."""
    return render("host.c", **context(program, Expressions("xacta", "double")), defaults=None, title="A solver")


def lanes_source(program: Program) -> str:
    """The same blocks on several samples at once."""
    return render("lanes.c", **context(program, Expressions("xacta", "double"), lanes=True))

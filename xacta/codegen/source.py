"""A `Program` as C source, through the templates."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from xacta.codegen.names import as_comment, as_field
from xacta.codegen.printer import Printer
from xacta.program import STOP, Program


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


def print_blocks(program: Program, printer: Printer) -> list[PrintedBlock]:
    cells = [
        f"s->{register.section}.{as_field(register.name)}" + ("" if register.scalar else f"[{index}]")
        for register in program.registers
        for index in range(register.size)
    ]
    if printer.lanes:
        cells = [f"cell[{address}]" for address in range(len(cells))]
    printed = []
    for block in program.blocks.values():
        function, addresses = program.compile(block)
        lines, conditions = printer.statements(function, cells, [cells[address] for address in addresses])
        jumps = [(target, condition) for (target, _), condition in zip(block.jumps, conditions, strict=True)]
        printed.append(PrintedBlock(block.name, block.purpose, lines, jumps, block.otherwise))
    return printed


def context(program: Program, printer: Printer) -> dict[str, Any]:
    """What every template may refer to."""
    return {
        "name": printer.prefix,
        "NAME": printer.prefix.upper(),
        "program": program,
        "declaration": program.declaration,
        "printer": printer,
        "blocks": print_blocks(program, printer),
        "stop": STOP,
        "robot": None,
    }


def host_source(program: Program) -> str:
    """The exported header and solver, with the entry points that Python calls."""
    return render("host.c", **context(program, Printer("xacta", "double")), defaults=None, title="A solver")


def lanes_source(program: Program) -> str:
    """The same blocks on several samples at once."""
    return render("lanes.c", **context(program, Printer("xacta", "double", lanes=True)))

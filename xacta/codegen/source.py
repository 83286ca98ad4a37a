"""A `Program` as C source, through the templates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np

from xacta.codegen.expressions import Expressions
from xacta.codegen.loops import roll
from xacta.codegen.mechanics import print_mechanics
from xacta.codegen.names import as_comment, as_field
from xacta.codegen.printer import Statements
from xacta.mechanics import Robot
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


def print_blocks(program: Program, c: Expressions, lanes: bool = False) -> list[PrintedBlock]:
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


def context(
    program: Program, c: Expressions, robot: Robot | None = None, sources: Mapping[str, str] = {}
) -> dict[str, Any]:
    """What every template may refer to. `sources` are the parameters that the robot's control step fills in."""
    return {
        "name": c.prefix,
        "NAME": c.prefix.upper(),
        "program": program,
        "declaration": program.declaration,
        "c": c,
        "stop": STOP,
        "title": "A solver",
        "defaults": None,
        "robot": robot,
        "sources": sources,
        "mechanics": robot and print_mechanics(robot.formulas, sources.values(), c),
        "literals": lambda values: ", ".join(map(c.literal, np.ravel(values))),
    }


def host_source(program: Program) -> str:
    """The exported header and solver, with the entry points that Python calls."""
    c = Expressions("xacta", "double")
    return render("host.c", **context(program, c), blocks=print_blocks(program, c))


def lanes_source(program: Program) -> str:
    """The same blocks on several samples at once."""
    c = Expressions("xacta", "double")
    return render("lanes.c", **context(program, c), blocks=print_blocks(program, c, lanes=True))


def step_source(program: Program, robot: Robot, sources: Mapping[str, str]) -> str:
    """The exported mechanics and control step, with the entry points that Python calls."""
    return render("step_host.c", **context(program, Expressions("xacta", "double"), robot, sources))

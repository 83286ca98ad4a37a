"""A `Program` as C source, through the templates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import casadi as ca
import jinja2
import numpy as np

from xacta.codegen.casadi_generator import CasadiCode
from xacta.codegen.cells import Cells
from xacta.codegen.compact import CompactStatements
from xacta.codegen.expressions import PRINTABLE, Expressions
from xacta.codegen.interface import layout_number, public_functions
from xacta.codegen.loops import roll
from xacta.codegen.mechanics import named_formulas, print_mechanics
from xacta.codegen.names import as_comment, as_field
from xacta.codegen.naming import Glossary
from xacta.codegen.packed import packed_statements
from xacta.codegen.printer import Statements
from xacta.codegen.robot_numbers import NUMBERS
from xacta.errors import UnsupportedError
from xacta.mechanics import Robot
from xacta.symbolic.graph import Graph
from xacta.symbolic.program import STOP, Algorithm, Program

GENERATORS = ("xacta", "casadi")
LONGEST_INLINE_BLOCK = 40  # lines


@dataclass(frozen=True)
class PrintedBlock:
    name: str
    purpose: str
    lines: list[str]
    jumps: list[tuple[str, str]]  # target, condition
    otherwise: str
    stands_alone: bool  # as a function that is not inlined
    instead: str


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
    """The template's text. The lines of a `notice` in the context are added as a comment."""
    text = _environment().get_template(f"{template}.j2").render(**context)
    lines, kind = context.get("notice"), template.rpartition(".")[2]
    if not lines or kind == "md":  # a README shows them itself
        return text
    if kind in ("c", "h"):
        return "/* " + "\n   ".join(lines) + f" */\n\n{text}"
    if kind == "txt":
        return "".join(f"# {line}\n" for line in lines) + f"\n{text}"
    if kind == "m":  # last, since MATLAB shows the first comment as help
        return f"{text}\n" + "".join(f"% {line}\n" for line in lines)
    return text + "<!-- " + "\n     ".join(lines) + " -->\n"  # last, since XML must begin with its declaration


@lru_cache(maxsize=128)
def graph_of(program: Algorithm, block: str) -> tuple[Any, list[int], Graph]:
    """A block's function, the addresses that it sets, and its graph. Lanes and an export's trial ask again."""
    function, addresses = program.compile(program.blocks[block])
    return function, addresses.tolist(), Graph.of(function, addresses.tolist())


def print_blocks(
    program: Algorithm,
    c: Expressions,
    casadi_code: CasadiCode | None,
    generator: str = "xacta",
    glossary: Glossary | None = None,
) -> list[PrintedBlock]:
    """Each block from our printer or, if it lacks an operation or `generator` says so, as a call into `casadi_code`.

    Without `casadi_code` the blocks are for lanes, which only our printer knows.
    """
    lanes = casadi_code is None
    cells = Cells.of(program, lanes)
    printed = []
    for block in program.blocks.values():
        function, addresses, graph = graph_of(program, block.name)
        graph = glossary.named(block.name, graph) if glossary else graph
        is_ours = not graph.roots or (generator == "xacta" and all(x.op in PRINTABLE for x in graph.nodes.values()))
        if is_ours:
            graph = roll(graph, cells.runs, cells.cables)
            code = Statements(graph, cells, c, lanes) if lanes else _printer(program)(graph, cells, c)
            lines, conditions = code.lines, code.conditions
        elif casadi_code is None:
            raise UnsupportedError("what CasADi generates does not run in lanes")
        else:
            lines = _call(program, function, addresses, cells.names, casadi_code, c)
            conditions = [f"value[{len(addresses) + k}] != 0" for k in range(len(block.jumps))]
        set_alone = [store.address for store in graph.stores if not store.wide]
        lines += [f"{c.prefix.upper()}_PAD({cell});" for cell in cells.lasts_of_padded(set_alone)]
        jumps = [(target, condition) for (target, _), condition in zip(block.jumps, conditions, strict=True)]
        stands_alone = not is_ours or len(lines) > LONGEST_INLINE_BLOCK
        printed.append(
            PrintedBlock(block.name, block.purpose, lines, jumps, block.otherwise, stands_alone, block.instead)
        )
    return printed


def _printer(program: Algorithm) -> Callable[[Graph, Cells, Expressions], Statements]:
    """`float` is for microcontrollers. Without constraints, nothing repeats that the loops over the cables miss."""
    if program.precision.c_type == "float":
        return CompactStatements
    return packed_statements if isinstance(program, Program) and program.declaration.margins else Statements


def _call(
    program: Algorithm,
    function: Any,
    addresses: list[int],
    cells: Sequence[str],
    casadi_code: CasadiCode,
    c: Expressions,
) -> list[str]:
    """Statements that evaluate a block's function into `value`, and then store that, one run of cells at a time."""
    starts = {program.span(register.symbol).start: register.cells for register in program.registers}
    inputs = {f"&{cells[start]}": symbol for start, symbol in starts.items()}
    verb = "do" if isinstance(program, Program) else "locate"
    lines = [f"{c.prefix}_real value[{function.nnz_out(0)}];"]
    lines += casadi_code.call(f"{verb}_{function.name()}", inputs, function(program.memory), "value")
    firsts = [k for k, at in enumerate(addresses) if k == 0 or at in starts or at != addresses[k - 1] + 1]
    for first, end in pairwise([*firsts, len(addresses)]):
        cell = cells[addresses[first]]
        loop = f"for (int i = 0; i < {end - first}; ++i) (&{cell})[i] = value[{first} + i];"
        lines.append(loop if end - first > 1 else f"{cell} = value[{first}];")
    return lines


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
        "inner": c.prefix,  # an export wraps the functions that do the work, so it gives them other names
        "storage": "",
        "glossary": None,
        "locator": None,
        "robot_numbers": NUMBERS,
        "used_numbers": {"anchors"},
        "as_array": np.asarray,
        "robot": robot,
        "sources": sources,
        "literals": lambda values: ", ".join(map(c.literal, np.ravel(values))),
    }


def solver_context(
    program: Program,
    c: Expressions,
    robot: Robot | None = None,
    sources: Mapping[str, str] = {},
    generator: str = "xacta",
    glossary: Glossary | None = None,
    locator: tuple[Algorithm, Glossary] | None = None,
) -> dict[str, Any]:
    """The same, with the code of the solver and of the robot's mechanics. `glossary` names the solver's numbers.

    `locator` is any forward kinematics, with the names of its numbers.
    """
    loaded = bool(program.declaration.extras.options)
    formulas, used_numbers = named_formulas(robot, sources.values(), c, loaded) if robot else (None, set())
    casadi_code = CasadiCode(c)
    for_mechanics = casadi_code if generator == "casadi" else None
    kinematics, its_glossary = locator or (None, None)
    layout = layout_number(program, kinematics)
    return context(program, c, robot, sources) | {
        "interface": public_functions(c.prefix, robot is not None, kinematics is not None),
        "layout": layout,
        "link_suffix": f"{c.c_type}_{layout}",
        "generator": generator,
        "blocks": print_blocks(program, c, casadi_code, generator, glossary),
        "locator": kinematics,
        "locator_blocks": kinematics and print_blocks(kinematics, c, casadi_code, generator, its_glossary),
        "glossary": glossary,
        "used_numbers": used_numbers,
        "mechanics": formulas and print_mechanics(formulas, sources, c, loaded, for_mechanics),
        "casadi_code": casadi_code.definitions(),
        "casadi_version": ca.__version__,
    }


def host_source(program: Program) -> str:
    """The exported header and solver, with the entry points that Python calls."""
    return render("host.c", **solver_context(program, Expressions("xacta", "double")))


def lanes_source(program: Program) -> str:
    """The same blocks on several samples at once."""
    c = Expressions("xacta", "double")
    return render("lanes.c", **context(program, c), blocks=print_blocks(program, c, None))


def step_source(program: Program, robot: Robot, sources: Mapping[str, str]) -> str:
    """The exported mechanics and control step, with the entry points that Python calls."""
    c = Expressions("xacta", "double")
    mechanics = print_mechanics(robot.formulas, sources, c, bool(program.declaration.extras.options))
    return render("step_host.c", **context(program, c, robot, sources), mechanics=mechanics)


def locator_source(locator: Algorithm) -> str:
    """The exported forward kinematics, with the entry points that Python calls."""
    c = Expressions("xacta", "double")
    names = {"name": "xacta", "NAME": "XACTA", "c": c, "stop": STOP, "program": locator, "locator": locator}
    return render("locator_host.c", **names, blocks=print_blocks(locator, c, CasadiCode(c)))

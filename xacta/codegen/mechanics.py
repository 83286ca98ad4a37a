"""A robot's formulas as C statements, for the exported control step and for the one that Python calls."""

from collections.abc import Iterable
from math import prod

import casadi as ca

from xacta.codegen.casadi_generator import CasadiCode
from xacta.codegen.cells import Cells
from xacta.codegen.expressions import Expressions
from xacta.codegen.printer import Statements
from xacta.codegen.robot_numbers import NUMBERS, constants_of, twin_formulas
from xacta.mechanics import Robot
from xacta.mechanics.formulas import Formulas, motion_shapes
from xacta.symbolic.graph import Graph

OUTPUTS = {"W": "W", "wrench": "w", "cable_length": "length", "cable_speed": "speed"}  # of the public C functions


def named_formulas(robot: Robot, sources: Iterable[str], c: Expressions) -> tuple[Formulas, set[str]]:
    """Formulas that `c` prints with the robot's numbers by name, and the names that they use.

    Should CasADi have merged two of the numbers into one, these are the robot's own formulas, with plain numbers.
    """
    twin, spelling = twin_formulas(robot, c.prefix)
    ours, own = (constants_of(each.quantity(x)[0] for x in (*OUTPUTS, *sources)) for each in (twin, robot.formulas))
    if not ours - spelling.keys() <= own | {0, 1, -1, 2}:
        return robot.formulas, {"anchors"}
    c.stand_ins |= spelling
    code = " ".join(spelling[each] for each in ours & spelling.keys())
    return twin, {"anchors", *(name for name in NUMBERS if f"{c.prefix}_{name}" in code)}


def print_mechanics(
    formulas: Formulas, sources: Iterable[str], c: Expressions, casadi_code: CasadiCode | None = None
) -> dict[str, list[str]]:
    """The statements of each quantity, in the operations and the order in which Python evaluates it.

    With `casadi_code`, they call what CasADi generates.
    """
    sizes = {name: prod(shape) for name, shape in motion_shapes(formulas.robot).items()}
    inputs = [f"{name}[{index}]" for name, size in sizes.items() for index in range(size)]
    symbols = [ca.SX.sym(name, size) for name, size in sizes.items()]
    statements = {}
    for name in dict.fromkeys([*OUTPUTS, *sources]):
        result = formulas.quantity(name)[0](*symbols)
        if casadi_code:
            given = dict(zip(sizes, symbols, strict=True))
            statements[name] = casadi_code.call(name, given, ca.cse(result), OUTPUTS.get(name, "value"))
            continue
        function = ca.Function(name, [ca.vertcat(*symbols)], [result], {"cse": True})
        outputs = [f"{OUTPUTS.get(name, 'value')}[{k}]" for k in range(result.numel())]
        graph = Graph.of(function, [len(inputs) + k for k in range(len(outputs))], share_inverses=False)
        statements[name] = Statements(graph, Cells(inputs + outputs), c).lines
    return statements

"""A robot's formulas as C statements, for the exported control step and for the one that Python calls."""

from collections.abc import Iterable, Mapping
from math import prod

import casadi as ca

from xacta.arrays import Expression
from xacta.codegen.casadi_generator import CasadiCode
from xacta.codegen.cells import Cells
from xacta.codegen.expressions import Expressions
from xacta.codegen.names import as_field
from xacta.codegen.printer import Statements
from xacta.codegen.robot_numbers import NUMBERS, constants_of, twin_formulas
from xacta.mechanics import Robot
from xacta.mechanics.formulas import Formulas, motion_shapes
from xacta.mechanics.payload import SHAPES
from xacta.symbolic.graph import Graph

OUTPUTS = {"W": "W", "wrench": "w", "cable_length": "length", "cable_speed": "speed"}  # of the public C functions


def named_formulas(
    robot: Robot, sources: Iterable[str], c: Expressions, loaded: bool = False
) -> tuple[Formulas, set[str]]:
    """Formulas that `c` prints with the robot's numbers by name, and the names that they use.

    Should CasADi have merged two of the numbers into one, these are the robot's own formulas, with plain numbers.
    """
    (twin, spelling), names = twin_formulas(robot, c.prefix), (*OUTPUTS, *sources)
    ours, own = (constants_of(each.quantity(x, loaded=loaded)[0] for x in names) for each in (twin, robot.formulas))
    if not ours - spelling.keys() <= own | {0, 1, -1, 2}:
        return robot.formulas, {"anchors"}
    c.stand_ins |= spelling
    code = " ".join(spelling[each] for each in ours & spelling.keys())
    return twin, {"anchors", *(name for name in NUMBERS if f"{c.prefix}_{name}" in code)}


def print_mechanics(
    formulas: Formulas,
    sources: Mapping[str, str],
    c: Expressions,
    loaded: bool = False,
    casadi_code: CasadiCode | None = None,
) -> dict[str, list[str]]:
    """The statements of each quantity, in the operations and the order in which Python evaluates it.

    For a `loaded` platform, those of "step" put all that the solver needs into the state, and share their work.
    With `casadi_code`, they call what CasADi generates.
    """
    robot = formulas.robot
    motion = {name: ca.SX.sym(name, prod(shape)) for name, shape in motion_shapes(robot).items()}

    def printed(name: str, given: Mapping[str, Expression], results: Mapping[str, Expression]) -> list[str]:
        """Both are by their arrays in C."""
        if casadi_code:
            calls = [casadi_code.call(f"{name}_{k}" if k else name, given, ca.cse(each), place)
                     for k, (place, each) in enumerate(results.items())]  # fmt: skip
            return calls[0] if len(calls) == 1 else [line for call in calls for line in ("{", *call, "}")]
        inputs, outputs = (
            [_entry(array, k) for array, column in each.items() for k in range(column.numel())]
            for each in (given, results)
        )
        function = ca.Function(name, [ca.vertcat(*given.values())], [ca.vertcat(*results.values())], {"cse": True})
        graph = Graph.of(function, [len(inputs) + k for k in range(len(outputs))], share_inverses=False)
        return Statements(graph, Cells(inputs + outputs), c).lines

    statements = {
        name: printed(name, motion, {OUTPUTS.get(name, "value"): formulas.quantity(name)[0](*motion.values())})
        for name in dict.fromkeys([*OUTPUTS, *(() if loaded else sources.values())])
    }
    if loaded:
        payload = {
            f"{'' if shape else '&'}state->parameters.{name}": ca.SX.sym(name, prod(shape))
            for name, shape in SHAPES[robot.motion].items()
        }
        places = {"state->work.W": "W", "state->work.w": "wrench"}
        places |= {f"state->parameters.{as_field(name)}": source for name, source in sources.items()}
        arguments = *motion.values(), ca.vertcat(*payload.values())
        results = {place: formulas.quantity(name, loaded=True)[0](*arguments) for place, name in places.items()}
        statements["step"] = printed("step", motion | payload, results)
    return statements


def _entry(pointer: str, index: int) -> str:
    return pointer[1:] if pointer[0] == "&" else f"{pointer}[{index}]"

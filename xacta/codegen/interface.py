"""The public functions of an export, and the number that ties its header to its object file."""

import hashlib
from dataclasses import dataclass

from xacta.symbolic.program import Algorithm

_MOTION = "pose velocity acceleration external"
_SOLVER = {"init": "state", "reset": "state", "start": "state tension", "solve": "state W w >tension"}
_MECHANICS = {  # ">" marks an output
    "wrench_matrix": "pose anchors >W",
    "required_wrench": f"{_MOTION} >w",
    "cable_lengths": "pose anchors >length",
    "cable_speeds": "pose velocity anchors anchor_velocities >speed",
    "step": f"state {_MOTION} >tension",
    "step_moving": f"state {_MOTION} anchors anchor_velocities anchor_accelerations >tension",
}
_READINGS = "state motor_angle motor_speed tension"
_LOCATOR = {
    "locate": f"{_READINGS} >pose >velocity",
    "locate_moving": f"{_READINGS} anchors anchor_velocities >pose >velocity",
    "guess": "state pose",
}


@dataclass(frozen=True)
class PublicFunction:
    """`name` has no prefix, and each of `arguments` is a C declaration of a pointer."""

    name: str
    result: str
    arguments: tuple[str, ...]

    def declared(self, symbol: str) -> str:
        return f"{self.result} {symbol}({', '.join(self.arguments)})"

    @property
    def is_tied(self) -> bool:
        """Whether it is linked under a name with the layout. The others take a state, which `init` has had first."""
        return self.name == "init" or not self.arguments[0].endswith("*state")

    @property
    def passed(self) -> str:
        return ", ".join(argument.rpartition("*")[2] for argument in self.arguments)


def public_functions(prefix: str, has_robot: bool, has_locator: bool = False) -> list[PublicFunction]:
    def declared(argument: str) -> str:
        if argument == "state":
            return f"{prefix}_state *state"
        return f"{prefix}_real *{argument[1:]}" if argument[0] == ">" else f"const {prefix}_real *{argument}"

    def result(arguments: str) -> str:
        return "int" if arguments.startswith("state") and ">" in arguments else "void"

    functions = _SOLVER | (_MECHANICS if has_robot else {}) | (_LOCATOR if has_locator else {})
    return [PublicFunction(name, result(each), tuple(map(declared, each.split()))) for name, each in functions.items()]


def layout_number(program: Algorithm, locator: Algorithm | None = None) -> str:
    """Eight hex digits that differ between two programs whose C types differ. The parameters' values do not enter."""
    registers = [*program.registers, *(locator.registers if locator else ())]
    fields = [(each.section, each.name, each.length) for each in registers]
    return hashlib.sha256(f"{program.precision.c_type} {fields}".encode()).hexdigest()[:8]

"""Print the instruction list of a CasADi function as C statements.

CasADi builds, differentiates, simplifies and orders the expressions. Its own printer writes `double`
literals, calls libm's fmax and cannot target SIMD lanes, so the last step, operation to text, is here.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from xacta.errors import UnsupportedError

LONGEST_INLINE = 60  # characters: an expression that is used once and no longer than this gets no name

_ARITHMETIC = {ca.OP_ADD: "+", ca.OP_SUB: "-", ca.OP_MUL: "*", ca.OP_DIV: "/"}
_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_MATHS = {
    getattr(ca, f"OP_{name.upper()}"): name
    for name in (
        *(
            "sqrt",
            "fabs",
            "exp",
            "log",
            "log1p",
            "expm1",
            "pow",
            "floor",
            "ceil",
            "fmod",
            "erf",
            "hypot",
            "copysign",
        ),
        *(
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "atan2",
            "sinh",
            "cosh",
            "tanh",
            "asinh",
            "acosh",
            "atanh",
        ),
    )
} | {ca.OP_CONSTPOW: "pow"}


@dataclass(frozen=True)
class _Text:
    code: str
    is_condition: bool = False


class Printer:
    """Prints scalar C, or with `lanes` the vector C of GCC and Clang. It notes the maths functions it uses."""

    def __init__(self, prefix: str, c_type: str, lanes: bool = False) -> None:
        self.prefix, self.c_type, self.lanes = prefix, c_type, lanes
        self.maths: dict[str, int] = {}  # name: number of arguments
        self.helpers: set[str] = set()

    def literal(self, value: float) -> str:
        single = self.c_type == "float"
        with np.errstate(over="ignore"):
            number = np.float32(value) if single else np.float64(value)
        if not math.isfinite(number):
            raise UnsupportedError(f"the number {value:g} does not fit a C {self.c_type}")
        return str(number) + ("f" if single else "")

    def statements(
        self, function: Any, inputs: Sequence[str], outputs: Sequence[str]
    ) -> tuple[list[str], list[str]]:
        """C that assigns the first results to `outputs`, and the remaining results as conditions.

        `function` maps one column to one column. An output may also be an input: it is read first.
        """
        nodes, results = _read(function)
        uses = Counter([argument for _, arguments in nodes.values() for argument in arguments[1:]])
        uses.update(results)
        stores: dict[int, list[str]] = {}
        for node, output in zip(results, outputs, strict=False):
            stores.setdefault(node, []).append(output)
        overwritten = set(outputs)
        lines: list[str] = []
        texts: dict[int, _Text] = {}
        unread = {inputs[arguments[0]]: node for node, (op, arguments) in nodes.items() if op == ca.OP_INPUT}

        def name(node: int, text: _Text) -> None:
            kind = ("mask" if self.lanes else "int") if text.is_condition else f"{self.prefix}_real"
            lines.append(f"const {kind} t{node} = {_bare(text.code)};")
            texts[node] = _Text(f"t{node}", text.is_condition)

        for node, (op, (detail, *arguments)) in nodes.items():
            if op == ca.OP_CONST:
                code = self.literal(detail)
                texts[node] = _Text(
                    f"splat({code})" if self.lanes else f"({code})" if code[0] == "-" else code
                )
            elif op == ca.OP_INPUT:
                if unread.pop(inputs[detail], None) is not None:
                    if inputs[detail] in overwritten:
                        name(node, _Text(inputs[detail]))
                    else:
                        texts[node] = _Text(inputs[detail])
            else:
                repeats = op in (ca.OP_SQ, ca.OP_SIGN)
                if repeats and "(" in texts[arguments[0]].code:
                    name(arguments[0], texts[arguments[0]])
                text = self._operation(op, [texts[argument] for argument in arguments])
                if uses[node] > 1 or len(text.code) > LONGEST_INLINE:
                    name(node, text)
                else:
                    texts[node] = text
            for output in stores.get(node, ()):
                if output in unread:
                    name(unread.pop(output), _Text(output))
                value = _bare(self._number(texts[node]))
                lines.append(
                    f"{output} = choose(live, {value}, {output});" if self.lanes else f"{output} = {value};"
                )
        return lines, [_bare(self._condition(texts[node])) for node in results[len(outputs) :]]

    def _number(self, text: _Text) -> str:
        if not text.is_condition:
            return text.code
        return f"number({text.code})" if self.lanes else f"(({self.prefix}_real){text.code})"

    def _condition(self, text: _Text) -> str:
        return text.code if text.is_condition else f"({text.code} != 0)"

    def _operation(self, op: int, texts: list[_Text]) -> _Text:
        numbers = [self._number(text) for text in texts]
        conditions = [self._condition(text) for text in texts]
        x = numbers[0]
        if op in _ARITHMETIC:
            return _Text(f"({x} {_ARITHMETIC[op]} {numbers[1]})")
        if op in _COMPARISONS:
            return _Text(f"({x} {_COMPARISONS[op]} {numbers[1]})", True)
        if op in (ca.OP_AND, ca.OP_OR):
            sign = ("&" if op == ca.OP_AND else "|") * (1 if self.lanes else 2)
            return _Text(f"({conditions[0]} {sign} {conditions[1]})", True)
        if op == ca.OP_NOT:
            return _Text(f"({'~' if self.lanes else '!'}{conditions[0]})", True)
        if op in (ca.OP_IF_ELSE_ZERO, _SELECT):
            zero = self.literal(0)
            other = numbers[2] if op == _SELECT else f"splat({zero})" if self.lanes else zero
            pattern = "choose({}, {}, {})" if self.lanes else "({} ? {} : {})"
            return _Text(pattern.format(conditions[0], numbers[1], other))
        if op in (ca.OP_FMIN, ca.OP_FMAX):
            helper = "min" if op == ca.OP_FMIN else "max"
            self.helpers.add(helper)
            return _Text(f"{self.prefix}_{helper}({_bare(x)}, {_bare(numbers[1])})")
        if op in _MATHS:
            self.maths[_MATHS[op]] = len(numbers)
            return _Text(f"{self.prefix.upper()}_{_MATHS[op].upper()}({', '.join(map(_bare, numbers))})")
        if op == ca.OP_SIGN:
            above, below = (self._number(_Text(f"({x} {sign} 0)", True)) for sign in "><")
            return _Text(f"({above} - {below})")
        patterns = {
            ca.OP_NEG: "(-{0})",
            ca.OP_SQ: "({0} * {0})",
            ca.OP_TWICE: "(2 * {0})",
            ca.OP_INV: "(1 / {0})",
        }
        if op not in patterns:
            name = next(name for name in dir(ca) if name.startswith("OP_") and getattr(ca, name) == op)
            raise UnsupportedError(f"CasADi's operation {name[3:].lower()} has no counterpart in generated C")
        return _Text(patterns[op].format(x))


_SELECT = -1  # condition ? a : b, which CasADi spells as a sum of two guarded terms
_Nodes = dict[int, tuple[int, list[Any]]]  # node: operation, and [constant or input position, *arguments]


def _read(function: Any) -> tuple[_Nodes, list[int]]:
    """The nodes in evaluation order, and the node of each result."""
    nodes: _Nodes = {}
    holder: dict[int, int] = {}
    results = [0] * function.nnz_out(0)
    for k in range(function.n_instructions()):
        op, sources, places = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if op == ca.OP_OUTPUT:
            results[places[1]] = holder[sources[0]]
            continue
        if op == ca.OP_CONST:
            nodes[k] = op, [function.instruction_constant(k)]
        elif op == ca.OP_INPUT:
            nodes[k] = op, [sources[1]]
        else:
            arguments = [holder[source] for source in sources]
            nodes[k] = op, [None, *arguments]
            if op == ca.OP_ADD and all(nodes[each][0] == ca.OP_IF_ELSE_ZERO for each in arguments):
                (_, condition, value), (_, opposite, other) = (nodes[each][1] for each in arguments)
                if nodes[opposite] == (ca.OP_NOT, [None, condition]):
                    nodes[k] = _SELECT, [None, condition, value, other]
                elif nodes[condition] == (ca.OP_NOT, [None, opposite]):
                    nodes[k] = _SELECT, [None, opposite, other, value]
        holder[places[0]] = k
    needed = set(results)
    for node in reversed(nodes):
        if node in needed:
            needed.update(nodes[node][1][1:])
    return {node: content for node, content in nodes.items() if node in needed}, results


def _bare(code: str) -> str:
    """Drop the parentheses that `_operation` puts around a whole expression."""
    return code[1:-1] if code[0] == "(" else code

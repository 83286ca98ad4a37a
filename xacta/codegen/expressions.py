"""One operation as C text, on scalars or on wide values."""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from xacta.errors import UnsupportedError
from xacta.symbolic.graph import SELECT

_ARITHMETIC = {ca.OP_ADD: "+", ca.OP_SUB: "-", ca.OP_MUL: "*", ca.OP_DIV: "/"}
_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_FUNCTIONS = """
sqrt fabs exp log log1p expm1 pow floor ceil fmod erf hypot copysign
sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh
"""
_MATHS = {getattr(ca, f"OP_{name.upper()}"): name for name in _FUNCTIONS.split()} | {ca.OP_CONSTPOW: "pow"}


@dataclass(frozen=True)
class Text:
    """C code that is safe as an operand: a name, a call, or something in parentheses."""

    code: str
    is_condition: bool = False
    wide: bool = False

    @property
    def bare(self) -> str:
        return self.code[1:-1] if self.code[0] == "(" else self.code


class Expressions:
    """Spells operations for one prefix and one floating-point type, and notes the functions that they call."""

    def __init__(self, prefix: str, c_type: str) -> None:
        self.prefix, self.c_type = prefix, c_type
        self.maths: dict[str, int] = {}  # name: number of arguments
        self.wide_maths: dict[str, int] = {}
        self.has_infinity = False

    def literal(self, value: float) -> str:
        if math.isinf(value):
            self.has_infinity = True
            return f"{'-' * (value < 0)}{self.prefix.upper()}_INFINITY"
        single = self.c_type == "float"
        with np.errstate(over="ignore"):
            number = np.float32(value) if single else np.float64(value)
        if not math.isfinite(number):
            raise UnsupportedError(f"the number {value:g} does not fit a C {self.c_type}")
        return str(number) + ("f" if single else "")

    def constant(self, value: float) -> Text:
        code = self.literal(value)
        return Text(f"({code})" if code[0] == "-" else code)

    def call(self, macro: str, *arguments: Text, wide: bool = False) -> Text:
        return Text(f"{self.prefix.upper()}_{macro.upper()}({', '.join(each.bare for each in arguments)})", wide=wide)

    def number(self, text: Text, wide: bool = False) -> Text:
        """As a real number, and with `wide` as a wide one."""
        if text.is_condition:
            text = self.call("number", text, wide=True) if text.wide else Text(f"(({self.prefix}_real){text.code})")
        return self.call("spread", text, wide=True) if wide and not text.wide else text

    def condition(self, text: Text, wide: bool = False) -> Text:
        if text.is_condition and text.wide >= wide:
            return text
        number = self.number(text, wide)
        return Text(f"({number.code} != {self.literal(0)})", True, number.wide)

    def operation(self, op: int, texts: list[Text]) -> Text:
        wide = any(text.wide for text in texts)
        x, y = (self.number(text).code for text in (texts[0], texts[-1]))
        if op in _ARITHMETIC:
            return Text(f"({x} {_ARITHMETIC[op]} {y})", wide=wide)
        if op in _COMPARISONS:
            return Text(f"({x} {_COMPARISONS[op]} {y})", True, wide)
        if op in (ca.OP_AND, ca.OP_OR):
            sign = ("&" if op == ca.OP_AND else "|") * (1 if wide else 2)
            return Text("({1} {0} {2})".format(sign, *(self.condition(text, wide).code for text in texts)), True, wide)
        if op == ca.OP_NOT:
            return Text(f"({texts[0].code} == 0)", True, wide)
        if op in (ca.OP_IF_ELSE_ZERO, SELECT):
            options = [self.number(text, wide) for text in [*texts[1:], self.constant(0)][:2]]
            if wide:
                return self.call("choose", self.condition(texts[0], wide), *options, wide=True)
            return Text(f"({self.condition(texts[0]).code} ? {options[0].code} : {options[1].code})", wide=wide)
        if op in _MATHS or op in (ca.OP_FMIN, ca.OP_FMAX):
            name = _MATHS.get(op) or ("min" if op == ca.OP_FMIN else "max")
            if op in _MATHS:
                self.maths[name] = len(texts)
                if wide:
                    self.wide_maths[name] = len(texts)
            return self.call("wide_" * wide + name, *(self.number(text, wide) for text in texts), wide=wide)
        if op == ca.OP_SIGN:
            above, below = (self.number(Text(f"({x} {sign} 0)", True, wide)).code for sign in "><")
            return Text(f"({above} - {below})", wide=wide)
        patterns = {
            ca.OP_NEG: "(-{0})",
            ca.OP_SQ: "({0} * {0})",
            ca.OP_TWICE: "(2 * {0})",
            ca.OP_INV: "(1 / {0})",
        }
        if op not in patterns:
            name = next(name for name in dir(ca) if name.startswith("OP_") and getattr(ca, name) == op)
            raise UnsupportedError(f"CasADi's operation {name[3:].lower()} has no counterpart in generated C")
        return Text(patterns[op].format(x), wide=wide)

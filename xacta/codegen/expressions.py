"""One operation as C text, on scalars or on wide values, with CasADi's meaning for NaN, infinity and −0."""

import math
from functools import partial, reduce
from typing import NamedTuple

import casadi as ca
import numpy as np

from xacta.errors import UnsupportedError
from xacta.symbolic.graph import SELECT

_ARITHMETIC = {ca.OP_ADD: "+", ca.OP_SUB: "-", ca.OP_MUL: "*", ca.OP_DIV: "/"}
_COMPARISONS = {ca.OP_LT: "<", ca.OP_LE: "<=", ca.OP_EQ: "==", ca.OP_NE: "!="}
_FUNCTIONS = """
sqrt fabs exp log log1p expm1 pow floor ceil fmod remainder erf hypot copysign
sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh
"""
MATHS_FUNCTIONS = tuple(_FUNCTIONS.split())
_MATHS = {getattr(ca, f"OP_{name.upper()}"): name for name in MATHS_FUNCTIONS} | {ca.OP_CONSTPOW: "pow"}
_EXTREMES = {ca.OP_FMIN: "min", ca.OP_FMAX: "max"}
_PATTERNS = {ca.OP_NEG: "(-{0})", ca.OP_SQ: "({0} * {0})", ca.OP_TWICE: "(2 * {0})", ca.OP_INV: "(1 / {0})"}
_LOGIC = (ca.OP_AND, ca.OP_OR, ca.OP_NOT, ca.OP_IF_ELSE_ZERO, SELECT, ca.OP_SIGN)
NEUTRAL = {ca.OP_ADD: -0.0, ca.OP_FMIN: math.inf, ca.OP_FMAX: -math.inf}  # where a reduction starts
PRINTABLE = frozenset((*_ARITHMETIC, *_COMPARISONS, *_MATHS, *_EXTREMES, *_PATTERNS, *_LOGIC, ca.OP_CONST, ca.OP_INPUT))


class Named(float):
    """A constant that is printed as `code`."""

    code: str

    def __new__(cls, value: float, code: str) -> "Named":
        named = super().__new__(cls, value)
        named.code = code
        return named


class Text(NamedTuple):
    """C code that is safe as an operand: a name, a call, or something in parentheses.

    What is known of its value lets the operations on it skip their care for NaN or for the sign of a zero.
    """

    code: str
    is_condition: bool = False
    wide: bool = False
    never_nan: bool = False
    never_zero: bool = False
    never_minus_zero: bool = False

    @property
    def bare(self) -> str:
        return self.code[1:-1] if self.code[0] == "(" else self.code


class Expressions:
    """Spells operations for one prefix and one floating-point type, and notes the functions that they call."""

    def __init__(self, prefix: str, c_type: str) -> None:
        self.prefix, self.c_type = prefix, c_type
        self.maths: set[str] = set()
        self.wide_maths: dict[str, int] = {}  # name: number of arguments
        self.has_infinity = self.has_nan = False
        self.stand_ins: dict[float, str] = {}  # numbers that are printed as the C that they stand for

    def literal(self, value: float) -> str:
        if value in self.stand_ins:
            return self.stand_ins[value]
        if math.isnan(value):
            self.has_nan = True
            return f"{self.prefix.upper()}_NAN"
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
        if value in self.stand_ins:
            return Text(self.stand_ins[value])
        code = self.literal(value)
        is_zero = math.isfinite(value) and float(code.rstrip("f")) == 0
        return Text(
            value.code if isinstance(value, Named) else f"({code})" if code[0] == "-" else code,
            never_nan=not math.isnan(value),
            never_zero=not is_zero,
            never_minus_zero=not (is_zero and code[0] == "-"),
        )

    def call(self, macro: str, *arguments: Text, wide: bool = False) -> Text:
        return Text(f"{self.prefix.upper()}_{macro.upper()}({', '.join(each.bare for each in arguments)})", wide=wide)

    def number(self, text: Text, wide: bool = False) -> Text:
        """As a real number, and with `wide` as a wide one."""
        if text.is_condition:
            text = self.call("number", text, wide=True) if text.wide else Text(f"(({self.prefix}_real){text.code})")
            text = text._replace(never_nan=True, never_minus_zero=True)
        return text._replace(code=self.call("spread", text).code, wide=True) if wide and not text.wide else text

    def condition(self, text: Text, wide: bool = False) -> Text:
        if text.is_condition and text.wide >= wide:
            return text
        number = self.number(text, wide)
        return Text(f"({number.code} != {self.literal(0)})", True, number.wide)

    def operation(self, op: int, texts: list[Text]) -> Text:
        wide = any(text.wide for text in texts)
        x, y = self.number(texts[0]).code, self.number(texts[-1]).code
        if op in _ARITHMETIC:
            return Text(f"({x} {_ARITHMETIC[op]} {y})", wide=wide)
        if op in _COMPARISONS:
            return Text(f"({x} {_COMPARISONS[op]} {y})", True, wide)
        if op in (ca.OP_AND, ca.OP_OR):
            sign = ("&" if op == ca.OP_AND else "|") * (1 if wide else 2)
            return Text("({1} {0} {2})".format(sign, *(self.condition(text, wide).code for text in texts)), True, wide)
        if op == ca.OP_NOT:
            return Text(f"({texts[0].code} == 0)", True, wide)
        if op == ca.OP_IF_ELSE_ZERO:
            return self._choice(texts[0], texts[1], self.constant(0))
        if op == SELECT:
            # In CasADi this is a sum with 0, which turns −0 into 0.
            chosen = self._choice(*texts)
            plus_zero = Text(f"({chosen.code} + {self.literal(0)})", wide=wide, never_minus_zero=True)
            return chosen if chosen.never_minus_zero else plus_zero
        if op == ca.OP_SIGN:
            above, below = (Text(f"({x} {sign} {self.literal(0)})", True, wide) for sign in "><")
            return self._choice(below, self.constant(-1), self._choice(above, self.constant(1), texts[0]))
        if op in _EXTREMES:
            return self._extreme_of_many(op, [self.number(text, wide) for text in texts])
        if op in _MATHS:
            name = _MATHS[op]
            self.maths.add(name)
            if wide:
                self.wide_maths[name] = len(texts)
            called = self.call("wide_" * wide + name, *(self.number(text, wide) for text in texts), wide=wide)
            return called._replace(never_minus_zero=op == ca.OP_FABS)
        return Text(_PATTERNS[op].format(x), wide=wide)

    def _choice(self, condition: Text, first: Text, second: Text) -> Text:
        wide = condition.wide or first.wide or second.wide
        condition, first, second = self.condition(condition, wide), self.number(first, wide), self.number(second, wide)
        scalar = f"({condition.code} ? {first.code} : {second.code})"
        return Text(
            self.call("choose", condition, first, second).code if wide else scalar,
            wide=wide,
            never_nan=first.never_nan and second.never_nan,
            never_minus_zero=first.never_minus_zero and second.never_minus_zero,
        )

    def _extreme_of_many(self, op: int, terms: list[Text]) -> Text:
        """From an infinite start, no step needs a test for NaN. One test of the terms then does for them all."""
        step = partial(self.extreme, op)
        if len(terms) == 2 or terms[0].never_nan or terms[0].wide:
            return reduce(step, terms)
        extreme = reduce(step, terms, self.constant(NEUTRAL[op]))
        if any(term.never_nan for term in terms):
            return extreme
        first, *others = (f"{term.code} == {term.code}" for term in terms)
        has_number = Text(f"({' || '.join([self.call('likely', Text(f'({first})')).code, *others])})", True)
        return self._choice(has_number, extreme, self.constant(math.nan))

    def extreme(self, op: int, first: Text, second: Text, spreads_nan: bool = False) -> Text:
        """A NaN gives way to the other operand, and a tie between 0 and −0 goes to the first.

        One comparison does all that if the first is never NaN or, with `spreads_nan`, never without the second.
        """
        wide = first.wide or second.wide
        first, second = self.number(first, wide), self.number(second, wide)
        if not first.never_nan and second.never_nan and second.never_zero:
            first, second = second, first
        macro = "wide_" * first.wide + _EXTREMES[op] + "_any" * (not (first.never_nan or spreads_nan))
        return Text(
            self.call(macro, first, second).code,
            wide=first.wide,
            never_nan=first.never_nan or second.never_nan,
            never_minus_zero=first.never_minus_zero and second.never_minus_zero,
        )

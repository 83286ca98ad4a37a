"""Formulas in trajectory files. Python's parser reads them; only arithmetic is carried out, on symbols."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping

import casadi as ca

from xacta.arrays import Expression
from xacta.errors import InputError, unknown

MAX_LENGTH = 2000  # characters; the cost of a formula is linear in this
# Smooth functions only: at the corner of abs or max, the acceleration is an impulse that no sample shows.
FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "exp", "log", "sqrt"),
)
OPERATORS: dict[type[ast.AST], Callable[..., Expression]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
TYPOGRAPHY = str.maketrans({"^": "**", "−": "-", "π": "pi", "·": "*", "×": "*"})


def parse(text: str, variables: Mapping[str, Expression]) -> Expression:
    """The formula as a CasADi expression of `variables` and `pi`. `^` and `**` both raise to a power."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH} characters, got {len(text)}")
    if "#" in text:  # Python would drop the rest as a comment
        raise InputError(f"cannot read the formula {text!r}: '#' has no meaning in it")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.translate(TYPOGRAPHY).split()), mode="eval")
        return _build(tree.body, {**variables, "pi": ca.SX(math.pi)})
    except SyntaxError as error:
        raise InputError(f"cannot read the formula {text!r}: {error.msg} (write products with *)") from None
    except (RecursionError, MemoryError, OverflowError):
        raise InputError(f"the formula {text[:40]!r}… is nested too deeply or holds too large a number") from None


def _build(node: ast.expr, names: Mapping[str, Expression]) -> Expression:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return ca.SX(float(number))
        case ast.Name(id=name):
            if name not in names:
                raise InputError(unknown("name", name, names))
            return names[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_build(operand, names))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_build(left, names), _build(right, names))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(unknown("function", name, FUNCTIONS))
            if len(arguments) != (count := 2 if name == "atan2" else 1):
                raise InputError(f"{name} takes {count} argument(s), got {ast.unparse(node)!r}")
            return getattr(ca, name)(*(_build(argument, names) for argument in arguments))
    raise InputError(f"a formula holds numbers, names, + - * / ^ and functions, not {ast.unparse(node)!r}")

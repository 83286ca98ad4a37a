"""Formulas as C from CasADi's own generator, fitted into our file.

The statements stay CasADi's. Around them, every name gets our prefix, every function becomes static, and numbers
and maths functions take our floating-point type. What nothing calls is left out.
"""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stderr
from typing import Any

import casadi as ca
import numpy as np

from xacta.arrays import Expression
from xacta.codegen.expressions import MATHS_FUNCTIONS, Expressions
from xacta.codegen.names import KEYWORDS
from xacta.errors import UnsupportedError

_MATHS = {*MATHS_FUNCTIONS, "fmin", "fmax"}
_CONSTANTS = ("casadi_inf", "casadi_nan", "casadi_real_min", "casadi_real_max")
_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[-+]?\d+)?")
_HEAD = re.compile(
    r"struct (\w+) \{|static const \w+ (\w+)\[|(?:static )?[\w *]+?(\w+)\([^;{]*\)\s*\{"  # a type, a table, a function
)
_OURS = """
void casadi_spoil(casadi_real* w, casadi_int n) {
  while (n > 0) w[--n] = casadi_nan;
}

casadi_real casadi_erfinv(casadi_real x) {
  casadi_real t, b, y;
  int k;
  if (!(fabs(x) < 1)) return fabs(x) == 1 ? x * casadi_inf : casadi_nan;
  t = -log1p(-x * x);
  b = 4.33 - t / 2;
  y = copysign(sqrt(6.8 * t / (sqrt(b * b + 6.8 * t) + b)), x);
  for (k = 0; k < 4; ++k) y -= (erf(y) - x) * exp(y * y) * 0.886226925452758;
  return y;
}
"""  # CasADi calls erfinv but does not write it. This is Newton's method, from Winitzki's approximation.


class CasadiCode:
    """Gathers the functions of one C file, so that they share their tables."""

    def __init__(self, c: Expressions) -> None:
        self._c = c
        self._functions: list[Any] = []

    def call(self, name: str, inputs: Mapping[str, Expression], result: Expression, destination: str) -> list[str]:
        """The statements that write `result` to the C array `destination`. `inputs` has each symbol by its pointer."""
        used = {symbol.element_hash() for symbol in ca.symvar(result)}
        inputs = {key: each for key, each in inputs.items() if used & {x.element_hash() for x in each.nonzeros()}}
        function = ca.Function(f"casadi_{name}", list(inputs.values()), [ca.densify(result)])
        self._functions.append(function)
        real = f"{self._c.prefix}_real"
        return [
            f"const {real} *arguments[{max(function.sz_arg(), 1)}] = {{{', '.join(inputs) or 0}}};",
            f"{real} *results[{function.sz_res()}] = {{{destination}}};",
            f"{real} reals[{max(function.sz_w(), 1)}];",
            f"long integers[{max(function.sz_iw(), 1)}];",
            f"{self._c.prefix}_{function.name()}(arguments, results, integers, reals, 0);",
        ]

    def definitions(self) -> str:
        """The C that those statements need.

        Raises:
            UnsupportedError: A formula calls a function that has no such C.
        """
        if not self._functions:
            return ""
        code = _generate(self._functions)
        if code is None:
            raise UnsupportedError(
                f"CasADi cannot write {_culprits(self._functions)} as C that needs no library, I/O or writable global"
            )
        return self._fitted(code)

    def _fitted(self, code: str) -> str:
        c = self._c
        limits = np.finfo(np.float32 if c.c_type == "float" else np.float64)
        constants = dict(zip(_CONSTANTS, (np.inf, np.nan, float(limits.tiny), float(limits.max)), strict=True))
        types = {"casadi_real": f"{c.prefix}_real", "double": f"{c.prefix}_real", "casadi_int": "long"}

        def word(match: re.Match[str]) -> str:
            name = match[0]
            if name in _MATHS:
                c.maths.add(name)
                return f"{c.prefix}_{name}".upper()
            if name in constants:
                return c.literal(constants[name])
            return types.get(name, f"{c.prefix}_{name}")

        code = _NUMBER.sub(lambda match: c.literal(float(match[0])), code)
        return re.sub(rf"\b(?:casadi_\w+|double\b|(?:{'|'.join(sorted(_MATHS))})(?=\())", word, code)


def _generate(functions: Sequence[Any]) -> str | None:
    """The definitions that the functions need, still in CasADi's names, or `None` if they do not stand alone."""
    generator = ca.CodeGenerator("generated", {"with_export": False})
    try:
        with redirect_stderr(io.StringIO()):  # its warning of what it cannot write, which we report ourselves
            for function in functions:
                generator.add(function)
            known = dict(_definitions(_OURS + _plain(generator.dump())))
    except RuntimeError:
        return None
    for function in functions:
        # Where a called function reports failure, its results are NaN, which the solver's checks refuse.
        body = re.findall(r"return (\w+)\(", known[function.name()])[0]
        spoil = rf"\1 casadi_spoil(w, {function.sz_w()});"
        known[body] = re.sub(r"(if \(casadi_f\d+\(.*\)\)) return 1;", spoil, known[body])
    needed, waiting = set(), {function.name() for function in functions}
    while waiting:
        name = waiting.pop()
        if name not in known or re.search(r'[#"]|\sstatic\s(?!const)', known[name]):
            return None
        needed.add(name)
        words = {*re.findall(r"\bcasadi_\w+", known[name]), *re.findall(r"\b\w+(?=\s*\()", known[name])}
        waiting |= words - needed - _MATHS - KEYWORDS - {*_CONSTANTS, "casadi_real", "casadi_int"}
    return "\n\n".join(text for name, text in known.items() if name in needed)


def _plain(code: str) -> str:
    """With no comment, and no second version for C89, whose fmin differs on NaN and which C++ would pick."""
    code = re.sub(r"(?m)^\s*/\*.*\*/ *\n", "", code)
    code = re.sub(r"(?s)/\*.*?\*/", "", code)
    code = re.sub(r"(?s)#if __STDC_VERSION__ < 199901L\n.*?#else\n(.*?)#endif\n", r"\1", code)
    code = re.sub(r"CASADI_CAST\((\w+), ", r"(\1)(", code)
    return re.sub(r"CASADI_PREFIX\((\w+)\)", r"casadi_\1", re.sub(r"\berfinv\(", "casadi_erfinv(", code))


def _definitions(code: str) -> Iterator[tuple[str, str]]:
    """The types, constant tables and functions of a C file, by name. The functions are made static."""
    lines: list[str] = []
    depth = 0
    for line in code.splitlines():
        if not line.strip() or (not lines and line.lstrip().startswith("#")):
            continue
        lines.append(line.rstrip())
        depth += line.count("{") - line.count("}")
        if depth == 0 and lines[-1].endswith((";", "}")):
            text, lines = "\n".join(lines), []
            if head := _HEAD.match(text):
                yield head[1] or head[2] or head[3], f"static {text.removeprefix('static ')}" if head[3] else text


def _culprits(functions: Sequence[Any]) -> str:
    """The called functions that have no C of their own. Of a function and its derivatives, the first is named."""
    called = {each.name(): each for function in functions for each in function.find_functions()}
    names: list[str] = []
    for name in sorted(called, key=len):
        if not any(name.endswith(f"_{known}") for known in names):
            inputs = called[name].mx_in()
            if _generate([ca.Function("casadi_alone", inputs, called[name].call(inputs, False, True))]) is None:
                names.append(name)
    return " or ".join(f"the function {name!r} ({called[name].class_name()})" for name in names) or "printme"

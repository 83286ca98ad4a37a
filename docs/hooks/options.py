"""A Griffe extension that documents the options of each method, constraint and priority from their declarations."""

from typing import Any

import griffe

from xacta.options import REQUIRED, Configurable, Option

COUNTED = {"cable": "cable", "dof": "wrench component"}


class Options(griffe.Extension):
    """Gives such a class its true signature, and a table of its options before its docstring's sections."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        if (
            not cls.path.startswith(("xacta.method", "xacta.constraints", "xacta.problem", "xacta.priorit"))
            or not cls.docstring
        ):
            return
        kind = griffe.dynamic_import(cls.path)
        if not issubclass(kind, Configurable):
            return
        for name in kind.options.keys() & cls.members.keys():
            cls.del_member(name)
        own_first = sorted(kind.options, key=lambda name: any(name in base.options for base in _roots(kind)))
        options = {name: kind.options[name] for name in own_first}
        parameters = (
            griffe.Parameter(name, kind=griffe.ParameterKind.keyword_only, default=_default(option))
            for name, option in options.items()
        )
        cls.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters)))
        if options:
            rows = (_row(name, option) for name, option in options.items())
            table = "\n".join(["| Option | Meaning | Default | Values |", "| --- | --- | --- | --- |", *rows])
            cls.docstring.parsed.insert(1, griffe.DocstringSectionText(table))


def _roots(kind: type[Configurable]) -> list[type[Configurable]]:
    """The base classes whose options every barrier method, or every constraint, has."""
    return [base for base in kind.__mro__ if base.__name__ in ("BarrierMethod", "Constraint")]


def _default(option: Option) -> str | None:
    return None if option.default is REQUIRED else repr(option.default)


def _row(name: str, option: Option) -> str:
    values = [
        option.choices and "one of " + ", ".join(f"`{choice!r}`" for choice in option.choices),
        option.above is not None and f"above {option.above:g}",
        option.at_least is not None and f"at least {option.at_least:g}",
        option.per and f"one, or one for each {COUNTED.get(option.per, f'of `{option.per}`')}",
        option.source and f"follows `{option.source}`",
        not option.run_time and "fixed when the solver is built",
    ]
    default = f"`{_default(option)}`" if _default(option) else "required"
    return f"| `{name}` | {option.doc} | {default} | {'; '.join(filter(None, values))} |"

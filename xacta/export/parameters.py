"""An export's run-time parameters, as the FMU and the MEX function offer them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from xacta.arrays import Array
from xacta.codegen.names import as_field
from xacta.options import Option
from xacta.symbolic.declaration import Declaration


@dataclass(frozen=True)
class Parameter:
    """`key` is its name in Python, and `name` the one that it is offered under. `source` is what it follows."""

    key: str
    name: str
    value: Array
    option: Option
    source: str | None

    @property
    def rule(self) -> str:
        """The kind of bound on its entries, as `wrapper.h` names it."""
        if self.key == "active":
            return "ZeroOrOne"
        if self.option.above is not None:
            return "MoreThan"
        return "AnyValue" if self.option.at_least is None else "AtLeast"

    @property
    def least(self) -> float:
        return float(self.option.above if self.option.above is not None else self.option.at_least or 0)

    @property
    def demand(self) -> str:
        """The rule in words."""
        words = {"ZeroOrOne": "0 or 1", "MoreThan": "above {:g}", "AtLeast": "at least {:g}", "AnyValue": "finite"}
        return words[self.rule].format(self.least)

    @property
    def may_be_unset(self) -> bool:
        return self.option.default is None and not self.option.optional and not self.option.source


def offered(
    declaration: Declaration, values: Mapping[str, Array], sources: Mapping[str, str], taken: Collection[str]
) -> list[Parameter]:
    """Each under the name of its field in C, with an underscore after it if the format has `taken` that name."""
    parameters, used = [], {*taken, *map(as_field, values)}
    for key, value in values.items():
        name = as_field(key)
        if name in taken:
            while name in used:
                name += "_"
            used.add(name)
        parameters.append(Parameter(key, name, value, declaration.options[key], sources.get(key)))
    return parameters

"""What is solved for a priority that asks how far inside the workspace its `hold` lies: EAC's first stage, for it."""

from collections.abc import Mapping

from xacta.arrays import Expression
from xacta.method import Method, TwoStageMethod
from xacta.methods.eac import EAC
from xacta.symbolic.declaration import Declaration, band_of_range


def holder_of(declaration: Declaration) -> Declaration:
    """The method itself if it is EAC, with no singular band. For another method, EAC with a band of its own."""
    method: Method = declaration.method.bind({"singular_band": 0.0}) if _is_eac(declaration) else EAC(delta=1)
    return Declaration(declaration.problem, method)


def holder_parameters(
    declaration: Declaration, holder: Declaration, values: Mapping[str, Expression]
) -> dict[str, Expression]:
    """The holder's parameters from the declaration's `values`, which are symbols or numbers."""
    own = {*holder.safeguards.values(), *(() if _is_eac(declaration) else holder.method.options)}
    given = {name: holder.values[name] if name in own else values[name] for name in holder.symbols}
    return given if _is_eac(declaration) else given | {"force_scale": band_of_range(values["lower"], values["upper"])}


def _is_eac(declaration: Declaration) -> bool:
    return isinstance(declaration.method, TwoStageMethod)

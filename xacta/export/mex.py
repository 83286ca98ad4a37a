"""The exported C as a MEX function for MATLAB and Octave, with a class that keeps its state."""

from collections.abc import Mapping
from typing import Any

from xacta.arrays import Array
from xacta.codegen.source import render
from xacta.export.folder import checksum
from xacta.export.parameters import offered
from xacta.mechanics.location import Fit

ARGUMENTS = ("external", "anchors", "anchor_velocities", "anchor_accelerations", "max_iterations")  # given by name
READINGS = ("motor_speed", "tension", "guess")  # the same for `locate`


def mex_files(
    context: Mapping[str, Any], values: Mapping[str, Array], sources: Mapping[str, str], code: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The essential files and the companions that go beside `code`, which is the solver's header and source."""
    name = context["name"]
    parameters = offered(context["declaration"], values, sources, ARGUMENTS + READINGS * bool(context["locator"]))
    context = {**context, "parameters": parameters, "fit_names": [each.name for each in Fit]}
    context["identity"] = checksum("".join([*code.values(), render("mex/gateway.c", **context, identity="")]))
    essential = {f"{name}_mex.c": "mex/gateway.c", f"{name}_solver.m": "mex/solver.m"}
    companions = {f"{name}_build.m": "mex/build.m", f"{name}_example.m": "mex/example.m"}
    return (
        {file: render(template, **context) for file, template in essential.items()},
        {file: render(template, **context) for file, template in companions.items()},
    )

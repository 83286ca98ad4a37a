"""`xacta import`: a CASPR or WireX model becomes a robot file and trajectory files."""

import re
import warnings
from pathlib import Path
from typing import Annotated

import typer

from xacta import io
from xacta.cli.shell import command_line
from xacta.errors import InputError

OVERRIDES = "Replace the model's values"


def _override(help: str, metavar: str) -> object:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=OVERRIDES)


def import_model(
    path: Annotated[Path, typer.Argument(help="A CASPR model's folder, or a WireX .wcrfx file.")],
    out: Annotated[Path | None, typer.Option(help="The robot file to write; by default NAME.toml.")] = None,
    trajectories: Annotated[
        Path | None, typer.Option(help="The folder for the trajectories; by default OUT-trajectories.")
    ] = None,
    cable_set: Annotated[str | None, typer.Option(help="Which of a CASPR model's cable sets.")] = None,
    pulleys: Annotated[
        bool | None, typer.Option(help="Take the swivel pulleys: by default yes for CASPR, no for WireX.")
    ] = None,
    mass: Annotated[float | None, _override("Of the platform.", "KG")] = None,
    center_of_mass: Annotated[str | None, _override("In m, in the platform's frame.", "X,Y,Z")] = None,
    inertia: Annotated[str | None, _override("In kg·m²: 1, 3 or 9 numbers.", "IXX,IYY,IZZ")] = None,
    gravity: Annotated[str | None, _override("In m/s²; 2 numbers for a robot in a plane.", "X,Y,Z")] = None,
    min_tension: Annotated[float | None, _override("For every cable.", "N")] = None,
    max_tension: Annotated[float | None, _override("For every cable.", "N")] = None,
    axial_stiffness: Annotated[float | None, _override("EA of every cable.", "N")] = None,
    drum_radius: Annotated[float | None, _override("Of every winch.", "M")] = None,
    gear_ratio: Annotated[float | None, _override("Turns of every motor for one of its drum.", "RATIO")] = None,
    winch_inertia: Annotated[float | None, _override("In kg·m², at every motor's shaft.", "J")] = None,
) -> None:
    """Convert a CASPR or WireX model to a robot file, and CASPR's trajectories to trajectory files."""
    vectors = {"gravity": gravity, "center_of_mass": center_of_mass, "inertia": inertia}
    values = {name: _numbers(f"--{name.replace('_', '-')}", text) for name, text in vectors.items()}
    numbers = {"mass": mass, "min_tension": min_tension, "max_tension": max_tension, "axial_stiffness": axial_stiffness}
    numbers |= {"drum_radius": drum_radius, "gear_ratio": gear_ratio, "winch_inertia": winch_inertia}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*for any robot")  # the account says it
        model = io.import_model(path, cable_set=cable_set, pulleys=pulleys, **values, **numbers)
    target, *written = model.write(out, trajectories)
    heading, *lines = repr(model).splitlines()
    typer.secho(f"{heading} to {target}", bold=True)
    for line in lines:
        typer.secho(line, fg="yellow" if re.search("placeholder|^Not ", line) else None)
    if written:
        print(f"Trajectories in {written[0].parent}: {', '.join(each.stem for each in written)}")
    print(f"Next: xacta solve {command_line([target, written[0] if written else 'TRAJECTORY'])} --auto-tune")


def _numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in re.split(r"\s*,\s*|\s+", text.strip("[] "))]
    except ValueError:
        raise InputError(f"{flag} takes numbers between commas, such as 0,0,0.1; got {text!r}") from None

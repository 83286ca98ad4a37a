"""`xacta export`: a solver as C for firmware, as an FMU, or as a MEX function."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling
from xacta.cli.options import command, option
from xacta.cli.shell import command_line
from xacta.errors import InputError
from xacta.io import load_robot
from xacta.progress import progress_bar


@command("backend", "failures")
def export(
    robot_name: shared.RobotName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder. Your own files in it are left alone.")],
    trajectory: Annotated[
        str | None,
        typer.Argument(metavar="TRAJECTORY", help="A move to try it on, and for the self-test."),
    ] = None,
    name: str = option("--name", "The prefix of every file, symbol and macro.", "tda"),
    format: str = option("--format", "c, fmu (FMI 2.0 co-simulation), or mex (MATLAB and Octave).", "c"),
    precision: str = option("--precision", "double, or single for a float-only processor.", "double"),
    generator: str = option("--generator", "xacta, or casadi for CasADi's own C throughout.", "xacta"),
    period: float = option("--period SECONDS", "The control period, for the rate limit and settling.", 1e-3),
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Write the solver and the robot's mechanics as C99, for firmware, as an FMU, or for MATLAB and Octave."""
    from xacta.export import export as write

    robot, build_for = load_robot(robot_name), controller.in_time if trajectory else controller.specification
    specification = build_for(robot).with_safeguards(period=period)
    if trajectory is None and sampling.needs_trajectory:
        raise InputError("--rate, --smooth and --columns need a trajectory")
    move = None if trajectory is None else sampling.move(robot_name, trajectory)
    with progress_bar("Exporting", delay=0) as progress:
        written = write(
            specification, out, name, precision, move, generator, format, controller.changes, progress=progress
        )
    print(f"{specification.method!r} for {robot.name}, in {precision} precision")
    for file in written:
        print(f"  {file}")
    folder, build = command_line([out]), command_line([out / "build"])
    # Windows PowerShell has no &&, and with Visual Studio, ctest must be told the configuration.
    then, configuration = ("\n  ", " -C Debug") if sys.platform == "win32" else (" && ", "")
    steps = f"cmake -S {folder} -B {build}", f"cmake --build {build}", f"ctest --test-dir {build}{configuration}"
    tests = {
        "c": f"Test it: {then.join(steps)}",
        "fmu": f"Check it: fmpy validate {command_line(written[:1])}",
        "mex": f"Test it in MATLAB or Octave, from that folder: {name}_build; {name}_example",
    }
    print(tests[format])

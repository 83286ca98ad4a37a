"""`xacta locate`: the poses behind a log of lengths or motor angles."""

from pathlib import Path
from typing import Annotated

import typer

from xacta.cli import options as shared
from xacta.cli.options import command, numbers, option, parse_failures
from xacta.cli.outputs import check_outputs, write_outputs
from xacta.io import load_robot
from xacta.studies.locate import locate as locate_log


@command()
def locate(
    robot_name: shared.RobotName,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A log with motor_angle_1, … or length_1, …")],
    out: Path | None = option("--out FILE.csv", "Write the poses, with their statuses and residuals."),
    guess: str | None = option("--guess X,Y,…", "A pose near the first one, in m and rad."),
    failures: list[str] | None = option("--fail CABLE@TIME", "Ignore a cable (its name, or number from 1) from then."),
    max_residual: float | None = option("--max-residual M", "By default a thousandth of the frame's diagonal."),
) -> None:
    """Turn a log of motor angles or cable lengths into poses. The exit code is 1 if any is not ok."""
    check_outputs([robot_name, table], table=out)
    robot = load_robot(robot_name)
    first = None if guess is None else numbers("--guess", guess, ",", ",".join(robot.coordinates), (robot.dof,))
    lost = parse_failures(failures, robot.cable_names)
    track = locate_log(robot, table, guess=first, fail=lost, max_residual=max_residual)
    print(track)
    write_outputs((out, track.write))
    if not track:
        raise typer.Exit(1)

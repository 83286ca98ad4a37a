"""`xacta workspace`: slices of the wrench-feasible workspace."""

import re
from pathlib import Path

from xacta.cli import options as shared
from xacta.cli.choices import Controller
from xacta.cli.options import cable_index, command, named, numbers, option
from xacta.cli.outputs import PLOT, check_outputs, write_outputs
from xacta.io import load_robot
from xacta.progress import progress_bar
from xacta.studies.workspace.survey import workspace as slice_workspace

POSE_FORM, RANGE_FORM = "NAME=VALUE, such as z=1.5", "NAME=FROM:TO, such as x=-1:1"


@command()
def workspace(
    robot_name: shared.RobotName,
    planes: list[str] | None = option("--plane A,B", "Two coordinates. By default each pair of positions."),
    at: list[str] | None = option("--at NAME=VALUE", "A coordinate of the pose that the slices pass through."),
    ranges: list[str] | None = option("--range NAME=FROM:TO", "By default the box around the anchors."),
    lost: list[str] | None = option("--fail CABLE", "Lose a cable: its name, or number from 1."),
    external: str | None = option("--external FX,FY,…", "A wrench on the platform, one number a coordinate."),
    resolution: int = option("--resolution N", "Poses along each side of a slice.", 101),
    out: Path | None = option("--out FILE.csv", "Write every pose's row."),
    plot: Path | None = PLOT,
    *,
    controller: Controller,
) -> None:
    """Slice the poses that the robot can hold at rest, with the margin to the limits and the error band."""
    check_outputs([robot_name, *(controller.files or ())], table=out, plot=plot)
    robot = load_robot(robot_name)
    specification = controller.specification(robot)
    pose = dict(named("--at", text, POSE_FORM) for text in at or ())
    spans = dict(named("--range", text, RANGE_FORM) for text in ranges or ())
    wrench_form = f"{robot.dof} numbers between commas"
    with progress_bar("Slicing", delay=0) as progress:
        sliced = slice_workspace(
            specification,  # type: ignore[arg-type]
            planes=[re.split(r"\s*,\s*", plane.strip()) for plane in planes] if planes else None,
            pose={name: numbers("--at", text, ",", POSE_FORM, (1,))[0] for name, text in pose.items()},
            ranges={name: numbers("--range", text, ":", RANGE_FORM, (2,)) for name, text in spans.items()},
            lost=[cable_index(word.strip(), robot.cable_names) for word in lost or ()],
            external=None if external is None else numbers("--external", external, ",", wrench_form, (robot.dof,)),
            resolution=resolution,
            progress=progress,
        )
    print(f"{robot.name}: {sliced}")
    write_outputs((out, sliced.write), (plot, sliced.plot))

"""`xacta simulate`: the tensions in closed loop, on a simulated robot."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import typer

from xacta import simulation as closed_loop
from xacta.arrays import Array
from xacta.cli import options as shared
from xacta.cli.choices import Controller, Sampling
from xacta.cli.options import command, named, numbers, option, parse_failures
from xacta.cli.outputs import PLOT, TABLE, check_outputs, write_outputs
from xacta.errors import FileError, InputError, unknown
from xacta.io import load_robot
from xacta.mechanics import Robot
from xacta.mechanics.names import LOADS
from xacta.mechanics.trajectory import DEFAULT_RATE, positive
from xacta.plots.animation_files import check_video
from xacta.simulation.scenario import ENCODER_COUNTS

PUSH = "fx=20,mz=1@0.5:0.6"


@command()
def simulate(
    robot: shared.RobotName,
    trajectory: shared.TrajectoryName = None,
    plant: str | None = option("--plant ROBOT", "The robot that is simulated, if it is not the controller's."),
    out: Path | None = TABLE,
    plot: Path | None = PLOT,
    video: Path | None = option("--video FILE", "Draw an animation: .gif, or .mp4 with ffmpeg."),
    mjcf: Path | None = option("--mjcf FILE.xml", "Write the MuJoCo model."),
    rate: float = option("--rate HZ", "Control steps a second.", DEFAULT_RATE),
    drive: str = option("--drive KIND", "What the drives follow: tension, torque or position.", "tension"),
    sensing: str = option("--sensing KIND", "What the controller measures: pose, or encoders alone.", "pose"),
    encoder_counts: int = option("--encoder-counts N", "Counts in one turn of a motor.", ENCODER_COUNTS),
    bandwidth: float = option("--bandwidth RAD/S", "Of the PD term; 0 for no feedback.", 20.0),
    lag: float = option("--lag SECONDS", "The winches' time constant.", 0.01),
    resonance: float | None = option("--resonance HZ", "The winches ring at this frequency."),
    damping: float = option("--damping RATIO", "The damping of that resonance.", 0.1),
    noise: str = option("--noise SIZE", "Noise on the measured pose, m and rad: one number, or one a coordinate.", "0"),
    seed: int = option("--seed N", "The seed of the noise.", 0),
    pushes: list[str] | None = option("--push LOADS@FROM:TO", f"Push the platform, in N, N·m and s: `{PUSH}`."),
    fail_delay: float = option("--fail-delay SECONDS", "From a break until it is noticed.", 0.01),
    max_deviation: float | None = option(
        "--max-deviation METRES", "Stop at this position error; by default a fifth of the frame."
    ),
    *,
    controller: Controller,
    sampling: Sampling,
) -> None:
    """Follow a trajectory in closed loop, on a robot that MuJoCo simulates.

    The exit code is 1 if the run diverges, the loop is unstable, or any sample is not ok.
    """
    _check_outputs([robot, trajectory, plant, *(controller.files or ())], out, plot, video, mjcf)
    believed, period = load_robot(robot), 1 / positive("--rate", rate)
    move = sampling.move(robot, trajectory)
    specification = controller.in_time(believed).with_safeguards(period=period)
    sizes = numbers("--noise", noise, ",", "1e-4, or one such number a coordinate")
    simulation = closed_loop.simulate(
        specification,  # type: ignore[arg-type]
        move,
        None if plant is None else load_robot(plant),
        lag,
        bandwidth,
        parse_failures(sampling.failures, believed.cable_names),
        drive=drive,  # type: ignore[arg-type]
        sensing=sensing,  # type: ignore[arg-type]
        encoder_counts=encoder_counts,
        parameters=controller.changes,
        fail_delay=fail_delay,
        resonance=resonance,
        damping=damping,
        noise=sizes if len(sizes) > 1 else sizes[0],
        seed=seed,
        push=_parse_pushes(pushes, believed, move.t) if pushes else None,
        max_deviation=max_deviation,
    )
    print(simulation)
    write_outputs(
        (out, simulation.write), (mjcf, simulation.write_mjcf), (plot, simulation.plot), (video, simulation.write_video)
    )
    if not simulation.passed:
        raise typer.Exit(1)


def _check_outputs(
    inputs: Sequence[str | Path | None], out: Path | None, plot: Path | None, video: Path | None, mjcf: Path | None
) -> None:
    check_outputs(inputs, table=out, plot=plot)
    if video:
        check_video(video)
    if mjcf and mjcf.suffix.lower() not in (".xml", ".mjcf"):
        raise FileError(f"cannot write the model {mjcf}: the name must end in .xml or .mjcf")
    for path in filter(None, (video, mjcf)):
        check_outputs(inputs, table=path)
        if out and out.resolve() == path.resolve():
            raise FileError(f"{path} is also the table; name another file")


def _parse_pushes(texts: Sequence[str], robot: Robot, t: Array) -> Callable[[float], Array]:
    """LOADS@FROM:TO, as one function of time. Pushes that overlap add up."""
    loads = [LOADS[name] for name in robot.coordinates]
    wrenches, spans = np.zeros((len(texts), robot.dof)), np.zeros((len(texts), 2))
    for wrench, span, text in zip(wrenches, spans, texts, strict=True):
        given, at, times = text.rpartition("@")
        if not at:
            raise InputError(f"--push takes the form {PUSH}; got {text!r}")
        span[:] = numbers("--push", times, ":", PUSH, (2,))
        if max(span[0], t[0]) >= min(span[1], t[-1]):
            raise InputError(f"--push {text} never acts: the trajectory runs from {t[0]:g} to {t[-1]:g} s")
        for name, value in (named("--push", part, PUSH) for part in given.split(",")):
            if name not in loads:
                raise InputError(f"--push: {unknown('load', name, loads)}")
            wrench[loads.index(name)] += numbers("--push", value, ",", PUSH)[0]
    return lambda time: ((spans[:, 0] <= time) & (time < spans[:, 1])) @ wrenches

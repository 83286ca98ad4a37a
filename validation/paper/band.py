"""The band inside the workspace where EAC has left its first stage, and so has a wrench error."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import xacta

from .claims import Claim, number
from .common import ROUNDING, Array, samples, save_small

NOTICEABLE = 1e-3  # N
CLEAR = 1.0  # N from the limits, ten times δ


@dataclass(frozen=True)
class Band:
    """Over the poses of a grid that lie inside the workspace: whether each is in the band, its margin, its error."""

    member: Array
    margin: Array
    error: Array
    share_of_time: float  # of the base trajectory's samples inside the workspace


def run(resolution: int = 61, levels: int = 30) -> Band:
    """The platform is at rest and level, anywhere between the anchors. EAC has the suggested setting."""
    robot, base = xacta.load_robot("ntnu"), samples("base")
    edges = np.linspace(robot.anchors[:, 2].min(), robot.anchors[:, 2].max(), levels + 1)
    cuts = [
        xacta.workspace(robot, planes=[("x", "y")], pose={"z": z}, resolution=resolution).slices["x", "y"]
        for z in (edges[1:] + edges[:-1]) / 2
    ]
    moving = xacta.compare(robot.problem(), [xacta.EAC()], base.W, base.w, base.t, runs=1)
    return Band(
        np.concatenate([cut.band[cut.inside] for cut in cuts]),
        np.concatenate([cut.margin[cut.inside] for cut in cuts]),
        np.concatenate([cut.error[cut.inside] for cut in cuts]),
        float((moving.results["EAC"].mu[~moving.outside] > 0).mean()),
    )


def claims(band: Band) -> list[Claim]:
    share, noticeable = band.member.mean(), (band.error > NOTICEABLE).mean()
    beyond = band.error[band.margin > CLEAR].max()
    return [
        Claim(
            "EAC has no wrench error inside the workspace",
            f"At rest, on {len(band.error):,} poses inside it, the error is below 1e-9:"
            " where the margin is over 1 N; everywhere",
            f"{number(beyond)} there; up to {number(band.error.max())} in the band, which reaches to a margin of"
            f" {number(band.margin[band.error > ROUNDING].max(initial=0))} N",
            [beyond < ROUNDING, band.error.max() < ROUNDING],
        ),
        Claim(
            "The band with an error is negligible",
            "It fills less than 1% of the workspace's volume at rest",
            f"{share:.1%} ({noticeable:.1%} with an error above 1e-3), and {band.share_of_time:.1%} of the base"
            " trajectory's time inside",
            [share < 0.01],
        ),
    ]


def draw(folder: Path) -> None:
    with TemporaryDirectory() as scratch:
        xacta.workspace(xacta.load_robot("ntnu"), resolution=151).plot(large := Path(scratch, "band.png"))
        save_small(large.read_bytes(), folder / "paper-band.png")

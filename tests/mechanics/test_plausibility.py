"""Numbers that cannot be meant draw a warning, and ordinary ones do not: a warning fails any test."""

from pathlib import Path

import numpy as np
import pytest

import xacta
from validation.moves import HOMES, _variant
from xacta import XactaWarning
from xacta.io import bundled
from xacta.mechanics.motion import warn_if_millimetres
from xacta.methods import BUNDLED
from xacta.methods.huge_limit import warn_of_huge_limit, weight_of

CASES = Path(__file__).parents[1] / "io" / "files" / "cases"


@pytest.mark.filterwarnings("always::xacta.errors.XactaWarning")
def test_anchors_in_millimetres(run):
    assert run("solve", CASES / "anchors_mm.toml", CASES / "pose_mm.csv")[1].count("look like millimetres") == 1


@pytest.mark.parametrize("name", HOMES)
def test_each_bundled_robot_in_millimetres(name):
    robot = xacta.load_robot(name)
    with pytest.warns(XactaWarning, match="the anchors span.*millimetres"):
        warn_if_millimetres(robot.replace(anchors=1000 * robot.anchors))
    with pytest.warns(XactaWarning, match="the attachments span.*millimetres"):
        warn_if_millimetres(robot.replace(attachments=1000 * robot.attachments))


@pytest.mark.filterwarnings("always::xacta.errors.XactaWarning")
@pytest.mark.parametrize("remedy", [(), ("--auto-tune",), ("--set", "upper_weight=1e8")])
def test_a_huge_limit_warns_until_tensions_are_low(run, remedy):
    printed = run("solve", CASES / "nolimit.toml", CASES / "inside.toml", "--rate", 5, "--out", "t.csv", *remedy)[1]
    is_huge = np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=1).max() > 1000
    assert ("--auto-tune or --set upper_weight=1e8" in printed) == ("warning" in printed) == is_huge == (not remedy)


def test_ordinary_robots_draw_no_warning(recwarn):
    rng = np.random.default_rng(0)
    robots = [xacta.load_robot(name) for name in bundled.robots()]
    robots += [_variant(robot, size, rng) for robot in robots for size in (0.6, 1, 4)]
    for robot in robots:
        warn_if_millimetres(robot)
        for kind in BUNDLED:
            warn_of_huge_limit(robot.problem(), kind(), weight_of(robot))
    assert not recwarn.list


def test_a_distributor_warns_of_a_huge_limit_too():
    robot = xacta.load_robot("kntu").replace(upper=1e9)
    with pytest.warns(xacta.XactaWarning, match="stands for none"):
        xacta.Distributor(robot, backend="ipopt")
    assert xacta.Distributor(robot, xacta.EAC.tuned_for(robot), backend="ipopt").robot is robot

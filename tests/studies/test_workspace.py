"""`workspace`, on robots whose tensions at rest are known in closed form."""

import numpy as np
import pytest

import xacta
from xacta.plots.robot import attachment_points

# Below the middle of two anchors 2 m apart, at depth h, each cable carries 10 √(1 + h²) / (2 h) N.
LAMP = xacta.Robot(motion="point-2d", anchors=[[-1, 0], [1, 0]], lower=1, upper=12, mass=1, gravity=[0, -10])
BELOW = {"ranges": {"x": (-1, 1), "y": (-1, -0.2)}, "resolution": 41}


class Cap(xacta.Constraint):
    def margin(self, tension, W):
        return 16 - tension[0] - tension[1]


def down_the_middle(**arguments):
    cut = xacta.workspace(LAMP, **BELOW, **arguments).slices["x", "y"]
    return cut, 5 * np.hypot(1, cut.up) / -cut.up


def test_margin_and_band_in_closed_form():
    cut, tension = down_the_middle(method=xacta.EAC(delta=1))
    np.testing.assert_allclose(cut.margin[:, 20], np.minimum(tension - 1, 12 - tension), atol=1e-9)
    np.testing.assert_array_equal(cut.inside[:, 20], tension < 12)
    np.testing.assert_array_equal(cut.band[:, 20], (tension > 11) & (tension < 12))
    assert cut.band[:, 20].any()
    assert cut.error[cut.inside & ~cut.band].max() < 1e-12 < cut.error[cut.band].max()


def test_constraints_shrink_the_workspace_and_leave_the_margin():
    (cut, tension), (free, _) = down_the_middle(problem=LAMP.problem([Cap()])), down_the_middle()
    np.testing.assert_array_equal(cut.inside[:, 20], tension < 8)
    np.testing.assert_array_equal(cut.margin, free.margin)


def test_external_wrench():
    cut, tension = down_the_middle(external=[0, 5])
    np.testing.assert_array_equal(cut.inside[:, 20], tension / 2 < 12)


def test_one_cable_holds_only_what_hangs_below_its_anchor():
    cut, _ = down_the_middle(lost=[1])
    assert cut.margin[:, 0] == pytest.approx(2)
    assert np.isneginf(cut.margin[:, 1:]).all()
    assert not cut.inside[:, 1:].any()


def test_a_lost_cable_is_a_robot_without_it():
    robot = xacta.load_robot("cogiro")
    kept = {name: getattr(robot, name)[1:] for name in ("anchors", "attachments", "lower", "upper")}
    reduced = xacta.Robot(**kept, mass=robot.mass, center_of_mass=robot.center_of_mass, inertia=robot.inertia)
    where = {
        "planes": [("x", "y")],
        "ranges": {"x": (-6, 6), "y": (-4, 4)},
        "pose": {"z": 2},
        "resolution": 12,
    }
    lost = xacta.workspace(robot, lost=[0], **where).slices["x", "y"]
    without = xacta.workspace(reduced, **where).slices["x", "y"]
    assert 0 < lost.inside.mean() < 1
    np.testing.assert_allclose(lost.margin, without.margin)
    np.testing.assert_allclose(lost.error, without.error, atol=1e-6)


@pytest.mark.slow_except("spatial", "point-2d")
@pytest.mark.parametrize("motion", ["spatial", "planar", "point-3d", "point-2d"])
def test_every_motion_is_sliced_and_drawn(motion, tmp_path):
    anchors = [[0, 2, 3], [2, -1, 3], [-2, -1, 3]]
    robots = {
        "point-3d": xacta.Robot(motion="point-3d", anchors=anchors, lower=0, upper=50, mass=1),
        "point-2d": LAMP,
    }
    robot = robots.get(motion) or xacta.load_robot({"spatial": "ntnu", "planar": "kntu"}[motion])
    sliced = xacta.workspace(robot, resolution=9)
    assert len(sliced.slices) == (3 if robot.dimension == 3 else 1)
    assert all(0 < cut.inside.mean() < 1 for cut in sliced.slices.values())
    sliced.plot(tmp_path / "slices.png")
    assert (tmp_path / "slices.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "pose"), [("ntnu", [0.1, 0, 0.2, 0.3, -0.4, 0.5]), ("kntu", [0.1, 0.2, 0.6])])
def test_drawn_cables_have_their_lengths(name, pose):
    robot = xacta.load_robot(name)
    drawn = np.linalg.norm(attachment_points(robot, np.array(pose)) - robot.anchors, axis=1)
    np.testing.assert_allclose(drawn, robot.cable_lengths(pose))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"planes": [("x", "z")]}, "unknown coordinate 'z'"),
        ({"planes": [("x", "x")]}, "two different coordinates"),
        ({"planes": ("x", "y")}, "two different coordinates"),
        ({"pose": [0, 0]}, "pose must be given by coordinate"),
        ({"pose": {"x": np.nan}}, "pose: x must be finite"),
        ({"ranges": {"x": (1, 0)}}, "range of x must rise"),
        ({"lost": [2]}, "from 0 to 1"),
        ({"lost": [0, 1]}, "at least one"),
        ({"resolution": 1}, "at least 2"),
        ({"resolution": 10**6}, "at most"),
        ({"external": [1]}, "external must have shape"),
        ({"problem": xacta.Problem(2, 1, 2, cables=3)}, "3 cables"),
    ],
)
def test_bad_calls_are_named(arguments, message):
    with pytest.raises(xacta.XactaError, match=message):
        xacta.workspace(LAMP, **arguments)

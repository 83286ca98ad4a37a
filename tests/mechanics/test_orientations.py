"""Orientations that wrap, or come near the singularity of our angles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import xacta
from tests.mechanics.oracles import twist
from xacta import XactaError
from xacta.mechanics import orientations

T = np.linspace(0, 4, 801)


def load(folder, header, values, t=T):
    np.savetxt(folder / "log.csv", np.c_[t, values], delimiter=",", header=f"t,{header}")
    return xacta.load_trajectory(folder / "log.csv")


@given(st.sampled_from(orientations.CONVENTIONS[1:]), st.tuples(*[st.floats(-7, 7)] * 3))
def test_every_euler_order_is_the_product_of_its_turns(convention, angles):
    def product(axes, angles):
        turns = [
            Rotation.from_rotvec(angle * np.eye(3)["xyz".index(axis)]) for axis, angle in zip(axes, angles, strict=True)
        ]
        return turns[0] * turns[1] * turns[2]

    step = 1 if convention.startswith("intrinsic") else -1
    expected = product(convention[-3:][::step], angles[::step])
    (ours,) = orientations.our_angles(orientations.quaternions_of(np.array([angles]), convention))
    if abs(np.cos(ours[1])) > 1e-3:
        assert (product("xyz", ours).inv() * expected).magnitude() < 1e-9


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (1, 0.3, 2)])
def test_a_steady_spin_has_its_angular_velocity_through_every_wrap(tmp_path, axis):
    omega = 4 * np.array(axis) / np.linalg.norm(axis)
    trajectory = load(tmp_path, "qx,qy,qz,qw", Rotation.from_rotvec(np.outer(T, omega)).as_quat(canonical=True))
    robot, zeros = xacta.load_robot("cogiro"), np.zeros(3)
    for q, qd in zip(trajectory.q[::20], trajectory.qd[::20], strict=True):
        assert twist(robot, np.r_[zeros, q], np.r_[zeros, qd])[3:] == pytest.approx(omega, abs=1e-5)


def test_a_pitch_through_the_singularity(tmp_path):
    turns = Rotation.from_rotvec(np.outer(0.6 * T, [0, 1, 0]))
    with pytest.raises(XactaError, match=r"row 520, columns 'qx'.*ry = 89\.0°.*singularity"):
        load(tmp_path, "qx,qy,qz,qw", turns.as_quat())
    folded = load(tmp_path, "rx,ry,rz", turns.as_euler("XYZ"))  # as loggers keep ry within ±90°
    assert folded.qd == pytest.approx(np.tile([0, 0.6, 0], (len(T), 1)), abs=1e-6)


def test_a_near_miss_that_the_samples_cannot_follow(tmp_path):
    t = T[::20]
    turns = Rotation.from_rotvec(np.outer(0.6 * t, [0, 1, 0])) * Rotation.from_euler("x", 0.04)
    with pytest.raises(XactaError, match="singularity"):
        load(tmp_path, "qx,qy,qz,qw", (Rotation.from_euler("z", 0.05) * turns).as_quat(), t)


def test_shortest_turns_name_the_singularity(tmp_path):
    points = "".join(f"[[waypoint]]\nt = {t}\npose = [0, 0, 0, 0, {t * np.pi / 2}, 0]\n" for t in (0, 1))
    (tmp_path / "up.toml").write_text(f'format = 1\nrotation = "shortest"\n{points}')
    with pytest.raises(XactaError, match=r"up\.toml: at t = 0\.98.*singularity"):
        xacta.load_trajectory(tmp_path / "up.toml")
